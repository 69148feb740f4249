//! The next-hop table: for each spot and each goal, the number of the link to take.
//!
//! It is far larger than the processor's cache, and a chasing robot has a new goal in every tick.
//! But that goal is mostly near the robot, and spots that are near each other have near numbers. So
//! the entries of neighbouring goals are interleaved, which packs the ones in use together.
//!
//! Any thread may fill in a goal's entries. Two that do so at once write the same numbers.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering};

use super::Spot;

/// In the place of a link's number: no link leads from this spot to the goal.
pub(super) const NO_WAY: u8 = u8::MAX - 1;
/// The entry has not been worked out yet.
const UNKNOWN: u8 = u8::MAX;

/// How many goals are interleaved.
const GOALS_PER_GROUP: usize = 16;

#[derive(Debug)]
pub(super) struct NextHops {
    spot_count: usize,
    /// Made on first use, since some walkways are only asked where a robot may be.
    entries: OnceLock<Vec<AtomicU8>>,
}

impl NextHops {
    /// A table in which every entry is unknown.
    pub fn new(spot_count: usize) -> Self {
        Self {
            spot_count,
            entries: OnceLock::new(),
        }
    }

    /// The link's number, or [`NO_WAY`]. It is `None` until it has been set.
    #[inline]
    pub fn get(&self, from: Spot, goal: Spot) -> Option<u8> {
        let number = self.entry(from, goal).load(Ordering::Relaxed);
        (number != UNKNOWN).then_some(number)
    }

    #[inline]
    pub fn set(&self, from: Spot, goal: Spot, number: u8) {
        self.entry(from, goal).store(number, Ordering::Relaxed);
    }

    #[inline]
    fn entry(&self, from: Spot, goal: Spot) -> &AtomicU8 {
        let entries = self.entries.get_or_init(|| {
            let size = self.spot_count * self.spot_count.next_multiple_of(GOALS_PER_GROUP);
            (0..size).map(|_| AtomicU8::new(UNKNOWN)).collect()
        });

        let group = goal.index() / GOALS_PER_GROUP;
        let row = group * self.spot_count + from.index();
        &entries[row * GOALS_PER_GROUP + goal.index() % GOALS_PER_GROUP]
    }
}
