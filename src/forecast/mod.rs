//! Forecasts of what a planned VR cohort should show.
//!
//! A forecast is made before the cohort is run, and is frozen in a sealed file together with its
//! policy. Once the cohort's logs are in, it is scored against them. So it is a preregistered test
//! of the model.
//!
//! | modules | job |
//! | --- | --- |
//! | `distribution`, `robots`, `rules`, `site`, `fingerprints`, `pace` | The parts of a forecast. |
//! | `record`, `seal`, `file` | The forecast as a whole, and its sealed file. |
//! | `predict`, `plan` | Making one. |
//! | `conformity`, `score`, `named` | Checking the scene, and scoring the outcomes. |
//!
//! The seal is a hash of the JSON. The names of stored fields must never change.

mod conformity;
mod distribution;
mod file;
mod fingerprints;
mod named;
mod pace;
mod plan;
mod predict;
mod record;
mod robots;
mod rules;
mod score;
mod seal;
mod site;

pub use distribution::MeanDistribution;
pub use fingerprints::Fingerprints;
pub use named::NamedForecasts;
pub use plan::PlannedStudy;
pub use record::{Forecast, RobotArm, RunnablePolicy};
