//! Statistics on slices of numbers. An answer that the data cannot give is NaN, which tables store as null.

mod describe;
mod inference;
mod kde;
mod linear;
mod pooling;
#[cfg(test)]
mod tests;
mod truncated_normal;

pub use describe::*;
pub use inference::*;
pub use kde::Kde;
pub use linear::solve;
pub use pooling::{Measured, Pooled};
pub use truncated_normal::SymmetricTruncatedNormal;
