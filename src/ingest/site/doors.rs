//! A list of doors, which replaces the connections that touching gave.

use crate::building::RegionInfo;
use crate::error::{Problem, suggestion};
use crate::ingest::sheet::{Column, Records};
use crate::text::{composed, excerpt};

/// A door to one of the `closed` rooms is no connection.
pub fn connect(
    file: &str,
    bytes: &[u8],
    regions: &mut [RegionInfo],
    closed: &[String],
) -> Result<(), Problem> {
    let records = Records::read(file, bytes, &["from", "to"])?;
    let from = records.column("from")?;
    let to = records.column("to")?;
    let names: Vec<String> = regions
        .iter()
        .map(|region| &region.name)
        .chain(closed)
        .map(|name| composed(name))
        .collect();
    regions
        .iter_mut()
        .for_each(|region| region.neighbours.clear());
    for line in records.lines(&[&from, &to]) {
        let room = |column: &Column| {
            let name = composed(
                &line
                    .get(column.index)
                    .ok_or_else(|| records.expected(line, column, "a room's name"))?
                    .text(),
            );
            names
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| {
                    let hint = suggestion(
                        &name.chars().take(200).collect::<String>(),
                        names.iter().map(String::as_str),
                    );
                    records.problem(
                        line,
                        column,
                        format!("no room is named {}{hint}", excerpt(&name)),
                    )
                })
        };
        let a = room(&from)?;
        let b = room(&to)?;
        if a.max(b) < regions.len() {
            let id = regions[b].id;
            regions[a].neighbours.push(id);
        }
    }
    Ok(())
}
