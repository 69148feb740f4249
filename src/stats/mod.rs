//! General statistics on slices of numbers, with no knowledge of buildings, files or stages.
//!
//! An answer that the data cannot give, such as the mean of no values, is NaN. Tables store it
//! as null.

mod bootstrap;
mod classifier;
mod clustered;
mod correlation;
mod describe;
mod energy_score;
mod estimate;
mod jensen_shannon;
mod kde;
mod linear;
mod logistic;
mod newton;
mod pooling;
mod sample_size;
mod significance;
mod standardiser;
#[cfg(test)]
mod tests;
mod truncated_normal;

pub use bootstrap::resample;
pub use classifier::TwoSampleClassifier;
pub use clustered::ClusteredSample;
pub use correlation::*;
pub use describe::*;
pub use energy_score::energy_scores;
pub use estimate::Estimate;
pub use jensen_shannon::jensen_shannon_distance;
pub use kde::Kde;
pub use linear::solve;
pub use logistic::{LabelledRow, dot, logistic, logistic_regression};
pub use newton::NewtonStep;
pub use pooling::{PooledEstimates, WeightedEstimate};
pub use sample_size::participants_per_arm;
pub use significance::{levene_p, wald_p};
pub use standardiser::Standardiser;
pub use truncated_normal::SymmetricTruncatedNormal;
