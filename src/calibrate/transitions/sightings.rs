//! What a simulated visit brings into view, for the paper's network. A rollout has no NPCs, so it draws each sighting
//! at its observed rate.

use std::collections::BTreeMap;

use rand::RngExt;

use super::history::{History, steps_of};
use crate::building::Region;
use crate::seed::Rng;
use crate::study::{Episode, distinct};

/// For a visit to each region: other regions, with the chance of a sighting there.
#[derive(Debug, Clone, Default)]
pub struct Sightings(Vec<Vec<(Region, f32)>>);

impl Sightings {
    fn from_chances(regions: usize, chances: impl IntoIterator<Item = ((Region, Region), f32)>) -> Self {
        let mut table = vec![Vec::new(); regions];
        chances.into_iter().for_each(|((from, seen), chance)| table[from.index()].push((seen, chance)));
        Self(table)
    }

    /// The paper's rule: (a + 1) / (b + 2) over the b visits with a living NPC in the other region, a of which saw one.
    pub fn of_targets(regions: usize, episodes: &[&Episode]) -> Self {
        let mut counts: BTreeMap<(Region, Region), [f32; 2]> = BTreeMap::new();
        for episode in episodes {
            for (visit, step) in episode.visits.iter().zip(steps_of(episode)) {
                let frames = &episode.frames[visit.first_frame..visit.closing_frame];
                let changes = frames.chunk_by(|a, b| a.living_in == b.living_in).flat_map(|run| &run[0].living_in);
                for &living in distinct(changes) {
                    let [seen, chances] = counts.entry((visit.region, living)).or_default();
                    (*seen, *chances) = (*seen + f32::from(step.targets.contains(&living)), *chances + 1.0);
                }
            }
        }
        Self::from_chances(
            regions,
            counts.into_iter().map(|(pair, [seen, chances])| (pair, (seen + 1.0) / (chances + 2.0))),
        )
    }

    /// How often a visit leaves the first victim in a region.
    pub fn of_victims(regions: usize, episodes: &[&Episode]) -> Self {
        let (mut visits, mut firsts) = (vec![0.0; regions], BTreeMap::new());
        for episode in episodes {
            let mut known = vec![false; regions];
            for step in steps_of(episode) {
                visits[step.region.index()] += 1.0;
                for &region in step.victims.iter().filter(|region| !std::mem::replace(&mut known[region.index()], true))
                {
                    *firsts.entry((step.region, region)).or_insert(0.0) += 1.0;
                }
            }
        }
        Self::from_chances(
            regions,
            firsts.into_iter().map(|(pair, count): (_, f32)| (pair, count / visits[pair.0.index()])),
        )
    }

    /// Draws what the current visit shows, and notes each sighting with `see`.
    #[inline]
    pub fn draw(&self, history: &mut History, rng: &mut Rng, see: impl Fn(&mut History, Region)) {
        for &(region, chance) in self.0.get(history.current.index()).into_iter().flatten() {
            if rng.random::<f32>() < chance {
                see(history, region);
            }
        }
    }

    /// Rows of visited region, seen region and chance.
    pub fn flatten(&self) -> Vec<f32> {
        let rows = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |&(seen, chance)| [from as f32, seen.0.into(), chance]));
        rows.flatten().collect()
    }

    pub fn unflatten(regions: usize, values: &[f32]) -> Result<Self, String> {
        let rows = values.as_chunks::<3>().0;
        if rows.iter().any(|row| row[0].max(row[1]) as usize >= regions) {
            return Err("has sightings that do not fit this building".into());
        }
        Ok(Self::from_chances(
            regions,
            rows.iter().map(|&[from, seen, chance]| ((Region(from as u16), Region(seen as u16)), chance)),
        ))
    }
}
