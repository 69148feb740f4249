//! `pipeline show`: prints a derived table.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::args::ShowFlags;
use crate::error::{Error, Problem, Result, suggestion};
use crate::tables::{Format, print_file};

pub fn show(folder: &Path, flags: &ShowFlags, output: &mut impl Write) -> Result<()> {
    let path = table_path(folder, &flags.table)?;
    print_file(&path, flags.format, output).map_err(Error::io(&path))
}

/// Prints every row and column of a table, aligned.
pub fn show_whole(folder: &Path, table: &str, output: &mut impl Write) -> Result<()> {
    let path = table_path(folder, table)?;
    print_file(&path, Format::Table, output).map_err(Error::io(&path))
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
        let nearest = suggestion(table, names.iter().map(String::as_str));
        let all = names.join(", ");
        format!("has no table `{table}`{nearest} It has {all}")
    };
    Err(Problem::new(folder.display().to_string(), cause).into())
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
