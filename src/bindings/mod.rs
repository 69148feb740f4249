//! The part of the library that the Python package is built on.
//!
//! The package `vr_surrogate` has three layers. Its `.py` files are what users see. They call the
//! extension module `vr_surrogate._native`, a separate crate in `python/src` that only converts
//! between the languages. That crate calls this module, and the items at the root of this crate.
//!
//! **This module serves the Python package of the same version. It is outside the promise of a
//! stable Rust API**, and any release may change it. Rust programs should use the crate's root.
//!
//! | in Python | here |
//! | --- | --- |
//! | The `pipeline` command | [`run_arguments`] |
//! | `Study(...)` | [`with_flags`], [`out_folder`], [`CalibratedStudy`] |
//! | `Study.run`, `Study.run_stage` | [`run`](crate::run), [`run_stage`] |
//! | `Study.table` | [`table_path`] |
//! | `Study.layout` | [`ObservationEncoder`] |
//! | A policy, by name or as a function | [`CandidatePolicy`], [`DecisionCallback`] |
//! | `Study.evaluate` | [`CalibratedStudy::evaluate`], which gives a row of [`Value`]s |
//! | `Study.forecast` | [`PlannedStudy`], [`Forecast`] |
//! | `Study.serve` | [`Service`] |
//! | The Gymnasium and PettingZoo environments | [`VectorEnvironment`], on [`TrainingScenarios`] |
//! | `env.step`, `env.render` | [`StepBatch`], [`Picture`] |
//! | Options that are words, such as `model="rate"` | [`parse_model`] and its like |
//! | Ctrl-C | [`Interrupt`] |
//!
//! Through all of this a caller steers only the robots. Nothing here acts for the shooter.

use std::path::{Path, PathBuf};

pub use crate::cli::{run_arguments, table_path};
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Problem, Result};
pub use crate::forecast::{Forecast, PlannedStudy};
pub use crate::interrupt::Interrupt;
pub use crate::policy::{
    CandidatePolicy, DecisionCallback, Interface, ObservationEncoder, StepBatch, StepInfo,
    StepLength, TrainingScenarios, VectorEnvironment,
};
pub use crate::report::Picture;
pub use crate::runner::CalibratedStudy;
use crate::runner::{Stage, StageReport};
pub use crate::serve::Service;
pub use crate::tables::Value;
use crate::text::joined;

/// Changes a configuration as the command's flags `--data`, `--out` and `--quiet` would.
///
/// A folder that is `None` stays as the settings have it.
pub fn with_flags(
    config: Config,
    data: Option<PathBuf>,
    out: Option<PathBuf>,
    quiet: bool,
) -> Config {
    Config {
        data_root: data.unwrap_or(config.data_root),
        out: out.unwrap_or(config.out),
        quiet,
        ..config
    }
}

/// The derived folder, into which the stages write their tables.
pub fn out_folder(config: &Config) -> &Path {
    &config.out
}

/// Brings one stage up to date, after those that it needs. `force` runs it even if it is current.
pub fn run_stage(config: &Config, stage: Stage, force: bool) -> Result<Vec<StageReport>> {
    Ok(crate::runner::run_stage(config, stage, force)?.stages)
}

/// The stage of this name, such as `calibrate`.
pub fn parse_stage(word: &str) -> Result<Stage> {
    parse_choice("stage", word, &Stage::ALL, Stage::name)
}

/// The outcome model of this name: `rate` or `paper`.
pub fn parse_model(word: &str) -> Result<ModelKind> {
    parse_choice("model", word, ModelKind::ALL, ModelKind::name)
}

/// The robots' mobility of this name: `single` or `multi`.
pub fn parse_mobility(word: &str) -> Result<Mobility> {
    parse_choice("mobility", word, Mobility::ALL, Mobility::name)
}

/// The interface of a policy whose `actions` are `regions` or `points`.
pub fn parse_interface(actions: &str, clock: bool) -> Result<Interface> {
    let name = |points| if points { "points" } else { "regions" };
    let points = parse_choice("actions", actions, &[false, true], name)?;
    Ok(Interface { points, clock })
}

/// The length of step of this name: `tick` or `choice`.
pub fn parse_step_length(word: &str) -> Result<StepLength> {
    parse_choice("step", word, StepLength::ALL, StepLength::name)
}

/// The one of `choices` whose name is `word`. The error names the `option` and lists the choices.
fn parse_choice<T: Copy>(
    option: &str,
    word: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T> {
    if let Some(&choice) = choices.iter().find(|&&choice| name(choice) == word) {
        return Ok(choice);
    }

    let names = joined(choices.iter().copied().map(name), ", ");
    let problem = Problem::new(
        format!("{option} `{word}`"),
        format!("is not one of {names}"),
    );
    Err(problem.into())
}
