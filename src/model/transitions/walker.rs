//! Generates a path from a transition model, one move at a time.
//!
//! Each step draws what the current visit sees, has the model score the candidates, and then
//! picks one of them. A path never depends on outcomes or on the simulated robots, so the same
//! one serves every policy.

use rand::RngExt;

use super::{PathHistory, PredictionBuffers, TransitionModel};
use crate::building::Region;
use crate::config::MoveChoice;
use crate::seed::{Rng, Seed};
use crate::stats::argmax;

/// Walks through the building as a transition model says. One walker can serve many episodes.
pub struct Walker<'a> {
    model: &'a TransitionModel,
    /// Whether moves are drawn, or the likeliest is always taken.
    choice: MoveChoice,
    history: PathHistory,
    buffers: PredictionBuffers,
    /// The probability of each candidate in the latest prediction.
    probabilities: Vec<f32>,
    rng: Rng,
}

impl<'a> Walker<'a> {
    /// A walker that has not started on a path yet.
    pub fn new(model: &'a TransitionModel, choice: MoveChoice) -> Self {
        Self {
            model,
            choice,
            history: PathHistory::new(&model.geography),
            buffers: PredictionBuffers::default(),
            probabilities: Vec::new(),
            rng: Seed(0).rng(),
        }
    }

    /// Begins an episode in the first region of a random recorded one, and returns that region.
    pub fn start(&mut self, episode: Seed) -> Region {
        self.rng = episode.nth(0).rng();

        let starts = &self.model.starts;
        let first = starts[self.rng.random_range(0..starts.len())];
        self.history.start(first);
        first
    }

    /// Makes one move, and returns the region that it leads to. It is `None` where there is no
    /// way on.
    pub fn step(&mut self) -> Option<Region> {
        let candidates = self.predict_next_move()?;
        let chosen = match self.choice {
            MoveChoice::Greedy => self.likeliest_candidate(),
            MoveChoice::Sampling => self.draw_candidate(),
        };

        let next = candidates[chosen];
        self.history.move_to(next, &self.model.geography);
        Some(next)
    }

    /// The first `visits` regions of an episode's path.
    pub fn draw_path(&mut self, episode: Seed, visits: usize) -> Vec<Region> {
        let first = self.start(episode);
        let later = std::iter::from_fn(|| self.step());
        std::iter::once(first).chain(later).take(visits).collect()
    }

    /// Takes in one more region of a path that someone else is walking, and returns the likeliest
    /// region after it. `is_first` says that this region begins a new path.
    pub fn observe_and_predict(&mut self, region: Region, is_first: bool) -> Option<Region> {
        if is_first {
            self.rng = Seed(0).rng();
            self.history.start(region);
        } else {
            self.history.move_to(region, &self.model.geography);
        }

        let candidates = self.predict_next_move()?;
        Some(candidates[self.likeliest_candidate()])
    }

    /// Draws the current visit's sightings, and fills in the probabilities of the next move.
    ///
    /// Returns the candidates, or `None` if there are none.
    fn predict_next_move(&mut self) -> Option<&'a [Region]> {
        let model = self.model;
        let candidates = model.geography.candidates(self.history.current);
        if candidates.is_empty() {
            return None;
        }

        model.draw_sightings(&mut self.history, &mut self.rng);
        model.scorer.predict(
            &model.geography,
            &self.history,
            model.with_robots,
            &mut self.buffers,
            &mut self.probabilities,
        );
        Some(candidates)
    }

    /// The index of the candidate with the highest probability.
    fn likeliest_candidate(&self) -> usize {
        argmax(self.probabilities.iter().copied().map(f64::from))
    }

    /// Draws the index of a candidate, by inverting the cumulative probabilities.
    fn draw_candidate(&mut self) -> usize {
        let mut remaining: f32 = self.rng.random();
        for (candidate, probability) in self.probabilities.iter().enumerate() {
            remaining -= probability;
            if remaining < 0.0 {
                return candidate;
            }
        }

        // Rounding can leave the probabilities' sum just short of 1.
        self.probabilities.len() - 1
    }
}
