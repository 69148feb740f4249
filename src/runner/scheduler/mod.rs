//! Goes down the pipeline once: decides what each stage needs, and runs those that are asked for
//! and stale.
//!
//! On its way the scheduler collects the derived files that are whole and current. A task can read
//! only those, so a stale table never finds its way into a later one unnoticed.

mod side_tasks;
mod stages;

use std::io::Write;

use super::Stage;
use super::folder::{Access, DerivedFolder};
use super::open::GivenPaths;
use super::record::{FileDigests, Origin, TaskRecord};
use crate::config::Config;
use crate::error::Result;
use crate::policy::RefitCache;
use crate::tables::{Stamp, Store, hash};

/// What the caller asks of a stage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum StageRequest {
    /// Run it if it is stale.
    Update,
    /// Run it even if it is up to date.
    Force,
    /// Do not run it. Later stages use its tables only if they are fresh.
    NotNeeded,
    /// Do not run it. If it is a foundation, later stages build on its tables even if they are
    /// stale.
    Skip,
}

/// Whether stale tasks are run, or only reported.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RunMode {
    Execute,
    DryRun,
}

/// The state of one run down the pipeline. It holds the lock on the derived folder.
pub struct Scheduler<'a> {
    /// The study's settings. After `ingest` they include the scales measured from the data.
    config: Config,
    folder: DerivedFolder<'a>,
    mode: RunMode,
    /// The derived files that later tasks may read.
    current_files: FileDigests,
    /// The stages that were found up to date.
    fresh_stages: Vec<Stage>,
    /// In a dry run, the first stage that would run and that all later ones build on.
    stale_foundation: Option<Stage>,
    /// The refitted models, which `policy` and `learn` share.
    refits: RefitCache,
    /// The file of `policy.paths`, which `policy` and `learn` share.
    given_paths: GivenPaths,
    history_changed: bool,
}

impl<'a> Scheduler<'a> {
    /// Locks the derived folder as `access` says. No file counts as current yet.
    pub fn open(config: &'a Config, access: Access, mode: RunMode) -> Result<Self> {
        Ok(Self {
            config: config.clone(),
            folder: DerivedFolder::open(config, access)?,
            mode,
            current_files: FileDigests::new(),
            fresh_stages: Vec::new(),
            stale_foundation: None,
            refits: RefitCache::default(),
            given_paths: GivenPaths::read(config),
            history_changed: false,
        })
    }

    /// Whether this run recorded a new calibration or new policies in the history.
    pub fn history_changed(&self) -> bool {
        self.history_changed
    }

    /// Whether this dry run has met a stale stage that all later ones build on.
    pub fn found_stale_foundation(&self) -> bool {
        self.stale_foundation.is_some()
    }

    /// A store that reads the files which have been found whole and current so far.
    pub fn store(&self) -> Store {
        let out = &self.config.out;
        let readable = self.current_files.keys().cloned().collect();
        Store::new(out, out, Stamp::default(), readable)
    }

    /// A hash of the current files, the settings and the file of `policy.paths`.
    pub fn version(&self) -> String {
        let files = &self.current_files;
        let settings = self.config.settings.flattened();
        let paths = &self.given_paths.files.0;
        hash(format!("{files:?} {settings:?} {paths:?}").as_bytes())
    }

    /// Runs a task and publishes its files. Returns its record, which is not yet adopted, and the
    /// line in which it says what it did.
    fn run_task(
        &self,
        task: &str,
        origin: Origin,
        work: impl FnOnce(&Store) -> Result<String>,
    ) -> Result<(String, TaskRecord)> {
        // The report repeats the warnings of the stages before it.
        let saves_notices = Stage::names_before_report().contains(&task);
        let work_with_notices = |store: &Store| {
            let detail = work(store)?;
            let notices = if saves_notices {
                store.save_notices(task)?
            } else {
                store.notices()
            };
            Ok((detail, notices))
        };

        let ((detail, notices), record) =
            self.folder
                .run_and_publish(origin, &self.current_files, work_with_notices)?;
        self.folder.commit(task, &record)?;

        for notice in notices {
            self.say(&format!("{}: {}", notice.kind, notice.message));
        }
        Ok((detail, record))
    }

    /// Lets later tasks read the files that a task wrote.
    fn adopt(&mut self, record: TaskRecord) {
        self.current_files.extend(record.outputs);
    }

    /// Writes a line to stderr, unless the run is quiet.
    fn say(&self, line: &str) {
        if !self.config.quiet {
            // A closed stderr is no reason to stop the work.
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }
}
