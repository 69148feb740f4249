//! Turns the held-out predictions into tables: scores by episode, pooled scores with intervals,
//! t-tests between the models, and the bins of a reliability diagram.
//!
//! The moves of one person are not independent, so people are the units of every interval and
//! test. A pooled score is a ratio estimator, with the delta method's standard error:
//!
//! ```text
//! accuracy = Σ hitsₑ / Σ movesₑ        log loss = Σ lossₑ / Σ movesₑ
//! ```
//!
//! The sums are over the people `e` of one *pool*, which is a condition or the external traces.

use std::collections::BTreeMap;

use super::scoring::{Difficulty, EpisodePredictions, MoveScores};
use crate::stats::{Estimate, sorted};
use crate::study::distinct;
use crate::tables::{ReliabilityRow, TransitionScoreRow, TransitionSummaryRow, TransitionTestRow};

/// The sets of moves that are summarised, each with its name in the table.
const MOVE_SETS: [(&str, Option<Difficulty>); 3] = [
    ("all", None),
    ("easy", Some(Difficulty::Easy)),
    ("hard", Some(Difficulty::Hard)),
];

/// The number of equal bins into which the reliability diagram cuts the probabilities.
const RELIABILITY_BINS: usize = 10;

/// One model's predictions for all the episodes of one pool.
struct PoolPredictions<'a> {
    pool: &'a str,
    model: &'static str,
    episodes: Vec<&'a EpisodePredictions>,
}

impl PoolPredictions<'_> {
    /// Each person's scores, on their moves of one difficulty or on all of them.
    fn scores_by_person(&self, only: Option<Difficulty>) -> Vec<MoveScores> {
        let mut by_person: BTreeMap<&str, MoveScores> = BTreeMap::new();
        for episode in &self.episodes {
            let scores = by_person.entry(&episode.person).or_default();
            scores.add(&episode.scores(only));
        }
        by_person.into_values().collect()
    }

    /// Each person's accuracy, over all their moves.
    fn accuracies(&self) -> Vec<f64> {
        let by_person = self.scores_by_person(None);
        by_person.iter().map(MoveScores::accuracy).collect()
    }
}

/// The names of the pools, in alphabetical order.
fn pools(predictions: &[EpisodePredictions]) -> Vec<&str> {
    distinct(predictions.iter().map(|episode| episode.pool.as_str()))
}

/// Groups the predictions of one pool by model, in the order in which the models first appear.
fn group_by_model<'a>(
    predictions: &'a [EpisodePredictions],
    pool: &'a str,
) -> Vec<PoolPredictions<'a>> {
    let mut groups: Vec<PoolPredictions> = Vec::new();
    for episode in predictions.iter().filter(|episode| episode.pool == pool) {
        match groups.iter_mut().find(|group| group.model == episode.model) {
            Some(group) => group.episodes.push(episode),
            None => groups.push(PoolPredictions {
                pool,
                model: episode.model,
                episodes: vec![episode],
            }),
        }
    }
    groups
}

/// One model's scores in one episode.
pub fn episode_row(predictions: &EpisodePredictions) -> TransitionScoreRow {
    let all = predictions.scores(None);
    let easy = predictions.scores(Some(Difficulty::Easy));
    let hard = predictions.scores(Some(Difficulty::Hard));

    TransitionScoreRow {
        dataset: predictions.dataset.clone(),
        episode: predictions.episode.clone(),
        model: predictions.model.into(),
        moves: all.moves,
        accuracy: all.accuracy(),
        log_loss: all.log_loss(),
        easy_moves: easy.moves,
        easy_accuracy: easy.accuracy(),
        easy_log_loss: easy.log_loss(),
        hard_moves: hard.moves,
        hard_accuracy: hard.accuracy(),
        hard_log_loss: hard.log_loss(),
    }
}

/// Each model's scores in each pool, with 95% intervals: for all moves, the easy and the hard.
pub fn summaries(predictions: &[EpisodePredictions]) -> Vec<TransitionSummaryRow> {
    let mut rows = Vec::new();
    for pool in pools(predictions) {
        for group in group_by_model(predictions, pool) {
            for (set_name, difficulty) in MOVE_SETS {
                rows.push(summary_row(&group, set_name, difficulty));
            }
        }
    }
    rows
}

fn summary_row(
    group: &PoolPredictions,
    set_name: &str,
    difficulty: Option<Difficulty>,
) -> TransitionSummaryRow {
    let by_person = group.scores_by_person(difficulty);
    let moves: Vec<f64> = by_person.iter().map(|scores| scores.moves as f64).collect();
    let hits: Vec<f64> = by_person.iter().map(|scores| scores.hits).collect();
    let losses: Vec<f64> = by_person.iter().map(|scores| scores.loss).collect();

    // In these two, every move counts the same.
    let accuracy = Estimate::of_ratio(&hits, &moves);
    let (accuracy_lo, accuracy_hi) = interval_of_share(accuracy);
    let log_loss = Estimate::of_ratio(&losses, &moves);
    let (log_loss_lo, log_loss_hi) = log_loss.interval_95();

    // Here every person does. One without such moves has NaN, which sorting leaves out.
    let accuracies = sorted(by_person.iter().map(MoveScores::accuracy));
    let episode_accuracy = Estimate::of_mean(&accuracies);
    let (episode_accuracy_lo, episode_accuracy_hi) = interval_of_share(episode_accuracy);

    TransitionSummaryRow {
        dataset: group.pool.into(),
        model: group.model.into(),
        difficulty: set_name.into(),
        episodes: group.episodes.len(),
        moves: by_person.iter().map(|scores| scores.moves).sum(),
        accuracy: accuracy.value,
        accuracy_lo,
        accuracy_hi,
        log_loss: log_loss.value,
        log_loss_lo,
        log_loss_hi,
        episode_accuracy: episode_accuracy.value,
        episode_accuracy_lo,
        episode_accuracy_hi,
    }
}

/// The 95% interval of a share, clamped to lie between 0 and 1.
fn interval_of_share(share: Estimate) -> (f64, f64) {
    let (low, high) = share.interval_95();
    (low.clamp(0.0, 1.0), high.clamp(0.0, 1.0))
}

/// Tests each of these `models` against every other model of each pool, on the people's
/// accuracies.
pub fn comparisons(predictions: &[EpisodePredictions], models: &[&str]) -> Vec<TransitionTestRow> {
    let mut rows = Vec::new();
    for pool in pools(predictions) {
        let groups = group_by_model(predictions, pool);
        for tested in groups.iter().filter(|group| models.contains(&group.model)) {
            for rival in groups.iter().filter(|group| group.model != tested.model) {
                rows.push(comparison_row(tested, rival));
            }
        }
    }
    rows
}

/// Compares two models' predictions of the same episodes, by Welch's and by the paired t-test.
fn comparison_row(tested: &PoolPredictions, rival: &PoolPredictions) -> TransitionTestRow {
    let tested_accuracies = tested.accuracies();
    let rival_accuracies = rival.accuracies();

    let welch = Estimate::welch(&tested_accuracies, &rival_accuracies);
    let paired = Estimate::paired(&tested_accuracies, &rival_accuracies);
    let (difference_lo, difference_hi) = paired.interval_95();

    TransitionTestRow {
        dataset: tested.pool.into(),
        model: tested.model.into(),
        against: rival.model.into(),
        difference: paired.value,
        difference_lo,
        difference_hi,
        welch_p: welch.p_value(),
        paired_p: paired.p_value(),
    }
}

/// The candidates whose predicted probabilities fell into one bin.
#[derive(Clone, Copy, Default)]
struct ReliabilityBin {
    candidates: usize,
    /// The sum of their probabilities, which is how many of them were expected to be chosen.
    expected: f64,
    /// How many of them were chosen.
    chosen: usize,
}

/// How often candidates were chosen, by tenths of the probability that each of these `models`
/// gave them. In a well calibrated model the two agree.
pub fn reliability(
    predictions: &[EpisodePredictions],
    pool: &str,
    models: &[&str],
) -> Vec<ReliabilityRow> {
    let mut rows = Vec::new();
    for group in group_by_model(predictions, pool) {
        if !models.contains(&group.model) {
            continue;
        }

        for bin in reliability_bins(&group) {
            if bin.candidates > 0 {
                rows.push(ReliabilityRow {
                    model: group.model.into(),
                    candidates: bin.candidates,
                    predicted: bin.expected / bin.candidates as f64,
                    observed: bin.chosen as f64 / bin.candidates as f64,
                });
            }
        }
    }
    rows
}

/// Sorts the candidates into bins by their probability. Moves without a choice are left out.
fn reliability_bins(group: &PoolPredictions) -> [ReliabilityBin; RELIABILITY_BINS] {
    let mut bins = [ReliabilityBin::default(); RELIABILITY_BINS];

    let moves = group.episodes.iter().flat_map(|episode| &episode.moves);
    for prediction in moves.filter(|prediction| prediction.probabilities.len() > 1) {
        for (candidate, &probability) in prediction.probabilities.iter().enumerate() {
            // A probability of exactly 1 goes into the last bin.
            let index = (probability * RELIABILITY_BINS as f32) as usize;
            let bin = &mut bins[index.min(RELIABILITY_BINS - 1)];

            bin.candidates += 1;
            bin.expected += f64::from(probability);
            bin.chosen += usize::from(candidate == prediction.chosen);
        }
    }
    bins
}
