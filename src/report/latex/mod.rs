//! Makes a table's LaTeX file, which fits a page or breaks across pages.
//!
//! `columns` wraps the cells, and parts the columns of a table that is still too wide. This file
//! parts the rows, so that each part is a `tabular` that a page can hold. Only TeX knows the page
//! and the font, so `fit.tex` chooses the size of the type.
//!
//! The file needs no package but `booktabs`, and compiles in a float, in a box and in running text.
//! A `longtable` would not.

mod columns;

use super::wrap::plain;
use crate::tables::{TextGrid, Value, escape_latex, latex_definitions};
use columns::{ColumnBlock, WrappedCell};

/// The most lines of text in a part, with its headings. A page holds these at 12 pt.
const MAX_LINES: f64 = 34.0;
/// The height of `\addlinespace`, in lines.
const ROW_GAP: f64 = 0.4;

/// The LaTeX of a table, whose first `text_columns` are set left and the rest right.
pub fn fitted_table(table: &TextGrid, text_columns: usize) -> String {
    let header: Vec<String> = table.header.iter().map(|text| plain(text)).collect();
    let mut rows: Vec<Vec<String>> = Vec::new();
    for row in &table.rows {
        rows.push(row.iter().map(cell_text).collect());
    }

    let mut parts = Vec::new();
    for block in columns::blocks(&header, &rows, text_columns) {
        for rows in rows_by_page(&block) {
            parts.push(format!("\\vrsPart{{%\n{}}}%\n", tabular(&block, rows)));
        }
    }

    let mut latex = latex_definitions(&parts.concat()).to_owned() + "\\begingroup\n";
    latex += &format!("\\def\\vrsCount{{{}}}%\n", parts.len());
    latex += &format!(
        "\\edef\\vrsParts{{\\unexpanded{{%\n{}}}}}%\n",
        parts.concat()
    );
    latex += include_str!("fit.tex");
    latex + "\\endgroup\n"
}

/// The report formats its numbers itself, so its cells are text.
fn cell_text(cell: &Value) -> String {
    match cell {
        Value::Text(text) => plain(text),
        other => serde_json::json!(other).to_string(),
    }
}

/// A block's rows, in runs that each fit a page under the headings.
fn rows_by_page(block: &ColumnBlock) -> Vec<&[Vec<WrappedCell>]> {
    let gap = if has_wrapped_rows(block) {
        ROW_GAP
    } else {
        0.0
    };
    let room = MAX_LINES - line_count(&block.header) as f64;

    let mut pages = Vec::new();
    let mut first = 0;
    let mut used = 0.0;
    for (index, row) in block.rows.iter().enumerate() {
        let height = line_count(row) as f64 + gap;
        if index > first && used + height > room {
            pages.push(&block.rows[first..index]);
            first = index;
            used = 0.0;
        }
        used += height;
    }

    pages.push(&block.rows[first..]);
    pages
}

fn line_count(row: &[WrappedCell]) -> usize {
    row.iter().map(Vec::len).max().unwrap_or(1)
}

fn has_wrapped_rows(block: &ColumnBlock) -> bool {
    block.rows.iter().any(|row| line_count(row) > 1)
}

/// Some of a block's rows under its headings, as a `tabular`.
fn tabular(block: &ColumnBlock, rows: &[Vec<WrappedCell>]) -> String {
    let mut sides = vec!['l'; block.text_columns];
    sides.resize(block.header.len(), 'r');

    // Where rows take several lines, a gap shows where each begins.
    let between_rows = if has_wrapped_rows(block) {
        "\\addlinespace\n"
    } else {
        ""
    };
    let lines: Vec<String> = rows.iter().map(|row| row_line(row, &sides, 't')).collect();

    let mut latex = format!("\\begin{{tabular}}{{{}}}\n", String::from_iter(&sides));
    latex += "\\toprule\n";
    latex += &row_line(&block.header, &sides, 'b');
    latex += "\\midrule\n";
    latex += &lines.join(between_rows);
    latex + "\\bottomrule\n\\end{tabular}"
}

/// A row, whose cells are set to these `sides`. `level` is `t` or `b`, to line up their top or
/// their bottom lines.
fn row_line(row: &[WrappedCell], sides: &[char], level: char) -> String {
    let mut cells = Vec::new();
    for (cell, side) in row.iter().zip(sides) {
        let lines: Vec<String> = cell.iter().map(|line| escape_latex(line)).collect();
        let text = lines.join(" \\\\{}");

        if lines.len() == 1 {
            cells.push(text);
        } else {
            cells.push(format!("\\vrsLines{{{level}}}{{{side}}}{{{text}}}"));
        }
    }

    // An empty group keeps a leading `[` or `*` from being read as part of the line break before.
    format!("{{}}{} \\\\\n", cells.join(" & "))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A table with a row's name, and then numbers that each appear once.
    fn numbered_table(rows: usize, columns: usize) -> TextGrid {
        let mut table = TextGrid {
            header: (0..=columns).map(|column| format!("h{column}")).collect(),
            rows: Vec::new(),
        };
        for row in 0..rows {
            let mut cells = vec![Value::Text(format!("row{row}"))];
            for column in 0..columns {
                cells.push(Value::Text(format!("({row}.{column})")));
            }
            table.rows.push(cells);
        }
        table
    }

    #[test]
    fn a_small_table_stays_one_plain_tabular() {
        let plain = "\\begin{tabular}{lr}\n\\toprule\n{}h0 & h1 \\\\\n\\midrule\n\
                     {}row0 & (0.0) \\\\\n\\bottomrule\n\\end{tabular}";

        assert!(fitted_table(&numbered_table(1, 1), 1).contains(plain));
    }

    #[test]
    fn a_long_name_is_wrapped_and_stays_text() {
        let mut table = numbered_table(1, 1);
        table.rows[0][0] = Value::Text("R&D 煙 ".repeat(30));

        let latex = fitted_table(&table, 1);

        assert!(latex.starts_with("\\providecommand{\\anyletter}"));
        assert!(latex.contains("\\vrsLines{t}{l}{R\\&D"));
        assert_eq!(latex.matches("R\\&D").count(), 30);
    }

    #[test]
    fn a_large_table_keeps_every_number_once_beside_the_name_of_its_row() {
        let latex = fitted_table(&numbered_table(80, 25), 1);

        for row in 0..80 {
            for column in 0..25 {
                let number = format!("({row}.{column})");
                let lines: Vec<&str> = latex
                    .lines()
                    .filter(|line| line.contains(&number))
                    .collect();
                assert_eq!(lines.len(), 1, "{number}");
                assert!(lines[0].starts_with(&format!("{{}}row{row} &")));
            }
        }

        let parts: Vec<&str> = latex.split("\\toprule\n").skip(1).collect();
        assert!(parts.len() >= 6, "it is parted both ways");
        assert!(parts.iter().all(|part| part.starts_with("{}h0 &")));
    }
}
