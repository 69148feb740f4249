//! The tables that set the recorded robot cohorts beside simulated ones, and beside their controls.

use super::{Exhibit, ExhibitBuilder};
use crate::report::data::ReportTables;
use crate::report::estimate::estimate;
use crate::report::words::{number, outcome_label, p_value, signed, yes_no};
use crate::tables::StandingRow;
use crate::vocabulary::Outcome;

/// Each robot cohort's outcomes against the forecasts of models that were fitted without it.
pub fn backtests(tables: &ReportTables) -> Exhibit {
    let caption = "Each robot cohort's means against their forecasts. An interval holds the \
        luck of a cohort of that size, and the uncertainty of the calibration.";

    ExhibitBuilder::new("backtests", caption, &tables.backtests)
        .text("model", |row| row.model.name())
        .text("cohort", |row| &row.cohort)
        .text("policy", |row| &row.policy)
        .text("outcome", |row| outcome_label(row.outcome))
        .column("observed", |row| number(row.observed_mean, 1))
        .column("forecast (95%)", |row| {
            estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi).as_level(1)
        })
        .column("without robots", |row| number(row.without_robots, 1))
        .column("agrees", |row| yes_no(row.agrees))
        .build()
}

/// The sight, distance, exposure and speed of simulated robots against those of recorded ones.
pub fn behaviour(tables: &ReportTables) -> Exhibit {
    let caption = "Simulated robots beside the recorded ones: going after held-out \
        participants' recorded tracks, and in generated episodes. Distance is the median to \
        the nearest robot that sees; exposure is in puffs.";

    ExhibitBuilder::new("robot_behaviour", caption, &tables.robot_behaviour)
        .text("cohort", |row| &row.cohort)
        .text("policy", |row| &row.policy)
        .text("paths", |row| row.paths.name())
        .text("measure", |row| row.measure.name().replace('_', " "))
        .column("recorded", |row| number(row.observed, 2))
        .column("simulated", |row| number(row.simulated, 2))
        .column("off by", |row| {
            let relative_gap = row.simulated / row.observed - 1.0;
            signed(100.0 * relative_gap, 0) + "%"
        })
        .build()
}

/// How much of each condition's change from its controls the nearby puffs account for, and how
/// much they do together with the standing effect.
pub fn standing_effects(tables: &ReportTables) -> Exhibit {
    let caption = "Each condition against the controls of its batch. The nearby puffs account \
        for part of the change; the standing effect is then fitted to as much of the rest as \
        stands clear of the noise, so its visits, shots and victims are no evidence for the \
        model. The times by kind of region are not fitted.";

    ExhibitBuilder::new("standing_effects", caption, &tables.standing_effects)
        .text("condition", |row| &row.condition)
        .text("quantity", quantity_name)
        .column("observed (95%)", |row| {
            estimate(row.observed_pct, row.observed_lo, row.observed_hi).as_percent_change(0)
        })
        .column("from nearby puffs", |row| signed(row.nearby_pct, 0) + "%")
        .column("matched", |row| signed(row.matched_pct, 0) + "%")
        .build()
}

/// How well each shape of the standing effect fits the participants' frames.
pub fn dose_shapes(tables: &ReportTables) -> Exhibit {
    let caption = "Dose-response curves for the lasting effect, fitted to the victims frame by \
        frame, at the level that the cohorts' totals demand. The ED50 is the mean influence that \
        gives half of the greatest effect. A curve is allowed if it fits nearly as well as the \
        best at that level, or at a weaker one that the totals allow.";

    ExhibitBuilder::new("dose_shapes", caption, &tables.dose_shapes)
        .text("condition", |row| &row.condition)
        .column("ED50", |row| {
            if row.ed50.is_nan() {
                "straight line".into()
            } else {
                number(row.ed50, 3)
            }
        })
        .column("log-likelihood", |row| signed(row.log_likelihood_gain, 1))
        .column("allowed", |row| yes_no(row.allowed))
        .column("in use", |row| yes_no(row.in_use))
        .build()
}

/// What a row of the standing effects is about: an outcome's total, or the time in a group of
/// regions.
fn quantity_name(row: &StandingRow) -> String {
    if row.outcome == Outcome::Dwell {
        format!("time: {}", row.group)
    } else {
        outcome_label(row.outcome).into()
    }
}

/// The time spent in each group of regions, with robots and without.
pub fn time_use(tables: &ReportTables) -> Exhibit {
    let caption = "Seconds an episode by kind of region, against the controls of the same \
        batch. The adjusted p allows for testing every kind. The simulated difference is for \
        held-out participants.";

    ExhibitBuilder::new("time_use", caption, &tables.time_use)
        .text("condition", |row| &row.condition)
        .text("kind", |row| &row.group)
        .column("with robots", |row| number(row.seconds, 1))
        .column("control", |row| number(row.control_seconds, 1))
        .column("difference (95%)", |row| {
            estimate(row.difference, row.difference_lo, row.difference_hi).as_change(1)
        })
        .column("p", |row| p_value(row.p))
        .column("adjusted p", |row| p_value(row.adjusted_p))
        .column("simulated", |row| signed(row.simulated_difference, 1))
        .build()
}
