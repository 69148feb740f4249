//! The synthetic studies that most tests start from, and their settings.
//!
//! There are two kinds. In the plain one the robots' smoke spreads by hops between regions. In a
//! study "in space" the robots have positions and sight, and their smoke comes in puffs.

use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};

/// The settings of the plain study, scaled down so that a whole run takes about a second.
pub const SETTINGS: &str = "\
synthetic: true
data: data/raw
out: out
building:
  regions: building/regions.csv
  floors: [building/floor1.csv, building/floor2.csv]
cohorts:
  control: {path: logs/control, condition: none}
  smoke: {path: logs/smoke, condition: smoke}
episode: {length_s: 59.5}
folds: {count: 3}
rate: {resamples: 10}
transitions:
  graphsage: {width: 8, max_epochs: 3, final_epochs: 1}
  default: {members: 1, epochs: 5, ridges: [3]}
simulate: {episodes: 50}
validate: {rollouts: 3, generated_rollouts: 3, backtest_refits: 4, placebo_splits: 2, \
           placebo_episodes: 20}
policy: {episodes: 40, refits: 3, refit_episodes: 10, search_episodes: 8, foresight_episodes: 2, \
         sensitivity: {episodes: 10}}
learn: {episodes: 20, width: 8, warm_start_episodes: 3, checkpoint_every: 10, replay: 500}
";

/// One log of the plain study, in the cohort with robots.
pub const LOG: &str = "logs/smoke/P00.csv";
/// The building's table of regions.
pub const REGIONS: &str = "building/regions.csv";

/// The indices of the columns of a synthetic log: `t`, `self_pos`, `gun`, `npcs` and `robot`.
pub mod log_column {
    pub const TIME: usize = 0;
    pub const POSITION: usize = 1;
    pub const GUN: usize = 2;
    pub const NPCS: usize = 3;
    pub const ROBOTS: usize = 4;
}

/// The running count of shots in a row of a log, which is the first number of its `gun` tuple.
pub fn shots_so_far(row: &[String]) -> u32 {
    let tuple = &row[log_column::GUN];
    let first_number = tuple[1..].split(',').next().unwrap();
    first_number.parse().unwrap()
}

/// A cohort of `size` participants who meet no robots.
pub fn without_robots(name: &str, size: usize) -> SyntheticCohort {
    SyntheticCohort::new(name, size, Robots::None)
}

/// A cohort of `size` participants, with robots that go by hops.
pub fn with_robots(name: &str, size: usize) -> SyntheticCohort {
    SyntheticCohort::new(name, size, Robots::ByHops)
}

/// A plain study of these cohorts, with episodes of a minute in a small building.
pub fn synthetic(cohorts: Vec<SyntheticCohort>) -> SyntheticStudy {
    SyntheticStudy {
        bays: 3,
        cohorts,
        betas: [-1.0, -0.8, -2.0],
        seconds: 60.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    }
}

/// A study in space with the demo's four cohorts, each of `cohort_size` participants: a control in
/// each of two batches, and robots that race and robots that follow in the second.
pub fn synthetic_in_space(cohort_size: usize) -> SyntheticStudy {
    let mut study = SyntheticStudy {
        bays: 3,
        seconds: 60.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    set_cohort_sizes(&mut study, cohort_size);
    study
}

/// Gives every cohort `size` participants.
pub fn set_cohort_sizes(study: &mut SyntheticStudy, size: usize) {
    for cohort in &mut study.cohorts {
        cohort.size = size;
    }
}

/// [`SETTINGS`] with the cohorts of [`synthetic_in_space`].
pub fn settings_in_space() -> String {
    let (before_cohorts, _) = SETTINGS.split_once("  control:").unwrap();
    let (_, after_cohorts) = SETTINGS.split_once("condition: smoke}\n").unwrap();
    let cohorts = [
        "  control-a: {path: logs/control-a, condition: none, batch: first}",
        "  control-b: {path: logs/control-b, condition: none, batch: second}",
        "  smoke-a: {path: logs/smoke-a, condition: smoke, batch: second, policy: race}",
        "  smoke-b: {path: logs/smoke-b, condition: smoke, batch: second, policy: follow}",
    ];
    format!("{before_cohorts}{}\n{after_cohorts}", cohorts.join("\n"))
}
