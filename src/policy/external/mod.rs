//! Policies and learners that live outside this crate.

mod callback;
mod observation;
mod vector;

pub use callback::{Decide, External};
pub use observation::Senses;
pub use vector::{Arena, Players, Round, StepLength, Turn};
