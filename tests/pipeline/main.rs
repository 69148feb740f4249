//! End-to-end tests, which run the real binary in fresh folders.
//!
//! Every study here is synthetic, except those read from the shared folder, which the variable
//! `VR_SURROGATE_SHARED` names. A test that is slow, or that needs that folder or another program,
//! is marked `#[ignore]` with the reason.
//!
//! The modules `support` and `walks` only make the studies that the others use.

mod cache;
mod claims;
mod cohorts;
mod commands;
mod designs;
mod doses;
mod faults;
mod forecasts;
mod forgetting;
mod guide;
mod held_files;
mod messy_building;
mod messy_logs;
mod messy_parquet;
mod names;
mod other_labs;
mod other_logs;
mod other_plans;
mod outputs;
mod paths;
mod points;
mod policies;
mod portable_forecasts;
mod public_study;
mod released;
mod robots;
mod serving;
mod settings;
mod show;
mod support;
mod uneven_arms;
mod unity;
mod walks;
