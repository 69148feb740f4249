//! The figure of the backtests: forecasts of cohorts that the models never saw.

use super::{PAPER_STYLE, RATE_STYLE, list_height, model_style, y_of_model};
use crate::config::ModelKind;
use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::estimate;
use crate::report::plot::{Axis, Figure, GREY, INK, LegendKey, Mark, Panel, Style};
use crate::tables::BacktestRow;
use crate::vocabulary::Outcome;

/// How far each model's interval lies from the middle of its cohort's row, in rows.
const MODEL_OFFSET: f64 = 0.14;
/// Half the height of the stroke at the observed mean, in rows.
const STROKE_HALF_HEIGHT: f64 = 0.34;

const NO_ROBOTS_STYLE: Style = Style::new(GREY).open();

/// A row for each robot cohort, with its observed mean of victims and both models' forecasts.
pub fn victims(tables: &ReportTables) -> Figure {
    let rows: Vec<&BacktestRow> = tables
        .backtests
        .iter()
        .filter(|row| row.outcome == Outcome::Victims)
        .collect();
    if rows.is_empty() {
        return Figure::empty();
    }

    let most_victims = rows
        .iter()
        .flat_map(|row| [row.predicted_hi, row.without_robots, row.observed_mean])
        .fold(0.0, f64::max);

    let cohorts = grouped(rows, |row| &row.cohort);
    let mut marks = Vec::new();
    let mut names = Vec::new();
    for (place, (cohort, forecasts)) in cohorts.iter().enumerate() {
        marks.extend(cohort_marks(place, forecasts));
        names.push(format!("{cohort}: {}", forecasts[0].policy));
    }

    let x = Axis::new("mean victims an episode").with_range(0.0, 1.05 * most_victims);
    let panel = Panel::new(x, Axis::rows(names), marks);

    let caption =
        "The backtest: each cohort, forecast from its policy's name by models fitted without it.";
    Figure::new("backtests", caption, [panel])
        .with_row_height(list_height(cohorts.len(), 2.2))
        .with_legend([
            ("observed", LegendKey::stroke(INK)),
            ("rate", LegendKey::interval(RATE_STYLE)),
            ("paper", LegendKey::interval(PAPER_STYLE)),
            ("no robots", LegendKey::symbol(NO_ROBOTS_STYLE)),
        ])
        .narrow()
}

/// The marks in the row at `place`, given each model's forecast of that cohort.
fn cohort_marks(place: usize, forecasts: &[&BacktestRow]) -> Vec<Mark> {
    let mut marks = Vec::new();
    for row in forecasts {
        let y = y_of_model(place, row.model, MODEL_OFFSET);
        // A mean of victims cannot be negative.
        let low = row.predicted_lo.max(0.0);
        let forecast = estimate(row.predicted_mean, low, row.predicted_hi);
        marks.extend(Mark::interval(y, forecast, model_style(row.model)));

        if row.model == ModelKind::Rate {
            marks.push(Mark::Symbol((row.without_robots, y), NO_ROBOTS_STYLE));
        }
    }

    let observed = forecasts[0].observed_mean;
    let top = (observed, place as f64 - STROKE_HALF_HEIGHT);
    let bottom = (observed, place as f64 + STROKE_HALF_HEIGHT);
    marks.push(Mark::Line(vec![top, bottom], INK));
    marks
}
