//! A floor's grid: a sheet without a header, in which a cell's place is its meaning.

use super::sheet::{Cell, DecimalMark, Line, Sheet, place};
use crate::building::{Grid, RegionId};
use crate::error::{Findings, Problem};
use crate::limits;
use crate::text::excerpt;

/// A cell with this many empty rows or columns between it and the rest is not part of the plan.
const STRAY_GAP: usize = 100;

pub fn read_grid(file: &str, bytes: &[u8], findings: &mut Findings) -> Result<Grid, Problem> {
    let is_grid_line = |line: &Line| {
        line.cells.len() > 1 && line.cells.iter().all(|(_, cell)| DecimalMark::default().number_in(Some(cell)).is_ok())
    };
    let sheet = Sheet::read(file, bytes, &|sheet| {
        2 * sheet.lines.iter().filter(|line| is_grid_line(line)).count() > sheet.lines.len()
    })?;
    let cells =
        || sheet.lines.iter().flat_map(|line| line.cells.iter().map(|(column, cell)| (line.number - 1, *column, cell)));
    let (rows, columns) = (extent(cells().map(|cell| cell.0)), extent(cells().map(|cell| cell.1)));
    if rows == 0 || columns == 0 {
        return Err(Problem::new(file, "has no cells"));
    }
    if rows.max(columns) > limits::GRID_SIDE {
        return Err(Problem::new(
            file,
            format!("is {rows} by {columns} cells; the limit is {} a side", limits::GRID_SIDE),
        ));
    }
    let mut grid = Grid { rows, columns, ids: vec![None; rows * columns] };
    let (mark, mut strays) = (sheet.decimal_mark(None), Vec::new());
    for (row, column, cell) in cells() {
        if row >= rows || column >= columns {
            strays.push(place(row + 1, column));
            continue;
        }
        let cause = || match cell {
            Cell::Unreadable(what) => format!("holds {what}"),
            _ => format!("expected a region id, found {}; a grid has no title or header", excerpt(&cell.text())),
        };
        let id = mark.whole_in(cell).ok_or_else(|| Problem::new(file, cause()).at(place(row + 1, column)))?;
        grid.ids[row * columns + column] = Some(RegionId(id));
    }
    if let Some(first) = strays.first() {
        let cause = format!("passed over {} far from the plan", crate::text::count(strays.len(), "stray cell"));
        findings.warnings.push(Problem::new(file, cause).at(first));
    }
    check_no_inserted_line(file, &grid)?;
    Ok(grid)
}

/// How many rows or columns the plan spans. A few cells after a long gap are strays; many are a wing of the building.
fn extent(indices: impl Iterator<Item = usize>) -> usize {
    let mut indices: Vec<usize> = indices.collect();
    indices.sort_unstable();
    let tail = indices.len().saturating_sub(4).max(indices.len() / 2);
    let gap = indices[tail..].windows(2).find(|pair| pair[1] - pair[0] > STRAY_GAP);
    gap.map(|pair| pair[0]).or(indices.last().copied()).map_or(0, |last| last + 1)
}

/// In a grid that is otherwise full, a blank row or column was inserted, and would shift the plan unseen.
fn check_no_inserted_line(file: &str, grid: &Grid) -> Result<(), Problem> {
    let (mut in_row, mut in_column) = (vec![0; grid.rows], vec![0; grid.columns]);
    for (cell, _) in grid.cells() {
        in_row[cell.row] += 1;
        in_column[cell.column] += 1;
    }
    let used = |counts: &[usize]| counts.iter().filter(|&&count| count > 0).count();
    let full = in_row.iter().sum::<usize>() == used(&in_row) * used(&in_column);
    let blank =
        |counts: &[usize], what: &str| Some(format!("{what} {}", counts.iter().position(|&count| count == 0)? + 1));
    match blank(&in_row, "row").or_else(|| blank(&in_column, "column")) {
        Some(line) if full => Err(Problem::new(
            file,
            "is blank, which would shift the plan; delete it, or fill it with an id that is no region",
        )
        .at(line)),
        _ => Ok(()),
    }
}
