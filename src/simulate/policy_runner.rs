//! Runs a policy for robots that something else moves, such as a VR scene or a recorded log.
//!
//! It keeps the engine's own [`View`] up to date from the positions that it is told, and asks the
//! policy exactly when the engine would. So a policy decides in a trial as it did in the simulator.

use std::sync::Arc;

use super::space::WalkPlan;
use super::{Action, Policy, Scenario, View};
use crate::building::{FloorPlan, Point, Region, Spot, Walkways};
use crate::error::Result;

/// What a robot is to do until further notice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StandingOrder {
    /// The point to walk to.
    pub goal: Point,
    /// The region in which the goal lies.
    pub region: Region,
    /// Whether `speed` is the slow one of the robot's two.
    pub creeping: bool,
    /// In the logs' units a second.
    pub speed: f64,
    /// The goal as a spot of the robot's walkways.
    goal_spot: Spot,
}

/// The participant's entry into a region.
struct RegionEntry {
    region: Region,
    tick: usize,
}

/// Runs a policy through one episode: it is told everyone's position in each tick, and keeps an
/// order for each robot.
pub struct PolicyRunner<'a> {
    view: View<'a>,
    policy: Box<dyn Policy + 'a>,
    plan: &'a FloorPlan,
    /// Where each robot can walk.
    walkways: Vec<Arc<Walkways>>,
    /// The floor on which each robot was last reported. It is kept only by hops.
    floors: Vec<usize>,
    /// A buffer for the policy's actions.
    actions: Vec<Action>,
    /// All entries so far, including those that the robots have not yet heard of.
    entries: Vec<RegionEntry>,
    /// The tick in which the policy was last asked; `None` before the first tick.
    last_asked_tick: Option<usize>,
}

impl<'a> PolicyRunner<'a> {
    /// Begins an episode.
    pub fn new(
        scenario: &'a Scenario,
        plan: &'a FloorPlan,
        mut policy: Box<dyn Policy + 'a>,
    ) -> Self {
        let mut view = View::new(scenario);
        view.reset(scenario.seed);
        policy.reset();

        let fleet = &scenario.fleet;
        let robot_count = fleet.starts.len();
        let walkways = fleet
            .ranges
            .iter()
            .map(|range| plan.walkways(&range.allowed))
            .collect();

        Self {
            view,
            policy,
            plan,
            walkways,
            floors: vec![0; robot_count],
            actions: vec![Action::STAY; robot_count],
            entries: Vec::new(),
            last_asked_tick: None,
        }
    }

    /// Takes in the next tick, and asks the policy if that is due.
    ///
    /// `entered` has the regions that the participant has just entered. `reports` has each robot's
    /// point, and whether it sees the participant.
    pub fn tick(
        &mut self,
        entered: &[Region],
        participant: Point,
        reports: &[(Point, bool)],
    ) -> Result<()> {
        let had_ready_robot = self.view.has_ready_robot();
        // The first call is tick 0.
        if self.last_asked_tick.is_some() {
            self.view.tick += 1;
        }

        let has_any_arrived = self.place_robots(participant, reports);
        let has_news = self.deliver_news(entered);
        let is_wait_over = self.is_wait_over(had_ready_robot);

        if has_any_arrived || is_wait_over || (had_ready_robot && has_news) {
            self.last_asked_tick = Some(self.view.tick);
            self.view
                .apply_policy(&mut self.policy, &mut self.actions)?;
        }
        Ok(())
    }

    /// Says that the participant was not seen in the last so many ticks, and is now at this point.
    /// They are taken to have walked there evenly, lest a policy see a stop and then a leap.
    pub fn bridge_gap(&mut self, unseen_ticks: usize, participant: Point) {
        if let Some(space) = &mut self.view.space {
            space.interpolate_track(unseen_ticks, participant);
        }
    }

    /// Says that the participant has come to this point by a jump, which shows no heading.
    pub fn note_jump(&mut self, participant: Point) {
        if let Some(space) = &mut self.view.space {
            space.collapse_track(participant);
        }
    }

    /// Puts the robots where they are reported to be. Returns whether any has arrived.
    fn place_robots(&mut self, participant: Point, reports: &[(Point, bool)]) -> bool {
        let has_any_arrived = match &mut self.view.space {
            Some(space) => space.apply_reports(&mut self.view.robots, reports, participant),
            None => self.place_robots_by_hops(reports),
        };

        // Wherever a robot is first reported, it has not come there from another region.
        if self.view.tick == 0 {
            for robot in &mut self.view.robots {
                robot.from = None;
            }
        }
        has_any_arrived
    }

    fn place_robots_by_hops(&mut self, reports: &[(Point, bool)]) -> bool {
        let view = &mut self.view;

        // In the tick that has just passed, the robots left smoke where they were.
        if view.tick > 0 {
            let positions = view.robots.iter().map(|robot| robot.region);
            view.smoke.record_frame(positions);
        }

        let mut has_any_arrived = false;
        for (number, (robot, &(point, _))) in view.robots.iter_mut().zip(reports).enumerate() {
            let walkways = &self.walkways[number];
            let region = walkways
                .location(walkways.nearest_spot(self.plan, point))
                .region;

            // By hops a robot knows only its region, so any other one ends its move. So does a
            // destination that has no cells to walk to.
            let has_stopped =
                region != robot.region || walkways.middle_spot(robot.bound_for, 0).is_none();
            has_any_arrived |= robot.update_region(region, has_stopped);
            self.floors[number] = point.floor;
        }
        has_any_arrived
    }

    /// Notes the regions just entered, and tells the robots of every entry that is at least the
    /// delay old. Returns whether they heard of any.
    fn deliver_news(&mut self, entered: &[Region]) -> bool {
        let tick = self.view.tick;
        for &region in entered {
            self.entries.push(RegionEntry { region, tick });
        }

        let delay_ticks = self.view.scenario.fleet.delay_ticks;
        let known_before = self.view.trail.len();
        for entry in &self.entries[known_before..] {
            if entry.tick + delay_ticks > tick {
                break;
            }
            self.view.extend_trail(entry.region, entry.tick);
        }
        self.view.trail.len() > known_before
    }

    /// Whether the policy has been left unasked for as long as its patience allows. By hops that
    /// counts only if a robot was ready, whereas in space a moving robot can be given a goal too.
    fn is_wait_over(&self, had_ready_robot: bool) -> bool {
        let view = &self.view;
        let wait_ticks = view.scenario.wait_ticks(self.policy.patience_s()) as usize;
        let Some(last_asked_tick) = self.last_asked_tick else {
            return true;
        };

        view.tick >= last_asked_tick + wait_ticks && (had_ready_robot || view.space.is_some())
    }

    /// A robot's standing order.
    pub fn order(&self, robot: usize) -> StandingOrder {
        let walk = match &self.view.space {
            Some(space) => space.walk_plan(robot),
            None => self.walk_plan_by_hops(robot),
        };
        let place = self.walkways[robot].location(walk.goal);

        StandingOrder {
            goal: place.point,
            region: place.region,
            creeping: walk.creeping,
            speed: walk.speed,
            goal_spot: walk.goal,
        }
    }

    /// By hops a policy chooses only regions, so the robot is sent to the middle of its
    /// destination.
    fn walk_plan_by_hops(&self, robot: usize) -> WalkPlan {
        let walkways = &self.walkways[robot];
        let destination = self.view.robots[robot].bound_for;
        let middle = walkways.middle_spot(destination, self.floors[robot]);
        let near_centroid = walkways.nearest_spot(self.plan, self.plan.centroid(destination));

        WalkPlan {
            goal: middle.unwrap_or(near_centroid),
            creeping: false,
            speed: self.view.scenario.fleet.speed_cells * self.plan.cell_size,
        }
    }

    /// How far a robot at this point has to walk to carry out an order, in the logs' units.
    pub fn distance_left(&self, robot: usize, from: Point, order: &StandingOrder) -> f64 {
        let walkways = &self.walkways[robot];
        walkways.distance(walkways.nearest_spot(self.plan, from), order.goal_spot)
    }
}
