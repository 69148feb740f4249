//! A stage's view of the derived folder. It notes what the stage reads, and holds back what it writes until the
//! runner publishes it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use super::digest::{digest_bytes, hash};
use super::{NoticeRow, Row, Table};
use crate::error::{Error, Result};

/// The layout of the derived files. Raise it, with a migration, when a stored column changes its meaning.
const FORMAT_VERSION: u32 = 1;
/// The digest noted for an optional file that was not there.
pub const ABSENT: &str = "absent";
/// Bounds the memory of a streamed table.
const ROW_GROUP: usize = 1 << 17;

/// Where a stage's files come from, apart from the derived files that it reads.
#[derive(Debug, Clone, Default)]
pub struct Stamp {
    pub seed: u64,
    pub synthetic: bool,
    /// A hash of the stage's settings and input files.
    pub origin: String,
}

#[derive(Default)]
struct Ledger {
    reads: BTreeMap<String, String>,
    writes: BTreeSet<String>,
    notices: Vec<NoticeRow>,
}

pub struct Store {
    folder: PathBuf,
    staging: PathBuf,
    stamp: Stamp,
    /// The files known to be whole and current; any other counts as absent. `None` trusts them all.
    usable: Option<BTreeSet<String>>,
    ledger: Mutex<Ledger>,
}

impl Store {
    pub fn new(folder: &Path, staging: &Path, stamp: Stamp, usable: BTreeSet<String>) -> Self {
        Self {
            folder: folder.to_owned(),
            staging: staging.to_owned(),
            stamp,
            usable: Some(usable),
            ledger: Mutex::default(),
        }
    }

    /// For reading only.
    pub fn open(folder: &Path) -> Self {
        Self {
            usable: None,
            ..Self::new(folder, folder, Stamp::default(), BTreeSet::new())
        }
    }

    /// For reading back what this stage has written.
    pub fn staged(&self) -> Self {
        Self::open(&self.staging)
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn read_bytes_if_any(&self, file: &str) -> Result<Option<Vec<u8>>> {
        let path = self.folder.join(file);
        let bytes = match fs::read(&path) {
            _ if self
                .usable
                .as_ref()
                .is_some_and(|usable| !usable.contains(file)) =>
            {
                None
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other.map_err(Error::io(&path))?),
        };
        let digest = bytes
            .as_deref()
            .map(digest_bytes)
            .transpose()
            .map_err(Error::io(&path))?;
        self.ledger().reads.insert(
            file.to_owned(),
            digest.map_or(ABSENT.into(), |digest| digest.content),
        );
        Ok(bytes)
    }

    pub fn read_bytes(&self, file: &str) -> Result<Vec<u8>> {
        self.read_bytes_if_any(file)?
            .ok_or_else(|| self.damaged(file, "is missing"))
    }

    pub fn read<R: Row>(&self, table: &Table<R>) -> Result<Vec<R>> {
        self.decode(&table.file(), self.read_bytes(&table.file())?)
    }

    /// No rows if the table is not there, as when its stage was skipped.
    pub fn read_if_any<R: Row>(&self, table: &Table<R>) -> Result<Vec<R>> {
        Ok(self.read_rows_if_any(&table.file())?.unwrap_or_default())
    }

    fn read_rows_if_any<R: Row>(&self, file: &str) -> Result<Option<Vec<R>>> {
        self.read_bytes_if_any(file)?
            .map(|bytes| self.decode(file, bytes))
            .transpose()
    }

    /// Hands over a large table piece by piece.
    pub fn for_each_batch<R: Row>(
        &self,
        table: &Table<R>,
        take: impl FnMut(Vec<R>) -> Result<()>,
    ) -> Result<()> {
        self.decode_batches(&table.file(), self.read_bytes(&table.file())?, take)
    }

    /// The same, doing nothing if the table is not there.
    pub fn for_each_batch_if_any<R: Row>(
        &self,
        table: &Table<R>,
        take: impl FnMut(Vec<R>) -> Result<()>,
    ) -> Result<()> {
        self.read_bytes_if_any(&table.file())?
            .map_or(Ok(()), |bytes| {
                self.decode_batches(&table.file(), bytes, take)
            })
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
        let broken =
            |error: &dyn std::fmt::Display| self.damaged(file, &format!("is damaged ({error})"));
        let reader = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes))
            .map_err(|e| broken(&e))?;
        let metadata = reader
            .metadata()
            .file_metadata()
            .key_value_metadata()
            .into_iter()
            .flatten();
        let mut versions = metadata
            .filter(|entry| entry.key == "format_version")
            .filter_map(|entry| entry.value.as_ref());
        if versions.any(|version| {
            version
                .parse()
                .is_ok_and(|version: u32| version > FORMAT_VERSION)
        }) {
            return Err(self.damaged(file, "was written by a later release"));
        }
        for batch in reader
            .with_batch_size(8192)
            .build()
            .map_err(|e| broken(&e))?
        {
            let batch = batch.map_err(|e| broken(&e))?;
            take(
                R::from_batch(&batch)
                    .map_err(|column| broken(&format_args!("column `{column}`")))?,
            )?;
        }
        Ok(())
    }

    pub fn damaged(&self, file: &str, cause: &str) -> Error {
        Error::Other(format!(
            "{} {cause}; `pipeline run` writes it again",
            self.folder.join(file).display()
        ))
    }

    /// A hash of the stage's settings and of all that it has read so far.
    pub fn fingerprint(&self) -> String {
        hash(format!("{} {:?}", self.stamp.origin, self.ledger().reads).as_bytes())
    }

    fn create(&self, file: &str) -> Result<(File, PathBuf)> {
        let path = self.staging.join(file);
        let parent = path.parent().unwrap_or(&self.staging);
        fs::create_dir_all(parent).map_err(Error::io(parent))?;
        self.ledger().writes.insert(file.to_owned());
        let shown = self.folder.join(file);
        Ok((File::create(&path).map_err(Error::io(&shown))?, shown))
    }

    pub fn write_bytes(&self, file: &str, bytes: &[u8]) -> Result<()> {
        let (mut output, path) = self.create(file)?;
        output.write_all(bytes).map_err(Error::io(&path))
    }

    pub fn write<R: Row>(&self, table: &Table<R>, rows: &[R]) -> Result<()> {
        self.write_rows(&table.file(), rows)
    }

    fn write_rows<R: Row>(&self, file: &str, rows: &[R]) -> Result<()> {
        let mut writer = self.stream(file)?;
        rows.chunks(ROW_GROUP)
            .try_for_each(|chunk| writer.append(chunk))?;
        writer.finish()
    }

    /// A table that is written piece by piece.
    pub fn stream<R: Row>(&self, file: &str) -> Result<TableWriter<R>> {
        let metadata = [
            ("format_version", FORMAT_VERSION.to_string()),
            ("program_version", crate::VERSION.to_owned()),
            ("seed", self.stamp.seed.to_string()),
            ("fingerprint", self.fingerprint()),
            ("synthetic", self.stamp.synthetic.to_string()),
        ];
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(ROW_GROUP))
            .set_key_value_metadata(Some(
                metadata
                    .map(|(key, value)| KeyValue::new(key.into(), value))
                    .into(),
            ))
            .build();
        let options = ArrowWriterOptions::new()
            .with_properties(properties)
            .with_skip_arrow_metadata(true);
        let (output, path) = self.create(file)?;
        let writer = ArrowWriter::try_new_with_options(output, R::to_batch(&[]).schema(), options);
        Ok(TableWriter {
            writer: writer.map_err(|error| unwritable(&path, error))?,
            path,
            rows: PhantomData,
        })
    }

    /// Something the user should look into.
    pub fn warn(&self, message: impl std::fmt::Display) {
        self.notice("warning", message.to_string());
    }

    /// Work that this study cannot support, and why.
    pub fn leave_out(&self, what: &str, why: &str) {
        self.notice("left out", format!("{what}: {why}"));
    }

    fn notice(&self, kind: &str, message: String) {
        self.ledger().notices.push(NoticeRow {
            kind: kind.into(),
            message,
        });
    }

    /// `None` if the stage has no current result.
    pub fn notices_of(&self, stage: &str) -> Result<Option<Vec<NoticeRow>>> {
        self.read_rows_if_any(&notices_file(stage))
    }

    /// Those given so far, each once and in an order that no thread can change.
    pub fn notices(&self) -> Vec<NoticeRow> {
        let mut notices = self.ledger().notices.clone();
        notices.sort_by(|a, b| a.message.cmp(&b.message));
        notices.dedup();
        notices
    }

    /// Keeps the stage's notices for the report, and returns them for the terminal.
    pub fn save_notices(&self, stage: &str) -> Result<Vec<NoticeRow>> {
        let notices = std::mem::take(&mut self.ledger().notices);
        self.write_rows(&notices_file(stage), &notices)?;
        Ok(notices)
    }

    /// The digest of each file read, and the name of each file written.
    pub fn into_accounts(self) -> (BTreeMap<String, String>, BTreeSet<String>) {
        let ledger = std::mem::take(&mut *self.ledger());
        (ledger.reads, ledger.writes)
    }
}

/// A table's bytes with another seed in its footer. Decoding and writing it again could cut its pages differently.
pub fn with_seed(mut bytes: Vec<u8>, earlier: u64, seed: u64) -> Vec<u8> {
    // In Thrift's compact form, each text of an entry is the byte 0x18, its length, and itself.
    let entry = |seed: u64| {
        [
            b"\x18\x04seed\x18",
            &[seed.to_string().len() as u8][..],
            seed.to_string().as_bytes(),
        ]
        .concat()
    };
    let old = entry(earlier);
    let new = entry(seed);
    if let (Some(&[a, b, c, d, b'P', b'A', b'R', b'1']), Some(at)) =
        (bytes.last_chunk(), memchr::memmem::rfind(&bytes, &old))
    {
        let footer_length = u32::from_le_bytes([a, b, c, d]) + new.len() as u32 - old.len() as u32;
        bytes.truncate(bytes.len() - 8);
        bytes.splice(at..at + old.len(), new);
        bytes.extend(footer_length.to_le_bytes().into_iter().chain(*b"PAR1"));
    }
    bytes
}

fn notices_file(stage: &str) -> String {
    format!("parts/{stage}_notices.parquet")
}

fn unwritable(path: &Path, error: parquet::errors::ParquetError) -> Error {
    Error::Io {
        path: path.to_owned(),
        source: io::Error::other(error),
    }
}

pub struct TableWriter<R> {
    writer: ArrowWriter<File>,
    path: PathBuf,
    rows: PhantomData<fn(R)>,
}

impl<R: Row> TableWriter<R> {
    pub fn append(&mut self, rows: &[R]) -> Result<()> {
        self.append_batch(&R::to_batch(rows))
    }

    /// For rows that were turned into columns on another thread.
    pub fn append_batch(&mut self, batch: &arrow_array::RecordBatch) -> Result<()> {
        self.writer
            .write(batch)
            .map_err(|error| unwritable(&self.path, error))
    }

    pub fn finish(self) -> Result<()> {
        self.writer
            .close()
            .map(drop)
            .map_err(|error| unwritable(&self.path, error))
    }
}

/// Replaces a file so that a reader sees the old one or the new, never a part. For use under the folder's lock.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, |partial| fs::write(partial, bytes)).map_err(Error::io(path))
}

/// The same for a finished file, also where a link leads its place to another disk.
pub fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            replace(to, |partial| fs::copy(from, partial).map(drop))
        }
        moved => moved,
    }
}

fn replace(path: &Path, write: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".pipeline-partial");
    fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
    write(partial.as_ref())
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}
