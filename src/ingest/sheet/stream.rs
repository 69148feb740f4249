//! A table too long to hold. Its start is read to find the header, and then its rows pass by one at a time.

use std::borrow::Cow;
use std::io::Read;

use super::fields::Fields;
use super::header::has_header;
use super::{Cell, Column, Format, Line, Records, Sheet, parquet, trimmed, without_panics};
use crate::error::Problem;
use crate::limits;
use crate::study::Input;
use crate::text::excerpt;

/// Enough for a title, the header, and to see how numbers are written.
const START_LINES: usize = 200;

pub struct Stream<'a> {
    input: Input<'a>,
    format: Format,
    pub start: Records,
}

pub struct Row<'r, 'a> {
    file: &'r str,
    pub number: usize,
    source: Source<'r, 'a>,
}

enum Source<'r, 'a> {
    Text(&'r Fields<Box<dyn Read + 'a>>),
    Line(&'r Line),
}

type Visit<'v> = &'v mut dyn FnMut(&Row) -> Result<(), Problem>;

impl<'a> Stream<'a> {
    /// The first of `required` holds numbers or times. `names` stand in for a header, if there are any.
    pub fn open(input: Input<'a>, required: &[&str], names: &[String]) -> Result<Self, Problem> {
        let fits = |sheet: &Sheet| match names.len() {
            0 => has_header(sheet, required),
            width => sheet
                .lines
                .last()
                .is_some_and(|line| line.cells.len() >= width),
        };
        let (sheet, format) = Sheet::read_start(&input, &fits, START_LINES)?;
        let start = match names {
            [] => Records::of(&input.file, sheet, required)?,
            _ => Records::with_names(&input.file, sheet, names, required)?,
        };
        Ok(Self {
            start: start.without_units(required),
            input,
            format,
        })
    }

    /// Visits each row below the header that has a value in one of the `used` columns. No others need be there.
    pub fn for_each(&self, used: &[&Column], visit: Visit) -> Result<(), Problem> {
        let file = self.input.file.as_str();
        let sheet = &self.start.sheet;
        let refuse = |cause: String| Problem::new(file, cause);
        let above = self.start.units.last().unwrap_or(&self.start.header).number;
        let mut offer = |number: usize, source: Source| {
            let row = Row {
                file,
                number,
                source,
            };
            if number > limits::LOG_ROWS {
                return Err(refuse(format!(
                    "has more rows than the limit of {}",
                    limits::LOG_ROWS
                )));
            }
            if number > above && used.iter().any(|column| row.get(column).is_some()) {
                visit(&row)
            } else {
                Ok(())
            }
        };
        match (self.format, sheet.delimiter) {
            (Format::Text, Some(delimiter)) => {
                let mut fields = Fields::new(self.input.reader().map_err(refuse)?, delimiter);
                while let Some(line) = fields.advance().map_err(refuse)? {
                    offer(
                        line.saturating_sub(sheet.skipped_lines),
                        Source::Text(&fields),
                    )?;
                }
            }
            (Format::Parquet, _) => {
                let columns: Vec<usize> = used.iter().map(|column| column.index).collect();
                let mut lines =
                    without_panics(|| parquet::Lines::new(self.input.bytes()?, &columns))
                        .map_err(refuse)?;
                while let Some(line) = without_panics(|| lines.advance()).map_err(refuse)? {
                    offer(line.number, Source::Line(&line))?;
                }
            }
            _ => sheet
                .lines
                .iter()
                .try_for_each(|line| offer(line.number, Source::Line(line)))?,
        }
        Ok(())
    }
}

impl<'r> Row<'r, '_> {
    #[inline]
    pub fn get(&self, column: &Column) -> Option<Cell<Cow<'r, str>>> {
        self.at(column.index)
    }

    #[inline]
    fn at(&self, index: usize) -> Option<Cell<Cow<'r, str>>> {
        let text: Cow<str> = match self.source {
            Source::Text(fields) => match fields.get(index) {
                Cow::Borrowed(text) => trimmed(text).into(),
                Cow::Owned(text) => trimmed(&text).to_owned().into(),
            },
            Source::Line(line) => match *line.get(index)? {
                Cell::Text(ref text) => trimmed(text).into(),
                Cell::Number(number) => return Some(Cell::Number(number)),
                Cell::Clock(seconds) => return Some(Cell::Clock(seconds)),
                Cell::Unreadable(what) => return Some(Cell::Unreadable(what)),
            },
        };
        (!text.is_empty()).then_some(Cell::Text(text))
    }

    /// The same, but `None` also for a word that means a blank.
    #[inline]
    pub fn filled(&self, column: &Column) -> Option<Cell<Cow<'r, str>>> {
        self.get(column).filter(|cell| !cell.is_missing())
    }

    /// A spreadsheet's error, such as `#DIV/0!`, begins like one.
    pub fn is_comment(&self) -> bool {
        const ERRORS: [&str; 8] = [
            "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!",
        ];
        let Source::Text(fields) = self.source else {
            return false;
        };
        fields.get(0).starts_with('#') && !ERRORS.contains(&trimmed(&fields.get(0)))
    }

    /// Whether a number stands past the header's end, as when decimal commas part the fields.
    #[inline]
    pub fn overflows(&self, width: usize) -> bool {
        matches!(self.source, Source::Text(_))
            && self
                .at(width)
                .is_some_and(|cell| super::DecimalMark::default().number_in(Some(&cell)).is_ok())
    }

    pub fn problem(&self, column: &Column, cause: impl Into<String>) -> Problem {
        column.problem(self.file, self.number, cause)
    }

    pub fn expected(&self, column: &Column, what: &str) -> Problem {
        match self.get(column) {
            Some(Cell::Unreadable(found)) => self.problem(column, format!("holds {found}")),
            Some(cell) => self.problem(
                column,
                format!("expected {what}, found {}", excerpt(&cell.text())),
            ),
            None => self.problem(column, format!("expected {what}, found nothing")),
        }
    }

    /// `None` where it is blank.
    pub fn flag(&self, column: &Column) -> Result<Option<bool>, Problem> {
        self.filled(column)
            .map(|cell| {
                cell.flag(column.mark)
                    .ok_or_else(|| self.expected(column, "0 or 1"))
            })
            .transpose()
    }
}
