//! Figures that set simulated episodes beside the observed ones: the predictive checks.

use super::{OBSERVED_STYLE, PAPER_STYLE, RATE_STYLE, list_height, model_style};
use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::estimate;
use crate::report::plot::{
    Axis, Figure, LegendKey, Mark, Panel, SKY, Style, SymbolShape, VERMILION,
};
use crate::report::words::outcome_label;
use crate::tables::CurveRow;

const PREDICTED_STYLE: Style = Style::new(SKY).with_shape(SymbolShape::Square);
/// An observed mean that lies outside its predicted interval.
const OUTSIDE_STYLE: Style = Style::new(VERMILION).with_shape(SymbolShape::Cross);

/// Draws one model's check of one outcome, from the outcome's label, the rows and a style.
type DrawCheck = fn(&str, &[&CurveRow], Style) -> Panel;

/// The empirical distribution functions of the episodes' totals.
pub fn distributions(tables: &ReportTables) -> Figure {
    let caption = "Distribution of episode totals (ECDF), observed and on generated paths, \
        cross-validated. The band holds 95% of simulated studies of the observed size.";
    let panels = check_panels(tables, "ecdf", ecdf_panel);
    let observed = LegendKey::line(Mark::Curve, OBSERVED_STYLE);
    check_figure(tables, "distributions", caption, panels, observed)
}

/// The mean totals as they grow over an episode.
pub fn over_time(tables: &ReportTables) -> Figure {
    let caption = "Mean running totals over an episode, each visit's count spread evenly over \
        it. Bands as above.";
    let panels = check_panels(tables, "over_time", running_total_panel);
    let observed = LegendKey::line(Mark::Curve, OBSERVED_STYLE);
    check_figure(tables, "over_time", caption, panels, observed)
}

/// Q-Q plots of the episodes' totals.
pub fn episode_quantiles(tables: &ReportTables) -> Figure {
    let caption = quantile_caption("episode totals");
    let panels = check_panels(tables, "quantile", quantile_panel);
    let observed = LegendKey::symbol(OBSERVED_STYLE);
    check_figure(tables, "qq_episodes", &caption, panels, observed)
}

/// Q-Q plots of the outcomes of single visits.
pub fn visit_quantiles(tables: &ReportTables) -> Figure {
    let caption = quantile_caption("single visits, up to the 99.5th percentile");
    let panels = check_panels(tables, "visit_quantile", quantile_panel);
    let observed = LegendKey::symbol(OBSERVED_STYLE);
    check_figure(tables, "qq_visits", &caption, panels, observed)
}

fn quantile_caption(subject: &str) -> String {
    format!(
        "Q-Q plots of {subject}. Points within the band are what the model would give in a \
         study of this size."
    )
}

/// A panel for each model and outcome that has rows of this `check` in `predictive_checks`.
fn check_panels(tables: &ReportTables, check: &str, draw: DrawCheck) -> Vec<Panel> {
    let rows = tables
        .predictive_checks
        .iter()
        .filter(|row| row.check == check);

    let mut panels = Vec::new();
    for ((model, outcome), curve) in grouped(rows, |row| (row.model, row.outcome)) {
        let panel = draw(outcome_label(outcome), &curve, model_style(model.kind()));
        panels.push(panel.with_title(model.to_string()));
    }
    panels
}

/// Arranges a check's panels with a row for each model, and a column for each outcome.
fn check_figure(
    tables: &ReportTables,
    name: &str,
    caption: &str,
    panels: Vec<Panel>,
    observed: LegendKey,
) -> Figure {
    let columns = (tables.outcomes.len() - 1).max(2);
    let rate_name = "rate model, with its totals matched in the other folds";
    let model_key = |style: Style| LegendKey::line(Mark::Curve, style).on_band(style.colour);

    Figure::new(name, caption, panels)
        .with_columns(columns)
        .with_row_height(250.0)
        .with_legend([
            ("observed", observed),
            ("paper model", model_key(PAPER_STYLE)),
            (rate_name, model_key(RATE_STYLE)),
        ])
}

fn ecdf_panel(outcome: &str, rows: &[&CurveRow], style: Style) -> Panel {
    let x = Axis::new(format!("{outcome} an episode"));
    let y = Axis::new("share of episodes").with_range(0.0, 1.02);
    Panel::new(x, y, curve_marks(rows, style))
}

fn running_total_panel(outcome: &str, rows: &[&CurveRow], style: Style) -> Panel {
    let x = Axis::new("time (s)");
    let y = Axis::new(format!("{outcome} so far"));
    Panel::new(x, y, curve_marks(rows, style))
}

/// The simulated curve in its band, and the observed curve over them.
fn curve_marks(rows: &[&CurveRow], style: Style) -> Vec<Mark> {
    let band = rows.iter().map(|row| (row.x, row.lo, row.hi));
    let simulated = rows.iter().map(|row| (row.x, row.simulated));
    let observed = rows.iter().map(|row| (row.x, row.observed));

    vec![
        Mark::band(band, style.colour),
        Mark::Curve(simulated.collect(), style),
        Mark::Curve(observed.collect(), OBSERVED_STYLE),
    ]
}

fn quantile_panel(outcome: &str, rows: &[&CurveRow], style: Style) -> Panel {
    let band = rows.iter().map(|row| (row.simulated, row.lo, row.hi));
    let diagonal = rows.iter().map(|row| (row.simulated, row.simulated));
    let mut marks = vec![
        Mark::band(band, style.colour),
        Mark::Curve(diagonal.collect(), style),
    ];
    for row in rows {
        marks.push(Mark::Symbol((row.simulated, row.observed), OBSERVED_STYLE));
    }

    let x = Axis::new(format!("simulated {outcome}"));
    let y = Axis::new(format!("observed {outcome}"));
    Panel::new(x, y, marks)
}

/// A panel for each outcome, with each cohort's mean against the interval predicted without it.
pub fn cohort_checks(tables: &ReportTables) -> Figure {
    let outcomes = grouped(tables.tested_cohort_checks(), |row| row.outcome);
    let cohort_count = outcomes.first().map_or(0, |(_, rows)| rows.len());

    let mut panels = Vec::new();
    for (outcome, rows) in outcomes {
        let mut marks = Vec::new();
        for (place, row) in rows.iter().enumerate() {
            let y = place as f64;
            let predicted = estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi);
            marks.extend(Mark::interval(y, predicted, PREDICTED_STYLE));

            let style = if row.agrees {
                OBSERVED_STYLE
            } else {
                OUTSIDE_STYLE
            };
            marks.push(Mark::Symbol((row.observed_mean, y), style));
        }

        let x = Axis::new(format!("mean {} an episode", outcome.name()));
        let y = Axis::rows(rows.iter().map(|row| row.cohort.clone())).with_label("cohort");
        panels.push(Panel::new(x, y, marks));
    }

    let caption = "Each cohort against the prediction of models fitted without it.";
    Figure::new("cohort_checks", caption, panels)
        .with_columns(3)
        .with_row_height(list_height(cohort_count, 1.3))
        .with_legend([
            (
                "predicted, with 95% interval",
                LegendKey::interval(PREDICTED_STYLE),
            ),
            ("observed, inside it", LegendKey::symbol(OBSERVED_STYLE)),
            ("observed, outside it", LegendKey::symbol(OUTSIDE_STYLE)),
        ])
}
