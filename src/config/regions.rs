//! Checks the settings that can be checked only against the building.

use super::Settings;
use crate::building::{Building, RegionId};
use crate::error::Problem;
use crate::text::list_first_few;

/// Returns a problem for each setting that names a region which the building does not have.
pub fn check_region_ids(building: &Building, settings: &Settings) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (key, mut ids) in region_ids_by_key(settings) {
        ids.retain(|&id| building.region(id).is_none());
        if !ids.is_empty() {
            let cause = format!("the building has no open region {}", list_first_few(ids));
            problems.push(Problem::new("settings", cause).at(key));
        }
    }
    problems
}

/// The key of each setting that names regions, with all the ids that it holds.
fn region_ids_by_key(settings: &Settings) -> [(&'static str, Vec<RegionId>); 6] {
    let policy = &settings.policy;
    let posts = policy.posts.values().flatten();
    let patrol_stops = policy.patrols.values().flatten().flatten();

    [
        ("visits.thin_walls", settings.visits.thin_walls.concat()),
        ("robots.starts", settings.robots.starts.clone()),
        ("policy.high_impact", policy.high_impact.clone()),
        ("policy.low_impact", policy.low_impact.clone()),
        ("policy.posts", posts.copied().collect()),
        ("policy.patrols", patrol_stops.copied().collect()),
    ]
}
