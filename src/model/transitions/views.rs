//! What a simulated visit brings into view, for the `default` model: all that one real visit did.
//!
//! People mostly have just the room in view that they are about to enter. Sightings drawn one by one would show none
//! of them, or several, and rollouts would then pass by too many rooms. So a whole view is drawn, from the real visits
//! to the same region that were most like this one.

use rand::RngExt;

use super::geography::Geography;
use super::history::History;
use crate::building::Region;
use crate::seed::Rng;

/// The real views from one region in one state.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
struct Views {
    /// A bit for each candidate that had been visited, and for the one that the visit came from.
    state: [u64; 2],
    /// As the regions' indices.
    seen: Vec<Vec<u16>>,
}

/// By region.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct ViewBank(Vec<Vec<Views>>);

fn state(geography: &Geography, history: &History) -> [u64; 2] {
    let bits = |[visited, came]: [u64; 2], &region: &Region| {
        [
            visited << 1 | u64::from(history.of(region).visits > 0),
            came << 1 | u64::from(history.previous == Some(region)),
        ]
    };
    geography
        .candidates(history.current)
        .iter()
        .fold([0; 2], bits)
}

impl ViewBank {
    pub fn empty(regions: usize) -> Self {
        Self(vec![Vec::new(); regions])
    }

    /// Keeps what a real visit, with this history, had in view.
    pub fn add(&mut self, geography: &Geography, history: &History, targets: &[Region]) {
        let groups = &mut self.0[history.current.index()];
        let state = state(geography, history);
        let seen = targets.iter().map(|region| region.0).collect();
        match groups.iter_mut().find(|group| group.state == state) {
            Some(group) => group.seen.push(seen),
            None => groups.push(Views {
                state,
                seen: vec![seen],
            }),
        }
    }

    pub fn fits(&self, regions: usize) -> bool {
        self.0
            .iter()
            .flatten()
            .flat_map(|views| views.seen.iter().flatten())
            .all(|&seen| usize::from(seen) < regions)
    }

    #[inline]
    pub fn draw(&self, geography: &Geography, history: &mut History, rng: &mut Rng) {
        let Some(groups) = self.0.get(history.current.index()) else {
            return;
        };
        let [visited, came] = state(geography, history);
        let unlikeness = |views: &Views| {
            2 * (views.state[0] ^ visited).count_ones() + u32::from(views.state[1] != came)
        };
        let Some(least) = groups.iter().map(unlikeness).min() else {
            return;
        };
        let nearest = || groups.iter().filter(|views| unlikeness(views) == least);
        let pick = rng.random_range(0..nearest().map(|views| views.seen.len()).sum::<usize>());
        nearest()
            .flat_map(|views| &views.seen)
            .nth(pick)
            .into_iter()
            .flatten()
            .for_each(|&seen| history.see_target(Region(seen)));
    }
}
