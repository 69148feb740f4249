//! Runs the network on recorded moves, for its loss and gradient in training, or for its scores.
//!
//! The loss is a weighted cross-entropy:
//!
//! ```text
//! L = − Σ w · ln p_chosen        ∂L/∂sⱼ = w · (pⱼ − [j was chosen])
//! ```
//!
//! The sum is over moves. `sⱼ` is the network's score for candidate `j`, and `pⱼ` the probability
//! that follows from it. A move's weight `w` depends on whether it is easy or hard. A move with
//! only one candidate teaches nothing, so the network is not run on it.

use super::scoring::{ByDifficulty, Difficulty, MoveScores};
use crate::config::Feature;
use crate::model::transitions::graphsage::{Dropout, Graphsage, GraphsagePass};
use crate::model::transitions::region_features::append_network_input;
use crate::model::transitions::{Geography, ReceptiveField, for_each_move, steps_of};
use crate::nn::softmax;
use crate::study::Episode;

/// A probability is raised to this before its logarithm is taken, which keeps the loss finite.
const MIN_PROBABILITY: f32 = 1e-12;

/// How many moves are run through the network at once when it is only scored.
const EVALUATION_BATCH: usize = 32;

/// One recorded move, as the network sees it.
pub struct MoveExample<'a> {
    field: &'a ReceptiveField,
    /// A row of features for each region of the field.
    input: Vec<f32>,
    /// The index of the candidate that was chosen.
    chosen: usize,
    pub difficulty: Difficulty,
}

/// Every move of these episodes, described by these `features`.
pub fn move_examples<'a>(
    geography: &'a Geography,
    features: &[Feature],
    episodes: &[&Episode],
) -> Vec<MoveExample<'a>> {
    let mut examples = Vec::new();
    for episode in episodes {
        for_each_move(geography, &steps_of(episode), |history, chosen| {
            let mut input = Vec::new();
            append_network_input(features, geography, history, &mut input);

            examples.push(MoveExample {
                field: geography.receptive_field(history.current),
                input,
                chosen,
                difficulty: Difficulty::of_move_from(history.current, geography),
            });
        });
    }
    examples
}

/// Runs batches of moves through a network, and keeps its buffers from one batch to the next.
#[derive(Default)]
pub struct BatchRunner {
    input: Vec<f32>,
    pass: GraphsagePass,
}

impl BatchRunner {
    /// Returns the loss of a batch whose moves have these `weights`, and adds its gradient to
    /// `gradient`.
    pub fn loss_and_gradient(
        &mut self,
        network: &Graphsage,
        batch: &[&MoveExample],
        weights: ByDifficulty<f32>,
        dropout: Option<Dropout>,
        gradient: &mut [f32],
    ) -> f64 {
        let mut loss = 0.0;
        let fields = self.predict(network, batch, dropout, |example, probabilities| {
            let weight = weights[example.difficulty];
            let log_probability = probabilities[example.chosen].max(MIN_PROBABILITY).ln();
            loss -= f64::from(weight * log_probability);

            // The backward pass expects ∂L/∂s in the place of the scores.
            probabilities[example.chosen] -= 1.0;
            for slope in probabilities {
                *slope *= weight;
            }
        });

        network.backward(&fields, &mut self.pass, gradient);
        loss
    }

    /// Scores the network's predictions of the hard and of the easy moves, without dropout.
    pub fn evaluate(
        &mut self,
        network: &Graphsage,
        examples: &[MoveExample],
    ) -> ByDifficulty<MoveScores> {
        let mut scores = ByDifficulty::<MoveScores>::default();

        let examples: Vec<&MoveExample> = examples.iter().collect();
        for batch in examples.chunks(EVALUATION_BATCH) {
            self.predict(network, batch, None, |example, probabilities| {
                scores[example.difficulty].add_move(probabilities, example.chosen);
            });
        }

        // A move with one candidate is easy, and is always predicted rightly.
        for example in examples {
            if example.field.candidate_count() == 1 {
                scores.easy.add_move(&[1.0], 0);
            }
        }
        scores
    }

    /// Runs the network on those moves of the batch that offered a choice, and calls
    /// `on_move(example, probabilities)` for each. Returns their receptive fields.
    ///
    /// The probabilities lie in the forward pass's `scores`, where `on_move` may overwrite them.
    fn predict<'a>(
        &mut self,
        network: &Graphsage,
        batch: &[&MoveExample<'a>],
        dropout: Option<Dropout>,
        mut on_move: impl FnMut(&MoveExample, &mut [f32]),
    ) -> Vec<&'a ReceptiveField> {
        let mut with_choice = batch.to_vec();
        with_choice.retain(|example| example.field.candidate_count() > 1);

        self.input.clear();
        for example in &with_choice {
            self.input.extend_from_slice(&example.input);
        }
        let fields: Vec<_> = with_choice.iter().map(|example| example.field).collect();
        network.forward(&fields, &self.input, dropout, &mut self.pass);

        let mut start = 0;
        for example in with_choice {
            let end = start + example.field.candidate_count();
            let scores = &mut self.pass.scores[start..end];
            softmax(scores);
            on_move(example, scores);
            start = end;
        }
        fields
    }
}
