//! What a simulated visit brings into view, for the paper's network.
//!
//! A simulated episode has no NPCs, so sightings are independent Bernoulli draws:
//!
//! ```text
//! a visit to region i makes a sighting in region j with probability p(i, j)
//! ```
//!
//! The probabilities `p(i, j)` are the rates at which recorded visits did.

use rand::RngExt;

use super::PathHistory;
use crate::building::Region;
use crate::seed::Rng;

/// The chance that a visit to one region makes a sighting in another.
pub struct SightingChance {
    pub visited: Region,
    pub seen: Region,
    pub chance: f32,
}

/// The chances of one kind of sighting, between all regions. The default has none at all.
#[derive(Debug, Clone, Default)]
pub struct Sightings {
    /// For each visited region: the regions that may be seen from it, each with its chance.
    by_visited: Vec<Vec<(Region, f32)>>,
}

impl Sightings {
    /// Collects the chances for a building. A pair of regions that is not listed has none.
    pub fn from_chances(region_count: usize, chances: &[SightingChance]) -> Self {
        let mut by_visited = vec![Vec::new(); region_count];
        for entry in chances {
            by_visited[entry.visited.index()].push((entry.seen, entry.chance));
        }
        Self { by_visited }
    }

    /// Draws what the current visit sees, and calls `note_sighting` for each region seen.
    #[inline]
    pub fn draw(
        &self,
        history: &mut PathHistory,
        rng: &mut Rng,
        note_sighting: impl Fn(&mut PathHistory, Region),
    ) {
        let Some(chances) = self.by_visited.get(history.current.index()) else {
            return;
        };

        for &(region, chance) in chances {
            if rng.random::<f32>() < chance {
                note_sighting(history, region);
            }
        }
    }

    /// The chances as a tensor for a model's file. Each has three values: the index of the
    /// visited region, that of the seen region, and the chance.
    pub fn flatten(&self) -> Vec<f32> {
        let mut values = Vec::new();
        for (visited, chances) in self.by_visited.iter().enumerate() {
            for &(seen, chance) in chances {
                values.extend([visited as f32, f32::from(seen.0), chance]);
            }
        }
        values
    }

    /// Reads what [`Self::flatten`] wrote, for a building with this many regions.
    pub fn unflatten(region_count: usize, values: &[f32]) -> Result<Self, String> {
        let (rows, _) = values.as_chunks::<3>();

        let mut chances = Vec::with_capacity(rows.len());
        for &[visited, seen, chance] in rows {
            if visited.max(seen) as usize >= region_count {
                return Err("has sightings that do not fit this building".into());
            }
            chances.push(SightingChance {
                visited: Region(visited as u16),
                seen: Region(seen as u16),
                chance,
            });
        }
        Ok(Self::from_chances(region_count, &chances))
    }
}
