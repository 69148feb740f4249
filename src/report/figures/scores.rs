//! Held-out scores.

use super::{FRAME, ROW};
use crate::report::data::ReportTables;
use crate::report::plot::{Axis, BLUE, Figure, GREY, Mark, Panel, SKY, VERMILION};
use crate::vocabulary::{Forecaster, Score};

pub fn against_resampling(data: &ReportTables) -> Figure {
    let models = [
        (Forecaster::Rate, BLUE),
        (Forecaster::Unanchored, SKY),
        (Forecaster::Paper, VERMILION),
        (Forecaster::Broken, GREY),
    ];
    let panel = |score: Score, title: &str| {
        let (label, flawless) = if score == Score::Auc {
            ("AUC", 0.5)
        } else {
            ("difference from resampling", 0.0)
        };
        let mut marks = vec![Mark::Vertical(flawless)];
        for (place, (model, colour)) in models.into_iter().enumerate() {
            let row = data.score(model, score)?;
            let estimate = match score {
                Score::Auc => [row.value, row.lo, row.hi],
                _ => [row.vs_resampled, row.vs_resampled_lo, row.vs_resampled_hi],
            };
            marks.extend(Mark::interval(place as f64, estimate, colour));
        }
        Some(Panel::new(
            title,
            Axis::new(label),
            Axis::rows("", models.map(|(model, _)| model.name().into())),
            marks,
        ))
    };
    let panels = [
        panel(Score::EnergyTotals, "Energy score of totals"),
        panel(Score::EnergyFeatures, "Energy score of features"),
        panel(Score::Auc, "Real or simulated?"),
    ];
    let caption = "Held-out control participants; lower is better. The line is where resampled training episodes lie. “broken” has the rate model's totals, dealt to visits at random, and shows what a failure looks like.";
    Figure::new(
        "scores",
        caption,
        3,
        FRAME + 1.4 * ROW * models.len() as f64,
        panels.into_iter().flatten(),
    )
}
