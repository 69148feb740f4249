//! What a policy may know. Nothing here reaches an episode's future or its random numbers.

use super::space::InSpace;
use super::{Action, Goal, Policy, Scenario};
use crate::building::{Building, Point, Region, Smoke};
use crate::error::{Error, Result};
use crate::seed::Seed;
use crate::study::RobotFix;

#[derive(Debug, Clone, Copy)]
pub(super) struct Robot {
    pub from: Option<Region>,
    pub region: Region,
    /// Where its move ends; its own region while it stays.
    pub bound_for: Region,
    /// In space, where a move ends when it ends, 1 for as long as it lasts.
    pub ticks_left: u32,
}

impl Robot {
    /// Notes where it is at the end of a tick. Returns whether its move is over, or it has come into another region.
    #[inline]
    pub fn come_to(&mut self, region: Region, has_stopped: bool) -> bool {
        let is_over = if self.ticks_left > 0 {
            has_stopped || region == self.bound_for
        } else {
            region != self.region
        };
        if is_over {
            *self = Self {
                from: Some(self.region),
                region,
                bound_for: region,
                ticks_left: 0,
            };
        }
        is_over
    }
}

/// The world as the robots know it.
pub struct View<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) robots: Vec<Robot>,
    pub(super) smoke: Smoke<'a>,
    /// With puffs, this has the smoke and the robots' exact places.
    pub(super) space: Option<InSpace<'a>>,
    pub(super) tick: usize,
    /// The shooter's regions as far as the robots have heard, and the tick in which the last was entered.
    pub(super) trail: Vec<Region>,
    pub(super) entered: usize,
}

/// The engine's side.
impl<'a> View<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let smoke = Smoke::new(&scenario.reach, scenario.window_ticks);
        let space = InSpace::of(scenario);
        Self {
            scenario,
            robots: Vec::new(),
            smoke,
            space,
            tick: 0,
            trail: Vec::new(),
            entered: 0,
        }
    }

    pub(super) fn reset(&mut self, episode: Seed) {
        self.robots.clear();
        self.robots
            .extend(self.scenario.fleet.starts.iter().map(|&region| Robot {
                from: None,
                region,
                bound_for: region,
                ticks_left: 0,
            }));
        self.smoke.clear();
        self.trail.clear();
        self.tick = 0;
        self.entered = 0;
        if let Some(space) = &mut self.space {
            space.reset(episode.child("sight"));
        }
    }

    /// Starts the robots' moves. Fails, changing nothing, if an action is masked or their number is wrong.
    #[inline]
    pub(super) fn start_moves(&mut self, actions: &[Action]) -> Result<()> {
        let is_masked = |(robot, action): (usize, &Action)| self.is_masked(robot, *action);
        if actions.len() != self.robots.len() || actions.iter().enumerate().any(is_masked) {
            return Err(self.refusal(actions));
        }
        for (robot, &action) in actions.iter().enumerate() {
            self.start_move(robot, action);
        }
        Ok(())
    }

    /// A masked action is a stay.
    #[inline]
    pub(super) fn start_move(&mut self, number: usize, action: Action) {
        let Some(&to) = action
            .0
            .checked_sub(1)
            .and_then(|option| self.options(number).get(option))
        else {
            return;
        };
        let Scenario {
            building, fleet, ..
        } = self.scenario;
        let robot = &mut self.robots[number];
        robot.bound_for = to;
        robot.ticks_left = match &mut self.space {
            None => fleet.move_ticks(building, robot.from, robot.region, to),
            Some(space) => {
                space.head_into(number, to);
                1
            }
        };
    }

    #[inline]
    pub(super) fn set_goal(&mut self, robot: usize, goal: Goal) {
        if let Some(space) = &mut self.space {
            space.head_to(robot, goal);
            self.robots[robot].bound_for = self.robots[robot].region;
            self.robots[robot].ticks_left = 0;
        }
    }

    /// Asks the policy, and sets the robots going. `actions` is only a buffer.
    #[inline]
    pub(super) fn consult(
        &mut self,
        policy: &mut impl Policy,
        actions: &mut [Action],
    ) -> Result<()> {
        actions.fill(Action::STAY);
        policy.act(self, actions);
        self.start_moves(actions)?;
        if self.space.is_some() {
            for robot in 0..actions.len() {
                if let Some(goal) = policy.aim(self, robot) {
                    self.set_goal(robot, goal);
                }
            }
        }
        Ok(())
    }

    /// Ends a tick in space: the robots walk, and look at the shooter, now at `point`. Returns whether one has arrived.
    #[inline]
    pub(super) fn move_on(&mut self, point: Point) -> bool {
        let Some(space) = &mut self.space else {
            return false;
        };
        let has_arrived = space.walk(&mut self.robots);
        space.look(point);
        has_arrived
    }

    /// Whether any robot has a choice to make.
    #[inline]
    pub(crate) fn has_ready_robot(&self) -> bool {
        self.robots.iter().any(|robot| robot.ticks_left == 0)
    }

    #[inline]
    pub(crate) fn is_masked(&self, robot: usize, action: Action) -> bool {
        action.0 > 0 && action.0 > self.options(robot).len()
    }

    /// Every puff so far, with its time.
    pub(crate) fn puffs(&self) -> &[(Point, f64)] {
        self.space.as_ref().map_or(&[], |space| space.puffs.laid())
    }

    /// The robots as a log would have them.
    pub(crate) fn fixes(&self) -> Vec<RobotFix> {
        let fix = |robot| {
            Some(RobotFix {
                robot,
                point: self.point(robot)?,
                sees: Some(self.sees(robot)),
            })
        };
        (0..self.robot_count()).filter_map(fix).collect()
    }

    #[cold]
    fn refusal(&self, actions: &[Action]) -> Error {
        let masks: Vec<_> = (0..self.robot_count())
            .map(|robot| self.mask(robot))
            .collect();
        Error::Other(format!(
            "at {} s the policy chose {actions:?}, but the robots' masks are {masks:?}",
            self.time_s()
        ))
    }
}

impl View<'_> {
    /// The building.
    pub fn building(&self) -> &Building {
        &self.scenario.building
    }

    /// Seconds since the episode began.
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
        (self.tick - self.entered) as f64 * self.scenario.tick_s
    }

    /// The robots' influence in a region, from 0 to 1. With puffs, that at its centre.
    pub fn influence(&self, region: Region) -> f64 {
        match &self.space {
            Some(space) => space
                .puffs
                .influence(space.scene.plan.centroid(region))
                .min(1.0),
            None => self.smoke.at(region),
        }
    }

    /// How many robots there are. They are numbered from 0, and the methods that take a robot panic past that.
    pub fn robot_count(&self) -> usize {
        self.robots.len()
    }

    /// Where a robot is. It stays in the region that it is crossing until its move ends.
    pub fn position(&self, robot: usize) -> Region {
        self.robots[robot].region
    }

    /// Exactly where a robot is. Robots are in space under the `rate` model with puffs; elsewhere this is `None`.
    #[inline]
    pub fn point(&self, robot: usize) -> Option<Point> {
        self.space.as_ref().map(|space| space.point(robot))
    }

    /// Whether a robot sees the shooter now, and so makes smoke. Never, where robots are not in space.
    #[inline]
    pub fn sees(&self, robot: usize) -> bool {
        self.space.as_ref().is_some_and(|space| space.sees(robot))
    }

    /// Whether a point lies within a robot's range. Never, where robots are not in space.
    #[inline]
    pub fn can_reach(&self, robot: usize, point: Point) -> bool {
        self.space
            .as_ref()
            .is_some_and(|space| space.can_reach(robot, point))
    }

    /// Where the shooter was so many seconds before the latest news, or at the start if that is longer ago. `None` until
    /// the first news, and where robots are not in space.
    #[inline]
    pub fn shooter_point(&self, seconds_before: f64) -> Option<Point> {
        let track = &self.space.as_ref()?.track;
        let latest = track
            .len()
            .checked_sub(1 + self.scenario.fleet.delay_ticks)?;
        Some(
            track[latest
                .saturating_sub((seconds_before / self.scenario.tick_s + 0.5) as u32 as usize)],
        )
    }

    /// The regions that a robot may move to now: none while it is still moving.
    #[inline]
    pub fn options(&self, robot: usize) -> &[Region] {
        let state = &self.robots[robot];
        if state.ticks_left > 0 {
            &[]
        } else {
            self.scenario.fleet.ranges[robot].options(state.region)
        }
    }

    /// The number of actions that covers every robot in every region.
    pub fn action_count(&self) -> usize {
        self.scenario.fleet.action_count()
    }

    /// Which of the [`Self::action_count`] actions a robot may take now.
    pub fn mask(&self, robot: usize) -> Vec<bool> {
        (0..self.action_count())
            .map(|action| action <= self.options(robot).len())
            .collect()
    }

    /// Where an action leads; `None` if it is masked.
    #[inline]
    pub fn destination(&self, robot: usize, action: Action) -> Option<Region> {
        match action.0.checked_sub(1) {
            None => Some(self.robots[robot].bound_for),
            Some(option) => self.options(robot).get(option).copied(),
        }
    }

    /// The paper's rule: to the allowed neighbour fewest hops from the goal, if it is nearer than where the robot stands.
    #[inline]
    pub fn step_toward(&self, robot: usize, goal: Region) -> Action {
        let state = &self.robots[robot];
        if state.ticks_left > 0 {
            Action::STAY
        } else {
            Action(self.scenario.fleet.ranges[robot].greedy_step(state.region, goal))
        }
    }

    /// The first step of the quickest way to the goal. For a goal that the robot cannot reach, [`Self::step_toward`].
    pub fn head_for(&self, robot: usize, goal: Region) -> Action {
        let Scenario {
            building, fleet, ..
        } = self.scenario;
        let Robot { from, region, .. } = self.robots[robot];
        if region == goal
            || fleet.travel_ticks(building, robot, from, region)[goal.index()] == u32::MAX
        {
            return self.step_toward(robot, goal);
        }
        let via = |to: Region| {
            let (move_ticks, onward) = self.journey_ticks(robot, to);
            onward[goal.index()].saturating_add(move_ticks)
        };
        Action(
            self.options(robot)
                .iter()
                .zip(1..)
                .min_by_key(|(to, _)| via(**to))
                .map_or(0, |(_, action)| action),
        )
    }

    /// The ticks of a robot's move to a neighbour, and from there to each region: `u32::MAX` where it cannot go.
    pub(crate) fn journey_ticks(&self, robot: usize, to: Region) -> (u32, &[u32]) {
        let Scenario {
            building, fleet, ..
        } = self.scenario;
        let Robot { from, region, .. } = self.robots[robot];
        (
            fleet.move_ticks(building, from, region, to),
            fleet.travel_ticks(building, robot, Some(region), to),
        )
    }
}
