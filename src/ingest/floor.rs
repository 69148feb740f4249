//! A floor's grid: a sheet without a header, in which a cell's place is its meaning.

use super::grid_labels::{Cells, cells_of, strip};
use super::sheet::{Cell, DecimalMark, Line, Sheet, place};
use crate::building::{Grid, RegionId};
use crate::error::{Findings, Problem};
use crate::limits;
use crate::text::excerpt;

/// A cell with this many empty rows or columns between it and the rest is not part of the plan.
const STRAY_GAP: usize = 100;

pub fn read_grid(
    file: &str,
    bytes: &[u8],
    is_region: &dyn Fn(RegionId) -> bool,
    findings: &mut Findings,
) -> Result<Grid, Problem> {
    let is_number = |(_, cell): &&(usize, Cell)| DecimalMark::default().number_in(Some(cell)).is_ok();
    let is_grid_line =
        |line: &&Line| line.cells.len() > 1 && 2 * line.cells.iter().filter(is_number).count() > line.cells.len();
    let sheet =
        Sheet::read(file, bytes, &|sheet| 2 * sheet.lines.iter().filter(is_grid_line).count() > sheet.lines.len())?;
    let refuse = |cause: String| Problem::new(file, cause);
    let (mark, mut cells) = (sheet.decimal_mark(None), cells_of(&sheet).map_err(refuse)?);
    findings.warnings.extend(drop_strays(file, &mut cells));
    let [rows_before, columns_before] = size(&cells);
    let labelled = strip(&mut cells, mark, is_region).map_err(refuse)?;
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
            format!("is {rows} by {columns} cells; the limit is {} a side", limits::GRID_SIDE),
        ));
    }
    let mut grid = Grid { rows, columns, ids: vec![None; rows * columns] };
    let names = usize::from(sheet.index_columns.is_some());
    let first_row = 1 + names + if labelled.contains(&"first row") { rows_before - rows } else { 0 };
    let first_column = if labelled.contains(&"first column") { columns_before - columns } else { 0 };
    for ([row, column], cell) in cells {
        let cause = match (mark.whole_in(cell), cell) {
            (Some(id), _) => {
                grid.ids[row * columns + column] = Some(RegionId(id));
                continue;
            }
            // How R and NumPy write a blank.
            _ if ["na", "nan"].contains(&cell.text().to_lowercase().as_str()) => continue,
            (_, Cell::Unreadable(what)) => format!("holds {what}"),
            _ => format!("expected a region id, found {}; a grid has no title or header", excerpt(&cell.text())),
        };
        return Err(refuse(cause).at(place(first_row + row, first_column + column)));
    }
    check_no_inserted_line(file, &grid)?;
    Ok(grid)
}

fn size(cells: &Cells) -> [usize; 2] {
    [0, 1].map(|axis| cells.keys().map(|place| place[axis] + 1).max().unwrap_or(0))
}

/// Returns a warning if there were any.
fn drop_strays(file: &str, cells: &mut Cells) -> Option<Problem> {
    let [rows, columns] = [0, 1].map(|axis| extent(cells.keys().map(|place| place[axis])));
    let strays: Vec<_> = cells.extract_if(.., |&[row, column], _| row >= rows || column >= columns).collect();
    let ([row, column], _) = strays.first()?;
    let cause = format!("passed over {} far from the plan", crate::text::count(strays.len(), "stray cell"));
    Some(Problem::new(file, cause).at(place(row + 1, *column)))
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
