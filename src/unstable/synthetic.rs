//! Synthetic studies in memory. Their files are generated, read and cut as real ones are, but never
//! touch the disk.

use std::sync::{Arc, LazyLock};

use rayon::prelude::*;

use crate::building::{FloorPlan, Locator};
use crate::config::{MAIN_BATCH, NO_ROBOTS, Settings};
use crate::error::Findings;
use crate::ingest::{Site, locator, read_log, read_study_site};
use crate::regionize::{Roster, cut};
use crate::study::{Episode, Study, smoke_reach};
use crate::synth::{Robots, SyntheticStudy};

/// A synthetic building, with all that reading a log in it needs.
pub(crate) struct SyntheticSite {
    pub site: Site,
    pub locator: Locator,
    /// The default settings, with the names of the building's files.
    pub settings: Settings,
}

/// The demo's building.
pub(crate) static DEMO_SITE: LazyLock<SyntheticSite> =
    LazyLock::new(|| SyntheticSite::generate(SyntheticStudy::demo().bays));

impl SyntheticSite {
    /// The building with corridors of so many stretches.
    pub fn generate(bays: usize) -> Self {
        // Without cohorts, the files are the region table and then the floors' grids.
        let generator = SyntheticStudy {
            bays,
            cohorts: Vec::new(),
            ..SyntheticStudy::demo()
        };
        let files = generator.files().expect("the building is generated");

        let mut names = files.iter().map(|(name, _)| name.clone());
        let mut settings = Settings::default();
        settings.building.regions = names.next().expect("there is a region table");
        settings.building.floors = names.collect();

        let read_file = |wanted: &str| {
            let file = files.iter().find(|(name, _)| name == wanted);
            Ok(file.map(|(_, bytes)| bytes.clone()).unwrap_or_default())
        };
        let site = read_study_site(&read_file, &settings, &mut Findings::default())
            .expect("a synthetic building is sound");

        let locator = locator(&site, &settings.building);
        Self {
            site,
            locator,
            settings,
        }
    }

    /// Generates a study in this building. Every cohort with robots has the condition `smoke`, and
    /// the hasty ones are a batch of their own.
    pub fn study(&self, generator: &SyntheticStudy) -> Study {
        let settings = &self.settings;
        let building = &self.site.building;
        let reach = smoke_reach(building, settings);

        let read_episode = |(file, bytes): &(String, Vec<u8>)| {
            let (name, participant) = file.strip_prefix("logs/")?.split_once('/')?;
            let cohort = generator
                .cohorts
                .iter()
                .find(|cohort| cohort.name == name)?;
            let has_robots = cohort.robots != Robots::None;

            let mut logs = read_log(file, bytes, settings, &self.locator).expect("a sound log");
            let log = logs.remove(0);
            let identity =
                Roster::new(&[(name, participant)], settings).identify(name, participant);
            Some(Episode {
                person: identity.person,
                cohort: name.into(),
                participant: participant.into(),
                condition: if has_robots { "smoke" } else { NO_ROBOTS }.into(),
                batch: if cohort.hasty { "hasty" } else { MAIN_BATCH }.into(),
                fold: identity.fold,
                people: log.people,
                visits: cut(&log.frames, building, Some(&reach), settings).visits,
                frames: log.frames,
            })
        };
        let files = generator.files().expect("the logs are generated");
        let episodes = files.par_iter().filter_map(read_episode).collect();

        let grid = &settings.building;
        let plan = FloorPlan::new(building, &self.site.grids, grid.cell_size, grid.origin);
        Study {
            episodes,
            building: building.clone(),
            plan: Arc::new(plan),
            reach,
        }
    }
}
