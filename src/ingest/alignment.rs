//! Tests whether a cohort's tracks are shifted, mirrored or turned against another cohort's.
//!
//! The tracks are laid over the other cohort's in each of 8 orientations, so that either their
//! usual starts or their middles meet. Each placement is scored by its misfit with the plan, as in
//! [`super::axes`]. One is suggested if
//!
//! ```text
//! excess = misfit as given − the other cohort's misfit  ≥  0.03
//! misfit as placed − the other cohort's misfit          ≤  excess / 3
//! ```
//!
//! A small shift, or a mirror image on a symmetric plan, may fit as well as the truth does. It shows
//! in that the start and all four edges of the tracks have moved together.

use super::IngestedLog;
use super::axes::{AxisTest, TOO_FEW_MOVES};
use super::profiles::{corners, points_in};
use crate::building::Point;
use crate::stats::median;

/// A cohort whose misfit is above the other's by less than this fits as well.
const LEAST_EXCESS: f64 = 0.03;
/// The share of the excess that a placement may leave.
const MOST_EXCESS_LEFT: f64 = 1.0 / 3.0;
/// Misfits that differ by less than this count as equal.
const MARGIN: f64 = 0.01;
/// Two starts that are nearer than this many cells are the same.
const LEAST_SHIFT_CELLS: f64 = 2.0;
/// Two corners meet if they are nearer than this share of the distance between the starts.
const CORNER_TOLERANCE: f64 = 0.25;

/// The tracks of one cohort.
pub struct Tracks {
    /// For each log, the positions that lie at least a cell from the last one kept.
    moves: Vec<Vec<Point>>,
    /// The median of the logs' first positions.
    start: Point,
    corners: [Point; 2],
    /// The misfit with the plan, as they are given.
    pub misfit: f64,
}

/// A way to move tracks: the axes are swapped, then mirrored about zero, then shifted.
#[derive(Clone, Copy, Default)]
struct Placement {
    swaps_axes: bool,
    mirrors_x: bool,
    mirrors_y: bool,
    shift: [f64; 2],
}

impl Tracks {
    pub fn new(logs: &[IngestedLog], test: &AxisTest) -> Self {
        let mut moves = Vec::new();
        for (_, frames) in logs {
            let mut points: Vec<Point> = points_in(frames).collect();
            points.dedup_by(|point, kept| point.distance(*kept) < test.cell_size);
            moves.push(points);
        }

        let starts = moves.iter().filter_map(|points| points.first());
        let (xs, ys): (Vec<f64>, Vec<f64>) = starts.map(|point| (point.x, point.y)).unzip();
        Self {
            start: point_at(median(&xs), median(&ys)),
            corners: corners(logs.iter().flat_map(|(_, frames)| points_in(frames))),
            misfit: misfit(&moves, Placement::default(), test),
            moves,
        }
    }

    /// Says in words how these tracks would have to be moved to lie like the `other` ones, if they
    /// seem to be out of place. Unless `may_turn`, only shifts are tried.
    pub fn correction(&self, other: &Self, may_turn: bool, test: &AxisTest) -> Option<String> {
        let moves: usize = self.moves.iter().map(Vec::len).sum();
        if moves <= TOO_FEW_MOVES {
            return None;
        }

        let placement = self
            .copy_of(other, may_turn, test)
            .or_else(|| self.better_placement(other, may_turn, test));
        placement.map(Placement::describe)
    }

    /// The placement that brings the start and the edges to the other's, and fits the plan as well.
    fn copy_of(&self, other: &Self, may_turn: bool, test: &AxisTest) -> Option<Placement> {
        let distance = self.start.distance(other.start);
        if distance < LEAST_SHIFT_CELLS * test.cell_size {
            return None;
        }

        for orientation in Placement::orientations(may_turn) {
            let placement = orientation.meeting(self.start, other.start);
            let placed = corners(
                self.corners
                    .map(|corner| placement.apply(corner))
                    .into_iter(),
            );

            let mut pairs = placed.into_iter().zip(other.corners);
            let corners_meet = pairs.all(|(a, b)| a.distance(b) < CORNER_TOLERANCE * distance);
            if corners_meet && misfit(&self.moves, placement, test) <= other.misfit + MARGIN {
                return Some(placement);
            }
        }
        None
    }

    /// The placement that fits the plan clearly better than the given one, if there is any.
    fn better_placement(&self, other: &Self, may_turn: bool, test: &AxisTest) -> Option<Placement> {
        let excess = self.misfit - other.misfit;
        if excess < LEAST_EXCESS {
            return None;
        }

        let mut misfit_to_beat = other.misfit + MOST_EXCESS_LEFT * excess;
        let mut best = None;
        for (from, to) in [(self.start, other.start), (self.middle(), other.middle())] {
            for orientation in Placement::orientations(may_turn) {
                let placement = orientation.meeting(from, to);
                let misfit = misfit(&self.moves, placement, test);
                if misfit <= misfit_to_beat {
                    best = Some(placement);
                    misfit_to_beat = misfit - MARGIN;
                }
            }
        }
        best
    }

    fn middle(&self) -> Point {
        let [low, high] = self.corners;
        point_at(low.x.midpoint(high.x), low.y.midpoint(high.y))
    }
}

impl Placement {
    /// The orientations without a shift, beginning with the given one.
    fn orientations(may_turn: bool) -> Vec<Self> {
        let choices: &[bool] = if may_turn { &[false, true] } else { &[false] };

        let mut orientations = Vec::new();
        for &swaps_axes in choices {
            for &mirrors_y in choices {
                for &mirrors_x in choices {
                    orientations.push(Self {
                        swaps_axes,
                        mirrors_x,
                        mirrors_y,
                        shift: [0.0; 2],
                    });
                }
            }
        }
        orientations
    }

    /// This orientation, with the shift that brings `from` to `to`.
    fn meeting(self, from: Point, to: Point) -> Self {
        let turned = self.apply(from);
        Self {
            shift: [to.x - turned.x, to.y - turned.y],
            ..self
        }
    }

    fn apply(self, mut point: Point) -> Point {
        if self.swaps_axes {
            std::mem::swap(&mut point.x, &mut point.y);
        }
        if self.mirrors_x {
            point.x = -point.x;
        }
        if self.mirrors_y {
            point.y = -point.y;
        }

        point.x += self.shift[0];
        point.y += self.shift[1];
        point
    }

    fn describe(self) -> String {
        let mut steps = String::new();
        for (is_taken, step) in [
            (self.swaps_axes, "the plan's two axes swapped, "),
            (self.mirrors_x, "the plan's first axis negated, "),
            (self.mirrors_y, "the plan's second axis negated, "),
        ] {
            if is_taken {
                steps += step;
            }
        }

        let conjunction = if steps.is_empty() { "" } else { "and " };
        let [x, y] = self.shift;
        format!("{steps}{conjunction}({x:.1}, {y:.1}) added to its positions")
    }
}

/// The share of all logs' moves that do not fit the plan, once they are placed.
fn misfit(moves: &[Vec<Point>], placement: Placement, test: &AxisTest) -> f64 {
    let mut implausible = 0;
    let mut total = 0;
    for points in moves {
        implausible += test.implausible_moves(points.iter().map(|&point| placement.apply(point)));
        total += points.len();
    }

    if total == 0 {
        1.0
    } else {
        implausible as f64 / total as f64
    }
}

fn point_at(x: f64, y: f64) -> Point {
    Point { x, y, floor: 0 }
}
