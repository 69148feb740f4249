//! The source paper's six rules of thumb, each with a fitted lapse rate.
//!
//! A rule gives each candidate a value, and picks at random among those with the highest. With
//! the probability `ε` it *lapses*, and picks any candidate at random:
//!
//! ```text
//! P(next = j) = ε / n + (1 − ε) / k    if j is one of the k best of the n candidates
//!             = ε / n                  otherwise
//! ```
//!
//! Without lapses, a rule's first miss would make its log loss infinite. `ε` is estimated by
//! maximum likelihood, over a grid.

use crate::building::Region;
use crate::config::Feature;
use crate::model::transitions::region_features::{hops_to_target, region_feature};
use crate::model::transitions::{Geography, PathHistory, for_each_move, steps_of};
use crate::stats::argmax;
use crate::study::Episode;

/// The number of lapse rates that are tried.
const LAPSE_GRID_SIZE: usize = 50;

/// What a rule goes by in choosing among the candidates.
#[derive(Clone, Copy)]
enum RuleCriterion {
    Random,
    ClosestTarget,
    ConstantVelocity,
    ClosestEntrance,
    FarthestFromEntrance,
    LargestArea,
}

/// Every rule, with its name in the tables of scores.
const RULES: [(&str, RuleCriterion); 6] = [
    ("random", RuleCriterion::Random),
    ("closest_target", RuleCriterion::ClosestTarget),
    ("constant_velocity", RuleCriterion::ConstantVelocity),
    ("closest_entrance", RuleCriterion::ClosestEntrance),
    (
        "farthest_from_entrance",
        RuleCriterion::FarthestFromEntrance,
    ),
    ("largest_area", RuleCriterion::LargestArea),
];

impl RuleCriterion {
    /// How well a candidate meets the criterion; higher is better. If there is nothing to go by,
    /// as before any target is seen, all candidates have the same value.
    fn value(self, geography: &Geography, history: &PathHistory, candidate: Region) -> f32 {
        let fixed = geography.fixed_features(candidate);
        let hops_to_entrance = fixed.hops_to_entrance.unwrap_or(0) as f32;

        match self {
            Self::Random => 0.0,
            Self::ClosestTarget => {
                let hops = hops_to_target(geography, history, candidate).unwrap_or(0);
                -(hops as f32)
            }
            Self::ConstantVelocity => {
                region_feature(Feature::DirectionSimilarity, geography, history, candidate)
            }
            Self::ClosestEntrance => -hops_to_entrance,
            Self::FarthestFromEntrance => hops_to_entrance,
            Self::LargestArea => fixed.area,
        }
    }
}

/// One of the paper's rules, with its lapse rate.
pub struct RuleOfThumb {
    pub name: &'static str,
    criterion: RuleCriterion,
    /// `ε`, the share of moves that are made at random.
    lapse_rate: f32,
}

/// The probability of the candidate that was chosen in one recorded move.
#[derive(Clone, Copy)]
struct ChosenProbability {
    /// If the rule is followed.
    by_rule: f32,
    /// If the rule lapses.
    at_random: f32,
}

impl RuleOfThumb {
    /// Every rule, with the lapse rate that suits the training episodes best.
    pub fn fit_all(geography: &Geography, training: &[&Episode]) -> Vec<Self> {
        let mut rules = Vec::new();
        for (name, criterion) in RULES {
            rules.push(Self {
                name,
                criterion,
                lapse_rate: 0.0,
            });
        }

        // Predict every move by every rule, as yet without lapses.
        let mut moves_by_rule = vec![Vec::new(); rules.len()];
        let mut probabilities = Vec::new();
        for episode in training {
            for_each_move(geography, &steps_of(episode), |history, chosen| {
                for (rule, moves) in rules.iter().zip(&mut moves_by_rule) {
                    rule.predict(geography, history, &mut probabilities);
                    moves.push(ChosenProbability {
                        by_rule: probabilities[chosen],
                        at_random: 1.0 / probabilities.len() as f32,
                    });
                }
            });
        }

        for (rule, moves) in rules.iter_mut().zip(&moves_by_rule) {
            rule.lapse_rate = best_lapse_rate(moves);
        }
        rules
    }

    /// Replaces `probabilities` by the chance of a move to each candidate.
    pub fn predict(
        &self,
        geography: &Geography,
        history: &PathHistory,
        probabilities: &mut Vec<f32>,
    ) {
        // The buffer holds the candidates' values until the last step.
        let values = probabilities;
        values.clear();
        for &candidate in geography.candidates(history.current) {
            values.push(self.criterion.value(geography, history, candidate));
        }

        let best = values.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        let tied_for_best = values.iter().filter(|&&value| value == best).count();
        let by_lapse = self.lapse_rate / values.len() as f32;
        let by_rule = (1.0 - self.lapse_rate) / tied_for_best as f32;

        for value in values {
            *value = if *value == best {
                by_lapse + by_rule
            } else {
                by_lapse
            };
        }
    }
}

/// The lapse rate of the grid under which the recorded moves are likeliest.
fn best_lapse_rate(moves: &[ChosenProbability]) -> f32 {
    // The grid stops short of 1, so that the rule's own pick stays its top guess.
    let grid_point = |index: usize| (index as f32 + 0.5) / LAPSE_GRID_SIZE as f32;

    let likelihoods = (0..LAPSE_GRID_SIZE).map(|index| log_likelihood(moves, grid_point(index)));
    grid_point(argmax(likelihoods))
}

fn log_likelihood(moves: &[ChosenProbability], lapse_rate: f32) -> f64 {
    moves
        .iter()
        .map(|chosen| (1.0 - lapse_rate) * chosen.by_rule + lapse_rate * chosen.at_random)
        .map(|probability| f64::from(probability.ln()))
        .sum()
}
