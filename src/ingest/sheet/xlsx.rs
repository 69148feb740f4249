//! Workbooks, streamed cell by cell so that a stray far cell costs nothing.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::{Cell, Sheet, too_large_unpacked};
use crate::limits;

/// Deflate cannot shrink anything by more than this.
const GREATEST_RATIO: u64 = 1032;

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken workbook: {error}")
}

pub fn read(bytes: &[u8], fits: &dyn Fn(&Sheet) -> bool) -> Result<Sheet, String> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let mut sheets: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let mut first = None;
    for entry in sheets {
        let mut cells = workbook.worksheet_cells_reader(&entry.name).map_err(broken)?;
        let mut sheet = Sheet::default();
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            let (line, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
            match cell.get_value() {
                DataRef::Empty => {}
                DataRef::Int(whole) => sheet.push(line, column, Cell::Number(*whole as f64))?,
                DataRef::Float(number) => sheet.push(line, column, Cell::Number(*number))?,
                DataRef::Bool(flag) => sheet.push(line, column, Cell::Number(f64::from(*flag)))?,
                DataRef::SharedString(text) => sheet.push_text(line, column, text)?,
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    sheet.push_text(line, column, text)?
                }
                // A date's serial number counts days, and must not pass for seconds or an id.
                DataRef::DateTime(_) => sheet.push_text(line, column, "a date or time of day")?,
                DataRef::Error(error) => sheet.push_text(line, column, &error.to_string())?,
            }
        }
        if fits(&sheet) {
            return Ok(sheet);
        }
        first.get_or_insert(sheet);
    }
    first.ok_or_else(|| broken("it has no sheet"))
}

fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
    if archive.decompressed_size().is_some_and(|size| size > u128::from(limits::FILE_BYTES)) {
        return Err(too_large_unpacked());
    }
    // The sizes an archive declares can be false, so one big enough to pass the limit is unpacked and counted.
    if bytes.len() as u64 * GREATEST_RATIO > limits::FILE_BYTES {
        let mut room = limits::FILE_BYTES;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).map_err(broken)?.take(room + 1);
            let size = std::io::copy(&mut entry, &mut std::io::sink()).map_err(broken)?;
            room = room.checked_sub(size).ok_or_else(too_large_unpacked)?;
        }
    }
    Ok(())
}
