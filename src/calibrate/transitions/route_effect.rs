//! Tests whether robots change where people go: do they avoid, or seek, the neighbours with more
//! smoke?
//!
//! The `default` model's held-out probabilities are tilted exponentially, and `β` is the one-step
//! (score) estimate from zero:
//!
//! ```text
//! P(next = j) ∝ pⱼ · exp(β Rⱼ)
//!
//! β = Σ U / Σ I        U = R_chosen − Σⱼ pⱼ Rⱼ        I = Σⱼ pⱼ Rⱼ² − (Σⱼ pⱼ Rⱼ)²
//! ```
//!
//! `pⱼ` is the model's probability for candidate `j`, and `Rⱼ` the influence there, by hops, in
//! the last frame before the move. Each move has a score `U` and an information `I`. A negative
//! `β` means avoidance. Its standard error comes from a bootstrap over episodes.

use std::collections::BTreeMap;

use super::DEFAULT_MODEL;
use super::scoring::{EpisodePredictions, MovePrediction};
use crate::building::SmokeReach;
use crate::config::Config;
use crate::model::transitions::Geography;
use crate::seed::Seed;
use crate::stats::{Estimate, resample, sample_variance};
use crate::study::{Episode, Study, influence_by_frame, robot_conditions};
use crate::tables::RouteEffectRow;

const BOOTSTRAP_SAMPLES: usize = 1000;

/// The sums of `U` and of `I` over some moves.
#[derive(Clone, Copy, Default)]
struct TiltSums {
    score: f64,
    information: f64,
}

/// Estimates `β` for each condition with robots in which at least two people were predicted.
pub fn estimate_all(
    config: &Config,
    study: &Study,
    geography: &Geography,
    predictions: &[EpisodePredictions],
) -> Vec<RouteEffectRow> {
    let window_s = config.settings.influence.window_s;

    let mut rows = Vec::new();
    for condition in robot_conditions(&study.all_episodes()) {
        let mut by_person: BTreeMap<&str, TiltSums> = BTreeMap::new();
        let mut move_count = 0;
        for episode in study.select(|episode| episode.condition == condition) {
            if let Some(moves) = default_predictions(predictions, episode) {
                let sums = sum_over_moves(episode, moves, geography, &study.reach, window_s);
                let of_person = by_person.entry(&episode.person).or_default();
                of_person.score += sums.score;
                of_person.information += sums.information;
                move_count += moves.len();
            }
        }
        let by_person: Vec<TiltSums> = by_person.into_values().collect();
        if by_person.len() < 2 {
            continue;
        }

        let beta = estimate_beta(&by_person, config.seed("route effect"));
        let (beta_lo, beta_hi) = beta.interval_95();
        rows.push(RouteEffectRow {
            condition,
            moves: move_count,
            beta: beta.value,
            beta_lo,
            beta_hi,
        });
    }
    rows
}

/// The `default` model's held-out predictions of an episode's moves, if it made any.
fn default_predictions<'a>(
    predictions: &'a [EpisodePredictions],
    episode: &Episode,
) -> Option<&'a [MovePrediction]> {
    let found = predictions.iter().find(|predicted| {
        predicted.model == DEFAULT_MODEL
            && predicted.dataset == episode.cohort
            && predicted.episode == episode.participant
    })?;
    Some(&found.moves)
}

/// `β` with its bootstrap standard error, from each person's sums.
fn estimate_beta(by_person: &[TiltSums], seed: Seed) -> Estimate {
    // All people are in one stratum.
    let strata = vec![(); by_person.len()];
    let mut rng = seed.rng();

    let mut replicates = Vec::with_capacity(BOOTSTRAP_SAMPLES);
    for _ in 0..BOOTSTRAP_SAMPLES {
        let drawn = resample(&strata, &mut rng);
        replicates.push(one_step_beta(drawn.iter().map(|&index| by_person[index])));
    }

    Estimate {
        value: one_step_beta(by_person.iter().copied()),
        se: sample_variance(&replicates).sqrt(),
        degrees_of_freedom: by_person.len() as f64 - 1.0,
    }
}

/// `Σ U / Σ I` over these people.
fn one_step_beta(people: impl Iterator<Item = TiltSums>) -> f64 {
    let mut total = TiltSums::default();
    for sums in people {
        total.score += sums.score;
        total.information += sums.information;
    }
    total.score / total.information
}

/// Replays an episode's smoke, and sums the score and the information of its predicted `moves`.
fn sum_over_moves(
    episode: &Episode,
    moves: &[MovePrediction],
    geography: &Geography,
    reach: &SmokeReach,
    window_s: f64,
) -> TiltSums {
    let mut sums = TiltSums::default();
    let mut moves = moves.iter().peekable();

    influence_by_frame(
        &episode.frames,
        reach,
        window_s,
        |frame| &episode.frames[frame].robot_regions,
        |frame, smoke| {
            // A move is judged by the smoke in the last frame before it.
            let is_due = |prediction: &&MovePrediction| {
                episode.visits[prediction.visit].closing_frame == frame + 1
            };
            while let Some(prediction) = moves.next_if(is_due) {
                let candidates = geography.candidates(episode.visits[prediction.visit].region);
                let influences: Vec<f64> = candidates
                    .iter()
                    .map(|&region| smoke.influence_in(region))
                    .collect();
                sums.add_move(prediction, &influences);
            }
        },
    );
    sums
}

impl TiltSums {
    /// Adds a move whose candidates had these `influences`.
    fn add_move(&mut self, prediction: &MovePrediction, influences: &[f64]) {
        let expected_power = |power: i32| -> f64 {
            influences
                .iter()
                .zip(&prediction.probabilities)
                .map(|(influence, &probability)| f64::from(probability) * influence.powi(power))
                .sum()
        };
        let mean = expected_power(1);
        let mean_square = expected_power(2);

        self.score += influences[prediction.chosen] - mean;
        self.information += mean_square - mean.powi(2);
    }
}
