//! The tables that the report prints, with a function for each.
//!
//! They are called exhibits, to tell them from the stages' tables that they are made of. Most are
//! described column by column, with an [`ExhibitBuilder`].

pub mod effects;
pub mod fidelity;
pub mod forecasts;
pub mod paper;
pub mod policies;
pub mod robots;
pub mod study;
pub mod transitions;

use crate::tables::{Row, TextGrid, Value};

/// A printed table, in its two forms.
pub struct Exhibit {
    /// The name of its files, without their endings.
    pub name: &'static str,
    pub caption: &'static str,
    /// This many columns at the left are text, and are aligned left. The others are numbers.
    pub text_columns: usize,
    /// The formatted cells, for the page and for LaTeX.
    pub shown: TextGrid,
    /// The stage's rows that lie behind them, unrounded, for CSV.
    pub exported: TextGrid,
}

/// Builds an exhibit that has one line for each row of a stage's table, a column at a time.
struct ExhibitBuilder<'a, R> {
    name: &'static str,
    caption: &'static str,
    rows: Vec<&'a R>,
    header: Vec<String>,
    /// The cells so far of each row.
    lines: Vec<Vec<String>>,
    text_columns: usize,
}

impl<'a, R: Row + Clone> ExhibitBuilder<'a, R> {
    fn new(
        name: &'static str,
        caption: &'static str,
        rows: impl IntoIterator<Item = &'a R>,
    ) -> Self {
        let rows: Vec<&R> = rows.into_iter().collect();
        Self {
            name,
            caption,
            header: Vec::new(),
            lines: vec![Vec::new(); rows.len()],
            text_columns: 0,
            rows,
        }
    }

    /// Adds a column that is aligned left. All of these must come before the other columns.
    fn text<T: ToString>(mut self, heading: &str, cell: impl Fn(&'a R) -> T) -> Self {
        self.text_columns += 1;
        self.column(heading, cell)
    }

    /// Adds a column that is aligned right, as numbers are.
    fn column<T: ToString>(mut self, heading: &str, cell: impl Fn(&'a R) -> T) -> Self {
        self.header.push(heading.to_owned());
        for (line, row) in self.lines.iter_mut().zip(&self.rows) {
            line.push(cell(row).to_string());
        }
        self
    }

    /// Finishes an exhibit whose CSV file holds the rows that are shown.
    fn build(self) -> Exhibit {
        let rows = self.rows.clone();
        self.build_exporting(rows)
    }

    /// Finishes an exhibit whose CSV file holds `rows`, in place of those that are shown.
    fn build_exporting(self, rows: impl IntoIterator<Item = &'a R>) -> Exhibit {
        Exhibit {
            name: self.name,
            caption: self.caption,
            text_columns: self.text_columns,
            shown: shown_grid(&self.header, self.lines),
            exported: exported_grid(rows),
        }
    }
}

/// The grid of these formatted cells.
fn shown_grid(header: &[impl ToString], lines: Vec<Vec<String>>) -> TextGrid {
    let mut rows = Vec::new();
    for line in lines {
        rows.push(line.into_iter().map(Value::Text).collect());
    }

    TextGrid {
        header: header.iter().map(ToString::to_string).collect(),
        rows,
    }
}

/// The grid of these rows of a stage's table, with all their columns.
fn exported_grid<'a, R: Row + Clone + 'a>(rows: impl IntoIterator<Item = &'a R>) -> TextGrid {
    let rows: Vec<R> = rows.into_iter().cloned().collect();
    TextGrid::from_rows(&rows)
}
