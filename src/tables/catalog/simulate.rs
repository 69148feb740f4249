//! The tables of the `simulate` stage: generated episodes.

use crate::building::RegionId;
use crate::tables::row::rows;

rows! {
    /// The totals of one generated episode.
    SimulatedEpisodeRow in SIMULATED_EPISODES = "simulated_episodes" {
        episode: usize,
        visits: usize,
        dwell_s: f64,
        shots: usize,
        victims: usize,
        /// The mean exposure in puffs. It is 0 without robots, and null for robots by hops.
        exposure: f64 = 0.0,
    }

    /// One visit of a generated episode.
    SimulatedEventRow in SIMULATED_EVENTS = "simulated_events" {
        episode: usize,
        visit: usize,
        region: RegionId,
        start_s: f64,
        dwell_s: f64,
        shots: usize,
        victims: usize,
        influence: f64,
        censored: bool,
    }
}
