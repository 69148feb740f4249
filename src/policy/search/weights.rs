//! Tunes the lookahead policy's weights, by a coordinate search on a logarithmic scale.
//!
//! Each weight in turn is multiplied by a step, or, if that does not help, divided by it. A change
//! is kept if it lowers the mean victims. A second pass does the same with a smaller step.

use crate::error::Result;
use crate::policy::strategy::{LookaheadWeights, Planner};
use crate::simulate::{Chase, Scenario};
use crate::stats::mean;

/// The step of each pass.
const STEPS: [f32; 2] = [2.0, 1.4];

/// The best weights found for a lookahead policy that, near the shooter, follows `chase`.
pub fn tune_lookahead(
    scenario: &Scenario,
    planner: &Planner,
    chase: Option<Chase>,
    episodes: usize,
) -> Result<LookaheadWeights> {
    let mean_victims = |weights: LookaheadWeights| -> Result<f64> {
        let victims = scenario.evaluate(|| planner.policy(weights, chase), episodes)?;
        Ok(mean(&victims))
    };

    let mut best = LookaheadWeights::INITIAL;
    let mut best_victims = mean_victims(best)?;

    for step in STEPS {
        for index in 0..LookaheadWeights::COUNT {
            for factor in [step, 1.0 / step] {
                let changed = best.with_one_scaled(index, factor);
                let victims = mean_victims(changed)?;
                if victims < best_victims {
                    best = changed;
                    best_victims = victims;
                    break;
                }
            }
        }
    }
    Ok(best)
}
