//! Parquet files. Their column names become the first line.

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::file::metadata::ParquetMetaData;

use super::arrow::cell;
use super::{Cell, Line, Sheet, too_large_unpacked};
use crate::limits;

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken Parquet file: {error}")
}

fn open(bytes: Vec<u8>) -> Result<ParquetRecordBatchReaderBuilder<Bytes>, String> {
    let bytes = Bytes::from(bytes);
    let open =
        |options| ParquetRecordBatchReaderBuilder::try_new_with_options(bytes.clone(), options);
    // A writer's note on the columns' types tells durations from counts, but the file can be read without it.
    let options = ArrowReaderOptions::new();
    let reader = open(options.clone())
        .or_else(|_| open(options.with_skip_arrow_metadata(true)))
        .map_err(broken)?;
    let mut chunks = reader
        .metadata()
        .row_groups()
        .iter()
        .flat_map(|group| group.columns());
    if chunks.any(|chunk| {
        chunk
            .uncompressed_size()
            .max(chunk.num_values())
            .unsigned_abs()
            > limits::FILE_BYTES
    }) {
        return Err(too_large_unpacked());
    }
    Ok(reader)
}

pub fn read(bytes: Vec<u8>, most_lines: usize) -> Result<Sheet, String> {
    let reader = open(bytes)?;
    let names: Vec<String> = reader
        .schema()
        .fields()
        .iter()
        .map(|field| field.name().clone())
        .collect();
    let mut sheet = Sheet {
        index_columns: Some(index_columns(reader.metadata(), &names)),
        ..Sheet::default()
    };
    for (column, name) in names.iter().enumerate() {
        sheet.push_text(1, column, name)?;
    }
    let mut lines = Lines::of(
        reader.with_limit(most_lines.min(limits::ROWS)),
        (0..names.len()).collect(),
    )?;
    while let Some(line) = lines.advance()? {
        for (column, cell) in line.cells {
            match cell {
                Cell::Text(text) => sheet.push_text(line.number, column, &text)?,
                other => sheet.push(line.number, column, other)?,
            }
        }
    }
    Ok(sheet)
}

/// Some columns of a file, row by row. No other column is unpacked.
pub struct Lines {
    batches: ParquetRecordBatchReader,
    columns: Vec<usize>,
    batch: Option<RecordBatch>,
    row: usize,
    line: usize,
}

impl Lines {
    pub fn new(bytes: Vec<u8>, columns: &[usize]) -> Result<Self, String> {
        Self::of(
            open(bytes)?,
            crate::study::distinct(columns.iter().copied()),
        )
    }

    fn of(
        reader: ParquetRecordBatchReaderBuilder<Bytes>,
        columns: Vec<usize>,
    ) -> Result<Self, String> {
        let mask = ProjectionMask::roots(reader.parquet_schema(), columns.iter().copied());
        Ok(Self {
            batches: reader.with_projection(mask).build().map_err(broken)?,
            columns,
            batch: None,
            row: 0,
            line: 1,
        })
    }

    pub fn advance(&mut self) -> Result<Option<Line>, String> {
        if self
            .batch
            .as_ref()
            .is_none_or(|batch| self.row == batch.num_rows())
        {
            self.batch = self.batches.next().transpose().map_err(broken)?;
            self.row = 0;
        }
        let Some(batch) = &self.batch else {
            return Ok(None);
        };
        let arrays = self.columns.iter().zip(batch.columns());
        let cells = arrays
            .filter_map(|(&column, array)| Some((column, cell(array, self.row)?)))
            .collect();
        self.row += 1;
        self.line += 1;
        Ok(Some(Line {
            number: self.line,
            cells,
        }))
    }
}

/// The columns in which pandas keeps a table's row labels.
fn index_columns(metadata: &ParquetMetaData, names: &[String]) -> Vec<usize> {
    let mut notes = metadata
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    let note = notes
        .find(|note| note.key == "pandas")
        .and_then(|note| note.value.as_deref());
    let note: serde_json::Value = note
        .and_then(|json| serde_json::from_str(json).ok())
        .unwrap_or_default();
    let is_listed = |name: &str| {
        note["index_columns"]
            .as_array()
            .is_some_and(|listed| listed.contains(&name.into()))
    };
    (0..names.len())
        .filter(|&column| names[column].starts_with("__index_level_") || is_listed(&names[column]))
        .collect()
}
