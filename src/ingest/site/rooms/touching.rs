//! Finds which rooms touch: along a stretch of wall, and not only at a corner.
//!
//! Points are sampled along every wall. Two rooms touch if, between them, at least two of those
//! points lie on or in the other room. They overlap if a point lies well inside it.

use geo::{Coord, Distance, Euclidean, Intersects, LinesIter, Point, Rect};

use super::RoomShape;
use crate::building::{Group, RegionInfo};

/// Walls that are at most this share of a cell apart are one wall, drawn twice.
const TOLERANCE_CELLS: f64 = 0.05;
/// The points along a wall are at most this share of a cell apart.
const SPACING_CELLS: f64 = 0.5;

/// Pairs of rooms, as indices into the regions.
#[derive(Default)]
pub struct RoomContacts {
    /// The pairs that are neighbours.
    pub touching: Vec<[usize; 2]>,
    /// The pairs that overlap on one floor.
    pub overlapping: Vec<[usize; 2]>,
}

/// Tries every pair of shapes. Stairwells also touch the stairwells above and below them.
pub(super) fn find_contacts(
    shapes: &[RoomShape],
    regions: &[RegionInfo],
    cell_size: f64,
) -> RoomContacts {
    let tolerance = TOLERANCE_CELLS * cell_size;
    let wall_points: Vec<Vec<Point>> = shapes
        .iter()
        .map(|shape| points_along_walls(shape, SPACING_CELLS * cell_size))
        .collect();

    let mut contacts = RoomContacts::default();
    for (index_a, a) in shapes.iter().enumerate() {
        for (index_b, b) in shapes.iter().enumerate().skip(index_a + 1) {
            if !may_connect(a, b, regions) || !widened(a.bounds, tolerance).intersects(&b.bounds) {
                continue;
            }

            let mut points = PointCounts::default();
            points.add(&wall_points[index_a], b, tolerance);
            points.add(&wall_points[index_b], a, tolerance);

            if points.on_wall + points.inside > 1 {
                contacts.touching.push([a.region, b.region]);
            }
            if points.inside > 0 && a.floor == b.floor {
                contacts.overlapping.push([a.region, b.region]);
            }
        }
    }
    contacts
}

/// Whether two shapes are of different regions, and either on one floor or stairwells on adjacent
/// floors.
fn may_connect(a: &RoomShape, b: &RoomShape, regions: &[RegionInfo]) -> bool {
    let is_stairwell = |shape: &RoomShape| regions[shape.region].is(Group::Stairwell);
    let are_linked_by_stairs = a.floor.abs_diff(b.floor) == 1 && is_stairwell(a) && is_stairwell(b);

    a.region != b.region && (a.floor == b.floor || are_linked_by_stairs)
}

/// A rectangle with a margin on all four sides.
fn widened(bounds: Rect, margin: f64) -> Rect {
    let margin = Coord {
        x: margin,
        y: margin,
    };
    Rect::new(bounds.min() - margin, bounds.max() + margin)
}

/// How many sampled points lie on the wall of another room, and how many further inside it.
#[derive(Default)]
struct PointCounts {
    on_wall: usize,
    inside: usize,
}

impl PointCounts {
    /// Counts the `points` against `shape`. Those within `tolerance` of a wall are on it.
    fn add(&mut self, points: &[Point], shape: &RoomShape, tolerance: f64) {
        let surroundings = widened(shape.bounds, tolerance);

        for point in points {
            if !surroundings.intersects(point) {
                continue;
            }

            let mut walls = shape.outline.lines_iter();
            if walls.any(|wall| Euclidean.distance(point, &wall) <= tolerance) {
                self.on_wall += 1;
            } else if shape.outline.intersects(point) {
                self.inside += 1;
            }
        }
    }
}

/// Cuts each wall into equal parts of at most `spacing`, and returns their middles. That way no
/// point is a corner.
fn points_along_walls(shape: &RoomShape, spacing: f64) -> Vec<Point> {
    let mut points = Vec::new();
    for wall in shape.outline.lines_iter() {
        let length = wall.dx().hypot(wall.dy());
        let parts = (length / spacing).ceil();

        for part in 0..parts as usize {
            let fraction = (part as f64 + 0.5) / parts;
            points.push(Point(wall.start + wall.delta() * fraction));
        }
    }
    points
}
