//! The floors as space: which region a point lies in, and whether a wall stands between two
//! points.
//!
//! A [`Square`] is a cell of one floor, and it is *open* if it belongs to a region. A wall is a
//! square that is not open, or the border between two regions that are not neighbours.

mod line_of_sight;
mod nearest;

use std::sync::{Arc, Mutex, PoisonError};

use super::{Building, FloorGrid, GridCell, Locator, Point, Region, Walkways};

/// A cell of one floor. All three numbers count from 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Square {
    pub floor: usize,
    pub row: usize,
    pub column: usize,
}

impl Square {
    fn on_floor(floor: usize, GridCell { row, column }: GridCell) -> Self {
        Self { floor, row, column }
    }

    /// The square's row and column, without its floor.
    fn cell(self) -> GridCell {
        GridCell {
            row: self.row,
            column: self.column,
        }
    }
}

/// A building with the grids of all its floors, padded to one size.
#[derive(Debug)]
pub struct FloorPlan {
    pub building: Building,
    /// The side of a square, in the logs' units.
    pub cell_size: f64,
    /// The x and y of the middle of the first square.
    origin: [f64; 2],
    floors: usize,
    rows: usize,
    columns: usize,
    /// The region of each square, in the order of [`Self::index`].
    regions: Vec<Option<Region>>,
    /// For each square, the index of the nearest open one.
    nearest_open: Vec<u32>,
    /// Walkways remember the ways that were asked of them, so robots that may enter the same
    /// regions share theirs.
    walkways_cache: Mutex<Vec<CachedWalkways>>,
}

/// The walkways of the robots that may enter the `allowed` regions.
#[derive(Debug)]
struct CachedWalkways {
    allowed: Vec<bool>,
    walkways: Arc<Walkways>,
}

impl FloorPlan {
    /// Stacks the `grids`, lowest floor first. Some cell of some grid must be in a region.
    pub fn new(building: &Building, grids: &[FloorGrid], cell_size: f64, origin: [f64; 2]) -> Self {
        let rows = grids.iter().map(|grid| grid.rows).max().unwrap_or(0);
        let columns = grids.iter().map(|grid| grid.columns).max().unwrap_or(0);
        let mut plan = Self {
            building: building.clone(),
            cell_size,
            origin,
            floors: grids.len(),
            rows,
            columns,
            regions: vec![None; grids.len() * rows * columns],
            nearest_open: Vec::new(),
            walkways_cache: Mutex::default(),
        };

        for (floor, grid) in grids.iter().enumerate() {
            for (cell, id) in grid.cells() {
                let index = plan.index(Square::on_floor(floor, cell));
                plan.regions[index] = building.region(id);
            }
        }

        let open: Vec<Square> = plan.open_squares().map(|(square, _)| square).collect();
        plan.nearest_open = plan.nearest_sources(&open);
        plan
    }

    /// A locator that labels positions in the same way as those of the logs were labelled.
    pub fn locator(&self, floor_heights: &[f64], snap_cells: usize) -> Locator {
        // The stored plan ends at its last cell that holds anything, and a position just past
        // that must still snap to it.
        let rows = self.rows + snap_cells;
        let columns = self.columns + snap_cells;
        let empty_grid = FloorGrid {
            rows,
            columns,
            ids: vec![None; rows * columns],
        };

        let mut grids = vec![empty_grid; self.floors];
        for (square, region) in self.open_squares() {
            let index = square.row * columns + square.column;
            grids[square.floor].ids[index] = Some(self.building.id(region));
        }

        Locator::new(
            &self.building,
            &grids,
            floor_heights,
            self.cell_size,
            self.origin,
            snap_cells,
        )
    }

    /// A JSON text of all that a stored policy relies on: the regions, their connections, zones
    /// and crossings, and the cells. Its hash tells whether the building has changed.
    pub fn description(&self) -> String {
        let building = &self.building;

        let mut regions = Vec::new();
        for region in building.regions() {
            let info = building.info(region);
            regions.push((info.id, &info.neighbours, &info.zones, info.kinds));
        }

        let crossings: Vec<Option<f64>> = building
            .routes()
            .map(|route| building.crossing(route))
            .collect();

        let mut cells = Vec::new();
        for (square, region) in self.open_squares() {
            cells.push((square.floor, square.row, square.column, region.index()));
        }

        let parts = (regions, crossings, cells, self.cell_size, self.origin);
        serde_json::json!(parts).to_string()
    }

    /// Two opposite corners of the plan: the least x, y and floor, and the greatest.
    pub fn corners(&self) -> (Point, Point) {
        let [origin_x, origin_y] = self.origin;
        let least = Point {
            x: origin_x - self.cell_size / 2.0,
            y: origin_y - self.cell_size / 2.0,
            floor: 0,
        };
        let greatest = Point {
            x: least.x + self.cell_size * self.columns as f64,
            y: least.y + self.cell_size * self.rows as f64,
            floor: self.floors - 1,
        };
        (least, greatest)
    }

    /// How many squares there are on all floors, open or not.
    pub fn square_count(&self) -> usize {
        self.regions.len()
    }

    /// A square's position in an array of all squares, which runs floor by floor and row by row.
    #[inline]
    pub fn index(&self, square: Square) -> usize {
        (square.floor * self.rows + square.row) * self.columns + square.column
    }

    /// The inverse of [`Self::index`].
    #[inline(never)]
    fn square_at(&self, index: usize) -> Square {
        let rows_before = index / self.columns;
        Square {
            floor: rows_before / self.rows,
            row: rows_before % self.rows,
            column: index % self.columns,
        }
    }

    /// Every square that is in a region, with that region.
    pub fn open_squares(&self) -> impl Iterator<Item = (Square, Region)> + '_ {
        self.regions
            .iter()
            .enumerate()
            .filter_map(|(index, region)| region.map(|region| (self.square_at(index), region)))
    }

    /// The square under a point. For a point off the plan, it is the nearest at the plan's edge.
    #[inline(always)]
    pub fn square_of(&self, point: Point) -> Square {
        let [row, column] = self.grid_coordinates(point);

        // The casts round down, and turn a negative number into 0.
        Square {
            floor: point.floor.min(self.floors - 1),
            row: (row as u32 as usize).min(self.rows - 1),
            column: (column as u32 as usize).min(self.columns - 1),
        }
    }

    /// The square under a point if that is open, and otherwise the nearest open one.
    #[inline(always)]
    pub fn open_square_of(&self, point: Point) -> Square {
        let square = self.square_of(point);
        let index = self.index(square);
        if self.regions[index].is_some() {
            square
        } else {
            self.square_at(self.nearest_open[index] as usize)
        }
    }

    /// A point's row and column, with fractions, measured from the corner of the first square.
    #[inline]
    pub fn grid_coordinates(&self, point: Point) -> [f64; 2] {
        let [origin_x, origin_y] = self.origin;
        let row = (point.y - origin_y) / self.cell_size + 0.5;
        let column = (point.x - origin_x) / self.cell_size + 0.5;
        [row, column]
    }

    /// The point in the middle of a square.
    pub fn middle_of(&self, square: Square) -> Point {
        let [origin_x, origin_y] = self.origin;
        Point {
            x: origin_x + self.cell_size * square.column as f64,
            y: origin_y + self.cell_size * square.row as f64,
            floor: square.floor,
        }
    }

    /// The middle of the square that holds a region's centre of area, on its highest floor.
    ///
    /// If the centre is unknown, this is the floor's first square.
    pub fn centroid(&self, region: Region) -> Point {
        let info = self.building.info(region);
        let [row, column] = info.centroid;
        self.middle_of(Square {
            floor: info.floor,
            row: row.round() as usize,
            column: column.round() as usize,
        })
    }

    /// The region that a square belongs to, if it is open.
    #[inline]
    pub fn region_at(&self, square: Square) -> Option<Region> {
        self.regions[self.index(square)]
    }

    /// A square, and those on its floor that share a side or a corner with it.
    pub fn around(&self, square: Square) -> impl Iterator<Item = Square> + '_ {
        square
            .cell()
            .around(1)
            .filter(|cell| cell.row < self.rows && cell.column < self.columns)
            .map(move |cell| Square::on_floor(square.floor, cell))
    }

    /// The walkways of a robot that may enter the regions flagged in `allowed`.
    pub fn walkways(&self, allowed: &[bool]) -> Arc<Walkways> {
        let mut cache = self
            .walkways_cache
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(cached) = cache.iter().find(|cached| cached.allowed == allowed) {
            return Arc::clone(&cached.walkways);
        }

        let walkways = Arc::new(Walkways::new(self, allowed));
        cache.push(CachedWalkways {
            allowed: allowed.to_vec(),
            walkways: Arc::clone(&walkways),
        });
        walkways
    }
}
