//! Prints a Parquet table, or the answer to a query on it.
//!
//! Rows are read and printed a page at a time, so that the table's size does not matter. Only a
//! query that sorts or sums up holds all the rows that it keeps.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::frame::{from_batch, to_grid};
use super::terminal::{Fit, key_columns};
use super::{Query, TextGrid};
use crate::error::{Error, Result};

/// Rows are handled this many at a time. An aligned table has a header for each such page.
const PAGE_ROWS: usize = 1 << 16;

/// The forms in which a table can be printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

/// Prints the part of the table at `path` that `query` asks for.
///
/// With a `terminal_width`, an aligned table is cut to the columns that fit, unless the query
/// chooses them.
pub fn print_file(
    path: &Path,
    query: &Query,
    format: Format,
    terminal_width: Option<usize>,
    output: &mut impl Write,
) -> Result<()> {
    let table_name = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut printer = Printer {
        output,
        format,
        terminal_width: terminal_width.filter(|_| query.columns.is_empty()),
        // A summary has other columns than the table, and its first are the ones that matter.
        key_columns: if query.by.is_empty() {
            key_columns(&table_name)
        } else {
            Vec::new()
        },
        fit: None,
        pages_printed: 0,
    };

    let print = |page: TextGrid| printer.print(page).map_err(Error::io(path));
    for_each_page(path, query, print)?;
    printer.finish().map_err(Error::io(path))
}

/// Hands `take` the answer to `query` in pages. There is at least one, so that even an answer
/// without rows has a header.
fn for_each_page(
    path: &Path,
    query: &Query,
    mut take: impl FnMut(TextGrid) -> Result<()>,
) -> Result<()> {
    let (empty, batches) = read(path).map_err(Error::io(path))?;
    let batches = batches.map(|batch| batch.map_err(Error::io(path)));
    let mut kept = from_batch(&empty).map_err(Error::other)?;
    let query = query.check(&kept)?;

    let mut has_taken_any = false;
    for batch in batches {
        let rows = from_batch(&batch?).and_then(|rows| query.filter(rows));
        rows.and_then(|rows| kept.vstack_mut(&rows))
            .map_err(Error::other)?;

        if kept.height() >= PAGE_ROWS && !query.needs_all_rows() {
            take(to_grid(&query.arrange(&kept).map_err(Error::other)?))?;
            has_taken_any = true;
            kept = kept.clear();
        }
    }

    let rest = query.arrange(&kept).map_err(Error::other)?;
    if rest.height() == 0 && !has_taken_any {
        return take(to_grid(&rest));
    }
    for first_row in (0..rest.height()).step_by(PAGE_ROWS) {
        take(to_grid(&rest.slice(first_row as i64, PAGE_ROWS)))?;
    }
    Ok(())
}

/// A table's columns without any rows, and its rows in batches.
fn read(path: &Path) -> io::Result<(RecordBatch, impl Iterator<Item = io::Result<RecordBatch>>)> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?;
    let empty = RecordBatch::new_empty(reader.schema().clone());
    let batches = reader.with_batch_size(PAGE_ROWS).build()?;

    Ok((empty, batches.map(|batch| batch.map_err(io::Error::other))))
}

/// Writes pages of rows one after another, as one table.
struct Printer<'a, W> {
    output: &'a mut W,
    format: Format,
    terminal_width: Option<usize>,
    key_columns: Vec<&'static str>,
    /// The columns that fit the terminal. The first page decides them for all.
    fit: Option<Fit>,
    pages_printed: usize,
}

impl<W: Write> Printer<'_, W> {
    fn print(&mut self, mut page: TextGrid) -> io::Result<()> {
        let is_first_page = self.pages_printed == 0;

        match self.format {
            Format::Table => {
                if let Some(width) = self.terminal_width {
                    let fit = || Fit::new(&page, &self.key_columns, width);
                    self.fit.get_or_insert_with(fit).apply(&mut page);
                }
                self.output.write_all(page.aligned().as_bytes())?;
            }
            Format::Csv => self.output.write_all(&page.csv(is_first_page)?)?,
            Format::Json => {
                if is_first_page {
                    write!(self.output, "[")?;
                }
                for (index, row) in page.rows.iter().enumerate() {
                    let is_first_row = is_first_page && index == 0;
                    let separator = if is_first_row { "" } else { "," };
                    write!(self.output, "{separator}\n{}", page.json_object(row))?;
                }
            }
        }

        self.pages_printed += 1;
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        if self.format == Format::Json {
            writeln!(self.output, "\n]")?;
        }
        if let Some(fit) = &self.fit {
            self.output.write_all(fit.note().as_bytes())?;
        }
        self.output.flush()
    }
}
