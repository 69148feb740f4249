//! The derived folder: its lock, its records, and the publishing of a task's files.
//!
//! A task writes into a staging folder. Its files are then renamed into place and its record is
//! written last, so after a kill at any moment a record either matches the files or shows that they
//! are stale.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Component, Path, PathBuf};

use tempfile::TempDir;

use super::record::{FileDigests, Origin, TaskRecord};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::history;
use crate::tables::{
    Checkpoint, Stamp, Store, digest_file, move_all_or_none, remove_file, with_seed,
    write_atomically,
};
use crate::text::shown_path;

/// The folder, inside the derived one, for locks, records, checkpoints and staging.
pub const PRIVATE_FOLDER: &str = ".pipeline";

/// The folder, inside the private one, where tasks write their files before they are published.
const STAGING_FOLDER: &str = "staging";

/// How the derived folder is locked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    /// No lock is taken, so no table may be written.
    Unlocked,
    /// For writing. It is refused while another run holds the folder.
    Exclusive,
    /// For writing, by a job that waits until no other holds the folder.
    WaitExclusive,
    /// For reading beside other jobs. It waits until none is writing.
    WaitShared,
}

/// The folder that the stages write to, locked for as long as this value lives.
pub struct DerivedFolder<'a> {
    config: &'a Config,
    /// The operating system lets go of this when the process ends, however it ends.
    lock: Option<File>,
}

impl<'a> DerivedFolder<'a> {
    /// Takes the lock that `access` asks for, making the folder if that needs it.
    pub fn open(config: &'a Config, access: Access) -> Result<Self> {
        let mut folder = Self { config, lock: None };
        if access == Access::Unlocked {
            return Ok(folder);
        }

        folder.refuse_input_folders()?;
        folder.lock = Some(folder.take_lock(access)?);

        // With the folder to ourselves, anything in staging is what a dead run left half-written.
        if access != Access::WaitShared {
            let _ = folder.clear_staging();
        }
        Ok(folder)
    }

    /// Removes all that tasks have written and not published.
    pub fn clear_staging(&self) -> Result<()> {
        let staging = self.private_path(STAGING_FOLDER);
        if !staging.exists() {
            return Ok(());
        }
        fs::remove_dir_all(&staging).map_err(Error::io(&staging))
    }

    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    /// Waits until no other job is at this step. The turn lasts as long as the returned file is
    /// open.
    pub fn take_turn(&self, step: &str) -> Result<File> {
        let path = self.private_path(&format!("{step}.turn"));
        let file = self.open_lock_file(&path)?;
        file.lock().map_err(Error::io(&path))?;
        Ok(file)
    }

    /// Where a long task keeps its progress, to resume after an interruption.
    pub fn checkpoint(&self, task: &str) -> Checkpoint {
        Checkpoint(self.private_path(&format!("{task}.checkpoint")))
    }

    /// The record of a task's last run. One that cannot be read counts as none, and so does one
    /// that names a file outside the folder.
    pub fn read_record(&self, task: &str) -> Option<TaskRecord> {
        let bytes = fs::read(self.record_path(task)).ok()?;
        let record: TaskRecord = serde_json::from_slice(&bytes).ok()?;

        let is_safe = record.outputs.keys().all(|file| stays_inside(file));
        is_safe.then_some(record)
    }

    /// Runs `work` on a store that can read the `readable` files, and publishes what it wrote. If
    /// the work or the publishing fails, nothing in the folder changes.
    ///
    /// Returns the work's result, and a record that is still to be [committed](Self::commit).
    pub fn run_and_publish<T>(
        &self,
        origin: Origin,
        readable: &FileDigests,
        work: impl FnOnce(&Store) -> Result<T>,
    ) -> Result<(T, TaskRecord)> {
        let settings = &self.config.settings;
        let staging = self.new_staging_folder()?;
        let stamp = Stamp {
            seed: settings.seed,
            synthetic: settings.synthetic,
            origin: origin.digest(),
        };
        let readable_names = readable.keys().cloned().collect();
        let store = Store::new(&self.config.out, staging.path(), stamp, readable_names);

        let result = work(&store)?;

        let (reads, written) = store.into_reads_and_writes();
        let outputs = self.publish(staging.path(), written)?;
        let record = TaskRecord {
            origin,
            seed: Some(settings.seed),
            reads,
            outputs,
            lost_participant: false,
        };
        Ok((result, record))
    }

    /// Makes a record the task's current one, and discards the task's checkpoint.
    pub fn commit(&self, task: &str, record: &TaskRecord) -> Result<()> {
        if let Some(earlier) = self.read_record(task) {
            self.remove_obsolete_outputs(&earlier, record)?;
        }

        self.write_record(task, record)?;
        self.checkpoint(task).discard();
        Ok(())
    }

    pub fn write_record(&self, task: &str, record: &TaskRecord) -> Result<()> {
        let bytes = serde_json::to_vec_pretty(record).map_err(Error::other)?;
        write_atomically(&self.record_path(task), &bytes)
    }

    /// Gives a fresh task's tables the footers that it would write with the current seed, without
    /// running it. Returns the record of the files as they then are.
    pub fn restamp(&self, task: &str, record: TaskRecord) -> Result<TaskRecord> {
        let new_seed = self.config.settings.seed;
        let old_seed = match record.seed {
            Some(seed) if seed != new_seed => seed,
            _ => return Ok(record),
        };

        let rewrite_footers = |store: &Store| {
            for file in record.outputs.keys() {
                let bytes = with_seed(store.read_bytes(file)?, old_seed, new_seed);
                store.write_bytes(file, &bytes)?;
            }
            Ok(())
        };
        let ((), mut restamped) =
            self.run_and_publish(record.origin.clone(), &record.outputs, rewrite_footers)?;

        // The task still depends on what it read, and not on what the rewriting read.
        restamped.reads = record.reads;
        self.commit(task, &restamped)?;
        Ok(restamped)
    }

    /// Fails if the derived folder is also a cohort's folder of logs.
    fn refuse_input_folders(&self) -> Result<()> {
        let Ok(out) = self.config.out.canonicalize() else {
            return Ok(());
        };

        for (name, cohort) in &self.config.settings.cohorts {
            let logs = self.config.input_path(&cohort.path).canonicalize();
            if logs.is_ok_and(|logs| logs == out) {
                let cause = format!("is the folder of cohort {name}; inputs are never written to");
                return Err(Error::setting("out", cause));
            }
        }
        Ok(())
    }

    /// Locks the whole folder, and returns the file that holds the lock.
    fn take_lock(&self, access: Access) -> Result<File> {
        let path = self.private_path("lock");
        let file = self.open_lock_file(&path)?;

        let locked = match access {
            Access::Unlocked => Ok(()),
            Access::Exclusive => file.try_lock(),
            Access::WaitExclusive => file.lock().map_err(TryLockError::Error),
            Access::WaitShared => file.lock_shared().map_err(TryLockError::Error),
        };

        match locked {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(Error::Other(format!(
                "{} is in use by another run; wait for it, or choose another --out",
                shown_path(&self.config.out)
            ))),
            Err(TryLockError::Error(error)) => Err(Error::io(&path)(error)),
        }
    }

    /// Opens a file in the private folder, making both if they are not there.
    fn open_lock_file(&self, path: &Path) -> Result<File> {
        let private_folder = self.private_path("");
        fs::create_dir_all(&private_folder).map_err(Error::io(&private_folder))?;

        File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(path)
            .map_err(Error::io(path))
    }

    /// An empty folder for one task to write to, which is removed when it is dropped.
    pub fn new_staging_folder(&self) -> Result<TempDir> {
        let parent = self.private_path(STAGING_FOLDER);
        fs::create_dir_all(&parent).map_err(Error::io(&parent))?;
        tempfile::tempdir_in(&parent).map_err(Error::io(&parent))
    }

    /// Moves all the files from a staging folder into place, or none, and returns their digests.
    fn publish(&self, staging: &Path, files: BTreeSet<String>) -> Result<FileDigests> {
        let mut published = FileDigests::new();
        let mut moves = Vec::new();

        for file in files {
            let source = staging.join(&file);
            let digests = digest_file(&source).map_err(Error::io(&source))?;
            moves.push((source, self.config.out.join(&file)));
            published.insert(file, digests);
        }

        move_all_or_none(&moves, self.new_staging_folder()?.path())?;
        Ok(published)
    }

    /// Removes the files that a task's earlier run wrote and its latest did not, but for those of
    /// the history.
    fn remove_obsolete_outputs(&self, earlier: &TaskRecord, latest: &TaskRecord) -> Result<()> {
        for (file, written) in &earlier.outputs {
            if latest.outputs.contains_key(file) || file.starts_with(history::FOLDER) {
                continue;
            }

            // A file that someone has changed is theirs, and stays.
            let path = self.config.out.join(file);
            if digest_file(&path).is_ok_and(|found| found == *written) {
                remove_file(&path)?;
            }
        }
        Ok(())
    }

    fn record_path(&self, task: &str) -> PathBuf {
        self.private_path(&format!("{task}.json"))
    }

    fn private_path(&self, name: &str) -> PathBuf {
        self.config.out.join(PRIVATE_FOLDER).join(name)
    }
}

/// Whether a path is made of plain names, and so cannot lead out of the folder it is joined to.
fn stays_inside(file: &str) -> bool {
    Path::new(file)
        .components()
        .all(|component| matches!(component, Component::Normal(_)))
}
