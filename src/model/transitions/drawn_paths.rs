//! The paths of a fixed set of episodes, drawn once for all the runs that meet them.
//!
//! A path must be long enough for the hastiest person, who makes several times the usual number of
//! visits. So at first only its beginning is drawn. If a run comes to the end of that, the path is
//! drawn again to a greater length, from the same seed and so with the same beginning.

use std::sync::{Arc, OnceLock};

use super::{TransitionModel, Walker};
use crate::building::Region;
use crate::config::MoveChoice;
use crate::seed::Seed;

/// The lengths to which a path is drawn in turn are its whole length over these.
const LENGTH_DIVISORS: [usize; 3] = [6, 3, 1];

/// The paths of the episodes `0..count`, each drawn only as far as it is walked.
#[derive(Debug)]
pub struct DrawnPaths {
    model: Arc<TransitionModel>,
    /// The visits of a whole path.
    visits: usize,
    seed: Seed,
    /// For each episode, its path at each of the lengths.
    paths: Vec<[OnceLock<Vec<Region>>; LENGTH_DIVISORS.len()]>,
}

impl DrawnPaths {
    pub fn new(model: Arc<TransitionModel>, count: usize, visits: usize, seed: Seed) -> Self {
        Self {
            model,
            visits,
            seed,
            paths: vec![Default::default(); count],
        }
    }

    pub fn count(&self) -> usize {
        self.paths.len()
    }

    /// The beginning of an episode's path. It has at least so many `visits`, or is the whole path.
    /// After the last episode, the paths begin again with the first.
    pub fn beginning(&self, episode: usize, visits: usize) -> &[Region] {
        let episode = episode % self.count();
        let lengths = LENGTH_DIVISORS.map(|divisor| self.visits.div_ceil(divisor));
        let long_enough = lengths.iter().position(|&length| length >= visits);
        let index = long_enough.unwrap_or(lengths.len() - 1);

        self.paths[episode][index].get_or_init(|| {
            let mut walker = Walker::new(&self.model, MoveChoice::Sampling);
            walker.draw_path(self.seed.nth(episode), lengths[index])
        })
    }

    /// The regions of an episode's whole path.
    pub fn regions(&self, episode: usize) -> impl Iterator<Item = Region> {
        let mut known: &[Region] = &[];

        (0..self.visits).map_while(move |visit| {
            if visit == known.len() {
                known = self.beginning(episode, visit + 1);
            }
            known.get(visit).copied()
        })
    }
}
