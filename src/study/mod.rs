//! The records that stages pass on (frames, visits, episodes) and their way to and from the tables.

mod conduct;
mod doses;
mod influence;
mod inputs;
mod load;
mod scales;
mod totals;

use std::sync::Arc;

pub use conduct::Conduct;
pub use doses::{
    doses, doses_by_visit, frames_by_tick, lingering, nearest_seeing, obstacle_to_puffs, points_of,
};
pub use influence::{frame_slots, influence_by_frame, nominal_step_s};
pub use inputs::{Input, InputFiles};
pub use load::{
    building_from_rows, building_rows, load_building, load_frames, load_traces, position_rows,
};
pub use scales::{load_scales, with_scales};
pub use totals::{EpisodeTotals, Quantity, column};

use crate::building::{Building, FloorPlan, Point, Reach, Region, Route};
use crate::config::{NO_ROBOTS, Settings};
use crate::vocabulary::Outcome;

/// Why work on robots is left out of such a study.
pub const NO_VICTIMS: &str =
    "it needs an outcome that robots could change, and the study records none";

/// Between a participant's name and their trial's.
pub const TRIAL_MARK: &str = "/";

/// An episode's participant, without the trial.
pub fn person(participant: &str) -> &str {
    participant.split(TRIAL_MARK).next().unwrap_or_default()
}

/// One value for each outcome of a visit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ByOutcome<T> {
    pub dwell_s: T,
    pub shots: T,
    pub victims: T,
}

impl<T: Copy> ByOutcome<T> {
    pub fn from_fn(mut value: impl FnMut(Outcome) -> T) -> Self {
        Self {
            dwell_s: value(Outcome::Dwell),
            shots: value(Outcome::Shots),
            victims: value(Outcome::Victims),
        }
    }

    pub fn map<U>(&self, mut change: impl FnMut(T) -> U) -> ByOutcome<U> {
        ByOutcome {
            dwell_s: change(self.dwell_s),
            shots: change(self.shots),
            victims: change(self.victims),
        }
    }
}

impl ByOutcome<f64> {
    /// As a number of visits, a visit counts 1.
    pub fn get(&self, outcome: Outcome) -> f64 {
        match outcome {
            Outcome::Dwell => self.dwell_s,
            Outcome::Shots => self.shots,
            Outcome::Victims => self.victims,
            Outcome::Visits => 1.0,
        }
    }
}

/// One row of a log.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Frame {
    pub time_s: f64,
    pub region: Option<Region>,
    /// Running counts.
    pub shots: usize,
    pub victims: usize,
    /// The robots that have a label.
    pub robots: Vec<Region>,
    /// Regions with a living NPC, with a living and visible one, and with a victim.
    pub living_in: Vec<Region>,
    pub visible_in: Vec<Region>,
    pub victims_in: Vec<Region>,
    /// `None` where the log has no position, and in the tables of format 1.
    pub point: Option<Point>,
    pub fixes: Vec<RobotFix>,
}

/// Where one robot was in a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RobotFix {
    /// Its place in the log's list, from 0.
    pub robot: usize,
    pub point: Point,
    /// Whether it saw the participant, if the log says.
    pub sees: Option<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Visit {
    pub region: Region,
    pub start_s: f64,
    pub dwell_s: f64,
    pub shots: usize,
    pub victims: usize,
    pub influence: f64,
    pub bridged: bool,
    pub jump: bool,
    pub censored: bool,
    /// The visit's own frames are `first_frame..closing_frame`; a bridged one has none.
    pub first_frame: usize,
    pub closing_frame: usize,
}

impl Visit {
    pub fn outcomes(&self) -> ByOutcome<f64> {
        ByOutcome {
            dwell_s: self.dwell_s,
            shots: self.shots as f64,
            victims: self.victims as f64,
        }
    }

    pub fn get(&self, outcome: Outcome) -> f64 {
        self.outcomes().get(outcome)
    }
}

#[derive(Debug, Clone)]
pub struct Episode {
    pub cohort: String,
    pub participant: String,
    pub condition: String,
    pub batch: String,
    pub fold: usize,
    pub people: usize,
    pub frames: Vec<Frame>,
    /// Never empty.
    pub visits: Vec<Visit>,
}

impl Episode {
    pub fn has_robots(&self) -> bool {
        self.condition != NO_ROBOTS
    }

    pub fn total(&self, outcome: Outcome) -> f64 {
        self.visits.iter().map(|visit| visit.get(outcome)).sum()
    }

    /// Whether the visit after the next is to the same region.
    pub fn returns_to(&self, visit: usize) -> bool {
        self.visits
            .get(visit + 2)
            .is_some_and(|later| later.region == self.visits[visit].region)
    }

    pub fn route(&self, visit: usize) -> Route {
        let region = |index: Option<usize>| Some(self.visits.get(index?)?.region);
        Route {
            from: region(visit.checked_sub(1)),
            through: self.visits[visit].region,
            to: region(Some(visit + 1)),
        }
    }
}

/// How a log's duration compares with `episode.length_s`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Length {
    Short,
    /// To within a tenth.
    Whole,
    Long,
}

impl Length {
    pub fn of(duration_s: f64, settings: &Settings) -> Self {
        match duration_s / settings.episode.length_s {
            _ if settings.lengths_vary() => Self::Whole,
            ..0.9 => Self::Short,
            ..=1.1 => Self::Whole,
            _ => Self::Long,
        }
    }
}

/// The episodes without robots that ran their course.
pub fn whole_controls<'a>(episodes: &[&'a Episode], settings: &Settings) -> Vec<&'a Episode> {
    let is_whole =
        |episode: &Episode| Length::of(episode.total(Outcome::Dwell), settings) == Length::Whole;
    episodes
        .iter()
        .copied()
        .filter(|episode| !episode.has_robots() && is_whole(episode))
        .collect()
}

/// How long simulated episodes last, taking turns: the set length, or where lengths vary the given ones.
pub struct Lengths(Vec<f64>);

impl Lengths {
    pub fn new(durations_s: impl Iterator<Item = f64>, settings: &Settings) -> Self {
        let own: Vec<f64> = durations_s.filter(|_| settings.lengths_vary()).collect();
        Self(if own.is_empty() {
            vec![settings.episode.length_s]
        } else {
            own
        })
    }

    pub fn of(&self, episode: usize) -> f64 {
        self.0[episode % self.0.len()]
    }
}

/// One visit of an external trace, with the regions in which targets and victims had been seen by its end.
#[derive(Debug, Clone)]
pub struct TraceStep {
    pub region: Region,
    pub targets: Vec<Region>,
    pub victims: Vec<Region>,
}

/// A building and the episodes recorded in it.
pub struct Study {
    pub building: Building,
    pub plan: Arc<FloorPlan>,
    pub reach: Reach,
    pub episodes: Vec<Episode>,
}

pub fn reach(building: &Building, settings: &Settings) -> Reach {
    Reach::new(
        building,
        settings.influence.decay,
        settings.influence.max_hops,
    )
}

impl Study {
    pub fn all(&self) -> Vec<&Episode> {
        self.select(|_| true)
    }

    pub fn select(&self, wanted: impl Fn(&Episode) -> bool) -> Vec<&Episode> {
        self.episodes
            .iter()
            .filter(|episode| wanted(episode))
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

    pub fn has_any(&self, outcome: Outcome) -> bool {
        self.episodes
            .iter()
            .any(|episode| episode.total(outcome) > 0.0)
    }

    pub fn has_control(&self) -> bool {
        self.episodes.iter().any(|episode| !episode.has_robots())
    }

    /// The folds that hold someone, or none if there are too few to hold one out.
    pub fn folds(&self) -> Vec<usize> {
        let folds = distinct(self.episodes.iter().map(|episode| episode.fold));
        if folds.len() < 2 { Vec::new() } else { folds }
    }
}

/// The episodes without robots, or all of them if there are none.
pub fn reference<'a>(episodes: &[&'a Episode]) -> Vec<&'a Episode> {
    let control: Vec<&Episode> = episodes
        .iter()
        .copied()
        .filter(|episode| !episode.has_robots())
        .collect();
    if control.is_empty() {
        episodes.to_vec()
    } else {
        control
    }
}

/// The conditions with robots, by name.
pub fn robot_conditions(episodes: &[&Episode]) -> Vec<String> {
    distinct(
        episodes
            .iter()
            .filter(|episode| episode.has_robots())
            .map(|episode| episode.condition.clone()),
    )
}

pub fn batches(episodes: &[&Episode]) -> Vec<String> {
    distinct(episodes.iter().map(|episode| episode.batch.clone()))
}

/// A condition's episodes, and the control ones of the same batches. A batch that lacks either is left out.
pub fn comparable<'a>(episodes: &[&'a Episode], condition: &str) -> Vec<&'a Episode> {
    let has = |batch: &str, condition: &str| {
        episodes
            .iter()
            .any(|e| e.batch == batch && e.condition == condition)
    };
    let mut shared = batches(episodes);
    shared.retain(|batch| has(batch, condition) && has(batch, NO_ROBOTS));
    let is_wanted =
        |e: &&Episode| shared.contains(&e.batch) && (e.condition == condition || !e.has_robots());
    episodes.iter().copied().filter(is_wanted).collect()
}

/// The value that occurs most often; of equals, the first in order.
pub fn commonest<T: Ord + Clone>(values: &[T]) -> Option<T> {
    distinct(values)
        .into_iter()
        .rev()
        .max_by_key(|&value| values.iter().filter(|other| *other == value).count())
        .cloned()
}

/// The episodes of a bootstrap sample. Each condition keeps its size in each batch.
pub fn resample<'a>(episodes: &[&'a Episode], seed: crate::seed::Seed) -> Vec<&'a Episode> {
    resample_indices(episodes, seed)
        .into_iter()
        .map(|index| episodes[index])
        .collect()
}

pub fn resample_indices(episodes: &[&Episode], seed: crate::seed::Seed) -> Vec<usize> {
    let arms: Vec<_> = episodes
        .iter()
        .map(|episode| (&episode.condition, &episode.batch))
        .collect();
    crate::stats::resample(&arms, &mut seed.rng())
}

/// Sorted, each once.
pub fn distinct<T: Ord>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    values
        .into_iter()
        .collect::<std::collections::BTreeSet<T>>()
        .into_iter()
        .collect()
}
