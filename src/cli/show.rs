//! `pipeline show`: prints a derived table.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use terminal_size::{Width, terminal_size_of};

use super::args::ShowFlags;
use crate::error::{Problem, Result, did_you_mean};
use crate::tables::{Format, Query, print_file};
use crate::text::shown_path;

/// Prints the rows and columns that the flags ask for.
pub fn show(folder: &Path, flags: &ShowFlags, output: &mut impl Write) -> Result<()> {
    let path = table_path(folder, &flags.table)?;
    print_file(&path, &flags.query, flags.format, terminal_width(), output)
}

/// Prints every row and column of a table, aligned.
pub fn show_whole(folder: &Path, table: &str, output: &mut impl Write) -> Result<()> {
    let path = table_path(folder, table)?;
    print_file(&path, &Query::default(), Format::Table, None, output)
}

/// The characters in a line of the terminal, or `None` if stdout is a pipe or a file. A script
/// that reads the output must get every column.
fn terminal_width() -> Option<usize> {
    /// For a terminal that does not tell its size.
    const USUAL_WIDTH: usize = 80;

    let stdout = io::stdout();
    if !stdout.is_terminal() {
        return None;
    }

    match terminal_size_of(stdout) {
        Some((Width(width), _)) => Some(width.into()),
        None => Some(USUAL_WIDTH),
    }
}

/// The file of the table with this name in a derived folder. If there is none, the error lists the
/// tables that there are.
pub fn table_path(folder: &Path, table: &str) -> Result<PathBuf> {
    let path = folder.join(format!("{}.parquet", table.trim_end_matches(".parquet")));
    if path.is_file() {
        return Ok(path);
    }

    let names = table_names(folder);
    let cause = if names.is_empty() {
        "has no tables yet; run `pipeline run`".to_owned()
    } else {
        let nearest = did_you_mean(table, names.iter().map(String::as_str));
        let all = names.join(", ");
        format!("has no table `{table}`{nearest} It has {all}")
    };
    Err(Problem::new(shown_path(folder), cause).into())
}

/// The names of a folder's tables, sorted. A folder that cannot be read has none.
fn table_names(folder: &Path) -> Vec<String> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };

    let mut names = Vec::new();
    for entry in entries.flatten() {
        let file = entry.file_name();
        if let Some(name) = file.to_str().and_then(|file| file.strip_suffix(".parquet")) {
            names.push(name.to_owned());
        }
    }
    names.sort();
    names
}
