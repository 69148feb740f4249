//! Tables as text: aligned, CSV and JSON. In each of them, a user's name stays text.

use std::io;

use super::Row;
use super::frame::{data_frame, to_grid};

/// What stands between the columns of an aligned table.
pub(super) const COLUMN_GAP: &str = "  ";

/// One very long cell widens its column only up to this many characters.
const WIDEST_PADDING: usize = 200;

/// A smaller number than this would round to 0.000, so it is printed with an exponent.
const SMALLEST_PLAIN_NUMBER: f64 = 1e-3;

/// One cell of a table.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Value {
    /// A value that the data cannot give.
    Null,
    /// True or false.
    Flag(bool),
    /// An integer.
    Whole(i64),
    /// A real number.
    Number(f64),
    /// Text, which may be a name that a user chose.
    Text(String),
}

impl Value {
    /// The value with all its digits, for another program to read.
    fn exact(&self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Flag(flag) => flag.to_string(),
            Self::Whole(whole) => whole.to_string(),
            Self::Number(number) => format!("{number:?}"),
            Self::Text(text) => text.clone(),
        }
    }

    /// The value for a person to read: short, and on one line.
    pub(super) fn rounded(&self) -> String {
        match *self {
            Self::Number(number) if number != 0.0 && number.abs() < SMALLEST_PLAIN_NUMBER => {
                format!("{number:.1e}")
            }
            Self::Number(number) => format!("{number:.3}"),
            _ => self.exact().replace(char::is_control, " "),
        }
    }

    /// The exact value, with an apostrophe before text that a spreadsheet would run as a formula.
    fn for_spreadsheet(&self) -> String {
        match self {
            Self::Text(text) if looks_like_formula(text) => format!("'{text}"),
            _ => self.exact(),
        }
    }
}

fn looks_like_formula(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok();
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number
}

/// Any table, as a header and rows of values.
#[derive(Debug, Clone, serde::Serialize)]
pub struct TextGrid {
    /// The columns' names.
    pub header: Vec<String>,
    /// Each row has a value for each column.
    pub rows: Vec<Vec<Value>>,
}

impl TextGrid {
    /// The grid that holds these typed rows.
    pub fn from_rows<R: Row>(rows: &[R]) -> Self {
        to_grid(&data_frame(rows).expect("a row type has only columns that polars takes"))
    }

    /// A copy with one more column, which is true in every row.
    pub fn with_flag(&self, name: &str) -> Self {
        let mut grid = self.clone();
        grid.header.push(name.to_owned());
        for row in &mut grid.rows {
            row.push(Value::Flag(true));
        }
        grid
    }

    /// The grid as CSV that is safe to open in a spreadsheet.
    pub fn csv(&self, with_header: bool) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        if with_header {
            writer.write_record(&self.header)?;
        }
        for row in &self.rows {
            writer.write_record(row.iter().map(Value::for_spreadsheet))?;
        }
        writer.into_inner().map_err(io::Error::other)
    }

    /// One of the grid's rows as a JSON object, with the columns' names as its keys.
    pub(super) fn json_object(&self, row: &[Value]) -> serde_json::Value {
        let mut object = serde_json::Map::new();
        for (name, value) in self.header.iter().zip(row) {
            object.insert(name.clone(), serde_json::json!(value));
        }
        object.into()
    }

    /// The characters that each column takes in [`Self::aligned`].
    pub(super) fn widths(&self) -> Vec<usize> {
        let mut widths: Vec<usize> = self
            .header
            .iter()
            .map(|name| name.chars().count())
            .collect();
        for row in &self.rows {
            for (width, value) in widths.iter_mut().zip(row) {
                *width = value.rounded().chars().count().max(*width);
            }
        }
        widths
    }

    /// The grid in columns for a person to read, with text set left and numbers right.
    pub fn aligned(&self) -> String {
        let widths = self.widths();

        let mut text = self.aligned_line(&self.header, &widths);
        for row in &self.rows {
            let cells: Vec<String> = row.iter().map(Value::rounded).collect();
            text += &self.aligned_line(&cells, &widths);
        }
        text
    }

    fn aligned_line(&self, cells: &[String], widths: &[usize]) -> String {
        let mut padded = Vec::with_capacity(cells.len());
        for (column, cell) in cells.iter().enumerate() {
            let width = widths[column].min(WIDEST_PADDING);
            if self.holds_text(column) {
                padded.push(format!("{cell:<width$}"));
            } else {
                padded.push(format!("{cell:>width$}"));
            }
        }

        format!("{}\n", padded.join(COLUMN_GAP).trim_end())
    }

    fn holds_text(&self, column: usize) -> bool {
        let first_row = self.rows.first();
        first_row.is_none_or(|row| matches!(row[column], Value::Text(_)))
    }
}
