//! Predictions of moves, and the two scores by which they are judged.
//!
//! ```text
//! accuracy = Σ hit / n        log loss = − Σ ln p_chosen / n
//! ```
//!
//! The sums are over `n` moves, and `p_chosen` is the probability that a model gave to the
//! candidate that was chosen. `hit` is 1 if that candidate was its top guess, `1 / k` if it was
//! one of `k` that tied for the top, and otherwise 0.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::building::Region;
use crate::model::transitions::Geography;

/// A probability is raised to this before its logarithm is taken, which keeps the loss finite.
const MIN_PROBABILITY: f64 = 1e-12;

/// One model's predictions of the moves of one episode, which it was not fitted on.
pub struct EpisodePredictions {
    /// The episode's cohort, or the name for the external traces.
    pub dataset: String,
    /// The set with which its scores are pooled: its condition, or the external traces.
    pub pool: String,
    /// The participant, or the name of the trace.
    pub episode: String,
    /// Who played it. A trace is a person of its own.
    pub person: String,
    pub model: &'static str,
    pub moves: Vec<MovePrediction>,
}

/// What a model predicted for one move, and what happened.
pub struct MovePrediction {
    /// The number of the visit that the move ends.
    pub visit: usize,
    /// The probability that was given to each candidate.
    pub probabilities: Vec<f32>,
    /// The index of the candidate that was chosen.
    pub chosen: usize,
    pub difficulty: Difficulty,
}

impl EpisodePredictions {
    /// The scores of the moves of one difficulty, or of all moves if `only` is `None`.
    pub fn scores(&self, only: Option<Difficulty>) -> MoveScores {
        let mut scores = MoveScores::default();
        for prediction in &self.moves {
            if only.is_none_or(|difficulty| prediction.difficulty == difficulty) {
                scores.add_move(&prediction.probabilities, prediction.chosen);
            }
        }
        scores
    }
}

/// Running totals of how well some moves were predicted.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct MoveScores {
    /// How many moves there were.
    pub moves: usize,
    /// How many top guesses were right. A tie counts as its chance of being right.
    pub hits: f64,
    /// The sum of the moves' log losses.
    pub loss: f64,
}

impl MoveScores {
    /// Adds a move whose candidates were given these `probabilities`.
    pub fn add_move(&mut self, probabilities: &[f32], chosen: usize) {
        let of_chosen = probabilities[chosen];
        self.moves += 1;
        self.loss -= f64::from(of_chosen).max(MIN_PROBABILITY).ln();

        let is_top_guess = probabilities.iter().all(|&other| other <= of_chosen);
        if is_top_guess {
            let tied = probabilities.iter().filter(|&&other| other == of_chosen);
            self.hits += 1.0 / tied.count() as f64;
        }
    }

    /// Adds the moves of another set.
    pub fn add(&mut self, other: &Self) {
        self.moves += other.moves;
        self.hits += other.hits;
        self.loss += other.loss;
    }

    /// The share of the moves that were guessed rightly, or NaN if there were none.
    pub fn accuracy(&self) -> f64 {
        self.hits / self.moves as f64
    }

    /// The mean log loss of a move, or NaN if there were none.
    pub fn log_loss(&self) -> f64 {
        self.loss / self.moves as f64
    }
}

/// The source paper's two classes of move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Difficulty {
    /// There is one candidate, or all are hallways.
    Easy,
    Hard,
}

impl Difficulty {
    /// The class of any move that leaves this region.
    pub fn of_move_from(region: Region, geography: &Geography) -> Self {
        if geography.is_easy(region) {
            Self::Easy
        } else {
            Self::Hard
        }
    }
}

/// One value for the hard moves, and one for the easy. It can be indexed by a [`Difficulty`].
#[derive(Debug, Clone, Copy, Default)]
pub struct ByDifficulty<T> {
    pub hard: T,
    pub easy: T,
}

impl ByDifficulty<MoveScores> {
    /// The scores of all the moves together.
    pub fn total(&self) -> MoveScores {
        MoveScores {
            moves: self.hard.moves + self.easy.moves,
            hits: self.hard.hits + self.easy.hits,
            loss: self.hard.loss + self.easy.loss,
        }
    }
}

impl<T> Index<Difficulty> for ByDifficulty<T> {
    type Output = T;

    fn index(&self, difficulty: Difficulty) -> &T {
        match difficulty {
            Difficulty::Hard => &self.hard,
            Difficulty::Easy => &self.easy,
        }
    }
}

impl<T> IndexMut<Difficulty> for ByDifficulty<T> {
    fn index_mut(&mut self, difficulty: Difficulty) -> &mut T {
        match difficulty {
            Difficulty::Hard => &mut self.hard,
            Difficulty::Easy => &mut self.easy,
        }
    }
}
