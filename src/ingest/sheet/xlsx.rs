//! Loads Excel workbooks.
//!
//! Cells are read one by one and never into a dense grid, so a stray far cell costs nothing. A
//! workbook is a zip archive, whose unpacked size is checked before anything is parsed.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{Line, Sheet, SheetCell, SheetTest, too_large_unpacked};
use crate::limits;

/// Deflate, the compression of zip archives, cannot shrink anything by more than this factor.
const MAX_COMPRESSION_RATIO: u64 = 1032;

/// A workbook counts its dates and times in days.
const SECONDS_PER_DAY: f64 = 86_400.0;

const NOT_CALCULATED: &str = "a formula that was never calculated; \
    open the workbook in a spreadsheet program and save it again";

/// Other formats that are zip archives: an entry that gives each away, and what to call it.
const OTHER_ZIP_FORMATS: [(&str, &str); 3] = [
    ("content.xml", "an OpenDocument file (.ods)"),
    ("xl/workbook.bin", "a binary workbook (.xlsb)"),
    ("Index/Document.iwa", "a file of Apple's Numbers"),
];

type WorkbookArchive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Reads the first sheet that `is_wanted` accepts, or else the first. Hidden sheets come last.
///
/// With `is_log`, a sheet without blanks is taken to have no merged cells, which saves time.
pub fn read(bytes: &[u8], is_wanted: SheetTest, is_log: bool) -> Result<Sheet, String> {
    let mut workbook = Workbook::open(bytes, is_log)?;
    let tabs = workbook.worksheets();

    let mut first_sheet = None;
    for (index, tab) in tabs.iter().enumerate() {
        let mut sheet = workbook.read_sheet(&tab.name)?;
        if is_wanted(&sheet) {
            sheet.similar_sheets = workbook.visible_and_wanted(&tabs[index + 1..], is_wanted);
            return Ok(sheet);
        }
        first_sheet.get_or_insert(sheet);
    }

    first_sheet.ok_or_else(|| broken("it has no sheet"))
}

/// An open workbook.
struct Workbook<'a> {
    parser: Xlsx<Cursor<&'a [u8]>>,
    /// The same bytes as an archive, for what the parser does not tell.
    archive: WorkbookArchive<'a>,
    is_log: bool,
}

/// What to make of the values that a workbook stores for its formulas.
#[derive(Clone, Copy, PartialEq)]
enum FormulaValues {
    Trust,
    Reject,
}

/// A sheet's cells as the file stores them, before merged areas are filled in.
struct StoredCells {
    sheet: Sheet,
    /// Whether there are formulas, and the value of each is 0 or blank.
    has_only_placeholders: bool,
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8], is_log: bool) -> Result<Self, String> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
        check_is_no_other_format(&archive)?;
        check_unpacked_size(&mut archive, bytes.len())?;

        let parser = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
        Ok(Self {
            parser,
            archive,
            is_log,
        })
    }

    /// The tabs that hold cells, unlike charts. The visible ones come first.
    fn worksheets(&self) -> Vec<calamine::Sheet> {
        let mut tabs = self.parser.sheets_metadata().to_vec();
        tabs.retain(|tab| tab.typ == SheetType::WorkSheet);
        tabs.sort_by_key(|tab| tab.visible != SheetVisible::Visible);
        tabs
    }

    /// Reads the visible ones of these tabs, and returns the names of those that are wanted.
    fn visible_and_wanted(
        &mut self,
        tabs: &[calamine::Sheet],
        is_wanted: SheetTest,
    ) -> Vec<String> {
        let mut names = Vec::new();
        for tab in tabs {
            if tab.visible == SheetVisible::Visible
                && let Ok(sheet) = self.read_sheet(&tab.name)
                && is_wanted(&sheet)
            {
                names.push(tab.name.clone());
            }
        }
        names
    }

    /// Reads one sheet as a spreadsheet program would show it.
    fn read_sheet(&mut self, name: &str) -> Result<Sheet, String> {
        // The library XlsxWriter stores 0 or a blank for every formula, and asks whoever opens the
        // file to calculate.
        let mut stored = self.read_cells(name, FormulaValues::Trust)?;
        if stored.has_only_placeholders && asks_for_calculation(&mut self.archive) {
            stored = self.read_cells(name, FormulaValues::Reject)?;
        }
        let sheet = stored.sheet;

        // Looking for merged cells unpacks the sheet a second time. They leave blanks, which a log
        // seldom has.
        if self.is_log && has_no_blanks(&sheet) {
            return Ok(sheet);
        }

        let merged = self
            .parser
            .merge_cells_by_sheet_name(name)
            .map_err(broken)?;
        if merged.is_empty() {
            Ok(sheet)
        } else {
            fill_merged_areas(sheet, &merged)
        }
    }

    fn read_cells(&mut self, name: &str, formulas: FormulaValues) -> Result<StoredCells, String> {
        let mut cells = self.parser.worksheet_cells_reader(name).map_err(broken)?;
        let mut sheet = Sheet::default();
        let mut has_formulas = false;
        let mut was_calculated = false;

        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(broken)? {
            let (line, column) = line_and_column(cell.pos);
            let is_formula = cell.formula.is_some();

            if is_formula && (cell.value == DataRef::Empty || formulas == FormulaValues::Reject) {
                sheet.push(line, column, SheetCell::Unreadable(NOT_CALCULATED))?;
            } else {
                push_value(&mut sheet, line, column, &cell.value)?;
            }

            if is_formula {
                has_formulas = true;
                was_calculated |= !could_be_placeholder(&cell.value);
            }
        }

        Ok(StoredCells {
            sheet,
            has_only_placeholders: has_formulas && !was_calculated,
        })
    }
}

/// Turns the parser's position, whose row counts from 0, into ours, whose line counts from 1.
fn line_and_column((row, column): (u32, u32)) -> (usize, usize) {
    (row as usize + 1, column as usize)
}

/// Adds a workbook's value to the sheet, unless it is blank.
fn push_value(
    sheet: &mut Sheet,
    line: usize,
    column: usize,
    value: &DataRef,
) -> Result<(), String> {
    match value {
        DataRef::Empty => Ok(()),
        DataRef::Int(whole) => sheet.push(line, column, SheetCell::Number(*whole as f64)),
        DataRef::Float(number) => sheet.push(line, column, SheetCell::Number(*number)),
        DataRef::Bool(flag) => sheet.push(line, column, SheetCell::Number(f64::from(*flag))),
        DataRef::SharedString(text) => sheet.push_text(line, column, text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            sheet.push_text(line, column, text)
        }
        DataRef::DateTime(days) => sheet.push(
            line,
            column,
            SheetCell::Clock(days.as_f64() * SECONDS_PER_DAY),
        ),
        DataRef::Error(error) => sheet.push_text(line, column, &error.to_string()),
    }
}

/// Whether a formula's stored value is one that a writer puts there without calculating.
fn could_be_placeholder(value: &DataRef) -> bool {
    match value {
        DataRef::Empty => true,
        DataRef::Float(number) => *number == 0.0,
        DataRef::String(text) => text.is_empty(),
        _ => false,
    }
}

/// Whether the workbook asks for all its formulas to be calculated when it is opened.
fn asks_for_calculation(archive: &mut WorkbookArchive) -> bool {
    let Ok(mut entry) = archive.by_name("xl/workbook.xml") else {
        return false;
    };

    let mut xml = Vec::new();
    if entry.read_to_end(&mut xml).is_err() {
        return false;
    }
    memchr::memmem::find(&xml, b"fullCalcOnLoad=\"1\"").is_some()
}

/// Whether all lines below the first have the same number of cells, and no fewer than it has.
fn has_no_blanks(sheet: &Sheet) -> bool {
    let [header, first_row, later_rows @ ..] = &sheet.lines[..] else {
        return true;
    };
    let width = first_row.cells.len();
    width >= header.cells.len() && later_rows.iter().all(|row| row.cells.len() == width)
}

/// Gives every cell of a merged area the value of its first, which is the one that is shown.
/// Whatever the others hold is hidden from the user, and so is dropped.
fn fill_merged_areas(stored: Sheet, merged: &[Dimensions]) -> Result<Sheet, String> {
    let mut cells = BTreeMap::new();
    for line in stored.lines {
        for (column, cell) in line.cells {
            cells.insert((line.number, column), cell);
        }
    }

    let mut sheet = Sheet::default();
    let mut filled_bytes = 0_u64;
    for area in merged {
        let (first_line, first_column) = line_and_column(area.start);
        let (last_line, last_column) = line_and_column(area.end);
        let shown = cells.get(&(first_line, first_column)).cloned();

        // A few bytes in the file can merge billions of cells, so the cost is checked first.
        let height = (first_line..=last_line).count() as u64;
        let width = (first_column..=last_column).count() as u64;
        let area_bytes = height
            .saturating_mul(width)
            .saturating_mul(bytes_per_copy(shown.as_ref()));
        filled_bytes = filled_bytes.saturating_add(area_bytes);
        if filled_bytes > limits::FILE_BYTES {
            return Err(too_large_unpacked());
        }

        for line in first_line..=last_line {
            for column in first_column..=last_column {
                match &shown {
                    Some(cell) => cells.insert((line, column), cell.clone()),
                    None => cells.remove(&(line, column)),
                };
                if column > first_column {
                    sheet.merged_across.insert((line, column));
                }
            }
        }
    }

    for ((line, column), cell) in cells {
        sheet.push(line, column, cell)?;
    }
    Ok(sheet)
}

/// Roughly how much memory one more copy of a cell takes, if it needs a line of its own.
fn bytes_per_copy(cell: Option<&SheetCell>) -> u64 {
    let text_bytes = cell.map_or(0, |cell| cell.text().len());
    (size_of::<Line>() + size_of::<SheetCell>() + text_bytes) as u64
}

/// Refuses the spreadsheet formats that are zip archives too, but are not read.
fn check_is_no_other_format(archive: &WorkbookArchive) -> Result<(), String> {
    for (entry, kind) in OTHER_ZIP_FORMATS {
        if archive.index_for_name(entry).is_some() {
            return Err(format!(
                "is {kind}, which is not read; save it as .xlsx or .csv"
            ));
        }
    }
    Ok(())
}

/// Refuses an archive that unpacks to more than the limit.
fn check_unpacked_size(archive: &mut WorkbookArchive, packed_bytes: usize) -> Result<(), String> {
    let declared_bytes = archive.decompressed_size();
    if declared_bytes.is_some_and(|bytes| bytes > u128::from(limits::FILE_BYTES)) {
        return Err(too_large_unpacked());
    }

    // The declared sizes can be false, so an archive that could pass the limit is unpacked and
    // counted.
    if packed_bytes as u64 * MAX_COMPRESSION_RATIO > limits::FILE_BYTES {
        let mut bytes_left = limits::FILE_BYTES;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(broken)?;
            let size =
                io::copy(&mut entry.take(bytes_left + 1), &mut io::sink()).map_err(broken)?;
            bytes_left = bytes_left
                .checked_sub(size)
                .ok_or_else(too_large_unpacked)?;
        }
    }
    Ok(())
}

fn broken(error: impl std::fmt::Display) -> String {
    format!("is a broken workbook: {error}")
}
