//! Hooks for this package's own tests, benchmarks and fuzzers. They are not public interface, and
//! may change in any release.

#![allow(missing_docs)]

pub mod fuzz;
pub mod next_study;
pub(crate) mod synthetic;
pub mod untried_policy;
pub mod workloads;

pub use crate::synth::{Robots, SyntheticCohort, SyntheticStudy, TrueStanding, TrueTotals};
