//! Finds and removes the row and column labels that table libraries write around a grid. Read as
//! cells, they would shift the plan.
//!
//! An outermost row or column is taken for labels if it counts in equal steps along the whole
//! side, as `0, 1, 2`, `V1, V2, V3` and `A, B, C` do, unless it looks more like a row of small
//! rooms.

use std::collections::{BTreeMap, BTreeSet};

use crate::building::{RegionId, RegionInfo};
use crate::ingest::sheet::{DecimalMark, Sheet, SheetCell};

/// The cells of a grid that hold something, by `[row, column]`, both from 0.
pub type GridCells<'a> = BTreeMap<[usize; 2], &'a SheetCell>;

/// A cell with its `[row, column]`.
type PlacedCell<'a> = ([usize; 2], &'a SheetCell);

/// Fewer cells than this cannot show that they count in equal steps.
const FEWEST_LABELS: usize = 3;
/// The steps between labels may differ by this share, since numbers may have been rounded.
const STEP_TOLERANCE: f64 = 0.02;
/// This many one-cell rooms in a row are unlikely, if the rest of the plan is coarser.
const LONG_ROW: usize = 8;

/// A sheet's cells, without the column names and the index that a format such as Parquet keeps
/// apart from them.
pub fn grid_cells(sheet: &Sheet) -> Result<GridCells<'_>, String> {
    let has_column_names = sheet.index_columns.is_some();
    let first_grid_line = if has_column_names { 2 } else { 1 };
    let index_columns = sheet.index_columns.as_deref().unwrap_or_default();

    let mut cells = GridCells::new();
    let mut column_names = Vec::new();
    for line in &sheet.lines {
        for (column, cell) in &line.cells {
            if index_columns.contains(column) {
                continue;
            }

            if line.number < first_grid_line {
                column_names.push(cell);
            } else {
                let row = line.number - first_grid_line;
                let index_columns_before = index_columns.partition_point(|other| other < column);
                cells.insert([row, column - index_columns_before], cell);
            }
        }
    }

    check_column_order(&column_names)?;
    Ok(cells)
}

/// Refuses columns whose names are all numbered but out of order, as in `V1, V10, V2`.
fn check_column_order(names: &[&SheetCell]) -> Result<(), String> {
    let numbers: Option<Vec<f64>> = names
        .iter()
        .map(|name| Some(GridLabel::parse(name, DecimalMark::default())?.number))
        .collect();

    if numbers.is_some_and(|numbers| !numbers.is_sorted()) {
        let cause = "its columns are not in the order of their numbers (sorted as text?); put them \
                     in order";
        return Err(cause.into());
    }
    Ok(())
}

/// One of the four sides of a grid.
#[derive(Clone, Copy, PartialEq)]
pub enum GridSide {
    FirstRow,
    FirstColumn,
    LastRow,
    LastColumn,
}

impl GridSide {
    const ALL: [Self; 4] = [
        Self::FirstRow,
        Self::FirstColumn,
        Self::LastRow,
        Self::LastColumn,
    ];

    /// What messages call the side.
    pub fn name(self) -> &'static str {
        match self {
            Self::FirstRow => "first row",
            Self::FirstColumn => "first column",
            Self::LastRow => "last row",
            Self::LastColumn => "last column",
        }
    }

    /// Which part of a `[row, column]` all cells on this side share.
    fn axis(self) -> usize {
        match self {
            Self::FirstRow | Self::LastRow => 0,
            Self::FirstColumn | Self::LastColumn => 1,
        }
    }

    fn is_first(self) -> bool {
        matches!(self, Self::FirstRow | Self::FirstColumn)
    }
}

/// Takes the labels off each side of a grid, and returns the sides that had them. `regions` are
/// those of the region table, if there is one.
pub fn strip_labels(
    cells: &mut GridCells,
    mark: DecimalMark,
    regions: Option<&[RegionInfo]>,
) -> Result<Vec<GridSide>, String> {
    let mut labelled_sides = Vec::new();
    for side in GridSide::ALL {
        let Some(border) = GridBorder::find(cells, side) else {
            break;
        };
        let Some(step) = border.label_step(cells, mark, regions) else {
            continue;
        };
        if step < 0.0 {
            return Err(format!(
                "the labels in its {} fall, but a grid begins at the lowest x and y; turn it round",
                side.name()
            ));
        }

        border.remove_from(cells);
        labelled_sides.push(side);
    }
    Ok(labelled_sides)
}

/// A cell read as one of a series of labels.
struct GridLabel<'a> {
    /// What all labels of the series have in common, such as the `V` of `V3`.
    series: &'a str,
    /// The place in the series: `3`, `V3`, `column_3` and `C` all give 3.
    number: f64,
}

impl<'a> GridLabel<'a> {
    fn parse(cell: &'a SheetCell, mark: DecimalMark) -> Option<Self> {
        if let Ok(number) = mark.number_in(Some(cell)) {
            return Some(Self { series: "", number });
        }
        let text = cell.as_text()?;

        // A spreadsheet's column letters are a number in base 26.
        if text.len() <= 3 && text.bytes().all(|byte| byte.is_ascii_uppercase()) {
            let mut number = 0.0;
            for letter in text.bytes() {
                number = 26.0 * number + f64::from(letter - b'A' + 1);
            }
            return Some(Self {
                series: "A",
                number,
            });
        }

        let series = text.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = text[series.len()..].parse().ok()?;
        Some(Self { series, number })
    }
}

/// The outermost row or column on one side of a grid.
struct GridBorder {
    side: GridSide,
    /// The index of that row or column.
    line: usize,
}

impl GridBorder {
    /// The border on this side, or `None` if the grid has no cells.
    fn find(cells: &GridCells, side: GridSide) -> Option<Self> {
        let lines = cells.keys().map(|place| place[side.axis()]);
        let line = if side.is_first() {
            lines.min()?
        } else {
            lines.max()?
        };
        Some(Self { side, line })
    }

    fn contains(&self, place: [usize; 2]) -> bool {
        place[self.side.axis()] == self.line
    }

    /// The place one step into the grid from a place on the border. In a grid that is only one
    /// line deep, no cell has that place.
    fn inward_from(&self, mut place: [usize; 2]) -> [usize; 2] {
        place[self.side.axis()] = if self.side.is_first() {
            self.line + 1
        } else {
            self.line.wrapping_sub(1)
        };
        place
    }

    /// Removes the border's cells. If it came first, the line after it becomes line 0.
    fn remove_from(&self, cells: &mut GridCells) {
        let shift = if self.side.is_first() {
            self.line + 1
        } else {
            0
        };

        *cells = std::mem::take(cells)
            .into_iter()
            .filter(|&(place, _)| !self.contains(place))
            .map(|(mut place, cell)| {
                place[self.side.axis()] -= shift;
                (place, cell)
            })
            .collect();
    }

    /// The step by which the border's cells count, if they are labels.
    fn label_step(
        &self,
        cells: &GridCells,
        mark: DecimalMark,
        regions: Option<&[RegionInfo]>,
    ) -> Option<f64> {
        let (on_border, inside): (Vec<PlacedCell>, Vec<PlacedCell>) = cells
            .iter()
            .map(|(&place, &cell)| (place, cell))
            .partition(|&(place, _)| self.contains(place));

        let along = 1 - self.side.axis();
        let first = cells.keys().map(|place| place[along]).min()?;
        let last = cells.keys().map(|place| place[along]).max()?;
        let (labels, step) = find_series(&on_border, last + 1 - first, mark)?;

        // A row of small rooms counts up too. But those are regions, and if they have more cells,
        // these adjoin the border.
        let id_in = |cell: &SheetCell| mark.whole_number_in(cell).map(RegionId);
        let ids_inside: BTreeSet<RegionId> =
            inside.iter().filter_map(|(_, cell)| id_in(cell)).collect();
        let has_tiny_rooms = 2 * ids_inside.len() > inside.len();

        let mut rooms = 0;
        for &(place, cell) in labels {
            let Some(id) = id_in(cell) else { continue };
            let occurs_inside = ids_inside.contains(&id);
            let is_region = match regions {
                Some(regions) => regions.iter().any(|region| region.id == id),
                None => labels.len() < LONG_ROW || occurs_inside || has_tiny_rooms,
            };

            let inward = cells.get(&self.inward_from(place));
            let continues_inward = inward.is_some_and(|cell| id_in(cell) == Some(id));
            if is_region && (continues_inward || !occurs_inside) {
                rooms += 1;
            }
        }
        (2 * rooms <= labels.len()).then_some(step)
    }
}

/// The part of a border that counts in equal steps, and that step. It must cover the whole side of
/// `side_length` cells, except for the corners, which may hold anything.
fn find_series<'a, 'cell>(
    border: &'a [PlacedCell<'cell>],
    side_length: usize,
    mark: DecimalMark,
) -> Option<(&'a [PlacedCell<'cell>], f64)> {
    let fewest = FEWEST_LABELS.max(side_length.saturating_sub(2));

    for (skipped_at_start, skipped_at_end) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
        if let Some(labels) = border.get(skipped_at_start..border.len() - skipped_at_end)
            && labels.len() >= fewest
            && let Some(step) = constant_step(labels, mark)
        {
            return Some((labels, step));
        }
    }
    None
}

/// The step from each cell to the next, if all are labels of one series and their steps are equal.
fn constant_step(cells: &[PlacedCell], mark: DecimalMark) -> Option<f64> {
    let labels: Vec<GridLabel> = cells
        .iter()
        .map(|(_, cell)| GridLabel::parse(cell, mark))
        .collect::<Option<_>>()?;
    let step = labels.get(1)?.number - labels[0].number;

    let is_regular = labels.windows(2).all(|pair| {
        let deviation = pair[1].number - pair[0].number - step;
        pair[0].series == pair[1].series && deviation.abs() < STEP_TOLERANCE * step.abs()
    });
    is_regular.then_some(step)
}
