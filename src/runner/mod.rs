//! Brings stages up to date: only those whose inputs, settings or program changed, and saying why.

mod folder;
mod lab;
mod open;
mod pass;
mod record;
mod shards;
mod stage;

use folder::{Access, Folder};
pub use lab::Lab;
use pass::{Pass, Wish};
use serde::Serialize;
pub use stage::Stage;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::ingest::Listing;
use crate::simulate::Shard;
use crate::tables::{Store, write_atomically};

/// What became of a stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It was stale, and ran.
    Ran,
    /// It was up to date.
    Fresh,
    /// It was not asked for.
    Skipped,
    /// It would run. Only a dry run says this.
    Stale,
}

/// One entry of `run.json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StageReport {
    /// The stage.
    pub name: Stage,
    /// What became of it.
    pub status: Status,
    /// Why.
    pub reason: String,
    /// What it did, if it ran.
    pub detail: Option<String>,
    /// The time that it took, checks included.
    pub seconds: f64,
}

/// Which stages a run covers. The default is all that are stale.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Run stages even if they are up to date.
    pub force: bool,
    /// Only say what would run.
    pub dry_run: bool,
    /// The last stage to run.
    pub until: Option<Stage>,
    /// Stages to leave as they are.
    pub skip: Vec<Stage>,
}

/// What a pass did, for the command line to tell.
pub struct Outcome {
    pub stages: Vec<StageReport>,
    pub history_changed: bool,
    /// The tables that are whole and current.
    pub store: Store,
}

/// Brings the derived folder up to date, as `pipeline run` does, and says what became of each stage.
pub fn run(config: &Config, options: &RunOptions) -> Result<Vec<StageReport>> {
    Ok(run_all(config, options)?.stages)
}

pub fn run_all(config: &Config, options: &RunOptions) -> Result<Outcome> {
    run_with(config, options.dry_run, |stage| match stage {
        _ if options.until.is_some_and(|last| stage > last) => Wish::Leave,
        _ if options.skip.contains(&stage) => Wish::Skip,
        _ if options.force => Wish::Force,
        _ => Wish::Update,
    })
}

/// One stage, after those that it cannot do without.
pub fn run_one(config: &Config, target: Stage, force: bool) -> Result<Outcome> {
    let before = foundations(config, target);
    run_with(config, false, |stage| match stage {
        _ if stage != target => before(stage),
        _ if force => Wish::Force,
        _ => Wish::Update,
    })
}

/// Where the derived folder was copied without the raw files, the ingested tables stand in for them.
fn foundations(config: &Config, target: Stage) -> impl Fn(Stage) -> Wish + use<> {
    let ingested = config.out.join(crate::tables::FRAMES.file()).exists();
    let inputs_are_away = ingested
        && !Listing::of(config)
            .files(config)
            .iter()
            .any(|file| config.input_path(file).exists());
    move |stage| match stage {
        _ if stage >= target || !stage.is_foundation() => Wish::Leave,
        Stage::Ingest if inputs_are_away => Wish::Skip,
        _ => Wish::Update,
    }
}

fn run_with(config: &Config, dry: bool, wish: impl Fn(Stage) -> Wish) -> Result<Outcome> {
    let mut pass = Pass::open(config, if dry { Access::Look } else { Access::Write }, dry)?;
    let stages = pass.every_stage(wish)?;
    if !dry {
        let run = serde_json::json!({"format_version": 1, "program_version": crate::VERSION, "seed": config.settings.seed, "stages": stages});
        write_atomically(
            &config.out.join("run.json"),
            &serde_json::to_vec_pretty(&run).map_err(Error::other)?,
        )?;
    }
    Ok(Outcome {
        stages,
        history_changed: pass.history_changed,
        store: pass.store(),
    })
}

/// Opens a pass with the stages before `target` that it builds on, and says whether all of them are current.
fn prepared(config: &Config, target: Stage, access: Access, dry: bool) -> Result<(Pass<'_>, bool)> {
    let mut pass = Pass::open(config, access, dry)?;
    let wish = foundations(config, target);
    let mut current = true;
    for stage in Stage::ALL.into_iter().filter(|&stage| stage < target) {
        current &= pass.stage(stage, wish(stage))?.status != Status::Stale;
    }
    pass.restamp()?;
    Ok((pass, current))
}

pub fn select_features(config: &Config) -> Result<String> {
    prepared(config, Stage::Calibrate, Access::Write, false)?
        .0
        .select_features()
}

pub fn simulate_shard(config: &Config, shard: Shard) -> Result<String> {
    calibrated(config)?.simulate_shard(shard)
}

/// For jobs that share the folder. The first to find the calibration stale makes it, while the others wait.
fn calibrated(config: &Config) -> Result<Pass<'_>> {
    let mut turn = None;
    for _ in 0..4 {
        if let (pass, true) = prepared(config, Stage::Simulate, Access::WaitTogether, true)? {
            drop(turn);
            return Ok(pass);
        }
        // A job looks again once it is its turn. Asking for the whole folder would wait for those that are simulating.
        if turn.is_none() {
            turn = Some(Folder::open(config, Access::Look)?.take_turn("calibrating")?);
        } else {
            prepared(config, Stage::Simulate, Access::WaitAlone, false)?;
        }
    }
    Err(Error::Other(format!(
        "the calibration in {} keeps changing; give every job the same settings",
        config.out.display()
    )))
}
