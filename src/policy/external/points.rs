//! What an outside policy observes and answers if it aims at points.
//!
//! A point is three numbers from 0 to 1: its x, its y and its floor. x and y share one scale, so
//! that directions and distances keep their meaning. Forecasts hold policies that read this layout,
//! so it must never change.

use super::observation::{ObservationPart, PartWriter, stay_so_far};
use crate::building::Point;
use crate::error::{Problem, Result};
use crate::simulate::{Scenario, View};

/// The numbers of a point, and of one without its floor.
pub const POINT_WIDTH: usize = 3;
const FLAT_WIDTH: usize = 2;

/// How many seconds before the latest news the shooter's earlier points are.
const TRACK_AGES_S: [f64; 4] = [0.5, 1.0, 2.0, 4.0];

/// The parts that an observation begins with, repeated for each robot.
pub const ROBOT_PARTS: [ObservationPart; 3] =
    [("point", POINT_WIDTH), ("sees", 1), ("in_range", 1)];

/// The parts that follow, which are the same for all robots.
pub const SHARED_PARTS: [ObservationPart; 5] = [
    ("heard", 1),
    ("shooter_point", POINT_WIDTH),
    ("shooter_track", FLAT_WIDTH * TRACK_AGES_S.len()),
    ("shooter_middle", FLAT_WIDTH),
    ("shooter_stay", 1),
];

/// Converts between points on one floor plan and their numbers.
#[derive(Debug, Clone)]
pub struct PlanScale {
    /// The point at which all three numbers are 0.
    corner: Point,
    /// The plan's longer side, in the logs' units.
    side: f64,
    /// The number of the highest floor, or 1 if there is only one.
    top_floor: f64,
}

impl PlanScale {
    /// The scale of a scenario's plan. Its robots must be in space.
    pub fn of(scenario: &Scenario) -> Result<Self> {
        let Some(scene) = scenario.scene.as_ref().filter(|_| scenario.is_in_space()) else {
            let cause = "need robots on the floor plan, which only the `rate` model has, and only \
                         where smoke is modelled as puffs";
            return Err(Problem::new("actions `points`", cause).into());
        };

        let (corner, opposite) = scene.plan.corners();
        Ok(Self {
            corner,
            side: f64::max(opposite.x - corner.x, opposite.y - corner.y),
            top_floor: opposite.floor.max(1) as f64,
        })
    }

    /// A point's numbers. One that is off the plan gets those of the plan's edge.
    #[inline]
    fn numbers_of(&self, point: Point) -> [f32; POINT_WIDTH] {
        let x = (point.x - self.corner.x) / self.side;
        let y = (point.y - self.corner.y) / self.side;
        let floor = point.floor as f64 / self.top_floor;
        [x, y, floor].map(|share| share.clamp(0.0, 1.0) as f32)
    }

    /// The point that has these numbers, on the nearest floor. It may be off the plan.
    #[inline]
    pub fn point_of(&self, [x, y, floor]: [f32; POINT_WIDTH]) -> Point {
        Point {
            x: self.corner.x + self.side * f64::from(x),
            y: self.corner.y + self.side * f64::from(y),
            // Adding a half makes the cast round to the nearest floor.
            floor: (self.top_floor * f64::from(floor) + 0.5) as usize,
        }
    }

    /// Writes the [`ROBOT_PARTS`] of each robot, and then the [`SHARED_PARTS`].
    #[inline]
    pub(super) fn write_parts(&self, view: &View, writer: &mut PartWriter) {
        for robot in 0..view.robot_count() {
            writer.write(&self.numbers_of(view.point(robot).unwrap_or_default()));
            writer.write(&[f32::from(view.sees(robot))]);
            writer.write(&[f32::from(view.can_reach_shooter(robot))]);
        }

        let (Some(shooter), Some(middle)) = (view.shooter_point(0.0), view.shooter_region_middle())
        else {
            // Until there is news of the shooter, every shared part is 0.
            for (_, width) in SHARED_PARTS {
                writer.next_part(width).fill(0.0);
            }
            return;
        };

        writer.write(&[1.0]);
        writer.write(&self.numbers_of(shooter));
        for age_s in TRACK_AGES_S {
            let earlier = view.shooter_point(age_s).unwrap_or(shooter);
            writer.write(&self.numbers_of(earlier)[..FLAT_WIDTH]);
        }
        writer.write(&self.numbers_of(middle)[..FLAT_WIDTH]);
        writer.write(&[stay_so_far(view)]);
    }
}
