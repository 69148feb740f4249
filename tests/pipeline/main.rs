//! The real binary, in fresh folders. Every study here is synthetic, except in `public_study`.

mod cache;
mod claims;
mod cohorts;
mod commands;
mod faults;
mod messy_building;
mod messy_logs;
mod messy_parquet;
mod names;
mod outputs;
mod policies;
mod public_study;
mod released;
mod robots;
mod settings;
mod support;
