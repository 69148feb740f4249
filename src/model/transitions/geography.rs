//! What the transition models know of a building, worked out once.

use crate::building::{Building, Group, Region, betweenness, closeness};
use crate::stats::range;

/// How many hops past a candidate its prospects are counted, and how they fade with each.
const PROSPECT_HOPS: usize = 4;
const PROSPECT_FADE: f32 = 0.6;

/// The part of the graph that can affect the scores of one region's candidates.
#[derive(Debug, Clone)]
pub struct Surroundings {
    /// The candidates, then the regions 1, 2 and 3 hops from them.
    pub regions: Vec<Region>,
    /// How many of `regions` lie within 0, 1, 2 and 3 hops.
    pub within: [usize; 4],
    /// The neighbours of each region within 2 hops, as places in `regions`.
    pub neighbours: Vec<Vec<usize>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub betweenness: f32,
    pub closeness: f32,
    pub degree: f32,
    /// Scaled to [0, 1].
    pub area: f32,
    pub hops_to_entrance: Option<usize>,
}

#[derive(Debug)]
pub struct Geography {
    pub building: Building,
    candidates: Vec<Vec<Region>>,
    pub places: Vec<Place>,
    pub surroundings: Vec<Surroundings>,
    /// By directed edge: the regions that the move brings nearer, weighted by their nearness.
    pub prospects: Vec<Vec<(Region, f32)>>,
    /// By route: the cosine between the way in and the way out; 0 where either is unknown.
    cosines: Vec<f32>,
}

impl Geography {
    /// For VR episodes and simulations, in which a region without cells cannot be entered.
    pub fn of_study(building: &Building) -> Self {
        Self::new(building, |region| building.info(region).cells > 0)
    }

    pub fn of_trace(building: &Building) -> Self {
        Self::new(building, |_| true)
    }

    fn new(building: &Building, can_enter: impl Fn(Region) -> bool) -> Self {
        let candidates: Vec<Vec<Region>> = building
            .regions()
            .map(|region| {
                building
                    .neighbours(region)
                    .iter()
                    .copied()
                    .filter(|&r| can_enter(r))
                    .collect()
            })
            .collect();
        let (smallest, largest) =
            range(building.regions().map(|region| building.info(region).area));
        let entrances: Vec<Region> = building
            .regions()
            .filter(|&region| building.info(region).is(Group::Entrance))
            .collect();
        let place = |(region, betweenness): (Region, f64)| Place {
            betweenness: betweenness as f32,
            closeness: closeness(building, region) as f32,
            degree: building.neighbours(region).len() as f32 / (building.region_count() - 1) as f32,
            area: ((building.info(region).area - smallest) / (largest - smallest).max(1e-9)) as f32,
            hops_to_entrance: entrances
                .iter()
                .map(|&entrance| building.hops(region, entrance))
                .min(),
        };
        let prospects = |from: Region, to: Region| {
            let ahead = |&r: &Region| {
                can_enter(r)
                    && building.hops(to, r) < building.hops(from, r)
                    && (1..=PROSPECT_HOPS).contains(&building.hops(to, r))
            };
            building
                .regions()
                .filter(ahead)
                .map(|r| (r, PROSPECT_FADE.powi(building.hops(to, r) as i32 - 1)))
                .collect()
        };
        let edges = building
            .regions()
            .flat_map(|from| building.neighbours(from).iter().map(move |&to| (from, to)));
        let cosine = |route: crate::building::Route| {
            let [a, b, c] = [route.from?, route.through, route.to?]
                .map(|region| building.info(region).centroid);
            let before = [b[0] - a[0], b[1] - a[1]];
            let after = [c[0] - b[0], c[1] - b[1]];
            let cosine = (before[0] * after[0] + before[1] * after[1])
                / (before[0].hypot(before[1]) * after[0].hypot(after[1]));
            cosine.is_finite().then_some(cosine as f32)
        };
        Self {
            places: building
                .regions()
                .zip(betweenness(building))
                .map(place)
                .collect(),
            surroundings: candidates
                .iter()
                .map(|candidates| surroundings(building, candidates))
                .collect(),
            prospects: edges.map(|(from, to)| prospects(from, to)).collect(),
            cosines: building
                .routes()
                .map(|route| cosine(route).unwrap_or(0.0))
                .collect(),
            candidates,
            building: building.clone(),
        }
    }

    /// Where a move from this region can lead.
    #[inline]
    pub fn candidates(&self, region: Region) -> &[Region] {
        &self.candidates[region.index()]
    }

    #[inline]
    pub fn is_dead_end(&self, region: Region) -> bool {
        self.candidates(region).len() == 1
    }

    /// The paper's easy moves: one candidate, or only hallways.
    pub fn is_easy(&self, region: Region) -> bool {
        self.is_dead_end(region)
            || self
                .candidates(region)
                .iter()
                .all(|&r| self.building.info(r).is(Group::Hallway))
    }

    #[inline]
    pub fn cosine(&self, route_index: usize) -> f32 {
        self.cosines[route_index]
    }
}

fn surroundings(building: &Building, candidates: &[Region]) -> Surroundings {
    let mut regions = candidates.to_vec();
    let mut within = [candidates.len(); 4];
    let mut neighbours = Vec::new();
    for hops in 1..4 {
        for place in neighbours.len()..within[hops - 1] {
            let around = building.neighbours(regions[place]);
            let place_of = |&neighbour: &Region| {
                regions
                    .iter()
                    .position(|&region| region == neighbour)
                    .unwrap_or_else(|| {
                        regions.push(neighbour);
                        regions.len() - 1
                    })
            };
            neighbours.push(around.iter().map(place_of).collect());
        }
        within[hops] = regions.len();
    }
    Surroundings {
        regions,
        within,
        neighbours,
    }
}
