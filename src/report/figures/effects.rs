//! Figures of the robots' estimated effects, and of the placebo test of those estimates.

use super::{list_height, model_style};
use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::estimate;
use crate::report::plot::{
    Axis, BLUE, Figure, Fill, GREEN, GREY, INK, LegendKey, Mark, Panel, Style, SymbolShape,
};
use crate::report::words::rate_name;
use crate::tables::{CohortEffectRow, EffectRow, PlaceboSummaryRow};

const OVERALL_STYLE: Style = Style::new(BLUE).with_shape(SymbolShape::Square);
const WITHIN_STYLE: Style = Style::new(GREEN).with_shape(SymbolShape::Diamond);
const COHORT_STYLE: Style = Style::new(GREY).open();
/// The mean of the placebo's splits.
const MEAN_STYLE: Style = Style::new(INK);

/// A forest plot of the rate model's effects β, with a row for each condition and rate.
pub fn rate_effects(tables: &ReportTables) -> Figure {
    if tables.effects.is_empty() {
        return Figure::empty();
    }

    let mut marks = vec![Mark::VerticalRule(0.0)];
    let mut names = Vec::new();
    for (place, effect) in tables.effects.iter().enumerate() {
        marks.extend(effect_marks(tables, effect, place as f64));
        names.push(format!(
            "{}: {}",
            effect.condition,
            rate_name(effect.outcome)
        ));
    }

    let label = if tables.puffs_in_use().is_some() {
        "β: log of the rate's multiplier among ten puffs"
    } else {
        "β: log of the rate's multiplier at full influence"
    };
    let panel = Panel::new(Axis::new(label), Axis::rows(names), marks);

    let mut legend = vec![
        ("all participants", LegendKey::interval(OVERALL_STYLE)),
        ("within participants", LegendKey::interval(WITHIN_STYLE)),
    ];
    if tables
        .effects
        .iter()
        .any(|effect| !cohorts_to_compare(tables, effect).is_empty())
    {
        legend.push(("each cohort", LegendKey::interval(COHORT_STYLE)));
    }

    let caption = "Robot effects in the rate model. Below zero, robots lower the rate; a lower \
        rate of leaving means longer visits.";
    Figure::new("effects", caption, [panel])
        .with_row_height(list_height(tables.effects.len(), 3.2))
        .with_legend(legend)
}

/// One effect's estimates in the row at `y`. From the top, they are those from all participants,
/// from within participants, and from each cohort.
fn effect_marks(tables: &ReportTables, effect: &EffectRow, y: f64) -> Vec<Mark> {
    let overall = estimate(effect.beta, effect.beta_lo, effect.beta_hi);
    let within = estimate(effect.beta_within, effect.within_lo, effect.within_hi);
    let mut marks = Vec::new();
    marks.extend(Mark::interval(y - 0.3, overall, OVERALL_STYLE));
    marks.extend(Mark::interval(y - 0.12, within, WITHIN_STYLE));

    // The cohorts share the lower half of the row.
    let cohorts = cohorts_to_compare(tables, effect);
    for (index, cohort) in cohorts.iter().enumerate() {
        let offset = 0.06 + 0.32 * index as f64 / cohorts.len() as f64;
        let beta = estimate(cohort.beta, cohort.beta_lo, cohort.beta_hi);
        marks.extend(Mark::interval(y + offset, beta, COHORT_STYLE));
    }
    marks
}

/// Each cohort's own estimate of an effect, if there are several.
fn cohorts_to_compare<'a>(
    tables: &'a ReportTables,
    effect: &EffectRow,
) -> Vec<&'a CohortEffectRow> {
    let cohorts: Vec<_> = tables
        .cohort_effects
        .iter()
        .filter(|row| row.condition == effect.condition && row.outcome == effect.outcome)
        .collect();

    if cohorts.len() > 1 {
        cohorts
    } else {
        Vec::new()
    }
}

/// The placebo test, with a row for each model and policy, over the band of changes that pass.
pub fn placebo(tables: &ReportTables, tolerance_pct: f64) -> Figure {
    let summaries = &tables.placebo_summary;
    if summaries.is_empty() {
        return Figure::empty();
    }

    // The band reaches from the top of the panel to its bottom.
    let tolerance_fill = Fill::plain(GREEN.tint(0.2));
    let tolerance_band = Mark::Rectangle(
        (-tolerance_pct, -0.8),
        (tolerance_pct, summaries.len() as f64),
        tolerance_fill,
    );

    let mut marks = vec![tolerance_band, Mark::VerticalRule(0.0)];
    let mut names = Vec::new();
    for (place, summary) in summaries.iter().enumerate() {
        marks.extend(placebo_marks(tables, summary, place as f64));
        names.push(format!(
            "{} model, {}",
            summary.model.name(),
            summary.policy
        ));
    }

    let x = Axis::new("change in victims credited to imaginary robots (%)");
    let panel = Panel::new(x, Axis::rows(names), marks);

    let mut legend = Vec::new();
    for (model, _) in grouped(summaries, |row| row.model) {
        let key = LegendKey::symbol(model_style(model).open());
        legend.push((format!("a split, {} model", model.name()), key));
    }
    legend.push((
        "mean, with 95% interval over participants".into(),
        LegendKey::interval(MEAN_STYLE),
    ));
    legend.push((
        "tolerance for the mean".into(),
        LegendKey::area(tolerance_fill),
    ));

    let caption = "The placebo test: each open mark is one split of the control participants, half \
        of whom were given robots that did not exist.";
    Figure::new("placebo", caption, [panel])
        .with_row_height(250.0)
        .with_legend(legend)
}

/// The row at `y`: an open mark for each split, and under them the mean with its interval.
fn placebo_marks(tables: &ReportTables, summary: &PlaceboSummaryRow, y: f64) -> Vec<Mark> {
    let splits = tables
        .placebo
        .iter()
        .filter(|row| row.model == summary.model && row.policy == summary.policy);

    let mut marks = Vec::new();
    for row in splits {
        // The marks are spread over five heights, so that fewer of them overlap.
        let jitter = 0.06 * (row.split / 4 % 5) as f64;
        let point = (row.change_pct, y - 0.15 - jitter);
        marks.push(Mark::Symbol(point, model_style(row.model).open()));
    }

    let mean = estimate(summary.change_pct, summary.study_lo, summary.study_hi);
    marks.extend(Mark::interval(y + 0.15, mean, MEAN_STYLE));
    marks
}
