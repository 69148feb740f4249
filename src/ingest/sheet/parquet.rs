//! Parquet files. Their column names become the first line, and nested lists become the text that a log would hold.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::{Cell, Sheet, too_large_unpacked};
use crate::{limits, text};

pub fn read(bytes: &[u8]) -> Result<Sheet, String> {
    let broken = |error: parquet::errors::ParquetError| format!("is a broken Parquet file: {error}");
    let reader = SerializedFileReader::new(bytes::Bytes::copy_from_slice(bytes)).map_err(broken)?;
    let metadata = reader.metadata();
    if metadata.file_metadata().num_rows() > limits::ROWS as i64 {
        return Err(format!("has more rows than the limit of {}", limits::ROWS));
    }
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let unpacked = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()).unsigned_abs());
    if unpacked.fold(0, u64::saturating_add) > limits::FILE_BYTES {
        return Err(too_large_unpacked());
    }
    let mut sheet = Sheet::default();
    for (column, field) in metadata.file_metadata().schema().get_fields().iter().enumerate() {
        sheet.push_text(1, column, field.name())?;
    }
    for (row, line) in reader.get_row_iter(None).map_err(broken)?.take(limits::ROWS + 1).zip(2..) {
        for (column, (_, field)) in row.map_err(broken)?.get_column_iter().enumerate() {
            match field {
                Field::Null => {}
                Field::Double(number) => sheet.push(line, column, Cell::Number(*number))?,
                other => sheet.push_text(line, column, &written(other))?,
            }
        }
    }
    Ok(sheet)
}

fn written(field: &Field) -> String {
    match field {
        Field::Str(text) => text.clone(),
        Field::Bool(flag) => u8::from(*flag).to_string(),
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        Field::ListInternal(list) => format!("[{}]", text::joined(list.elements().iter().map(written), ", ")),
        Field::Group(fields) => {
            format!("({})", text::joined(fields.get_column_iter().map(|(_, field)| written(field)), ", "))
        }
        other => other.to_string(),
    }
}
