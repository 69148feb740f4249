//! Policies and learners that live outside this crate, as those written in Python do.
//!
//! Outside code sees an episode as a vector of numbers, and answers with an action or a point for each
//! robot. It never acts for the shooter.
//!
//! - `observation` turns what the robots know into that vector, with `points` for a policy that aims
//!   at points.
//! - `callback` is for evaluation: this crate plays the episodes, and asks the outside policy.
//! - `vector` is for training: the outside learner steps a batch of episodes itself.
//! - `threads` shares the work of such a step between threads.

mod callback;
mod observation;
mod points;
mod threads;
mod vector;

pub use callback::{DecisionCallback, ExternalPolicy, OneAtATime};
pub use observation::{Interface, ObservationEncoder};
pub use vector::{StepBatch, StepInfo, StepLength, TrainingScenarios, VectorEnvironment};
