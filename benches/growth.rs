//! How time and memory grow, on synthetic studies with ten times the logs, ten times the regions
//! and a million episodes. An argument picks the cases whose names contain it.
//!
//! Each stage runs in a process of its own, so that its peak memory is its own. That figure needs
//! Linux.

mod memory;

use std::env;
use std::error::Error;
use std::path::Path;
use std::process::Command;

use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};
use vr_surrogate::{Config, RunOptions, Stage};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The flag with which this program calls itself to run one stage.
const CHILD_FLAG: &str = "--one-stage";

const STAGES: [Stage; 7] = [
    Stage::Ingest,
    Stage::Regionize,
    Stage::Calibrate,
    Stage::Simulate,
    Stage::Validate,
    Stage::Policy,
    Stage::Report,
];

/// The episodes that the stage `simulate` plays in every case.
const EPISODES: usize = 1000;

/// Resampling is cut down alike in every case, which keeps the whole to a few minutes.
const SETTINGS: &str = "\
synthetic: true
data: data/raw
building: {regions: building/regions.csv, floors: [building/floor1.csv, building/floor2.csv]}
cohorts: {control: {path: logs/control, condition: none}, \
          smoke: {path: logs/smoke, condition: smoke, policy: race}}
rate: {resamples: 10}
transitions: {graphsage: {width: 32, max_epochs: 5, final_epochs: 1}, \
              default: {members: 1, ridges: [3]}}
validate: {generated_rollouts: 10, placebo_splits: 2}
policy: {episodes: 1000, refits: 2, search_episodes: 40, foresight_episodes: 4, \
         sensitivity: {episodes: 100}}
";

/// One size of study.
struct Case {
    name: &'static str,
    /// The participants in each of the two cohorts.
    cohort_size: usize,
    /// The length of the building. Each bay adds six regions.
    bays: usize,
    /// Further numbers of episodes to simulate, once all stages have run.
    more_episodes: &'static [usize],
}

const CASES: [Case; 3] = [
    Case {
        name: "120 logs, 48 regions",
        cohort_size: 60,
        bays: 8,
        more_episodes: &[100_000, 1_000_000],
    },
    Case {
        name: "1200 logs, 48 regions",
        cohort_size: 600,
        bays: 8,
        more_episodes: &[],
    },
    Case {
        name: "120 logs, 504 regions",
        cohort_size: 60,
        bays: 84,
        more_episodes: &[],
    },
];

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();

    if let [flag, settings, stage_name, episodes] = &arguments[..]
        && flag == CHILD_FLAG
    {
        let stage = STAGES.into_iter().find(|stage| stage.name() == stage_name);
        return measure_stage(settings, stage.ok_or("no such stage")?, episodes);
    }

    let filter = arguments.iter().find(|argument| !argument.starts_with('-'));
    for case in &CASES {
        if filter.is_none_or(|filter| case.name.contains(filter)) {
            measure_case(case)?;
        }
    }
    Ok(())
}

/// Writes a case's study, and measures each stage on it.
fn measure_case(case: &Case) -> Result<()> {
    let study = SyntheticStudy {
        bays: case.bays,
        cohorts: vec![
            SyntheticCohort::new("control", case.cohort_size, Robots::None),
            SyntheticCohort::new("smoke", case.cohort_size, Robots::Race),
        ],
        ..SyntheticStudy::demo()
    };
    let folder = tempfile::tempdir()?;
    study.write(folder.path(), SETTINGS)?;
    let settings = folder.path().join("pipeline.yaml");

    println!("synthetic study, {}", case.name);
    for stage in STAGES {
        measure_in_child(&settings, stage, EPISODES)?;
    }
    for &episodes in case.more_episodes {
        measure_in_child(&settings, Stage::Simulate, episodes)?;
    }
    Ok(())
}

/// Calls [`measure_stage`] in a new process, and waits for it.
fn measure_in_child(settings: &Path, stage: Stage, episodes: usize) -> Result<()> {
    let status = Command::new(env::current_exe()?)
        .arg(CHILD_FLAG)
        .arg(settings)
        .arg(stage.name())
        .arg(episodes.to_string())
        .status()?;

    if !status.success() {
        return Err(format!("{} failed", stage.name()).into());
    }
    Ok(())
}

/// Runs the pipeline up to `stage`, and prints that stage's time and this process's peak memory.
/// The earlier stages are up to date, so they do not run again.
fn measure_stage(settings: &str, stage: Stage, episodes: &str) -> Result<()> {
    let config = Config::load(settings, &[&format!("simulate.episodes={episodes}")])?;
    let mut options = RunOptions::default();
    options.until = Some(stage);
    options.skip = vec![Stage::Learn];

    let reports = vr_surrogate::run(&config, &options)?;

    let report = reports
        .iter()
        .find(|report| report.name == stage)
        .ok_or("the stage has no report")?;
    let name = stage.name();
    let seconds = report.seconds;
    let peak_mb = memory::peak_kilobytes().unwrap_or(f64::NAN) / 1024.0;
    let detail = report.detail.as_deref().unwrap_or_default();
    println!("  {name:<10} {seconds:7.2} s {peak_mb:6.0} MB  {detail}");
    Ok(())
}
