//! An environment plays episodes with robots, in the manner of reinforcement learning: it is reset,
//! and then stepped from one decision of the robots to the next.
//!
//! This file has the ways to drive it and to read it. What happens within a step is in `ticks`,
//! and `recording` writes an episode down as a log would have it.

mod recording;
mod ticks;

use std::borrow::Cow;

use recording::Recording;

use super::scenario::{Paths, UNLIMITED_TICKS};
use super::track_position::TrackPosition;
use super::{Action, Actor, Goal, Policy, Scenario, TIME_EPSILON_S, View};
use crate::building::{Dose, Point, Region};
use crate::error::Result;
use crate::interrupt;
use crate::model::Counts;
use crate::model::transitions::Walker;
use crate::seed::Seed;
use crate::study::{EpisodeQuantity, EpisodeTotals};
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

/// Plays one episode at a time, with any number of robots: [`reset`](Self::reset) it, then
/// [`step`](Self::step) until it is done.
pub struct Environment<'a> {
    /// The robots' side of the state. The fields below are the shooter's side, which they cannot
    /// see.
    view: View<'a>,
    actor: Actor<'a>,
    /// Draws the path as the episode goes, unless the scenario's paths are given.
    walker: Option<Walker<'a>>,
    /// The shooter's regions: all of a given path, or as much of any other as has been drawn.
    path: Cow<'a, [Region]>,
    /// The number of the present episode.
    episode: usize,
    /// Its seed.
    seed: Seed,
    /// Its child, which picks each visit's track.
    track_seed: Seed,
    /// The shooter's place within the present visit. It is kept only where robots are in space.
    track_position: TrackPosition<'a>,
    /// The tick in which each visit so far began.
    entry_ticks: Vec<usize>,
    /// The shots and victims of the visits that are over.
    counts: Counts,
    /// The tick, counted from 1, in which time runs out.
    last_tick: usize,
    done: bool,
    /// It is kept only while an episode is being recorded.
    recording: Option<Recording>,
}

impl<'a> Environment<'a> {
    /// An environment at the start of episode 0.
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let actor = Actor::new(
            &scenario.building,
            &scenario.outcomes,
            scenario.purpose,
            scenario.tick_s,
        );
        let last_tick = ((scenario.length_s - TIME_EPSILON_S) / scenario.tick_s).ceil() as usize;

        let mut environment = Self {
            view: View::new(scenario),
            actor,
            walker: None,
            path: Cow::Borrowed(&[]),
            episode: 0,
            seed: Seed(0),
            track_seed: Seed(0),
            track_position: TrackPosition::default(),
            entry_ticks: Vec::new(),
            counts: Counts::default(),
            last_tick,
            done: false,
            recording: None,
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
            Paths::Drawn(paths) => Cow::Borrowed(paths.beginning(episode, 1)),
            Paths::Generated(model, _) => {
                let new_walker = || Walker::new(model, scenario.moves);
                let walker = self.walker.get_or_insert_with(new_walker);
                Cow::Owned(vec![walker.start(seed)])
            }
        };

        self.view.reset(seed);
        self.episode = episode;
        self.seed = seed;
        self.track_seed = seed.child("tracks");
        self.counts = Counts::default();
        self.done = false;
        self.entry_ticks.clear();
        self.actor.reset(seed);

        // The shooter is in the first region before the robots make their first choice.
        self.enter_next_region();
        if let Some(space) = &mut self.view.space {
            space.look(self.track_position.point());
        }
        self.deliver_news();
    }

    /// What the robots know now.
    pub fn view(&self) -> &View<'a> {
        &self.view
    }

    /// The victims of the visits that are over; once the episode is done, all of them.
    pub fn victims(&self) -> f64 {
        self.counts.victims
    }

    /// Takes one action for each robot, and runs until a robot is ready again or the episode is
    /// over.
    ///
    /// Fails, changing nothing, if an action is masked or their number is wrong.
    pub fn step(&mut self, actions: &[Action]) -> Result<Step> {
        self.view.start_moves(actions)?;
        Ok(self.pass_time(1, UNLIMITED_TICKS))
    }

    /// Sends a robot to a point, as [`Policy::aim`] does. It does nothing where robots are not
    /// [in space](View::point).
    pub fn aim(&mut self, robot: usize, goal: Goal) {
        self.view.set_goal(robot, goal);
    }

    /// Starts one robot's move. A masked action is taken as a stay.
    #[inline]
    pub(crate) fn start_move(&mut self, robot: usize, action: Action) {
        self.view.start_move(robot, action);
    }

    /// Runs on until a robot has a choice, in space too.
    ///
    /// `watch` is called after each stretch of time, and in space at least `every_s`.
    #[inline]
    pub(crate) fn run_to_choice(&mut self, every_s: f64, mut watch: impl FnMut(&Self, Step)) {
        let wait_ticks = if self.view.has_ready_robot() {
            1
        } else {
            self.view.scenario.wait_ticks(every_s)
        };

        loop {
            let step = self.pass_time(wait_ticks, UNLIMITED_TICKS);
            watch(self, step);
            if self.done || self.view.has_ready_robot() {
                return;
            }
        }
    }

    /// Runs for one tick, whether or not a robot has a choice after it.
    #[inline]
    pub(crate) fn run_one_tick(&mut self) -> Step {
        self.pass_time(1, 1)
    }

    /// Plays a whole episode under a policy, and returns its victims.
    pub(crate) fn run(&mut self, policy: &mut impl Policy, episode: usize) -> Result<f64> {
        self.run_watched(policy, episode, f64::INFINITY, |_, _| ())
    }

    /// Like [`Self::run`], but returns the victims that were to be expected.
    pub(crate) fn run_for_expected(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
    ) -> Result<f64> {
        interrupt::check()?;

        let mut expected_victims = 0.0;
        self.run_watched(policy, episode, f64::INFINITY, |_, step| {
            expected_victims += step.expected_victims;
        })?;
        Ok(expected_victims)
    }

    /// Like [`Self::run`], but calls `watch` after each step. While a robot stays, a step takes at
    /// most `every_s`.
    #[inline]
    pub(crate) fn run_watched(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
        every_s: f64,
        mut watch: impl FnMut(&Self, Step),
    ) -> Result<f64> {
        let patience_s = policy.patience_s().min(every_s);
        let wait_ticks = self.view.scenario.wait_ticks(patience_s);
        self.reset(episode);
        policy.reset();

        let mut actions = vec![Action::STAY; self.view.robots.len()];
        while !self.done {
            self.view.apply_policy(policy, &mut actions)?;
            let step = self.pass_time(wait_ticks, UNLIMITED_TICKS);
            watch(self, step);
        }
        Ok(self.victims())
    }
}

/// The true state of the episode, for measuring it. A policy is never shown this.
impl Environment<'_> {
    /// Seconds since the episode began. They stop at the time limit, which may fall within a tick.
    pub(crate) fn elapsed_s(&self) -> f64 {
        self.view.time_s().min(self.view.scenario.length_s)
    }

    pub(crate) fn is_done(&self) -> bool {
        self.done
    }

    /// Whether the time limit is reached. An episode can also end by coming to the end of its path.
    pub(crate) fn is_out_of_time(&self) -> bool {
        self.view.tick >= self.last_tick
    }

    /// The region in which the shooter really is, whatever the robots have heard.
    pub(crate) fn true_region(&self) -> Region {
        self.path[self.entry_ticks.len() - 1]
    }

    /// The point at which the shooter really is, and the smoke that they are in. `None` where
    /// robots are not in space.
    pub(crate) fn true_place(&self) -> Option<(Point, Dose)> {
        let space = self.view.space.as_ref()?;
        Some((self.track_position.point(), space.dose))
    }

    /// The region in which the shooter was at an earlier tick of this episode.
    #[cfg(test)]
    pub(crate) fn region_in(&self, tick: usize) -> Region {
        let visits_begun = self.entry_ticks.partition_point(|&entry| entry <= tick);
        self.path[visits_begun - 1]
    }

    /// The totals of the episode so far. Times in regions are counted in whole ticks.
    pub(crate) fn totals(&self) -> EpisodeTotals {
        let scenario = self.view.scenario;

        let mut totals = EpisodeTotals::default();
        totals[EpisodeQuantity::Total(Outcome::Dwell)] = self.elapsed_s();
        totals[EpisodeQuantity::Total(Outcome::Shots)] = self.counts.shots;
        totals[EpisodeQuantity::Total(Outcome::Victims)] = self.counts.victims;
        totals[EpisodeQuantity::Total(Outcome::Visits)] = self.entry_ticks.len() as f64;

        for (visit, &start) in self.entry_ticks.iter().enumerate() {
            let end = self.entry_ticks.get(visit + 1).unwrap_or(&self.view.tick);
            let group = scenario.building.info(self.path[visit]).group();
            totals[EpisodeQuantity::TimeIn(group)] += (end - start) as f64 * scenario.tick_s;
        }
        totals
    }
}
