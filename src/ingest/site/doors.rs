//! Reads a list of doors. It replaces the connections that were inferred from which rooms touch.

use super::UncheckedSite;
use crate::error::{Problem, did_you_mean};
use crate::ingest::sheet::{Column, HeadedSheet, Line};
use crate::text::{compose_accents, excerpt};

/// Only so many characters of an unknown name are compared with the known ones.
const CHARACTERS_COMPARED: usize = 200;

/// Replaces the site's connections with the doors in a table that has the columns `from` and `to`.
/// A door to a closed room is no connection.
pub(super) fn connect(file: &str, bytes: &[u8], site: &mut UncheckedSite) -> Result<(), Problem> {
    let records = HeadedSheet::read(file, bytes, &["from", "to"])?;
    let from_column = records.column("from")?;
    let to_column = records.column("to")?;

    // The open rooms come first, so that they have the same indices here as among the regions.
    let open_names = site.regions.iter().map(|region| &region.name);
    let names: Vec<String> = open_names
        .chain(&site.closed_rooms)
        .map(|name| compose_accents(name))
        .collect();

    let regions = &mut site.regions;
    for region in regions.iter_mut() {
        region.neighbours.clear();
    }

    for line in records.lines(&[&from_column, &to_column]) {
        let from = find_room(&records, line, &from_column, &names)?;
        let to = find_room(&records, line, &to_column, &names)?;

        let both_are_open = from < regions.len() && to < regions.len();
        if both_are_open {
            let neighbour = regions[to].id;
            regions[from].neighbours.push(neighbour);
        }
    }
    Ok(())
}

/// The index among `names` of the room that a line names in this column.
fn find_room(
    records: &HeadedSheet,
    line: &Line,
    column: &Column,
    names: &[String],
) -> Result<usize, Problem> {
    let Some(cell) = line.get(column.index) else {
        return Err(records.expected(line, column, "a room's name"));
    };
    let name = compose_accents(&cell.text());
    if let Some(index) = names.iter().position(|known| *known == name) {
        return Ok(index);
    }

    let start: String = name.chars().take(CHARACTERS_COMPARED).collect();
    let hint = did_you_mean(&start, names.iter().map(String::as_str));
    let cause = format!("no room is named {}{hint}", excerpt(&name));
    Err(records.problem(line, column, cause))
}
