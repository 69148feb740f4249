//! Generates a path, one move at a time. Paths never depend on outcomes or robots, so one serves every policy.

use rand::RngExt;
use rayon::prelude::*;

use super::{History, Scratch, TransitionModel};
use crate::building::Region;
use crate::config::MoveChoice;
use crate::seed::{Rng, Seed};
use crate::stats::argmax;

pub struct Walker<'a> {
    model: &'a TransitionModel,
    choice: MoveChoice,
    history: History,
    scratch: Scratch,
    probabilities: Vec<f32>,
    rng: Rng,
}

impl<'a> Walker<'a> {
    pub fn new(model: &'a TransitionModel, choice: MoveChoice) -> Self {
        Self {
            model,
            choice,
            history: History::new(&model.geography),
            scratch: Scratch::default(),
            probabilities: Vec::new(),
            rng: Seed(0).rng(),
        }
    }

    /// Begins in one of the observed first regions.
    pub fn start(&mut self, episode: Seed) -> Region {
        self.rng = episode.nth(0).rng();
        self.history
            .start(self.model.starts[self.rng.random_range(0..self.model.starts.len())]);
        self.history.current
    }

    /// Fills in the probabilities of the next move, and returns its candidates if there are any.
    fn look_around(&mut self) -> Option<&'a [Region]> {
        let model = self.model;
        let history = &mut self.history;
        let candidates = Some(model.geography.candidates(history.current))
            .filter(|candidates| !candidates.is_empty())?;
        model.look(history, &mut self.rng);
        model.scorer.predict(
            &model.geography,
            history,
            model.robots,
            &mut self.scratch,
            &mut self.probabilities,
        );
        Some(candidates)
    }

    /// Takes in one more region of someone else's path, and returns the likeliest one after it.
    pub fn follow(&mut self, region: Region, is_first: bool) -> Option<Region> {
        if is_first {
            self.rng = Seed(0).rng();
            self.history.start(region);
        } else {
            self.history.move_to(region, &self.model.geography);
        }
        Some(self.look_around()?[argmax(self.probabilities.iter().copied().map(f64::from))])
    }

    /// The next region; `None` where there is no way on.
    pub fn step(&mut self) -> Option<Region> {
        let candidates = self.look_around()?;
        let Self {
            model,
            history,
            rng,
            probabilities,
            ..
        } = self;
        let chosen = match self.choice {
            MoveChoice::Greedy => argmax(probabilities.iter().copied().map(f64::from)),
            MoveChoice::Sampling => {
                let mut left: f32 = rng.random();
                let reached = |probability: &f32| {
                    left -= probability;
                    left < 0.0
                };
                probabilities
                    .iter()
                    .position(reached)
                    .unwrap_or(candidates.len() - 1)
            }
        };
        history.move_to(candidates[chosen], &model.geography);
        Some(history.current)
    }

    /// The first `visits` regions of an episode's path.
    pub fn path(&mut self, episode: Seed, visits: usize) -> Vec<Region> {
        let first = self.start(episode);
        [first]
            .into_iter()
            .chain(std::iter::from_fn(|| self.step()))
            .take(visits)
            .collect()
    }
}

impl TransitionModel {
    /// The first `visits` regions of each of the episodes `0..episodes`.
    pub fn paths(&self, episodes: usize, visits: usize, seed: Seed) -> Vec<Vec<Region>> {
        let draw = |walker: &mut Walker, episode| walker.path(seed.nth(episode), visits);
        (0..episodes)
            .into_par_iter()
            .map_init(|| Walker::new(self, MoveChoice::Sampling), draw)
            .collect()
    }
}
