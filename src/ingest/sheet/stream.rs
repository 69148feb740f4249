//! Reads a table that may be too long to hold in memory, such as a fast log.
//!
//! The start of the file is read first, to find the header and see how numbers are written. Then
//! all the rows pass by one at a time. In text, only the cells that are asked for are parsed.

use std::borrow::Cow;
use std::io::Read;

use super::cell::trimmed;
use super::format::{FileFormat, without_panics};
use super::header::has_header;
use super::parquet::ParquetLines;
use super::record_reader::RecordReader;
use super::{Column, DecimalMark, HeadedSheet, Line, Sheet, SheetCell};
use crate::error::Problem;
use crate::limits;
use crate::study::Input;
use crate::text::excerpt;

/// How many lines are read first: enough for a title, the header, and a sample of the numbers.
const START_LINES: usize = 200;

/// A spreadsheet's error values, which begin with `#` as a comment does.
const SPREADSHEET_ERRORS: [&str; 8] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!",
];

/// A function that is called with each row. An error from it ends the reading.
type RowVisitor<'v> = &'v mut dyn FnMut(&StreamedRow) -> Result<(), Problem>;

/// A table whose header is known, and whose rows can be visited in order.
pub struct RowStream<'a> {
    input: Input<'a>,
    format: FileFormat,
    /// The header and the first rows, in which columns are looked up. A workbook or GeoJSON cannot
    /// be read in pieces, and is here whole.
    pub head: HeadedSheet,
}

impl<'a> RowStream<'a> {
    /// Reads the start of a table that must have the `required` columns, of which the first holds
    /// numbers or times. `names` stand in for a header, unless they are empty.
    pub fn open(input: Input<'a>, required: &[&str], names: &[String]) -> Result<Self, Problem> {
        let is_wanted = |sheet: &Sheet| {
            if names.is_empty() {
                return has_header(sheet, required);
            }
            let last_line = sheet.lines.last();
            last_line.is_some_and(|line| line.cells.len() >= names.len())
        };
        let (sheet, format) = Sheet::read_start(&input, &is_wanted, START_LINES)?;

        let start = if names.is_empty() {
            HeadedSheet::from_sheet(&input.file, sheet, required)?
        } else {
            HeadedSheet::with_names(&input.file, sheet, names, required)?
        };
        Ok(Self {
            head: start.without_units(required),
            input,
            format,
        })
    }

    /// Visits each row of data that has a value in one of the `used` columns.
    /// Other columns may be left unread, and then appear blank.
    pub fn for_each_row(&self, used: &[&Column], visit: RowVisitor) -> Result<(), Problem> {
        let last_heading_line = self.head.units.last().unwrap_or(&self.head.header).number;

        self.for_each_line(used, |row| {
            if row.number > limits::LOG_ROWS {
                let cause = format!("has more rows than the limit of {}", limits::LOG_ROWS);
                return Err(Problem::new(row.file, cause));
            }

            let is_data = row.number > last_heading_line
                && used.iter().any(|column| row.get(column).is_some());
            if is_data { visit(row) } else { Ok(()) }
        })
    }

    /// Visits the lines as the file's format gives them, which may include the header and blanks.
    fn for_each_line(
        &self,
        used: &[&Column],
        mut visit: impl FnMut(&StreamedRow) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let file = self.input.file.as_str();
        let sheet = &self.head.body;
        let refuse = |cause: String| Problem::new(file, cause);

        match (self.format, sheet.delimiter) {
            (FileFormat::Text, Some(delimiter)) => {
                let bytes = self.input.reader().map_err(refuse)?;
                let mut reader = RecordReader::new(bytes, delimiter);
                while let Some(line) = reader.advance().map_err(refuse)? {
                    visit(&StreamedRow {
                        file,
                        number: line.saturating_sub(sheet.skipped_lines),
                        cells: RowCells::Text(&reader),
                    })?;
                }
            }
            (FileFormat::Parquet, _) => {
                let columns: Vec<usize> = used.iter().map(|column| column.index).collect();
                let open = || ParquetLines::new(self.input.bytes()?, &columns);
                let mut lines = without_panics(open).map_err(refuse)?;
                while let Some(line) = without_panics(|| lines.next_line()).map_err(refuse)? {
                    visit(&StreamedRow::from_line(file, &line))?;
                }
            }
            // The other formats were read whole when the stream was opened.
            _ => {
                for line in &sheet.lines {
                    visit(&StreamedRow::from_line(file, line))?;
                }
            }
        }
        Ok(())
    }
}

/// One row of a table that is being streamed. It is borrowed until the next row is read.
pub struct StreamedRow<'r, 'a> {
    file: &'r str,
    /// The row's number, counted from 1 as a spreadsheet or an editor shows it.
    pub number: usize,
    cells: RowCells<'r, 'a>,
}

/// Where a streamed row's cells are.
enum RowCells<'r, 'a> {
    /// In the current record of a text file.
    Text(&'r RecordReader<Box<dyn Read + 'a>>),
    /// In a line that a loader has made.
    Line(&'r Line),
}

impl<'r> StreamedRow<'r, '_> {
    fn from_line(file: &'r str, line: &'r Line) -> Self {
        Self {
            file,
            number: line.number,
            cells: RowCells::Line(line),
        }
    }

    /// The cell in a column, or `None` if it is blank.
    #[inline]
    pub fn get(&self, column: &Column) -> Option<SheetCell<Cow<'r, str>>> {
        self.cell_at(column.index)
    }

    /// The cell in a column, or `None` if it is blank or a word for a missing value, such as `NA`.
    #[inline]
    pub fn non_missing(&self, column: &Column) -> Option<SheetCell<Cow<'r, str>>> {
        self.get(column).filter(|cell| !cell.is_missing())
    }

    #[inline]
    fn cell_at(&self, index: usize) -> Option<SheetCell<Cow<'r, str>>> {
        let text: Cow<str> = match self.cells {
            RowCells::Text(reader) => match reader.field(index) {
                Cow::Borrowed(text) => trimmed(text).into(),
                Cow::Owned(text) => trimmed(&text).to_owned().into(),
            },
            RowCells::Line(line) => match line.get(index)? {
                SheetCell::Text(text) => trimmed(text).into(),
                SheetCell::Number(number) => return Some(SheetCell::Number(*number)),
                SheetCell::Clock(seconds) => return Some(SheetCell::Clock(*seconds)),
                SheetCell::Unreadable(what) => return Some(SheetCell::Unreadable(what)),
            },
        };

        if text.is_empty() {
            None
        } else {
            Some(SheetCell::Text(text))
        }
    }

    /// Reads a cell that must hold 0 or 1, or a word for either. `None` if the value is missing.
    pub fn flag(&self, column: &Column) -> Result<Option<bool>, Problem> {
        let Some(cell) = self.non_missing(column) else {
            return Ok(None);
        };
        match cell.flag(column.decimal_mark) {
            Some(flag) => Ok(Some(flag)),
            None => Err(self.expected(column, "0 or 1")),
        }
    }

    /// Whether the row is a line of text that begins with `#`, and not with a spreadsheet's error.
    pub fn is_comment(&self) -> bool {
        let RowCells::Text(reader) = self.cells else {
            return false;
        };
        let first_field = reader.field(0);
        first_field.starts_with('#') && !SPREADSHEET_ERRORS.contains(&trimmed(&first_field))
    }

    /// Whether a number stands just past the header's last column in a text file, as when decimal
    /// commas have been taken for delimiters.
    #[inline]
    pub fn overflows(&self, header_width: usize) -> bool {
        if !matches!(self.cells, RowCells::Text(_)) {
            return false;
        }
        self.cell_at(header_width)
            .is_some_and(|cell| DecimalMark::default().number_in(Some(&cell)).is_ok())
    }

    /// A problem with this row's cell in a column.
    pub fn problem(&self, column: &Column, cause: impl Into<String>) -> Problem {
        column.problem(self.file, self.number, cause)
    }

    /// The problem that a cell does not hold `what` was expected. It quotes what is there.
    pub fn expected(&self, column: &Column, what: &str) -> Problem {
        let cause = match self.get(column) {
            Some(SheetCell::Unreadable(found)) => format!("holds {found}"),
            Some(cell) => format!("expected {what}, found {}", excerpt(&cell.text())),
            None => format!("expected {what}, found nothing"),
        };
        self.problem(column, cause)
    }
}
