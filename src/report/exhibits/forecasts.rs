//! The tables on how frozen forecasts fared once their cohorts had run.

use super::{Exhibit, ExhibitBuilder};
use crate::report::data::ReportTables;
use crate::report::estimate::estimate;
use crate::report::words::{measure_label, number, yes_no};

/// The checks that the VR scene behaved as each forecast assumed.
pub fn scene_checks(tables: &ReportTables) -> Exhibit {
    let caption =
        "First the scene: whether it did what the forecast assumed. A miss here is the scene's.";

    ExhibitBuilder::new("forecast_checks", caption, &tables.forecast_checks)
        .text("forecast", |row| &row.forecast)
        .text("cohort", |row| &row.cohort)
        .text("measure", |row| measure_label(&row.measure))
        .column("observed", |row| number(row.observed, 2))
        .column("expected (accepted)", |row| {
            estimate(row.expected, row.lo, row.hi).as_level(2)
        })
        .column("agrees", |row| yes_no(row.agrees))
        .build()
}

/// The cohorts' outcomes against their forecasts.
pub fn scores(tables: &ReportTables) -> Exhibit {
    let caption = "Then the outcomes, against what was frozen before the cohort ran. The \
        intervals are for the numbers who took part.";

    ExhibitBuilder::new("forecast_scores", caption, &tables.forecast_scores)
        .text("forecast", |row| &row.forecast)
        .text("cohort", |row| &row.cohort)
        .text("outcome", |row| row.outcome.replace('_', ", "))
        .column("observed", |row| number(row.observed_mean, 1))
        .column("forecast (95%)", |row| {
            estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi).as_level(1)
        })
        .column("agrees", |row| yes_no(row.agrees))
        .build()
}
