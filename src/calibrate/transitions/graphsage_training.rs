//! Trains the network: Adam, early stopping and a halved rate on a plateau as in the paper, on a running average of
//! the weights, and then a few epochs that take in the validation fold and the robot cohorts.

use rand::seq::SliceRandom;

use super::scoring::Tally;
use crate::config::{Feature, GraphsageSettings};
use crate::model::transitions::features::of_surroundings;
use crate::model::transitions::graphsage::{Graphsage, Pass};
use crate::model::transitions::{Geography, Surroundings, for_each_move, steps_of};
use crate::nn::kernel::{add_scaled, blend_toward};
use crate::nn::{Adam, softmax};
use crate::seed::{Rng, Seed};
use crate::study::Episode;

pub struct Sample<'a> {
    pub surroundings: &'a Surroundings,
    pub input: Vec<f32>,
    pub chosen: usize,
    pub easy: bool,
}

pub fn samples<'a>(
    geography: &'a Geography,
    features: &[Feature],
    episodes: &[&Episode],
) -> Vec<Sample<'a>> {
    let mut samples = Vec::new();
    for episode in episodes {
        for_each_move(geography, &steps_of(episode), |history, chosen| {
            let mut input = Vec::new();
            of_surroundings(features, geography, history, &mut input);
            let surroundings = &geography.surroundings[history.current.index()];
            samples.push(Sample {
                surroundings,
                input,
                chosen,
                easy: geography.is_easy(history.current),
            });
        });
    }
    samples
}

#[derive(Debug, Clone, Copy)]
pub struct Epoch {
    pub training_loss: f64,
    pub validation_loss: f64,
    pub validation_accuracy: f64,
}

/// Runs batches through a network.
#[derive(Default)]
pub struct Batcher {
    pass: Pass,
    input: Vec<f32>,
}

impl Batcher {
    /// Calls `each(sample, probabilities)` for the moves with a choice; the others teach nothing.
    fn predict<'a>(
        &mut self,
        network: &Graphsage,
        batch: &[&Sample<'a>],
        dropout: Option<(f32, &mut Rng)>,
        mut each: impl FnMut(&Sample, &mut [f32]),
    ) -> Vec<&'a Surroundings> {
        let open: Vec<&Sample> = batch
            .iter()
            .copied()
            .filter(|sample| sample.surroundings.within[0] > 1)
            .collect();
        self.input.clear();
        open.iter()
            .for_each(|sample| self.input.extend_from_slice(&sample.input));
        let moves: Vec<&Surroundings> = open.iter().map(|sample| sample.surroundings).collect();
        network.forward(&moves, &self.input, dropout, &mut self.pass);
        let mut rest = &mut self.pass.scores[..];
        for sample in open {
            let scores = rest
                .split_off_mut(..sample.surroundings.within[0])
                .expect("there is a score for each candidate");
            softmax(scores);
            each(sample, scores);
        }
        moves
    }

    /// The batch's summed cross-entropy, hard and easy moves weighted as given. Adds its gradient to `gradient`.
    pub fn loss_and_gradient(
        &mut self,
        network: &Graphsage,
        batch: &[&Sample],
        weights: [f32; 2],
        dropout: Option<(f32, &mut Rng)>,
        gradient: &mut [f32],
    ) -> f64 {
        let mut loss = 0.0;
        let moves = self.predict(network, batch, dropout, |sample, probabilities| {
            let weight = weights[usize::from(sample.easy)];
            loss -= f64::from(weight * probabilities[sample.chosen].max(1e-12).ln());
            probabilities[sample.chosen] -= 1.0;
            probabilities.iter_mut().for_each(|slope| *slope *= weight);
        });
        network.backward(&moves, &mut self.pass, gradient);
        loss
    }

    /// The scores of the hard and of the easy moves.
    pub fn evaluate(&mut self, network: &Graphsage, samples: &[Sample]) -> [Tally; 2] {
        let mut tallies = [Tally::default(); 2];
        for batch in samples.iter().collect::<Vec<_>>().chunks(32) {
            self.predict(network, batch, None, |sample, probabilities| {
                tallies[usize::from(sample.easy)].add(probabilities, sample.chosen)
            });
        }
        samples
            .iter()
            .filter(|sample| sample.surroundings.within[0] == 1)
            .for_each(|_| tallies[1].add(&[1.0], 0));
        tallies
    }
}

struct Trainer<'a> {
    settings: &'a GraphsageSettings,
    network: Graphsage,
    /// The running average of the weights, which is what gets judged and kept: small batches leave the last ones noisy.
    averaged: Graphsage,
    /// Of hard and of easy moves.
    move_weights: [f32; 2],
    adam: Adam,
    gradient: Vec<f32>,
    rate: f64,
    batcher: Batcher,
    rng: Rng,
}

impl Trainer<'_> {
    /// One pass over the samples. Returns their mean loss.
    fn epoch(&mut self, samples: &mut [&Sample]) -> f64 {
        let Self {
            settings,
            network,
            gradient,
            ..
        } = self;
        samples.shuffle(&mut self.rng);
        let mut total = 0.0;
        for batch in samples.chunks(settings.batch) {
            let size = batch.len() as f32;
            let dropout = Some((settings.dropout as f32, &mut self.rng));
            total += f64::from(size)
                * self.batcher.loss_and_gradient(
                    network,
                    batch,
                    self.move_weights.map(|weight| weight / size),
                    dropout,
                    gradient,
                );
            for dense in network.dense.iter().filter(|_| settings.l2 > 0.0) {
                add_scaled(
                    &mut gradient[dense.matrix.clone()],
                    2.0 * settings.l2 as f32,
                    &network.weights[dense.matrix.clone()],
                );
            }
            self.adam.step(&mut network.weights, gradient, self.rate);
            blend_toward(
                &mut self.averaged.weights,
                1.0 / settings.average_batches as f32,
                &network.weights,
            );
        }
        total / samples.len() as f64
    }
}

/// `extra` joins in only for the final epochs.
pub fn train(
    features: &[Feature],
    training: &[Sample],
    validation: &[Sample],
    extra: &[Sample],
    settings: &GraphsageSettings,
    seed: Seed,
) -> (Graphsage, Vec<Epoch>) {
    let mut rng = seed.rng();
    let mut network = Graphsage::new(features, settings.width);
    network
        .dense
        .iter()
        .for_each(|dense| dense.initialise(&mut network.weights, &mut rng));
    let easy_share =
        training.iter().filter(|sample| sample.easy).count() as f32 / training.len() as f32;
    let balanced = settings.balance_hard_moves && easy_share > 0.0 && easy_share < 1.0;
    let move_weights = if balanced {
        [0.5 / (1.0 - easy_share), 0.5 / easy_share]
    } else {
        [1.0; 2]
    };
    let size = network.weights.len();
    let mut best = network.weights.clone();
    let averaged = network.clone();
    let rate = settings.learning_rate;
    let mut trainer = Trainer {
        settings,
        network,
        averaged,
        move_weights,
        adam: Adam::new(size),
        gradient: vec![0.0; size],
        rate,
        batcher: Batcher::default(),
        rng,
    };

    let mut samples = training.iter().collect::<Vec<_>>();
    let mut curve = Vec::new();
    let mut best_loss = f64::INFINITY;
    let mut stalled = 0;
    while curve.len() < settings.max_epochs && stalled < settings.patience {
        let training_loss = trainer.epoch(&mut samples);
        let [hard, easy] = trainer.batcher.evaluate(&trainer.averaged, validation);
        let validation_loss = (f64::from(move_weights[0]) * hard.loss
            + f64::from(move_weights[1]) * easy.loss)
            / validation.len().max(1) as f64;
        curve.push(Epoch {
            training_loss,
            validation_loss,
            validation_accuracy: (hard + easy).accuracy(),
        });
        if validation_loss < best_loss - settings.min_gain {
            best_loss = validation_loss;
            stalled = 0;
            best.clone_from(&trainer.averaged.weights);
        } else {
            stalled += 1;
            if stalled % settings.halve_after == 0 {
                trainer.rate /= 2.0;
            }
        }
    }
    trainer.network.weights = best.clone();
    trainer.averaged.weights = best;
    samples.extend(validation.iter().chain(extra));
    for _ in 0..settings.final_epochs {
        trainer.epoch(&mut samples);
    }
    (trainer.averaged, curve)
}
