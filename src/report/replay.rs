//! Prepares the data from which `replay.js` plays one simulated episode on the page.

use serde_json::{Value, json};

use super::data::{ReportTables, grouped};
use super::floor_map::{FloorMap, walls};
use crate::tables::{ReplayPointRow, ReplayRow};
use crate::vocabulary::ReplayMarker;

/// The replay as JSON that is safe inside a script element; `None` if no policy was played.
pub fn script_data(tables: &ReportTables) -> Option<String> {
    if tables.replay.is_empty() {
        return None;
    }

    let floors: Value = FloorMap::all(&tables.floor_plan)
        .iter()
        .map(|floor| floor_json(tables, floor))
        .collect();

    // The page opens on the first run, which is the table's last policy.
    let runs: Value = grouped(&tables.replay, |row| &row.policy)
        .iter()
        .rev()
        .map(|(policy, frames)| run_json(tables, policy, frames))
        .collect();

    let replay = json!({"floors": floors, "runs": runs, "yRunsUp": tables.y_runs_up});
    // A name that holds `</script>` must not end the element.
    Some(replay.to_string().replace('<', "\\u003c"))
}

/// One floor's size and the shapes of its regions, in cells.
fn floor_json(tables: &ReportTables, floor: &FloorMap) -> Value {
    let mut regions = Vec::new();
    for (index, row) in tables.regions.iter().enumerate() {
        let Some(blocks) = floor.blocks.get(&row.region) else {
            continue;
        };

        let rectangles: Vec<[usize; 4]> = blocks
            .iter()
            .map(|block| [block.column, block.row, block.width, block.height])
            .collect();
        regions.push(json!({
            // The region's place in a frame's list of smoke.
            "index": index,
            "id": row.region,
            "label": tables.region_label(row.region),
            "blocks": rectangles,
            "walls": walls(blocks),
            "middle": floor.middle(row.region),
        }));
    }

    json!({
        "number": floor.number,
        "size": [floor.width(), floor.height()],
        "regions": regions,
    })
}

/// The episode as one policy played it.
///
/// The participant's track comes first, and then each robot's. Where smoke spreads by hops there
/// are no tracks or puffs, and the frames hold the smoke in each region instead.
fn run_json(tables: &ReportTables, policy: &str, frames: &[&ReplayRow]) -> Value {
    let (puffs, track_points): (Vec<_>, Vec<_>) = tables
        .replay_points
        .iter()
        .filter(|row| row.policy == policy)
        .partition(|row| row.thing == ReplayMarker::Puff);

    let tracks: Value = grouped(track_points, |row| row.robot)
        .iter()
        .map(|(_, points)| points_json(points))
        .collect();

    let spreads_by_hops = tables.replay_points.is_empty();
    let mut frames_json = Vec::new();
    for frame in frames {
        frames_json.push(json!({
            "time": frame.time_s,
            "shooter": frame.region,
            "robots": frame.robots,
            "victims": frame.victims,
            "smoke": spreads_by_hops.then_some(&frame.smoke_pct),
        }));
    }

    json!({
        "policy": policy,
        "frames": frames_json,
        "tracks": tracks,
        "puffs": points_json(&puffs),
        "puffSize": puffs.first().map(|puff| puff.size),
    })
}

/// A list of puffs as `[time, floor, x, y, until]`, or of a track's points as
/// `[time, floor, x, y, sees]`.
fn points_json(points: &[&ReplayPointRow]) -> Value {
    let to_a_tenth = |cells: f64| (10.0 * cells).round() / 10.0;

    let mut list = Vec::new();
    for point in points {
        let x = to_a_tenth(point.column);
        let y = to_a_tenth(point.row);
        if point.thing == ReplayMarker::Puff {
            list.push(json!([point.time_s, point.floor, x, y, point.until_s]));
        } else {
            list.push(json!([point.time_s, point.floor, x, y, point.sees]));
        }
    }
    Value::Array(list)
}
