//! The checks that decide whether the simulator can be trusted, each with its verdict.

use super::data::{Data, grouped};
use super::words::{listing, number, signed};
use crate::config::ModelKind;
use crate::vocabulary::{Forecaster, Measure, Outcome, Score, Verdict};

/// How far simulated robots may be from the recorded ones.
const ROBOT_TOLERANCE: f64 = 0.2;

#[derive(serde::Serialize)]
pub struct Check {
    pub name: &'static str,
    /// The section with its evidence.
    section: &'static str,
    pub verdict: Verdict,
    detail: String,
}

type Finding = Option<(Verdict, String)>;

pub fn all(data: &Data) -> Vec<Check> {
    let check = |name, section, finding: Finding, lacking: &str| {
        let (verdict, detail) = finding.unwrap_or((Verdict::Untested, lacking.into()));
        Check {
            name,
            section,
            verdict,
            detail,
        }
    };
    let of_victims = |lacking| {
        if data.has_any(Outcome::Victims) {
            lacking
        } else {
            "There is nothing to test: no victims."
        }
    };
    let no_controls = if data.is_movement_alone() {
        "It needs more participants."
    } else {
        "It needs held-out participants without robots."
    };
    let mut checks = vec![
        check(
            "Backtest",
            "backtest",
            backtest(data),
            of_victims("It needs two cohorts of one condition, with their policies."),
        ),
        check(
            "Robots' behaviour",
            "backtest",
            robots(data),
            "It needs robots in space, with their policies.",
        ),
        check("Held-out episodes", "scores", episodes(data), no_controls),
        check(
            "Real or simulated?",
            "scores",
            classifier(data),
            no_controls,
        ),
        check(
            "Placebo",
            "effects",
            placebo(data),
            of_victims("It was left out."),
        ),
        check(
            "Cohorts alike",
            "cohorts",
            cohorts(data),
            "It needs two cohorts of one batch.",
        ),
    ];
    if let Some(finding) = super::forecast::verdict(data) {
        checks.insert(0, check("Forecast", "forecasts", Some(finding), ""));
    }
    checks
        .retain(|check| !data.is_movement_alone() || matches!(check.section, "scores" | "cohorts"));
    checks
}

/// Such as "Checks: 5 passed and 1 failed (Placebo)."
pub fn summary(checks: &[Check]) -> String {
    let mut parts = Vec::new();
    for &verdict in Verdict::ALL {
        let names: Vec<&str> = checks
            .iter()
            .filter(|check| check.verdict == verdict)
            .map(|check| check.name)
            .collect();
        let which = if verdict == Verdict::Passed {
            String::new()
        } else {
            format!(" ({})", names.join(", "))
        };
        parts.extend(
            (!names.is_empty()).then(|| format!("{} {}{which}", names.len(), verdict.name())),
        );
    }
    format!("Checks: {}.", listing(&parts))
}

fn passed_if(holds: bool) -> Verdict {
    if holds {
        Verdict::Passed
    } else {
        Verdict::Failed
    }
}

fn backtest(data: &Data) -> Finding {
    let rows: Vec<_> = data
        .backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims)
        .collect();
    let agreeing = rows.iter().filter(|row| row.agrees).count();
    let detail = format!(
        "{agreeing} of {} left-out cohorts had victims within their forecast.",
        rows.len()
    );
    (!rows.is_empty()).then_some((passed_if(agreeing == rows.len()), detail))
}

fn robots(data: &Data) -> Finding {
    let rows = data
        .robot_behaviour
        .iter()
        .filter(|row| row.measure != Measure::Speed);
    let worst = rows
        .map(|row| (row.simulated / row.observed - 1.0).abs())
        .filter(|gap| gap.is_finite())
        .reduce(f64::max)?;
    let detail = format!(
        "Sight, distance and exposure are within {}% of the recorded robots'.",
        number(100.0 * worst, 0)
    );
    Some((passed_if(worst <= ROBOT_TOLERANCE), detail))
}

fn episodes(data: &Data) -> Finding {
    let [ours, resampled] = [Forecaster::Rate, Forecaster::Resampled]
        .map(|model| data.score(model, Score::EnergyFeatures));
    let score = number(ours?.value, 2);
    let rival = number(resampled?.value, 2);
    Some((
        ours?.verdict,
        format!("Energy score {score}; resampling real episodes gives {rival}. Lower is better."),
    ))
}

fn classifier(data: &Data) -> Finding {
    let row = data.score(Forecaster::Rate, Score::Auc)?;
    Some((
        row.verdict,
        format!(
            "A classifier reaches an AUC of {}; guessing gives 0.50.",
            number(row.value, 2)
        ),
    ))
}

fn placebo(data: &Data) -> Finding {
    let rows = || {
        data.placebo_summary
            .iter()
            .filter(|row| row.model == ModelKind::Rate && row.change_pct.is_finite())
    };
    let changes: Vec<String> = rows()
        .map(|row| format!("{}% ({})", signed(row.change_pct, 1), row.policy))
        .collect();
    Some((
        rows().map(|row| row.verdict).max()?,
        format!("Imaginary robots change victims by {}.", listing(&changes)),
    ))
}

/// Batches may differ, so only forecasts within one are judged.
fn cohorts(data: &Data) -> Finding {
    let (across, within): (Vec<_>, Vec<_>) = data
        .tested_cohort_checks()
        .partition(|row| row.across_batches);
    let mut misses = Vec::new();
    for (outcome, rows) in grouped(within.iter().copied().filter(|row| !row.agrees), |row| {
        row.outcome
    }) {
        let cohorts: Vec<String> = rows.iter().map(|row| row.cohort.clone()).collect();
        misses.push(format!("the {} of {}", outcome.name(), listing(&cohorts)));
    }
    let batches = if across.iter().all(|row| row.agrees) {
        ""
    } else {
        " Batches differ, so levels do not carry over."
    };
    let finding = if misses.is_empty() {
        format!("Within a batch, cohorts predict each other.{batches}")
    } else {
        format!(
            "The other cohorts do not predict {}.{batches}",
            misses.join(", nor ")
        )
    };
    (!within.is_empty()).then_some((passed_if(misses.is_empty()), finding))
}
