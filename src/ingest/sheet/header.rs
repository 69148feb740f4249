//! Sheets with a header: finding it, and reading values by column name.

use super::fields::BLANKS;
use super::{Cell, DecimalMark, Line, Sheet};
use crate::error::{Problem, suggestion};
use crate::text::{composed, excerpt};

/// How far down a header may stand, in lines that hold something.
const HEADER_WITHIN: usize = 50;

/// Loggers write up to this many rows of units and descriptions under a header.
const UNIT_ROWS: usize = 3;

/// A name without its case, spaces and joining marks, and without the `#` of a header that is a comment.
pub fn normalise(name: &str) -> String {
    let letters = name
        .trim_start_matches('#')
        .chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-' | '"'));
    composed(&letters.flat_map(char::to_lowercase).collect::<String>())
}

/// A heading's name and unit, as in `x/m`, `Time (ms)` or `t [s]`.
pub fn split_unit(heading: &str) -> (&str, &str) {
    let (name, unit) = heading.split_once(['/', '(', '[']).unwrap_or((heading, ""));
    (name.trim(), unit.trim_end_matches([')', ']']).trim())
}

/// The columns with this name; failing any, those with this name and a unit.
fn positions(line: &Line, name: &str) -> Vec<usize> {
    let name = normalise(name);
    let named = |part: fn(&str) -> &str| -> Vec<usize> {
        let is_named = |cell: &Cell| {
            cell.as_text()
                .is_some_and(|text| text.len() < 200 && normalise(part(text)) == name)
        };
        line.cells
            .iter()
            .filter(|(_, cell)| is_named(cell))
            .map(|(column, _)| *column)
            .collect()
    };
    Some(named(|text| text))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| named(|text| split_unit(text).0))
}

/// The line that names the most of the `required` columns, and how many it names.
fn best_header(sheet: &Sheet, required: &[&str]) -> Option<(usize, usize)> {
    let named = |line: &Line| {
        required
            .iter()
            .filter(|name| !positions(line, name).is_empty())
            .count()
    };
    sheet
        .lines
        .iter()
        .take(HEADER_WITHIN)
        .map(named)
        .enumerate()
        .rev()
        .max_by_key(|&(_, named)| named)
}

pub(super) fn has_header(sheet: &Sheet, required: &[&str]) -> bool {
    best_header(sheet, required).is_some_and(|(_, named)| named == required.len())
}

#[derive(Debug, Clone)]
pub struct Column {
    pub index: usize,
    pub name: String,
    pub mark: DecimalMark,
}

impl Column {
    pub(super) fn problem(&self, file: &str, line: usize, cause: impl Into<String>) -> Problem {
        Problem::new(file, cause).at(format!("row {line}, column `{}`", self.name))
    }
}

/// A sheet split into its header and the lines below it.
pub struct Records {
    pub file: String,
    /// Titles and comments.
    pub above: Vec<Line>,
    pub(super) header: Line,
    pub(super) units: Vec<Line>,
    pub(super) sheet: Sheet,
}

impl Records {
    pub fn read(file: &str, bytes: &[u8], required: &[&str]) -> Result<Self, Problem> {
        Self::of(
            file,
            Sheet::read(file, bytes, &|sheet| has_header(sheet, required))?,
            required,
        )
    }

    /// For two columns that each go by several names, the usual one first. Returns the two that it found.
    pub fn read_by_any<'n>(
        file: &str,
        bytes: &[u8],
        names: [&[&'n str]; 2],
    ) -> Result<(Self, [&'n str; 2]), Problem> {
        let found_in = |sheet: &Sheet| {
            let mut pairs = names[0]
                .iter()
                .flat_map(|&first| names[1].iter().map(move |&second| [first, second]));
            pairs.find(|pair| has_header(sheet, pair))
        };
        let sheet = Sheet::read(file, bytes, &|sheet| found_in(sheet).is_some())?;
        let required = found_in(&sheet).unwrap_or([names[0][0], names[1][0]]);
        Ok((Self::of(file, sheet, &required)?, required))
    }

    /// For a sheet without a header, whose columns the user has named.
    pub(super) fn with_names(
        file: &str,
        mut sheet: Sheet,
        names: &[String],
        required: &[&str],
    ) -> Result<Self, Problem> {
        let cells = names.iter().cloned().map(Cell::Text).enumerate().collect();
        sheet.lines.insert(0, Line { number: 0, cells });
        Self::of(file, sheet, required)
    }

    pub(super) fn of(file: &str, mut sheet: Sheet, required: &[&str]) -> Result<Self, Problem> {
        let (position, _) =
            best_header(&sheet, required).ok_or_else(|| Problem::new(file, "is empty"))?;
        let mut above: Vec<Line> = sheet.lines.drain(..=position).collect();
        let mut header = above.pop().expect("the header is one of the lines");
        // Where blanks part the fields, the mark of a comment would pass for a column.
        if sheet.delimiter == Some(BLANKS) && header.get(0).and_then(Cell::as_text) == Some("#") {
            header.cells = header
                .cells
                .into_iter()
                .skip(1)
                .map(|(column, cell)| (column - 1, cell))
                .collect();
        }
        let missing: Vec<&str> = required
            .iter()
            .copied()
            .filter(|name| positions(&header, name).is_empty())
            .collect();
        if let Some(first) = missing.first() {
            let names: Vec<_> = header.cells.iter().map(|(_, cell)| cell.text()).collect();
            let alike = names
                .iter()
                .map(AsRef::as_ref)
                .filter(|name: &&str| name.len() < 200 && strsim::jaro_winkler(name, first) > 0.85);
            let cause = format!(
                "missing column `{}`; the header has {}{}",
                missing.join("`, `"),
                crate::text::joined(names.iter().take(12).map(|name| excerpt(name)), ", "),
                suggestion(first, alike),
            );
            return Err(Problem::new(file, cause).at(format!("row {}", header.number)));
        }
        Ok(Self {
            file: file.into(),
            above,
            header,
            units: Vec::new(),
            sheet,
        })
    }

    /// Drops the rows under the header that give units or descriptions: those without a digit in these columns, which
    /// hold numbers in every record.
    pub fn without_units(mut self, numeric: &[&str]) -> Self {
        let columns: Vec<usize> = numeric
            .iter()
            .flat_map(|name| positions(&self.header, name))
            .collect();
        let has_digit = |cell: &Cell| {
            cell.as_text()
                .is_none_or(|text| text.contains(|c: char| c.is_ascii_digit()))
        };
        let is_units = |line: &&Line| {
            !columns
                .iter()
                .filter_map(|&column| line.get(column))
                .any(has_digit)
        };
        let rows = self
            .sheet
            .lines
            .iter()
            .take(UNIT_ROWS)
            .take_while(is_units)
            .count();
        self.units = self.sheet.lines.drain(..rows).collect();
        self
    }

    pub fn unread_sheets(&self) -> Option<String> {
        self.sheet.unread_sheets()
    }

    pub fn encoding_was_guessed(&self) -> bool {
        self.sheet.encoding_was_guessed
    }

    pub fn header_names(&self) -> impl Iterator<Item = String> {
        self.header.cells.iter().map(|(_, cell)| cell.to_string())
    }

    pub fn optional(&self, name: &str) -> Result<Option<Column>, Problem> {
        let is_own = |column: &usize| {
            !self
                .sheet
                .merged_across
                .contains(&(self.header.number, *column))
        };
        match positions(&self.header, name)
            .into_iter()
            .filter(is_own)
            .collect::<Vec<_>>()[..]
        {
            [] => Ok(None),
            [index] => {
                self.sheet.check_readable(&self.file, Some(index))?;
                Ok(Some(Column {
                    index,
                    name: name.to_owned(),
                    mark: self.sheet.decimal_mark(Some(index)),
                }))
            }
            _ => Err(
                Problem::new(&self.file, format!("two columns are named `{name}`"))
                    .at(format!("row {}", self.header.number)),
            ),
        }
    }

    /// What the header, and any rows of units under it, say of a column.
    pub fn headings(&self, column: &Column) -> Vec<String> {
        [&self.header]
            .into_iter()
            .chain(&self.units)
            .filter_map(|line| Some(line.get(column.index)?.to_string()))
            .collect()
    }

    pub fn width(&self) -> usize {
        self.header.cells.last().map_or(0, |(column, _)| column + 1)
    }

    pub fn column(&self, name: &str) -> Result<Column, Problem> {
        self.optional(name)?
            .ok_or_else(|| Problem::new(&self.file, format!("missing column `{name}`")))
    }

    /// The lines with a value in any of these columns. A stray cell elsewhere makes no record.
    pub fn lines<'b>(&'b self, columns: &'b [&Column]) -> impl Iterator<Item = &'b Line> {
        self.sheet.lines.iter().filter(|line| {
            columns
                .iter()
                .any(|column| line.get(column.index).is_some())
        })
    }

    /// Whether a line runs on past the header, as when a list lost its quotes in a comma-separated file.
    pub fn overflows(&self, line: &Line) -> bool {
        self.sheet.delimiter == Some(b',')
            && line
                .get(self.width())
                .is_some_and(|cell| DecimalMark::default().whole_in(cell).is_some())
    }

    pub fn problem(&self, line: &Line, column: &Column, cause: impl Into<String>) -> Problem {
        column.problem(&self.file, line.number, cause)
    }

    pub fn expected(&self, line: &Line, column: &Column, what: &str) -> Problem {
        let found = line
            .get(column.index)
            .map_or("nothing".into(), |cell| excerpt(&cell.text()));
        self.problem(line, column, format!("expected {what}, found {found}"))
    }

    pub fn whole(&self, line: &Line, column: &Column) -> Result<i64, Problem> {
        let whole = line
            .get(column.index)
            .and_then(|cell| column.mark.whole_in(cell));
        whole.ok_or_else(|| self.expected(line, column, "a whole number"))
    }

    pub fn number(&self, line: &Line, column: &Column) -> Result<f64, Problem> {
        column
            .mark
            .number_in(line.get(column.index))
            .map_err(|what| self.expected(line, column, what))
    }
}
