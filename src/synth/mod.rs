//! Synthetic studies: an invented building and logs with a known robot effect, for the demo, the tests and the benchmarks.

mod agent;
mod rehearsal;
mod robots;
mod school;

use std::path::Path;

use agent::LogLine;
use rayon::prelude::*;
pub use rehearsal::rehearse;
pub use robots::Robots;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook, XlsxError};
use school::School;

use crate::error::{Error, Problem, Result};
use crate::seed::Seed;

const COLUMNS: [&str; 5] = ["t", "self_pos", "gun", "npcs", "robot"];
const DEMO_SETTINGS: &str = include_str!("../../pipeline.yaml");

#[allow(missing_docs, reason = "not public interface")]
#[derive(Debug, Clone)]
pub struct SyntheticCohort {
    pub name: String,
    pub size: usize,
    pub robots: Robots,
    /// Whether it is of a batch in which people move faster and hit less.
    pub hasty: bool,
}

#[allow(missing_docs, reason = "not public interface")]
impl SyntheticCohort {
    pub fn new(name: &str, size: usize, robots: Robots) -> Self {
        Self {
            name: name.into(),
            size,
            robots,
            hasty: false,
        }
    }
}

/// What to generate.
#[allow(missing_docs, reason = "not public interface")]
#[derive(Debug, Clone)]
pub struct SyntheticStudy {
    /// The length of the corridors. The building has six regions a bay.
    pub bays: usize,
    pub cohorts: Vec<SyntheticCohort>,
    /// The true effect on the rates of leaving, shots and victims.
    pub betas: [f64; 3],
    pub seconds: f64,
    /// Workbooks as the real study has them, or else CSV.
    pub workbooks: bool,
    pub seed: u64,
}

#[allow(missing_docs, reason = "not public interface")]
impl SyntheticStudy {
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
            seconds: 300.0,
            workbooks: true,
            seed: 1,
        }
    }

    /// Each file's path under the data root, and its bytes.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let school = School::new(self.bays);
        let logs: Vec<_> = self
            .cohorts
            .iter()
            .flat_map(|cohort| (0..cohort.size).map(move |person| (cohort, person)))
            .collect();
        let log = |(cohort, person): (&SyntheticCohort, usize)| {
            let lines = agent::episode(
                &school,
                cohort,
                self.betas,
                self.seconds,
                None,
                Seed(self.seed).child(&cohort.name).nth(person),
            )?;
            let (ending, bytes) = if self.workbooks {
                ("xlsx", workbook(&lines).map_err(Error::other)?)
            } else {
                ("csv", csv(&lines))
            };
            Ok((format!("logs/{}/P{person:02}.{ending}", cohort.name), bytes))
        };
        let building = [
            ("regions", school.region_table()),
            ("floor1", school.grid(0)),
            ("floor2", school.grid(1)),
        ];
        let mut files: Vec<_> = building
            .map(|(name, text)| (format!("building/{name}.csv"), text.into_bytes()))
            .into();
        files.extend(logs.into_par_iter().map(log).collect::<Result<Vec<_>>>()?);
        Ok(files)
    }

    /// Writes the inputs under `folder/data/raw`, and these settings beside them. It overwrites nothing.
    pub fn write(&self, folder: &Path, settings: &str) -> Result<()> {
        let inputs = self
            .files()?
            .into_iter()
            .map(|(file, bytes)| (folder.join("data").join("raw").join(file), bytes));
        let files: Vec<_> = [(folder.join("pipeline.yaml"), settings.as_bytes().to_vec())]
            .into_iter()
            .chain(inputs)
            .collect();
        if let Some((path, _)) = files
            .iter()
            .find(|(path, bytes)| std::fs::read(path).is_ok_and(|found| found != *bytes))
        {
            return Err(Problem::new(
                path.display().to_string(),
                "exists, and `init` overwrites nothing; choose an empty folder",
            )
            .into());
        }
        let missing = files.iter().filter(|(path, _)| !path.exists());
        missing
            .into_iter()
            .try_for_each(|(path, bytes)| crate::tables::write_atomically(path, bytes))
    }
}

pub fn write_demo(folder: &Path) -> Result<()> {
    SyntheticStudy::demo().write(folder, DEMO_SETTINGS)
}

fn header(lines: &[LogLine]) -> &'static [&'static str] {
    &COLUMNS[..1 + lines.first().map_or(0, |(_, cells)| cells.len())]
}

fn csv(lines: &[LogLine]) -> Vec<u8> {
    let rows = lines
        .iter()
        .map(|(time_s, cells)| format!("{time_s},\"{}\"\n", cells.join("\",\"")));
    [header(lines).join(",") + "\n"]
        .into_iter()
        .chain(rows)
        .collect::<String>()
        .into_bytes()
}

fn workbook(lines: &[LogLine]) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    // A fixed date keeps the bytes the same from run to run.
    workbook.set_properties(
        &DocProperties::new()
            .set_title("Synthetic log")
            .set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?),
    );
    let sheet = workbook.add_worksheet().set_name("synthetic")?.write_row(
        0,
        0,
        header(lines).iter().copied(),
    )?;
    for ((time_s, cells), row) in lines.iter().zip(1..) {
        sheet.write(row, 0, *time_s)?.write_row(row, 1, cells)?;
    }
    workbook.save_to_buffer()
}
