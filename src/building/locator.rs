//! Finds the region in which a logged position lies.
//!
//! ```text
//! column = ⌊(x − x₀) / size + ½⌋        row = ⌊(y − y₀) / size + ½⌋
//! ```
//!
//! `(x₀, y₀)` is the middle of the grid's first cell, and `size` the side of a cell. Row and
//! column are clamped to the grid, and the height `z` gives the floor. A cell that is in no
//! region *snaps* to the nearest one that is, if that is close by.

use super::{Building, FloorGrid, GridCell, Point, Region};

/// A tolerance, as a share of a cell. A position that is exactly on a border must stay on its
/// side of it when the unit is converted.
const ROUNDING: f64 = 1e-9;

/// Labels positions with regions.
pub struct Locator {
    floors: Vec<LabelledFloor>,
    /// The height at which each floor above the lowest begins.
    floor_heights: Vec<f64>,
    cell_size: f64,
    /// The x and y of the middle of the first cell.
    origin: [f64; 2],
}

/// One floor's grid, after snapping.
struct LabelledFloor {
    rows: usize,
    columns: usize,
    /// The region of each cell, row by row.
    labels: Vec<Option<Region>>,
}

impl Locator {
    /// Prepares to label positions on these `grids`, of which the first is the lowest floor.
    ///
    /// `floor_heights` are where each floor above the lowest begins. A cell outside any region
    /// takes the nearest region within `snap_cells` rows and columns.
    pub fn new(
        building: &Building,
        grids: &[FloorGrid],
        floor_heights: &[f64],
        cell_size: f64,
        origin: [f64; 2],
        snap_cells: usize,
    ) -> Self {
        let floors = grids
            .iter()
            .map(|grid| LabelledFloor::new(building, grid, snap_cells))
            .collect();
        let upper_floors = grids.len() - 1;

        Self {
            floors,
            floor_heights: floor_heights.iter().copied().take(upper_floors).collect(),
            cell_size,
            origin,
        }
    }

    /// How many floors there are.
    pub fn floors(&self) -> usize {
        self.floors.len()
    }

    /// The point of the plan at a position, whose height `z` decides the floor.
    pub fn point(&self, [x, y, z]: [f64; 3]) -> Point {
        let height = z + ROUNDING * self.cell_size;
        let floor = self.floor_heights.partition_point(|&start| start <= height);
        Point { x, y, floor }
    }

    /// The region at a position, and whether it lay on the grid without being clamped to it.
    pub fn locate(&self, position: [f64; 3]) -> (Option<Region>, bool) {
        self.locate_point(self.point(position))
    }

    /// The region at a point, and whether it lay on the grid without being clamped to it.
    pub fn locate_point(&self, point: Point) -> (Option<Region>, bool) {
        let floor = &self.floors[point.floor];
        let [origin_x, origin_y] = self.origin;

        let (column, x_is_inside) = self.clamped_index(point.x - origin_x, floor.columns);
        let (row, y_is_inside) = self.clamped_index(point.y - origin_y, floor.rows);

        let region = floor.labels[row * floor.columns + column];
        (region, x_is_inside && y_is_inside)
    }

    /// Which of `count` rows or columns lies at this offset from the origin, and whether it was
    /// found without clamping.
    fn clamped_index(&self, offset: f64, count: usize) -> (usize, bool) {
        let unclamped = (offset / self.cell_size + 0.5 + ROUNDING).floor();
        let is_inside = unclamped >= 0.0 && unclamped < count as f64;

        // The cast turns a negative number into 0.
        let index = (unclamped as usize).min(count - 1);
        (index, is_inside)
    }
}

impl LabelledFloor {
    fn new(building: &Building, grid: &FloorGrid, snap_cells: usize) -> Self {
        let painted: Vec<Option<Region>> = grid
            .ids
            .iter()
            .map(|id| id.and_then(|id| building.region(id)))
            .collect();

        let mut labels = painted.clone();
        for (index, label) in labels.iter_mut().enumerate() {
            if label.is_none() {
                *label = nearest_region(grid, &painted, grid.cell_at(index), snap_cells);
            }
        }

        Self {
            rows: grid.rows,
            columns: grid.columns,
            labels,
        }
    }
}

/// The region `painted` nearest to `cell`, within `reach` rows and columns of it.
///
/// A tie goes to the lowest column, and then to the lowest row.
fn nearest_region(
    grid: &FloorGrid,
    painted: &[Option<Region>],
    cell: GridCell,
    reach: usize,
) -> Option<Region> {
    let region_at = |near: GridCell| painted[grid.index_of(near)?];

    let nearest = cell
        .around(reach)
        .filter(|&near| region_at(near).is_some())
        .min_by_key(|&near| (cell.distance_squared(near), near.column, near.row))?;
    region_at(nearest)
}
