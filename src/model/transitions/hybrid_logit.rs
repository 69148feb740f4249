//! The `default` transition model: a conditional logit with fixed effects for particular moves,
//! plus a small neural network on the same features.
//!
//! ```text
//! sⱼ = w · xⱼ + Σₜ γₜ + net(xⱼ)        P(next = j) = exp(sⱼ) / Σₖ exp(sₖ)
//! ```
//!
//! `xⱼ` are the features of the move to candidate `j`, and `w` their linear weights. The sum is
//! over the terms `t` that name this very move, each of which has its own weight `γₜ`. `net` has
//! one hidden layer. The features and the terms are listed in [`super::move_features`].
//!
//! Several such models are trained from different starts, and their scores are averaged. That
//! average is again one model of this form, with a wider hidden layer.

use std::ops::Range;

use super::move_features::{CandidateMove, MOVE_FEATURES, MOVE_TERMS, term_count};
use super::{Geography, PathHistory};
use crate::nn::kernel::dot;
use crate::nn::{Mlp, MlpPass, WeightLayout, softmax};

/// The `default` model's shape and weights.
#[derive(Debug, Clone)]
pub struct HybridLogit {
    pub layout: WeightLayout,
    /// The range of `weights` that holds `w`.
    pub linear: Range<usize>,
    /// The range of `weights` that holds every `γ`.
    pub terms: Range<usize>,
    pub network: Mlp,
    pub weights: Vec<f32>,
}

impl HybridLogit {
    /// A model with `width` hidden units, whose weights are all zero.
    pub fn new(geography: &Geography, width: usize) -> Self {
        let mut layout = WeightLayout::default();
        let linear = layout.add_tensor("linear", &[MOVE_FEATURES]);
        let terms = layout.add_tensor("move_terms", &[term_count(geography)]);
        let network = Mlp::new(&mut layout, "network", &[MOVE_FEATURES, width, 1]);

        Self {
            weights: vec![0.0; layout.size()],
            layout,
            linear,
            terms,
            network,
        }
    }

    /// The number of units in the hidden layer.
    pub fn width(&self) -> usize {
        self.network.layers[0].outputs
    }

    /// Replaces `probabilities` by the probability of each candidate of each move in the batch.
    #[inline]
    pub fn predict(&self, batch: &MoveBatch, pass: &mut MlpPass, probabilities: &mut Vec<f32>) {
        // The buffer holds the scores until the last step. They start as the network's outputs.
        let scores = probabilities;
        let network_outputs = self.network.forward(&self.weights, &batch.features, pass);
        network_outputs.clone_into(scores);

        let linear_weights = &self.weights[self.linear.clone()];
        let term_weights = &self.weights[self.terms.clone()];
        for (score, (features, terms)) in scores.iter_mut().zip(batch.candidates()) {
            let fixed_effects: f32 = terms.iter().map(|&term| term_weights[term as usize]).sum();
            *score += dot(features, linear_weights) + fixed_effects;
        }

        for choice in &batch.choices {
            softmax(&mut scores[choice.rows.clone()]);
        }
    }
}

/// The model's input for several moves. It has a row for each candidate of each move.
#[derive(Debug, Clone, Default)]
pub struct MoveBatch {
    /// The candidates' features, as a row-major matrix.
    pub features: Vec<f32>,
    /// The indices of each candidate's terms.
    terms: Vec<[u32; MOVE_TERMS]>,
    /// One entry for each move.
    pub choices: Vec<ChoiceSet>,
}

/// One move of a batch: its candidates, and which of them was chosen.
#[derive(Debug, Clone)]
pub struct ChoiceSet {
    /// The candidates' rows in the batch.
    pub rows: Range<usize>,
    /// The index of the chosen candidate, counted from the first of those rows.
    pub chosen: usize,
}

impl MoveBatch {
    pub fn clear(&mut self) {
        self.features.clear();
        self.terms.clear();
        self.choices.clear();
    }

    /// The features and the terms of each row.
    #[inline]
    pub fn candidates(&self) -> impl Iterator<Item = (&[f32], &[u32; MOVE_TERMS])> {
        self.features.chunks_exact(MOVE_FEATURES).zip(&self.terms)
    }

    /// Adds the move that follows this history, in which the candidate at `chosen` was taken.
    #[inline]
    pub fn push(
        &mut self,
        geography: &Geography,
        history: &PathHistory,
        with_robots: bool,
        chosen: usize,
    ) {
        let first_row = self.terms.len();
        for &to in geography.candidates(history.current) {
            let candidate = CandidateMove::new(geography, history, to);
            self.features.extend_from_slice(&candidate.features());
            self.terms.push(candidate.terms(with_robots));
        }

        self.choices.push(ChoiceSet {
            rows: first_row..self.terms.len(),
            chosen,
        });
    }

    /// Replaces this batch by the moves of `source` that have these `indices`.
    pub fn copy_from(&mut self, source: &Self, indices: &[usize]) {
        self.clear();
        for &index in indices {
            let ChoiceSet { rows, chosen } = source.choices[index].clone();
            let values = rows.start * MOVE_FEATURES..rows.end * MOVE_FEATURES;

            let first_row = self.terms.len();
            self.features.extend_from_slice(&source.features[values]);
            self.terms.extend_from_slice(&source.terms[rows]);
            self.choices.push(ChoiceSet {
                rows: first_row..self.terms.len(),
                chosen,
            });
        }
    }
}
