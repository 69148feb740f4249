//! Forecasts of cohorts that the models never saw.

use super::{FRAME, ROW, model_colour};
use crate::config::ModelKind;
use crate::report::data::{ReportTables, grouped};
use crate::report::plot::{Axis, BLUE, Figure, GREY, INK, Mark, Panel, VERMILION};
use crate::vocabulary::Outcome;

pub fn victims(data: &ReportTables) -> Figure {
    let cohorts = grouped(
        data.backtests
            .iter()
            .filter(|row| row.outcome == Outcome::Victims),
        |row| &row.cohort,
    );
    let mut marks = Vec::new();
    let mut names = Vec::new();
    let mut most = 0.0_f64;
    for (place, (cohort, rows)) in cohorts.iter().enumerate() {
        for row in rows {
            let y = place as f64
                + if row.model == ModelKind::Rate {
                    -0.14
                } else {
                    0.14
                };
            marks.extend(Mark::interval(
                y,
                [
                    row.predicted_mean,
                    row.predicted_lo.max(0.0),
                    row.predicted_hi,
                ],
                model_colour(row.model),
            ));
            marks.extend(
                (row.model == ModelKind::Rate).then_some(Mark::Ring((row.without_robots, y), GREY)),
            );
            most = most
                .max(row.predicted_hi)
                .max(row.without_robots)
                .max(row.observed_mean);
        }
        let observed = rows[0].observed_mean;
        marks.push(Mark::Line(
            vec![
                (observed, place as f64 - 0.34),
                (observed, place as f64 + 0.34),
            ],
            INK,
        ));
        names.push(format!("{cohort}: {}", rows[0].policy));
    }
    let panel = Panel::new(
        "",
        Axis::new("mean victims an episode").within(0.0, 1.05 * most),
        Axis::rows("", names),
        marks,
    );
    let caption =
        "The backtest: each cohort, forecast from its policy's name by models fitted without it.";
    Figure::new(
        "backtests",
        caption,
        1,
        FRAME + 2.2 * ROW * cohorts.len() as f64,
        (!cohorts.is_empty()).then_some(panel),
    )
    .with_legend([
        ("observed", INK),
        ("rate", BLUE),
        ("paper", VERMILION),
        ("no robots", GREY),
    ])
    .narrow()
}
