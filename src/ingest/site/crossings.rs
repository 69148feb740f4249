//! A list of walking distances across regions.

use std::collections::BTreeMap;

use crate::building::RegionId;
use crate::error::Problem;
use crate::ingest::sheet::{Cell, Line, Sheet, normalise, place};
use crate::ingest::tuple::parse_tuple;
use crate::text::excerpt;

/// The `(from, through, to)` of a line, and its column.
fn crossing_key(line: &Line) -> Option<(usize, [RegionId; 3])> {
    line.cells.iter().find_map(|(column, cell)| {
        let mut values = Vec::new();
        parse_tuple(&cell.text(), &mut values).ok()?;
        let ids = <[f64; 3]>::try_from(values)
            .ok()
            .filter(|ids| ids.iter().all(|id| id.fract() == 0.0))?;
        Some((*column, ids.map(|id| RegionId(id as i64))))
    })
}

/// Lines of a `(from, through, to)` and a distance, under any header or none.
pub fn read_crossings(file: &str, bytes: &[u8]) -> Result<BTreeMap<[RegionId; 3], f64>, Problem> {
    let sheet = Sheet::read(file, bytes, &|sheet| {
        sheet
            .lines
            .iter()
            .any(|line| crossing_key(line).is_some() && line.cells.len() > 1)
    })?;
    let start = sheet
        .lines
        .iter()
        .enumerate()
        .find_map(|(index, line)| Some((index, crossing_key(line)?.0)));
    if start.is_none() {
        sheet.check_readable(file, None)?;
    }
    let (start, key_column) = start.ok_or_else(|| {
        Problem::new(
            file,
            "has no row with a `(from, through, to)` and a distance",
        )
    })?;
    let (heading, lines) = sheet.lines.split_at(start);
    let named = heading
        .iter()
        .flat_map(|line| &line.cells)
        .find(|(_, cell)| normalise(&cell.text()) == "distance");
    let is_number = |cell: &Cell| {
        cell.as_text()
            .is_none_or(|text| text.replacen(',', ".", 1).parse::<f64>().is_ok())
    };
    let numeric: Vec<usize> = lines[0]
        .cells
        .iter()
        .filter(|(_, cell)| is_number(cell))
        .map(|(column, _)| *column)
        .collect();
    let column = match (named, &numeric[..]) {
        (Some((column, _)), _) | (None, [column]) => *column,
        _ => {
            return Err(Problem::new(
                file,
                "cannot tell which column holds the distance; head it `distance`",
            )
            .at(format!("row {}", lines[0].number)));
        }
    };
    [key_column, column]
        .into_iter()
        .try_for_each(|used| sheet.check_readable(file, Some(used)))?;
    let mark = sheet.decimal_mark(Some(column));
    let mut crossings = BTreeMap::new();
    for line in lines
        .iter()
        .filter(|line| line.get(key_column).or(line.get(column)).is_some())
    {
        let expected = |column: usize, what: &str| {
            let found = line
                .get(column)
                .map_or("nothing".into(), |cell| excerpt(&cell.text()));
            Problem::new(file, format!("expected {what}, found {found}"))
                .at(place(line.number, column))
        };
        let (_, key) =
            crossing_key(line).ok_or_else(|| expected(key_column, "`(from, through, to)`"))?;
        let cells = mark
            .number_in(line.get(column))
            .map_err(|what| expected(column, what))?;
        if !(0.0..1e7).contains(&cells) {
            return Err(expected(column, "a distance of 0 or more cells"));
        }
        if crossings
            .insert(key, cells)
            .is_some_and(|earlier| earlier != cells)
        {
            return Err(expected(
                column,
                "the same distance as for this crossing above",
            ));
        }
    }
    Ok(crossings)
}
