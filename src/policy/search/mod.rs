//! Searches for the robots' best posts, chase and lookahead weights.
//!
//! Every search minimises the victims to be expected on practice episodes, which are not those of
//! the final comparison. Only the defenders' choices are searched.
//!
//! `posts`, `chases` and `weights` hold one search each, and `elimination` spares them the options
//! that have clearly lost. `results` runs them all, and keeps what they found.

mod chases;
mod elimination;
mod posts;
mod results;
mod weights;

pub use results::{STAIRS_CHASE, SearchResults};
