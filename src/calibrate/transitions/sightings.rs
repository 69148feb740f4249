//! Counts what real visits brought into view, so that simulated ones can do the same.

use std::collections::BTreeMap;

use crate::building::Region;
use crate::model::transitions::{Geography, Sightings, ViewBank, for_each_move, steps_of};
use crate::study::{Episode, distinct};

/// The paper's rule: (a + 1) / (b + 2) over the b visits with a living NPC in the other region, a of which saw one.
pub fn of_targets(regions: usize, episodes: &[&Episode]) -> Sightings {
    let mut counts: BTreeMap<(Region, Region), [f32; 2]> = BTreeMap::new();
    for episode in episodes {
        for (visit, step) in episode.visits.iter().zip(steps_of(episode)) {
            let frames = &episode.frames[visit.first_frame..visit.closing_frame];
            let changes = frames
                .chunk_by(|a, b| a.living_in == b.living_in)
                .flat_map(|run| &run[0].living_in);
            for &living in distinct(changes) {
                let [seen, chances] = counts.entry((visit.region, living)).or_default();
                *seen += f32::from(step.targets.contains(&living));
                *chances += 1.0;
            }
        }
    }
    Sightings::from_chances(
        regions,
        counts
            .into_iter()
            .map(|(pair, [seen, chances])| (pair, (seen + 1.0) / (chances + 2.0))),
    )
}

/// How often a visit leaves the first victim in a region.
pub fn of_victims(regions: usize, episodes: &[&Episode]) -> Sightings {
    let mut visits = vec![0.0; regions];
    let mut firsts = BTreeMap::new();
    for episode in episodes {
        let mut known = vec![false; regions];
        for step in steps_of(episode) {
            visits[step.region.index()] += 1.0;
            for &region in step
                .victims
                .iter()
                .filter(|region| !std::mem::replace(&mut known[region.index()], true))
            {
                *firsts.entry((step.region, region)).or_insert(0.0) += 1.0;
            }
        }
    }
    Sightings::from_chances(
        regions,
        firsts
            .into_iter()
            .map(|(pair, count): (_, f32)| (pair, count / visits[pair.0.index()])),
    )
}

pub fn whole_views(geography: &Geography, episodes: &[&Episode]) -> ViewBank {
    let mut bank = ViewBank::empty(geography.building.region_count());
    for episode in episodes {
        let steps = steps_of(episode);
        for_each_move(geography, &steps, |history, _| {
            bank.add(geography, history, &steps[history.visit as usize].targets)
        });
    }
    bank
}

/// The episode with each frame showing what was seen `age_s` before it.
pub fn delayed(episode: &Episode, age_s: f64) -> Episode {
    let mut delayed = episode.clone();
    for frame in &mut delayed.frames {
        let known = episode
            .frames
            .partition_point(|earlier| earlier.time_s <= frame.time_s - age_s);
        let latest = episode.frames[..known].last();
        frame.visible_in = latest.map_or(Vec::new(), |latest| latest.visible_in.clone());
        frame.victims_in = latest.map_or(Vec::new(), |latest| latest.victims_in.clone());
    }
    delayed
}
