//! The floors as space: which region a point lies in, and whether a wall stands between two points.
//!
//! A wall is a cell that belongs to no open region, or the border between two regions that are not neighbours.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Building, Cell, Grid, Locator, Point, Region, RegionInfo, Walkways};

/// A cell of one floor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Square {
    pub floor: usize,
    pub row: usize,
    pub column: usize,
}

#[derive(Debug)]
pub struct FloorPlan {
    pub building: Building,
    pub cell_size: f64,
    origin: [f64; 2],
    floors: usize,
    rows: usize,
    columns: usize,
    /// By square.
    regions: Vec<Option<Region>>,
    /// By square: the index of the nearest one that is in a region.
    nearest_open: Vec<u32>,
    /// Each remembers the ways that were asked of it, so robots with the same range share one.
    walkways: Mutex<Vec<(Vec<bool>, Arc<Walkways>)>>,
}

impl FloorPlan {
    /// Some cell of some grid must be in a region.
    pub fn new(building: &Building, grids: &[Grid], cell_size: f64, origin: [f64; 2]) -> Self {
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
            walkways: Mutex::default(),
        };
        for (floor, grid) in grids.iter().enumerate() {
            for (Cell { row, column }, id) in grid.cells() {
                let index = plan.index(Square { floor, row, column });
                plan.regions[index] = building.region(id);
            }
        }
        plan.nearest_open = plan.nearest(
            &plan
                .open_squares()
                .map(|(square, _)| square)
                .collect::<Vec<_>>(),
        );
        plan
    }

    /// Labels positions as the logs' were.
    pub fn locator(&self, floor_heights: &[f64], snap_cells: usize) -> Locator {
        // The stored plan ends at its last cell that holds anything, and a position just past that still snaps to it.
        let rows = self.rows + snap_cells;
        let columns = self.columns + snap_cells;
        let mut grids = vec![
            Grid {
                rows,
                columns,
                ids: vec![None; rows * columns]
            };
            self.floors
        ];
        for (Square { floor, row, column }, region) in self.open_squares() {
            grids[floor].ids[row * columns + column] = Some(self.building.id(region));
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

    /// All that a stored policy relies on: the regions, their connections, zones and crossings, and the cells.
    pub fn description(&self) -> String {
        let building = &self.building;
        let regions = building
            .regions()
            .map(|region| building.info(region))
            .map(|info| (info.id, &info.neighbours, &info.zones, info.kinds));
        let crossings = building.routes().map(|route| building.crossing(route));
        let cells = self
            .open_squares()
            .map(|(square, region)| (square.floor, square.row, square.column, region.index()));
        let parts = (
            regions.collect::<Vec<_>>(),
            crossings.collect::<Vec<_>>(),
            cells.collect::<Vec<_>>(),
            self.cell_size,
            self.origin,
        );
        serde_json::json!(parts).to_string()
    }

    pub fn square_count(&self) -> usize {
        self.regions.len()
    }

    #[inline]
    pub fn index(&self, square: Square) -> usize {
        (square.floor * self.rows + square.row) * self.columns + square.column
    }

    fn square_at(&self, index: usize) -> Square {
        let line = index / self.columns;
        Square {
            floor: line / self.rows,
            row: line % self.rows,
            column: index % self.columns,
        }
    }

    pub fn open_squares(&self) -> impl Iterator<Item = (Square, Region)> + '_ {
        self.regions
            .iter()
            .enumerate()
            .filter_map(|(index, region)| Some((self.square_at(index), (*region)?)))
    }

    /// The square under a point, or the nearest at the plan's edge.
    #[inline]
    pub fn square_of(&self, point: Point) -> Square {
        let [left, top] = self.origin;
        let cells = |along: f64, size: usize| {
            ((along / self.cell_size + 0.5) as u32 as usize).min(size - 1)
        };
        Square {
            floor: point.floor.min(self.floors - 1),
            row: cells(point.y - top, self.rows),
            column: cells(point.x - left, self.columns),
        }
    }

    /// The same, or the nearest that is in a region.
    #[inline]
    pub fn open_square_of(&self, point: Point) -> Square {
        let square = self.square_of(point);
        let index = self.index(square);
        if self.regions[index].is_some() {
            square
        } else {
            self.square_at(self.nearest_open[index] as usize)
        }
    }

    /// A point's row and column, with fractions, from the corner of the first cell.
    pub fn in_cells(&self, point: Point) -> [f64; 2] {
        let [left, top] = self.origin;
        [point.y - top, point.x - left].map(|along| along / self.cell_size + 0.5)
    }

    pub fn middle_of(&self, square: Square) -> Point {
        let [left, top] = self.origin;
        Point {
            x: left + self.cell_size * square.column as f64,
            y: top + self.cell_size * square.row as f64,
            floor: square.floor,
        }
    }

    /// A region's centre of area on its highest floor, or the plan's first cell if it has none.
    pub fn centroid(&self, region: Region) -> Point {
        let RegionInfo {
            centroid: [row, column],
            floor,
            ..
        } = *self.building.info(region);
        self.middle_of(Square {
            floor,
            row: row.round() as usize,
            column: column.round() as usize,
        })
    }

    #[inline]
    pub fn region_at(&self, square: Square) -> Option<Region> {
        self.regions[self.index(square)]
    }

    /// The squares that touch this one on its floor, and itself.
    pub fn around(
        &self,
        Square { floor, row, column }: Square,
    ) -> impl Iterator<Item = Square> + '_ {
        let inside = Cell { row, column }
            .around(1)
            .filter(|cell| cell.row < self.rows && cell.column < self.columns);
        inside.map(move |Cell { row, column }| Square { floor, row, column })
    }

    /// Whether the straight line between two squares of one floor meets no wall.
    #[inline]
    pub fn is_clear(&self, from: Square, to: Square) -> bool {
        // In fixed point, with 16 bits for the part of a cell.
        let steps = from
            .row
            .abs_diff(to.row)
            .max(from.column.abs_diff(to.column)) as i32;
        let stride = |from: usize, to: usize| ((to as i32 - from as i32) << 16) / steps.max(1);
        let down = stride(from.row, to.row);
        let across = stride(from.column, to.column);
        let mut row = ((from.row as i32) << 16) + (1 << 15);
        let mut column = ((from.column as i32) << 16) + (1 << 15);
        let Some(mut behind) = self.region_at(from) else {
            return false;
        };
        for _ in 0..steps {
            row += down;
            column += across;
            match self.region_at(Square {
                row: (row >> 16) as usize,
                column: (column >> 16) as usize,
                ..from
            }) {
                Some(region) if region == behind => {}
                Some(region) if self.building.hops(behind, region) == 1 => behind = region,
                _ => return false,
            }
        }
        true
    }

    /// By square: the index of the nearest of `sources`, walls or not. A floor without any takes the nearest floor's.
    pub fn nearest(&self, sources: &[Square]) -> Vec<u32> {
        const NONE: u32 = u32::MAX;
        let mut nearest = vec![NONE; self.square_count()];
        sources
            .iter()
            .for_each(|&source| nearest[self.index(source)] = self.index(source) as u32);
        let gap = |from: Square, source: u32| {
            let to = self.square_at(source as usize);
            from.row.abs_diff(to.row).pow(2) + from.column.abs_diff(to.column).pow(2)
        };
        // Each square offers its source to those around it, until nobody gains by it.
        let mut waiting: VecDeque<Square> = sources.iter().copied().collect();
        while let Some(square) = waiting.pop_front() {
            let source = nearest[self.index(square)];
            for next in self.around(square) {
                let known = &mut nearest[self.index(next)];
                if *known == NONE || (*known != source && gap(next, source) < gap(next, *known)) {
                    *known = source;
                    waiting.push_back(next);
                }
            }
        }
        let size = self.rows * self.columns;
        let reached: Vec<usize> = (0..self.floors)
            .filter(|floor| nearest[floor * size] != NONE)
            .collect();
        for floor in 0..self.floors {
            if let Some(from) = reached.iter().min_by_key(|other| other.abs_diff(floor)) {
                nearest.copy_within(from * size..(from + 1) * size, floor * size);
            }
        }
        nearest
    }

    /// The ways of a robot that may enter the `allowed` regions.
    pub fn walkways(&self, allowed: &[bool]) -> Arc<Walkways> {
        let mut known = self.walkways.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, walkways)) = known.iter().find(|(range, _)| range == allowed) {
            return walkways.clone();
        }
        let walkways = Arc::new(Walkways::new(self, allowed));
        known.push((allowed.to_vec(), walkways.clone()));
        walkways
    }
}
