//! Copies a stored table without some of its rows.
//!
//! It goes by the columns that the file has, and not by the catalog, so the tables of any release
//! keep their columns and their metadata.

use std::fs::File;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use super::parquet_file::ROW_GROUP;

/// One row of a table whose columns are not known beforehand.
pub struct AnyRow<'a> {
    batch: &'a RecordBatch,
    index: usize,
}

impl AnyRow<'_> {
    /// The text in a column, or `None` if the table has no such column of text.
    pub fn text(&self, column: &str) -> Option<&str> {
        let cells = self.batch.column_by_name(column)?.as_string_opt::<i32>()?;
        Some(cells.value(self.index))
    }
}

/// A Parquet file whose footer could be read.
pub struct StoredTable<'a> {
    path: &'a Path,
    columns: Vec<String>,
    metadata: Vec<KeyValue>,
}

impl<'a> StoredTable<'a> {
    pub fn open(path: &'a Path) -> Result<Self, ParquetError> {
        let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?;
        let fields = reader.schema().fields();
        let metadata = reader.metadata().file_metadata().key_value_metadata();

        Ok(Self {
            path,
            columns: fields.iter().map(|field| field.name().clone()).collect(),
            metadata: metadata.cloned().unwrap_or_default(),
        })
    }

    /// Whether it has the metadata that this program gives each of its tables.
    pub fn is_derived(&self) -> bool {
        let has_key = |key: &str| self.metadata.iter().any(|entry| entry.key == key);
        has_key("program_version") && has_key("fingerprint")
    }

    pub fn has_column(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column == name)
    }

    /// Whether some row passes the test.
    pub fn has_row(&self, test: impl Fn(&AnyRow) -> bool) -> Result<bool, ParquetError> {
        for batch in self.reader()?.build()? {
            let batch = &batch?;
            if (0..batch.num_rows()).any(|index| test(&AnyRow { batch, index })) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Writes the table to `target`, but for the unwanted rows.
    pub fn copy_without(
        &self,
        is_unwanted: impl Fn(&AnyRow) -> bool,
        target: &Path,
    ) -> Result<(), ParquetError> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(ROW_GROUP))
            .set_key_value_metadata(Some(self.metadata.clone()))
            .build();
        let options = ArrowWriterOptions::new()
            .with_properties(properties)
            .with_skip_arrow_metadata(true);

        let reader = self.reader()?;
        let schema = reader.schema().clone();
        let mut writer = ArrowWriter::try_new_with_options(File::create(target)?, schema, options)?;

        for batch in reader.build()? {
            let batch = &batch?;
            let rows = batch.num_rows();

            // The rows between two unwanted ones are written as one piece.
            let mut start = 0;
            for index in 0..rows {
                if is_unwanted(&AnyRow { batch, index }) {
                    writer.write(&batch.slice(start, index - start))?;
                    start = index + 1;
                }
            }
            writer.write(&batch.slice(start, rows - start))?;
        }

        writer.close()?;
        Ok(())
    }

    fn reader(&self) -> Result<ParquetRecordBatchReaderBuilder<File>, ParquetError> {
        ParquetRecordBatchReaderBuilder::try_new(File::open(self.path)?)
    }
}
