//! Which rooms touch: along a stretch of wall, and not only at a corner.

use geo::{Coord, Distance, Euclidean, Intersects, LinesIter, Point, Rect};

use super::Shape;
use crate::building::{Group, RegionInfo};

/// Walls this share of a cell apart are one wall, drawn twice.
const TOLERANCE: f64 = 0.05;
/// Walls are tried at points this share of a cell apart.
const SPACING: f64 = 0.5;

/// The pairs of regions that touch, and those of them that overlap. Stairwells touch those on the next floor too.
pub fn neighbours(
    shapes: &[Shape],
    regions: &[RegionInfo],
    cell_size: f64,
) -> (Vec<[usize; 2]>, Vec<[usize; 2]>) {
    let tolerance = TOLERANCE * cell_size;
    let mut touching = Vec::new();
    let mut overlapping = Vec::new();
    let walls: Vec<Vec<Point>> = shapes
        .iter()
        .map(|shape| points_along_walls(shape, SPACING * cell_size))
        .collect();
    let is_stair = |shape: &Shape| regions[shape.region].is(Group::Stairwell);
    let reach = |shape: &Shape| {
        let margin = Coord {
            x: tolerance,
            y: tolerance,
        };
        Rect::new(shape.bounds.min() - margin, shape.bounds.max() + margin)
    };
    for (index, a) in shapes.iter().enumerate() {
        for (other, b) in shapes.iter().enumerate().skip(index + 1) {
            let can_meet = a.floor == b.floor
                || (a.floor.abs_diff(b.floor) == 1 && is_stair(a) && is_stair(b));
            if !can_meet || a.region == b.region || !reach(a).intersects(&b.bounds) {
                continue;
            }
            let mut touches = 0;
            let mut overlaps = false;
            for (points, shape) in [(&walls[index], b), (&walls[other], a)] {
                for point in points
                    .iter()
                    .filter(|&point| reach(shape).intersects(point))
                {
                    let on_wall = shape
                        .outline
                        .lines_iter()
                        .any(|wall| Euclidean.distance(point, &wall) <= tolerance);
                    let inside = !on_wall && shape.outline.intersects(point);
                    touches += usize::from(on_wall || inside);
                    overlaps = overlaps || inside;
                }
            }
            touching.extend((touches > 1).then_some([a.region, b.region]));
            overlapping.extend((overlaps && a.floor == b.floor).then_some([a.region, b.region]));
        }
    }
    (touching, overlapping)
}

/// The middles of equal parts of each wall, so that none is a corner.
fn points_along_walls(shape: &Shape, spacing: f64) -> Vec<Point> {
    let mut points = Vec::new();
    for wall in shape.outline.lines_iter() {
        let parts = (wall.dx().hypot(wall.dy()) / spacing).ceil();
        points.extend(
            (0..parts as usize)
                .map(|part| Point(wall.start + wall.delta() * ((part as f64 + 0.5) / parts))),
        );
    }
    points
}
