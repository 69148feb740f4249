//! The `default` model: a conditional logit with terms for particular moves, plus a small network on the same features.
//!
//! A candidate's score is `w·x + Σ terms + net(x)`. Several such models are trained from different starts and their
//! scores averaged; the average is again one model, with a wider network.

use std::ops::Range;

use super::features::{MOVE_FEATURES, MOVE_TERMS, of_move, term_count};
use super::{Geography, History};
use crate::nn::kernel::dot;
use crate::nn::{Layout, Mlp, MlpPass, softmax};

#[derive(Debug, Clone)]
pub struct Blend {
    pub layout: Layout,
    pub linear: Range<usize>,
    pub terms: Range<usize>,
    pub network: Mlp,
    pub weights: Vec<f32>,
}

/// Candidates' features and terms, move after move.
#[derive(Debug, Clone, Default)]
pub struct Moves {
    pub features: Vec<f32>,
    pub terms: Vec<[u32; MOVE_TERMS]>,
    /// Each move's candidates, and which of them was chosen.
    pub choices: Vec<(Range<usize>, usize)>,
}

impl Moves {
    pub fn clear(&mut self) {
        self.features.clear();
        self.terms.clear();
        self.choices.clear();
    }

    #[inline]
    pub fn push(&mut self, geography: &Geography, history: &History, robots: bool, chosen: usize) {
        let first = self.terms.len();
        for &candidate in geography.candidates(history.current) {
            let (features, terms) = of_move(geography, history, robots, candidate);
            self.features.extend_from_slice(&features);
            self.terms.push(terms);
        }
        self.choices.push((first..self.terms.len(), chosen));
    }

    pub fn copy_from(&mut self, all: &Self, picked: &[usize]) {
        self.clear();
        for (candidates, chosen) in picked.iter().map(|&index| &all.choices[index]) {
            self.choices.push((
                self.terms.len()..self.terms.len() + candidates.len(),
                *chosen,
            ));
            self.features.extend_from_slice(
                &all.features[candidates.start * MOVE_FEATURES..candidates.end * MOVE_FEATURES],
            );
            self.terms.extend_from_slice(&all.terms[candidates.clone()]);
        }
    }
}

impl Blend {
    /// All weights are zero.
    pub fn new(geography: &Geography, width: usize) -> Self {
        let mut layout = Layout::default();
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

    pub fn width(&self) -> usize {
        self.network.layers[0].outputs
    }

    /// The probability of each candidate of each move.
    #[inline]
    pub fn predict(&self, moves: &Moves, pass: &mut MlpPass, probabilities: &mut Vec<f32>) {
        self.network
            .forward(&self.weights, &moves.features, pass)
            .clone_into(probabilities);
        let linear = &self.weights[self.linear.clone()];
        let terms = &self.weights[self.terms.clone()];
        for ((score, features), own_terms) in probabilities
            .iter_mut()
            .zip(moves.features.chunks_exact(MOVE_FEATURES))
            .zip(&moves.terms)
        {
            *score += dot(features, linear)
                + own_terms
                    .iter()
                    .map(|&term| terms[term as usize])
                    .sum::<f32>();
        }
        moves
            .choices
            .iter()
            .for_each(|(candidates, _)| softmax(&mut probabilities[candidates.clone()]));
    }
}
