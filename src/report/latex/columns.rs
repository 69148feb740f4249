//! Narrows a table to the width of a page, by wrapping its cells and then by parting its columns.
//!
//! Widths are estimates, in digits of TeX's default font.

use std::collections::BTreeSet;

use crate::report::wrap::{words, wrapped};

/// The width of a table. The 345 pt of LaTeX's `article` hold this at 6 or 7 pt.
const MAX_TABLE_WIDTH: f64 = 88.0;
/// The space that a column takes besides its text.
const COLUMN_GAP: f64 = 1.6;
/// Text is not wrapped more narrowly than this.
const MIN_TEXT_WIDTH: f64 = 14.0;
/// A word or a number that is wider than this may be broken.
const MAX_WORD_WIDTH: f64 = 24.0;

/// The lines of a cell. There is at least one.
pub type WrappedCell = Vec<String>;

/// Columns that fit side by side on a page.
pub struct ColumnBlock {
    pub header: Vec<WrappedCell>,
    pub rows: Vec<Vec<WrappedCell>>,
    /// This many columns at the left are text.
    pub text_columns: usize,
}

/// Lays out a table in as few blocks as it can. Each repeats the columns that name the rows.
pub fn blocks(header: &[String], rows: &[Vec<String>], text_columns: usize) -> Vec<ColumnBlock> {
    let mut columns = Vec::new();
    for (index, heading) in header.iter().enumerate() {
        columns.push(TableColumn {
            heading,
            cells: rows.iter().map(|row| row[index].as_str()).collect(),
            is_text: index < text_columns,
        });
    }
    let (naming, others) = columns.split_at(naming_column_count(rows, text_columns));

    // The blocks are made as narrow as their number allows, so that no column is left by itself.
    let fewest = parted(naming, others, MAX_TABLE_WIDTH).len();
    let mut width = MAX_TABLE_WIDTH;
    while fewest > 1 && width > 0.0 && parted(naming, others, width - 1.0).len() == fewest {
        width -= 1.0;
    }

    let blocks = parted(naming, others, width);
    blocks
        .iter()
        .map(|block| wrapped_block(block, rows.len()))
        .collect()
}

/// Deals the `others` into blocks that can be wrapped to this width. Each begins with the `naming`
/// columns, and has at least one more.
fn parted<'a>(
    naming: &'a [TableColumn],
    others: &'a [TableColumn],
    max_width: f64,
) -> Vec<Vec<&'a TableColumn<'a>>> {
    let mut blocks = Vec::new();
    let mut block: Vec<&TableColumn> = naming.iter().collect();
    for column in others {
        let narrowest = table_width(&block, 0.0) + table_width(&[column], 0.0);
        if block.len() > naming.len() && narrowest > max_width {
            blocks.push(block.clone());
            block.truncate(naming.len());
        }
        block.push(column);
    }

    blocks.push(block);
    blocks
}

/// The fewest text columns, from the left, that tell the rows apart.
fn naming_column_count(rows: &[Vec<String>], text_columns: usize) -> usize {
    for count in 1..text_columns {
        let names: BTreeSet<&[String]> = rows.iter().map(|row| &row[..count]).collect();
        if names.len() == rows.len() {
            return count;
        }
    }
    text_columns
}

/// Wraps the widest columns, as little as makes them fit.
fn wrapped_block(columns: &[&TableColumn], row_count: usize) -> ColumnBlock {
    let mut limit = MAX_TABLE_WIDTH;
    while limit > 0.0 && table_width(columns, limit) > MAX_TABLE_WIDTH {
        limit -= 1.0;
    }

    let mut block = ColumnBlock {
        header: Vec::new(),
        rows: vec![Vec::new(); row_count],
        text_columns: columns.iter().filter(|column| column.is_text).count(),
    };
    for column in columns {
        let width = column.width(limit);
        block
            .header
            .push(wrapped(column.heading, width, text_width));
        for (row, cell) in block.rows.iter_mut().zip(&column.cells) {
            row.push(column.wrapped_cell(cell, width));
        }
    }
    block
}

/// The width of these columns, if their cells are wrapped at `limit`.
fn table_width(columns: &[&TableColumn], limit: f64) -> f64 {
    let widths = columns
        .iter()
        .map(|column| column.width(limit) + COLUMN_GAP);
    widths.sum()
}

/// One column, before it is wrapped.
struct TableColumn<'a> {
    heading: &'a str,
    cells: Vec<&'a str>,
    is_text: bool,
}

impl TableColumn<'_> {
    /// The column's width if its cells are wrapped at `limit`, or as near to that as they allow.
    ///
    /// Wrapping a heading adds few lines, so it gives way before the cells do.
    fn width(&self, limit: f64) -> f64 {
        let mut width = if limit < MAX_TABLE_WIDTH {
            widest_word(words(self.heading))
        } else {
            text_width(self.heading)
        };

        for cell in &self.cells {
            let narrowest = if self.is_text {
                widest_word(words(cell)).max(MIN_TEXT_WIDTH)
            } else {
                widest_word(number_parts(cell).into_iter())
            };

            let cell_width = text_width(cell).min(limit.max(narrowest));
            width = width.max(cell_width);
        }
        width
    }

    fn wrapped_cell(&self, cell: &str, width: f64) -> WrappedCell {
        if self.is_text || text_width(cell) <= width {
            return wrapped(cell, width, text_width);
        }

        let parts = number_parts(cell).into_iter();
        parts
            .flat_map(|part| wrapped(part, width, text_width))
            .collect()
    }
}

/// An estimate, and then any interval in brackets. Each is best kept on one line.
fn number_parts(cell: &str) -> Vec<&str> {
    match cell.find(" (") {
        Some(space) => vec![&cell[..space], &cell[space + 1..]],
        None => vec![cell],
    }
}

/// The width that keeps all of these words whole, but for any that may be broken.
fn widest_word<'a>(words: impl Iterator<Item = &'a str>) -> f64 {
    let widths = words.map(|word| text_width(word.trim_end()));
    widths.fold(0.0, f64::max).min(MAX_WORD_WIDTH)
}

fn text_width(text: &str) -> f64 {
    text.chars().map(letter_width).sum()
}

/// These are multiples of a quarter, so that their sums are exact.
fn letter_width(letter: char) -> f64 {
    match letter {
        'i' | 'j' | 'l' | '.' | ',' | ':' | ';' => 0.5,
        ' ' | 'f' | 'r' | 's' | 't' | '(' | ')' | '-' | '_' => 0.75,
        'a'..='z' | '0'..='9' if letter != 'm' && letter != 'w' => 1.0,
        'M' | 'W' => 2.0,
        _ => 1.5,
    }
}
