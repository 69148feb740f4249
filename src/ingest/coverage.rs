//! Checks whether the tracks of a study or a cohort fill the plan as they would if both had the
//! same units and origin.
//!
//! Logs that are mostly off the plan are refused one by one elsewhere. This check is for the
//! smaller misfits, which would pass there.

use std::mem::discriminant;

use super::{IngestedLog, Site};
use crate::building::GridCell;
use crate::error::Problem;
use crate::stats::{mean, range};

/// With a smaller share of positions in regions, the plan may be shifted. Doorways and tracking
/// errors cost far less.
const LEAST_SHARE_IN_REGIONS: f64 = 0.75;
/// Tracks that span a smaller share of the plan may be in other units. Tracks in metres span 0.3 of
/// a plan in feet.
const LEAST_SPAN: f64 = 0.35;

/// A sign that tracks and plan do not belong together.
#[derive(Clone, Copy)]
pub enum CoverageDoubt {
    /// Only this share of the positions lies in a region.
    FewInRegions(f64),
    /// The tracks span only this share of the plan.
    SmallSpan(f64),
}

impl CoverageDoubt {
    /// The doubt that these logs raise, if any.
    pub fn about(site: &Site, logs: &[IngestedLog]) -> Option<Self> {
        let shares: Vec<f64> = logs.iter().map(|(log, _)| log.on_plan_share).collect();
        let share_in_regions = mean(&shares);
        if share_in_regions < LEAST_SHARE_IN_REGIONS {
            return Some(Self::FewInRegions(share_in_regions));
        }

        let span = share_of_plan_spanned(site, logs);
        let is_small = (0.0..LEAST_SPAN).contains(&span);
        is_small.then_some(Self::SmallSpan(span))
    }

    /// Whether two doubts are of one kind.
    pub fn is_like(self, other: Self) -> bool {
        discriminant(&self) == discriminant(&other)
    }

    /// The warning for a doubt that the whole study raises.
    pub fn warning_on_plan(self) -> Problem {
        let doubt = match self {
            Self::FewInRegions(share) => format!(
                "only {:.0}% of the positions lie in a region; has the plan the logs' origin?",
                100.0 * share
            ),
            Self::SmallSpan(span) => format!(
                "the tracks span only {:.0}% of the plan; has it the logs' units?",
                100.0 * span
            ),
        };
        Problem::new("settings", format!("{doubt} `check --plot` draws them")).at("building")
    }

    /// The words for a doubt that one cohort raises.
    pub fn about_cohort(self) -> String {
        match self {
            Self::FewInRegions(share) => format!(
                "only {:.0}% of its positions lie in a region; has it the plan's origin and units?",
                100.0 * share
            ),
            Self::SmallSpan(span) => format!(
                "its tracks span only {:.0}% of the plan; has it the plan's units?",
                100.0 * span
            ),
        }
    }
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
