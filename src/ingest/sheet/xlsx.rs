//! Workbooks, streamed cell by cell so that a stray far cell costs nothing.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, SheetType, SheetVisible, Xlsx};

use super::{Cell, Fits, Line, Sheet, too_large_unpacked};
use crate::limits;

/// Deflate cannot shrink anything by more than this.
const GREATEST_RATIO: u64 = 1032;

type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken workbook: {error}")
}

const NOT_CALCULATED: &str = "a formula that was never calculated; open the workbook in a spreadsheet program and save it again";

pub fn read(bytes: &[u8], fits: Fits, is_log: bool) -> Result<Sheet, String> {
    let mut archive = Archive::new(Cursor::new(bytes)).map_err(broken)?;
    check_kind(&archive)?;
    check_unpacked_size(&mut archive, bytes.len())?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let mut sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let mut read = |name: &str| read_sheet(&mut workbook, &mut archive, name, is_log);
    let mut first = None;
    for (index, entry) in sheets.iter().enumerate() {
        let mut sheet = read(&entry.name)?;
        if fits(&sheet) {
            for other in sheets[index + 1..]
                .iter()
                .filter(|other| other.visible == SheetVisible::Visible)
            {
                if read(&other.name).is_ok_and(|other| fits(&other)) {
                    sheet.others_alike.push(other.name.clone());
                }
            }
            return Ok(sheet);
        }
        first.get_or_insert(sheet);
    }
    first.ok_or_else(|| broken("it has no sheet"))
}

fn read_sheet(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    archive: &mut Archive,
    name: &str,
    is_log: bool,
) -> Result<Sheet, String> {
    let (mut sheet, has_only_placeholders) = read_cells(workbook, name, true)?;
    // XlsxWriter stores 0 or a blank for every formula, and asks whoever opens the file to calculate.
    if has_only_placeholders && holds(archive, "xl/workbook.xml", b"fullCalcOnLoad=\"1\"") {
        (sheet, _) = read_cells(workbook, name, false)?;
    }
    // Looking for merges unpacks the sheet a second time. They leave blanks, which a log seldom has.
    let is_full = is_log
        && sheet.lines.iter().skip(1).all(|line| {
            line.cells.len() == sheet.lines[1].cells.len()
                && line.cells.len() >= sheet.lines[0].cells.len()
        });
    let merged = if is_full {
        Vec::new()
    } else {
        workbook.merge_cells_by_sheet_name(name).map_err(broken)?
    };
    if !merged.is_empty() {
        sheet = as_shown(sheet, &merged)?;
    }
    Ok(sheet)
}

/// The sheet, and whether it has formulas and all of them have the value 0 or none.
fn read_cells(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    trusts_formulas: bool,
) -> Result<(Sheet, bool), String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(broken)?;
    let mut sheet = Sheet::default();
    let mut has_formulas = false;
    let mut was_calculated = false;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(broken)? {
        let line = cell.pos.0 as usize + 1;
        let column = cell.pos.1 as usize;
        let is_formula = cell.formula.is_some();
        match &cell.value {
            value if is_formula && (*value == DataRef::Empty || !trusts_formulas) => {
                sheet.push(line, column, Cell::Unreadable(NOT_CALCULATED))?
            }
            DataRef::Empty => {}
            DataRef::Int(whole) => sheet.push(line, column, Cell::Number(*whole as f64))?,
            DataRef::Float(number) => sheet.push(line, column, Cell::Number(*number))?,
            DataRef::Bool(flag) => sheet.push(line, column, Cell::Number(f64::from(*flag)))?,
            DataRef::SharedString(text) => sheet.push_text(line, column, text)?,
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                sheet.push_text(line, column, text)?
            }

            DataRef::DateTime(days) => {
                sheet.push(line, column, Cell::Clock(days.as_f64() * 86_400.0))?
            }
            DataRef::Error(error) => sheet.push_text(line, column, &error.to_string())?,
        }
        if is_formula {
            has_formulas = true;
            was_calculated |= ![
                DataRef::Empty,
                DataRef::Float(0.0),
                DataRef::String(String::new()),
            ]
            .contains(&cell.value);
        }
    }
    Ok((sheet, has_formulas && !was_calculated))
}

/// A merged area shows the value of its first cell in all of them, and hides whatever the others hold.
fn as_shown(stored: Sheet, merged: &[Dimensions]) -> Result<Sheet, String> {
    let mut cells = BTreeMap::new();
    for line in stored.lines {
        cells.extend(
            line.cells
                .into_iter()
                .map(|(column, cell)| ((line.number, column), cell)),
        );
    }
    let mut sheet = Sheet::default();
    let mut bytes = 0_u64;
    for Dimensions { start, end } in merged {
        let lines = start.0 as usize + 1..=end.0 as usize + 1;
        let columns = start.1 as usize..=end.1 as usize;
        let shown = cells.get(&(*lines.start(), *columns.start())).cloned();
        let each = size_of::<Line>()
            + size_of::<Cell>()
            + shown.as_ref().map_or(0, |cell| cell.text().len());
        let area = (lines.clone().count() as u64).saturating_mul(columns.clone().count() as u64);
        bytes = bytes.saturating_add(area.saturating_mul(each as u64));
        if bytes > limits::FILE_BYTES {
            return Err(too_large_unpacked());
        }
        for place in lines.flat_map(|line| columns.clone().map(move |column| (line, column))) {
            cells.remove(&place);
            cells.extend(shown.clone().map(|cell| (place, cell)));
            sheet
                .merged_across
                .extend((place.1 > *columns.start()).then_some(place));
        }
    }
    cells
        .into_iter()
        .try_for_each(|((line, column), cell)| sheet.push(line, column, cell))?;
    Ok(sheet)
}

fn holds(archive: &mut Archive, part: &str, words: &[u8]) -> bool {
    let mut bytes = Vec::new();
    archive
        .by_name(part)
        .is_ok_and(|mut entry| entry.read_to_end(&mut bytes).is_ok())
        && memchr::memmem::find(&bytes, words).is_some()
}

/// Many formats are zip archives.
fn check_kind(archive: &Archive) -> Result<(), String> {
    let others = [
        ("content.xml", "an OpenDocument file (.ods)"),
        ("xl/workbook.bin", "a binary workbook (.xlsb)"),
        ("Index/Document.iwa", "a file of Apple's Numbers"),
    ];
    match others
        .into_iter()
        .find(|(part, _)| archive.index_for_name(part).is_some())
    {
        Some((_, kind)) => Err(format!(
            "is {kind}, which is not read; save it as .xlsx or .csv"
        )),
        None => Ok(()),
    }
}

fn check_unpacked_size(archive: &mut Archive, packed_bytes: usize) -> Result<(), String> {
    if archive
        .decompressed_size()
        .is_some_and(|size| size > u128::from(limits::FILE_BYTES))
    {
        return Err(too_large_unpacked());
    }
    // The sizes an archive declares can be false, so one big enough to pass the limit is unpacked and counted.
    if packed_bytes as u64 * GREATEST_RATIO > limits::FILE_BYTES {
        let mut room = limits::FILE_BYTES;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).map_err(broken)?.take(room + 1);
            let size = std::io::copy(&mut entry, &mut std::io::sink()).map_err(broken)?;
            room = room.checked_sub(size).ok_or_else(too_large_unpacked)?;
        }
    }
    Ok(())
}
