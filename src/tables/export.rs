//! Tables as text: aligned, CSV and JSON. In each, a user's name stays text.

#![allow(missing_docs, reason = "not public interface")]

use std::io::{self, Write};
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::Row;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Value {
    Null,
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
}

impl Value {
    fn of(column: &dyn Array, row: usize) -> Self {
        let whole = || {
            column
                .as_primitive_opt::<Int64Type>()
                .map(|array| Self::Whole(array.value(row)))
        };
        let number = || {
            column
                .as_primitive_opt::<Float64Type>()
                .map(|array| Self::Number(array.value(row)))
        };
        let flag = || {
            column
                .as_boolean_opt()
                .map(|array| Self::Flag(array.value(row)))
        };
        let text = || {
            column
                .as_string_opt::<i32>()
                .map(|array| Self::Text(array.value(row).into()))
        };
        if column.is_null(row) {
            Self::Null
        } else {
            whole()
                .or_else(number)
                .or_else(flag)
                .or_else(text)
                .unwrap_or(Self::Null)
        }
    }

    fn exact(&self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Flag(flag) => flag.to_string(),
            Self::Whole(whole) => whole.to_string(),
            Self::Number(number) => format!("{number:?}"),
            Self::Text(text) => text.clone(),
        }
    }

    pub(super) fn rounded(&self) -> String {
        match self {
            Self::Number(number) if *number != 0.0 && number.abs() < 1e-3 => {
                format!("{number:.1e}")
            }
            Self::Number(number) => format!("{number:.3}"),
            other => other.exact().replace(char::is_control, " "),
        }
    }

    /// A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
    fn for_spreadsheet(&self) -> String {
        match self {
            Self::Text(text)
                if text.starts_with(['=', '+', '-', '@', '\t', '\r'])
                    && text.parse::<f64>().is_err() =>
            {
                format!("'{text}")
            }
            other => other.exact(),
        }
    }
}

/// A header and rows of values.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Grid {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Value>>,
}

impl Grid {
    pub fn of<R: Row>(rows: &[R]) -> Self {
        Self::of_batch(&R::to_batch(rows))
    }

    fn of_batch(batch: &RecordBatch) -> Self {
        let row = |index| {
            batch
                .columns()
                .iter()
                .map(|column| Value::of(column, index))
                .collect()
        };
        let header = batch
            .schema()
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect();
        Self {
            header,
            rows: (0..batch.num_rows()).map(row).collect(),
        }
    }

    /// With one more column, true in every row.
    pub fn with_flag(&self, name: &str) -> Self {
        let rows = self
            .rows
            .iter()
            .map(|row| [&row[..], &[Value::Flag(true)]].concat())
            .collect();
        Self {
            header: [&self.header[..], &[name.to_owned()]].concat(),
            rows,
        }
    }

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

    fn aligned(&self) -> String {
        let cells: Vec<Vec<String>> = self
            .rows
            .iter()
            .map(|row| row.iter().map(Value::rounded).collect())
            .collect();
        let lines = || std::iter::once(&self.header).chain(&cells);
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| {
                lines()
                    .map(|line| line[column].chars().count())
                    .max()
                    .unwrap_or(0)
            })
            .collect();
        let is_text = |column: usize| {
            self.rows
                .first()
                .is_none_or(|row| matches!(row[column], Value::Text(_)))
        };
        let pad = |(column, cell): (usize, &String)| match widths[column].min(200) {
            width if is_text(column) => format!("{cell:<width$}"),
            width => format!("{cell:>width$}"),
        };
        lines()
            .map(|line| {
                crate::text::joined(line.iter().enumerate().map(pad), "  ")
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect()
    }
}

/// Prints a Parquet table a batch at a time, so that its size does not matter.
pub fn print_file(path: &Path, format: Format, output: &mut impl Write) -> io::Result<()> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(path)?)
        .map_err(io::Error::other)?;
    let empty = RecordBatch::new_empty(reader.schema().clone());
    let mut batches = reader
        .with_batch_size(1 << 16)
        .build()
        .map_err(io::Error::other)?;
    let first = batches.next().unwrap_or(Ok(empty));
    let mut separator = "";
    if format == Format::Json {
        write!(output, "[")?;
    }
    for (index, batch) in std::iter::once(first).chain(batches).enumerate() {
        let grid = Grid::of_batch(&batch.map_err(io::Error::other)?);
        match format {
            Format::Table => output.write_all(grid.aligned().as_bytes())?,
            Format::Csv => output.write_all(&grid.csv(index == 0)?)?,
            Format::Json => {
                for row in &grid.rows {
                    let fields = grid
                        .header
                        .iter()
                        .cloned()
                        .zip(row.iter().map(|value| serde_json::json!(value)));
                    write!(
                        output,
                        "{separator}\n{}",
                        serde_json::Value::Object(fields.collect())
                    )?;
                    separator = ",";
                }
            }
        }
    }
    if format == Format::Json {
        writeln!(output, "\n]")?;
    }
    output.flush()
}
