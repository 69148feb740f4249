//! What a simulated visit brings into view, for the `default` model: all that one real visit did.
//!
//! People mostly have just the room in view that they are about to enter. Sightings that are
//! drawn one by one would show none of the rooms, or several, and simulated paths would then pass
//! by too many. So a whole view is drawn, by nearest-neighbour hot-deck imputation. The donors
//! are the real visits to the same region that minimise
//!
//! ```text
//! distance = 2 · (candidates that only one of the two had visited)
//!          + 1 if the two came from different candidates
//! ```
//!
//! and one of them is picked at random.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{Geography, PathHistory};
use crate::building::Region;
use crate::seed::Rng;

/// What the real visits had in view: for each region, its visits grouped by their state.
///
/// The default bank is empty, and draws nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ViewBank(Vec<Vec<Views>>);

/// The views of the real visits to one region that were in one state.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Views {
    state: VisitState,
    /// For each of the visits, the indices of the regions in which it saw a target.
    seen: Vec<Vec<u16>>,
}

/// What visits are matched on, as two sets with a bit for each of the region's candidates: those
/// that had been visited, and the one that the visit came from. Model files store it as a pair.
type VisitState = [u64; 2];

impl ViewBank {
    /// A bank without views, to which those of a building with this many regions can be added.
    pub fn empty(region_count: usize) -> Self {
        Self(vec![Vec::new(); region_count])
    }

    /// Adds a real visit that had this history, and saw targets in the regions `targets`.
    pub fn add(&mut self, geography: &Geography, history: &PathHistory, targets: &[Region]) {
        let state = visit_state(geography, history);
        let view = targets.iter().map(|region| region.0).collect();

        let groups = &mut self.0[history.current.index()];
        match groups.iter_mut().find(|group| group.state == state) {
            Some(group) => group.seen.push(view),
            None => groups.push(Views {
                state,
                seen: vec![view],
            }),
        }
    }

    /// Whether every region that is seen exists in a building with this many regions.
    pub fn fits(&self, region_count: usize) -> bool {
        let groups = self.0.iter().flatten();
        let views = groups.flat_map(|group| &group.seen);
        views
            .flatten()
            .all(|&region| usize::from(region) < region_count)
    }

    /// Draws a view for the current visit, and notes its targets in the history.
    ///
    /// In a region that no real visit left by a move, nothing is seen.
    #[inline]
    pub fn draw(&self, geography: &Geography, history: &mut PathHistory, rng: &mut Rng) {
        let Some(groups) = self.0.get(history.current.index()) else {
            return;
        };
        let state = visit_state(geography, history);
        let distances = groups.iter().map(|group| distance(group.state, state));
        let Some(least_distance) = distances.min() else {
            return;
        };

        // Every visit of the nearest groups is an equally likely donor.
        let nearest = groups
            .iter()
            .filter(|group| distance(group.state, state) == least_distance);
        let donor_count: usize = nearest.clone().map(|group| group.seen.len()).sum();
        let donor = rng.random_range(0..donor_count);

        if let Some(view) = nearest.flat_map(|group| &group.seen).nth(donor) {
            for &region in view {
                history.see_target(Region(region));
            }
        }
    }
}

/// The state of a history's current visit.
fn visit_state(geography: &Geography, history: &PathHistory) -> VisitState {
    let mut visited = 0;
    let mut came_from = 0;
    for &candidate in geography.candidates(history.current) {
        visited = (visited << 1) | u64::from(history.in_region(candidate).visits > 0);
        came_from = (came_from << 1) | u64::from(history.previous == Some(candidate));
    }
    [visited, came_from]
}

/// How unlike two visits to the same region are.
#[inline]
fn distance(a: VisitState, b: VisitState) -> u32 {
    let [visited_a, came_from_a] = a;
    let [visited_b, came_from_b] = b;

    let visited_by_only_one = (visited_a ^ visited_b).count_ones();
    2 * visited_by_only_one + u32::from(came_from_a != came_from_b)
}
