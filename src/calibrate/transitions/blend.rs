//! The `default` model: a conditional logit with terms for particular moves, plus a small network on the same features.
//!
//! A candidate's score is `w·x + Σ terms + net(x)`. Several such models are trained from different starts and their
//! scores averaged; the average is again one model, with a wider network.

use std::ops::Range;

use rand::seq::SliceRandom;

use super::features::{MOVE_FEATURES, MOVE_TERMS, of_move, term_count};
use super::geography::Geography;
use super::history::{History, for_each_move, steps_of};
use super::scoring::Tally;
use crate::config::DefaultModelSettings;
use crate::nn::kernel::{add_scaled, dot};
use crate::nn::{Adam, Layout, Mlp, MlpPass, softmax};
use crate::seed::Seed;
use crate::stats::argmax;
use crate::study::Episode;

/// A fixed number, so that a larger study takes larger steps and not more of them.
const BATCHES_AN_EPOCH: usize = 16;
const LEARNING_RATE: f64 = 0.03;
/// General features are backed by every move and need little restraint.
const LINEAR_RIDGE: f32 = 0.3;
const NETWORK_RIDGE: f32 = 1.0;

#[derive(Debug, Clone)]
pub struct Blend {
    pub layout: Layout,
    linear: Range<usize>,
    terms: Range<usize>,
    network: Mlp,
    pub weights: Vec<f32>,
}

/// Candidates' features and terms, move after move.
#[derive(Debug, Clone, Default)]
pub struct Moves {
    features: Vec<f32>,
    terms: Vec<[u32; MOVE_TERMS]>,
    /// Each move's candidates, and which of them was chosen.
    choices: Vec<(Range<usize>, usize)>,
}

impl Moves {
    /// The moves in which there was a choice.
    pub fn of(geography: &Geography, episodes: &[&Episode]) -> Self {
        let mut moves = Self::default();
        for episode in episodes {
            for_each_move(geography, &steps_of(episode), |history, chosen| {
                if !geography.is_dead_end(history.current) {
                    moves.push(geography, history, episode.has_robots(), chosen);
                }
            });
        }
        moves
    }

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

    fn copy_from(&mut self, all: &Self, picked: &[usize]) {
        self.clear();
        for (candidates, chosen) in picked.iter().map(|&index| &all.choices[index]) {
            self.choices.push((self.terms.len()..self.terms.len() + candidates.len(), *chosen));
            self.features
                .extend_from_slice(&all.features[candidates.start * MOVE_FEATURES..candidates.end * MOVE_FEATURES]);
            self.terms.extend_from_slice(&all.terms[candidates.clone()]);
        }
    }
}

impl Blend {
    /// All weights are zero.
    pub fn new(geography: &Geography, width: usize) -> Self {
        let mut layout = Layout::default();
        let (linear, terms) =
            (layout.tensor("linear", &[MOVE_FEATURES]), layout.tensor("move_terms", &[term_count(geography)]));
        let network = Mlp::new(&mut layout, "network", &[MOVE_FEATURES, width, 1]);
        Self { weights: vec![0.0; layout.size()], layout, linear, terms, network }
    }

    pub fn width(&self) -> usize {
        self.network.layers[0].outputs
    }

    /// The probability of each candidate of each move.
    #[inline]
    pub fn predict(&self, moves: &Moves, pass: &mut MlpPass, probabilities: &mut Vec<f32>) {
        self.network.forward(&self.weights, &moves.features, pass).clone_into(probabilities);
        let (linear, terms) = (&self.weights[self.linear.clone()], &self.weights[self.terms.clone()]);
        for ((score, features), own_terms) in
            probabilities.iter_mut().zip(moves.features.chunks_exact(MOVE_FEATURES)).zip(&moves.terms)
        {
            *score += dot(features, linear) + own_terms.iter().map(|&term| terms[term as usize]).sum::<f32>();
        }
        moves.choices.iter().for_each(|(candidates, _)| softmax(&mut probabilities[candidates.clone()]));
    }

    pub fn evaluate(&self, moves: &Moves) -> Tally {
        let (mut tally, mut probabilities) = (Tally::default(), Vec::new());
        self.predict(moves, &mut MlpPass::default(), &mut probabilities);
        moves.choices.iter().for_each(|(candidates, chosen)| tally.add(&probabilities[candidates.clone()], *chosen));
        tally
    }

    /// Adds the gradient of the moves' summed cross-entropy.
    pub fn add_gradient(&self, moves: &Moves, pass: &mut MlpPass, gradient: &mut [f32]) {
        let mut slopes = Vec::new();
        self.predict(moves, pass, &mut slopes);
        moves.choices.iter().for_each(|(candidates, chosen)| slopes[candidates.start + chosen] -= 1.0);
        for ((&slope, features), terms) in
            slopes.iter().zip(moves.features.chunks_exact(MOVE_FEATURES)).zip(&moves.terms)
        {
            add_scaled(&mut gradient[self.linear.clone()], slope, features);
            terms.iter().for_each(|&term| gradient[self.terms.start + term as usize] += slope);
        }
        self.network.backward(&self.weights, &moves.features, &slopes, pass, gradient);
    }

    /// Picks the ridge on `validation`, then fits the ensemble to both sets.
    pub fn fit(
        geography: &Geography,
        training: &[&Episode],
        validation: &[&Episode],
        settings: &DefaultModelSettings,
        seed: Seed,
    ) -> Self {
        let (inner, held_out) = (Moves::of(geography, training), Moves::of(geography, validation));
        let trial = |&ridge: &f64| {
            -Self::fit_member(geography, &inner, ridge, settings, seed.child("ridge")).evaluate(&held_out).loss
        };
        let ridge =
            settings.ridges[if settings.ridges.len() > 1 { argmax(settings.ridges.iter().map(trial)) } else { 0 }];
        let unseen = validation.iter().filter(|episode| !training.iter().any(|other| std::ptr::eq(*other, **episode)));
        let moves = Moves::of(geography, &training.iter().chain(unseen).copied().collect::<Vec<_>>());
        let members: Vec<Self> = (0..settings.members)
            .map(|member| Self::fit_member(geography, &moves, ridge, settings, seed.nth(member)))
            .collect();
        Self::average(geography, &members)
    }

    fn fit_member(
        geography: &Geography,
        moves: &Moves,
        ridge: f64,
        settings: &DefaultModelSettings,
        seed: Seed,
    ) -> Self {
        let mut rng = seed.rng();
        let mut model = Self::new(geography, settings.width);
        model.network.initialise(&mut model.weights, &mut rng);
        let mut ridges = vec![(model.linear.clone(), LINEAR_RIDGE), (model.terms.clone(), ridge as f32)];
        ridges.extend(model.network.layers.iter().map(|layer| (layer.matrix.clone(), NETWORK_RIDGE)));
        let (mut adam, mut gradient) = (Adam::new(model.weights.len()), vec![0.0; model.weights.len()]);
        let (mut batch, mut pass) = (Moves::default(), MlpPass::default());
        let mut order: Vec<usize> = (0..moves.choices.len()).collect();
        for epoch in 0..settings.epochs {
            order.shuffle(&mut rng);
            let rate = LEARNING_RATE * (1.0 - epoch as f64 / settings.epochs as f64);
            for picked in order.chunks(order.len().div_ceil(BATCHES_AN_EPOCH).max(1)) {
                batch.copy_from(moves, picked);
                model.add_gradient(&batch, &mut pass, &mut gradient);
                let share = picked.len() as f32 / order.len() as f32;
                for (place, ridge) in &ridges {
                    add_scaled(&mut gradient[place.clone()], ridge * share, &model.weights[place.clone()]);
                }
                adam.step(&mut model.weights, &mut gradient, rate);
            }
        }
        model
    }

    /// One model whose score is the mean of the members' scores, up to a constant.
    fn average(geography: &Geography, members: &[Self]) -> Self {
        let (width, share) = (members[0].width(), 1.0 / members.len() as f32);
        let mut all = Self::new(geography, width * members.len());
        let (hidden, output) = (all.network.layers[0].clone(), all.network.layers[1].clone());
        for (index, member) in members.iter().enumerate() {
            let (own, first) = (&member.network.layers, index * width);
            add_scaled(&mut all.weights[..all.terms.end], share, &member.weights[..member.terms.end]);
            for (row, values) in member.weights[own[0].matrix.clone()].chunks_exact(width).enumerate() {
                all.weights[hidden.matrix.start + row * hidden.outputs + first..][..width].copy_from_slice(values);
            }
            all.weights[hidden.bias.start + first..][..width].copy_from_slice(&member.weights[own[0].bias.clone()]);
            add_scaled(
                &mut all.weights[output.matrix.start + first..][..width],
                share,
                &member.weights[own[1].matrix.clone()],
            );
        }
        all
    }
}
