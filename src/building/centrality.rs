//! Closeness and betweenness centrality in the region graph, normalised as NetworkX does.
//!
//! ```text
//! closeness(v)   = (n − 1) / Σᵤ hops(v, u)
//! betweenness(v) = Σ σₛₜ(v) / σₛₜ / ((n − 1)(n − 2))
//! ```
//!
//! `n` is the number of regions. The second sum is over all ordered pairs `s`, `t` of other
//! regions than `v`. `σₛₜ` counts the shortest paths from `s` to `t`, and `σₛₜ(v)` those of them
//! that pass through `v`. It is computed by Brandes' algorithm.

use super::{Building, Region};

/// One over the mean number of hops from this region to the others.
pub fn closeness(building: &Building, region: Region) -> f64 {
    let total_hops: usize = building
        .regions()
        .map(|other| building.hops(region, other))
        .sum();
    (building.region_count() - 1) as f64 / total_hops.max(1) as f64
}

/// For each region, the share of the shortest paths between other regions that pass through it.
pub fn betweenness(building: &Building) -> Vec<f64> {
    let mut centrality = vec![0.0; building.region_count()];
    for source in building.regions() {
        add_paths_from(building, source, &mut centrality);
    }
    centrality
}

/// One round of Brandes' algorithm: adds the shortest paths from `source` to every region's
/// `centrality`.
fn add_paths_from(building: &Building, source: Region, centrality: &mut [f64]) {
    let n = building.region_count();

    // The hops are known already, so sorting takes the place of a breadth-first search.
    let mut by_distance: Vec<Region> = building.regions().collect();
    by_distance.sort_by_key(|&region| building.hops(source, region));
    let others = &by_distance[1..];

    // Going outward, count the shortest paths from the source to each region.
    let mut paths = vec![0.0; n];
    paths[source.index()] = 1.0;
    for &region in others {
        paths[region.index()] = predecessors(building, source, region)
            .map(|predecessor| paths[predecessor.index()])
            .sum();
    }

    // Going inward, each region passes what depends on it to its predecessors.
    let mut dependency = vec![0.0; n];
    for &region in others.iter().rev() {
        for predecessor in predecessors(building, source, region) {
            let share = paths[predecessor.index()] / paths[region.index()];
            dependency[predecessor.index()] += share * (1.0 + dependency[region.index()]);
        }

        let pairs = ((n - 1) * (n - 2)).max(1);
        centrality[region.index()] += dependency[region.index()] / pairs as f64;
    }
}

/// The neighbours of `region` that come just before it on a shortest path from `source`.
fn predecessors(
    building: &Building,
    source: Region,
    region: Region,
) -> impl Iterator<Item = Region> {
    let distance = building.hops(source, region);
    building
        .neighbours(region)
        .iter()
        .copied()
        .filter(move |&neighbour| building.hops(source, neighbour) < distance)
}
