//! Tests of the transition models and of their fitting, on synthetic studies.

mod features;
mod fitting;
mod networks;
