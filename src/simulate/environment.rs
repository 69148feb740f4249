//! Episodes with robots, tick by tick.
//!
//! Within a tick the order is: ready robots choose; every robot leaves smoke where it is; the shooter spends the tick
//! under the influence of whichever regions they are in; robots whose move is over arrive. Robots never affect each
//! other, so their own order does not matter.

use std::borrow::Cow;

use super::scenario::Paths;
use super::view::Robot;
use super::{Action, Actor, Policy, Scenario, TIME_EPSILON_S, View};
use crate::building::{Region, Route, Smoke};
use crate::config::MoveChoice;
use crate::error::{Error, Result};
use crate::model::transitions::Walker;
use crate::model::{Advance, Counts};
use crate::vocabulary::Outcome;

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
        let smoke = Smoke::new(&scenario.reach, scenario.window_ticks);
        let mut environment = Self {
            view: View { scenario, robots: Vec::new(), smoke, tick: 0, trail: Vec::new(), entered: 0 },
            actor: Actor::new(&scenario.building, &scenario.outcomes, scenario.purpose, scenario.tick_s),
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
        let (scenario, view) = (self.view.scenario, &mut self.view);
        let seed = scenario.seed.nth(episode);
        self.path = match &*scenario.paths {
            Paths::Given(paths) => Cow::Borrowed(&paths[episode % paths.len()]),
            Paths::Generated(model, _) => {
                vec![self.walker.get_or_insert_with(|| Walker::new(model, MoveChoice::Sampling)).start(seed)].into()
            }
        };
        view.robots.clear();
        view.robots.extend(scenario.fleet.starts.iter().map(|&region| Robot {
            from: None,
            region,
            bound_for: region,
            ticks_left: 0,
        }));
        view.smoke.clear();
        view.trail.clear();
        (view.tick, view.entered, self.counts, self.done) = (0, 0, Counts::default(), false);
        self.entries.clear();
        self.actor.reset(seed);
        self.enter_next_region();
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
        self.step_waiting(actions, 1)
    }

    /// A robot that stays is ready again after `wait_ticks`, or sooner if another arrives or there is news.
    #[inline]
    fn step_waiting(&mut self, actions: &[Action], wait_ticks: u32) -> Result<Step> {
        let (scenario, view) = (self.view.scenario, &mut self.view);
        let is_masked = |(robot, action): (usize, &Action)| action.0 > 0 && action.0 > view.options(robot).len();
        if actions.len() != view.robots.len() || actions.iter().enumerate().any(is_masked) {
            return Err(refusal(actions, view));
        }
        let mut ticks = 1 << 24;
        for ((robot, action), range) in view.robots.iter_mut().zip(actions).zip(&scenario.fleet.ranges) {
            if let Some(option) = action.0.checked_sub(1) {
                robot.bound_for = range.options(robot.region)[option];
                robot.ticks_left =
                    scenario.fleet.move_ticks(&scenario.building, robot.from, robot.region, robot.bound_for);
            }
            ticks = ticks.min(if robot.ticks_left == 0 { wait_ticks } else { robot.ticks_left });
        }
        view.smoke.place(view.robots.iter().map(|robot| robot.region));
        let (start, mut expected_victims) = (view.tick, 0.0);
        let listening = view.robots.iter().any(|robot| robot.ticks_left == 0);
        let mut until = start + ticks as usize;
        while self.view.tick < until && !self.done {
            if let Some(entered) = self.entries.get(self.view.trail.len()).filter(|_| listening) {
                until = until.min(entered + scenario.fleet.delay_ticks);
                if self.view.tick >= until {
                    break;
                }
            }
            expected_victims += self.spend_ticks(until);
        }
        for robot in self.view.robots.iter_mut().filter(|robot| robot.ticks_left > 0) {
            robot.ticks_left -= (self.view.tick - start) as u32;
            if robot.ticks_left == 0 {
                (robot.from, robot.region) = (Some(robot.region), robot.bound_for);
            }
        }
        self.spread_news();
        let seconds = (self.view.time_s().min(scenario.length_s) - start as f64 * scenario.tick_s).max(0.0);
        Ok(Step { seconds, expected_victims, done: self.done })
    }

    /// Runs toward tick `until`, no further than the end of the tick in which the visit ends. Returns the victims expected.
    #[inline]
    fn spend_ticks(&mut self, until: usize) -> f64 {
        let (scenario, tick) = (self.view.scenario, self.view.tick);
        // The last tick may be a short one.
        let is_last = tick + 1 >= self.last_tick;
        let (most, seconds) = if is_last {
            (1, scenario.length_s - self.view.time_s())
        } else {
            (until.min(self.last_tick - 1) - tick, scenario.tick_s)
        };
        let (ticks, advance) = self.view.smoke.drift(most, |influences| self.actor.advance_ticks(seconds, influences));
        self.view.tick += ticks;
        advance.expected_victims + if advance.ended || is_last { self.finish_tick(advance, seconds) } else { 0.0 }
    }

    /// The rest of a tick of `left_s` in which a visit or the episode ended. Returns the victims expected in that rest.
    fn finish_tick(&mut self, mut advance: Advance, mut left_s: f64) -> f64 {
        let (is_last, mut expected_victims) = (self.view.tick >= self.last_tick, 0.0);
        loop {
            left_s -= advance.seconds;
            let tick_is_over = !advance.ended || left_s <= TIME_EPSILON_S;
            self.done = (is_last && tick_is_over) || (advance.ended && self.entries.len() == self.path.len());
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
            self.path.to_mut().extend(std::iter::from_fn(|| walker.step()).take(missing));
        }
        let (from, through) = (visit.checked_sub(1).map(|before| self.path[before]), self.path[visit]);
        self.actor.enter(
            Route { from, through, to: self.path.get(visit + 1).copied() },
            self.path.get(visit + 2) == Some(&through),
        );
        self.view.smoke.watch(through);
        self.entries.push(self.view.tick);
    }

    #[inline]
    fn spread_news(&mut self) {
        let view = &mut self.view;
        while let Some(&entered) =
            self.entries.get(view.trail.len()).filter(|&entered| entered + view.scenario.fleet.delay_ticks <= view.tick)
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
        let wait_ticks = ((policy.patience_s().min(every_s) / self.view.scenario.tick_s) as u32).clamp(1, 1 << 24);
        self.reset(episode);
        policy.reset();
        let mut actions = vec![Action::STAY; self.view.robots.len()];
        while !self.done {
            actions.fill(Action::STAY);
            policy.act(&self.view, &mut actions);
            let step = self.step_waiting(&actions, wait_ticks)?;
            watch(self, step);
        }
        Ok(self.victims())
    }

    /// Where the shooter really is, whatever the robots have heard.
    pub(crate) fn true_region(&self) -> Region {
        self.path[self.entries.len() - 1]
    }

    /// An outcome's total so far.
    pub(crate) fn total(&self, outcome: Outcome) -> f64 {
        match outcome {
            Outcome::Dwell => self.view.time_s().min(self.view.scenario.length_s),
            Outcome::Shots => self.counts.shots,
            Outcome::Victims => self.counts.victims,
            Outcome::Visits => self.entries.len() as f64,
        }
    }
}

#[cold]
fn refusal(actions: &[Action], view: &View) -> Error {
    let masks: Vec<_> = (0..view.robot_count()).map(|robot| view.mask(robot)).collect();
    Error::Other(format!("at {} s the policy chose {actions:?}, but the robots' masks are {masks:?}", view.time_s()))
}
