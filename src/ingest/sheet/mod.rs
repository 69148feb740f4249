//! One loader a format, one type after them: a sparse [`Sheet`] of numbers and text.

mod arrow;
mod delimited;
mod fields;
mod geojson;
mod header;
mod numbers;
mod parquet;
mod stream;
mod xlsx;

use std::borrow::Cow;
use std::cell::Cell as Flag;
use std::collections::BTreeSet;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};

pub use header::{Column, Records, normalise, split_unit};
pub use numbers::DecimalMark;
pub use stream::{Row, Stream};

use crate::error::Problem;
use crate::limits;
use crate::study::Input;
use crate::text::{excerpt, some_of};

/// File endings that may hold a table.
pub const ENDINGS: [&str; 5] = ["xlsx", "xlsm", "csv", "tsv", "parquet"];

/// A row that is only passing by lends its text.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell<T = String> {
    Number(f64),
    /// Trimmed, never empty.
    Text(T),
    /// A date, a time of day or a duration, in seconds from some zero. It is never a number or an id.
    Clock(f64),
    /// What stands there in place of a value. It is an error only in a column that is used.
    Unreadable(&'static str),
}

impl std::fmt::Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.text().fmt(f)
    }
}

impl<T: AsRef<str>> Cell<T> {
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.as_ref().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Clock(_) => "a date or time of day".into(),
            Self::Unreadable(what) => (*what).into(),
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text.as_ref())
        } else {
            None
        }
    }

    /// Whether it is one of the words that tools write for a blank.
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Number(number) => number.is_nan(),
            Self::Text(text) => [
                "nan",
                "-nan",
                "-nan(ind)",
                "na",
                "n/a",
                "#n/a",
                "none",
                "null",
            ]
            .iter()
            .any(|word| text.as_ref().eq_ignore_ascii_case(word)),
            _ => false,
        }
    }

    /// 0 or 1, or a word for either.
    pub fn flag(&self, mark: DecimalMark) -> Option<bool> {
        let is_one_of = |words: &[&str]| {
            self.as_text()
                .is_some_and(|text| words.iter().any(|word| text.eq_ignore_ascii_case(word)))
        };
        match mark.whole_in(self) {
            Some(number) => (0..=1).contains(&number).then_some(number == 1),
            None if is_one_of(&["true", "yes"]) => Some(true),
            None => is_one_of(&["false", "no", "--"]).then_some(false),
        }
    }
}

#[inline]
fn trimmed(text: &str) -> &str {
    if matches!(text.as_bytes(), [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic())
    {
        return text;
    }
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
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
        self.cells
            .iter()
            .find(|(index, _)| *index == column)
            .map(|(_, cell)| cell)
    }
}

/// The lines of a file that hold something.
#[derive(Debug, Clone, Default)]
pub struct Sheet {
    pub lines: Vec<Line>,
    /// Between the fields of a text file.
    delimiter: Option<u8>,
    /// Lines at the start of a text file that are no rows.
    skipped_lines: usize,
    encoding_was_guessed: bool,
    /// Only for a format whose first line is always names: the columns that hold row labels.
    pub index_columns: Option<Vec<usize>>,
    /// The `(line, column)` of each cell that repeats the one to its left, since the two are merged.
    merged_across: BTreeSet<(usize, usize)>,
    /// A workbook's later sheets that could have been read in its place.
    others_alike: Vec<String>,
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
                self.lines.push(Line {
                    number: line,
                    cells,
                });
            }
        }
        if self.lines.len() > limits::ROWS {
            return Err(format!("has more rows than the limit of {}", limits::ROWS));
        }
        if self.cells > limits::CELLS {
            return Err(format!(
                "has more cells than the limit of {}",
                limits::CELLS
            ));
        }
        Ok(())
    }

    fn push_text(&mut self, line: usize, column: usize, text: &str) -> Result<(), String> {
        // Many cells can share one long string in the file.
        self.text_bytes += text.len() as u64;
        if self.text_bytes > limits::FILE_BYTES {
            return Err(too_large_unpacked());
        }
        match trimmed(text) {
            "" => Ok(()),
            text => self.push(line, column, Cell::Text(text.to_owned())),
        }
    }

    /// What to tell the user, if the workbook has more of the kind.
    pub fn unread_sheets(&self) -> Option<String> {
        let names = some_of(self.others_alike.iter().map(|name| excerpt(name)));
        (!names.is_empty()).then(|| {
            format!(
                "only one sheet is read, and not {names}; give each a file of its own if it counts"
            )
        })
    }

    /// Fails on the first cell without a value in this column, or in any.
    pub fn check_readable(&self, file: &str, column: Option<usize>) -> Result<(), Problem> {
        for line in &self.lines {
            for (index, cell) in line
                .cells
                .iter()
                .filter(|(index, _)| column.is_none_or(|column| column == *index))
            {
                if let Cell::Unreadable(what) = cell {
                    return Err(
                        Problem::new(file, format!("holds {what}")).at(place(line.number, *index))
                    );
                }
            }
        }
        Ok(())
    }

    /// Of a workbook's sheets, or of the ways to split a text file, it takes the first that `fits`; if none does, the first.
    pub fn read(file: &str, bytes: &[u8], fits: Fits) -> Result<Self, Problem> {
        Ok(Self::read_start(&Input::of(file, bytes), fits, usize::MAX)?.0)
    }

    /// The same, but of a format that can be read in pieces only so many lines.
    pub fn read_start(
        input: &Input,
        fits: Fits,
        most_lines: usize,
    ) -> Result<(Self, Format), Problem> {
        let read = || {
            let format = Format::of(input)?;
            let sheet = match format {
                Format::Text => delimited::read(input, fits, most_lines),
                Format::Parquet => without_panics(|| parquet::read(input.bytes()?, most_lines)),
                Format::Workbook => {
                    without_panics(|| xlsx::read(&input.bytes()?, fits, most_lines < usize::MAX))
                }
                Format::GeoJson => geojson::read(&input.bytes()?),
            };
            Ok((sheet?, format))
        };
        read().map_err(|cause: String| Problem::new(&input.file, cause))
    }
}

/// Whether a sheet is the one that is looked for.
type Fits<'a> = &'a dyn Fn(&Sheet) -> bool;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Text,
    Parquet,
    Workbook,
    GeoJson,
}

impl Format {
    /// By a file's first bytes.
    fn of(input: &Input) -> Result<Self, String> {
        let mut start = Vec::new();
        input
            .reader()?
            .take(64)
            .read_to_end(&mut start)
            .map_err(|error| error.to_string())?;
        let claims = |ending: &str| input.file.to_lowercase().ends_with(ending);
        // Past any byte-order mark, and the zeros of UTF-16.
        let first_sign = start.iter().find(|byte| byte.is_ascii_graphic());
        match start[..] {
            [] => Err("is empty".into()),
            [b'P', b'K', 3, 4, ..] => Ok(Self::Workbook),
            [b'P', b'A', b'R', b'1', ..] => Ok(Self::Parquet),
            [0x1f, 0x8b, ..] => Err("is compressed with gzip; unpack it first".into()),
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] => {
                Err("is an Arrow or Feather file; save it as Parquet".into())
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                Err("is an old .xls workbook or has a password; save it as plain .xlsx".into())
            }
            _ if claims(".xlsx") || claims(".xlsm") => {
                Err("is a broken workbook: it is not a zip archive".into())
            }
            _ if claims(".parquet") => Err("is not a Parquet file".into()),
            _ if first_sign == Some(&b'{') && !claims(".csv") && !claims(".tsv") => {
                Ok(Self::GeoJson)
            }
            _ => Ok(Self::Text),
        }
    }
}

fn too_large_unpacked() -> String {
    format!(
        "unpacks to more than the limit of {} MiB",
        limits::FILE_BYTES >> 20
    )
}

/// `row 3, column C`, for a place that has no header.
pub fn place(line: usize, column: usize) -> String {
    let mut letters = String::new();
    let mut rest = column + 1;
    while rest > 0 {
        letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
        rest = (rest - 1) / 26;
    }
    format!("row {line}, column {letters}")
}

/// The libraries that unpack these formats can panic on a damaged file; to the user that is a damaged file.
fn without_panics<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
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
