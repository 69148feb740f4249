//! Calibrates a discrete-event simulator on the logs of a school-safety VR study, shows how far it
//! can be trusted, and evaluates protective robot policies on it.
//!
//! Most work needs only the `pipeline` command. The library is for running the pipeline from a
//! program, and for trying a [`Policy`] of your own:
//!
//! ```no_run
//! use vr_surrogate::{Config, Mobility, ModelKind, Pursue, RunOptions, Stage, Surrogate};
//!
//! let config = Config::load("pipeline.yaml", &[])?;
//! let mut options = RunOptions::default();
//! options.until = Some(Stage::Calibrate);
//! vr_surrogate::run(&config, &options)?;
//!
//! let scenario = Surrogate::open(&config)?.scenario(ModelKind::Rate, Mobility::Multi)?;
//! let victims = scenario.evaluate(|| Pursue, 1000)?;
//! # Ok::<(), vr_surrogate::Error>(())
//! ```
//!
//! The shooter model describes recorded role-play and is never optimised. Only defenders have
//! objectives here.

pub mod bindings;
mod building;
mod calibrate;
mod cli;
mod config;
mod error;
mod forecast;
mod history;
mod ingest;
mod interrupt;
mod limits;
mod model;
mod nn;
mod policy;
mod progress;
mod regionize;
mod report;
mod runner;
mod seed;
mod serve;
mod simulate;
mod stats;
mod study;
mod synth;
mod tables;
#[cfg(test)]
mod testing;
mod text;
#[doc(hidden)]
pub mod unstable;
mod validate;
mod vocabulary;

pub use building::{Building, Point, Region, RegionId};
pub use cli::run_command_line;
pub use config::{Config, Mobility, ModelKind};
pub use error::{Error, Problem, Result};
pub use policy::Surrogate;
pub use runner::{RunOptions, Stage, StageReport, Status, run};
pub use simulate::{Action, Environment, Goal, Policy, Pursue, Scenario, Stay, Step, View};

/// The release's version.
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The version with a hash of the sources, so that a changed program runs its stages again.
const PROGRAM: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SOURCE_HASH"));
