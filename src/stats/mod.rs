//! Statistics on slices of numbers. An answer that the data cannot give is NaN, which tables store as null.

mod describe;
mod ensemble;
mod inference;
mod kde;
mod linear;
mod newton;
mod pooling;
#[cfg(test)]
mod tests;
mod truncated_normal;

pub use describe::*;
pub use ensemble::{Classifier, Standardiser, energy_scores};
pub use inference::*;
pub use kde::Kde;
pub use linear::solve;
pub use newton::NewtonStep;
pub use pooling::{Measured, Pooled};
pub use truncated_normal::SymmetricTruncatedNormal;
