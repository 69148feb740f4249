//! A recorded episode, and the visits to regions into which it is divided.

use super::{ByOutcome, Frame};
use crate::building::{Region, Route};
use crate::config::NO_ROBOTS;
use crate::vocabulary::Outcome;

/// What stands between a person's name and their trial's, as in `P01/T002`.
pub const TRIAL_SEPARATOR: &str = "/";

/// The person behind an episode's `participant`, without the trial: `P01` for `P01/T002`.
pub fn person_name(participant: &str) -> &str {
    participant
        .split(TRIAL_SEPARATOR)
        .next()
        .unwrap_or_default()
}

/// What tells a person from all others in a study, by their name in a cohort.
pub fn person_id(cohort: &str, name: &str) -> String {
    format!("{cohort}/{name}")
}

/// An unbroken time that a participant spent in one region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Visit {
    pub region: Region,
    pub start_s: f64,
    /// How long the visit lasted, in seconds.
    pub dwell_s: f64,
    /// The shots during this visit alone.
    pub shots: usize,
    /// The victims during this visit alone.
    pub victims: usize,
    /// How much of the robots' smoke the participant met here, when smoke spreads by hops: the
    /// mean of the influence at the visit's start and at its end.
    pub influence: f64,
    /// Whether the visit was inserted, because the participant crossed its region between two
    /// frames.
    pub bridged: bool,
    /// Whether the participant arrived from a region three or more hops away.
    pub jump: bool,
    /// Whether the episode ended during the visit, so that its dwell time is right-censored.
    pub censored: bool,
    /// The visit's frames are `first_frame..closing_frame`. A bridged visit has none.
    pub first_frame: usize,
    /// The index of the frame that ends the visit, and is no longer one of its frames.
    pub closing_frame: usize,
}

impl Visit {
    /// The visit's dwell time, shots and victims, as numbers.
    pub fn outcomes(&self) -> ByOutcome<f64> {
        ByOutcome {
            dwell_s: self.dwell_s,
            shots: self.shots as f64,
            victims: self.victims as f64,
        }
    }

    /// The value of one outcome. For [`Outcome::Visits`] it is 1.
    pub fn get(&self, outcome: Outcome) -> f64 {
        self.outcomes().get(outcome)
    }
}

/// One participant's recorded run through the building.
#[derive(Debug, Clone)]
pub struct Episode {
    /// The set of logs that the episode belongs to.
    pub cohort: String,
    /// The person's name, followed by the trial's if the study has trials.
    pub participant: String,
    /// Who played it: the same text for all of their trials, and in all cohorts that hold them.
    pub person: String,
    /// What the robots did to people. The control condition is `none`.
    pub condition: String,
    /// The experiment that the cohort was part of. Effects rest on comparisons within a batch.
    pub batch: String,
    /// The fold of cross-validation in which the episode is held out.
    pub fold: usize,
    /// How many people were in the scene, not counting the participant.
    pub people: usize,
    pub frames: Vec<Frame>,
    /// The visits in the order of time. There is always at least one.
    pub visits: Vec<Visit>,
}

impl Episode {
    /// Whether the episode's condition is one with robots. Robots that merely stand in the scene
    /// of a control episode do not count.
    pub fn has_robots(&self) -> bool {
        self.condition != NO_ROBOTS
    }

    /// The sum of an outcome over all visits.
    pub fn total(&self, outcome: Outcome) -> f64 {
        self.visits.iter().map(|visit| visit.get(outcome)).sum()
    }

    /// Whether the participant comes straight back: the visit after the next is to the same
    /// region as the visit with this index.
    pub fn returns_after(&self, visit: usize) -> bool {
        self.visits
            .get(visit + 2)
            .is_some_and(|later| later.region == self.visits[visit].region)
    }

    /// The region of the visit with this index, with the regions before and after it.
    pub fn route(&self, visit: usize) -> Route {
        let previous = visit
            .checked_sub(1)
            .and_then(|index| self.visits.get(index));
        let next = self.visits.get(visit + 1);

        Route {
            from: previous.map(|previous| previous.region),
            through: self.visits[visit].region,
            to: next.map(|next| next.region),
        }
    }
}
