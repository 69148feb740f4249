//! Translates between a scene's positions and points on the floor plan.
//!
//! A scene has two or three coordinates, of which the settings say which is up. The plan has x, y
//! and a floor. The height at which to stand on each floor is learned from the frames.

use super::ServedPolicy;
use super::protocol::FrameRequest;
use crate::building::{Point, Region};
use crate::text::count;

/// The index of the height among x, y and height.
const HEIGHT: usize = 2;

/// A request's positions, on the floor plan.
pub struct LocatedFrame {
    pub participant: Point,
    /// The participant's region; `None` if they are off the plan.
    pub region: Option<Region>,
    /// Each robot's point, and whether it sees the participant.
    pub robots: Vec<(Point, bool)>,
}

/// The heights at which a robot and the participant were last seen on one floor.
#[derive(Clone, Copy, Default)]
struct SeenHeights {
    robot: Option<f64>,
    participant: Option<f64>,
}

/// Puts a scene's positions on the plan, and the plan's points back into the scene.
pub struct PositionMapper<'a> {
    served: &'a ServedPolicy<'a>,
    heights_by_floor: Vec<SeenHeights>,
}

impl<'a> PositionMapper<'a> {
    pub fn new(served: &'a ServedPolicy<'a>) -> Self {
        Self {
            served,
            heights_by_floor: vec![SeenHeights::default(); served.locator.floors()],
        }
    }

    /// Puts a request on the plan, or says why it does not fit the policy or the building. The
    /// heights of a request that fits are remembered.
    pub fn locate(&mut self, request: &FrameRequest) -> Result<LocatedFrame, String> {
        self.check_shape(request)?;
        let locator = self.served.locator;
        let position = self.in_plan_axes(&request.position);
        let region = self.participant_region(request, position)?;
        let sight_flags = self.sight_flags(request)?;

        let mut robots = Vec::new();
        for (report, sees) in request.robots.iter().zip(sight_flags) {
            let position = self.in_plan_axes(&report.position);
            let point = locator.point(position);
            let (_, is_on_grid) = locator.locate(position);
            if is_on_grid {
                self.heights_by_floor[point.floor].robot = Some(position[HEIGHT]);
            }
            robots.push((point, sees));
        }

        let participant = locator.point(position);
        if region.is_some() {
            self.heights_by_floor[participant.floor].participant = Some(position[HEIGHT]);
        }

        Ok(LocatedFrame {
            participant,
            region,
            robots,
        })
    }

    /// Checks the number of robots, and that every position can tell the floor.
    fn check_shape(&self, request: &FrameRequest) -> Result<(), String> {
        let robot_count = self.served.scenario.fleet.starts.len();
        if request.robots.len() != robot_count {
            return Err(format!(
                "the policy is for {}, but the request has {}",
                count(robot_count, "robot"),
                request.robots.len()
            ));
        }

        let lacks_a_height = request.position.len() < 3
            || request.robots.iter().any(|robot| robot.position.len() < 3);
        if lacks_a_height && self.served.locator.floors() > 1 {
            return Err(
                "each `position` needs three numbers, since the building has several floors".into(),
            );
        }
        Ok(())
    }

    /// The region that the request names, or else the one at the participant's `position`.
    fn participant_region(
        &self,
        request: &FrameRequest,
        position: [f64; 3],
    ) -> Result<Option<Region>, String> {
        if let Some(id) = request.region {
            return match self.served.scenario.building.region(id) {
                Some(region) => Ok(Some(region)),
                None => Err(format!("the building has no open region {id}")),
            };
        }

        let (region, is_on_grid) = self.served.locator.locate(position);
        Ok(if is_on_grid { region } else { None })
    }

    /// Whether each robot sees the participant. Sight plays no part by hops, so there a scene may
    /// leave it out.
    fn sight_flags(&self, request: &FrameRequest) -> Result<Vec<bool>, String> {
        let is_required = self.served.scenario.is_in_space();

        let mut flags = Vec::new();
        for robot in &request.robots {
            match robot.sees() {
                Some(sees) => flags.push(sees),
                None if is_required => {
                    return Err("each robot needs `sees`, as true or false".into());
                }
                None => flags.push(false),
            }
        }
        Ok(flags)
    }

    /// A scene's two or three coordinates as x, y and height.
    fn in_plan_axes(&self, position: &[f64]) -> [f64; 3] {
        match *position {
            [x, y, z] => self.served.settings.logs.up.swap_axes([x, y, z]),
            _ => [position[0], position[1], 0.0],
        }
    }

    /// A goal in the scene's coordinates, for a robot that reported this position on this floor. It
    /// has as many coordinates as the report, and the robot's height unless it is on another floor.
    pub fn goal_in_scene(&self, goal: Point, reported: &[f64], robot_floor: usize) -> Vec<f64> {
        if reported.len() == 2 {
            return vec![goal.x, goal.y];
        }

        let height = if goal.floor == robot_floor {
            self.in_plan_axes(reported)[HEIGHT]
        } else {
            self.standing_height(goal.floor)
        };
        let up = self.served.settings.logs.up;
        up.swap_axes([goal.x, goal.y, height]).into()
    }

    /// The height at which a robot was last seen on a floor, or else the participant. Until then it
    /// is a guess from the settings.
    fn standing_height(&self, floor: usize) -> f64 {
        // The settings give the height at which each floor above the lowest begins.
        let floor_starts = &self.served.settings.building.floor_heights;
        let guess = if floor == 0 {
            let cell_size = self.served.plan.cell_size;
            floor_starts[0].min(cell_size) - cell_size
        } else {
            floor_starts[floor - 1]
        };

        let seen = self.heights_by_floor[floor];
        seen.robot.or(seen.participant).unwrap_or(guess)
    }
}
