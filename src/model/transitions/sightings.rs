//! What a simulated visit brings into view, for the paper's network. A rollout has no NPCs, so it draws each sighting
//! at its observed rate.

use rand::RngExt;

use super::history::History;
use crate::building::Region;
use crate::seed::Rng;

/// For a visit to each region: other regions, with the chance of a sighting there.
#[derive(Debug, Clone, Default)]
pub struct Sightings(Vec<Vec<(Region, f32)>>);

impl Sightings {
    pub fn from_chances(
        regions: usize,
        chances: impl IntoIterator<Item = ((Region, Region), f32)>,
    ) -> Self {
        let mut table = vec![Vec::new(); regions];
        chances
            .into_iter()
            .for_each(|((from, seen), chance)| table[from.index()].push((seen, chance)));
        Self(table)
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
        let rows = self.0.iter().enumerate().flat_map(|(from, row)| {
            row.iter()
                .map(move |&(seen, chance)| [from as f32, seen.0.into(), chance])
        });
        rows.flatten().collect()
    }

    pub fn unflatten(regions: usize, values: &[f32]) -> Result<Self, String> {
        let rows = values.as_chunks::<3>().0;
        if rows
            .iter()
            .any(|row| row[0].max(row[1]) as usize >= regions)
        {
            return Err("has sightings that do not fit this building".into());
        }
        Ok(Self::from_chances(
            regions,
            rows.iter()
                .map(|&[from, seen, chance]| ((Region(from as u16), Region(seen as u16)), chance)),
        ))
    }
}
