//! The data behind the page's replay of one episode.

use serde_json::{Value, json};

use super::data::{ReportTables, grouped};
use super::figures::building::{Floor, outline};
use crate::tables::{RegionRow, ReplayPointRow, ReplayRow};
use crate::vocabulary::Thing;

/// JSON that is safe inside a script element; `None` if no policy was played.
pub fn script_data(data: &ReportTables) -> Option<String> {
    data.replay.first()?;
    let floors: Value = Floor::all(data)
        .iter()
        .map(|own| floor(data, own))
        .collect();
    let runs: Value = grouped(&data.replay, |row| &row.policy)
        .iter()
        .rev()
        .map(|(_, frames)| run(data, frames))
        .collect();
    Some(
        json!({"floors": floors, "runs": runs, "yRunsUp": data.y_runs_up})
            .to_string()
            .replace('<', "\\u003c"),
    )
}

fn floor(data: &ReportTables, floor: &Floor) -> Value {
    let shape = |(index, region): (usize, &RegionRow)| {
        let id = region.region;
        let blocks = floor.blocks.get(&region.region)?;
        let label = data.region_label(id);
        let middle = floor.middle(id);
        Some(
            json!({"index": index, "id": id, "label": label, "blocks": blocks, "walls": outline(blocks), "middle": middle}),
        )
    };
    let regions: Value = data.regions.iter().enumerate().filter_map(shape).collect();
    json!({"number": floor.number, "size": floor.size(), "regions": regions})
}

/// A track is a list of places, the participant's first. There are none where smoke spreads by hops.
fn run(data: &ReportTables, frames: &[&ReplayRow]) -> Value {
    let own = data
        .replay_points
        .iter()
        .filter(|row| row.policy == frames[0].policy);
    let (puffs, movers): (Vec<_>, Vec<_>) = own.partition(|row| row.thing == Thing::Puff);
    let place = |row: &&ReplayPointRow| {
        let [x, y] = [row.column, row.row].map(|cells| (10.0 * cells).round() / 10.0);
        json!([
            row.time_s,
            row.floor,
            x,
            y,
            if row.thing == Thing::Puff {
                json!(row.until_s)
            } else {
                json!(row.sees)
            }
        ])
    };
    let tracks: Value = grouped(movers, |row| row.robot)
        .iter()
        .map(|(_, rows)| rows.iter().map(place).collect::<Value>())
        .collect();
    let frame = |row: &&ReplayRow| {
        let smoke = data.replay_points.is_empty().then_some(&row.smoke_pct);
        json!({"time": row.time_s, "shooter": row.region, "robots": row.robots, "victims": row.victims, "smoke": smoke})
    };
    json!({
        "policy": frames[0].policy,
        "frames": frames.iter().map(frame).collect::<Value>(),
        "tracks": tracks,
        "puffs": puffs.iter().map(place).collect::<Value>(),
        "puffSize": puffs.first().map(|puff| puff.size),
    })
}
