//! The next-hop table: for each spot and each goal, the number of the link to take.
//!
//! It is far larger than the processor's cache, and a chasing robot has a new goal in every tick.
//! Two things keep the part in use small:
//!
//! - Goals are stored along a Z-order curve, so that those around a robot lie together.
//! - From afar, the way to a whole group of such goals begins alike. A small second table has one
//!   entry for each group, which gives the link if all its goals have the same.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering};

use super::{Spot, SpotLocation};

/// In the place of a link's number: no link leads from this spot to the goal.
pub(super) const NO_WAY: u8 = u8::MAX - 1;
/// In the place of a group's link: its goals have different ones, or have none yet.
const MIXED: u8 = u8::MAX;

const GOALS_PER_GROUP: usize = 32;

#[derive(Debug)]
pub(super) struct NextHops {
    /// Each goal's column in a spot's row.
    columns: Vec<u32>,
    group_count: usize,
    /// A row for each spot, with the link of each group of goals.
    by_group: Vec<AtomicU8>,
    /// For each spot, the link of each goal.
    by_goal: Vec<OnceLock<Box<[u8]>>>,
}

impl NextHops {
    /// A table for spots at these `locations`, which has no entries yet.
    pub fn new(locations: &[SpotLocation]) -> Self {
        let spot_count = locations.len();
        let mut in_order: Vec<usize> = (0..spot_count).collect();
        in_order.sort_by_cached_key(|&spot| {
            let SpotLocation { square, region, .. } = locations[spot];
            (square.floor, region, z_order(square.row, square.column))
        });
        let mut columns = vec![0; spot_count];
        for (spot, column) in in_order.into_iter().zip(0..) {
            columns[spot] = column;
        }

        let group_count = spot_count.div_ceil(GOALS_PER_GROUP);
        Self {
            columns,
            group_count,
            by_group: (0..spot_count * group_count)
                .map(|_| AtomicU8::new(MIXED))
                .collect(),
            by_goal: vec![OnceLock::new(); spot_count],
        }
    }

    /// The link's number, or [`NO_WAY`]. The first call for a spot asks `search` for the link from
    /// there to every goal.
    #[inline(always)]
    pub fn get(&self, from: Spot, goal: Spot, search: impl FnOnce() -> Vec<u8>) -> u8 {
        let column = self.columns[goal.index()] as usize;
        let group = from.index() * self.group_count + column / GOALS_PER_GROUP;
        let of_group = self.by_group[group].load(Ordering::Relaxed);
        if of_group != MIXED {
            return of_group;
        }

        let by_goal = self.by_goal[from.index()].get_or_init(|| self.file(from, &search()));
        by_goal[column]
    }

    /// Fills in a spot's row of groups, and returns its links in the order of the columns.
    fn file(&self, from: Spot, links: &[u8]) -> Box<[u8]> {
        let mut by_goal = vec![NO_WAY; links.len()];
        for (&column, &link) in self.columns.iter().zip(links) {
            by_goal[column as usize] = link;
        }

        let row = &self.by_group[from.index() * self.group_count..];
        for (entry, links) in row.iter().zip(by_goal.chunks(GOALS_PER_GROUP)) {
            if links.iter().all(|&link| link == links[0]) {
                entry.store(links[0], Ordering::Relaxed);
            }
        }
        by_goal.into()
    }
}

/// A square's place on the Z-order curve, which interleaves the bits of its row and its column.
fn z_order(row: usize, column: usize) -> usize {
    let mut place = 0;
    for bit in 0..usize::BITS / 2 {
        place |= (column >> bit & 1) << (2 * bit);
        place |= (row >> bit & 1) << (2 * bit + 1);
    }
    place
}
