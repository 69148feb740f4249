//! A floor of the building as rectangles, from which every map in the report is drawn.
//!
//! Positions are in cells of the grid: x counts columns, and y counts rows.

use std::collections::BTreeMap;

use super::data::grouped;
use super::plot::{Axis, Colour, FULL_WIDTH, Fill, GREY, Mark, Panel, PlotPoint};
use crate::building::RegionId;
use crate::tables::PlanRow;

/// The fill of a region that is closed.
pub const CLOSED_FILL: Fill = Fill::plain(Colour(238, 238, 238));

/// What a panel needs beside its map, and above and below it, in layout units.
const HORIZONTAL_MARGINS: f64 = 16.0;
const VERTICAL_MARGINS: f64 = 40.0;

/// A rectangle of whole cells.
pub struct CellBlock {
    pub column: usize,
    pub row: usize,
    pub width: usize,
    pub height: usize,
}

impl CellBlock {
    /// The column just past the block.
    fn end_column(&self) -> usize {
        self.column + self.width
    }

    /// The row just past the block.
    fn end_row(&self) -> usize {
        self.row + self.height
    }

    /// The corner with the lowest column and row.
    pub fn near_corner(&self) -> PlotPoint {
        (self.column as f64, self.row as f64)
    }

    /// The corner with the highest column and row.
    pub fn far_corner(&self) -> PlotPoint {
        (self.end_column() as f64, self.end_row() as f64)
    }

    fn area(&self) -> usize {
        self.width * self.height
    }

    fn centre(&self) -> PlotPoint {
        let x = self.column as f64 + self.width as f64 / 2.0;
        let y = self.row as f64 + self.height as f64 / 2.0;
        (x, y)
    }

    fn contains(&self, (x, y): PlotPoint) -> bool {
        let (centre_x, centre_y) = self.centre();
        (x - centre_x).abs() <= self.width as f64 / 2.0
            && (y - centre_y).abs() <= self.height as f64 / 2.0
    }

    /// Whether a run of cells lies in the row after the block, and spans just its columns.
    fn is_continued_by(&self, run: &PlanRow) -> bool {
        run.row == self.end_row() && run.column == self.column && run.length == self.width
    }
}

/// One floor, with the rectangles that make up each region on it.
pub struct FloorMap {
    /// The floor's number, from 1.
    pub number: usize,
    pub blocks: BTreeMap<RegionId, Vec<CellBlock>>,
}

impl FloorMap {
    /// The floors of the `floor_plan` table, which holds runs of cells along the grid's rows.
    pub fn all(plan: &[PlanRow]) -> Vec<Self> {
        grouped(plan, |run| run.floor)
            .into_iter()
            .map(|(number, runs)| Self::from_runs(number, &runs))
            .collect()
    }

    /// Merges the runs of successive rows into rectangles, wherever they line up.
    fn from_runs(number: usize, runs: &[&PlanRow]) -> Self {
        let mut blocks: BTreeMap<RegionId, Vec<CellBlock>> = BTreeMap::new();
        for run in runs {
            let of_region = blocks.entry(run.region).or_default();
            match of_region
                .iter_mut()
                .rfind(|block| block.is_continued_by(run))
            {
                Some(block) => block.height += 1,
                None => of_region.push(CellBlock {
                    column: run.column,
                    row: run.row,
                    width: run.length,
                    height: 1,
                }),
            }
        }
        Self { number, blocks }
    }

    /// The number of columns, up to the last that holds a region.
    pub fn width(&self) -> f64 {
        let blocks = self.blocks.values().flatten();
        blocks.map(CellBlock::end_column).max().unwrap_or(1) as f64
    }

    /// The number of rows, up to the last that holds a region.
    pub fn height(&self) -> f64 {
        let blocks = self.blocks.values().flatten();
        blocks.map(CellBlock::end_row).max().unwrap_or(1) as f64
    }

    /// A point inside a region: its centroid if that lies in it, or else the centre of its largest
    /// rectangle. `None` if the region is not on this floor.
    pub fn middle(&self, region: RegionId) -> Option<PlotPoint> {
        let blocks = self.blocks.get(&region)?;

        let mut total_area = 0.0;
        let mut weighted_x = 0.0;
        let mut weighted_y = 0.0;
        for block in blocks {
            let area = block.area() as f64;
            let (x, y) = block.centre();
            total_area += area;
            weighted_x += x * area;
            weighted_y += y * area;
        }

        let centroid = (weighted_x / total_area, weighted_y / total_area);
        if blocks.iter().any(|block| block.contains(centroid)) {
            return Some(centroid);
        }
        let largest = blocks.iter().max_by_key(|block| block.area())?;
        Some(largest.centre())
    }

    /// Draws the floor under its number. `fill_of` gives each region's fill, or `None` for a closed
    /// region, which is drawn pale and without walls.
    pub fn panel(&self, y_runs_up: bool, fill_of: impl Fn(RegionId) -> Option<Fill>) -> Panel {
        let mut marks = Vec::new();
        let mut wall_marks = Vec::new();
        for (&region, blocks) in &self.blocks {
            let fill = fill_of(region);
            for block in blocks {
                let fill = fill.unwrap_or(CLOSED_FILL);
                marks.push(Mark::Rectangle(
                    block.near_corner(),
                    block.far_corner(),
                    fill,
                ));
            }

            if fill.is_some() {
                for wall in walls(blocks) {
                    wall_marks.push(Mark::Hairline(wall.into(), GREY));
                }
            }
        }
        // The walls come last, so that no fill covers them.
        marks.extend(wall_marks);

        let x = Axis::default().with_range(0.0, self.width());
        let y = if y_runs_up {
            Axis::default().with_range(0.0, self.height())
        } else {
            Axis::default().with_range(self.height(), 0.0)
        };
        Panel::map(x, y, marks).with_title(format!("Floor {}", self.number))
    }
}

/// The height in layout units that a row of maps needs, with `columns` of them side by side.
pub fn map_row_height(floors: &[FloorMap], columns: usize) -> f64 {
    let tallest_aspect = floors
        .iter()
        .map(|floor| floor.height() / floor.width())
        .fold(0.0, f64::max);

    let map_width = FULL_WIDTH / columns as f64 - HORIZONTAL_MARGINS;
    (tallest_aspect * map_width).min(FULL_WIDTH) + VERTICAL_MARGINS
}

/// The two ends of each wall around some rectangles. The walls are their sides, less the stretches
/// that two of them share.
pub fn walls(blocks: &[CellBlock]) -> Vec<[PlotPoint; 2]> {
    // For each line of the grid, the places where the sides along it begin and end.
    let mut ends_by_row: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let mut ends_by_column: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for block in blocks {
        for row in [block.row, block.end_row()] {
            let ends = ends_by_row.entry(row).or_default();
            ends.extend([block.column, block.end_column()]);
        }
        for column in [block.column, block.end_column()] {
            let ends = ends_by_column.entry(column).or_default();
            ends.extend([block.row, block.end_row()]);
        }
    }

    let mut walls = Vec::new();
    for (row, ends) in ends_by_row {
        for (from, to) in unshared_stretches(ends) {
            walls.push([(from, row as f64), (to, row as f64)]);
        }
    }
    for (column, ends) in ends_by_column {
        for (from, to) in unshared_stretches(ends) {
            walls.push([(column as f64, from), (column as f64, to)]);
        }
    }
    walls
}

/// The stretches of a line that an odd number of sides cover, given the ends of all its sides.
///
/// The parity changes at every end, so in rising order the ends open and close a stretch in turn.
fn unshared_stretches(mut ends: Vec<usize>) -> Vec<(f64, f64)> {
    ends.sort_unstable();
    ends.chunks_exact(2)
        .filter(|pair| pair[0] < pair[1])
        .map(|pair| (pair[0] as f64, pair[1] as f64))
        .collect()
}
