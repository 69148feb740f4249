//! Trains the paper's network by mini-batch gradient descent, with Adam and early stopping.
//!
//! ```text
//! minimise   the mean weighted cross-entropy of a batch  +  λ Σ ‖W‖²
//! and keep   w̄ ← w̄ + (w − w̄) / N    after each batch
//! ```
//!
//! `λ` is the setting `l2`, and the sum is over the layers' matrices `W`. `w̄` is a running
//! (Polyak) average of the weights `w`, over about `N = average_batches` batches. Small batches
//! leave the latest weights noisy, so it is the average that is judged and kept.
//!
//! 1. As in the paper, training stops when the loss on a validation fold no longer falls, and the
//!    learning rate is halved on a plateau. The best weights are then restored.
//! 2. A few final epochs take in the validation fold and the robot cohorts too.

use rand::seq::SliceRandom;

use super::graphsage_loss::{BatchRunner, MoveExample};
use super::scoring::{ByDifficulty, Difficulty};
use crate::config::{Feature, GraphsageSettings};
use crate::model::transitions::graphsage::{Dropout, Graphsage};
use crate::nn::Adam;
use crate::nn::kernel::{add_scaled, update_moving_average};
use crate::seed::{Rng, Seed};

/// How the network did in one epoch, which is one pass over the training moves.
#[derive(Debug, Clone, Copy)]
pub struct EpochScores {
    /// The mean weighted cross-entropy of the training moves, with dropout.
    pub training_loss: f64,
    /// The same of the validation moves, for the averaged weights and without dropout.
    pub validation_loss: f64,
    pub validation_accuracy: f64,
}

/// Trains a network on these `features`. The `extra` moves join in only for the final epochs.
///
/// Returns the network, and its scores in each epoch before those final ones.
pub fn train(
    features: &[Feature],
    training: &[MoveExample],
    validation: &[MoveExample],
    extra: &[MoveExample],
    settings: &GraphsageSettings,
    seed: Seed,
) -> (Graphsage, Vec<EpochScores>) {
    let move_weights = move_weights(training, settings);
    let mut trainer = GraphsageTrainer::new(features, move_weights, settings, seed);

    let mut examples: Vec<&MoveExample> = training.iter().collect();
    let curve = trainer.train_until_no_gain(&mut examples, validation);

    examples.extend(validation);
    examples.extend(extra);
    for _ in 0..settings.final_epochs {
        trainer.run_epoch(&mut examples);
    }

    (trainer.averaged, curve)
}

/// The weight in the loss of a hard and of an easy move.
///
/// If the settings ask for balance, and there are moves of both kinds, then each kind has half of
/// the total weight.
fn move_weights(training: &[MoveExample], settings: &GraphsageSettings) -> ByDifficulty<f32> {
    let easy_moves = training
        .iter()
        .filter(|example| example.difficulty == Difficulty::Easy)
        .count();
    let easy_share = easy_moves as f32 / training.len() as f32;

    if settings.balance_hard_moves && easy_share > 0.0 && easy_share < 1.0 {
        ByDifficulty {
            hard: 0.5 / (1.0 - easy_share),
            easy: 0.5 / easy_share,
        }
    } else {
        ByDifficulty {
            hard: 1.0,
            easy: 1.0,
        }
    }
}

/// A network in training, with the state of its optimiser.
struct GraphsageTrainer<'a> {
    settings: &'a GraphsageSettings,
    move_weights: ByDifficulty<f32>,
    /// The network with the latest weights.
    network: Graphsage,
    /// The network with the running average of the weights.
    averaged: Graphsage,
    adam: Adam,
    gradient: Vec<f32>,
    learning_rate: f64,
    runner: BatchRunner,
    rng: Rng,
}

impl<'a> GraphsageTrainer<'a> {
    /// Starts from random weights.
    fn new(
        features: &[Feature],
        move_weights: ByDifficulty<f32>,
        settings: &'a GraphsageSettings,
        seed: Seed,
    ) -> Self {
        let mut rng = seed.rng();
        let mut network = Graphsage::new(features, settings.width);
        let weight_count = network.weights.len();

        let mut weights = vec![0.0; weight_count];
        for layer in network.dense_layers() {
            layer.initialise(&mut weights, &mut rng);
        }
        network.weights = weights;

        Self {
            settings,
            move_weights,
            averaged: network.clone(),
            network,
            adam: Adam::new(weight_count),
            gradient: vec![0.0; weight_count],
            learning_rate: settings.learning_rate,
            runner: BatchRunner::default(),
            rng,
        }
    }

    /// Trains until the validation loss stops falling, and then restores the best weights.
    fn train_until_no_gain(
        &mut self,
        training: &mut [&MoveExample],
        validation: &[MoveExample],
    ) -> Vec<EpochScores> {
        let settings = self.settings;
        let mut curve = Vec::new();
        let mut best_weights = self.network.weights.clone();
        let mut best_loss = f64::INFINITY;
        let mut epochs_without_gain = 0;

        while curve.len() < settings.max_epochs && epochs_without_gain < settings.patience {
            let training_loss = self.run_epoch(training);
            let scores = self.score_epoch(training_loss, validation);
            curve.push(scores);

            if scores.validation_loss < best_loss - settings.min_gain {
                best_loss = scores.validation_loss;
                best_weights.clone_from(&self.averaged.weights);
                epochs_without_gain = 0;
            } else {
                epochs_without_gain += 1;
                if epochs_without_gain % settings.halve_after == 0 {
                    self.learning_rate /= 2.0;
                }
            }
        }

        self.network.weights.clone_from(&best_weights);
        self.averaged.weights = best_weights;
        curve
    }

    /// Makes one pass over the examples in a new random order, and returns their mean loss.
    fn run_epoch(&mut self, examples: &mut [&MoveExample]) -> f64 {
        examples.shuffle(&mut self.rng);

        let mut total_loss = 0.0;
        for batch in examples.chunks(self.settings.batch) {
            let mean_loss = self.train_on_batch(batch);
            total_loss += batch.len() as f64 * mean_loss;
        }
        total_loss / examples.len() as f64
    }

    /// Takes one step of the optimiser, and returns the batch's mean loss before it.
    fn train_on_batch(&mut self, batch: &[&MoveExample]) -> f64 {
        let settings = self.settings;

        // Dividing the moves' weights by their number turns the summed loss into a mean.
        let batch_size = batch.len() as f32;
        let weights = ByDifficulty {
            hard: self.move_weights.hard / batch_size,
            easy: self.move_weights.easy / batch_size,
        };
        let dropout = Dropout {
            rate: settings.dropout as f32,
            rng: &mut self.rng,
        };
        let mean_loss = self.runner.loss_and_gradient(
            &self.network,
            batch,
            weights,
            Some(dropout),
            &mut self.gradient,
        );
        if settings.l2 > 0.0 {
            self.add_l2_gradient();
        }

        let latest = &mut self.network.weights;
        self.adam
            .step(latest, &mut self.gradient, self.learning_rate);

        let share = 1.0 / settings.average_batches as f32;
        update_moving_average(&mut self.averaged.weights, share, latest);
        mean_loss
    }

    /// Adds `2 λ W` to the gradient of each matrix. The biases have no penalty.
    fn add_l2_gradient(&mut self) {
        let factor = 2.0 * self.settings.l2 as f32;
        for layer in self.network.dense_layers() {
            let matrix = &self.network.weights[layer.matrix.clone()];
            add_scaled(&mut self.gradient[layer.matrix.clone()], factor, matrix);
        }
    }

    /// Scores the averaged network on the validation moves, after an epoch with this loss.
    fn score_epoch(&mut self, training_loss: f64, validation: &[MoveExample]) -> EpochScores {
        let scores = self.runner.evaluate(&self.averaged, validation);
        let hard_loss = f64::from(self.move_weights.hard) * scores.hard.loss;
        let easy_loss = f64::from(self.move_weights.easy) * scores.easy.loss;

        EpochScores {
            training_loss,
            validation_loss: (hard_loss + easy_loss) / validation.len().max(1) as f64,
            validation_accuracy: scores.total().accuracy(),
        }
    }
}
