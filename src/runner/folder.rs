//! The derived folder: its lock, its records, and the publishing of a task's files.
//!
//! A task writes into a staging folder. Its files are then renamed into place and its record is written last, so after
//! a kill at any moment a record either matches the files or shows that they are stale.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::record::{Origin, Record, Usable};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::history;
use crate::tables::{
    Checkpoint, Stamp, Store, digest_file, move_file, with_seed, write_atomically,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    /// No lock, and nothing is written.
    Look,
    /// Refused while another run holds the folder.
    Write,
    /// For jobs of one array, which wait for each other: alone to write, or together to read.
    WaitAlone,
    WaitTogether,
}

pub struct Folder<'a> {
    config: &'a Config,
    /// The operating system lets go of this when the process ends, however it ends.
    lock: Option<File>,
}

impl<'a> Folder<'a> {
    pub fn open(config: &'a Config, access: Access) -> Result<Self> {
        let folder = Self { config, lock: None };
        if access == Access::Look {
            return Ok(folder);
        }
        folder.refuse_input_folders()?;
        let (lock, path) = folder.lock_file("lock")?;
        match access {
            Access::WaitAlone => lock.lock().map_err(Error::io(&path))?,
            Access::WaitTogether => lock.lock_shared().map_err(Error::io(&path))?,
            _ => lock.try_lock().map_err(|error| match error {
                TryLockError::WouldBlock => Error::Other(format!(
                    "{} is in use by another run; wait for it, or choose another --out",
                    config.out.display()
                )),
                TryLockError::Error(error) => Error::io(&path)(error),
            })?,
        }
        if access != Access::WaitTogether {
            // What a dead run left half-written.
            let _ = fs::remove_dir_all(folder.private("staging"));
        }
        Ok(Self {
            lock: Some(lock),
            ..folder
        })
    }

    fn lock_file(&self, name: &str) -> Result<(File, PathBuf)> {
        let private = self.private("");
        let path = self.private(name);
        fs::create_dir_all(&private).map_err(Error::io(&private))?;
        let file = File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(&path);
        Ok((file.map_err(Error::io(&path))?, path))
    }

    /// Waits until no other job is at this step. The turn lasts as long as the file is open.
    pub fn take_turn(&self, step: &str) -> Result<File> {
        let (file, path) = self.lock_file(&format!("{step}.turn"))?;
        file.lock().map_err(Error::io(&path)).map(|()| file)
    }

    pub fn is_only_looked_at(&self) -> bool {
        self.lock.is_none()
    }

    fn refuse_input_folders(&self) -> Result<()> {
        let Ok(out) = self.config.out.canonicalize() else {
            return Ok(());
        };
        let is_out = |path: &str| {
            self.config
                .input_path(path)
                .canonicalize()
                .is_ok_and(|folder| folder == out)
        };
        match self
            .config
            .settings
            .cohorts
            .iter()
            .find(|(_, cohort)| is_out(&cohort.path))
        {
            Some((name, _)) => Err(Error::setting(
                "out",
                format!("is the folder of cohort {name}; inputs are never written to"),
            )),
            None => Ok(()),
        }
    }

    fn private(&self, name: &str) -> PathBuf {
        self.config.out.join(".pipeline").join(name)
    }

    pub fn checkpoint(&self, task: &str) -> Checkpoint {
        Checkpoint(self.private(&format!("{task}.checkpoint")))
    }

    /// A record that cannot be read is no record.
    pub fn record(&self, task: &str) -> Option<Record> {
        let record: Record =
            serde_json::from_slice(&fs::read(self.private(&format!("{task}.json"))).ok()?).ok()?;
        let stays_inside = |file: &String| {
            Path::new(file)
                .components()
                .all(|part| matches!(part, std::path::Component::Normal(_)))
        };
        record.outputs.keys().all(stays_inside).then_some(record)
    }

    /// Runs `work` on a store of its own and publishes what it wrote. If it fails, nothing in the folder changes.
    pub fn perform<T>(
        &self,
        origin: Origin,
        usable: &Usable,
        work: impl FnOnce(&Store) -> Result<T>,
    ) -> Result<(T, Record)> {
        let out = &self.config.out;
        let settings = &self.config.settings;
        let parent = self.private("staging");
        let staging = fs::create_dir_all(&parent)
            .and_then(|()| tempfile::tempdir_in(&parent))
            .map_err(Error::io(&parent))?;
        let stamp = Stamp {
            seed: settings.seed,
            synthetic: settings.synthetic,
            origin: origin.digest(),
        };
        let store = Store::new(out, staging.path(), stamp, usable.keys().cloned().collect());
        let result = work(&store)?;
        let (reads, written): (_, BTreeSet<String>) = store.into_accounts();
        let mut outputs = Usable::new();
        for file in written {
            let staged = staging.path().join(&file);
            let published = out.join(&file);
            outputs.insert(file, digest_file(&staged).map_err(Error::io(&staged))?);
            fs::create_dir_all(published.parent().unwrap_or(out))
                .and_then(|()| move_file(&staged, &published))
                .map_err(Error::io(&published))?;
        }
        Ok((
            result,
            Record {
                origin,
                seed: Some(settings.seed),
                reads,
                outputs,
            },
        ))
    }

    /// Gives a fresh task's tables the footers that it would write now, without running it.
    pub fn restamp(&self, task: &str, record: Record) -> Result<Record> {
        let seed = self.config.settings.seed;
        let Some(earlier) = record.seed.filter(|&earlier| earlier != seed) else {
            return Ok(record);
        };
        let rewrite = |store: &Store| {
            record.outputs.keys().try_for_each(|file| {
                store.write_bytes(file, &with_seed(store.read_bytes(file)?, earlier, seed))
            })
        };
        let ((), copy) = self.perform(record.origin.clone(), &record.outputs, rewrite)?;
        let record = Record {
            reads: record.reads,
            ..copy
        };
        self.commit(task, &record).map(|()| record)
    }

    /// Makes a record the task's current one, and removes what the one before wrote and this one did not.
    pub fn commit(&self, task: &str, record: &Record) -> Result<()> {
        for (file, written) in self
            .record(task)
            .into_iter()
            .flat_map(|earlier| earlier.outputs)
        {
            let path = self.config.out.join(&file);
            let obsolete =
                !record.outputs.contains_key(&file) && !file.starts_with(history::FOLDER);
            // A file that someone has changed is theirs now.
            if obsolete && digest_file(&path).is_ok_and(|found| found == written) {
                fs::remove_file(&path).map_err(Error::io(&path))?;
            }
        }
        write_atomically(
            &self.private(&format!("{task}.json")),
            &serde_json::to_vec_pretty(record).map_err(Error::other)?,
        )?;
        self.checkpoint(task).discard();
        Ok(())
    }
}
