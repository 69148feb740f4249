//! Figures that have a row for each region and a panel for each outcome of a visit.

use std::cmp::Reverse;

use super::list_height;
use crate::building::RegionId;
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, BLUE, Figure, LegendKey, Mark, Panel, PlotPoint, Style};
use crate::report::words::outcome_label;
use crate::study::distinct;
use crate::tables::{CoefficientRow, DensityRow};
use crate::vocabulary::Outcome;

/// The most regions that a figure lists.
const MAX_REGIONS: usize = 60;
/// The height of a region's row, in lines.
const LINES_PER_REGION: f64 = 0.85;

/// The values that may get a tick on the log scale of the densities.
const LOG_TICKS: [f64; 7] = [0.0, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0];
/// How far a density's baseline lies below the middle of its row, and its peak above that, in rows.
const RIDGE_DROP: f64 = 0.3;
const RIDGE_HEIGHT: f64 = 0.9;

/// The share of a row that the coefficients of all conditions fill together.
const COEFFICIENTS_HEIGHT: f64 = 0.8;
/// The height that each condition needs in a row, in lines.
const LINES_PER_CONDITION: f64 = 0.5;

/// The regions to list, in the order of their ids, given each region's number of visits.
fn most_visited(visits: impl Iterator<Item = (RegionId, usize)>) -> Vec<RegionId> {
    let mut visits: Vec<_> = visits.collect();
    visits.sort_by_key(|&(_, count)| Reverse(count));
    visits.truncate(MAX_REGIONS);

    distinct(visits.into_iter().map(|(region, _)| region))
}

fn region_axis(tables: &ReportTables, regions: &[RegionId]) -> Axis {
    Axis::rows(regions.iter().map(|&region| tables.region_label(region)))
}

/// A ridgeline plot of the kernel density estimates of each region's outcomes.
pub fn densities(tables: &ReportTables) -> Figure {
    let visits = tables
        .diagnostics
        .iter()
        .filter(|row| row.outcome == Outcome::Dwell)
        .map(|row| (row.region, row.n));
    let regions = most_visited(visits);

    let mut panels = Vec::new();
    for outcome in Outcome::OF_VISIT {
        if tables.outcomes.contains(&outcome) {
            panels.push(density_panel(tables, &regions, outcome));
        }
    }

    let columns = panels.len();
    let caption = "Kernel density estimates of control participants' visits, by region (the 60 \
        most visited at most), each scaled to its own peak. A row is empty where the outcome \
        never varied.";
    Figure::new("densities", caption, panels)
        .with_columns(columns)
        .with_row_height(list_height(regions.len(), LINES_PER_REGION))
}

/// One outcome's densities, over an axis of log(1 + x).
fn density_panel(tables: &ReportTables, regions: &[RegionId], outcome: Outcome) -> Panel {
    let rows: Vec<&DensityRow> = tables
        .densities
        .iter()
        .filter(|row| row.outcome == outcome)
        .collect();

    let mut marks = Vec::new();
    for (place, &region) in regions.iter().enumerate() {
        let mut curve = rows.clone();
        curve.retain(|row| row.region == region);
        marks.extend(ridge(&curve, place as f64 + RIDGE_DROP));
    }

    let largest = rows.iter().map(|row| row.x).fold(1.0, f64::max);
    let ticks = LOG_TICKS
        .into_iter()
        .filter(|&tick| tick <= largest)
        .map(|tick| (tick.ln_1p(), tick.to_string()));
    let x = Axis::new(format!("{} a visit, log scale", outcome_label(outcome)))
        .with_range(0.0, largest.ln_1p())
        .with_ticks(ticks);

    Panel::new(x, region_axis(tables, regions), marks)
}

/// One density, scaled to its own peak, as a filled curve that stands on `baseline`.
fn ridge(curve: &[&DensityRow], baseline: f64) -> [Mark; 2] {
    // Rows count from the top, so a higher density has a lower y.
    let peak = curve.iter().map(|row| row.density).fold(0.0, f64::max);
    let top: Vec<PlotPoint> = curve
        .iter()
        .map(|row| (row.x.ln_1p(), baseline - RIDGE_HEIGHT * row.density / peak))
        .collect();

    let mut outline = top.clone();
    if let (Some(&(first_x, _)), Some(&(last_x, _))) = (top.first(), top.last()) {
        outline.push((last_x, baseline));
        outline.push((first_x, baseline));
    }

    [
        Mark::Area(outline, BLUE.tint(0.35)),
        Mark::Hairline(top, BLUE),
    ]
}

/// One condition's coefficients, and the style of their marks.
struct ConditionSeries<'a> {
    condition: &'a str,
    rows: Vec<&'a CoefficientRow>,
    style: Style,
}

/// The paper model's robot coefficients, as a lollipop for each region and condition.
pub fn coefficients(tables: &ReportTables) -> Figure {
    let by_condition = grouped(&tables.robot_coefficients, |row| row.condition.as_str());
    let mut conditions = Vec::new();
    for (index, (condition, rows)) in by_condition.into_iter().enumerate() {
        conditions.push(ConditionSeries {
            condition,
            rows,
            style: Style::of_series(index),
        });
    }

    // The first condition's visits decide which regions are listed.
    let Some(first) = conditions.first() else {
        return Figure::empty();
    };
    let visits = first
        .rows
        .iter()
        .filter(|row| row.outcome == Outcome::Dwell)
        .map(|row| (row.region, row.n));
    let regions = most_visited(visits);

    let mut panels = Vec::new();
    for outcome in Outcome::OF_VISIT {
        let mut marks = coefficient_marks(&conditions, &regions, outcome);
        marks.push(Mark::VerticalRule(0.0));
        let x = Axis::new(format!("change in {}", outcome_label(outcome)));
        panels.push(Panel::new(x, region_axis(tables, &regions), marks));
    }

    let lines_each = LINES_PER_REGION.max(LINES_PER_CONDITION * conditions.len() as f64);
    let legend = conditions
        .iter()
        .map(|series| (series.condition, LegendKey::lollipop(series.style)));

    let caption = "The paper model's robot coefficients: the change in a visit at full \
        influence, by region. Most regions never saw more than a fraction of that.";
    Figure::new("robot_coefficients", caption, panels)
        .with_columns(3)
        .with_row_height(list_height(regions.len(), lines_each))
        .with_legend(legend)
}

/// One outcome's marks. Within a region's row, the conditions lie one under another.
fn coefficient_marks(
    conditions: &[ConditionSeries],
    regions: &[RegionId],
    outcome: Outcome,
) -> Vec<Mark> {
    let spacing = COEFFICIENTS_HEIGHT / conditions.len() as f64;

    let mut marks = Vec::new();
    for (index, condition) in conditions.iter().enumerate() {
        for row in condition.rows.iter().filter(|row| row.outcome == outcome) {
            let Ok(place) = regions.binary_search(&row.region) else {
                continue;
            };

            let row_top = place as f64 - COEFFICIENTS_HEIGHT / 2.0;
            let y = row_top + spacing * (index as f64 + 0.5);
            marks.extend(Mark::lollipop(y, row.k, condition.style));
        }
    }
    marks
}
