//! The data behind the page's replay of one episode.

use serde_json::{Value, json};

use super::data::{Data, grouped};
use super::figures::building::{Floor, outline};
use crate::tables::{RegionRow, ReplayRow};

/// JSON that is safe inside a script element; `None` if no policy was played.
pub fn script_data(data: &Data) -> Option<String> {
    data.replay.first()?;
    let floor = |floor: Floor| {
        let shape = |(index, region): (usize, &RegionRow)| {
            let blocks = floor.blocks.get(&region.region)?;
            Some(
                json!({"index": index, "id": region.region, "blocks": blocks, "walls": outline(blocks), "middle": floor.middle(region.region)}),
            )
        };
        json!({"number": floor.number, "size": floor.size(), "regions": data.regions.iter().enumerate().filter_map(shape).collect::<Vec<_>>()})
    };
    let frame = |row: &&ReplayRow| json!({"time": row.time_s, "shooter": row.region, "robots": row.robots, "victims": row.victims, "smoke": row.smoke_pct});
    let runs = grouped(&data.replay, |row| &row.policy)
        .into_iter()
        .map(|(policy, rows)| json!({"policy": policy, "frames": rows.iter().map(frame).collect::<Value>()}));
    Some(
        json!({"floors": Floor::all(data).into_iter().map(floor).collect::<Value>(), "runs": runs.collect::<Value>()})
            .to_string()
            .replace('<', "\\u003c"),
    )
}
