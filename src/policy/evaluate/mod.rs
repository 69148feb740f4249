//! The comparison of policies.

mod comparison;
pub mod context;
mod coverage;
mod foresight;
mod replay;

pub use comparison::{Comparison, Contender, change, listed};
pub use coverage::Coverage;
pub use replay::Replay;
