//! What the Python bindings are built on.

#![allow(missing_docs)]

use std::path::{Path, PathBuf};

pub use crate::cli::{run_arguments, table_path};
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Problem, Result};
pub use crate::forecast::{Forecast, PlannedStudy};
pub use crate::interrupt::Interrupt;
pub use crate::policy::{
    Arena, Contender, Decide, Senses, StepBatch, StepInfo, StepLength, VectorEnvironment,
};
pub use crate::report::Picture;
pub use crate::runner::Lab;
use crate::runner::{Stage, StageReport};
pub use crate::serve::Service;
pub use crate::tables::Value;

/// As the command's flags of these names would have it.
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

pub fn out_folder(config: &Config) -> &Path {
    &config.out
}

pub fn run_stage(config: &Config, stage: Stage, force: bool) -> Result<Vec<StageReport>> {
    Ok(crate::runner::run_one(config, stage, force)?.stages)
}

pub fn stage(word: &str) -> Result<Stage> {
    choose("stage", word, &Stage::ALL, Stage::name)
}

pub fn model(word: &str) -> Result<ModelKind> {
    choose("model", word, ModelKind::ALL, ModelKind::name)
}

pub fn mobility(word: &str) -> Result<Mobility> {
    choose("mobility", word, Mobility::ALL, Mobility::name)
}

pub fn step_length(word: &str) -> Result<StepLength> {
    choose("step", word, StepLength::ALL, StepLength::name)
}

fn choose<T: Copy>(what: &str, word: &str, all: &[T], name: fn(T) -> &'static str) -> Result<T> {
    let names = crate::text::joined(all.iter().map(|&choice| name(choice)), ", ");
    let chosen = all.iter().copied().find(|&choice| name(choice) == word);
    Ok(chosen.ok_or_else(|| {
        Problem::new(format!("{what} `{word}`"), format!("is not one of {names}"))
    })?)
}
