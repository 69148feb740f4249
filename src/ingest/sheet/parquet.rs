//! Loads Parquet files. The columns' names become line 1, as if they were a header in text.

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::file::metadata::ParquetMetaData;

use super::arrow::cell_at;
use super::{Line, Sheet, SheetCell, too_large_unpacked};
use crate::limits;
use crate::study::distinct;

const HEADER_LINE: usize = 1;

/// A file whose metadata has been read, but none of its rows.
type OpenedParquet = ParquetRecordBatchReaderBuilder<Bytes>;

/// Reads the names of the columns, and up to `max_lines` rows below them.
pub fn read(bytes: Vec<u8>, max_lines: usize) -> Result<Sheet, String> {
    let file = open(bytes)?;
    let fields = file.schema().fields();
    let names: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();

    let mut sheet = Sheet {
        index_columns: Some(index_columns(file.metadata(), &names)),
        ..Sheet::default()
    };
    for (column, name) in names.iter().enumerate() {
        sheet.push_text(HEADER_LINE, column, name)?;
    }

    let file = file.with_limit(max_lines.min(limits::ROWS));
    let all_columns = (0..names.len()).collect();
    let mut lines = ParquetLines::from_opened(file, all_columns)?;
    while let Some(line) = lines.next_line()? {
        for (column, cell) in line.cells {
            match cell {
                SheetCell::Text(text) => sheet.push_text(line.number, column, &text)?,
                other => sheet.push(line.number, column, other)?,
            }
        }
    }
    Ok(sheet)
}

/// Reads some columns of a file, row by row. No other column is unpacked.
pub struct ParquetLines {
    batches: ParquetRecordBatchReader,
    /// The indices in the file of the columns that are read, in rising order.
    columns: Vec<usize>,
    /// The rows that are unpacked at present.
    batch: Option<RecordBatch>,
    /// The index in `batch` of the next row.
    next_row: usize,
    /// The number of the line that was returned last.
    line_number: usize,
}

impl ParquetLines {
    /// Opens a file to read the columns with these indices, which may be in any order or repeated.
    pub fn new(bytes: Vec<u8>, columns: &[usize]) -> Result<Self, String> {
        let file = open(bytes)?;
        Self::from_opened(file, distinct(columns.iter().copied()))
    }

    fn from_opened(file: OpenedParquet, columns: Vec<usize>) -> Result<Self, String> {
        let mask = ProjectionMask::roots(file.parquet_schema(), columns.iter().copied());
        let batches = file.with_projection(mask).build().map_err(broken)?;
        Ok(Self {
            batches,
            columns,
            batch: None,
            next_row: 0,
            line_number: HEADER_LINE,
        })
    }

    /// The next row, or `None` at the end of the file.
    pub fn next_line(&mut self) -> Result<Option<Line>, String> {
        let needs_batch = self
            .batch
            .as_ref()
            .is_none_or(|batch| self.next_row == batch.num_rows());
        if needs_batch {
            self.batch = self.batches.next().transpose().map_err(broken)?;
            self.next_row = 0;
        }
        let Some(batch) = &self.batch else {
            return Ok(None);
        };

        let mut cells = Vec::new();
        for (&column, array) in self.columns.iter().zip(batch.columns()) {
            if let Some(cell) = cell_at(array, self.next_row) {
                cells.push((column, cell));
            }
        }

        self.next_row += 1;
        self.line_number += 1;
        Ok(Some(Line {
            number: self.line_number,
            cells,
        }))
    }
}

/// Reads a file's metadata, and refuses the file if it would unpack to too much.
fn open(bytes: Vec<u8>) -> Result<OpenedParquet, String> {
    let bytes = Bytes::from(bytes);
    let open_with = |options| OpenedParquet::try_new_with_options(bytes.clone(), options);

    // The writer's note on the columns' Arrow types tells durations from counts. If it cannot be
    // used, the file can still be read without it.
    let file = open_with(ArrowReaderOptions::new())
        .or_else(|_| open_with(ArrowReaderOptions::new().with_skip_arrow_metadata(true)))
        .map_err(broken)?;

    check_unpacked_size(file.metadata())?;
    Ok(file)
}

/// Fails if one column of one row group has more bytes, or more values, than the limit.
fn check_unpacked_size(metadata: &ParquetMetaData) -> Result<(), String> {
    for row_group in metadata.row_groups() {
        for chunk in row_group.columns() {
            let size = chunk.uncompressed_size().max(chunk.num_values());
            if size.unsigned_abs() > limits::FILE_BYTES {
                return Err(too_large_unpacked());
            }
        }
    }
    Ok(())
}

/// The columns in which pandas keeps a table's row labels.
fn index_columns(metadata: &ParquetMetaData, names: &[String]) -> Vec<usize> {
    let note = pandas_note(metadata).unwrap_or_default();
    let listed_names = note["index_columns"].as_array();

    let mut columns = Vec::new();
    for (column, name) in names.iter().enumerate() {
        let is_listed = listed_names.is_some_and(|listed| listed.contains(&name.as_str().into()));
        if is_listed || name.starts_with("__index_level_") {
            columns.push(column);
        }
    }
    columns
}

/// The description of the table that pandas leaves in a file's metadata.
fn pandas_note(metadata: &ParquetMetaData) -> Option<serde_json::Value> {
    let notes = metadata.file_metadata().key_value_metadata()?;
    let note = notes.iter().find(|note| note.key == "pandas")?;
    serde_json::from_str(note.value.as_deref()?).ok()
}

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken Parquet file: {error}")
}
