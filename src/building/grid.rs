//! Floor grids, and the step from a position to a region.

use super::{Building, Point, Region, RegionId};

/// As a share of a cell. A position exactly on a border must stay on its side of it when the unit is converted.
const ROUNDING: f64 = 1e-9;

/// One floor: the id in each cell, row by row. Ids that are not regions are walls or closed rooms.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    pub rows: usize,
    pub columns: usize,
    pub ids: Vec<Option<RegionId>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    pub row: usize,
    pub column: usize,
}

impl Grid {
    pub fn cells(&self) -> impl Iterator<Item = (Cell, RegionId)> + '_ {
        let cell = |index: usize| Cell {
            row: index / self.columns,
            column: index % self.columns,
        };
        self.ids
            .iter()
            .enumerate()
            .filter_map(move |(index, id)| Some((cell(index), (*id)?)))
    }
}

impl Cell {
    /// The cells within `reach` in each direction, itself included. Some may lie past the grid's far edges.
    pub fn around(self, reach: usize) -> impl Iterator<Item = Cell> {
        let span = move |centre: usize| centre.saturating_sub(reach)..=centre + reach;
        span(self.row)
            .flat_map(move |row| span(self.column).map(move |column| Cell { row, column }))
    }

    pub fn distance_squared(self, other: Cell) -> usize {
        self.row.abs_diff(other.row).pow(2) + self.column.abs_diff(other.column).pow(2)
    }
}

/// Labels positions with regions.
pub struct Locator {
    /// For each floor: rows, columns, and each cell's label after snapping.
    floors: Vec<(usize, usize, Vec<Option<Region>>)>,
    heights: Vec<f64>,
    cell_size: f64,
    origin: [f64; 2],
}

impl Locator {
    /// `heights` are where each floor above the lowest begins. A cell outside any region takes the nearest within
    /// `snap_cells`; ties go to the lowest column, then the lowest row.
    pub fn new(
        building: &Building,
        grids: &[Grid],
        heights: &[f64],
        cell_size: f64,
        origin: [f64; 2],
        snap_cells: usize,
    ) -> Self {
        let snap = |grid: &Grid| {
            let regions: Vec<Option<Region>> =
                grid.ids.iter().map(|id| building.region((*id)?)).collect();
            let label = |index: usize| {
                let cell = Cell {
                    row: index / grid.columns,
                    column: index % grid.columns,
                };
                let inside = cell
                    .around(snap_cells)
                    .filter(|near| near.row < grid.rows && near.column < grid.columns);
                let labelled = inside.filter_map(|near| {
                    Some((near, regions[near.row * grid.columns + near.column]?))
                });
                Some(
                    labelled
                        .min_by_key(|(near, _)| {
                            (cell.distance_squared(*near), near.column, near.row)
                        })?
                        .1,
                )
            };
            (
                grid.rows,
                grid.columns,
                (0..regions.len())
                    .map(|index| regions[index].or_else(|| label(index)))
                    .collect(),
            )
        };
        let heights = heights.iter().copied().take(grids.len() - 1).collect();
        Self {
            floors: grids.iter().map(snap).collect(),
            heights,
            cell_size,
            origin,
        }
    }

    pub fn floors(&self) -> usize {
        self.floors.len()
    }

    pub fn point(&self, [x, y, z]: [f64; 3]) -> Point {
        Point {
            x,
            y,
            floor: self
                .heights
                .partition_point(|&height| height <= z + ROUNDING * self.cell_size),
        }
    }

    /// The region at a position, and whether it lay on the grid without being clamped to it.
    pub fn locate(&self, position: [f64; 3]) -> (Option<Region>, bool) {
        self.locate_point(self.point(position))
    }

    pub fn locate_point(&self, Point { x, y, floor }: Point) -> (Option<Region>, bool) {
        let (rows, columns, labels) = &self.floors[floor];
        let index = |value: f64, origin: f64, size: usize| {
            let exact = ((value - origin) / self.cell_size + 0.5 + ROUNDING).floor();
            (
                (exact as usize).min(size - 1),
                exact >= 0.0 && exact < size as f64,
            )
        };
        let (column, x_inside) = index(x, self.origin[0], *columns);
        let (row, y_inside) = index(y, self.origin[1], *rows);
        (labels[row * columns + column], x_inside && y_inside)
    }
}
