//! Reads a table from any supported file format into one type, a sparse [`Sheet`] of cells.
//!
//! Each format has one loader: `delimited` for text, `xlsx`, `parquet` and `geojson`. What comes
//! after the loaders is the same for all formats. `headed_sheet` reads a small table by the names
//! of its columns, and `stream` passes the rows of a long log by without holding them in memory.

mod arrow;
mod cell;
mod delimited;
mod format;
mod geojson;
mod headed_sheet;
mod header;
mod numbers;
mod parquet;
mod record_reader;
mod record_splitter;
mod stream;
mod xlsx;

use std::collections::BTreeSet;

pub use cell::SheetCell;
use cell::trimmed;
use format::{FileFormat, without_panics};
pub use headed_sheet::{Column, HeadedSheet};
pub use header::{normalise_name, split_unit};
pub use numbers::DecimalMark;
pub use stream::{RowStream, StreamedRow};

use crate::error::Problem;
use crate::limits;
use crate::study::Input;
use crate::text::{excerpt, list_first_few};

/// File endings that may hold a table.
pub const ENDINGS: [&str; 5] = ["xlsx", "xlsm", "csv", "tsv", "parquet"];

/// A limit on lines that lets a whole file be read.
const ALL_LINES: usize = usize::MAX;

/// Tells whether a sheet is the table that the caller is looking for, for example by its header.
type SheetTest<'a> = &'a dyn Fn(&Sheet) -> bool;

/// One row of a sheet, without its blank cells.
#[derive(Debug, Clone)]
pub struct Line {
    /// The row's number, counted from 1 as a spreadsheet or an editor shows it.
    pub number: usize,
    /// The cells, each after the index of its column, counted from 0.
    pub cells: Vec<(usize, SheetCell)>,
}

impl Line {
    /// The cell in a column, or `None` if it is blank.
    pub fn get(&self, column: usize) -> Option<&SheetCell> {
        self.cells
            .iter()
            .find(|(index, _)| *index == column)
            .map(|(_, cell)| cell)
    }
}

/// A table as it stands in a file, before any header is looked for.
#[derive(Debug, Clone, Default)]
pub struct Sheet {
    /// The rows that hold something, from top to bottom.
    pub lines: Vec<Line>,
    /// The character between the fields, if the file is text.
    delimiter: Option<u8>,
    /// How many lines at the start of a text file are not counted as rows.
    skipped_lines: usize,
    /// Whether the text was neither UTF-8 nor UTF-16, and so was taken for Windows-1252.
    encoding_was_guessed: bool,
    /// The columns that hold row labels and no data. It is `Some` only for Parquet, where the
    /// first line always holds the columns' names.
    pub index_columns: Option<Vec<usize>>,
    /// The `(line, column)` of each cell that repeats the one to its left, as the two are merged.
    merged_across: BTreeSet<(usize, usize)>,
    /// The names of a workbook's later sheets that could have been read in place of this one.
    similar_sheets: Vec<String>,
    /// How many cells have been added, to hold the file to its limit.
    cell_count: usize,
    /// How much text has been added, to hold the file to its limit.
    text_bytes: u64,
}

impl Sheet {
    /// Reads a whole file, in whichever format it is.
    ///
    /// A workbook may have several sheets, and text can be split at several delimiters. The first
    /// that `is_wanted` accepts is taken. If it accepts none, a best guess is returned, so that the
    /// caller can say what is wrong with it.
    pub fn read(file: &str, bytes: &[u8], is_wanted: SheetTest) -> Result<Self, Problem> {
        let input = Input::in_memory(file, bytes);
        let (sheet, _) = Self::read_start(&input, is_wanted, ALL_LINES)?;
        Ok(sheet)
    }

    /// Like [`Sheet::read`], but stops after `max_lines` of text or Parquet, which can be read in
    /// pieces. Other formats are read whole. Also returns the format that was found.
    pub fn read_start(
        input: &Input,
        is_wanted: SheetTest,
        max_lines: usize,
    ) -> Result<(Self, FileFormat), Problem> {
        let refuse = |cause: String| Problem::new(&input.file, cause);

        let format = FileFormat::detect(input).map_err(refuse)?;
        let sheet = Self::load(input, format, is_wanted, max_lines).map_err(refuse)?;
        Ok((sheet, format))
    }

    /// Hands a file to the loader of its format.
    fn load(
        input: &Input,
        format: FileFormat,
        is_wanted: SheetTest,
        max_lines: usize,
    ) -> Result<Self, String> {
        match format {
            FileFormat::Text => delimited::read(input, is_wanted, max_lines),
            FileFormat::Parquet => without_panics(|| parquet::read(input.bytes()?, max_lines)),
            FileFormat::Workbook => {
                // A caller that asks only for the start of a file expects a log.
                let is_log = max_lines < ALL_LINES;
                without_panics(|| xlsx::read(&input.bytes()?, is_wanted, is_log))
            }
            FileFormat::GeoJson => geojson::read(&input.bytes()?),
        }
    }

    /// A message for the user if the workbook has other sheets like this one, which go unread.
    pub fn unread_sheets_warning(&self) -> Option<String> {
        let names = list_first_few(self.similar_sheets.iter().map(|name| excerpt(name)));
        if names.is_empty() {
            return None;
        }
        Some(format!(
            "only one sheet is read, and not {names}; give each a file of its own if it counts"
        ))
    }

    /// Fails on the first unreadable cell in a column, or in the whole sheet for `None`.
    pub fn check_readable(&self, file: &str, column: Option<usize>) -> Result<(), Problem> {
        for line in &self.lines {
            for (index, cell) in &line.cells {
                let is_checked = column.is_none_or(|column| column == *index);
                if is_checked && let SheetCell::Unreadable(what) = cell {
                    let problem = Problem::new(file, format!("holds {what}"));
                    return Err(problem.at(cell_address(line.number, *index)));
                }
            }
        }
        Ok(())
    }

    /// Adds a cell, and fails if the sheet passes a limit. Cells must be added line by line.
    fn push(&mut self, line: usize, column: usize, cell: SheetCell) -> Result<(), String> {
        self.cell_count += 1;
        match self.lines.last_mut() {
            Some(last) if last.number == line => last.cells.push((column, cell)),
            line_above => {
                let likely_width = line_above.map_or(1, |above| above.cells.len());
                let mut cells = Vec::with_capacity(likely_width);
                cells.push((column, cell));
                self.lines.push(Line {
                    number: line,
                    cells,
                });
            }
        }

        if self.lines.len() > limits::ROWS {
            return Err(format!("has more rows than the limit of {}", limits::ROWS));
        }
        if self.cell_count > limits::CELLS {
            return Err(format!(
                "has more cells than the limit of {}",
                limits::CELLS
            ));
        }
        Ok(())
    }

    /// Adds a cell of text, trimmed, unless it is blank.
    fn push_text(&mut self, line: usize, column: usize, text: &str) -> Result<(), String> {
        // Many cells can share one long string in the file, so the file's size is no bound on this.
        self.text_bytes += text.len() as u64;
        if self.text_bytes > limits::FILE_BYTES {
            return Err(too_large_unpacked());
        }

        match trimmed(text) {
            "" => Ok(()),
            text => self.push(line, column, SheetCell::Text(text.to_owned())),
        }
    }
}

/// The message for a file that is small on disk but would take too much memory.
fn too_large_unpacked() -> String {
    format!(
        "unpacks to more than the limit of {} MiB",
        limits::FILE_BYTES >> 20
    )
}

/// A cell's address as a spreadsheet shows it, such as `row 3, column C`.
///
/// `column` counts from 0. It is for messages on cells that have no header to name them.
pub fn cell_address(line: usize, column: usize) -> String {
    // Columns run from A to Z and on from AA: base 26, without a digit for zero.
    let mut letters = String::new();
    let mut rest = column + 1;
    while rest > 0 {
        let letter = b'A' + ((rest - 1) % 26) as u8;
        letters.insert(0, char::from(letter));
        rest = (rest - 1) / 26;
    }

    format!("row {line}, column {letters}")
}
