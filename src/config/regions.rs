//! The settings that can be checked only against the building.

use super::Settings;
use crate::building::{Building, RegionId};
use crate::error::Problem;
use crate::text::some_of;

/// Region ids in the settings must be the building's.
pub fn check_region_ids(building: &Building, settings: &Settings) -> Vec<Problem> {
    let policy = &settings.policy;
    let lists: [(&str, Vec<RegionId>); 6] = [
        ("visits.thin_walls", settings.visits.thin_walls.concat()),
        ("robots.starts", settings.robots.starts.clone()),
        ("policy.high_impact", policy.high_impact.clone()),
        ("policy.low_impact", policy.low_impact.clone()),
        (
            "policy.posts",
            policy.posts.values().flatten().copied().collect(),
        ),
        (
            "policy.patrols",
            policy
                .patrols
                .values()
                .flatten()
                .flatten()
                .copied()
                .collect(),
        ),
    ];
    let check = |(key, mut ids): (&str, Vec<RegionId>)| {
        ids.retain(|&id| building.region(id).is_none());
        (!ids.is_empty()).then(|| {
            Problem::new(
                "settings",
                format!("the building has no open region {}", some_of(ids)),
            )
            .at(key)
        })
    };
    lists.into_iter().filter_map(check).collect()
}
