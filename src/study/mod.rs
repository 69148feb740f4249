//! The records that every stage works with, and their way to and from the derived tables.
//!
//! ```text
//! Study          a building, and all that was recorded in it
//! └─ Episode     one participant's run
//!    ├─ Frame    one row of the log: a time, a position, running counts, the robots
//!    └─ Visit    an unbroken time in one region, with its dwell, shots and victims
//! ```
//!
//! The module also computes what several stages need of an episode, such as the smoke that the
//! participant met, and selects the episodes that are to be compared. It knows nothing of input
//! formats or of models.

mod by_outcome;
mod conduct;
mod doses;
mod episode;
mod frame;
mod influence;
mod inputs;
mod length;
mod people;
mod scales;
mod selection;
mod shared_time;
mod storage;
mod totals;
mod trace;
mod values;

use std::sync::Arc;

pub use by_outcome::ByOutcome;
pub use conduct::RobotConduct;
pub use doses::{doses_by_frame, doses_by_visit, lingering_by_frame, obstacle_to_puffs};
pub use episode::{Episode, TRIAL_SEPARATOR, Visit, person_id, person_name};
pub use frame::{
    Frame, RobotFix, distance_to_seeing_robot, frames_by_tick, nominal_step_s, participant_points,
    steps_before_frame,
};
pub use influence::influence_by_frame;
pub use inputs::{Input, InputFiles};
pub use length::{EpisodeLengths, LengthClass};
pub use people::{
    count_people, episodes_by_person, episodes_per_person, has_two_people_in_each_arm,
    people_under, person_numbers,
};
pub use scales::{load_scales, with_scales};
pub use selection::{
    batches, comparable_episodes, reference_episodes, resample_episodes, resample_indices,
    robot_conditions, whole_controls,
};
pub use shared_time::SharedTime;
pub use storage::{
    building_from_rows, building_rows, grids_from_rows, load_building, load_frames, load_plan,
    load_traces, position_rows,
};
pub use totals::{EpisodeQuantity, EpisodeTotals, quantity_by_episode};
pub use trace::TraceStep;
pub use values::{commonest, distinct};

use crate::building::{Building, FloorPlan, SmokeReach};
use crate::config::Settings;
use crate::vocabulary::Outcome;

/// The reason given for leaving out work on robots, when a study records no victims.
pub const NO_VICTIMS_REASON: &str =
    "it needs an outcome that robots could change, and the study records none";

/// A building and the episodes recorded in it.
#[derive(Clone)]
pub struct Study {
    /// The regions and their connections.
    pub building: Building,
    /// The same building in space, with its walls.
    pub plan: Arc<FloorPlan>,
    /// How much of the smoke in one region reaches each other region.
    pub reach: SmokeReach,
    pub episodes: Vec<Episode>,
}

impl Study {
    /// Every episode, in the form in which selections of episodes are passed around.
    pub fn all_episodes(&self) -> Vec<&Episode> {
        self.episodes.iter().collect()
    }

    /// The episodes for which `is_wanted` holds, in the study's order.
    pub fn select(&self, is_wanted: impl Fn(&Episode) -> bool) -> Vec<&Episode> {
        self.episodes
            .iter()
            .filter(|episode| is_wanted(episode))
            .collect()
    }

    /// Each cohort's episodes, in the order of the cohorts' names.
    pub fn cohorts(&self) -> Vec<Vec<&Episode>> {
        let names = distinct(self.episodes.iter().map(|episode| &episode.cohort));
        names
            .into_iter()
            .map(|name| self.select(|episode| episode.cohort == *name))
            .collect()
    }

    /// Whether some episode has a total above zero for this outcome.
    pub fn has_any(&self, outcome: Outcome) -> bool {
        self.episodes
            .iter()
            .any(|episode| episode.total(outcome) > 0.0)
    }

    /// Whether some episode is of the control condition, without robots.
    pub fn has_control(&self) -> bool {
        self.episodes.iter().any(|episode| !episode.has_robots())
    }

    /// The folds of cross-validation that hold someone, or none if there are too few to hold one
    /// out.
    pub fn folds(&self) -> Vec<usize> {
        let folds = distinct(self.episodes.iter().map(|episode| episode.fold));
        if folds.len() < 2 { Vec::new() } else { folds }
    }
}

/// How far smoke spreads from region to region in this building, under the `influence` settings.
pub fn smoke_reach(building: &Building, settings: &Settings) -> SmokeReach {
    let influence = &settings.influence;
    SmokeReach::new(building, influence.decay, influence.max_hops)
}
