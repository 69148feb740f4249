//! Normalised centralities of the region graph, as NetworkX defines them.

use super::{Building, Region};

pub fn closeness(building: &Building, region: Region) -> f64 {
    let total: usize = building
        .regions()
        .map(|other| building.hops(region, other))
        .sum();
    (building.region_count() - 1) as f64 / total.max(1) as f64
}

/// Brandes' algorithm, with the search order taken from the known hop counts.
pub fn betweenness(building: &Building) -> Vec<f64> {
    let n = building.region_count();
    let mut centrality = vec![0.0; n];
    for source in building.regions() {
        let mut order: Vec<Region> = building.regions().collect();
        order.sort_by_key(|&region| building.hops(source, region));
        let parents = |region: Region| {
            let nearer = move |other: &&Region| {
                building.hops(source, **other) < building.hops(source, region)
            };
            building
                .neighbours(region)
                .iter()
                .filter(nearer)
                .map(|parent| parent.index())
        };
        let mut paths = vec![0.0; n];
        let mut dependency = vec![0.0; n];
        paths[source.index()] = 1.0;
        for &region in &order[1..] {
            paths[region.index()] = parents(region).map(|parent| paths[parent]).sum();
        }
        for &region in order[1..].iter().rev() {
            for parent in parents(region) {
                dependency[parent] +=
                    paths[parent] / paths[region.index()] * (1.0 + dependency[region.index()]);
            }
            centrality[region.index()] +=
                dependency[region.index()] / ((n - 1) * (n - 2)).max(1) as f64;
        }
    }
    centrality
}
