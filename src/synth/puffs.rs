//! The smoke of the synthetic study's robots in space, kept as a plain list of puffs.
//!
//! The influence on a participant at p is a sum of Gaussian kernels:
//!
//! ```text
//! x = (1 / 10) · Σ_i exp(−½ (|p − p_i| / σ)²)
//! ```
//!
//! The sum is over the puffs i on the participant's floor that have not yet cleared. `p_i` is where
//! a puff was left, and `σ` is the size of a puff.

use super::episode::STEP_S;
use super::school::{LogPosition, distance, on_same_floor};

/// The kernel's σ, in the logs' units.
const PUFF_SIZE: f64 = 9.0;
const PUFF_LIFETIME_S: f64 = 60.0;
/// This many puffs at the participant's feet are an influence of 1.
const PUFFS_PER_UNIT_OF_INFLUENCE: f64 = 10.0;

/// Where and when a puff was left.
struct SyntheticPuff {
    position: LogPosition,
    frame: usize,
}

/// The puffs that are in the air.
#[derive(Default)]
pub struct PuffList(Vec<SyntheticPuff>);

impl PuffList {
    pub fn add(&mut self, position: LogPosition, frame: usize) {
        self.0.push(SyntheticPuff { position, frame });
    }

    /// Drops the puffs whose lifetime is over by `frame`.
    pub fn drop_expired(&mut self, frame: usize) {
        self.0.retain(|puff| {
            let age_s = (frame - puff.frame) as f64 * STEP_S;
            age_s < PUFF_LIFETIME_S
        });
    }

    /// The influence `x` on someone at `position`.
    pub fn influence_at(&self, position: LogPosition) -> f64 {
        let exposure: f64 = self
            .0
            .iter()
            .filter(|puff| on_same_floor(puff.position, position))
            .map(|puff| distance(puff.position, position) / PUFF_SIZE)
            .map(|scaled_distance| (-0.5 * scaled_distance.powi(2)).exp())
            .sum();
        exposure / PUFFS_PER_UNIT_OF_INFLUENCE
    }
}
