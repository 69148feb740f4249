//! Rasterises rooms: lays their polygons on one grid for each floor.
//!
//! A cell belongs to the room that its middle lies in, and where rooms overlap, to the smallest.

use geo::{Coord, Euclidean, Intersects, Length, Rect};

use super::RoomShape;
use crate::building::{FloorGrid, RegionId, RegionInfo};
use crate::config::Settings;
use crate::limits;
use crate::stats::{range, round_down_to_1_2_5};
use crate::text::{excerpt, list_first_few};
use crate::vocabulary::Scale;

/// Where the user sets no cell size, the plan gets no more cells a side than about this.
const USUAL_SIDE: f64 = 400.0;

/// The grids of all floors, and where they lie in the logs' coordinates.
pub struct RoomRaster {
    pub grids: Vec<FloorGrid>,
    /// The side of a cell, in the logs' units.
    pub cell_size: f64,
    /// The x and y of the middle of the first cell.
    pub origin: [f64; 2],
}

/// The smallest rectangle around all the shapes.
pub(super) fn bounding_box(shapes: &[RoomShape]) -> Rect {
    let corners: Vec<Coord> = shapes
        .iter()
        .flat_map(|shape| [shape.bounds.min(), shape.bounds.max()])
        .collect();

    let (min_x, max_x) = range(corners.iter().map(|corner| corner.x));
    let (min_y, max_y) = range(corners.iter().map(|corner| corner.y));
    Rect::new((min_x, min_y), (max_x, max_y))
}

/// Lays the shapes on grids. It fails if these would be too large, or if a region gets no cell.
pub(super) fn rasterise(
    shapes: &[RoomShape],
    regions: &[RegionInfo],
    floor_count: usize,
    settings: &Settings,
) -> Result<RoomRaster, String> {
    let bounds = bounding_box(shapes);
    let cell_size = if settings.measured.contains(&Scale::CellSize) {
        choose_cell_size(shapes, bounds)
    } else {
        settings.building.cell_size
    };
    let snap_cells = settings.building.snap_cells;
    let mut raster = RoomRaster::empty(bounds, cell_size, floor_count, snap_cells)?;

    // A cell keeps the first room that claims it, so the smallest go first.
    let mut by_area: Vec<&RoomShape> = shapes.iter().collect();
    by_area.sort_by(|a, b| a.area.total_cmp(&b.area));

    let mut cells_by_region = vec![0; regions.len()];
    for shape in by_area {
        let claimed = raster.claim_cells(shape, regions[shape.region].id);
        cells_by_region[shape.region] += claimed;
    }

    let without_cells: Vec<String> = regions
        .iter()
        .zip(cells_by_region)
        .filter(|&(_, cells)| cells == 0)
        .map(|(region, _)| excerpt(&region.name))
        .collect();
    if !without_cells.is_empty() {
        return Err(format!(
            "no cell of size {cell_size} has its middle in {}; lower `building.cell_size`, or is \
             the room covered by others?",
            list_first_few(without_cells)
        ));
    }
    Ok(raster)
}

/// A round cell size that puts a few cells across the narrowest room, unless that would make the
/// grid too large.
fn choose_cell_size(shapes: &[RoomShape], bounds: Rect) -> f64 {
    let narrowest = shapes.iter().map(width).fold(f64::INFINITY, f64::min);
    let for_narrowest_room = narrowest / 3.0;

    // The factor of 2 allows for the rounding down.
    let for_whole_plan = 2.0 * bounds.width().max(bounds.height()) / USUAL_SIDE;
    round_down_to_1_2_5(for_narrowest_room.max(for_whole_plan))
}

/// Twice a shape's area over its perimeter. For a long corridor, that is about its width.
fn width(shape: &RoomShape) -> f64 {
    let perimeter: f64 = shape
        .outline
        .iter()
        .map(|part| Euclidean.length(part.exterior()))
        .sum();
    2.0 * shape.area / perimeter
}

impl RoomRaster {
    /// Grids without rooms that cover `bounds`, with a margin.
    fn empty(
        bounds: Rect,
        cell_size: f64,
        floor_count: usize,
        snap_cells: usize,
    ) -> Result<Self, String> {
        // A position beyond the grid takes the region of the cell at its edge. The margin is wider
        // than positions are snapped, so that such a cell has no region.
        let margin = snap_cells as f64 + 1.0;

        // The cells' edges lie on multiples of their size, as walls tend to.
        let first_column = (bounds.min().x / cell_size).floor() - margin;
        let first_row = (bounds.min().y / cell_size).floor() - margin;
        let columns = ((bounds.max().x / cell_size).ceil() + margin - first_column) as usize;
        let rows = ((bounds.max().y / cell_size).ceil() + margin - first_row) as usize;

        if rows.max(columns) > limits::GRID_SIDE || floor_count > limits::FLOORS {
            return Err(format!(
                "takes {floor_count} floors of {rows} by {columns} cells of size {cell_size}, and \
                 the limits are {} and {} a side; raise `building.cell_size`",
                limits::FLOORS,
                limits::GRID_SIDE
            ));
        }

        let grid = FloorGrid {
            rows,
            columns,
            ids: vec![None; rows * columns],
        };
        Ok(Self {
            grids: vec![grid; floor_count],
            cell_size,
            origin: [
                (first_column + 0.5) * cell_size,
                (first_row + 0.5) * cell_size,
            ],
        })
    }

    /// Writes `id` into each free cell whose middle lies in the shape, and returns their number.
    fn claim_cells(&mut self, shape: &RoomShape, id: RegionId) -> usize {
        let grid = &mut self.grids[shape.floor as usize];
        let [origin_x, origin_y] = self.origin;
        let cell_size = self.cell_size;

        // Only the cells within the shape's bounding box need to be tried.
        let column_at = |x: f64| ((x - origin_x) / cell_size) as usize;
        let row_at = |y: f64| ((y - origin_y) / cell_size) as usize;
        let low = shape.bounds.min();
        let high = shape.bounds.max();
        let rows = row_at(low.y)..grid.rows.min(row_at(high.y) + 1);
        let columns = column_at(low.x)..grid.columns.min(column_at(high.x) + 1);

        let mut claimed = 0;
        for row in rows {
            for column in columns.clone() {
                let cell = &mut grid.ids[row * grid.columns + column];
                let middle = Coord {
                    x: origin_x + column as f64 * cell_size,
                    y: origin_y + row as f64 * cell_size,
                };
                if cell.is_none() && shape.outline.intersects(&middle) {
                    *cell = Some(id);
                    claimed += 1;
                }
            }
        }
        claimed
    }
}
