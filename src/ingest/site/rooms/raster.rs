//! Lays polygons on grids: a cell belongs to the room that its middle lies in.

use geo::{Coord, Euclidean, Intersects, Length, Rect};

use super::Shape;
use crate::building::{Grid, RegionInfo};
use crate::config::Settings;
use crate::limits;
use crate::stats::round_down;
use crate::text::{excerpt, some_of};
use crate::vocabulary::Scale;

/// Where the cell size is ours to choose, the plan gets no more cells a side than about this.
const USUAL_SIDE: f64 = 400.0;

pub fn bounds(shapes: &[Shape]) -> Rect {
    let extent = |of: fn(Coord) -> f64| {
        crate::stats::range(
            shapes
                .iter()
                .flat_map(|shape| [shape.bounds.min(), shape.bounds.max()].map(of)),
        )
    };
    let (left, right) = extent(|corner| corner.x);
    let (low, high) = extent(|corner| corner.y);
    Rect::new((left, low), (right, high))
}

/// A few cells across the narrowest room.
fn fitting_cell_size(shapes: &[Shape], bounds: Rect) -> f64 {
    let width = |shape: &Shape| {
        2.0 * shape.area
            / shape
                .outline
                .iter()
                .map(|part| Euclidean.length(part.exterior()))
                .sum::<f64>()
    };
    let narrowest = shapes.iter().map(width).fold(f64::INFINITY, f64::min);
    round_down((narrowest / 3.0).max(2.0 * bounds.width().max(bounds.height()) / USUAL_SIDE))
}

/// The grids, the side of a cell, and the middle of the first one.
pub fn lay_out(
    shapes: &[Shape],
    regions: &[RegionInfo],
    floors: usize,
    settings: &Settings,
) -> Result<(Vec<Grid>, f64, [f64; 2]), String> {
    let building = &settings.building;
    let bounds = bounds(shapes);
    let size = if settings.measured.contains(&Scale::CellSize) {
        fitting_cell_size(shapes, bounds)
    } else {
        building.cell_size
    };
    // The cells' edges lie on multiples of their size, as walls tend to. A position past the grid takes its edge's
    // label, so a margin keeps that from being a room's.
    let margin = building.snap_cells as f64 + 1.0;
    let first = |low: f64| (low / size).floor() - margin;
    let origin = [bounds.min().x, bounds.min().y].map(|low| (first(low) + 0.5) * size);
    let count = |low: f64, high: f64| ((high / size).ceil() + margin - first(low)) as usize;
    let columns = count(bounds.min().x, bounds.max().x);
    let rows = count(bounds.min().y, bounds.max().y);
    if rows.max(columns) > limits::GRID_SIDE || floors > limits::FLOORS {
        return Err(format!(
            "takes {floors} floors of {rows} by {columns} cells of size {size}, and the limits are {} and {} a side; raise `building.cell_size`",
            limits::FLOORS,
            limits::GRID_SIDE
        ));
    }
    let mut grids = vec![
        Grid {
            rows,
            columns,
            ids: vec![None; rows * columns]
        };
        floors
    ];
    let mut by_area: Vec<&Shape> = shapes.iter().collect();
    let mut has_cells = vec![false; regions.len()];
    by_area.sort_by(|a, b| a.area.total_cmp(&b.area));
    for shape in by_area {
        let cells = |axis: usize, low: f64, high: f64, count: usize| {
            ((low - origin[axis]) / size) as usize
                ..count.min(((high - origin[axis]) / size) as usize + 1)
        };
        for row in cells(1, shape.bounds.min().y, shape.bounds.max().y, rows) {
            for column in cells(0, shape.bounds.min().x, shape.bounds.max().x, columns) {
                let cell = &mut grids[shape.floor as usize].ids[row * columns + column];
                let middle = Coord {
                    x: origin[0] + column as f64 * size,
                    y: origin[1] + row as f64 * size,
                };
                if cell.is_none() && shape.outline.intersects(&middle) {
                    *cell = Some(regions[shape.region].id);
                    has_cells[shape.region] = true;
                }
            }
        }
    }
    match some_of(
        regions
            .iter()
            .zip(has_cells)
            .filter(|(_, has)| !has)
            .map(|(info, _)| excerpt(&info.name)),
    ) {
        none if none.is_empty() => Ok((grids, size, origin)),
        names => Err(format!(
            "no cell of size {size} has its middle in {names}; lower `building.cell_size`, or is the room covered by others?"
        )),
    }
}
