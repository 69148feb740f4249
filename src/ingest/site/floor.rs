//! A floor's grid: a sheet without a header, in which a cell's place is its meaning.

use std::collections::{BTreeMap, BTreeSet};

use super::grid_labels::{Cells, cells_of, strip};
use crate::building::{Grid, Group, RegionId, RegionInfo};
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{Cell, DecimalMark, Line, Sheet, place};
use crate::limits;
use crate::text::excerpt;

/// A cell with this many empty rows or columns between it and the rest is not part of the plan.
const STRAY_GAP: usize = 100;

/// Any single sign but a digit is a wall, and so are the words that R and NumPy write for a blank.
fn is_wall(cell: &Cell) -> bool {
    let is_sign =
        |text: &str| text.chars().count() == 1 && !text.starts_with(|c: char| c.is_ascii_digit());
    cell.is_missing()
        || cell
            .as_text()
            .is_some_and(|text| is_sign(text) || text.eq_ignore_ascii_case("wall"))
}

pub fn is_grid(sheet: &Sheet) -> bool {
    let belongs = |(_, cell): &&(usize, Cell)| {
        is_wall(cell) || DecimalMark::default().number_in(Some(cell)).is_ok()
    };
    let is_grid_line = |line: &&Line| {
        line.cells.len() > 1 && 2 * line.cells.iter().filter(belongs).count() > line.cells.len()
    };
    2 * sheet.lines.iter().filter(is_grid_line).count() > sheet.lines.len()
}

/// `regions` are those of the region table, if there is one.
pub fn read_grid(
    file: &str,
    bytes: &[u8],
    regions: Option<&[RegionInfo]>,
    findings: &mut Findings,
) -> Result<Grid, Problem> {
    let sheet = Sheet::read(file, bytes, &is_grid)?;
    let refuse = |cause: String| Problem::new(file, cause);
    // With a region table, the regions of a floor that was not read are named as having no cells.
    findings.warnings.extend(
        sheet
            .unread_sheets()
            .filter(|_| regions.is_none())
            .map(refuse),
    );
    let mark = sheet.decimal_mark(None);
    let mut cells = cells_of(&sheet).map_err(refuse)?;
    findings.warnings.extend(drop_strays(file, &mut cells));
    let [rows_before, columns_before] = size(&cells);
    let labelled = strip(&mut cells, mark, regions).map_err(refuse)?;
    if !labelled.is_empty() {
        let sides = labelled.join(" and ");
        findings.warnings.push(refuse(format!(
            "passed over the labels in its {sides}; the first cell after them lies at `building.origin`"
        )));
    }
    let [rows, columns] = size(&cells);
    if rows == 0 || columns == 0 {
        return Err(Problem::new(file, "has no cells"));
    }
    if rows.max(columns) > limits::GRID_SIDE {
        return Err(Problem::new(
            file,
            format!(
                "is {rows} by {columns} cells; the limit is {} a side",
                limits::GRID_SIDE
            ),
        ));
    }
    let mut grid = Grid {
        rows,
        columns,
        ids: vec![None; rows * columns],
    };
    let names = usize::from(sheet.index_columns.is_some());
    let first_row = 1
        + names
        + if labelled.contains(&"first row") {
            rows_before - rows
        } else {
            0
        };
    let first_column = if labelled.contains(&"first column") {
        columns_before - columns
    } else {
        0
    };
    let mut signs = BTreeSet::new();
    for (&[row, column], &cell) in &cells {
        let cause = match (mark.whole_in(cell), cell) {
            (Some(id), _) => {
                grid.ids[row * columns + column] = Some(RegionId(id));
                continue;
            }
            _ if is_wall(cell) => {
                signs.insert(excerpt(&cell.text().to_uppercase()));
                continue;
            }
            (_, Cell::Unreadable(what)) => format!("holds {what}"),
            _ => format!(
                "expected a region id, found {}; a grid has no title or header",
                excerpt(&cell.text())
            ),
        };
        return Err(refuse(cause).at(place(first_row + row, first_column + column)));
    }
    if signs.len() > 1 {
        findings.warnings.push(refuse(format!(
            "has several kinds of letter, and each is taken as a wall: {}",
            crate::text::some_of(signs)
        )));
    }
    check_no_inserted_line(file, &cells)?;
    Ok(grid)
}

fn size(cells: &Cells) -> [usize; 2] {
    [0, 1].map(|axis| cells.keys().map(|place| place[axis] + 1).max().unwrap_or(0))
}

/// Returns a warning if there were any.
fn drop_strays(file: &str, cells: &mut Cells) -> Option<Problem> {
    let [rows, columns] = [0, 1].map(|axis| extent(cells.keys().map(|place| place[axis])));
    let strays: Vec<_> = cells
        .extract_if(.., |&[row, column], _| row >= rows || column >= columns)
        .collect();
    let ([row, column], _) = strays.first()?;
    let cause = format!(
        "passed over {} far from the plan",
        crate::text::count(strays.len(), "stray cell")
    );
    Some(Problem::new(file, cause).at(place(row + 1, *column)))
}

/// How many rows or columns the plan spans. A few cells after a long gap are strays; many are a wing of the building.
fn extent(indices: impl Iterator<Item = usize>) -> usize {
    let mut indices: Vec<usize> = indices.collect();
    indices.sort_unstable();
    let tail = indices.len().saturating_sub(4).max(indices.len() / 2);
    let gap = indices[tail..]
        .windows(2)
        .find(|pair| pair[1] - pair[0] > STRAY_GAP);
    gap.map(|pair| pair[0])
        .or(indices.last().copied())
        .map_or(0, |last| last + 1)
}

/// In a grid that is otherwise full, a blank row or column was inserted, and would shift the plan unseen.
fn check_no_inserted_line(file: &str, cells: &Cells) -> Result<(), Problem> {
    let [mut in_row, mut in_column] = size(cells).map(|count| vec![0; count]);
    for &[row, column] in cells.keys() {
        in_row[row] += 1;
        in_column[column] += 1;
    }
    let used = |counts: &[usize]| counts.iter().filter(|&&count| count > 0).count();
    let full = in_row.iter().sum::<usize>() == used(&in_row) * used(&in_column);
    let blank = |counts: &[usize], what: &str| {
        Some(format!(
            "{what} {}",
            counts.iter().position(|&count| count == 0)? + 1
        ))
    };
    match blank(&in_row, "row").or_else(|| blank(&in_column, "column")) {
        Some(line) if full => Err(Problem::new(
            file,
            "is blank, which would shift the plan; delete it, or fill it with an id that is no region",
        )
        .at(line)),
        _ => Ok(()),
    }
}

/// The region table that grids imply. Each id of 0 or more is a region, and regions whose cells share a side are
/// neighbours. One on several floors is a stairwell.
pub fn regions_of(grids: &[Grid]) -> Vec<RegionInfo> {
    let mut regions: BTreeMap<RegionId, RegionInfo> = BTreeMap::new();
    for (floor, grid) in grids.iter().enumerate() {
        for (cell, id) in grid.cells().filter(|(_, id)| id.0 >= 0) {
            let region = regions.entry(id).or_insert_with(|| RegionInfo {
                floor,
                ..RegionInfo::new(id, id.to_string())
            });
            region.kinds[Group::Stairwell as usize] |= region.floor != floor;
            let index = cell.row * grid.columns + cell.column;
            let right = grid
                .ids
                .get(index + 1)
                .filter(|_| cell.column + 1 < grid.columns);
            for &other in [right, grid.ids.get(index + grid.columns)]
                .into_iter()
                .flatten()
                .flatten()
            {
                // More than the limit are refused anyway.
                if other != id
                    && other.0 >= 0
                    && region.neighbours.len() <= limits::NEIGHBOURS
                    && !region.neighbours.contains(&other)
                {
                    region.neighbours.push(other);
                }
            }
        }
    }
    regions.into_values().collect()
}
