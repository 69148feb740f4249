//! Tunes the lookahead policy's weights, by a coordinate search on a logarithmic scale.
//!
//! Each weight in turn is multiplied and divided by a step, and the best of the three values is
//! kept. A second pass does the same with a smaller step.

use super::elimination::{Contender, eliminate};
use crate::error::Result;
use crate::policy::strategy::{LookaheadWeights, Planner};
use crate::simulate::{Chase, Scenario};

/// The step of each pass.
const STEPS: [f32; 2] = [2.0, 1.4];

/// The best weights found for a lookahead policy that, near the shooter, follows `chase`.
pub fn tune_lookahead(
    scenario: &Scenario,
    planner: &Planner,
    chase: Option<Chase>,
    episodes: usize,
) -> Result<LookaheadWeights> {
    let play = |&weights: &LookaheadWeights, episodes| {
        scenario.expected_victims(|| planner.policy(weights, chase), episodes)
    };

    let mut best = Contender::new(LookaheadWeights::INITIAL);
    for step in STEPS {
        for index in 0..LookaheadWeights::COUNT {
            let larger = Contender::new(best.option.with_one_scaled(index, step));
            let smaller = Contender::new(best.option.with_one_scaled(index, 1.0 / step));
            best = eliminate(vec![best, larger, smaller], episodes, play)?.swap_remove(0);
        }
    }
    Ok(best.option)
}
