//! Trains the `default` model: several members from different starts, whose scores are averaged.

use rand::seq::SliceRandom;

use super::scoring::Tally;
use crate::config::DefaultModelSettings;
use crate::model::transitions::blend::{Blend, Moves};
use crate::model::transitions::features::MOVE_FEATURES;
use crate::model::transitions::{Geography, for_each_move, steps_of};
use crate::nn::kernel::add_scaled;
use crate::nn::{Adam, MlpPass};
use crate::seed::Seed;
use crate::stats::argmax;
use crate::study::Episode;

/// A fixed number, so that a larger study takes larger steps and not more of them.
const BATCHES_AN_EPOCH: usize = 16;
const LEARNING_RATE: f64 = 0.03;
/// General features are backed by every move and need little restraint.
const LINEAR_RIDGE: f32 = 0.3;
const NETWORK_RIDGE: f32 = 1.0;

/// The moves in which there was a choice.
pub fn moves_of(geography: &Geography, episodes: &[&Episode]) -> Moves {
    let mut moves = Moves::default();
    for episode in episodes {
        for_each_move(geography, &steps_of(episode), |history, chosen| {
            if !geography.is_dead_end(history.current) {
                moves.push(geography, history, episode.has_robots(), chosen);
            }
        });
    }
    moves
}

pub fn evaluate(model: &Blend, moves: &Moves) -> Tally {
    let mut tally = Tally::default();
    let mut probabilities = Vec::new();
    model.predict(moves, &mut MlpPass::default(), &mut probabilities);
    moves
        .choices
        .iter()
        .for_each(|(candidates, chosen)| tally.add(&probabilities[candidates.clone()], *chosen));
    tally
}

/// Adds the gradient of the moves' summed cross-entropy.
pub fn add_gradient(model: &Blend, moves: &Moves, pass: &mut MlpPass, gradient: &mut [f32]) {
    let mut slopes = Vec::new();
    model.predict(moves, pass, &mut slopes);
    moves
        .choices
        .iter()
        .for_each(|(candidates, chosen)| slopes[candidates.start + chosen] -= 1.0);
    for ((&slope, features), terms) in slopes
        .iter()
        .zip(moves.features.chunks_exact(MOVE_FEATURES))
        .zip(&moves.terms)
    {
        add_scaled(&mut gradient[model.linear.clone()], slope, features);
        terms
            .iter()
            .for_each(|&term| gradient[model.terms.start + term as usize] += slope);
    }
    model
        .network
        .backward(&model.weights, &moves.features, &slopes, pass, gradient);
}

/// Picks the ridge on `validation`, then fits the ensemble to both sets.
pub fn fit(
    geography: &Geography,
    training: &[&Episode],
    validation: &[&Episode],
    settings: &DefaultModelSettings,
    seed: Seed,
) -> Blend {
    let inner = moves_of(geography, training);
    let held_out = moves_of(geography, validation);
    let trial = |&ridge: &f64| {
        -evaluate(
            &fit_member(geography, &inner, ridge, settings, seed.child("ridge")),
            &held_out,
        )
        .loss
    };
    let ridge = settings.ridges[if settings.ridges.len() > 1 {
        argmax(settings.ridges.iter().map(trial))
    } else {
        0
    }];
    let unseen = validation
        .iter()
        .filter(|episode| !training.iter().any(|other| std::ptr::eq(*other, **episode)));
    let moves = moves_of(
        geography,
        &training.iter().chain(unseen).copied().collect::<Vec<_>>(),
    );
    let members: Vec<Blend> = (0..settings.members)
        .map(|member| fit_member(geography, &moves, ridge, settings, seed.nth(member)))
        .collect();
    average(geography, &members)
}

fn fit_member(
    geography: &Geography,
    moves: &Moves,
    ridge: f64,
    settings: &DefaultModelSettings,
    seed: Seed,
) -> Blend {
    let mut rng = seed.rng();
    let mut model = Blend::new(geography, settings.width);
    model.network.initialise(&mut model.weights, &mut rng);
    let mut ridges = vec![
        (model.linear.clone(), LINEAR_RIDGE),
        (model.terms.clone(), ridge as f32),
    ];
    ridges.extend(
        model
            .network
            .layers
            .iter()
            .map(|layer| (layer.matrix.clone(), NETWORK_RIDGE)),
    );
    let mut adam = Adam::new(model.weights.len());
    let mut gradient = vec![0.0; model.weights.len()];
    let mut batch = Moves::default();
    let mut pass = MlpPass::default();
    let mut order: Vec<usize> = (0..moves.choices.len()).collect();
    for epoch in 0..settings.epochs {
        order.shuffle(&mut rng);
        let rate = LEARNING_RATE * (1.0 - epoch as f64 / settings.epochs as f64);
        for picked in order.chunks(order.len().div_ceil(BATCHES_AN_EPOCH).max(1)) {
            batch.copy_from(moves, picked);
            add_gradient(&model, &batch, &mut pass, &mut gradient);
            let share = picked.len() as f32 / order.len() as f32;
            for (place, ridge) in &ridges {
                add_scaled(
                    &mut gradient[place.clone()],
                    ridge * share,
                    &model.weights[place.clone()],
                );
            }
            adam.step(&mut model.weights, &mut gradient, rate);
        }
    }
    model
}

/// One model whose score is the mean of the members' scores, up to a constant.
fn average(geography: &Geography, members: &[Blend]) -> Blend {
    let width = members[0].width();
    let share = 1.0 / members.len() as f32;
    let mut all = Blend::new(geography, width * members.len());
    let hidden = all.network.layers[0].clone();
    let output = all.network.layers[1].clone();
    for (index, member) in members.iter().enumerate() {
        let own = &member.network.layers;
        let first = index * width;
        add_scaled(
            &mut all.weights[..all.terms.end],
            share,
            &member.weights[..member.terms.end],
        );
        for (row, values) in member.weights[own[0].matrix.clone()]
            .chunks_exact(width)
            .enumerate()
        {
            all.weights[hidden.matrix.start + row * hidden.outputs + first..][..width]
                .copy_from_slice(values);
        }
        all.weights[hidden.bias.start + first..][..width]
            .copy_from_slice(&member.weights[own[0].bias.clone()]);
        add_scaled(
            &mut all.weights[output.matrix.start + first..][..width],
            share,
            &member.weights[own[1].matrix.clone()],
        );
    }
    all
}
