//! Whether a study's tracks, taken together, fill the plan as they would in the plan's own units and origin.

use super::{ReadLog, Site};
use crate::building::Cell;
use crate::error::Problem;
use crate::stats::{mean, range};

/// With fewer positions in rooms, the plan may be shifted. Doorways and tracking errors cost far less.
const LEAST_IN_ROOMS: f64 = 0.75;
/// Metres on a plan in feet span 0.3 of it.
const LEAST_SPAN: f64 = 0.35;

/// Logs that are mostly outside the plan are refused one by one. These are the misfits that would pass.
pub fn doubt(site: &Site, logs: &[ReadLog]) -> Option<Problem> {
    let in_rooms = mean(
        &logs
            .iter()
            .map(|(log, _)| log.on_plan_share)
            .collect::<Vec<_>>(),
    );
    let points = || {
        logs.iter()
            .flat_map(|(_, frames)| frames)
            .filter_map(|frame| frame.point)
    };
    let open_cells = site
        .grids
        .iter()
        .flat_map(|grid| grid.cells())
        .filter(|(_, id)| site.building.region(*id).is_some());
    let cells: Vec<Cell> = open_cells.map(|(cell, _)| cell).collect();
    let span = |(low, high): (f64, f64)| high - low;
    let width = site.cell_size * (1.0 + span(range(cells.iter().map(|cell| cell.column as f64))));
    let depth = site.cell_size * (1.0 + span(range(cells.iter().map(|cell| cell.row as f64))));
    let across = span(range(points().map(|point| point.x))) / width;
    let along = span(range(points().map(|point| point.y))) / depth;
    let cause = if in_rooms < LEAST_IN_ROOMS {
        format!(
            "only {:.0}% of the positions lie in a region; has the plan the logs' origin?",
            100.0 * in_rooms
        )
    } else if (0.0..LEAST_SPAN).contains(&across.max(along)) {
        format!(
            "the tracks span only {:.0}% of the plan; has it the logs' units?",
            100.0 * across.max(along)
        )
    } else {
        return None;
    };
    Some(Problem::new("settings", format!("{cause} `check --plot` draws them")).at("building"))
}
