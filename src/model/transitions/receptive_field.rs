//! The part of the region graph that can affect the network's scores for one move.
//!
//! Each graph layer mixes a region's vector with those of its neighbours. With three layers, a
//! candidate's score therefore depends only on the regions within three hops of it. Running the
//! network on those alone gives the same scores as on the whole building, for far less work.

use super::graphsage::LAYERS;
use crate::building::{Building, Region};

/// The regions within three hops of a move's candidates, and how they connect.
///
/// A region's index in `regions` is called its *node*.
#[derive(Debug, Clone)]
pub struct ReceptiveField {
    /// The candidates, and then the regions 1, 2 and 3 hops from them.
    pub regions: Vec<Region>,
    /// How many of `regions` lie within 0, 1, 2 and 3 hops of a candidate.
    pub within_hops: [usize; LAYERS + 1],
    /// For each node within 2 hops, the nodes of its neighbours.
    pub neighbours: Vec<Vec<usize>>,
}

impl ReceptiveField {
    /// Grows the field outward from the candidates, by breadth-first search.
    pub(super) fn new(building: &Building, candidates: &[Region]) -> Self {
        let mut field = Self {
            regions: candidates.to_vec(),
            within_hops: [candidates.len(); LAYERS + 1],
            neighbours: Vec::new(),
        };

        for hops in 1..=LAYERS {
            // The frontier is the nodes whose neighbours are not listed yet.
            let frontier = field.neighbours.len()..field.within_hops[hops - 1];
            for node in frontier {
                let mut neighbour_nodes = Vec::new();
                for &neighbour in building.neighbours(field.regions[node]) {
                    neighbour_nodes.push(field.find_or_add(neighbour));
                }
                field.neighbours.push(neighbour_nodes);
            }
            field.within_hops[hops] = field.regions.len();
        }
        field
    }

    /// How many candidates the move has. They are the first nodes.
    pub fn candidate_count(&self) -> usize {
        self.within_hops[0]
    }

    /// The node of a region, which is added to the field if it is not in it yet.
    fn find_or_add(&mut self, region: Region) -> usize {
        if let Some(node) = self.regions.iter().position(|&known| known == region) {
            return node;
        }
        self.regions.push(region);
        self.regions.len() - 1
    }
}
