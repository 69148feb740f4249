//! Steers robots that someone else moves. It keeps the engine's own [`View`], and asks the policy when the engine would.

use std::sync::Arc;

use super::{Action, Policy, Scenario, View};
use crate::building::{FloorPlan, Point, Region, Spot, Walkways};
use crate::error::Result;

/// What a robot is to do until further notice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Order {
    pub goal: Point,
    pub region: Region,
    pub creeping: bool,
    /// In the logs' units a second.
    pub speed: f64,
    spot: Spot,
}

pub struct Pilot<'a> {
    view: View<'a>,
    policy: Box<dyn Policy + 'a>,
    plan: &'a FloorPlan,
    /// By robot.
    walkways: Vec<Arc<Walkways>>,
    floors: Vec<usize>,
    actions: Vec<Action>,
    /// Each region that the participant has entered, with the tick.
    visits: Vec<(Region, usize)>,
    /// The tick in which the policy was last asked; `None` before the first.
    asked: Option<usize>,
}

impl<'a> Pilot<'a> {
    /// At the start of an episode.
    pub fn new(
        scenario: &'a Scenario,
        plan: &'a FloorPlan,
        mut policy: Box<dyn Policy + 'a>,
    ) -> Self {
        let mut view = View::new(scenario);
        let robots = scenario.fleet.starts.len();
        view.reset(scenario.seed);
        policy.reset();
        let walkways = scenario
            .fleet
            .ranges
            .iter()
            .map(|range| plan.walkways(&range.allowed))
            .collect();
        Self {
            view,
            policy,
            plan,
            walkways,
            floors: vec![0; robots],
            actions: vec![Action::STAY; robots],
            visits: Vec::new(),
            asked: None,
        }
    }

    /// Takes in the next tick: the regions that the participant has just entered, their point, and each robot's point
    /// with whether it sees them.
    pub fn tick(
        &mut self,
        entered: &[Region],
        point: Point,
        robots: &[(Point, bool)],
    ) -> Result<()> {
        let is_listening = self.view.has_ready_robot();
        self.view.tick += usize::from(self.asked.is_some());
        let has_arrived = self.place(point, robots);
        let view = &mut self.view;
        self.visits
            .extend(entered.iter().map(|&region| (region, view.tick)));
        let known = view.trail.len();
        let delay = view.scenario.fleet.delay_ticks;
        for &(region, tick) in self.visits[known..]
            .iter()
            .take_while(|(_, tick)| tick + delay <= view.tick)
        {
            view.trail.push(region);
            view.entered = tick;
        }
        let wait_ticks = view.scenario.wait_ticks(self.policy.patience_s()) as usize;
        let has_waited = self.asked.is_none_or(|asked| {
            view.tick >= asked + wait_ticks && (is_listening || view.space.is_some())
        });
        if has_arrived || has_waited || (is_listening && view.trail.len() > known) {
            self.asked = Some(view.tick);
            view.consult(&mut self.policy, &mut self.actions)?;
        }
        Ok(())
    }

    /// Returns whether a robot has arrived.
    fn place(&mut self, participant: Point, reports: &[(Point, bool)]) -> bool {
        let view = &mut self.view;
        let mut has_arrived = false;
        if let Some(space) = &mut view.space {
            has_arrived = space.report(&mut view.robots, reports, participant);
        } else {
            if view.tick > 0 {
                view.smoke
                    .record(view.robots.iter().map(|robot| robot.region));
            }
            for (((robot, walkways), floor), &(point, _)) in view
                .robots
                .iter_mut()
                .zip(&self.walkways)
                .zip(&mut self.floors)
                .zip(reports)
            {
                let region = walkways.place(walkways.nearest(self.plan, point)).region;
                // By hops a robot knows only its region, so any other one ends its move. So does a goal without cells.
                has_arrived |= robot.come_to(
                    region,
                    region != robot.region || walkways.middle(robot.bound_for, 0).is_none(),
                );
                *floor = point.floor;
            }
        }
        if view.tick == 0 {
            view.robots.iter_mut().for_each(|robot| robot.from = None);
        }
        has_arrived
    }

    pub fn order(&self, robot: usize) -> Order {
        let walkways = &self.walkways[robot];
        let fleet = &self.view.scenario.fleet;
        let (spot, creeping, speed) = match &self.view.space {
            Some(space) => space.order(robot),
            None => {
                let region = self.view.robots[robot].bound_for;
                let middle = walkways.middle(region, self.floors[robot]);
                (
                    middle.unwrap_or(walkways.nearest(self.plan, self.plan.centroid(region))),
                    false,
                    fleet.speed_cells * self.plan.cell_size,
                )
            }
        };
        Order {
            goal: walkways.place(spot).point,
            region: walkways.place(spot).region,
            creeping,
            speed,
            spot,
        }
    }

    /// How far a robot at this point has to walk to carry out an order.
    pub fn way_left(&self, robot: usize, from: Point, order: &Order) -> f64 {
        self.walkways[robot].distance(self.walkways[robot].nearest(self.plan, from), order.spot)
    }
}
