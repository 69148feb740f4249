//! What a simulated visit brings into view. A rollout has no NPCs, so it draws sightings at their observed rates.

use std::collections::BTreeMap;

use rand::RngExt;

use super::history::{History, steps_of};
use crate::building::Region;
use crate::seed::Rng;
use crate::study::{Episode, distinct};

/// For a visit to each region: another region, and the chance of a sighting there if that one is unvisited or visited.
#[derive(Debug, Clone, Default)]
pub struct Sightings(Vec<Vec<(Region, [f32; 2])>>);

/// `[sightings, chances]`, by the visited region and the seen one.
type Counts = BTreeMap<(Region, Region), [[f32; 2]; 2]>;

impl Sightings {
    fn from_chances(regions: usize, chances: impl IntoIterator<Item = ((Region, Region), [f32; 2])>) -> Self {
        let mut table = vec![Vec::new(); regions];
        chances.into_iter().for_each(|((from, seen), chance)| table[from.index()].push((seen, chance)));
        Self(table)
    }

    /// The paper's rule: (a + 1) / (b + 2) over the b visits with a living NPC in the other region, a of which saw one.
    pub fn of_targets_as_published(regions: usize, episodes: &[&Episode]) -> Self {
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
        Self::from_chances(regions, counts.into_iter().map(|(pair, [seen, chances])| (pair, [(seen + 1.0) / (chances + 2.0); 2])))
    }

    /// Plain frequencies, apart for regions already visited, which have often been emptied.
    pub fn of_targets(regions: usize, episodes: &[&Episode]) -> Self {
        Self::frequencies(regions, episodes.iter().map(|e| steps_of(e).into_iter().map(|step| (step.region, step.targets)).collect()))
    }

    /// How often a visit leaves the first victim in a region.
    pub fn of_victims(regions: usize, episodes: &[&Episode]) -> Self {
        let first_victims = |episode: &&Episode| {
            let mut known = vec![false; regions];
            let fresh = |mut step: crate::study::TraceStep| {
                step.victims.retain(|region| !std::mem::replace(&mut known[region.index()], true));
                (step.region, step.victims)
            };
            steps_of(episode).into_iter().map(fresh).collect()
        };
        Self::frequencies(regions, episodes.iter().map(first_victims))
    }

    fn frequencies(regions: usize, episodes: impl Iterator<Item = Vec<(Region, Vec<Region>)>>) -> Self {
        let episodes: Vec<_> = episodes.collect();
        let pairs = episodes.iter().flatten().flat_map(|(from, seen)| seen.iter().map(move |&seen| ((*from, seen), Default::default())));
        let mut counts: Counts = pairs.collect();
        for steps in &episodes {
            let mut visited = vec![false; regions];
            for (from, seen) in steps {
                for ((_, other), count) in counts.range_mut((*from, Region(0))..=(*from, Region(u16::MAX))) {
                    let [sightings, chances] = &mut count[usize::from(visited[other.index()])];
                    (*sightings, *chances) = (*sightings + f32::from(seen.contains(other)), *chances + 1.0);
                }
                visited[from.index()] = true;
            }
        }
        Self::from_chances(regions, counts.into_iter().map(|(pair, count)| (pair, count.map(|[seen, chances]| seen / chances.max(1.0)))))
    }

    /// Draws what the current visit shows, and notes each sighting with `see`.
    #[inline]
    pub fn draw(&self, history: &mut History, rng: &mut Rng, see: impl Fn(&mut History, Region)) {
        for &(region, chances) in self.0.get(history.current.index()).into_iter().flatten() {
            let visited_before = history.of(region).visits > u32::from(region == history.current);
            if rng.random::<f32>() < chances[usize::from(visited_before)] {
                see(history, region);
            }
        }
    }

    /// Rows of visited region, seen region and the two chances.
    pub fn flatten(&self) -> Vec<f32> {
        let rows = self.0.iter().enumerate().flat_map(|(from, row)| row.iter().map(move |&(seen, [a, b])| [from as f32, seen.0.into(), a, b]));
        rows.flatten().collect()
    }

    pub fn unflatten(regions: usize, values: &[f32]) -> Result<Self, String> {
        let rows = values.as_chunks::<4>().0;
        if rows.iter().any(|row| row[0].max(row[1]) as usize >= regions) {
            return Err("has sightings that do not fit this building".into());
        }
        Ok(Self::from_chances(regions, rows.iter().map(|&[from, seen, a, b]| ((Region(from as u16), Region(seen as u16)), [a, b]))))
    }
}
