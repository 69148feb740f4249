//! What the transition models need to know about a building, worked out once.

use super::ReceptiveField;
use crate::building::{Building, Group, Region, Route, betweenness, closeness};
use crate::stats::range;

/// A region counts as lying ahead of a move if it is at most this many hops past its destination.
const AHEAD_HOPS: usize = 4;

/// Each hop after the first multiplies the weight of a region ahead by this.
const AHEAD_DECAY: f32 = 0.6;

/// The range of the regions' areas is raised to this before dividing by it, in case it is zero.
const MIN_AREA_RANGE: f64 = 1e-9;

/// A building, with the moves that are possible in it and the features that never change.
#[derive(Debug)]
pub struct Geography {
    pub building: Building,
    // These three have an entry for each region.
    candidates: Vec<Vec<Region>>,
    fixed_features: Vec<FixedFeatures>,
    receptive_fields: Vec<ReceptiveField>,
    /// For each directed edge, the regions that lie ahead of it, each with its weight.
    regions_ahead: Vec<Vec<(Region, f32)>>,
    /// For each route, the cosine of the angle between its way in and its way out.
    turn_cosines: Vec<f32>,
}

/// The features of a region that are the same in every episode.
#[derive(Debug, Clone, Copy)]
pub struct FixedFeatures {
    // The region's normalised centralities.
    pub betweenness: f32,
    pub closeness: f32,
    pub degree: f32,
    /// Its area, on a scale from 0 for the smallest region to 1 for the largest.
    pub area: f32,
    /// The hops to the nearest entrance, if the building has any.
    pub hops_to_entrance: Option<usize>,
}

impl Geography {
    /// The geography of VR episodes and simulations, in which a region without cells cannot be
    /// entered.
    pub fn for_study(building: &Building) -> Self {
        Self::new(building, |region| building.info(region).cells > 0)
    }

    /// The geography of an external trace, in which every region can be entered.
    pub fn for_trace(building: &Building) -> Self {
        Self::new(building, |_| true)
    }

    fn new(building: &Building, can_enter: impl Fn(Region) -> bool) -> Self {
        let mut candidates = Vec::new();
        let mut receptive_fields = Vec::new();
        let mut regions_ahead = Vec::new();

        for from in building.regions() {
            let neighbours = building.neighbours(from);

            let mut enterable = neighbours.to_vec();
            enterable.retain(|&neighbour| can_enter(neighbour));
            receptive_fields.push(ReceptiveField::new(building, &enterable));
            candidates.push(enterable);

            // This is the order in which the building numbers its edges.
            for &to in neighbours {
                regions_ahead.push(find_regions_ahead(building, from, to, &can_enter));
            }
        }

        let turn_cosines = building
            .routes()
            .map(|route| find_turn_cosine(building, route).unwrap_or(0.0))
            .collect();

        Self {
            building: building.clone(),
            candidates,
            fixed_features: find_fixed_features(building),
            receptive_fields,
            regions_ahead,
            turn_cosines,
        }
    }

    /// Where a move from this region can lead: those of its neighbours that can be entered.
    #[inline]
    pub fn candidates(&self, region: Region) -> &[Region] {
        &self.candidates[region.index()]
    }

    /// Whether this region has exactly one way out.
    #[inline]
    pub fn is_dead_end(&self, region: Region) -> bool {
        self.candidates(region).len() == 1
    }

    /// Whether the paper counts a move from this region as easy to predict: it has one
    /// candidate, or only hallways.
    pub fn is_easy(&self, region: Region) -> bool {
        let is_hallway = |&candidate: &Region| self.building.info(candidate).is(Group::Hallway);
        self.is_dead_end(region) || self.candidates(region).iter().all(is_hallway)
    }

    #[inline]
    pub fn fixed_features(&self, region: Region) -> &FixedFeatures {
        &self.fixed_features[region.index()]
    }

    /// The part of the building that the network looks at to score a move from this region.
    #[inline]
    pub fn receptive_field(&self, region: Region) -> &ReceptiveField {
        &self.receptive_fields[region.index()]
    }

    /// The regions beyond a directed edge that taking it brings nearer. Each has a weight, which
    /// is 1 for the nearest and falls with distance.
    #[inline]
    pub fn regions_ahead(&self, edge: usize) -> &[(Region, f32)] {
        &self.regions_ahead[edge]
    }

    /// How straight a route is: 1 for straight on, −1 for turning back, and 0 for a right angle
    /// or if either direction is unknown.
    #[inline]
    pub fn turn_cosine(&self, route_index: usize) -> f32 {
        self.turn_cosines[route_index]
    }
}

/// The fixed features of every region.
fn find_fixed_features(building: &Building) -> Vec<FixedFeatures> {
    let areas = building.regions().map(|region| building.info(region).area);
    let (smallest_area, largest_area) = range(areas);
    let area_range = (largest_area - smallest_area).max(MIN_AREA_RANGE);

    let entrances: Vec<Region> = building
        .regions()
        .filter(|&region| building.info(region).is(Group::Entrance))
        .collect();

    let mut features = Vec::new();
    for (region, betweenness) in building.regions().zip(betweenness(building)) {
        let neighbour_count = building.neighbours(region).len();
        let other_regions = building.region_count() - 1;
        let area = (building.info(region).area - smallest_area) / area_range;
        let hops_to_entrance = entrances
            .iter()
            .map(|&entrance| building.hops(region, entrance))
            .min();

        features.push(FixedFeatures {
            betweenness: betweenness as f32,
            closeness: closeness(building, region) as f32,
            degree: neighbour_count as f32 / other_regions as f32,
            area: area as f32,
            hops_to_entrance,
        });
    }
    features
}

/// The regions within [`AHEAD_HOPS`] of `to` that a move there from `from` brings nearer, each
/// with its weight.
fn find_regions_ahead(
    building: &Building,
    from: Region,
    to: Region,
    can_enter: impl Fn(Region) -> bool,
) -> Vec<(Region, f32)> {
    let mut ahead = Vec::new();
    for region in building.regions() {
        let hops = building.hops(to, region);
        let comes_nearer = hops < building.hops(from, region);
        if can_enter(region) && comes_nearer && (1..=AHEAD_HOPS).contains(&hops) {
            ahead.push((region, AHEAD_DECAY.powi(hops as i32 - 1)));
        }
    }
    ahead
}

/// The cosine between a route's way in and its way out, going by the regions' centroids.
///
/// It is `None` if an end or a centroid is unknown, or if two of the centroids coincide.
fn find_turn_cosine(building: &Building, route: Route) -> Option<f32> {
    let displacement = |from: Region, to: Region| {
        let [from_row, from_column] = building.info(from).centroid;
        let [to_row, to_column] = building.info(to).centroid;
        (to_row - from_row, to_column - from_column)
    };
    let (in_rows, in_columns) = displacement(route.from?, route.through);
    let (out_rows, out_columns) = displacement(route.through, route.to?);

    let dot_product = in_rows * out_rows + in_columns * out_columns;
    let lengths = in_rows.hypot(in_columns) * out_rows.hypot(out_columns);
    let cosine = dot_product / lengths;
    cosine.is_finite().then_some(cosine as f32)
}
