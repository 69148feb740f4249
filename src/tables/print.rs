//! Prints a Parquet table a page of rows at a time, so that its size does not matter.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::TextGrid;

/// An aligned table is laid out this many rows at a time, and each such page has a header.
const PAGE_ROWS: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

pub fn print_file(path: &Path, format: Format, output: &mut impl Write) -> io::Result<()> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?;
    let empty = RecordBatch::new_empty(reader.schema().clone());
    let mut batches = reader.with_batch_size(PAGE_ROWS).build()?;
    let first = batches.next().unwrap_or(Ok(empty));

    let mut separator = "";
    if format == Format::Json {
        write!(output, "[")?;
    }
    for (index, batch) in std::iter::once(first).chain(batches).enumerate() {
        let grid = TextGrid::from_batch(&batch.map_err(io::Error::other)?);
        match format {
            Format::Table => output.write_all(grid.aligned().as_bytes())?,
            Format::Csv => output.write_all(&grid.csv(index == 0)?)?,
            Format::Json => {
                for row in &grid.rows {
                    write!(output, "{separator}\n{}", grid.json_object(row))?;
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
