//! Reads and writes one table's Parquet file.

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, KeyValue};
use parquet::file::properties::WriterProperties;

use super::{Row, Stamp};
use crate::error::{Error, Result};

/// The layout of the derived files. Raise it, with a migration, when a stored column changes its
/// meaning.
const FORMAT_VERSION: u32 = 1;

/// The most rows in one of a file's row groups. It bounds the memory of a streamed table.
pub(super) const ROW_GROUP: usize = 1 << 17;

/// How many rows are decoded at a time.
const READ_BATCH: usize = 8192;

/// Decodes a table a batch of rows at a time. An error says what is wrong with the file, in words
/// that can follow its name.
pub(super) fn read_batches<R: Row>(
    bytes: Vec<u8>,
) -> Result<impl Iterator<Item = Result<Vec<R>, String>>, String> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).map_err(damaged)?;
    if is_from_later_release(reader.metadata().file_metadata()) {
        return Err("was written by a later release".to_owned());
    }

    let batches = reader
        .with_batch_size(READ_BATCH)
        .build()
        .map_err(damaged)?;
    Ok(batches.map(|batch| {
        let batch = batch.map_err(damaged)?;
        R::from_batch(&batch).map_err(|column| damaged(format!("column `{column}`")))
    }))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("is damaged ({cause})")
}

fn is_from_later_release(metadata: &FileMetaData) -> bool {
    let entries = metadata.key_value_metadata().into_iter().flatten();
    entries
        .filter(|entry| entry.key == "format_version")
        .filter_map(|entry| entry.value.as_ref()?.parse::<u32>().ok())
        .any(|version| version > FORMAT_VERSION)
}

/// A table that is written piece by piece. It is whole only after [`Self::finish`].
pub struct TableWriter<R> {
    writer: ArrowWriter<File>,
    /// Where the table will be once it is published. Errors name this path.
    path: PathBuf,
    rows: PhantomData<fn(R)>,
}

impl<R: Row> TableWriter<R> {
    /// Begins a table in `file`. Its metadata says where it came from.
    pub(super) fn new(
        file: File,
        path: PathBuf,
        stamp: &Stamp,
        fingerprint: String,
    ) -> Result<Self> {
        let entry = |key: &str, value: String| KeyValue::new(key.to_owned(), value);
        let metadata = vec![
            entry("format_version", FORMAT_VERSION.to_string()),
            entry("program_version", crate::VERSION.to_owned()),
            entry("seed", stamp.seed.to_string()),
            entry("fingerprint", fingerprint),
            entry("synthetic", stamp.synthetic.to_string()),
        ];

        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(ROW_GROUP))
            .set_key_value_metadata(Some(metadata))
            .build();
        let options = ArrowWriterOptions::new()
            .with_properties(properties)
            .with_skip_arrow_metadata(true);

        let schema = R::to_batch(&[]).schema();
        let writer = ArrowWriter::try_new_with_options(file, schema, options)
            .map_err(|error| unwritable(&path, error))?;

        Ok(Self {
            writer,
            path,
            rows: PhantomData,
        })
    }

    pub fn append(&mut self, rows: &[R]) -> Result<()> {
        self.append_batch(&R::to_batch(rows))
    }

    /// Appends rows that were already turned into columns, as on another thread.
    pub fn append_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        self.writer
            .write(batch)
            .map_err(|error| unwritable(&self.path, error))
    }

    /// Writes the rows that are still buffered, and the footer.
    pub fn finish(self) -> Result<()> {
        self.writer
            .close()
            .map_err(|error| unwritable(&self.path, error))?;
        Ok(())
    }
}

fn unwritable(path: &Path, error: ParquetError) -> Error {
    Error::Io {
        path: path.to_owned(),
        source: io::Error::other(error),
    }
}
