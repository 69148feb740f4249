//! Episodes with robots, tick by tick.
//!
//! Within a tick the order is: ready robots choose; the shooter spends the tick under the smoke; robots whose move is
//! over arrive. Smoke by hops is left at the start of the tick, after the choice. Puffs are left at its end, once the
//! shooter and the robots have moved and the robots have looked. Robots never affect each other, so their own order does
//! not matter.

use std::borrow::Cow;

use super::scenario::Paths;
use super::space::Stroll;
use super::{Action, Actor, Goal, Policy, Scenario, TIME_EPSILON_S, View};
use crate::building::{Dose, Point, Region, Route};
use crate::config::MoveChoice;
use crate::error::Result;
use crate::model::transitions::Walker;
use crate::model::{Advance, Counts};
use crate::seed::Seed;
use crate::study::{EpisodeTotals, Quantity};
use crate::vocabulary::Outcome;

/// More ticks than any episode has.
const NO_LIMIT: u32 = 1 << 24;

/// What happened between two decisions.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time that passed.
    pub seconds: f64,
    /// The victims to be expected in that time: a steadier reward than [`Environment::victims`].
    pub expected_victims: f64,
    /// Whether the episode is over.
    pub done: bool,
}

/// One episode at a time, for any number of robots: [`reset`](Self::reset), then [`step`](Self::step) until done.
pub struct Environment<'a> {
    view: View<'a>,
    actor: Actor<'a>,
    walker: Option<Walker<'a>>,
    path: Cow<'a, [Region]>,
    seed: Seed,
    /// Only where robots are in space.
    stroll: Stroll<'a>,
    /// The tick in which each visit so far began.
    entries: Vec<usize>,
    /// Shots and victims of the visits that are over.
    counts: Counts,
    /// The tick, counted from 1, in which time runs out.
    last_tick: usize,
    done: bool,
}

impl<'a> Environment<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let mut environment = Self {
            view: View::new(scenario),
            stroll: Stroll::default(),
            seed: Seed(0),
            actor: Actor::new(
                &scenario.building,
                &scenario.outcomes,
                scenario.purpose,
                scenario.tick_s,
            ),
            walker: None,
            path: Cow::Borrowed(&[]),
            entries: Vec::new(),
            counts: Counts::default(),
            last_tick: ((scenario.length_s - TIME_EPSILON_S) / scenario.tick_s).ceil() as usize,
            done: false,
        };
        environment.reset(0);
        environment
    }

    /// Begins the episode with this number.
    pub fn reset(&mut self, episode: usize) {
        let scenario = self.view.scenario;
        let seed = scenario.seed.nth(episode);
        self.path = match &*scenario.paths {
            Paths::Given(paths) => Cow::Borrowed(&paths[episode % paths.len()]),
            Paths::Generated(model, _) => vec![
                self.walker
                    .get_or_insert_with(|| Walker::new(model, MoveChoice::Sampling))
                    .start(seed),
            ]
            .into(),
        };
        self.view.reset(seed);
        self.seed = seed;
        self.counts = Counts::default();
        self.done = false;
        self.entries.clear();
        self.actor.reset(seed);
        self.enter_next_region();
        if let Some(space) = &mut self.view.space {
            space.look(self.stroll.point());
        }
        self.spread_news();
    }

    /// What the robots know now.
    pub fn view(&self) -> &View<'a> {
        &self.view
    }

    /// The victims of the visits that are over; once the episode is done, all of them.
    pub fn victims(&self) -> f64 {
        self.counts.victims
    }

    /// Takes one action for each robot, and runs until a robot is ready again or the episode is over.
    ///
    /// Fails, changing nothing, if an action is masked or their number is wrong.
    pub fn step(&mut self, actions: &[Action]) -> Result<Step> {
        self.view.start_moves(actions)?;
        Ok(self.pass_time(1, NO_LIMIT))
    }

    /// Like [`Self::step`], with actions by their numbers and a masked one as a stay. In space too it runs on until a robot
    /// has a choice. `watch` is called at least `every_s`.
    #[inline]
    pub(crate) fn step_to_choice(
        &mut self,
        actions: &[usize],
        every_s: f64,
        mut watch: impl FnMut(&Self, Step),
    ) {
        self.start_numbered_moves(actions);
        let wait_ticks = if self.view.has_ready_robot() {
            1
        } else {
            self.view.scenario.wait_ticks(every_s)
        };
        loop {
            let step = self.pass_time(wait_ticks, NO_LIMIT);
            watch(self, step);
            if self.done || self.view.has_ready_robot() {
                return;
            }
        }
    }

    /// The same for one tick, whether or not a robot has a choice after it.
    #[inline]
    pub(crate) fn step_tick(&mut self, actions: &[usize]) -> Step {
        self.start_numbered_moves(actions);
        self.pass_time(1, 1)
    }

    #[inline]
    fn start_numbered_moves(&mut self, actions: &[usize]) {
        for (robot, &action) in actions.iter().enumerate() {
            self.view.start_move(robot, Action(action));
        }
    }

    /// The last tick may be a short one.
    pub(crate) fn elapsed_s(&self) -> f64 {
        self.view.time_s().min(self.view.scenario.length_s)
    }

    pub(crate) fn is_done(&self) -> bool {
        self.done
    }

    /// Otherwise an episode that is done has come to the end of its path.
    pub(crate) fn is_out_of_time(&self) -> bool {
        self.view.tick >= self.last_tick
    }

    /// Sends a robot to a point, as [`Policy::aim`] does. It does nothing where robots are not [in space](View::point).
    pub fn aim(&mut self, robot: usize, goal: Goal) {
        self.view.set_goal(robot, goal);
    }

    /// A robot that stays is ready again after `wait_ticks`, or sooner if another arrives or there is news. No more than
    /// `most_ticks` pass in any case.
    #[inline]
    fn pass_time(&mut self, wait_ticks: u32, most_ticks: u32) -> Step {
        let scenario = self.view.scenario;
        let start = self.view.tick;
        let expected_victims = if self.view.space.is_some() {
            self.pass_in_space(wait_ticks.min(most_ticks))
        } else {
            self.pass_by_hops(wait_ticks, most_ticks)
        };
        self.spread_news();
        let seconds = (self.elapsed_s() - start as f64 * scenario.tick_s).max(0.0);
        Step {
            seconds,
            expected_victims,
            done: self.done,
        }
    }

    /// The tick in which the robots hear of the next visit, if it has begun.
    #[inline]
    fn next_news(&self) -> Option<usize> {
        self.entries
            .get(self.view.trail.len())
            .map(|entered| entered + self.view.scenario.fleet.delay_ticks)
    }

    /// The length of the coming tick. The last may be a short one.
    #[inline]
    fn tick_s(&self) -> f64 {
        let scenario = self.view.scenario;
        if self.view.tick + 1 >= self.last_tick {
            scenario.length_s - self.view.time_s()
        } else {
            scenario.tick_s
        }
    }

    /// Returns the victims expected.
    #[inline]
    fn pass_in_space(&mut self, wait_ticks: u32) -> f64 {
        // A moving robot can be given a goal at any time, so here the wait holds for all.
        let listening = self.view.has_ready_robot();
        let until = self.view.tick + wait_ticks as usize;
        let mut expected_victims = 0.0;
        while !self.done {
            let seconds = self.tick_s();
            let dose = self.view.space.as_ref().map(|space| space.dose);
            let advance = self.actor.advance_in(seconds, dose.unwrap_or_default());
            expected_victims += advance.expected_victims;
            self.view.tick += 1;
            if advance.ended || self.view.tick >= self.last_tick {
                expected_victims += self.finish_tick(advance, seconds);
            } else {
                self.stroll.pass_tick(|| self.actor.ticks_left());
            }
            let has_arrived = self.view.move_on(self.stroll.point());
            let has_news = listening && self.next_news().is_some_and(|news| self.view.tick >= news);
            if has_arrived || has_news || self.view.tick >= until {
                break;
            }
        }
        expected_victims
    }

    /// Returns the victims expected.
    #[inline]
    fn pass_by_hops(&mut self, wait_ticks: u32, most_ticks: u32) -> f64 {
        let view = &mut self.view;
        let waits = view.robots.iter().map(|robot| {
            if robot.ticks_left == 0 {
                wait_ticks
            } else {
                robot.ticks_left
            }
        });
        let start = view.tick;
        let mut expected_victims = 0.0;
        let mut until = start + waits.fold(most_ticks, u32::min) as usize;
        view.smoke
            .place(view.robots.iter().map(|robot| robot.region));
        let listening = view.has_ready_robot();
        while self.view.tick < until && !self.done {
            if let Some(news) = self.next_news().filter(|_| listening) {
                until = until.min(news);
                if self.view.tick >= until {
                    break;
                }
            }
            expected_victims += self.spend_ticks(until);
        }
        for robot in self
            .view
            .robots
            .iter_mut()
            .filter(|robot| robot.ticks_left > 0)
        {
            robot.ticks_left -= (self.view.tick - start) as u32;
            if robot.ticks_left == 0 {
                robot.from = Some(robot.region);
                robot.region = robot.bound_for;
            }
        }
        expected_victims
    }

    /// Runs toward tick `until`, no further than the end of the tick in which the visit ends. Returns the victims expected.
    #[inline]
    fn spend_ticks(&mut self, until: usize) -> f64 {
        let is_last = self.view.tick + 1 >= self.last_tick;
        let seconds = self.tick_s();
        let most = if is_last {
            1
        } else {
            until.min(self.last_tick - 1) - self.view.tick
        };
        let (ticks, advance) = self.view.smoke.drift(most, |influences| {
            self.actor.advance_ticks(seconds, influences)
        });
        self.view.tick += ticks;
        advance.expected_victims
            + if advance.ended || is_last {
                self.finish_tick(advance, seconds)
            } else {
                0.0
            }
    }

    /// The rest of a tick of `left_s` in which a visit or the episode ended. Returns the victims expected in that rest.
    fn finish_tick(&mut self, mut advance: Advance, mut left_s: f64) -> f64 {
        let is_last = self.view.tick >= self.last_tick;
        let mut expected_victims = 0.0;
        loop {
            left_s -= advance.seconds;
            let tick_is_over = !advance.ended || left_s <= TIME_EPSILON_S;
            self.done = (is_last && tick_is_over)
                || (advance.ended && self.entries.len() == self.path.len());
            if advance.ended || self.done {
                self.counts += self.actor.leave();
                if !self.done {
                    self.enter_next_region();
                }
            }
            if tick_is_over || self.done {
                return expected_victims;
            }
            advance = self.actor.advance(left_s, self.view.smoke.watched());
            expected_victims += advance.expected_victims;
        }
    }

    fn enter_next_region(&mut self) {
        let visit = self.entries.len();
        if let Some(walker) = &mut self.walker {
            // A visit depends on the two regions after it.
            let missing = visit + 3 - self.path.len();
            self.path
                .to_mut()
                .extend(std::iter::from_fn(|| walker.step()).take(missing));
        }
        let from = visit.checked_sub(1).map(|before| self.path[before]);
        let through = self.path[visit];
        let route = Route {
            from,
            through,
            to: self.path.get(visit + 1).copied(),
        };
        self.actor
            .enter(route, self.path.get(visit + 2) == Some(&through));
        match &self.view.space {
            None => self.view.smoke.watch(through),
            Some(space) => {
                let scenario = self.view.scenario;
                let luck = self.seed.child("tracks").nth(visit).0;
                let seconds = self.actor.ticks_left() * scenario.tick_s;
                self.stroll = Stroll::new(space.scene.tracks.draw(
                    &scenario.building,
                    route,
                    seconds,
                    luck,
                ));
            }
        }
        self.entries.push(self.view.tick);
    }

    #[inline]
    fn spread_news(&mut self) {
        let view = &mut self.view;
        while let Some(&entered) = self
            .entries
            .get(view.trail.len())
            .filter(|&entered| entered + view.scenario.fleet.delay_ticks <= view.tick)
        {
            view.trail.push(self.path[view.trail.len()]);
            view.entered = entered;
        }
    }

    /// Plays a whole episode, and returns its victims.
    pub(crate) fn run(&mut self, policy: &mut impl Policy, episode: usize) -> Result<f64> {
        self.run_watched(policy, episode, f64::INFINITY, |_, _| ())
    }

    /// The same, calling `watch` after each step. While a robot stays, a step takes at most `every_s`.
    #[inline]
    pub(crate) fn run_watched(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
        every_s: f64,
        mut watch: impl FnMut(&Self, Step),
    ) -> Result<f64> {
        let wait_ticks = self
            .view
            .scenario
            .wait_ticks(policy.patience_s().min(every_s));
        self.reset(episode);
        policy.reset();
        let mut actions = vec![Action::STAY; self.view.robots.len()];
        while !self.done {
            self.view.consult(policy, &mut actions)?;
            let step = self.pass_time(wait_ticks, NO_LIMIT);
            watch(self, step);
        }
        Ok(self.victims())
    }

    /// Where the shooter really is, whatever the robots have heard.
    pub(crate) fn true_region(&self) -> Region {
        self.path[self.entries.len() - 1]
    }

    #[cfg(test)]
    pub(crate) fn region_in(&self, tick: usize) -> Region {
        self.path[self.entries.partition_point(|&entered| entered <= tick) - 1]
    }

    /// The same as a point, with the puffs that they are in; `None` where robots are not in space.
    pub(crate) fn true_place(&self) -> Option<(Point, Dose)> {
        self.view
            .space
            .as_ref()
            .map(|space| (self.stroll.point(), space.dose))
    }

    /// The episode so far. Times in regions are to the nearest tick.
    pub(crate) fn totals(&self) -> EpisodeTotals {
        let scenario = self.view.scenario;
        let mut tally = EpisodeTotals::default();
        tally[Quantity::Total(Outcome::Dwell)] = self.elapsed_s();
        tally[Quantity::Total(Outcome::Shots)] = self.counts.shots;
        tally[Quantity::Total(Outcome::Victims)] = self.counts.victims;
        tally[Quantity::Total(Outcome::Visits)] = self.entries.len() as f64;
        let ends = self.entries[1..].iter().chain([&self.view.tick]);
        for (&region, (start, end)) in self.path.iter().zip(self.entries.iter().zip(ends)) {
            tally[Quantity::TimeIn(scenario.building.info(region).group())] +=
                (end - start) as f64 * scenario.tick_s;
        }
        tally
    }
}
