//! A sheet with a header, whose values are read by the names of their columns.
//!
//! Every error from here names the file, and the row and column where there is one.

use std::iter;

use super::header::{HEADING_LIMIT_BYTES, best_header, columns_named, has_header};
use super::record_splitter::BLANKS;
use super::{DecimalMark, Line, Sheet, SheetCell};
use crate::error::{Problem, did_you_mean};
use crate::text::{excerpt, joined};

/// Loggers write up to this many rows of units and descriptions under a header.
const MAX_UNIT_ROWS: usize = 3;

/// How many headings the message on a missing column lists.
const HEADINGS_SHOWN: usize = 12;

/// The Jaro-Winkler similarity (0 to 1) above which a heading may be a misspelling of a name.
const MISSPELLING_SIMILARITY: f64 = 0.85;

/// A column that has been found in a header.
#[derive(Debug, Clone)]
pub struct Column {
    /// Its place in the sheet, counted from 0.
    pub index: usize,
    /// The name by which it was asked for, which the file may spell differently.
    pub name: String,
    /// How its numbers are written.
    pub decimal_mark: DecimalMark,
}

impl Column {
    /// A problem with this column's cell in one line.
    pub(super) fn problem(&self, file: &str, line: usize, cause: impl Into<String>) -> Problem {
        Problem::new(file, cause).at(format!("row {line}, column `{}`", self.name))
    }
}

/// A sheet split into its header and the lines above and below it.
pub struct HeadedSheet {
    /// The file, as messages name it.
    pub file: String,
    /// The titles and comments above the header.
    pub above: Vec<Line>,
    pub(super) header: Line,
    /// The rows of units under the header, once `without_units` has set them apart.
    pub(super) units: Vec<Line>,
    /// The lines of data.
    pub(super) body: Sheet,
}

impl HeadedSheet {
    /// Reads a whole file, which must have the `required` columns.
    pub fn read(file: &str, bytes: &[u8], required: &[&str]) -> Result<Self, Problem> {
        let sheet = Sheet::read(file, bytes, &|sheet| has_header(sheet, required))?;
        Self::from_sheet(file, sheet, required)
    }

    /// Reads a whole file that must have two columns, each of which goes by several names.
    ///
    /// `names` lists those of each column, the usual one first. Also returns the two names found.
    pub fn read_with_any_names<'n>(
        file: &str,
        bytes: &[u8],
        names: [&[&'n str]; 2],
    ) -> Result<(Self, [&'n str; 2]), Problem> {
        let sheet = Sheet::read(file, bytes, &|sheet| find_names(sheet, names).is_some())?;

        // If no pair is there, the error is to ask for the usual names.
        let usual_names = names.map(|alternatives| alternatives[0]);
        let required = find_names(&sheet, names).unwrap_or(usual_names);
        Ok((Self::from_sheet(file, sheet, &required)?, required))
    }

    /// Gives a sheet without a header the column `names` that the user has set.
    pub(super) fn with_names(
        file: &str,
        mut sheet: Sheet,
        names: &[String],
        required: &[&str],
    ) -> Result<Self, Problem> {
        let cells = names
            .iter()
            .cloned()
            .map(SheetCell::Text)
            .enumerate()
            .collect();
        sheet.lines.insert(0, Line { number: 0, cells });
        Self::from_sheet(file, sheet, required)
    }

    /// Splits a sheet at its header, which must have the `required` columns.
    pub(super) fn from_sheet(
        file: &str,
        mut sheet: Sheet,
        required: &[&str],
    ) -> Result<Self, Problem> {
        let Some(found) = best_header(&sheet, required) else {
            return Err(Problem::new(file, "is empty"));
        };
        let mut above: Vec<Line> = sheet.lines.drain(..=found.index).collect();
        let mut header = above.pop().expect("the header is one of the lines");

        // Where blanks divide the fields, the `#` of a comment would pass for the first column.
        if sheet.delimiter == Some(BLANKS)
            && header.get(0).and_then(SheetCell::as_text) == Some("#")
        {
            header.cells.remove(0);
            for (column, _) in &mut header.cells {
                *column -= 1;
            }
        }

        check_required_columns(file, &header, required)?;
        Ok(Self {
            file: file.into(),
            above,
            header,
            units: Vec::new(),
            body: sheet,
        })
    }

    /// Sets apart the rows under the header that give units or descriptions.
    ///
    /// They are known by having no digit in the `numeric` columns, where every row of data has one.
    pub fn without_units(mut self, numeric: &[&str]) -> Self {
        let columns: Vec<usize> = numeric
            .iter()
            .flat_map(|name| columns_named(&self.header, name))
            .collect();

        let unit_rows = self
            .body
            .lines
            .iter()
            .take(MAX_UNIT_ROWS)
            .take_while(|line| !has_digit_in(line, &columns))
            .count();
        self.units = self.body.lines.drain(..unit_rows).collect();
        self
    }

    /// A message for the user if the workbook has other sheets like this one, which go unread.
    pub fn unread_sheets_warning(&self) -> Option<String> {
        self.body.unread_sheets_warning()
    }

    /// Whether the text was neither UTF-8 nor UTF-16, and so was taken for Windows-1252.
    pub fn encoding_was_guessed(&self) -> bool {
        self.body.encoding_was_guessed
    }

    /// The columns' names, as the file spells them.
    pub fn header_names(&self) -> impl Iterator<Item = String> {
        self.header.cells.iter().map(|(_, cell)| cell.to_string())
    }

    /// The number of columns, up to the last that has a heading.
    pub fn width(&self) -> usize {
        self.header.cells.last().map_or(0, |(column, _)| column + 1)
    }

    /// Finds a column that must be there.
    pub fn column(&self, name: &str) -> Result<Column, Problem> {
        self.optional_column(name)?
            .ok_or_else(|| Problem::new(&self.file, format!("missing column `{name}`")))
    }

    /// Finds a column that may be absent. Fails if there are two, or if a cell is unreadable.
    pub fn optional_column(&self, name: &str) -> Result<Option<Column>, Problem> {
        // A heading that is merged across several columns names only the first.
        let merged = &self.body.merged_across;
        let mut indices = columns_named(&self.header, name);
        indices.retain(|&index| !merged.contains(&(self.header.number, index)));

        let index = match indices[..] {
            [] => return Ok(None),
            [index] => index,
            _ => {
                let problem = Problem::new(&self.file, format!("two columns are named `{name}`"));
                return Err(problem.at(format!("row {}", self.header.number)));
            }
        };

        self.body.check_readable(&self.file, Some(index))?;
        Ok(Some(Column {
            index,
            name: name.to_owned(),
            decimal_mark: self.body.decimal_mark(Some(index)),
        }))
    }

    /// A column's heading, followed by what any rows of units under the header say of it.
    pub fn headings(&self, column: &Column) -> Vec<String> {
        iter::once(&self.header)
            .chain(&self.units)
            .filter_map(|line| line.get(column.index))
            .map(SheetCell::to_string)
            .collect()
    }

    /// The lines of data with a value in any of these columns. A stray cell elsewhere is ignored.
    pub fn lines<'b>(&'b self, columns: &'b [&Column]) -> impl Iterator<Item = &'b Line> {
        self.body.lines.iter().filter(|line| {
            columns
                .iter()
                .any(|column| line.get(column.index).is_some())
        })
    }

    /// Whether a whole number stands just past the header's last column, as when a list of ids
    /// has lost its quotes in a comma-separated file.
    pub fn overflows(&self, line: &Line) -> bool {
        if self.body.delimiter != Some(b',') {
            return false;
        }
        line.get(self.width())
            .is_some_and(|cell| DecimalMark::default().whole_number_in(cell).is_some())
    }

    /// A problem with one cell.
    pub fn problem(&self, line: &Line, column: &Column, cause: impl Into<String>) -> Problem {
        column.problem(&self.file, line.number, cause)
    }

    /// The problem that a cell does not hold `what` was expected. It quotes what is there.
    pub fn expected(&self, line: &Line, column: &Column, what: &str) -> Problem {
        let found = match line.get(column.index) {
            Some(cell) => excerpt(&cell.text()),
            None => "nothing".into(),
        };
        self.problem(line, column, format!("expected {what}, found {found}"))
    }

    /// Reads a cell that must hold a whole number.
    pub fn whole_number(&self, line: &Line, column: &Column) -> Result<i64, Problem> {
        line.get(column.index)
            .and_then(|cell| column.decimal_mark.whole_number_in(cell))
            .ok_or_else(|| self.expected(line, column, "a whole number"))
    }

    /// Reads a cell that must hold a finite number.
    pub fn number(&self, line: &Line, column: &Column) -> Result<f64, Problem> {
        column
            .decimal_mark
            .number_in(line.get(column.index))
            .map_err(|what| self.expected(line, column, what))
    }
}

/// The first pair of names, one from each list, that stand together in a header.
fn find_names<'n>(sheet: &Sheet, names: [&[&'n str]; 2]) -> Option<[&'n str; 2]> {
    let [first_names, second_names] = names;
    for &first in first_names {
        for &second in second_names {
            if has_header(sheet, &[first, second]) {
                return Some([first, second]);
            }
        }
    }
    None
}

/// Fails if the header lacks a column. The message lists the headings, and suggests a near one.
fn check_required_columns(file: &str, header: &Line, required: &[&str]) -> Result<(), Problem> {
    let mut missing = required.to_vec();
    missing.retain(|name| columns_named(header, name).is_empty());
    let Some(first_missing) = missing.first() else {
        return Ok(());
    };

    let headings: Vec<_> = header.cells.iter().map(|(_, cell)| cell.text()).collect();
    let shown = headings.iter().take(HEADINGS_SHOWN);
    let similar = headings.iter().map(AsRef::as_ref).filter(|heading: &&str| {
        heading.len() < HEADING_LIMIT_BYTES
            && strsim::jaro_winkler(heading, first_missing) > MISSPELLING_SIMILARITY
    });

    let cause = format!(
        "missing column `{}`; the header has {}{}",
        missing.join("`, `"),
        joined(shown.map(|heading| excerpt(heading)), ", "),
        did_you_mean(first_missing, similar),
    );
    Err(Problem::new(file, cause).at(format!("row {}", header.number)))
}

/// Whether any of these columns holds text with a digit, or a value that is not text at all.
fn has_digit_in(line: &Line, columns: &[usize]) -> bool {
    let mut cells = columns.iter().filter_map(|&column| line.get(column));
    cells.any(|cell| match cell.as_text() {
        Some(text) => text.contains(|c: char| c.is_ascii_digit()),
        None => true,
    })
}
