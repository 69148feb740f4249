//! Sheets with a header: finding it, and reading values by column name.

use super::{Cell, DecimalMark, Line, Sheet};
use crate::error::{Problem, suggestion};
use crate::text::excerpt;

/// How far down a header may stand, in lines that hold something.
const HEADER_WITHIN: usize = 50;

/// Loggers write up to this many rows of units and descriptions under a header.
const UNIT_ROWS: usize = 3;

/// A name without its case, spaces and joining marks.
pub fn normalise(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-' | '"')).flat_map(char::to_lowercase).collect()
}

fn positions<'a>(line: &'a Line, name: &str) -> impl Iterator<Item = usize> + 'a {
    let name = normalise(name);
    let is_named = move |cell: &Cell| matches!(cell, Cell::Text(text) if text.len() < 200 && normalise(text) == name);
    line.cells.iter().filter(move |(_, cell)| is_named(cell)).map(|(column, _)| *column)
}

/// The line that names the most of the `required` columns, and how many it names.
fn best_header(sheet: &Sheet, required: &[&str]) -> Option<(usize, usize)> {
    let named = |line: &Line| required.iter().filter(|name| positions(line, name).next().is_some()).count();
    sheet.lines.iter().take(HEADER_WITHIN).map(named).enumerate().rev().max_by_key(|&(_, named)| named)
}

#[derive(Debug, Clone)]
pub struct Column {
    pub index: usize,
    name: String,
    pub mark: DecimalMark,
}

/// A sheet split into its header and the lines below it.
pub struct Records<'a> {
    pub file: &'a str,
    header: Line,
    sheet: Sheet,
}

impl<'a> Records<'a> {
    pub fn read(file: &'a str, bytes: &[u8], required: &[&str]) -> Result<Self, Problem> {
        let fits = |sheet: &Sheet| best_header(sheet, required).is_some_and(|(_, named)| named == required.len());
        let mut sheet = Sheet::read(file, bytes, &fits)?;
        let (position, _) = best_header(&sheet, required).ok_or_else(|| Problem::new(file, "is empty"))?;
        let header = sheet.lines.drain(..=position).next_back().expect("the header is one of the lines");
        let missing: Vec<&str> =
            required.iter().copied().filter(|name| positions(&header, name).next().is_none()).collect();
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
        Ok(Self { file, header, sheet })
    }

    /// Drops the rows under the header that give units or descriptions: those without a digit in these columns, which
    /// hold numbers in every record.
    pub fn without_units(mut self, numeric: &[&str]) -> Self {
        let columns: Vec<usize> = numeric.iter().flat_map(|name| positions(&self.header, name)).collect();
        let has_digit = |cell: &Cell| cell.as_text().is_none_or(|text| text.contains(|c: char| c.is_ascii_digit()));
        let is_units = |line: &&Line| !columns.iter().filter_map(|&column| line.get(column)).any(has_digit);
        let rows = self.sheet.lines.iter().take(UNIT_ROWS).take_while(is_units).count();
        self.sheet.lines.drain(..rows);
        self
    }

    pub fn encoding_was_guessed(&self) -> bool {
        self.sheet.encoding_was_guessed
    }

    pub fn header_names(&self) -> impl Iterator<Item = String> {
        self.header.cells.iter().map(|(_, cell)| cell.to_string())
    }

    pub fn optional(&self, name: &str) -> Result<Option<Column>, Problem> {
        let is_own = |column: &usize| !self.sheet.merged_across.contains(&(self.header.number, *column));
        match positions(&self.header, name).filter(is_own).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [index] => {
                self.sheet.check_readable(self.file, Some(index))?;
                Ok(Some(Column { index, name: name.to_owned(), mark: self.sheet.decimal_mark(Some(index)) }))
            }
            _ => Err(Problem::new(self.file, format!("two columns are named `{name}`"))
                .at(format!("row {}", self.header.number))),
        }
    }

    pub fn column(&self, name: &str) -> Result<Column, Problem> {
        self.optional(name)?.ok_or_else(|| Problem::new(self.file, format!("missing column `{name}`")))
    }

    /// The lines with a value in any of these columns. A stray cell elsewhere makes no record.
    pub fn lines<'b>(&'b self, columns: &'b [&Column]) -> impl Iterator<Item = &'b Line> {
        self.sheet.lines.iter().filter(|line| columns.iter().any(|column| line.get(column.index).is_some()))
    }

    /// Whether a line runs on past the header, as when a list lost its quotes in a comma-separated file.
    pub fn overflows(&self, line: &Line) -> bool {
        let width = self.header.cells.last().map_or(0, |(column, _)| column + 1);
        self.sheet.delimiter == Some(b',')
            && line.get(width).is_some_and(|cell| DecimalMark::default().whole_in(cell).is_some())
    }

    pub fn problem(&self, line: &Line, column: &Column, cause: impl Into<String>) -> Problem {
        Problem::new(self.file, cause).at(format!("row {}, column `{}`", line.number, column.name))
    }

    pub fn expected(&self, line: &Line, column: &Column, what: &str) -> Problem {
        let found = line.get(column.index).map_or("nothing".into(), |cell| excerpt(&cell.text()));
        self.problem(line, column, format!("expected {what}, found {found}"))
    }

    pub fn whole(&self, line: &Line, column: &Column) -> Result<i64, Problem> {
        let whole = line.get(column.index).and_then(|cell| column.mark.whole_in(cell));
        whole.ok_or_else(|| self.expected(line, column, "a whole number"))
    }

    pub fn number(&self, line: &Line, column: &Column) -> Result<f64, Problem> {
        column.mark.number_in(line.get(column.index)).map_err(|what| self.expected(line, column, what))
    }
}
