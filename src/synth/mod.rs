//! Synthetic studies: an invented building, and logs in which the effect of robots is known.
//!
//! They serve the demo, the tests and the benchmarks. The generator is a time-stepped model of its
//! own, with positions, doors and single NPCs. It uses neither the fitted models nor the event
//! engine, so recovering its parameters tests the pipeline, and not merely the simulator against
//! itself. Begin with `episode.rs`, which gives the model.

mod episode;
mod log_file;
mod npcs;
mod participant;
mod puffs;
mod rehearsal;
mod robots;
mod school;
mod standing;

use std::path::Path;

use episode::EpisodeDesign;
pub use episode::TrueTotals;
use rayon::prelude::*;
pub use rehearsal::rehearse;
use rehearsal::{ServedEpisode, Server};
pub use robots::Robots;
use school::School;
pub use standing::TrueStanding;

use crate::error::{Error, Problem, Result};
use crate::seed::Seed;
use crate::tables::write_atomically;
use crate::text::shown_path;

const DEMO_SETTINGS: &str = include_str!("../../pipeline.yaml");

/// A group of synthetic participants who all meet the same robots.
#[derive(Debug, Clone)]
pub struct SyntheticCohort {
    /// The name of the cohort's folder of logs. It also enters their seeds.
    pub name: String,
    /// The number of participants.
    pub size: usize,
    /// The robots that they meet.
    pub robots: Robots,
    /// Whether it is of a batch in which people move on sooner and hit less.
    pub hasty: bool,
}

impl SyntheticCohort {
    /// A cohort of the ordinary batch, which is not hasty.
    pub fn new(name: &str, size: usize, robots: Robots) -> Self {
        Self {
            name: name.into(),
            size,
            robots,
            hasty: false,
        }
    }
}

/// The design of a study to generate.
#[derive(Debug, Clone)]
pub struct SyntheticStudy {
    /// The length of the corridors, in stretches. The building has six regions for each bay.
    pub bays: usize,
    /// The groups of participants.
    pub cohorts: Vec<SyntheticCohort>,
    /// The true effects β of smoke on the rates of leaving, shots and victims, in that order.
    pub betas: [f64; 3],
    /// The true lasting effect of smoke on the rate of victims.
    pub standing: TrueStanding,
    /// The length of each episode.
    pub seconds: f64,
    /// Whether the logs are Excel workbooks, as in the real study, or else CSV files.
    pub workbooks: bool,
    /// The root of all random numbers.
    pub seed: u64,
}

impl SyntheticStudy {
    /// The study that `pipeline init` writes: two cohorts without robots, and two with them.
    pub fn demo() -> Self {
        let cohorts = vec![
            SyntheticCohort {
                hasty: true,
                ..SyntheticCohort::new("control-a", 12, Robots::None)
            },
            SyntheticCohort::new("control-b", 12, Robots::None),
            SyntheticCohort::new("smoke-a", 12, Robots::Race),
            SyntheticCohort::new("smoke-b", 12, Robots::Follow),
        ];
        Self {
            bays: 4,
            cohorts,
            betas: [-0.3, -0.8, -2.0],
            standing: TrueStanding::None,
            seconds: 300.0,
            workbooks: true,
            seed: 1,
        }
    }

    /// Generates the study. Returns each file's path under the data root, and its bytes.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let school = School::new(self.bays);

        let building_file =
            |name: &str, text: String| (format!("building/{name}.csv"), text.into_bytes());
        let mut files = vec![
            building_file("regions", school.region_table()),
            building_file("floor1", school.grid(0)),
            building_file("floor2", school.grid(1)),
        ];

        let mut participants = Vec::new();
        for cohort in &self.cohorts {
            for person in 0..cohort.size {
                participants.push((cohort, person));
            }
        }
        let logs = participants
            .into_par_iter()
            .map(|(cohort, person)| self.log_file(&school, cohort, person))
            .collect::<Result<Vec<_>>>()?;

        files.extend(logs);
        Ok(files)
    }

    /// The mean totals of so many people of the ordinary batch, if they met these robots.
    pub fn true_means(&self, robots: Robots, people: usize) -> Result<TrueTotals> {
        let school = School::new(self.bays);
        let cohort = SyntheticCohort::new("truth", people, robots);
        let design = self.episode_design(&school, &cohort);
        let seed = Seed(self.seed).child(&cohort.name);

        let by_person: Vec<TrueTotals> = (0..people)
            .into_par_iter()
            .map(|person| design.play(None, seed.nth(person), None))
            .collect::<Result<_>>()?;

        let mut means = TrueTotals::default();
        for totals in by_person {
            means.victims += totals.victims / people as f64;
            means.dose += totals.dose / people as f64;
        }
        Ok(means)
    }

    /// The victims of so many new people of the ordinary batch. They meet robots that the `server`
    /// steers, or none.
    pub(crate) fn trial_arm(
        &self,
        people: usize,
        mut server: Option<Server>,
        seed: Seed,
    ) -> Result<Vec<f64>> {
        let school = School::new(self.bays);
        let robots = if server.is_some() {
            Robots::Race
        } else {
            Robots::None
        };
        let cohort = SyntheticCohort::new("trial", people, robots);
        let design = self.episode_design(&school, &cohort);

        let mut victims = Vec::new();
        for person in 0..people {
            let seed = seed.nth(person);
            let served = server.as_mut().map(|server| ServedEpisode {
                server: &mut **server,
                name: seed.0.to_string(),
            });
            victims.push(design.play(served, seed, None)?.victims);
        }
        Ok(victims)
    }

    fn episode_design<'a>(
        &self,
        school: &'a School,
        cohort: &'a SyntheticCohort,
    ) -> EpisodeDesign<'a> {
        EpisodeDesign {
            school,
            cohort,
            betas: self.betas,
            standing: self.standing,
            length_s: self.seconds,
        }
    }

    /// Generates one participant's log. Returns its path under the data root, and its bytes.
    fn log_file(
        &self,
        school: &School,
        cohort: &SyntheticCohort,
        person: usize,
    ) -> Result<(String, Vec<u8>)> {
        let design = self.episode_design(school, cohort);
        let seed = Seed(self.seed).child(&cohort.name).nth(person);
        let lines = design.generate(None, seed)?;

        let stem = format!("logs/{}/P{person:02}", cohort.name);
        if self.workbooks {
            let bytes = log_file::workbook(&lines).map_err(Error::other)?;
            Ok((stem + ".xlsx", bytes))
        } else {
            Ok((stem + ".csv", log_file::csv(&lines)))
        }
    }

    /// Writes the inputs under `folder/data/raw`, and `settings` as `folder/pipeline.yaml`.
    ///
    /// If one of these files exists with other contents, it fails before writing anything.
    pub fn write(&self, folder: &Path, settings: &str) -> Result<()> {
        let data_root = folder.join("data").join("raw");
        let mut files = vec![(folder.join("pipeline.yaml"), settings.as_bytes().to_vec())];
        for (file, bytes) in self.files()? {
            files.push((data_root.join(file), bytes));
        }

        for (path, bytes) in &files {
            if std::fs::read(path).is_ok_and(|found| found != *bytes) {
                let message = "exists, and `init` overwrites nothing; choose an empty folder";
                return Err(Problem::new(shown_path(path), message).into());
            }
        }

        for (path, bytes) in &files {
            if !path.exists() {
                write_atomically(path, bytes)?;
            }
        }
        Ok(())
    }
}

/// Writes the demo study and its settings into `folder`.
pub fn write_demo(folder: &Path) -> Result<()> {
    SyntheticStudy::demo().write(folder, DEMO_SETTINGS)
}
