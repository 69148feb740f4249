//! Guesses which of a table's columns hold the time and the position, from their headings and the
//! first rows under them.

use std::cmp::Reverse;

use super::role::PARTICIPANT_WORDS;
use crate::ingest::log::clock::counts_frames;
use crate::ingest::sheet::{DecimalMark, Line, SheetCell, normalise_name, split_unit};
use crate::ingest::tuple::parse_vector;

/// A text of this many bytes or more is no heading.
const HEADING_LIMIT: usize = 200;
/// A shorter table of rising numbers and positions is more likely a list of places than a log.
const FEWEST_RISING: usize = 40;
/// A column of vectors must show one within this many rows.
const ROWS_FOR_VECTORS: usize = 10;

/// Words that mark a vector as something other than a position.
const NOT_POSITION_WORDS: [&str; 10] = [
    "rot", "forward", "gaze", "eye", "dir", "vel", "euler", "quat", "scale", ".up",
];

/// A cell that may be a column's name.
pub struct Heading<'a> {
    /// The column's index, from 0.
    pub column: usize,
    pub name: &'a str,
}

/// The cells of a line that may be the names of columns.
pub fn headings_in(line: &Line) -> Vec<Heading<'_>> {
    let mut headings = Vec::new();
    for (column, cell) in &line.cells {
        if let Some(name) = cell.as_text()
            && name.len() < HEADING_LIMIT
            && name != "#"
        {
            let column = *column;
            headings.push(Heading { column, name });
        }
    }
    headings
}

/// A column's name in lower case, without its unit, spaces or joining marks.
pub fn plain_name(name: &str) -> String {
    let (without_unit, _) = split_unit(name);
    normalise_name(without_unit)
}

/// The name of the column that seems to hold the time. `below` are the lines under the headings.
pub fn time_column<'a>(headings: &[Heading<'a>], below: &[Line]) -> Option<&'a str> {
    let best_named = headings
        .iter()
        .filter_map(|heading| Some((time_rank(heading.name)?, heading)))
        .min_by_key(|(rank, heading)| (*rank, heading.column, heading.name));

    match best_named {
        Some((_, heading)) => Some(heading.name),
        None => rising_first_column(headings, below),
    }
}

/// How well a name suits a column of times, where 0 is best. It is `None` if it does not.
fn time_rank(name: &str) -> Option<u8> {
    let plain = plain_name(name);
    let mentions_time = plain.contains("time") || plain.contains("elapsed");

    if matches!(plain.as_str(), "t" | "time" | "seconds") {
        Some(0)
    } else if mentions_time && plain.len() < 30 && !plain.contains("delta") {
        Some(1)
    } else if counts_frames(name) {
        Some(2)
    } else {
        None
    }
}

/// The first column, if its numbers rise and a position stands beside it. This finds the time under
/// a header in another language.
fn rising_first_column<'a>(headings: &[Heading<'a>], below: &[Line]) -> Option<&'a str> {
    let first = headings.first()?;
    if !first.name.starts_with(char::is_alphabetic) {
        return None;
    }

    let mark = DecimalMark::default();
    let values: Vec<f64> = below
        .iter()
        .filter_map(|line| mark.number_in(line.get(first.column)).ok())
        .collect();
    if values.len() < FEWEST_RISING || !values.is_sorted_by(|a, b| a < b) {
        return None;
    }

    let position = position_columns(headings, below);
    let is_part_of_position = position.iter().any(|name| name == first.name);
    (!position.is_empty() && !is_part_of_position).then_some(first.name)
}

/// The columns most likely to hold the participant's position: two or three whose names differ only
/// in their axis, or one that holds vectors. It is empty if there are none.
pub fn position_columns(headings: &[Heading], below: &[Line]) -> Vec<String> {
    let mut candidates: Vec<Vec<String>> = Vec::new();
    for heading in headings {
        let axes = axis_columns(heading.name, headings);
        if axes.len() > 1 {
            candidates.push(axes);
        } else if holds_vectors(heading.column, below) {
            candidates.push(vec![heading.name.to_owned()]);
        }
    }
    candidates.retain(|names| first_word_in(&names[0], &NOT_POSITION_WORDS).is_none());

    // A word for the participant counts most, then `pos` in the name, then the number of columns.
    let rank = |names: &Vec<String>| {
        let name = &names[0];
        (
            first_word_in(name, &PARTICIPANT_WORDS).unwrap_or(usize::MAX),
            first_word_in(name, &["pos"]).is_none(),
            Reverse(names.len()),
        )
    };
    candidates.into_iter().min_by_key(rank).unwrap_or_default()
}

/// For a name that ends or begins with `x`, the headings that have `x`, `y` or `z` in that place.
fn axis_columns(x_name: &str, headings: &[Heading]) -> Vec<String> {
    let x_name = plain_name(x_name);
    let (before, after) = if let Some(stem) = x_name.strip_suffix('x') {
        (stem, "")
    } else if let Some(stem) = x_name.strip_prefix('x') {
        ("", stem)
    } else {
        return Vec::new();
    };

    let mut names = Vec::new();
    for axis in ["x", "y", "z"] {
        let wanted = format!("{before}{axis}{after}");
        if let Some(heading) = headings
            .iter()
            .find(|other| plain_name(other.name) == wanted)
        {
            names.push(heading.name.to_owned());
        }
    }
    names
}

/// Whether one of the first rows has a vector in this column.
fn holds_vectors(column: usize, rows: &[Line]) -> bool {
    rows.iter()
        .take(ROWS_FOR_VECTORS)
        .any(|row| row.get(column).is_some_and(is_vector))
}

/// Whether a cell is text that reads as two or three numbers.
fn is_vector(cell: &SheetCell) -> bool {
    let Some(text) = cell.as_text() else {
        return false;
    };
    let mut values = Vec::new();
    parse_vector(text, &mut values).is_ok() && (2..=3).contains(&values.len())
}

/// The index of the first of `words` that the name contains, in upper or lower case.
fn first_word_in(name: &str, words: &[&str]) -> Option<usize> {
    let name = name.to_lowercase();
    words.iter().position(|word| name.contains(word))
}
