//! Reads a list of crossing distances: how many cells one walks through a region, on the way from
//! one of its neighbours to another.
//!
//! Each line has a route, written `(from, through, to)`, and a distance. The header is optional,
//! so the two columns are recognised by what they hold.

use std::collections::BTreeMap;

use crate::building::{Building, RegionId};
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{DecimalMark, Line, Sheet, SheetCell, cell_address, normalise_name};
use crate::ingest::tuple::parse_tuple;
use crate::text::{excerpt, list_first_few};

/// A distance of this many cells or more is refused.
const DISTANCE_LIMIT: f64 = 1e7;

/// The ids of a route's regions: from, through and to.
type RouteIds = [RegionId; 3];

/// Reads the distance in cells of each route that the file lists.
pub fn read_crossings(file: &str, bytes: &[u8]) -> Result<BTreeMap<RouteIds, f64>, Problem> {
    let sheet = Sheet::read(file, bytes, &has_crossings)?;

    let first_route = sheet.lines.iter().enumerate().find_map(|(index, line)| {
        let (column, _) = find_route(line)?;
        Some((index, column))
    });
    let Some((first_line, route_column)) = first_route else {
        sheet.check_readable(file, None)?;
        let cause = "has no row with a `(from, through, to)` and a distance";
        return Err(Problem::new(file, cause));
    };
    let (header, lines) = sheet.lines.split_at(first_line);

    let distance_column = find_distance_column(file, header, &lines[0])?;
    sheet.check_readable(file, Some(route_column))?;
    sheet.check_readable(file, Some(distance_column))?;
    let mark = sheet.decimal_mark(Some(distance_column));

    let mut distances = BTreeMap::new();
    for line in lines {
        if line.get(route_column).is_none() && line.get(distance_column).is_none() {
            continue;
        }

        let Some((_, route)) = find_route(line) else {
            return Err(expected(file, line, route_column, "`(from, through, to)`"));
        };
        let distance = read_distance(file, line, distance_column, mark)?;

        let earlier = distances.insert(route, distance);
        if earlier.is_some_and(|earlier| earlier != distance) {
            let what = "the same distance as for this crossing above";
            return Err(expected(file, line, distance_column, what));
        }
    }
    Ok(distances)
}

/// Gives the building the distances that were read, and warns of routes that it does not have.
pub fn set_crossings(
    file: &str,
    distances: BTreeMap<RouteIds, f64>,
    building: &mut Building,
    findings: &mut Findings,
) {
    let mut unused = Vec::new();
    for (route, distance) in distances {
        let was_set = match route.map(|id| building.region(id)) {
            [Some(from), Some(through), Some(to)] => {
                building.set_crossing([from, through, to], distance)
            }
            _ => false,
        };
        if !was_set {
            let [from, through, to] = route;
            unused.push(format!("({from}, {through}, {to})"));
        }
    }

    if !unused.is_empty() {
        let cause = format!(
            "passed over crossings that follow no connection: {}",
            list_first_few(unused)
        );
        findings.warnings.push(Problem::new(file, cause));
    }
}

/// Whether some line of a sheet has a route, and something beside it.
fn has_crossings(sheet: &Sheet) -> bool {
    sheet
        .lines
        .iter()
        .any(|line| find_route(line).is_some() && line.cells.len() > 1)
}

/// The first route in a line, with the column that it stands in.
fn find_route(line: &Line) -> Option<(usize, RouteIds)> {
    line.cells
        .iter()
        .find_map(|(column, cell)| Some((*column, parse_route(cell)?)))
}

/// Reads a tuple of three whole numbers.
fn parse_route(cell: &SheetCell) -> Option<RouteIds> {
    let mut values = Vec::new();
    parse_tuple(&cell.text(), &mut values).ok()?;
    let numbers = <[f64; 3]>::try_from(values).ok()?;

    let are_whole = numbers.iter().all(|number| number.fract() == 0.0);
    are_whole.then(|| numbers.map(|number| RegionId(number as i64)))
}

/// The column that is headed `distance`, or else the only one with a number in the first line.
fn find_distance_column(file: &str, header: &[Line], first_line: &Line) -> Result<usize, Problem> {
    for (column, cell) in header.iter().flat_map(|line| &line.cells) {
        if normalise_name(&cell.text()) == "distance" {
            return Ok(*column);
        }
    }

    let numeric_columns: Vec<usize> = first_line
        .cells
        .iter()
        .filter(|(_, cell)| may_be_number(cell))
        .map(|(column, _)| *column)
        .collect();
    if let [only] = numeric_columns[..] {
        return Ok(only);
    }

    let cause = "cannot tell which column holds the distance; head it `distance`";
    Err(Problem::new(file, cause).at(format!("row {}", first_line.number)))
}

/// Whether a cell is no text, or is text that reads as a number with either decimal mark.
fn may_be_number(cell: &SheetCell) -> bool {
    cell.as_text()
        .is_none_or(|text| text.replacen(',', ".", 1).parse::<f64>().is_ok())
}

fn read_distance(
    file: &str,
    line: &Line,
    column: usize,
    mark: DecimalMark,
) -> Result<f64, Problem> {
    let distance = mark
        .number_in(line.get(column))
        .map_err(|what| expected(file, line, column, what))?;

    if !(0.0..DISTANCE_LIMIT).contains(&distance) {
        let what = "a distance of 0 or more cells";
        return Err(expected(file, line, column, what));
    }
    Ok(distance)
}

/// The problem that a line holds something other than `what` in this column.
fn expected(file: &str, line: &Line, column: usize, what: &str) -> Problem {
    let found = match line.get(column) {
        Some(cell) => excerpt(&cell.text()),
        None => "nothing".into(),
    };
    Problem::new(file, format!("expected {what}, found {found}"))
        .at(cell_address(line.number, column))
}
