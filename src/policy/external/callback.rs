//! A policy that lives in another language. Asking it is slow, so it is asked about many episodes at once.

use rayon::prelude::*;

use super::observation::Senses;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::simulate::{Action, Environment, Policy, Scenario, Step, View};

/// So many episodes are played side by side.
const BATCH: usize = 1024;
/// Fewer than this are not worth handing to another thread.
const LEAST_FOR_A_THREAD: usize = 32;

/// From observations, one after another, to each one's action for each robot.
pub type Decide = Box<dyn Fn(Vec<f32>) -> Result<Vec<usize>> + Send + Sync>;

pub struct External {
    pub senses: Senses,
    pub decide: Decide,
    /// What a forecast keeps of it. Only its own language can read this.
    pub frozen: Vec<u8>,
}

/// An episode under way, with its notes.
struct Game<'a, Notes> {
    environment: Environment<'a>,
    notes: Notes,
}

impl External {
    /// As [`Strategy::play`](crate::policy::Strategy::play). The batches are the same at any number of threads.
    pub fn play<Notes: Default + Send>(
        &self,
        scenario: &Scenario,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        let robots = self.senses.robots;
        let mut notes = Vec::new();
        let begin = |episode| {
            let mut environment = scenario.environment();
            environment.reset(episode);
            Game {
                environment,
                notes: Notes::default(),
            }
        };
        let step = |(game, chosen): (&mut &mut Game<Notes>, &[usize])| {
            let Game { environment, notes } = game;
            environment.step_to_choice(chosen, every_s, |environment, step| {
                watch(notes, environment, step)
            });
        };
        for first in (0..episodes).step_by(BATCH) {
            let mut games: Vec<Game<Notes>> =
                (first..episodes.min(first + BATCH)).map(begin).collect();
            let mut going: Vec<&mut Game<Notes>> = games.iter_mut().collect();
            while !going.is_empty() {
                interrupt::check()?;
                let chosen = self.choose(
                    &going
                        .iter()
                        .map(|game| game.environment.view())
                        .collect::<Vec<_>>(),
                )?;
                going
                    .par_iter_mut()
                    .zip(chosen.par_chunks(robots))
                    .with_min_len(LEAST_FOR_A_THREAD)
                    .for_each(step);
                going.retain(|game| !game.environment.is_done());
            }
            notes.extend(games.into_iter().map(|game| game.notes));
        }
        Ok(notes)
    }

    fn choose(&self, views: &[&View]) -> Result<Vec<usize>> {
        let width = self.senses.width();
        let mut observations = vec![0.0; views.len() * width];
        let observe = |(numbers, view): (&mut [f32], &&View)| self.senses.observe(view, numbers);
        observations
            .par_chunks_mut(width)
            .zip(views)
            .with_min_len(LEAST_FOR_A_THREAD)
            .for_each(observe);
        let chosen = (self.decide)(observations)?;
        if chosen.len() != views.len() * self.senses.robots {
            return Err(Error::other(
                "the policy did not give one action for each robot",
            ));
        }
        Ok(chosen)
    }
}

/// One episode at a time, for a scene. If it fails the robots stay, and its host, which knows why, interrupts the work.
impl Policy for &External {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        if view.has_ready_robot()
            && let Ok(chosen) = self.choose(&[view])
        {
            for (robot, action) in chosen.into_iter().map(Action).enumerate() {
                if !view.is_masked(robot, action) {
                    actions[robot] = action;
                }
            }
        }
    }
}
