//! A second-order Markov chain over the regions, smoothed by backing off to lower orders
//! (Dirichlet smoothing).
//!
//! ```text
//! P₀(j)        = 1 / n
//! P₁(j | i)    = (c(i, j)    + α P₀(j))     / (Σₖ c(i, k)    + α)
//! P₂(j | h, i) = (c(h, i, j) + α P₁(j | i)) / (Σₖ c(h, i, k) + α)
//! ```
//!
//! `h`, `i` and `j` are the previous, the current and the next region, and `n` is the number of
//! candidates. `c` counts the training moves, and `α` is the weight of the order below.

use crate::building::{Region, Route};
use crate::model::transitions::{Geography, PathHistory, for_each_move, steps_of};
use crate::study::Episode;

/// `α`: the order below counts for as much as this many moves.
const BACK_OFF_MOVES: f32 = 2.0;

/// The counts of the training moves.
pub struct MarkovChain {
    /// `c(i, j)`, for each directed edge.
    edge_counts: Vec<f32>,
    /// `c(h, i, j)`, for each route.
    route_counts: Vec<f32>,
}

impl MarkovChain {
    /// The chain's name in the tables of scores.
    pub const NAME: &str = "markov";

    /// Counts the moves of the training episodes.
    pub fn fit(geography: &Geography, training: &[&Episode]) -> Self {
        let building = &geography.building;
        let mut edge_counts = vec![0.0; building.edge_count()];
        let mut route_counts = vec![0.0; building.route_count()];

        for episode in training {
            for_each_move(geography, &steps_of(episode), |history, chosen| {
                let next = geography.candidates(history.current)[chosen];
                edge_counts[building.edge_index(history.current, next)] += 1.0;
                route_counts[building.route_index(route_to(next, history))] += 1.0;
            });
        }

        Self {
            edge_counts,
            route_counts,
        }
    }

    /// Replaces `probabilities` by the chance of a move to each candidate.
    pub fn predict(
        &self,
        geography: &Geography,
        history: &PathHistory,
        probabilities: &mut Vec<f32>,
    ) {
        let building = &geography.building;
        let candidates = geography.candidates(history.current);
        *probabilities = vec![1.0 / candidates.len() as f32; candidates.len()];

        let first_order = candidates
            .iter()
            .map(|&next| self.edge_counts[building.edge_index(history.current, next)]);
        update_with_counts(probabilities, first_order);

        let second_order = candidates
            .iter()
            .map(|&next| self.route_counts[building.route_index(route_to(next, history))]);
        update_with_counts(probabilities, second_order);
    }
}

/// The route that a move to `next` would complete through the current region.
fn route_to(next: Region, history: &PathHistory) -> Route {
    Route {
        from: history.previous,
        through: history.current,
        to: Some(next),
    }
}

/// Turns the probabilities of one order into those of the next, which has these `counts`.
fn update_with_counts(probabilities: &mut [f32], counts: impl Iterator<Item = f32> + Clone) {
    let total = counts.clone().sum::<f32>() + BACK_OFF_MOVES;
    for (probability, count) in probabilities.iter_mut().zip(counts) {
        *probability = (count + BACK_OFF_MOVES * *probability) / total;
    }
}
