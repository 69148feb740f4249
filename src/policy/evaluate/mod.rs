//! The evaluation of policies: how many victims each spares, and how sure that is.
//!
//! - `candidate` gives a strategy its name and its robots' mobility.
//! - `scores` turns two policies' victims into a percent change with its errors.
//! - `coverage` checks whether a policy does what the recorded robots hardly did.
//! - `comparison` plays every candidate on the same episodes, for the `policies` table.
//! - `sensitivity`, `yardsticks` and `replay` make the tables that put those results in context.
//! - `foresight` computes one of the yardsticks.

mod candidate;
mod comparison;
mod coverage;
mod foresight;
mod replay;
mod scores;
mod sensitivity;
mod yardsticks;

pub use candidate::CandidatePolicy;
pub use comparison::Comparison;
pub use coverage::Coverage;
pub use replay::ReplayTables;
pub use scores::{ChangeInVictims, PolicyScores, percent_change};
pub use sensitivity::sensitivity_rows;
pub use yardsticks::yardstick_rows;
