//! A view is all that a policy may know: the robots, the smoke, the clock, and delayed news of the
//! shooter. Nothing in it reaches an episode's future or its random numbers.
//!
//! The first half of this file is the public interface, which only reads. The second half is for
//! the engine, which keeps the view up to date.

use super::fleet::UNREACHABLE;
use super::robot::RobotState;
use super::space::{SpatialState, TrackPoint};
use super::{Action, Goal, Policy, Scenario};
use crate::building::{Building, HopSmoke, Point, Region};
use crate::error::{Error, Result};
use crate::seed::Seed;
use crate::study::RobotFix;

/// The world as the robots know it.
pub struct View<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) robots: Vec<RobotState>,
    /// The smoke by hops. It stays empty where robots are in space.
    pub(super) smoke: HopSmoke<'a>,
    /// The robots' exact places and their puffs, where robots are in space.
    pub(super) space: Option<SpatialState<'a>>,
    /// The number of ticks that have passed in the episode.
    pub(super) tick: usize,
    /// The shooter's regions, as far as the robots have heard.
    pub(super) trail: Vec<Region>,
    /// The tick in which the shooter entered the last region of the trail.
    last_entry_tick: usize,
}

impl View<'_> {
    /// The building in which the episode takes place.
    pub fn building(&self) -> &Building {
        &self.scenario.building
    }

    /// Seconds since the episode began.
    #[inline]
    pub fn time_s(&self) -> f64 {
        self.tick as f64 * self.scenario.tick_s
    }

    /// Seconds until the episode's time limit.
    pub fn time_left_s(&self) -> f64 {
        (self.scenario.length_s - self.time_s()).max(0.0)
    }

    /// Where the shooter was `robots.delay_s` ago; `None` until the first news arrives.
    #[inline]
    pub fn shooter(&self) -> Option<Region> {
        self.trail.last().copied()
    }

    /// Every region that the shooter is known to have visited, in order.
    pub fn trail(&self) -> &[Region] {
        &self.trail
    }

    /// Seconds since the shooter entered the last known region.
    pub fn seconds_in_region(&self) -> f64 {
        (self.tick - self.last_entry_tick) as f64 * self.scenario.tick_s
    }

    /// The robots' influence in a region, from 0 to 1. With puffs, it is that at the region's
    /// centre.
    pub fn influence(&self, region: Region) -> f64 {
        match &self.space {
            Some(space) => {
                let centre = space.scene.plan.centroid(region);
                space.puffs.influence_at(centre).min(1.0)
            }
            None => self.smoke.influence_in(region),
        }
    }

    /// How many robots there are. They are numbered from 0, and a method that takes a robot's
    /// number panics if there is no such robot.
    pub fn robot_count(&self) -> usize {
        self.robots.len()
    }

    /// Where a robot is. It stays in the region that it is crossing until its move ends.
    pub fn position(&self, robot: usize) -> Region {
        self.robots[robot].region
    }

    /// Exactly where a robot is. Robots are in space under the `rate` model with puffs; elsewhere
    /// this is `None`.
    #[inline]
    pub fn point(&self, robot: usize) -> Option<Point> {
        self.space.as_ref().map(|space| space.point(robot))
    }

    /// Whether a robot sees the shooter now, and so makes smoke. It is always false where robots
    /// are not in space.
    #[inline]
    pub fn sees(&self, robot: usize) -> bool {
        self.space.as_ref().is_some_and(|space| space.sees(robot))
    }

    /// Whether a point lies within a robot's range. It is always false where robots are not in
    /// space.
    #[inline]
    pub fn can_reach(&self, robot: usize, point: Point) -> bool {
        self.space
            .as_ref()
            .is_some_and(|space| space.can_reach(robot, point))
    }

    /// Where the shooter was so many seconds before the latest news, or at the start if that is
    /// longer ago. `None` until the first news, and where robots are not in space.
    #[inline]
    pub fn shooter_point(&self, seconds_before: f64) -> Option<Point> {
        let track = self.known_track();
        let latest = track.len().checked_sub(1)?;

        // Adding a half makes the cast round to the nearest tick.
        let ticks_before = (seconds_before / self.scenario.tick_s + 0.5) as u32;
        Some(track[latest.saturating_sub(ticks_before as usize)].point)
    }

    /// The regions that a robot may move to now: none while it is still moving.
    #[inline]
    pub fn options(&self, robot: usize) -> &[Region] {
        let state = &self.robots[robot];
        if state.is_moving() {
            &[]
        } else {
            self.scenario.fleet.ranges[robot].options(state.region)
        }
    }

    /// The number of actions that covers every robot in every region.
    pub fn action_count(&self) -> usize {
        self.scenario.fleet.action_count()
    }

    /// Which of the [`Self::action_count`] actions a robot may take now. The others are *masked*.
    pub fn mask(&self, robot: usize) -> Vec<bool> {
        (0..self.action_count())
            .map(|action| action <= self.options(robot).len())
            .collect()
    }

    /// Where an action leads; `None` if it is masked.
    #[inline]
    pub fn destination(&self, robot: usize, action: Action) -> Option<Region> {
        if action == Action::STAY {
            Some(self.robots[robot].bound_for)
        } else {
            self.options(robot).get(action.0 - 1).copied()
        }
    }

    /// The paper's rule: a step to the allowed neighbour that is fewest hops from the goal, if that
    /// is nearer than where the robot stands.
    #[inline]
    pub fn step_toward(&self, robot: usize, goal: Region) -> Action {
        let state = &self.robots[robot];
        if state.is_moving() {
            Action::STAY
        } else {
            Action(self.scenario.fleet.ranges[robot].greedy_step(state.region, goal))
        }
    }

    /// The first step of the quickest way to the goal. For a goal that the robot cannot reach, it
    /// is [`Self::step_toward`].
    pub fn head_for(&self, robot: usize, goal: Region) -> Action {
        let building = &self.scenario.building;
        let fleet = &self.scenario.fleet;
        let RobotState { from, region, .. } = self.robots[robot];
        if region == goal
            || fleet.travel_ticks(building, robot, from, region)[goal.index()] == UNREACHABLE
        {
            return self.step_toward(robot, goal);
        }

        let ticks_via = |option: Region| {
            let (move_ticks, onward_ticks) = self.journey_ticks(robot, option);
            onward_ticks[goal.index()].saturating_add(move_ticks)
        };
        let options = self.options(robot).iter().enumerate();
        match options.min_by_key(|&(_, &option)| ticks_via(option)) {
            Some((index, _)) => Action(index + 1),
            None => Action::STAY,
        }
    }
}

/// What the crate's own policies and measurements may ask besides.
impl View<'_> {
    /// The shooter's point at every tick that the robots have heard of.
    #[inline]
    fn known_track(&self) -> &[TrackPoint] {
        let Some(space) = &self.space else {
            return &[];
        };
        let delay_ticks = self.scenario.fleet.delay_ticks;
        &space.track[..space.track.len().saturating_sub(delay_ticks)]
    }

    /// Whether a robot [can reach](Self::can_reach) the shooter's last known point.
    #[inline]
    pub(crate) fn can_reach_shooter(&self, robot: usize) -> bool {
        match (&self.space, self.known_track().last()) {
            (Some(space), Some(latest)) => space.can_reach_track(robot, latest),
            _ => false,
        }
    }

    /// The middle of the shooter's last known region, where robots are in space.
    #[inline]
    pub(crate) fn shooter_region_middle(&self) -> Option<Point> {
        let plan = &self.space.as_ref()?.scene.plan;
        Some(plan.centroid(self.shooter()?))
    }

    /// Whether any robot has a choice to make.
    #[inline]
    pub(crate) fn has_ready_robot(&self) -> bool {
        self.robots.iter().any(|robot| !robot.is_moving())
    }

    /// Whether a robot may not take this action now.
    #[inline]
    pub(crate) fn is_masked(&self, robot: usize, action: Action) -> bool {
        action != Action::STAY && action.0 > self.options(robot).len()
    }

    /// The ticks of a robot's move to the neighbour `to`, and the fewest ticks from there to each
    /// region, which are `u32::MAX` where it cannot go.
    pub(crate) fn journey_ticks(&self, robot: usize, to: Region) -> (u32, &[u32]) {
        let building = &self.scenario.building;
        let fleet = &self.scenario.fleet;
        let RobotState { from, region, .. } = self.robots[robot];

        let move_ticks = fleet.move_ticks(building, from, region, to);
        let onward_ticks = fleet.travel_ticks(building, robot, Some(region), to);
        (move_ticks, onward_ticks)
    }

    /// Every puff so far, with the time in seconds at which it was laid.
    pub(crate) fn puffs(&self) -> &[(Point, f64)] {
        self.space.as_ref().map_or(&[], |space| space.puffs.laid())
    }

    /// Each robot's point and sight, as a log would have them; none where robots are not in space.
    pub(crate) fn fixes(&self) -> Vec<RobotFix> {
        let Some(space) = &self.space else {
            return Vec::new();
        };

        (0..self.robot_count())
            .map(|robot| RobotFix {
                robot,
                point: space.point(robot),
                sees: Some(space.sees(robot)),
            })
            .collect()
    }
}

/// How the engine changes the view.
impl<'a> View<'a> {
    /// A view that must be [`reset`](Self::reset) before its first episode.
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            robots: Vec::new(),
            smoke: HopSmoke::new(&scenario.reach, scenario.window_ticks),
            space: SpatialState::new(scenario),
            tick: 0,
            trail: Vec::new(),
            last_entry_tick: 0,
        }
    }

    /// Goes back to the start, for the episode with this seed.
    pub(super) fn reset(&mut self, episode: Seed) {
        self.robots.clear();
        for &start in &self.scenario.fleet.starts {
            self.robots.push(RobotState::starting_in(start));
        }

        self.smoke.clear();
        self.trail.clear();
        self.tick = 0;
        self.last_entry_tick = 0;
        if let Some(space) = &mut self.space {
            space.reset(episode.child("sight"));
        }
    }

    /// Tells the robots that the shooter entered this region in this tick.
    #[inline]
    pub(super) fn extend_trail(&mut self, region: Region, entry_tick: usize) {
        self.trail.push(region);
        self.last_entry_tick = entry_tick;
    }

    /// Asks the policy for its actions and goals, and sets the robots going. `actions` is only a
    /// buffer, with an entry for each robot.
    #[inline(always)]
    pub(super) fn apply_policy(
        &mut self,
        policy: &mut impl Policy,
        actions: &mut [Action],
    ) -> Result<()> {
        actions.fill(Action::STAY);
        policy.act(self, actions);
        if actions.iter().any(|&action| action != Action::STAY) {
            self.start_moves(actions)?;
        }

        if self.space.is_some() {
            for robot in 0..actions.len() {
                if let Some(goal) = policy.aim(self, robot) {
                    self.set_goal(robot, goal);
                }
            }
        }
        Ok(())
    }

    /// Starts the robots' moves. Fails, changing nothing, if an action is masked or their number is
    /// wrong.
    #[inline]
    pub(super) fn start_moves(&mut self, actions: &[Action]) -> Result<()> {
        if actions.len() != self.robots.len() {
            return Err(self.invalid_actions_error(actions));
        }
        for (robot, &action) in actions.iter().enumerate() {
            if self.is_masked(robot, action) {
                return Err(self.invalid_actions_error(actions));
            }
        }

        for (robot, &action) in actions.iter().enumerate() {
            self.start_move(robot, action);
        }
        Ok(())
    }

    /// Starts one robot's move. A masked action is taken as a stay.
    #[inline]
    pub(super) fn start_move(&mut self, robot: usize, action: Action) {
        if action == Action::STAY {
            return;
        }
        let Some(&to) = self.options(robot).get(action.0 - 1) else {
            return;
        };

        let building = &self.scenario.building;
        let fleet = &self.scenario.fleet;
        let state = &mut self.robots[robot];
        state.bound_for = to;
        state.ticks_left = match &mut self.space {
            None => fleet.move_ticks(building, state.from, state.region, to),
            Some(space) => {
                space.send_to_region(robot, to);
                1
            }
        };
    }

    /// Sends a robot in space to a point, in place of any move to a region that it was making.
    #[inline(always)]
    pub(super) fn set_goal(&mut self, robot: usize, goal: Goal) {
        if let Some(space) = &mut self.space {
            space.send_to_point(robot, goal);

            let state = &mut self.robots[robot];
            state.bound_for = state.region;
            state.ticks_left = 0;
        }
    }

    /// Ends a tick in space: the robots walk, and then look for the shooter at this point. Returns
    /// whether any robot has arrived.
    #[inline(always)]
    pub(super) fn walk_and_look(&mut self, shooter: Point) -> bool {
        let Some(space) = &mut self.space else {
            return false;
        };

        let has_any_arrived = space.walk(&mut self.robots);
        space.look(shooter);
        has_any_arrived
    }

    #[cold]
    fn invalid_actions_error(&self, actions: &[Action]) -> Error {
        let masks: Vec<Vec<bool>> = (0..self.robot_count())
            .map(|robot| self.mask(robot))
            .collect();

        Error::Other(format!(
            "at {} s the policy chose {actions:?}, but the robots' masks are {masks:?}",
            self.time_s()
        ))
    }
}
