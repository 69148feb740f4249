//! A stage's access to the derived folder.
//!
//! A stage reads and writes only through its [`Store`]. The store notes a hash of each file that is
//! read, which is how the runner learns what the stage depends on. What the stage writes goes to a
//! staging folder, and the runner publishes it once the stage has finished.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::digest::{digest_bytes, hash};
use super::held::patiently;
use super::parquet_file::{ROW_GROUP, TableWriter, read_batches};
use super::{NoticeRow, Row, Table};
use crate::error::{Error, Result};
use crate::text::shown_path;

/// What is noted in place of a hash for an optional file that was not there.
pub const ABSENT: &str = "absent";

/// Where a stage's files come from, apart from the derived files that it reads. It goes into the
/// metadata of each table.
#[derive(Debug, Clone, Default)]
pub struct Stamp {
    pub seed: u64,
    pub synthetic: bool,
    /// A hash of the stage's settings and input files.
    pub origin: String,
}

/// What a stage has done so far. Files are named by their paths within the derived folder.
#[derive(Default)]
struct Activity {
    /// The content hash of each file that it read.
    reads: BTreeMap<String, String>,
    writes: BTreeSet<String>,
    notices: Vec<NoticeRow>,
}

/// Reads and writes the derived files for one stage, from any number of threads.
pub struct Store {
    folder: PathBuf,
    staging: PathBuf,
    stamp: Stamp,
    /// The files known to be whole and current; any other counts as absent. `None` trusts them all.
    usable: Option<BTreeSet<String>>,
    activity: Mutex<Activity>,
}

impl Store {
    /// A store that reads the `usable` files of `folder`, and writes into `staging`.
    pub fn new(folder: &Path, staging: &Path, stamp: Stamp, usable: BTreeSet<String>) -> Self {
        Self {
            folder: folder.to_owned(),
            staging: staging.to_owned(),
            stamp,
            usable: Some(usable),
            activity: Mutex::default(),
        }
    }

    /// A store for reading whatever is in `folder`, outside any stage.
    pub fn open(folder: &Path) -> Self {
        Self {
            usable: None,
            ..Self::new(folder, folder, Stamp::default(), BTreeSet::new())
        }
    }

    /// A store for reading back what this stage has written.
    pub fn staged(&self) -> Self {
        Self::open(&self.staging)
    }

    /// A hash of the stage's settings and of all that it has read so far.
    pub fn fingerprint(&self) -> String {
        let sources = format!("{} {:?}", self.stamp.origin, self.activity().reads);
        hash(sources.as_bytes())
    }

    /// Ends the stage's work. Gives the hash of each file read, and the name of each file written.
    pub fn into_reads_and_writes(self) -> (BTreeMap<String, String>, BTreeSet<String>) {
        let activity = std::mem::take(&mut *self.activity());
        (activity.reads, activity.writes)
    }

    fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reading.
impl Store {
    pub fn read<R: Row>(&self, table: &Table<R>) -> Result<Vec<R>> {
        let file = table.file();
        self.decode(&file, self.read_bytes(&file)?)
    }

    /// Reads a table, or gives no rows if it is not there, as when its stage was skipped.
    pub fn read_if_any<R: Row>(&self, table: &Table<R>) -> Result<Vec<R>> {
        let rows = self.read_rows_if_any(&table.file())?;
        Ok(rows.unwrap_or_default())
    }

    /// Hands a large table to `take` piece by piece.
    pub fn for_each_batch<R: Row>(
        &self,
        table: &Table<R>,
        take: impl FnMut(Vec<R>) -> Result<()>,
    ) -> Result<()> {
        let file = table.file();
        self.decode_batches(&file, self.read_bytes(&file)?, take)
    }

    /// Hands a large table to `take` piece by piece, or does nothing if it is not there.
    pub fn for_each_batch_if_any<R: Row>(
        &self,
        table: &Table<R>,
        take: impl FnMut(Vec<R>) -> Result<()>,
    ) -> Result<()> {
        let file = table.file();
        match self.read_bytes_if_any(&file)? {
            Some(bytes) => self.decode_batches(&file, bytes, take),
            None => Ok(()),
        }
    }

    pub fn read_bytes(&self, file: &str) -> Result<Vec<u8>> {
        self.read_bytes_if_any(file)?
            .ok_or_else(|| self.damaged(file, "is missing"))
    }

    /// Reads a file if it is there and usable. Its absence is noted too, so that the stage becomes
    /// stale when the file appears.
    pub fn read_bytes_if_any(&self, file: &str) -> Result<Option<Vec<u8>>> {
        let path = self.folder.join(file);
        let is_usable = self.usable.as_ref().is_none_or(|all| all.contains(file));
        let bytes = if is_usable {
            read_if_present(&path).map_err(Error::io(&path))?
        } else {
            None
        };

        let digest = match &bytes {
            Some(bytes) => digest_bytes(bytes).map_err(Error::io(&path))?.content,
            None => ABSENT.to_owned(),
        };
        self.activity().reads.insert(file.to_owned(), digest);

        Ok(bytes)
    }

    /// The error for a derived file that cannot be used. `cause` follows the file's name.
    pub fn damaged(&self, file: &str, cause: &str) -> Error {
        let path = self.folder.join(file);
        Error::Other(format!(
            "{} {cause}; `pipeline run` writes it again",
            shown_path(&path)
        ))
    }

    fn read_rows_if_any<R: Row>(&self, file: &str) -> Result<Option<Vec<R>>> {
        let Some(bytes) = self.read_bytes_if_any(file)? else {
            return Ok(None);
        };
        Ok(Some(self.decode(file, bytes)?))
    }

    fn decode<R: Row>(&self, file: &str, bytes: Vec<u8>) -> Result<Vec<R>> {
        let mut rows = Vec::new();
        self.decode_batches(file, bytes, |batch| {
            rows.extend(batch);
            Ok(())
        })?;
        Ok(rows)
    }

    fn decode_batches<R: Row>(
        &self,
        file: &str,
        bytes: Vec<u8>,
        mut take: impl FnMut(Vec<R>) -> Result<()>,
    ) -> Result<()> {
        let damaged = |cause: String| self.damaged(file, &cause);

        for rows in read_batches(bytes).map_err(damaged)? {
            take(rows.map_err(damaged)?)?;
        }
        Ok(())
    }
}

/// Writing.
impl Store {
    pub fn write<R: Row>(&self, table: &Table<R>, rows: &[R]) -> Result<()> {
        self.write_rows(&table.file(), rows)
    }

    /// Begins a table that is written piece by piece.
    pub fn stream<R: Row>(&self, file: &str) -> Result<TableWriter<R>> {
        let output = self.create(file)?;
        let path = self.folder.join(file);
        TableWriter::new(output, path, &self.stamp, self.fingerprint())
    }

    pub fn write_bytes(&self, file: &str, bytes: &[u8]) -> Result<()> {
        let mut output = self.create(file)?;
        let path = self.folder.join(file);
        output.write_all(bytes).map_err(Error::io(&path))
    }

    fn write_rows<R: Row>(&self, file: &str, rows: &[R]) -> Result<()> {
        let mut writer = self.stream(file)?;
        for row_group in rows.chunks(ROW_GROUP) {
            writer.append(row_group)?;
        }
        writer.finish()
    }

    /// Creates a file in the staging folder. An error names its place in the derived folder, which
    /// is the one that the user knows.
    fn create(&self, file: &str) -> Result<File> {
        let staged = self.staging.join(file);
        let parent = staged.parent().unwrap_or(&self.staging);
        fs::create_dir_all(parent).map_err(Error::io(parent))?;

        self.activity().writes.insert(file.to_owned());
        let published = self.folder.join(file);
        File::create(&staged).map_err(Error::io(&published))
    }
}

/// Notices: what a stage tells the user, on the terminal and in the report.
impl Store {
    /// Notes something that the user should look into.
    pub fn warn(&self, message: impl Display) {
        self.add_notice("warning", message.to_string());
    }

    /// Notes work that this study cannot support, and why.
    pub fn leave_out(&self, what: &str, why: &str) {
        self.add_notice("left out", format!("{what}: {why}"));
    }

    /// The notices given so far, each once, and in an order that no thread can change.
    pub fn notices(&self) -> Vec<NoticeRow> {
        let mut notices = self.activity().notices.clone();
        notices.sort_by(|a, b| a.message.cmp(&b.message));
        notices.dedup();
        notices
    }

    /// Writes the stage's notices to a table for the report, and returns them for the terminal.
    pub fn save_notices(&self, stage: &str) -> Result<Vec<NoticeRow>> {
        let notices = std::mem::take(&mut self.activity().notices);
        self.write_rows(&notices_file(stage), &notices)?;
        Ok(notices)
    }

    /// The notices that another stage saved, or `None` if that stage has no current result.
    pub fn notices_of(&self, stage: &str) -> Result<Option<Vec<NoticeRow>>> {
        self.read_rows_if_any(&notices_file(stage))
    }

    fn add_notice(&self, kind: &str, message: String) {
        let kind = kind.to_owned();
        self.activity().notices.push(NoticeRow { kind, message });
    }
}

fn notices_file(stage: &str) -> String {
    format!("parts/{stage}_notices.parquet")
}

fn read_if_present(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match patiently(path, || fs::read(path)) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}
