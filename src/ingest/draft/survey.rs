//! Looks at the first lines of each file in a folder, and says what the file seems to be.

use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::headings::{Heading, headings_in, plain_name, position_columns, time_column};
use crate::config::resolve_path;
use crate::ingest::pattern::names_in;
use crate::ingest::sheet::{Line, Sheet};
use crate::ingest::site::{NAME_COLUMNS, OUTLINE_COLUMNS, is_grid};
use crate::study::Input;

/// The endings of files that may hold a table.
const ENDINGS: [&str; 10] = [
    "csv", "tsv", "txt", "dat", "log", "xlsx", "xlsm", "parquet", "geojson", "json",
];
/// No further folder is entered once this many files have been found.
const MOST_FILES: usize = 20_000;
/// How many levels of folders are entered.
const MOST_LEVELS: usize = 8;
/// A header is looked for in this many lines at the start of a file.
const LINES_SURVEYED: usize = 60;

/// What a file seems to be.
#[derive(Debug, Clone, PartialEq)]
pub enum FileKind {
    Rooms,
    Doors,
    RegionTable,
    Grid,
    /// Rows with times, with or without positions.
    Timed(SurveyedTable),
    Unknown,
}

/// The header of a table whose rows have times.
#[derive(Debug, Clone, PartialEq)]
pub struct SurveyedTable {
    /// The names of all columns.
    pub columns: Vec<String>,
    /// The column that seems to hold the time.
    pub time: String,
    /// The columns that seem to hold a position. It is empty if none does.
    pub position: Vec<String>,
}

impl SurveyedTable {
    /// The column with the first of these names that the table has. They are given in lower case,
    /// without spaces or a unit.
    pub fn column_named(&self, names: &[&str]) -> Option<&str> {
        for name in names {
            let found = self
                .columns
                .iter()
                .find(|column| plain_name(column) == *name);
            if let Some(column) = found {
                return Some(column);
            }
        }
        None
    }
}

/// A lab's folder, with what each table in it seems to be.
pub struct SurveyedFolder {
    root: PathBuf,
    /// Each file's path from the root and its kind, sorted by path.
    files: Vec<(String, FileKind)>,
}

impl SurveyedFolder {
    /// Looks at the files under `root`, in parallel.
    pub fn survey(root: &Path) -> io::Result<Self> {
        let files = files_under(root)?
            .into_par_iter()
            .map(|path| {
                let kind = kind_of_file(&Input::unpinned(&path, resolve_path(root, &path)));
                (path, kind)
            })
            .collect();

        Ok(Self {
            root: root.to_owned(),
            files,
        })
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    /// Where a path that begins in this folder lies on disk.
    pub fn on_disk(&self, path: &str) -> PathBuf {
        resolve_path(&self.root, path)
    }

    /// A handle for reading one of the files.
    pub fn input(&self, path: &str) -> Input<'static> {
        Input::unpinned(path, self.on_disk(path))
    }

    /// The paths of the files of one kind.
    pub fn files_of_kind(&self, wanted: &FileKind) -> Vec<&str> {
        self.files
            .iter()
            .filter(|(_, kind)| kind == wanted)
            .map(|(path, _)| path.as_str())
            .collect()
    }

    /// The path and the header of each table whose rows have times.
    pub fn timed_tables(&self) -> impl Iterator<Item = (&str, &SurveyedTable)> {
        self.files.iter().filter_map(|(path, kind)| match kind {
            FileKind::Timed(table) => Some((path.as_str(), table)),
            _ => None,
        })
    }
}

/// Every file that may hold a table, by its path from `root`, sorted.
fn files_under(root: &Path) -> io::Result<Vec<String>> {
    // The root must be readable. A folder below it that is not is passed over.
    names_in(root)?;

    let mut files = Vec::new();
    let mut folders_to_enter = vec![String::new()];
    while files.len() < MOST_FILES
        && let Some(folder) = folders_to_enter.pop()
    {
        let names = names_in(&root.join(&folder)).unwrap_or_default();
        let is_derived_folder = names.iter().any(|name| name == ".pipeline");
        if is_derived_folder {
            continue;
        }

        let level = folder.matches('/').count();
        for name in names.iter().filter(|name| !name.starts_with(['.', '~'])) {
            let path = format!("{folder}{name}");
            let ending = name.rsplit('.').next().unwrap_or_default().to_lowercase();
            if root.join(&path).is_dir() {
                if level < MOST_LEVELS {
                    folders_to_enter.push(path + "/");
                }
            } else if ENDINGS.contains(&ending.as_str()) {
                files.push(path);
            }
        }
    }

    files.sort();
    Ok(files)
}

fn kind_of_file(input: &Input) -> FileKind {
    // Split at the wrong delimiter, a log can pass for a grid, so a header is looked for first.
    let has_header =
        |sheet: &Sheet| !matches!(kind_of_sheet(sheet), FileKind::Grid | FileKind::Unknown);

    match Sheet::read_start(input, &has_header, LINES_SURVEYED) {
        Ok((sheet, _)) => kind_of_sheet(&sheet),
        Err(_) => FileKind::Unknown,
    }
}

/// Tries each of a sheet's first lines as its header.
fn kind_of_sheet(sheet: &Sheet) -> FileKind {
    // A header with a time but no position counts only if no later line has both.
    let mut without_position = None;

    for (index, line) in sheet.lines.iter().take(LINES_SURVEYED).enumerate() {
        let headings = headings_in(line);
        if let Some(kind) = kind_of_building_file(&headings)
            && !is_comment(line)
        {
            return kind;
        }

        let Some(table) = timed_table(&headings, &sheet.lines[index + 1..]) else {
            continue;
        };
        if !table.position.is_empty() {
            return FileKind::Timed(table);
        }
        without_position.get_or_insert(table);
    }

    match without_position {
        Some(table) => FileKind::Timed(table),
        None if is_grid(sheet) => FileKind::Grid,
        None => FileKind::Unknown,
    }
}

/// The kind of building file that has these headings, if any does.
fn kind_of_building_file(headings: &[Heading]) -> Option<FileKind> {
    let has_any = |names: &[&str]| {
        headings
            .iter()
            .any(|heading| names.contains(&plain_name(heading.name).as_str()))
    };

    if has_any(&OUTLINE_COLUMNS) && has_any(&NAME_COLUMNS) {
        Some(FileKind::Rooms)
    } else if has_any(&["node"]) && has_any(&["connectivity"]) {
        Some(FileKind::RegionTable)
    } else if has_any(&["from"]) && has_any(&["to"]) {
        Some(FileKind::Doors)
    } else {
        None
    }
}

/// The table that these headings begin, if one of them is a time and rows follow in `below`.
fn timed_table(headings: &[Heading], below: &[Line]) -> Option<SurveyedTable> {
    // A sentence above the header may mention time, but no rows stand right under it.
    let rows_follow = below
        .iter()
        .take(3)
        .any(|line| line.cells.len() > 1 && !is_comment(line));
    if headings.len() < 2 || !rows_follow {
        return None;
    }

    // The header itself may be a comment.
    let uncommented = |name: &str| name.trim_start_matches(['#', ' ']).to_owned();
    Some(SurveyedTable {
        time: uncommented(time_column(headings, below)?),
        columns: headings
            .iter()
            .map(|heading| uncommented(heading.name))
            .collect(),
        position: position_columns(headings, below),
    })
}

fn is_comment(line: &Line) -> bool {
    let (_, first_cell) = &line.cells[0];
    first_cell.text().starts_with('#')
}
