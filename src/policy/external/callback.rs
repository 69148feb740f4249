//! A policy that lives in another language, and is asked through a callback.
//!
//! Each call is slow, so many episodes are played side by side and one call decides for them all.

use rayon::prelude::*;

use super::observation::{Command, ObservationEncoder};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::simulate::{Action, Environment, Goal, Policy, Scenario, Step, View};

/// How many episodes are played side by side.
const EPISODES_PER_BATCH: usize = 1024;

/// Fewer episodes than this are not worth handing to another thread.
const MIN_EPISODES_PER_THREAD: usize = 32;

/// The function that decides for an external policy.
///
/// It takes the observations of several episodes, laid end to end. It returns the answer to each,
/// laid out in the same way.
pub type DecisionCallback = Box<dyn Fn(Vec<f32>) -> Result<Vec<f32>> + Send + Sync>;

/// A policy whose decisions are made outside this crate.
pub struct ExternalPolicy {
    /// Makes the observations that the policy reads.
    pub encoder: ObservationEncoder,
    pub decide: DecisionCallback,
    /// The policy as a forecast stores it. Only its own language can read these bytes.
    pub pickle: Vec<u8>,
}

/// An episode under way, with what has been noted of it so far.
struct RunningEpisode<'a, Notes> {
    environment: Environment<'a>,
    notes: Notes,
}

impl<'a, Notes: Default> RunningEpisode<'a, Notes> {
    fn start(scenario: &'a Scenario, episode: usize) -> Self {
        let mut environment = scenario.environment();
        environment.reset(episode);
        Self {
            environment,
            notes: Notes::default(),
        }
    }
}

impl ExternalPolicy {
    /// Plays episodes as [`Strategy::play`](crate::policy::Strategy::play) does.
    ///
    /// The callback meets the same batches at any number of threads.
    pub fn play<Notes: Default + Send>(
        &self,
        scenario: &Scenario,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        let mut notes = Vec::new();
        for first in (0..episodes).step_by(EPISODES_PER_BATCH) {
            let end = episodes.min(first + EPISODES_PER_BATCH);
            let mut batch: Vec<RunningEpisode<Notes>> = (first..end)
                .map(|episode| RunningEpisode::start(scenario, episode))
                .collect();

            self.play_batch(&mut batch, every_s, &watch)?;
            notes.extend(batch.into_iter().map(|episode| episode.notes));
        }
        Ok(notes)
    }

    /// Steps the episodes together until all are over, with one call of the callback for each step.
    fn play_batch<Notes: Send>(
        &self,
        batch: &mut [RunningEpisode<Notes>],
        every_s: f64,
        watch: &(impl Fn(&mut Notes, &Environment, Step) + Sync),
    ) -> Result<()> {
        let mut unfinished: Vec<_> = batch.iter_mut().collect();

        while !unfinished.is_empty() {
            interrupt::check()?;

            let views: Vec<&View> = unfinished
                .iter()
                .map(|episode| episode.environment.view())
                .collect();
            let answers = self.ask(&views)?;

            unfinished
                .par_iter_mut()
                .zip(answers.par_chunks(self.encoder.answer_width()))
                .with_min_len(MIN_EPISODES_PER_THREAD)
                .for_each(|(episode, answer)| {
                    let RunningEpisode { environment, notes } = episode;
                    for robot in 0..self.encoder.robots {
                        self.encoder
                            .command(answer, robot)
                            .carry_out(robot, environment);
                    }
                    environment.run_to_choice(every_s, |environment, step| {
                        watch(notes, environment, step)
                    });
                });

            unfinished.retain(|episode| !episode.environment.is_done());
        }
        Ok(())
    }

    /// Calls the callback once, for the answer to each of the views.
    fn ask(&self, views: &[&View]) -> Result<Vec<f32>> {
        let width = self.encoder.width();
        let mut observations = vec![0.0; views.len() * width];
        observations
            .par_chunks_mut(width)
            .zip(views)
            .with_min_len(MIN_EPISODES_PER_THREAD)
            .for_each(|(observation, view)| self.encoder.observe(view, observation));

        let answers = (self.decide)(observations)?;
        if answers.len() != views.len() * self.encoder.answer_width() {
            return Err(Error::other(
                "the policy did not give one action for each robot",
            ));
        }
        Ok(answers)
    }
}

/// An external policy that decides for one episode at a time, as serving a VR scene needs.
pub struct OneAtATime<'a> {
    external: &'a ExternalPolicy,
    /// The goal of each robot in the latest answer, if that was of points.
    goals: Vec<Goal>,
}

impl<'a> OneAtATime<'a> {
    pub fn new(external: &'a ExternalPolicy) -> Self {
        Self {
            external,
            goals: Vec::new(),
        }
    }
}

impl Policy for OneAtATime<'_> {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.goals.clear();
        if !view.has_ready_robot() {
            return;
        }

        // If the callback fails, the robots stay. Its host knows why, and interrupts the work.
        let Ok(answer) = self.external.ask(&[view]) else {
            return;
        };

        for (robot, slot) in actions.iter_mut().enumerate() {
            match self.external.encoder.command(&answer, robot) {
                Command::Move(action) if view.is_masked(robot, action) => {}
                Command::Move(action) => *slot = action,
                Command::Aim(goal) => self.goals.push(goal),
            }
        }
    }

    fn aim(&mut self, _: &View, robot: usize) -> Option<Goal> {
        self.goals.get(robot).copied()
    }
}
