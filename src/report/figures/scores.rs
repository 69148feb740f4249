//! The figure of the models' scores on held-out participants.

use super::{PAPER_STYLE, RATE_STYLE, list_height};
use crate::report::data::ReportTables;
use crate::report::estimate::estimate;
use crate::report::plot::{Axis, Figure, GREY, Mark, Panel, SKY, Style};
use crate::vocabulary::{Forecaster, Score};

/// The rows of each panel, from the top.
const MODELS: [(Forecaster, Style); 4] = [
    (Forecaster::Rate, RATE_STYLE),
    (Forecaster::Unanchored, Style::new(SKY)),
    (Forecaster::Paper, PAPER_STYLE),
    (Forecaster::Broken, Style::new(GREY)),
];

/// The AUC of a classifier that can only guess.
const CHANCE_AUC: f64 = 0.5;

/// A panel for each score, which sets the models beside the resampling of real episodes.
pub fn against_resampling(tables: &ReportTables) -> Figure {
    let panels = [
        score_panel(tables, Score::EnergyTotals, "Energy score of totals"),
        score_panel(tables, Score::EnergyFeatures, "Energy score of features"),
        score_panel(tables, Score::Auc, "Real or simulated?"),
    ];

    let caption = "Held-out control participants; lower is better. The line is where resampled \
        training episodes lie. “broken” has the rate model's totals, dealt to visits at \
        random, and shows what a failure looks like.";
    Figure::new("scores", caption, panels.into_iter().flatten())
        .with_columns(3)
        .with_row_height(list_height(MODELS.len(), 1.4))
}

/// One score's panel; `None` if any model lacks that score.
///
/// The AUC is shown as it is, and an energy score as its paired difference from resampling's.
fn score_panel(tables: &ReportTables, score: Score, title: &str) -> Option<Panel> {
    let (label, reference) = match score {
        Score::Auc => ("AUC", CHANCE_AUC),
        _ => ("difference from resampling", 0.0),
    };

    let mut marks = vec![Mark::VerticalRule(reference)];
    let mut names = Vec::new();
    for (place, (model, style)) in MODELS.into_iter().enumerate() {
        let row = tables.score(model, score)?;
        let shown = match score {
            Score::Auc => estimate(row.value, row.lo, row.hi),
            _ => estimate(row.vs_resampled, row.vs_resampled_lo, row.vs_resampled_hi),
        };

        marks.extend(Mark::interval(place as f64, shown, style));
        names.push(model.name().to_owned());
    }

    Some(Panel::new(Axis::new(label), Axis::rows(names), marks).with_title(title))
}
