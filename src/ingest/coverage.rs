//! Checks whether a study's tracks, taken together, fill the plan as they would if both had the
//! same units and origin.
//!
//! Logs that are mostly off the plan are refused one by one elsewhere. This check is for the
//! smaller misfits, which would pass there.

use super::{IngestedLog, Site};
use crate::building::GridCell;
use crate::error::{Findings, Problem};
use crate::stats::{mean, range};

/// With a smaller share of positions in regions, the plan may be shifted. Doorways and tracking
/// errors cost far less.
const LEAST_SHARE_IN_REGIONS: f64 = 0.75;
/// Tracks that span a smaller share of the plan may be in other units. Tracks in metres span 0.3 of
/// a plan in feet.
const LEAST_SPAN: f64 = 0.35;

/// Warns if too few positions lie in a region, or else if the tracks span too little of the plan.
pub fn warn_of_poor_coverage(site: &Site, logs: &[IngestedLog], findings: &mut Findings) {
    let shares: Vec<f64> = logs.iter().map(|(log, _)| log.on_plan_share).collect();
    let share_in_regions = mean(&shares);
    let span = share_of_plan_spanned(site, logs);

    let doubt = if share_in_regions < LEAST_SHARE_IN_REGIONS {
        format!(
            "only {:.0}% of the positions lie in a region; has the plan the logs' origin?",
            100.0 * share_in_regions
        )
    } else if (0.0..LEAST_SPAN).contains(&span) {
        format!(
            "the tracks span only {:.0}% of the plan; has it the logs' units?",
            100.0 * span
        )
    } else {
        return;
    };

    let warning = Problem::new("settings", format!("{doubt} `check --plot` draws them"));
    findings.warnings.push(warning.at("building"));
}

/// The extent of the tracks over that of the open regions, along x or y, whichever is greater.
fn share_of_plan_spanned(site: &Site, logs: &[IngestedLog]) -> f64 {
    let open_cells: Vec<GridCell> = site
        .grids
        .iter()
        .flat_map(|grid| grid.cells())
        .filter(|&(_, id)| site.building.region(id).is_some())
        .map(|(cell, _)| cell)
        .collect();
    let columns = 1.0 + extent(open_cells.iter().map(|cell| cell.column as f64));
    let rows = 1.0 + extent(open_cells.iter().map(|cell| cell.row as f64));

    let points = logs
        .iter()
        .flat_map(|(_, frames)| frames)
        .filter_map(|frame| frame.point);
    let along_x = extent(points.clone().map(|point| point.x)) / (site.cell_size * columns);
    let along_y = extent(points.map(|point| point.y)) / (site.cell_size * rows);
    along_x.max(along_y)
}

/// The greatest value less the least. It is negative if there are no values.
fn extent(values: impl Iterator<Item = f64>) -> f64 {
    let (low, high) = range(values);
    high - low
}
