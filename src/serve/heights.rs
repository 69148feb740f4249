//! Gives each goal a height. A game engine sends a robot to the floor that is nearest to it.
//!
//! The settings say only where one floor ends and the next begins. So the height at which to stand
//! on each floor is learned from the robots, whenever they are off the stairs.

use super::Service;
use super::positions::{LocatedFrame, Place};
use crate::building::{FloorPlan, Group, Point};
use crate::study::distinct;

/// Heights within this many cells of each other count as the same.
const SAME_HEIGHT_CELLS: f64 = 0.25;

/// The height that most of a series of heights have, by Boyer and Moore's majority vote.
#[derive(Clone, Copy, Default)]
struct UsualHeight {
    height: Option<f64>,
    /// By how many votes it leads.
    lead: u64,
}

impl UsualHeight {
    fn add(&mut self, height: f64, tolerance: f64) {
        match self.height {
            Some(usual) if (height - usual).abs() <= tolerance => self.lead += 1,
            _ if self.lead > 0 => self.lead -= 1,
            _ => self.height = Some(height),
        }
    }
}

/// What the frames so far show of the floors' heights.
pub struct FloorHeights<'a> {
    service: &'a Service,
    /// Whether each region leads from one floor to another.
    is_stairs: Vec<bool>,
    /// The robots' height on each floor.
    of_robots: Vec<UsualHeight>,
    /// The participant's height on the lowest floor.
    of_head: UsualHeight,
}

impl<'a> FloorHeights<'a> {
    pub fn new(service: &'a Service) -> Self {
        Self {
            service,
            is_stairs: find_stairs(&service.policy.plan),
            of_robots: vec![UsualHeight::default(); service.locator.floors()],
            of_head: UsualHeight::default(),
        }
    }

    pub fn learn_from(&mut self, frame: &LocatedFrame) {
        let tolerance = SAME_HEIGHT_CELLS * self.service.policy.plan.cell_size;

        for robot in &frame.robots {
            if robot.region.is_some() && !self.is_on_stairs(robot) {
                self.of_robots[robot.point.floor].add(robot.height, tolerance);
            }
        }

        if let Some(head) = &frame.participant
            && head.point.floor == 0
            && !self.is_on_stairs(head)
        {
            self.of_head.add(head.height, tolerance);
        }
    }

    /// The height of a robot's goal: its own if it stands on that floor, and otherwise the floor's.
    pub fn of_goal(&self, goal: Point, robot: &Place) -> f64 {
        let is_on_that_floor = goal.floor == robot.point.floor && !self.is_on_stairs(robot);
        if is_on_that_floor || self.of_robots.len() == 1 {
            return robot.height;
        }

        let seen = self.of_robots[goal.floor].height;
        seen.unwrap_or_else(|| self.guess(goal.floor))
    }

    fn is_on_stairs(&self, place: &Place) -> bool {
        place
            .region
            .is_some_and(|region| self.is_stairs[region.index()])
    }

    /// The height of a floor on which no robot has stood yet.
    fn guess(&self, floor: usize) -> f64 {
        let upper_floor_starts = &self.service.policy.site.floor_heights;
        if floor > 0 {
            return upper_floor_starts[floor - 1];
        }

        // Most scenes have their ground at 0, and a head about halfway up to the next floor.
        let ceiling = upper_floor_starts[0];
        let cell_size = self.service.policy.plan.cell_size;
        match self.of_head.height {
            Some(head) if head > 0.0 => (2.0 * head - ceiling).max(0.0),
            Some(head) => 2.0 * head - ceiling,
            None => ceiling.min(cell_size) - cell_size,
        }
    }
}

/// Whether each region is a stairwell, lies on several floors, or has a neighbour that shares none
/// of its floors.
fn find_stairs(plan: &FloorPlan) -> Vec<bool> {
    let building = &plan.building;

    let mut floors = vec![Vec::new(); building.region_count()];
    let squares = plan.open_squares();
    for (region, floor) in distinct(squares.map(|(square, region)| (region, square.floor))) {
        floors[region.index()].push(floor);
    }

    let mut is_stairs = Vec::new();
    for region in building.regions() {
        let own = &floors[region.index()];
        let leads_elsewhere = building.neighbours(region).iter().any(|neighbour| {
            let others = &floors[neighbour.index()];
            !others.is_empty() && !others.iter().any(|floor| own.contains(floor))
        });
        let is_stairwell = building.info(region).is(Group::Stairwell);
        is_stairs.push(is_stairwell || own.len() > 1 || leads_elsewhere);
    }
    is_stairs
}
