//! What the visits show to be doubtful about a study's plan, cohorts or logs.

use std::collections::BTreeMap;

use crate::building::{Building, Region, RegionId};
use crate::study::{self, Episode};
use crate::tables::{ConnectionRow, QualityRow};
use crate::text::{count, list_first_few};

/// The pairs of regions between which someone passed, though they are far apart on the plan.
/// The plan may lack a door there.
pub fn missing_connections(episodes: &[Episode], building: &Building) -> Vec<ConnectionRow> {
    // For each pair, the name of the episode of each jump.
    let mut jumps: BTreeMap<(Region, Region), Vec<String>> = BTreeMap::new();
    for episode in episodes {
        for [before, visit] in episode.visits.array_windows() {
            if visit.jump {
                let name = format!("{}/{}", episode.cohort, episode.participant);
                let pair = (before.region, visit.region);
                jumps.entry(pair).or_default().push(name);
            }
        }
    }

    let mut rows = Vec::new();
    for ((from, to), names) in jumps {
        rows.push(ConnectionRow {
            from_region: building.id(from),
            to_region: building.id(to),
            hops: building.hops(from, to),
            jumps: names.len(),
            episodes: list_first_few(study::distinct(names)),
        });
    }
    rows
}

pub fn missing_connection_warning(row: &ConnectionRow, building: &Building) -> String {
    let name_of = |id: RegionId| match building.region(id) {
        Some(region) => building.info(region).name.as_str(),
        None => "",
    };

    format!(
        "possibly missing connection {}-{}: {} hops apart, but crossed in {} ({}); \
         they are “{}” and “{}”",
        row.from_region,
        row.to_region,
        row.hops,
        count(row.jumps, "jump"),
        row.episodes,
        name_of(row.from_region),
        name_of(row.to_region),
    )
}

/// A warning for each robot condition that was run in a batch without a control cohort.
pub fn missing_control_warnings(episodes: &[Episode]) -> Vec<String> {
    let (with_robots, controls): (Vec<&Episode>, Vec<&Episode>) =
        episodes.iter().partition(|episode| episode.has_robots());

    // If there are no controls at all, `calibrate` says so.
    if controls.is_empty() {
        return Vec::new();
    }

    let controlled_batches = study::batches(&controls);
    let condition_batches = with_robots
        .iter()
        .map(|episode| (&episode.condition, &episode.batch));

    let mut warnings = Vec::new();
    for (condition, batch) in study::distinct(condition_batches) {
        if !controlled_batches.contains(batch) {
            warnings.push(format!(
                "the condition {condition} has no control in its batch, {batch}, so there its \
                 effects rest only on how the smoke varied among its own participants; if it was \
                 run with a control cohort, give both the same `batch`"
            ));
        }
    }
    warnings
}

/// A warning if the log in `file` has dropped frames.
pub fn gap_warning(file: &str, quality: &QualityRow) -> Option<String> {
    if quality.gaps == 0 {
        return None;
    }

    let gaps = count(quality.gaps, "gap");
    Some(format!("{file}: dropped frames leave {gaps}"))
}
