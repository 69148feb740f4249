//! The source paper's seventeen features of a region, which are the input of its network.
//!
//! Each lies between 0 and 1, and is computed from the building and the [`PathHistory`] alone.
//! Most are flags or centralities. The others are:
//!
//! ```text
//! direction_similarity = (1 + cos θ) / 2
//! recency              = 1 / (1 + visits since the region was last occupied)
//! exit_distance        = 1 / (1 + hops to the nearest entrance)
//! target_distance      = 1 / (1 + hops to the nearest region where a target was seen)
//! ```
//!
//! `θ` is the angle between the last move and a move to the region. A target is a living NPC.
//! Each of the four is 0 where it is not defined.

use super::{Geography, PathHistory};
use crate::building::{Group, Region, Route};
use crate::config::Feature;

/// Appends the network's input for the next move: a row of `features` for each region of the
/// current region's receptive field.
pub fn append_network_input(
    features: &[Feature],
    geography: &Geography,
    history: &PathHistory,
    input: &mut Vec<f32>,
) {
    let regions = &geography.receptive_field(history.current).regions;
    let start = input.len();
    input.resize(start + regions.len() * features.len(), 0.0);

    // Going column by column, the choice among the features is made once and not in every row.
    for (column, &feature) in features.iter().enumerate() {
        let rows = input[start..].chunks_exact_mut(features.len());
        for (row, &region) in rows.zip(regions) {
            row[column] = region_feature(feature, geography, history, region);
        }
    }
}

/// The value of one feature in one region, just before the next move.
#[inline(always)]
pub fn region_feature(
    feature: Feature,
    geography: &Geography,
    history: &PathHistory,
    region: Region,
) -> f32 {
    let past = history.in_region(region);
    let fixed = geography.fixed_features(region);
    let is_of_kind = |kind| indicator(geography.building.info(region).is(kind));

    match feature {
        // Features that change as the episode goes on.
        Feature::DirectionSimilarity => direction_similarity(geography, history, region),
        Feature::Recency => nearness(history.visits_since(region)),
        Feature::LastNode => indicator(region == history.current),
        Feature::HasTarget => indicator(past.target_seen),
        Feature::HasDead => indicator(past.has_victim),
        Feature::TargetDistance => nearness(hops_to_target(geography, history, region)),

        // Features of the building.
        Feature::Betweenness => fixed.betweenness,
        Feature::Closeness => fixed.closeness,
        Feature::Degree => fixed.degree,
        Feature::RoomArea => fixed.area,
        Feature::ExitDistance => nearness(fixed.hops_to_entrance),
        Feature::IsEntrance => is_of_kind(Group::Entrance),
        Feature::IsOutside => is_of_kind(Group::Outdoor),
        Feature::IsStair => is_of_kind(Group::Stairwell),
        Feature::IsHallway => is_of_kind(Group::Hallway),
        Feature::IsClassroom => is_of_kind(Group::Classroom),
        Feature::IsCommon => is_of_kind(Group::Common),
    }
}

/// The hops from `region` to the nearest region in which a target was seen, if any was.
pub fn hops_to_target(
    geography: &Geography,
    history: &PathHistory,
    region: Region,
) -> Option<usize> {
    history
        .target_regions
        .iter()
        .map(|&target| geography.building.hops(region, target))
        .min()
}

/// 1 for a neighbour that lies straight ahead, and 0 for one straight behind. It is also 0 for
/// any region that is not a neighbour, and when there is no last move.
#[inline(always)]
fn direction_similarity(geography: &Geography, history: &PathHistory, region: Region) -> f32 {
    let building = &geography.building;
    if history.previous.is_none() || building.hops(history.current, region) != 1 {
        return 0.0;
    }

    let route = building.route_index(Route {
        from: history.previous,
        through: history.current,
        to: Some(region),
    });
    (1.0 + geography.turn_cosine(route)) / 2.0
}

/// 1 if the condition holds, and 0 if not.
#[inline]
pub(super) fn indicator(condition: bool) -> f32 {
    f32::from(u8::from(condition))
}

/// `1 / (1 + distance)`, or 0 if there is nothing to measure the distance to.
#[inline]
fn nearness(distance: Option<usize>) -> f32 {
    match distance {
        Some(distance) => 1.0 / (1 + distance) as f32,
        None => 0.0,
    }
}
