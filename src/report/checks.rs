//! The list of checks that opens the report: each verdict of the `checks` table, with a sentence on
//! what was found. The `validate` stage decides the verdicts.

use super::data::{ReportTables, grouped};
use super::words::{listing, number, signed};
use crate::config::ModelKind;
use crate::tables::CheckRow;
use crate::text::count;
use crate::vocabulary::{Check, Forecaster, Outcome, Score, Verdict};

/// One line in the page's list of checks.
#[derive(serde::Serialize)]
pub struct TrustCheck {
    name: &'static str,
    /// The id of the page's section that holds the evidence.
    section: &'static str,
    verdict: Verdict,
    /// A sentence on what was found, or on why nothing could be tested.
    detail: String,
}

/// The checks that apply to this study, in the order in which the page lists them.
pub fn all(tables: &ReportTables) -> Vec<TrustCheck> {
    let mut checks = Vec::new();
    for &check in Check::ALL {
        // There is no row if the `validate` stage was skipped.
        let row = tables.checks.iter().find(|row| row.check == check);
        let verdict = row.map_or(Verdict::Untested, |row| row.verdict);
        if !applies(check, verdict, tables) {
            continue;
        }

        let finding = row.and_then(|row| describe(row, tables));
        let (name, section) = name_and_section(check);
        checks.push(TrustCheck {
            name,
            section,
            verdict,
            detail: finding.unwrap_or_else(|| why_untested(check, tables).to_owned()),
        });
    }
    checks
}

/// Counts the verdicts in a sentence, such as "Checks: 5 passed and 1 failed (Placebo)."
pub fn summary(checks: &[TrustCheck]) -> String {
    let mut parts = Vec::new();
    for &verdict in Verdict::ALL {
        let names: Vec<&str> = checks
            .iter()
            .filter(|check| check.verdict == verdict)
            .map(|check| check.name)
            .collect();
        if names.is_empty() {
            continue;
        }

        let mut part = format!("{} {}", names.len(), verdict.name());
        if verdict != Verdict::Passed {
            part += &format!(" ({})", names.join(", "));
        }
        parts.push(part);
    }
    format!("Checks: {}.", listing(&parts))
}

/// A study without forecasts is not told that they are untested. Nor is a study of movement alone
/// told so of the checks on victims and robots.
fn applies(check: Check, verdict: Verdict, tables: &ReportTables) -> bool {
    match check {
        Check::HeldOutEpisodes | Check::Classifier | Check::CohortsAlike => true,
        Check::Backtest | Check::DoseResponse | Check::RobotBehaviour | Check::Placebo => {
            !tables.is_movement_alone()
        }
        Check::Forecast => verdict != Verdict::Untested,
    }
}

fn name_and_section(check: Check) -> (&'static str, &'static str) {
    match check {
        Check::Forecast => ("Forecast", "forecasts"),
        Check::Backtest => ("Backtest", "backtest"),
        Check::DoseResponse => ("Dose response", "doses"),
        Check::RobotBehaviour => ("Robots' behaviour", "backtest"),
        Check::HeldOutEpisodes => ("Held-out episodes", "scores"),
        Check::Classifier => ("Real or simulated?", "scores"),
        Check::Placebo => ("Placebo", "effects"),
        Check::CohortsAlike => ("Cohorts alike", "cohorts"),
    }
}

/// What the study lacks for a check.
fn why_untested(check: Check, tables: &ReportTables) -> &'static str {
    match check {
        Check::Backtest | Check::DoseResponse | Check::Placebo
            if !tables.has_any(Outcome::Victims) =>
        {
            "There is nothing to test: no victims."
        }
        Check::HeldOutEpisodes | Check::Classifier if tables.is_movement_alone() => {
            "It needs more participants."
        }
        Check::Forecast => "It needs a cohort that names a forecast.",
        Check::Backtest => "It needs two cohorts of one condition, with their policies.",
        Check::DoseResponse => "It needs robots in space, with their policies and their controls.",
        Check::RobotBehaviour => "It needs robots in space, with their policies.",
        Check::HeldOutEpisodes | Check::Classifier => {
            "It needs held-out participants without robots."
        }
        Check::Placebo => "It was left out.",
        Check::CohortsAlike => "It needs two cohorts of one batch.",
    }
}

/// A sentence on what a check found, or `None` if it had nothing to go by.
fn describe(row: &CheckRow, tables: &ReportTables) -> Option<String> {
    match row.check {
        Check::HeldOutEpisodes => describe_energy_scores(tables),
        Check::Classifier => {
            let auc = tables.score(Forecaster::Rate, Score::Auc)?;
            Some(format!(
                "A classifier reaches an AUC of {}; guessing gives 0.50.",
                number(auc.value, 2)
            ))
        }
        Check::Placebo => describe_placebo(tables),
        _ if row.verdict == Verdict::Untested => None,
        Check::Forecast => Some(describe_forecasts(tables)),
        Check::Backtest => Some(describe_backtests(tables)),
        Check::DoseResponse => Some(describe_doses(tables)),
        Check::RobotBehaviour => Some(format!(
            "Sight, distance and exposure are within {}% of the recorded robots'.",
            number(100.0 * row.value, 0)
        )),
        Check::CohortsAlike => Some(describe_cohorts(tables)),
    }
}

fn describe_forecasts(tables: &ReportTables) -> String {
    let tests: Vec<_> = tables
        .scored_victim_forecasts()
        .filter(|row| row.scene_agrees)
        .collect();
    if tests.is_empty() {
        return "The scene did not do what the forecast assumed.".to_owned();
    }

    let agreeing = tests.iter().filter(|row| row.agrees).count();
    let cohorts = count(tests.len(), "new cohort");
    format!("{agreeing} of {cohorts} had victims within the frozen forecast.")
}

fn describe_backtests(tables: &ReportTables) -> String {
    let tests: Vec<_> = tables
        .backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims)
        .collect();

    let cohorts = tests.len();
    let agreeing = tests.iter().filter(|row| row.agrees).count();
    format!("{agreeing} of {cohorts} left-out cohorts had victims within their forecast.")
}

fn describe_doses(tables: &ReportTables) -> String {
    let agreeing = tables
        .dose_response
        .iter()
        .filter(|row| (row.observed_lo..=row.observed_hi).contains(&row.simulated))
        .count();

    let bands = count(tables.dose_response.len(), "band");
    format!("In {agreeing} of {bands} of dose, the victim rate is within the observed interval.")
}

fn describe_energy_scores(tables: &ReportTables) -> Option<String> {
    let rate = tables.score(Forecaster::Rate, Score::EnergyFeatures)?;
    let resampled = tables.score(Forecaster::Resampled, Score::EnergyFeatures)?;

    Some(format!(
        "Energy score {}; resampling real episodes gives {}. Lower is better.",
        number(rate.value, 2),
        number(resampled.value, 2)
    ))
}

fn describe_placebo(tables: &ReportTables) -> Option<String> {
    let changes: Vec<String> = tables
        .placebo_summary
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.change_pct.is_finite())
        .map(|row| format!("{}% ({})", signed(row.change_pct, 1), row.policy))
        .collect();
    if changes.is_empty() {
        return None;
    }

    let changes = listing(&changes);
    Some(format!("Imaginary robots change victims by {changes}."))
}

fn describe_cohorts(tables: &ReportTables) -> String {
    let (across_batches, within_batch): (Vec<_>, Vec<_>) = tables
        .tested_cohort_checks()
        .filter(|row| !row.agrees)
        .partition(|row| row.across_batches);

    let mut misses = Vec::new();
    for (outcome, rows) in grouped(within_batch, |row| row.outcome) {
        let cohorts: Vec<String> = rows.iter().map(|row| row.cohort.clone()).collect();
        misses.push(format!("the {} of {}", outcome.name(), listing(&cohorts)));
    }

    let mut sentences = if misses.is_empty() {
        "Within a batch, cohorts predict each other.".to_owned()
    } else {
        let misses = misses.join(", nor ");
        format!("The other cohorts do not predict {misses}.")
    };
    if !across_batches.is_empty() {
        sentences += " Batches differ, so levels do not carry over.";
    }
    sentences
}
