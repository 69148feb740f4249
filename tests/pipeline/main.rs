//! The real binary, in fresh folders. Every study here is synthetic, except those read from
//! the shared folder.

mod cache;
mod claims;
mod cohorts;
mod commands;
mod faults;
mod forecasts;
mod guide;
mod messy_building;
mod messy_logs;
mod messy_parquet;
mod names;
mod other_labs;
mod other_logs;
mod other_plans;
mod outputs;
mod policies;
mod public_study;
mod released;
mod robots;
mod serving;
mod settings;
mod show;
mod support;
mod unity;
mod walks;
