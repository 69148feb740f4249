//! Looks at each file of a folder, and says what it seems to be.

use std::path::Path;

use crate::ingest::log::clock::counts_frames;
use crate::ingest::pattern::names_in;
use crate::ingest::sheet::{Cell, DecimalMark, Line, Sheet, normalise, split_unit};
use crate::ingest::site::floor::is_grid;
use crate::ingest::site::rooms::{NAME_COLUMNS, OUTLINE_COLUMNS};
use crate::ingest::tuple::parse_vector;
use crate::study::Input;

const ENDINGS: [&str; 10] = [
    "csv", "tsv", "txt", "dat", "log", "xlsx", "xlsm", "parquet", "geojson", "json",
];
const MOST_FILES: usize = 20_000;
const DEEPEST: usize = 8;
const LINES: usize = 60;
/// A shorter table of rising numbers and positions is more likely a list of places.
const FEWEST_RISING: usize = 40;

/// Words that mark the participant among the things that are tracked, the likeliest first.
pub const PARTICIPANT_WORDS: [&str; 7] = [
    "head.pos",
    "self",
    "head",
    "hmd",
    "player",
    "participant",
    "camera",
];

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Rooms,
    Doors,
    RegionTable,
    Grid,
    /// Rows with times, with or without positions.
    Timed(Table),
    Unknown,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub time: String,
    pub position: Vec<String>,
}

impl Table {
    /// The first column that has one of these names.
    pub fn named(&self, names: &[&str]) -> Option<&str> {
        names
            .iter()
            .find_map(|name| self.columns.iter().find(|column| plain(column) == *name))
            .map(String::as_str)
    }
}

fn plain(column: &str) -> String {
    normalise(split_unit(column).0)
}

/// Every file that may hold a table, by its path from `root`.
pub fn files_under(root: &Path) -> std::io::Result<Vec<String>> {
    let mut files = Vec::new();
    let mut folders = vec![String::new()];
    names_in(root)?;
    while let Some(folder) = folders.pop().filter(|_| files.len() < MOST_FILES) {
        let names = names_in(&root.join(&folder)).unwrap_or_default();
        // A derived folder holds our own tables.
        if names.iter().any(|name| name == ".pipeline") {
            continue;
        }
        for name in names.iter().filter(|name| !name.starts_with(['.', '~'])) {
            let path = format!("{folder}{name}");
            let ending = name.rsplit('.').next().unwrap_or_default().to_lowercase();
            if root.join(&path).is_dir() {
                folders.extend((folder.matches('/').count() < DEEPEST).then(|| path + "/"));
            } else if ENDINGS.contains(&ending.as_str()) {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}

pub fn kind_of(input: &Input) -> Kind {
    // Split at the wrong delimiter, a log can pass for a grid, so a header is looked for first.
    let has_header = |sheet: &Sheet| !matches!(kind_of_sheet(sheet), Kind::Grid | Kind::Unknown);
    Sheet::read_start(input, &has_header, LINES)
        .map_or(Kind::Unknown, |(sheet, _)| kind_of_sheet(&sheet))
}

fn kind_of_sheet(sheet: &Sheet) -> Kind {
    let mut without_position = None;
    for (index, line) in sheet.lines.iter().take(LINES).enumerate() {
        let names = line.cells.iter().filter_map(|(column, cell)| {
            Some((
                *column,
                cell.as_text()
                    .filter(|text| text.len() < 200 && *text != "#")?,
            ))
        });
        let names: Vec<(usize, &str)> = names.collect();
        let has_any = |wanted: &[&str]| {
            names
                .iter()
                .any(|(_, name)| wanted.contains(&plain(name).as_str()))
        };
        for (wanted, kind) in [
            ([&OUTLINE_COLUMNS[..], &NAME_COLUMNS], Kind::Rooms),
            ([&["node"], &["connectivity"]], Kind::RegionTable),
            ([&["from"], &["to"]], Kind::Doors),
        ] {
            if wanted.into_iter().all(has_any) && !line.cells[0].1.text().starts_with('#') {
                return kind;
            }
        }
        // A sentence above the header may mention time, but no numbers stand under it.
        let below = &sheet.lines[index + 1..];
        let has_numbers = below
            .iter()
            .take(3)
            .any(|line| line.cells.len() > 1 && !line.cells[0].1.text().starts_with('#'));
        let time = time_column(&names).or_else(|| rising_column(&names, below));
        let Some(time) = time.filter(|_| names.len() > 1 && has_numbers) else {
            continue;
        };
        let columns = names
            .iter()
            .map(|(_, name)| name.trim_start_matches(['#', ' ']).to_owned())
            .collect();
        let table = Table {
            columns,
            time: time.trim_start_matches(['#', ' ']).to_owned(),
            position: position_columns(&names, below),
        };
        if !table.position.is_empty() {
            return Kind::Timed(table);
        }
        without_position.get_or_insert(Kind::Timed(table));
    }
    without_position.unwrap_or(if is_grid(sheet) {
        Kind::Grid
    } else {
        Kind::Unknown
    })
}

fn time_column<'a>(names: &[(usize, &'a str)]) -> Option<&'a str> {
    let rank = |name: &str| match plain(name).as_str() {
        "t" | "time" | "seconds" => Some(0),
        other
            if other.len() < 30
                && (other.contains("time") || other.contains("elapsed"))
                && !other.contains("delta") =>
        {
            Some(1)
        }
        _ => counts_frames(name).then_some(2),
    };
    names
        .iter()
        .filter_map(|&(column, name)| Some((rank(name)?, column, name)))
        .min()
        .map(|(_, _, name)| name)
}

/// For headers in other languages: the first column, if its numbers rise and a position stands beside it.
fn rising_column<'a>(names: &[(usize, &'a str)], below: &[Line]) -> Option<&'a str> {
    let &(column, name) = names
        .first()
        .filter(|(_, name)| name.starts_with(char::is_alphabetic))?;
    let values: Vec<f64> = below
        .iter()
        .filter_map(|line| DecimalMark::default().number_in(line.get(column)).ok())
        .collect();
    let rises = values.len() >= FEWEST_RISING && values.is_sorted_by(|a, b| a < b);
    let position = if rises {
        position_columns(names, below)
    } else {
        Vec::new()
    };
    (!position.is_empty() && !position.iter().any(|axis| axis == name)).then_some(name)
}

/// Two or three columns whose names differ only in their axis, or one that holds vectors.
fn position_columns(names: &[(usize, &str)], below: &[Line]) -> Vec<String> {
    let mut candidates: Vec<Vec<String>> = Vec::new();
    for &(column, name) in names {
        let is_vector = |cell: &Cell| {
            cell.as_text().is_some_and(|text| {
                let mut values = Vec::new();
                parse_vector(text, &mut values).is_ok() && (2..=3).contains(&values.len())
            })
        };
        let own = plain(name);
        let axis = |axis: &str| {
            let wanted = own
                .strip_suffix('x')
                .map(|stem| format!("{stem}{axis}"))
                .or_else(|| Some(format!("{axis}{}", own.strip_prefix('x')?)))?;
            names
                .iter()
                .find(|(_, other)| plain(other) == wanted)
                .map(|(_, other)| other.to_string())
        };
        let set: Vec<String> = ["x", "y", "z"].into_iter().filter_map(axis).collect();
        if set.len() > 1 {
            candidates.push(set);
        } else if below
            .iter()
            .take(10)
            .any(|line| line.get(column).is_some_and(is_vector))
        {
            candidates.push(vec![name.to_owned()]);
        }
    }
    let has = |set: &[String], words: &[&str]| {
        words
            .iter()
            .position(|word| set[0].to_lowercase().contains(word))
            .unwrap_or(words.len())
    };
    let others = [
        "rot", "forward", "gaze", "eye", "dir", "vel", "euler", "quat", "scale", ".up",
    ];
    candidates.retain(|set| has(set, &others) == others.len());
    candidates
        .into_iter()
        .min_by_key(|set| {
            (
                has(set, &PARTICIPANT_WORDS),
                has(set, &["pos"]),
                3 - set.len(),
            )
        })
        .unwrap_or_default()
}
