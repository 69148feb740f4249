//! Reads a floor's grid: a sheet without a header, in which each cell holds the id of the region
//! at that place.
//!
//! A cell's row and column are its coordinates, so anything that would shift them is either
//! removed with a warning, as labels are, or refused.

use std::collections::{BTreeMap, BTreeSet};

use super::grid_labels::{GridCells, GridSide, grid_cells, strip_labels};
use crate::building::{FloorGrid, Group, RegionId, RegionInfo};
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{DecimalMark, Line, Sheet, SheetCell, cell_address};
use crate::limits;
use crate::text::{count, excerpt, joined, list_first_few};

/// A cell that lies more than this many rows or columns beyond the rest is not part of the plan.
const STRAY_GAP: usize = 100;
/// More cells than this beyond such a gap are a wing of the building.
const MOST_STRAYS: usize = 3;

/// Whether a cell stands for a wall: any single character but a digit, the word `wall`, or a word
/// that R or NumPy writes for a blank.
fn is_wall(cell: &SheetCell) -> bool {
    if cell.is_missing() {
        return true;
    }
    let Some(text) = cell.as_text() else {
        return false;
    };

    let is_sign = text.chars().count() == 1 && !text.starts_with(|c: char| c.is_ascii_digit());
    is_sign || text.eq_ignore_ascii_case("wall")
}

/// Whether most lines of a sheet look like the rows of a grid.
pub fn is_grid(sheet: &Sheet) -> bool {
    let grid_rows = sheet.lines.iter().filter(|line| is_grid_row(line)).count();
    2 * grid_rows > sheet.lines.len()
}

/// Whether a line has several cells, of which most are numbers or walls.
fn is_grid_row(line: &Line) -> bool {
    let fitting = line
        .cells
        .iter()
        .filter(|(_, cell)| is_wall(cell) || DecimalMark::default().number_in(Some(cell)).is_ok())
        .count();
    line.cells.len() > 1 && 2 * fitting > line.cells.len()
}

/// A number of rows and a number of columns.
#[derive(Clone, Copy, Default)]
struct GridSize {
    rows: usize,
    columns: usize,
}

impl GridSize {
    /// The size of the smallest grid that holds all the cells.
    fn holding(cells: &GridCells) -> Self {
        let mut size = Self::default();
        for &[row, column] in cells.keys() {
            size.rows = size.rows.max(row + 1);
            size.columns = size.columns.max(column + 1);
        }
        size
    }
}

/// Reads one floor's grid. `regions` are those of the region table, if there is one.
pub fn read_grid(
    file: &str,
    bytes: &[u8],
    regions: Option<&[RegionInfo]>,
    findings: &mut Findings,
) -> Result<FloorGrid, Problem> {
    let problem = |cause: String| Problem::new(file, cause);
    let sheet = Sheet::read(file, bytes, &is_grid)?;
    let mark = sheet.decimal_mark(None);

    // With a region table, an unread floor shows anyway: its regions are named as having no cells.
    if regions.is_none()
        && let Some(cause) = sheet.unread_sheets_warning()
    {
        findings.warnings.push(problem(cause));
    }

    let mut cells = grid_cells(&sheet).map_err(problem)?;
    drop_strays(file, &mut cells, findings);

    let size_with_labels = GridSize::holding(&cells);
    let labelled_sides = strip_labels(&mut cells, mark, regions).map_err(problem)?;
    if !labelled_sides.is_empty() {
        let sides = joined(labelled_sides.iter().map(|side| side.name()), " and ");
        findings.warnings.push(problem(format!(
            "passed over the labels in its {sides}; the first cell after them lies at \
             `building.origin`"
        )));
    }

    let size = GridSize::holding(&cells);
    check_size(file, size)?;

    // Messages give a cell's place in the file, so they count what was taken off before it.
    let mut offset = GridSize::default();
    if sheet.index_columns.is_some() {
        offset.rows += 1;
    }
    if labelled_sides.contains(&GridSide::FirstRow) {
        offset.rows += size_with_labels.rows - size.rows;
    }
    if labelled_sides.contains(&GridSide::FirstColumn) {
        offset.columns += size_with_labels.columns - size.columns;
    }

    let grid = fill_grid(file, &cells, size, offset, mark, findings)?;
    check_no_inserted_line(file, &cells, size)?;
    Ok(grid)
}

/// Refuses a grid that is empty, or larger than the limit.
fn check_size(file: &str, GridSize { rows, columns }: GridSize) -> Result<(), Problem> {
    if rows == 0 || columns == 0 {
        return Err(Problem::new(file, "has no cells"));
    }
    if rows.max(columns) > limits::GRID_SIDE {
        let cause = format!(
            "is {rows} by {columns} cells; the limit is {} a side",
            limits::GRID_SIDE
        );
        return Err(Problem::new(file, cause));
    }
    Ok(())
}

/// Reads each cell as a region's id or as a wall. `offset` is how many of the file's rows and
/// columns come before the grid's first.
fn fill_grid(
    file: &str,
    cells: &GridCells,
    size: GridSize,
    offset: GridSize,
    mark: DecimalMark,
    findings: &mut Findings,
) -> Result<FloorGrid, Problem> {
    let GridSize { rows, columns } = size;
    let mut ids = vec![None; rows * columns];
    let mut wall_signs = BTreeSet::new();

    for (&[row, column], &cell) in cells {
        if let Some(id) = mark.whole_number_in(cell) {
            ids[row * columns + column] = Some(RegionId(id));
        } else if is_wall(cell) {
            wall_signs.insert(excerpt(&cell.text().to_uppercase()));
        } else {
            let cause = match cell {
                SheetCell::Unreadable(what) => format!("holds {what}"),
                _ => format!(
                    "expected a region id, found {}; a grid has no title or header",
                    excerpt(&cell.text())
                ),
            };
            let place_in_file = cell_address(offset.rows + row + 1, offset.columns + column);
            return Err(Problem::new(file, cause).at(place_in_file));
        }
    }

    if wall_signs.len() > 1 {
        let cause = format!(
            "has several kinds of letter, and each is taken as a wall: {}",
            list_first_few(wall_signs)
        );
        findings.warnings.push(Problem::new(file, cause));
    }
    Ok(FloorGrid { rows, columns, ids })
}

/// Removes the few cells that lie far from the plan, with a warning.
fn drop_strays(file: &str, cells: &mut GridCells, findings: &mut Findings) {
    let rows = extent_without_strays(cells.keys().map(|&[row, _]| row));
    let columns = extent_without_strays(cells.keys().map(|&[_, column]| column));
    let strays: Vec<_> = cells
        .extract_if(.., |&[row, column], _| row >= rows || column >= columns)
        .collect();

    if let Some(&([row, column], _)) = strays.first() {
        let cause = format!(
            "passed over {} far from the plan",
            count(strays.len(), "stray cell")
        );
        let problem = Problem::new(file, cause).at(cell_address(row + 1, column));
        findings.warnings.push(problem);
    }
}

/// How many rows the plan spans, given the row of every cell; or the same for columns.
fn extent_without_strays(indices: impl Iterator<Item = usize>) -> usize {
    let mut indices: Vec<usize> = indices.collect();
    indices.sort_unstable();

    // Only a gap before the last few cells counts, and only if those are the smaller part.
    let before_last_few = indices.len().saturating_sub(MOST_STRAYS + 1);
    let tail = &indices[before_last_few.max(indices.len() / 2)..];
    for pair in tail.windows(2) {
        if pair[1] - pair[0] > STRAY_GAP {
            return pair[0] + 1;
        }
    }
    indices.last().map_or(0, |last| last + 1)
}

/// Refuses a blank row or column in a grid that is otherwise full. It was probably inserted, and
/// would shift the plan unseen.
fn check_no_inserted_line(file: &str, cells: &GridCells, size: GridSize) -> Result<(), Problem> {
    let mut row_is_used = vec![false; size.rows];
    let mut column_is_used = vec![false; size.columns];
    for &[row, column] in cells.keys() {
        row_is_used[row] = true;
        column_is_used[column] = true;
    }

    let used_rows = row_is_used.iter().filter(|&&is_used| is_used).count();
    let used_columns = column_is_used.iter().filter(|&&is_used| is_used).count();
    let is_otherwise_full = cells.len() == used_rows * used_columns;
    if !is_otherwise_full {
        return Ok(());
    }

    for (line, is_used) in [("row", row_is_used), ("column", column_is_used)] {
        if let Some(blank) = is_used.iter().position(|is_used| !is_used) {
            let cause = "is blank, which would shift the plan; delete it, or fill it with an id \
                         that is no region";
            return Err(Problem::new(file, cause).at(format!("{line} {}", blank + 1)));
        }
    }
    Ok(())
}

/// The regions that grids imply when there is no region table.
///
/// Each id of 0 or more is a region, and regions whose cells share a side are neighbours. A region
/// on several floors is a stairwell.
pub fn implied_regions(grids: &[FloorGrid]) -> Vec<RegionInfo> {
    let mut regions: BTreeMap<RegionId, RegionInfo> = BTreeMap::new();

    for (floor, grid) in grids.iter().enumerate() {
        for (cell, id) in grid.cells().filter(|(_, id)| id.0 >= 0) {
            let region = regions.entry(id).or_insert_with(|| RegionInfo {
                floor,
                ..RegionInfo::new(id, id.to_string())
            });
            if region.floor != floor {
                region.kinds[Group::Stairwell as usize] = true;
            }

            // Connections are two-way, so two of a cell's four sides are enough.
            let index = cell.row * grid.columns + cell.column;
            if cell.column + 1 < grid.columns {
                add_neighbour(region, grid.ids[index + 1]);
            }
            if cell.row + 1 < grid.rows {
                add_neighbour(region, grid.ids[index + grid.columns]);
            }
        }
    }
    regions.into_values().collect()
}

/// Lists the id in an adjacent cell as a neighbour, if it is another region's and is new.
fn add_neighbour(region: &mut RegionInfo, adjacent: Option<RegionId>) {
    let Some(other) = adjacent else { return };
    let is_another_region = other != region.id && other.0 >= 0;

    // One neighbour past the limit is enough to have the building refused.
    let has_room = region.neighbours.len() <= limits::NEIGHBOURS;
    if is_another_region && has_room && !region.neighbours.contains(&other) {
        region.neighbours.push(other);
    }
}
