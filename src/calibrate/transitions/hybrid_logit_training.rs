//! Trains the `default` model by penalised maximum likelihood (ridge), as an ensemble.
//!
//! ```text
//! minimise  − Σ ln p_chosen  +  ½ (λ_w ‖w‖² + λ_γ ‖γ‖² + λ_W ‖W‖²)
//! ```
//!
//! The sum is over the recorded moves. `w` are the linear weights, `γ` the weights of the terms
//! for particular moves, and `W` the network's matrices. `λ_w` and `λ_W` are fixed, and `λ_γ` is
//! picked on a validation fold.
//!
//! The optimiser is Adam on mini-batches, with a learning rate that falls in a straight line.
//! Several *members* are trained from different random starts, and their scores are averaged.

use std::ops::Range;

use rand::seq::SliceRandom;

use super::fit::ValidationSplit;
use super::scoring::MoveScores;
use crate::config::DefaultModelSettings;
use crate::model::transitions::hybrid_logit::{HybridLogit, MoveBatch};
use crate::model::transitions::{Geography, for_each_move, steps_of};
use crate::nn::kernel::add_scaled;
use crate::nn::{Adam, MlpPass};
use crate::seed::Seed;
use crate::stats::argmax;
use crate::study::Episode;

/// The number of batches is fixed, so that a larger study takes larger batches and not more steps.
const BATCHES_PER_EPOCH: usize = 16;

/// The learning rate in the first epoch.
const INITIAL_LEARNING_RATE: f64 = 0.03;

/// `λ_w`. General features are backed by every move, and need little restraint.
const LINEAR_RIDGE: f32 = 0.3;

/// `λ_W`.
const NETWORK_RIDGE: f32 = 1.0;

/// Picks the terms' ridge on the validation fold, and then fits the ensemble to all the episodes.
pub fn fit(
    geography: &Geography,
    split: &ValidationSplit,
    settings: &DefaultModelSettings,
    seed: Seed,
) -> HybridLogit {
    let ridge = pick_term_ridge(geography, split, settings, seed);

    // With only one fold, the validation episodes are the training episodes, and count once.
    let mut episodes = split.training.clone();
    for &episode in &split.validation {
        let is_same = |&other: &&Episode| std::ptr::eq(other, episode);
        if !split.training.iter().any(is_same) {
            episodes.push(episode);
        }
    }
    let moves = moves_with_choice(geography, &episodes);

    let members: Vec<HybridLogit> = (0..settings.members)
        .map(|member| fit_member(geography, &moves, ridge, settings, seed.nth(member)))
        .collect();
    average(geography, &members)
}

/// The one of the settings' ridges with which a single member has the least validation loss.
fn pick_term_ridge(
    geography: &Geography,
    split: &ValidationSplit,
    settings: &DefaultModelSettings,
    seed: Seed,
) -> f64 {
    if let [only] = settings.ridges[..] {
        return only;
    }

    let training = moves_with_choice(geography, &split.training);
    let validation = moves_with_choice(geography, &split.validation);

    let mut log_likelihoods = Vec::new();
    for &ridge in &settings.ridges {
        let member = fit_member(geography, &training, ridge, settings, seed.child("ridge"));
        log_likelihoods.push(-evaluate(&member, &validation).loss);
    }
    settings.ridges[argmax(log_likelihoods)]
}

/// The moves of these episodes that had more than one candidate.
pub fn moves_with_choice(geography: &Geography, episodes: &[&Episode]) -> MoveBatch {
    let mut moves = MoveBatch::default();
    for episode in episodes {
        for_each_move(geography, &steps_of(episode), |history, chosen| {
            if !geography.is_dead_end(history.current) {
                moves.push(geography, history, episode.has_robots(), chosen);
            }
        });
    }
    moves
}

/// Scores the model's predictions of these moves.
pub fn evaluate(model: &HybridLogit, moves: &MoveBatch) -> MoveScores {
    let mut probabilities = Vec::new();
    model.predict(moves, &mut MlpPass::default(), &mut probabilities);

    let mut scores = MoveScores::default();
    for choice in &moves.choices {
        scores.add_move(&probabilities[choice.rows.clone()], choice.chosen);
    }
    scores
}

/// Adds the gradient of the moves' summed cross-entropy, without the penalties, to `gradient`.
pub fn add_gradient(
    model: &HybridLogit,
    moves: &MoveBatch,
    pass: &mut MlpPass,
    gradient: &mut [f32],
) {
    // The gradient of a candidate's score is its probability, less 1 if it was chosen.
    let mut d_scores = Vec::new();
    model.predict(moves, pass, &mut d_scores);
    for choice in &moves.choices {
        d_scores[choice.rows.start + choice.chosen] -= 1.0;
    }

    // The score is a sum of three parts, and each of them gets that same gradient.
    for (&d_score, (features, terms)) in d_scores.iter().zip(moves.candidates()) {
        add_scaled(&mut gradient[model.linear.clone()], d_score, features);
        for &term in terms {
            gradient[model.terms.start + term as usize] += d_score;
        }
    }
    model
        .network
        .backward(&model.weights, &moves.features, &d_scores, pass, gradient);
}

/// Trains one member of the ensemble, with `term_ridge` as `λ_γ`.
fn fit_member(
    geography: &Geography,
    moves: &MoveBatch,
    term_ridge: f64,
    settings: &DefaultModelSettings,
    seed: Seed,
) -> HybridLogit {
    let mut rng = seed.rng();
    let mut model = HybridLogit::new(geography, settings.width);
    model.network.initialise(&mut model.weights, &mut rng);
    let penalties = penalties(&model, term_ridge as f32);

    let mut adam = Adam::new(model.weights.len());
    let mut gradient = vec![0.0; model.weights.len()];
    let mut batch = MoveBatch::default();
    let mut pass = MlpPass::default();

    let move_count = moves.choices.len();
    let batch_size = move_count.div_ceil(BATCHES_PER_EPOCH).max(1);
    let mut order: Vec<usize> = (0..move_count).collect();

    for epoch in 0..settings.epochs {
        let progress = epoch as f64 / settings.epochs as f64;
        let learning_rate = INITIAL_LEARNING_RATE * (1.0 - progress);

        order.shuffle(&mut rng);
        for indices in order.chunks(batch_size) {
            batch.copy_from(moves, indices);
            add_gradient(&model, &batch, &mut pass, &mut gradient);

            // A batch bears its share of each penalty, so that an epoch bears all of it once.
            let share = indices.len() as f32 / move_count as f32;
            for RidgePenalty { range, ridge } in &penalties {
                let weights = &model.weights[range.clone()];
                add_scaled(&mut gradient[range.clone()], ridge * share, weights);
            }

            adam.step(&mut model.weights, &mut gradient, learning_rate);
        }
    }
    model
}

/// A penalty of `½ · ridge · ‖weights‖²` on one range of a model's weights.
struct RidgePenalty {
    range: Range<usize>,
    ridge: f32,
}

/// The penalties on all of a model's weights but the network's biases.
fn penalties(model: &HybridLogit, term_ridge: f32) -> Vec<RidgePenalty> {
    let mut penalties = vec![
        RidgePenalty {
            range: model.linear.clone(),
            ridge: LINEAR_RIDGE,
        },
        RidgePenalty {
            range: model.terms.clone(),
            ridge: term_ridge,
        },
    ];
    for layer in &model.network.layers {
        penalties.push(RidgePenalty {
            range: layer.matrix.clone(),
            ridge: NETWORK_RIDGE,
        });
    }
    penalties
}

/// One model whose score is the mean of the members' scores.
///
/// The output's bias is left out. It is the same for every candidate, so it changes no
/// probability.
fn average(geography: &Geography, members: &[HybridLogit]) -> HybridLogit {
    let width = members[0].width();
    let share = 1.0 / members.len() as f32;

    let mut ensemble = HybridLogit::new(geography, width * members.len());
    let hidden = &ensemble.network.layers[0];
    let output = &ensemble.network.layers[1];
    let weights = &mut ensemble.weights;

    for (index, member) in members.iter().enumerate() {
        // The linear weights and the terms come first in every model, and are simply averaged.
        let end = member.terms.end;
        add_scaled(&mut weights[..end], share, &member.weights[..end]);

        // The members' hidden units are set side by side.
        let first_unit = index * width;
        let member_hidden = &member.network.layers[0];
        let member_matrix = &member.weights[member_hidden.matrix.clone()];
        for (row, values) in member_matrix.chunks_exact(width).enumerate() {
            let start = hidden.matrix.start + row * hidden.outputs + first_unit;
            weights[start..][..width].copy_from_slice(values);
        }
        let member_bias = &member.weights[member_hidden.bias.clone()];
        weights[hidden.bias.start + first_unit..][..width].copy_from_slice(member_bias);

        // Each unit keeps its member's share of its weight in the output.
        let member_output = &member.weights[member.network.layers[1].matrix.clone()];
        let start = output.matrix.start + first_unit;
        add_scaled(&mut weights[start..][..width], share, member_output);
    }
    ensemble
}
