//! Turns the study's records into rows of the derived tables, and loads them back.
//!
//! The tables name regions by the user's ids, and count floors, robots and robots' zones from 1.
//! In memory a region is an index into its building, and the others count from 0.

mod building;
mod episodes;
mod frames;
mod traces;

use std::sync::Arc;

pub use building::{building_from_rows, building_rows, grids_from_rows, load_building, load_plan};
pub use frames::{load_frames, position_rows};
pub use traces::load_traces;

use super::Study;
use crate::config::Settings;
use crate::error::Result;
use crate::tables::Store;

impl Study {
    /// Loads the study from the tables that `ingest` and `regionize` wrote.
    pub fn load(store: &Store, settings: &Settings) -> Result<Self> {
        let plan = load_plan(store, &settings.building)?;
        let building = plan.building.clone();
        let episodes = episodes::load_episodes(store, &building)?;

        Ok(Self {
            plan: Arc::new(plan),
            reach: super::smoke_reach(&building, settings),
            building,
            episodes,
        })
    }
}
