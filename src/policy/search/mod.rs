//! Searches for the robots' best posts, chase and lookahead weights.
//!
//! Every search minimises the mean victims on practice episodes, which are not those of the final
//! comparison. Only the defenders' choices are searched.
//!
//! `posts`, `chases` and `weights` hold one search each. `results` runs them all, and keeps what
//! they found.

mod chases;
mod posts;
mod results;
mod weights;

pub use results::SearchResults;
