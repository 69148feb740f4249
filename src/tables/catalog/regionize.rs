//! The tables of the `regionize` stage: visits, and summaries of them.

use crate::building::RegionId;
use crate::config::MAIN_BATCH;
use crate::tables::row::rows;
use crate::vocabulary::Outcome;

rows! {
    /// One visit: an unbroken time that a participant spent in one region.
    EventRow in EVENTS = "events" {
        cohort: String,
        participant: String,
        visit: usize,
        region: RegionId,
        start_s: f64,
        dwell_s: f64,
        shots: usize,
        victims: usize,
        influence: f64,
        /// The region was crossed between two frames, so no frame shows it.
        bridged: bool,
        /// It was entered from a region more than two moves away.
        jump: bool,
        /// The episode ended during it, so its full length is not known.
        censored: bool,
        first_frame: usize,
        /// The first frame that is no longer part of it.
        closing_frame: usize,
    }

    /// The totals of one participant's run.
    EpisodeRow in EPISODES = "episodes" {
        cohort: String,
        participant: String,
        condition: String,
        fold: usize,
        people: usize,
        visits: usize,
        dwell_s: f64,
        shots: usize,
        victims: usize,
        batch: String = MAIN_BATCH.to_owned(),
        /// The same text for all the episodes of one person.
        person: String = String::new(),
    }

    /// The mean and SD of one outcome's episode totals in one cohort.
    CohortRow in COHORTS = "cohorts" {
        cohort: String,
        condition: String,
        participants: usize,
        outcome: Outcome,
        mean: f64,
        sd: f64,
        batch: String = MAIN_BATCH.to_owned(),
    }

    /// How much one region was used, over all episodes.
    OccupancyRow in OCCUPANCY = "occupancy" {
        region: RegionId,
        visits: usize,
        /// How many episodes had a visit to it.
        episodes: usize,
        dwell_s: f64,
        time_share: f64,
    }

    /// What had to be repaired or passed over to cut one episode into visits.
    QualityRow in QUALITY = "quality" {
        cohort: String,
        participant: String,
        frames: usize,
        unlabelled_frames: usize,
        /// Frames that showed the participant across a thin wall.
        wall_clips: usize,
        bridges: usize,
        jumps: usize,
        /// Steps between frames of 1.5 usual steps or more.
        gaps: usize,
    }

    /// Two regions that are far apart on the plan, yet were entered one after the other.
    ConnectionRow in MISSING_CONNECTIONS = "missing_connections" {
        from_region: RegionId,
        to_region: RegionId,
        hops: usize,
        jumps: usize,
        episodes: String,
    }
}
