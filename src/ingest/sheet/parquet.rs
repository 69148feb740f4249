//! Parquet files. Their column names become the first line.

use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::ParquetMetaData;

use super::arrow::cell;
use super::{Cell, Sheet, too_large_unpacked};
use crate::limits;

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken Parquet file: {error}")
}

pub fn read(bytes: &[u8]) -> Result<Sheet, String> {
    let bytes = bytes::Bytes::copy_from_slice(bytes);
    let open = |options| ParquetRecordBatchReaderBuilder::try_new_with_options(bytes.clone(), options);
    // A writer's note on the columns' types tells durations from counts, but the file can be read without it.
    let options = ArrowReaderOptions::new();
    let reader = open(options.clone()).or_else(|_| open(options.with_skip_arrow_metadata(true))).map_err(broken)?;
    check_size(reader.metadata())?;
    let names: Vec<String> = reader.schema().fields().iter().map(|field| field.name().clone()).collect();
    let mut sheet = Sheet { index_columns: Some(index_columns(reader.metadata(), &names)), ..Sheet::default() };
    for (column, name) in names.iter().enumerate() {
        sheet.push_text(1, column, name)?;
    }
    let mut line = 1;
    for batch in reader.with_limit(limits::ROWS + 1).build().map_err(broken)? {
        let batch = batch.map_err(broken)?;
        for row in 0..batch.num_rows() {
            line += 1;
            for (column, array) in batch.columns().iter().enumerate() {
                match cell(array, row) {
                    Some(Cell::Text(text)) => sheet.push_text(line, column, &text)?,
                    Some(other) => sheet.push(line, column, other)?,
                    None => {}
                }
            }
        }
    }
    Ok(sheet)
}

fn check_size(metadata: &ParquetMetaData) -> Result<(), String> {
    if metadata.file_metadata().num_rows() > limits::ROWS as i64 {
        return Err(format!("has more rows than the limit of {}", limits::ROWS));
    }
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let unpacked = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()).unsigned_abs());
    if unpacked.fold(0, u64::saturating_add) > limits::FILE_BYTES { Err(too_large_unpacked()) } else { Ok(()) }
}

/// The columns in which pandas keeps a table's row labels.
fn index_columns(metadata: &ParquetMetaData, names: &[String]) -> Vec<usize> {
    let mut notes = metadata.file_metadata().key_value_metadata().into_iter().flatten();
    let note = notes.find(|note| note.key == "pandas").and_then(|note| note.value.as_deref());
    let note: serde_json::Value = note.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    let is_listed = |name: &str| note["index_columns"].as_array().is_some_and(|listed| listed.contains(&name.into()));
    (0..names.len())
        .filter(|&column| names[column].starts_with("__index_level_") || is_listed(&names[column]))
        .collect()
}
