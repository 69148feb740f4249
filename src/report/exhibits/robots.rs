//! The tables on robots in space and on the forecasts made with them.

use super::Exhibit;
use crate::report::data::ReportTables;
use crate::report::words::{interval, level, number, outcome, p_value, signed, yes_no};
use crate::vocabulary::Outcome;

pub fn backtests(data: &ReportTables) -> Exhibit {
    let caption = "Each robot cohort's means against their forecasts. An interval holds the luck of a cohort of that size, and the uncertainty of the calibration.";
    let header = "model|cohort|policy|outcome|observed|forecast (95%)|without robots|agrees";
    Exhibit::of_rows("backtests", caption, header, 4, &data.backtests, |row| {
        let forecast = level([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1);
        vec![
            row.model.name().into(),
            row.cohort.clone(),
            row.policy.clone(),
            outcome(row.outcome).into(),
            number(row.observed_mean, 1),
            forecast,
            number(row.without_robots, 1),
            yes_no(row.agrees),
        ]
    })
}

pub fn behaviour(data: &ReportTables) -> Exhibit {
    let caption = "Simulated robots beside the recorded ones: going after held-out participants' recorded tracks, and in generated episodes. Distance is the median to the nearest robot that sees; exposure is in puffs.";
    let header = "cohort|policy|paths|measure|recorded|simulated|off by";
    Exhibit::of_rows(
        "robot_behaviour",
        caption,
        header,
        4,
        &data.robot_behaviour,
        |row| {
            let off_by = signed(100.0 * (row.simulated / row.observed - 1.0), 0) + "%";
            vec![
                row.cohort.clone(),
                row.policy.clone(),
                row.paths.name().into(),
                row.measure.name().replace('_', " "),
                number(row.observed, 2),
                number(row.simulated, 2),
                off_by,
            ]
        },
    )
}

pub fn standing(data: &ReportTables) -> Exhibit {
    let caption = "Each condition against the controls of its batch. The nearby puffs account for part of the change; the standing effect is then fitted to as much of the rest as stands clear of the noise, so the last column is matched and no evidence for the model.";
    let header = "condition|quantity|observed (95%)|from nearby puffs|matched";
    Exhibit::of_rows(
        "standing_effects",
        caption,
        header,
        2,
        &data.standing_effects,
        |row| {
            let quantity = if row.outcome == Outcome::Dwell {
                format!("time: {}", row.group)
            } else {
                outcome(row.outcome).into()
            };
            let observed = interval([row.observed_pct, row.observed_lo, row.observed_hi], 0, "%");
            vec![
                row.condition.clone(),
                quantity,
                observed,
                signed(row.nearby_pct, 0) + "%",
                signed(row.matched_pct, 0) + "%",
            ]
        },
    )
}

pub fn time_use(data: &ReportTables) -> Exhibit {
    let caption = "Seconds an episode by kind of region, against the controls of the same batch. The adjusted p allows for testing every kind. The simulated difference is for held-out participants.";
    let header = "condition|kind|with robots|control|difference (95%)|p|adjusted p|simulated";
    Exhibit::of_rows("time_use", caption, header, 2, &data.time_use, |row| {
        let difference = interval(
            [row.difference, row.difference_lo, row.difference_hi],
            1,
            "",
        );
        vec![
            row.condition.clone(),
            row.group.clone(),
            number(row.seconds, 1),
            number(row.control_seconds, 1),
            difference,
            p_value(row.p),
            p_value(row.adjusted_p),
            signed(row.simulated_difference, 1),
        ]
    })
}

pub fn chases(data: &ReportTables) -> Exhibit {
    let caption = "The search over stand-off distance and lead time, on practice episodes.";
    let header = "beyond the data|stand-off|lead (s)|never creeps|victims|from race";
    Exhibit::of_rows(
        "chase_search",
        caption,
        header,
        1,
        &data.chase_search,
        |row| {
            vec![
                row.beyond_data.clone(),
                number(row.stand_off, 1),
                number(row.lead_s, 2),
                yes_no(row.hurries),
                number(row.victims_mean, 1),
                signed(row.vs_race_pct, 1) + "%",
            ]
        },
    )
}
