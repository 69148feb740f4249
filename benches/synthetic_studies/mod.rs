//! The synthetic studies of the statistical benchmarks.
//!
//! Each has the public one's design: two cohorts without robots, one that met racers and one that
//! met followers, of 30 people each, in the demo's building. Its true standing effect has one of
//! four shapes.

use vr_surrogate::unstable::{SyntheticStudy, TrueStanding};

pub const SHAPES: [TrueStanding; 4] = [
    TrueStanding::None,
    TrueStanding::Linear,
    TrueStanding::Saturating,
    TrueStanding::Step,
];

const COHORT_SIZE: usize = 30;

/// With these effects β, the smoke at hand does about as much as in the public study.
const BETAS: [f64; 3] = [0.0, -0.2, -0.8];

/// There are fewer refits and episodes than by default, to keep a benchmark to minutes.
pub const SETTINGS: &str = "
building: {regions: regions.csv, floors: [floor1.csv, floor2.csv]}
cohorts:
  control-a: {path: a, condition: none, batch: hasty}
  control-b: {path: b, condition: none}
  smoke-a: {path: c, condition: smoke, policy: race}
  smoke-b: {path: d, condition: smoke, policy: follow}
transitions: {default: {members: 1, epochs: 10, ridges: [3]}}
policy: {episodes: 1000, refits: 12, refit_episodes: 150, search_episodes: 60}
";

pub fn design(standing: TrueStanding, seed: u64) -> SyntheticStudy {
    let mut study = SyntheticStudy {
        betas: BETAS,
        standing,
        workbooks: false,
        seed,
        ..SyntheticStudy::demo()
    };
    for cohort in &mut study.cohorts {
        cohort.size = COHORT_SIZE;
    }
    study
}
