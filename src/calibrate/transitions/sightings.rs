//! Counts what real visits brought into view, so that simulated visits can do the same.
//!
//! For the paper's network, the chance that a visit to region `i` sees a target (a living NPC) in
//! region `j` follows Laplace's rule of succession:
//!
//! ```text
//! p(i, j) = (a + 1) / (b + 2)
//! ```
//!
//! `b` counts the visits to `i` during which `j` held a living NPC, and `a` those of them that
//! saw one. If `b` is 0, so is the chance. The `default` model keeps whole views instead.

use std::collections::BTreeMap;

use crate::building::Region;
use crate::model::transitions::{
    Geography, SightingChance, Sightings, ViewBank, for_each_move, steps_of,
};
use crate::study::{Episode, distinct};

/// The visits to one region during which another held a living NPC.
#[derive(Default)]
struct TargetCounts {
    /// `b`, the number of those visits.
    opportunities: f32,
    /// `a`, the number of them that saw one.
    sightings: f32,
}

/// Estimates the chance that a visit to each region sees a target in each other.
pub fn fit_target_sightings(region_count: usize, episodes: &[&Episode]) -> Sightings {
    let mut counts_by_pair: BTreeMap<(Region, Region), TargetCounts> = BTreeMap::new();
    for episode in episodes {
        for (visit, step) in episode.visits.iter().zip(steps_of(episode)) {
            // The NPCs' regions seldom change, so one frame stands for each run of equal ones.
            let frames = &episode.frames[visit.first_frame..visit.closing_frame];
            let runs = frames.chunk_by(|a, b| a.living_in == b.living_in);
            let occupied = distinct(runs.flat_map(|run| &run[0].living_in));

            for &region in occupied {
                let counts = counts_by_pair.entry((visit.region, region)).or_default();
                counts.opportunities += 1.0;
                if step.targets.contains(&region) {
                    counts.sightings += 1.0;
                }
            }
        }
    }

    let mut chances = Vec::new();
    for ((visited, seen), counts) in counts_by_pair {
        chances.push(SightingChance {
            visited,
            seen,
            chance: (counts.sightings + 1.0) / (counts.opportunities + 2.0),
        });
    }
    Sightings::from_chances(region_count, &chances)
}

/// Estimates the share of the visits to each region during which each other region comes to hold
/// its first victim.
pub fn fit_victim_sightings(region_count: usize, episodes: &[&Episode]) -> Sightings {
    let mut visits = vec![0.0; region_count];
    let mut first_victims: BTreeMap<(Region, Region), f32> = BTreeMap::new();

    for episode in episodes {
        let mut has_victim = vec![false; region_count];
        for step in steps_of(episode) {
            visits[step.region.index()] += 1.0;
            for &region in &step.victims {
                if !has_victim[region.index()] {
                    has_victim[region.index()] = true;
                    *first_victims.entry((step.region, region)).or_default() += 1.0;
                }
            }
        }
    }

    let mut chances = Vec::new();
    for ((visited, seen), count) in first_victims {
        chances.push(SightingChance {
            visited,
            seen,
            chance: count / visits[visited.index()],
        });
    }
    Sightings::from_chances(region_count, &chances)
}

/// Collects what was in view during each visit that ended in a move to a neighbour.
pub fn collect_views(geography: &Geography, episodes: &[&Episode]) -> ViewBank {
    let mut bank = ViewBank::empty(geography.building.region_count());
    for episode in episodes {
        let steps = steps_of(episode);
        for_each_move(geography, &steps, |history, _| {
            let step = &steps[history.visit as usize];
            bank.add(geography, history, &step.targets);
        });
    }
    bank
}

/// A copy of the episode in which each frame shows what was seen `delay_s` seconds before it.
pub fn with_delayed_sightings(episode: &Episode, delay_s: f64) -> Episode {
    let mut delayed = episode.clone();
    for frame in &mut delayed.frames {
        let cutoff_s = frame.time_s - delay_s;
        let old_enough = episode
            .frames
            .partition_point(|earlier| earlier.time_s <= cutoff_s);

        match episode.frames[..old_enough].last() {
            Some(latest) => {
                frame.visible_in.clone_from(&latest.visible_in);
                frame.victims_in.clone_from(&latest.victims_in);
            }
            None => {
                frame.visible_in.clear();
                frame.victims_in.clear();
            }
        }
    }
    delayed
}
