//! Brings the derived folder up to date. It runs only the stages whose inputs, settings or program
//! changed, and says why.
//!
//! A *task* is work that writes files into the derived folder: a stage, or one of a few jobs beside
//! the stages. Each leaves a `record` of what it depended on, by which the `scheduler` decides
//! whether it must run again. `folder` does the locking, and publishes a task's files.
//! `forget` takes a participant out of them all.

mod calibrated_study;
mod folder;
mod forget;
mod open;
mod record;
mod scheduler;
mod shards;
mod simulation;
mod stage;

use serde::Serialize;

pub use calibrated_study::CalibratedStudy;
use folder::{Access, DerivedFolder};
pub use forget::{Forgotten, forget};
use scheduler::{RunMode, Scheduler, StageRequest};
pub use stage::Stage;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::ingest::InputListing;
use crate::simulate::Shard;
use crate::tables::{FRAMES, Store, write_atomically};
use crate::text::shown_path;

/// The file, in the derived folder, that says what the last run did.
const RUN_FILE: &str = "run.json";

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

/// What a run has to say about one stage. It is an entry of `run.json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StageReport {
    /// The stage.
    pub name: Stage,
    /// What became of it.
    pub status: Status,
    /// Why it has that status.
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

impl RunOptions {
    /// What these options ask of one stage.
    fn request_for(&self, stage: Stage) -> StageRequest {
        if self.until.is_some_and(|last| stage > last) {
            StageRequest::NotNeeded
        } else if self.skip.contains(&stage) {
            StageRequest::Skip
        } else if self.force {
            StageRequest::Force
        } else {
            StageRequest::Update
        }
    }
}

/// What a run did, for the command line to tell.
pub struct RunSummary {
    /// A report on every stage, in the order of the pipeline.
    pub stages: Vec<StageReport>,
    /// Whether the run recorded a new calibration or new policies in the history.
    pub history_changed: bool,
    /// The tables that are whole and current.
    pub store: Store,
}

/// Brings the derived folder up to date, as `pipeline run` does, and says what became of each
/// stage.
pub fn run(config: &Config, options: &RunOptions) -> Result<Vec<StageReport>> {
    Ok(run_all(config, options)?.stages)
}

/// Does what [`run`] does, and also returns the current tables.
pub fn run_all(config: &Config, options: &RunOptions) -> Result<RunSummary> {
    let mode = if options.dry_run {
        RunMode::DryRun
    } else {
        RunMode::Execute
    };
    run_pipeline(config, mode, |stage| options.request_for(stage))
}

/// Brings one stage up to date, after those that it cannot do without.
pub fn run_stage(config: &Config, target: Stage, force: bool) -> Result<RunSummary> {
    let prerequisites = Prerequisites::new(config, target);

    run_pipeline(config, RunMode::Execute, |stage| {
        if stage != target {
            prerequisites.request_for(stage)
        } else if force {
            StageRequest::Force
        } else {
            StageRequest::Update
        }
    })
}

/// Selects features for the graph network, unless that is up to date. Returns what it did.
pub fn select_features(config: &Config) -> Result<String> {
    let mut scheduler = prepare_for(
        config,
        Stage::Calibrate,
        Access::Exclusive,
        RunMode::Execute,
    )?;
    scheduler.select_features()
}

/// Simulates one part of the episodes, as a job of an array does. Returns what it did.
pub fn simulate_shard(config: &Config, shard: Shard) -> Result<String> {
    let scheduler = ensure_calibrated(config)?;
    scheduler.simulate_shard(shard)
}

/// Goes through every stage, doing what `request_for` asks of it, and writes `run.json`.
fn run_pipeline(
    config: &Config,
    mode: RunMode,
    request_for: impl Fn(Stage) -> StageRequest,
) -> Result<RunSummary> {
    let access = match mode {
        RunMode::Execute => Access::Exclusive,
        RunMode::DryRun => Access::Unlocked,
    };
    let mut scheduler = Scheduler::open(config, access, mode)?;

    let stages = scheduler.process_all(request_for)?;
    if mode == RunMode::Execute {
        write_run_json(config, &stages)?;
    }

    Ok(RunSummary {
        stages,
        history_changed: scheduler.history_changed(),
        store: scheduler.store(),
    })
}

fn write_run_json(config: &Config, stages: &[StageReport]) -> Result<()> {
    let run = serde_json::json!({
        "format_version": 1,
        "program_version": crate::VERSION,
        "seed": config.settings.seed,
        "stages": stages,
    });
    let bytes = serde_json::to_vec_pretty(&run).map_err(Error::other)?;
    write_atomically(&config.out.join(RUN_FILE), &bytes)
}

/// Says which other stages must be up to date before a target stage can run.
struct Prerequisites {
    target: Stage,
    /// Whether the derived folder was copied without the raw files. The ingested tables then stand
    /// in for them.
    has_only_ingested_tables: bool,
}

impl Prerequisites {
    fn new(config: &Config, target: Stage) -> Self {
        let is_ingested = config.out.join(FRAMES.file()).exists();
        Self {
            target,
            has_only_ingested_tables: is_ingested && !has_any_raw_file(config),
        }
    }

    /// What the target needs of another stage.
    fn request_for(&self, stage: Stage) -> StageRequest {
        if stage >= self.target || !stage.is_foundation() {
            StageRequest::NotNeeded
        } else if stage == Stage::Ingest && self.has_only_ingested_tables {
            StageRequest::Skip
        } else {
            StageRequest::Update
        }
    }
}

/// Whether any of the files that `ingest` reads is there.
fn has_any_raw_file(config: &Config) -> bool {
    let files = InputListing::from_config(config).files(config);
    files.iter().any(|file| config.input_path(file).exists())
}

/// Opens the derived folder, and goes through the stages before `target`, updating those that it
/// builds on. The folder stays locked for as long as the scheduler lives.
fn prepare_for(
    config: &Config,
    target: Stage,
    access: Access,
    mode: RunMode,
) -> Result<Scheduler<'_>> {
    let mut scheduler = Scheduler::open(config, access, mode)?;
    let prerequisites = Prerequisites::new(config, target);

    for stage in Stage::ALL {
        if stage < target {
            scheduler.process(stage, prerequisites.request_for(stage))?;
        }
    }

    scheduler.restamp_fresh_stages()?;
    Ok(scheduler)
}

/// Opens the derived folder under a shared lock, if its calibration is up to date. It runs nothing.
fn open_if_calibrated(config: &Config) -> Result<Option<Scheduler<'_>>> {
    let scheduler = prepare_for(config, Stage::Simulate, Access::WaitShared, RunMode::DryRun)?;
    if scheduler.found_stale_foundation() {
        return Ok(None);
    }
    Ok(Some(scheduler))
}

/// Opens the derived folder under a shared lock, after running what is stale of the calibration.
///
/// Many jobs may call this at once. The first to find the calibration stale makes it, while the
/// others wait.
fn ensure_calibrated(config: &Config) -> Result<Scheduler<'_>> {
    // Three are enough unless another job, with other settings, overwrites the calibration.
    const MAX_CHECKS: usize = 4;

    let mut turn = None;
    for _ in 0..MAX_CHECKS {
        if let Some(scheduler) = open_if_calibrated(config)? {
            return Ok(scheduler);
        }

        if turn.is_none() {
            // Wait for a turn and check again, since another job may have calibrated meanwhile.
            // Asking for the whole folder at once would wait for the jobs that are simulating.
            let folder = DerivedFolder::open(config, Access::Unlocked)?;
            turn = Some(folder.take_turn("calibrating")?);
        } else {
            prepare_for(
                config,
                Stage::Simulate,
                Access::WaitExclusive,
                RunMode::Execute,
            )?;
        }
    }

    Err(Error::Other(format!(
        "the calibration in {} keeps changing; give every job the same settings",
        shown_path(&config.out)
    )))
}
