//! One loader a format, one type after them: a sparse [`Sheet`] of numbers and text.

mod arrow;
mod delimited;
mod fields;
mod header;
mod numbers;
mod parquet;
mod xlsx;

use std::cell::Cell as Flag;
use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};

pub use header::{Column, Records, normalise};
pub use numbers::DecimalMark;

use crate::error::Problem;
use crate::limits;

/// File endings that may hold a table.
pub const ENDINGS: [&str; 5] = ["xlsx", "xlsm", "csv", "tsv", "parquet"];

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Number(f64),
    /// Trimmed, never empty.
    Text(String),
    /// A date, a time of day or a duration, in seconds from some zero. It is never a number or an id.
    Clock(f64),
    /// What stands there in place of a value. It is an error only in a column that is used.
    Unreadable(&'static str),
}

impl std::fmt::Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Clock(_) => "a date or time of day".fmt(f),
            Self::Unreadable(what) => what.fmt(f),
        }
    }
}

impl Cell {
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            number => number.to_string().into(),
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

#[derive(Debug, Clone)]
pub struct Line {
    /// From 1, as a spreadsheet or an editor shows it.
    pub number: usize,
    /// `(column from 0, value)`.
    pub cells: Vec<(usize, Cell)>,
}

impl Line {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.iter().find(|(index, _)| *index == column).map(|(_, cell)| cell)
    }
}

/// The lines of a file that hold something.
#[derive(Debug, Clone, Default)]
pub struct Sheet {
    pub lines: Vec<Line>,
    /// Between the fields of a text file.
    delimiter: Option<u8>,
    encoding_was_guessed: bool,
    /// Only for a format whose first line is always names: the columns that hold row labels.
    pub index_columns: Option<Vec<usize>>,
    /// The `(line, column)` of each cell that repeats the one to its left, since the two are merged.
    merged_across: BTreeSet<(usize, usize)>,
    cells: usize,
    text_bytes: u64,
}

impl Sheet {
    fn push(&mut self, line: usize, column: usize, cell: Cell) -> Result<(), String> {
        self.cells += 1;
        match self.lines.last_mut() {
            Some(last) if last.number == line => last.cells.push((column, cell)),
            before => {
                let mut cells = Vec::with_capacity(before.map_or(1, |line| line.cells.len()));
                cells.push((column, cell));
                self.lines.push(Line { number: line, cells });
            }
        }
        if self.lines.len() > limits::ROWS {
            return Err(format!("has more rows than the limit of {}", limits::ROWS));
        }
        if self.cells > limits::CELLS {
            return Err(format!("has more cells than the limit of {}", limits::CELLS));
        }
        Ok(())
    }

    fn push_text(&mut self, line: usize, column: usize, text: &str) -> Result<(), String> {
        // Many cells can share one long string in the file.
        self.text_bytes += text.len() as u64;
        if self.text_bytes > limits::FILE_BYTES {
            return Err(too_large_unpacked());
        }
        match text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')) {
            "" => Ok(()),
            text => self.push(line, column, Cell::Text(text.to_owned())),
        }
    }

    /// Fails on the first cell without a value in this column, or in any.
    pub fn check_readable(&self, file: &str, column: Option<usize>) -> Result<(), Problem> {
        for line in &self.lines {
            for (index, cell) in line.cells.iter().filter(|(index, _)| column.is_none_or(|column| column == *index)) {
                if let Cell::Unreadable(what) = cell {
                    return Err(Problem::new(file, format!("holds {what}")).at(place(line.number, *index)));
                }
            }
        }
        Ok(())
    }

    /// Reads a file of any of the formats, told apart by its first bytes. Of a workbook's sheets, or of the ways to
    /// split a text file, it takes the first that `fits`; if none does, the first.
    pub fn read(file: &str, bytes: &[u8], fits: &dyn Fn(&Sheet) -> bool) -> Result<Self, Problem> {
        let claims = |ending: &str| file.to_lowercase().ends_with(ending);
        let sheet = match bytes {
            [] => Err("is empty".into()),
            [b'P', b'K', 3, 4, ..] => without_panics(|| xlsx::read(bytes, fits)),
            [b'P', b'A', b'R', b'1', ..] => without_panics(|| parquet::read(bytes)),
            [0x1f, 0x8b, ..] => Err("is compressed with gzip; unpack it first".into()),
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] => Err("is an Arrow or Feather file; save it as Parquet".into()),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                Err("is an old .xls workbook or has a password; save it as plain .xlsx".into())
            }
            _ if claims(".xlsx") || claims(".xlsm") => Err("is a broken workbook: it is not a zip archive".into()),
            _ if claims(".parquet") => Err("is not a Parquet file".into()),
            _ => delimited::read(bytes, fits),
        };
        sheet.map_err(|cause| Problem::new(file, cause))
    }
}

fn too_large_unpacked() -> String {
    format!("unpacks to more than the limit of {} MiB", limits::FILE_BYTES >> 20)
}

/// `row 3, column C`, for a place that has no header.
pub fn place(line: usize, column: usize) -> String {
    let (mut letters, mut rest) = (String::new(), column + 1);
    while rest > 0 {
        letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
        rest = (rest - 1) / 26;
    }
    format!("row {line}, column {letters}")
}

/// The libraries that unpack these formats can panic on a damaged file; to the user that is a damaged file.
fn without_panics(read: impl FnOnce() -> Result<Sheet, String>) -> Result<Sheet, String> {
    thread_local!(static GUARDED: Flag<bool> = const { Flag::new(false) });
    static QUIET_HOOK: std::sync::Once = std::sync::Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                usual(info);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err("is damaged and cannot be unpacked".into()))
}
