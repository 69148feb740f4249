//! What a policy may know and do. Nothing here reaches an episode's future or its random numbers.

use super::Scenario;
use crate::building::{Building, Region, Smoke};

/// What one robot does next: 0 is to stay, or to carry on with a move under way; n is its n-th [option](View::options).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Action(pub usize);

impl Action {
    /// Always allowed.
    pub const STAY: Self = Self(0);
}

/// A way to steer the robots.
///
/// ```
/// use vr_surrogate::{Action, Policy, View};
///
/// /// Waits for half a minute, then pursues.
/// struct LateStart;
///
/// impl Policy for LateStart {
///     fn act(&mut self, view: &View, actions: &mut [Action]) {
///         let Some(shooter) = view.shooter().filter(|_| view.time_s() >= 30.0) else { return };
///         for (robot, action) in actions.iter_mut().enumerate() {
///             *action = view.step_toward(robot, shooter);
///         }
///     }
/// }
/// ```
pub trait Policy {
    /// Called before each episode. Forget the last one here, or results will depend on the number of threads.
    fn reset(&mut self) {}

    /// Called whenever a robot is ready. `actions` has one entry for each robot, all set to [`Action::STAY`].
    fn act(&mut self, view: &View, actions: &mut [Action]);

    /// How long a robot that stays may be left unasked, while no other robot arrives and there is no news of the
    /// shooter. The default asks every tick. A policy that looks only at positions can give infinity, and runs
    /// several times as fast with the same results.
    fn patience_s(&self) -> f64 {
        0.0
    }
}

impl<P: Policy + ?Sized> Policy for Box<P> {
    fn patience_s(&self) -> f64 {
        (**self).patience_s()
    }

    fn reset(&mut self) {
        (**self).reset();
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        (**self).act(view, actions);
    }
}

/// The robots hold their places.
#[derive(Debug, Clone, Copy)]
pub struct Stay;

impl Policy for Stay {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    fn act(&mut self, _: &View, _: &mut [Action]) {}
}

/// Every robot steps toward the shooter's last known region.
#[derive(Debug, Clone, Copy)]
pub struct Pursue;

impl Policy for Pursue {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    #[inline]
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some(shooter) = view.shooter() else { return };
        actions.iter_mut().enumerate().for_each(|(robot, action)| *action = view.step_toward(robot, shooter));
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Robot {
    pub from: Option<Region>,
    pub region: Region,
    /// Where its move ends; its own region while it stays.
    pub bound_for: Region,
    pub ticks_left: u32,
}

/// The world as the robots know it.
pub struct View<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) robots: Vec<Robot>,
    pub(super) smoke: Smoke<'a>,
    pub(super) tick: usize,
    /// The shooter's regions as far as the robots have heard, and the tick in which the last was entered.
    pub(super) trail: Vec<Region>,
    pub(super) entered: usize,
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

    /// The robots' influence in a region, from 0 to 1.
    pub fn influence(&self, region: Region) -> f64 {
        self.smoke.at(region)
    }

    /// How many robots there are. They are numbered from 0, and the methods that take a robot panic past that.
    pub fn robot_count(&self) -> usize {
        self.robots.len()
    }

    /// Where a robot is. It stays in the region that it is crossing until its move ends.
    pub fn position(&self, robot: usize) -> Region {
        self.robots[robot].region
    }

    /// The regions that a robot may move to now: none while it is still moving.
    #[inline]
    pub fn options(&self, robot: usize) -> &[Region] {
        let state = &self.robots[robot];
        if state.ticks_left > 0 { &[] } else { self.scenario.fleet.ranges[robot].options(state.region) }
    }

    /// The number of actions that covers every robot in every region.
    pub fn action_count(&self) -> usize {
        self.scenario.fleet.ranges.iter().map(|range| range.most_actions()).max().unwrap_or(1)
    }

    /// Which of the [`Self::action_count`] actions a robot may take now.
    pub fn mask(&self, robot: usize) -> Vec<bool> {
        (0..self.action_count()).map(|action| action <= self.options(robot).len()).collect()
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
        let (Scenario { building, fleet, .. }, Robot { from, region, .. }) = (self.scenario, self.robots[robot]);
        if region == goal || fleet.travel_ticks(building, robot, from, region)[goal.index()] == u32::MAX {
            return self.step_toward(robot, goal);
        }
        let via = |to: Region| {
            let (move_ticks, onward) = self.journey_ticks(robot, to);
            onward[goal.index()].saturating_add(move_ticks)
        };
        Action(self.options(robot).iter().zip(1..).min_by_key(|(to, _)| via(**to)).map_or(0, |(_, action)| action))
    }

    /// The ticks of a robot's move to a neighbour, and from there to each region: `u32::MAX` where it cannot go.
    pub(crate) fn journey_ticks(&self, robot: usize, to: Region) -> (u32, &[u32]) {
        let (Scenario { building, fleet, .. }, Robot { from, region, .. }) = (self.scenario, self.robots[robot]);
        (fleet.move_ticks(building, from, region, to), fleet.travel_ticks(building, robot, Some(region), to))
    }
}
