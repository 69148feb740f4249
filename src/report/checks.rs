//! The checks that say whether the simulator can be trusted, each with its verdict.
//!
//! They open the report. `docs/checks.md` explains when each of them passes.

use super::data::{ReportTables, grouped};
use super::words::{listing, number, signed};
use crate::config::ModelKind;
use crate::text::count;
use crate::vocabulary::{Forecaster, Measure, Outcome, Score, Verdict};

/// The largest relative difference between simulated and recorded robots that passes.
const ROBOT_TOLERANCE: f64 = 0.2;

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

impl TrustCheck {
    fn new(name: &'static str, section: &'static str, result: ExplainedVerdict) -> Self {
        Self {
            name,
            section,
            verdict: result.verdict,
            detail: result.detail,
        }
    }
}

/// A verdict, with the sentence that explains it.
struct ExplainedVerdict {
    verdict: Verdict,
    detail: String,
}

impl ExplainedVerdict {
    fn untested(reason: &str) -> Self {
        Self {
            verdict: Verdict::Untested,
            detail: reason.into(),
        }
    }
}

/// The checks that apply to this study, in the order in which the page lists them.
pub fn all(tables: &ReportTables) -> Vec<TrustCheck> {
    let mut checks = Vec::new();
    if let Some(result) = frozen_forecasts(tables) {
        checks.push(TrustCheck::new("Forecast", "forecasts", result));
    }
    checks.extend([
        TrustCheck::new("Backtest", "backtest", backtest(tables)),
        TrustCheck::new("Robots' behaviour", "backtest", robot_behaviour(tables)),
        TrustCheck::new("Held-out episodes", "scores", held_out_episodes(tables)),
        TrustCheck::new("Real or simulated?", "scores", classifier(tables)),
        TrustCheck::new("Placebo", "effects", placebo(tables)),
        TrustCheck::new("Cohorts alike", "cohorts", cohorts_alike(tables)),
    ]);

    // The other checks are about victims or robots.
    if tables.is_movement_alone() {
        checks.retain(|check| matches!(check.section, "scores" | "cohorts"));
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

/// Did new cohorts have the victims that were forecast before they ran? `None` if no forecast has
/// been scored.
fn frozen_forecasts(tables: &ReportTables) -> Option<ExplainedVerdict> {
    let scored: Vec<_> = tables.scored_victim_forecasts().collect();
    if scored.is_empty() {
        return None;
    }

    // A cohort is no test of the model if its VR scene did not do what the forecast assumed.
    let tests: Vec<_> = scored.iter().filter(|row| row.scene_agrees).collect();
    if tests.is_empty() {
        return Some(ExplainedVerdict {
            verdict: Verdict::Inconclusive,
            detail: "The scene did not do what the forecast assumed.".into(),
        });
    }

    let agreeing = tests.iter().filter(|row| row.agrees).count();
    let cohorts = count(tests.len(), "new cohort");
    Some(ExplainedVerdict {
        verdict: passed_if(agreeing == tests.len()),
        detail: format!("{agreeing} of {cohorts} had victims within the frozen forecast."),
    })
}

/// Does each robot cohort's mean of victims lie in the interval from models fitted without it?
fn backtest(tables: &ReportTables) -> ExplainedVerdict {
    let rows: Vec<_> = tables
        .backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims)
        .collect();
    if rows.is_empty() {
        let reason = "It needs two cohorts of one condition, with their policies.";
        return victims_untested(tables, reason);
    }

    let cohorts = rows.len();
    let agreeing = rows.iter().filter(|row| row.agrees).count();
    ExplainedVerdict {
        verdict: passed_if(agreeing == cohorts),
        detail: format!(
            "{agreeing} of {cohorts} left-out cohorts had victims within their forecast."
        ),
    }
}

/// Do simulated robots see, keep their distance and expose people to smoke as recorded ones did?
fn robot_behaviour(tables: &ReportTables) -> ExplainedVerdict {
    let largest_gap = tables
        .robot_behaviour
        .iter()
        .filter(|row| row.measure != Measure::Speed)
        .map(|row| (row.simulated / row.observed - 1.0).abs())
        .filter(|gap| gap.is_finite())
        .reduce(f64::max);
    let Some(largest_gap) = largest_gap else {
        return ExplainedVerdict::untested("It needs robots in space, with their policies.");
    };

    ExplainedVerdict {
        verdict: passed_if(largest_gap <= ROBOT_TOLERANCE),
        detail: format!(
            "Sight, distance and exposure are within {}% of the recorded robots'.",
            number(100.0 * largest_gap, 0)
        ),
    }
}

/// Does the rate model predict held-out episodes as well as resampling real ones does?
fn held_out_episodes(tables: &ReportTables) -> ExplainedVerdict {
    let Some(rate) = tables.score(Forecaster::Rate, Score::EnergyFeatures) else {
        return scores_untested(tables);
    };
    let Some(resampled) = tables.score(Forecaster::Resampled, Score::EnergyFeatures) else {
        return scores_untested(tables);
    };

    ExplainedVerdict {
        verdict: rate.verdict,
        detail: format!(
            "Energy score {}; resampling real episodes gives {}. Lower is better.",
            number(rate.value, 2),
            number(resampled.value, 2)
        ),
    }
}

/// Is a classifier unable to tell the rate model's episodes from real ones?
fn classifier(tables: &ReportTables) -> ExplainedVerdict {
    let Some(auc) = tables.score(Forecaster::Rate, Score::Auc) else {
        return scores_untested(tables);
    };

    ExplainedVerdict {
        verdict: auc.verdict,
        detail: format!(
            "A classifier reaches an AUC of {}; guessing gives 0.50.",
            number(auc.value, 2)
        ),
    }
}

/// Does the rate model find no effect of imaginary robots? The worst policy's verdict counts.
fn placebo(tables: &ReportTables) -> ExplainedVerdict {
    let rows: Vec<_> = tables
        .placebo_summary
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.change_pct.is_finite())
        .collect();
    let Some(worst_verdict) = rows.iter().map(|row| row.verdict).max() else {
        return victims_untested(tables, "It was left out.");
    };

    let changes: Vec<String> = rows
        .iter()
        .map(|row| format!("{}% ({})", signed(row.change_pct, 1), row.policy))
        .collect();
    ExplainedVerdict {
        verdict: worst_verdict,
        detail: format!("Imaginary robots change victims by {}.", listing(&changes)),
    }
}

/// Do the cohorts predict each other? Batches may differ, so only predictions within a batch count
/// toward the verdict.
fn cohorts_alike(tables: &ReportTables) -> ExplainedVerdict {
    let (across_batches, within_batch): (Vec<_>, Vec<_>) = tables
        .tested_cohort_checks()
        .partition(|row| row.across_batches);
    if within_batch.is_empty() {
        return ExplainedVerdict::untested("It needs two cohorts of one batch.");
    }

    let disagreeing = within_batch.into_iter().filter(|row| !row.agrees);
    let mut misses = Vec::new();
    for (outcome, rows) in grouped(disagreeing, |row| row.outcome) {
        let cohorts: Vec<String> = rows.iter().map(|row| row.cohort.clone()).collect();
        misses.push(format!("the {} of {}", outcome.name(), listing(&cohorts)));
    }

    let mut detail = if misses.is_empty() {
        "Within a batch, cohorts predict each other.".to_owned()
    } else {
        format!(
            "The other cohorts do not predict {}.",
            misses.join(", nor ")
        )
    };
    if across_batches.iter().any(|row| !row.agrees) {
        detail += " Batches differ, so levels do not carry over.";
    }

    ExplainedVerdict {
        verdict: passed_if(misses.is_empty()),
        detail,
    }
}

fn passed_if(holds: bool) -> Verdict {
    if holds {
        Verdict::Passed
    } else {
        Verdict::Failed
    }
}

/// The result of a check on victims that was not made: for `reason`, unless there were no victims.
fn victims_untested(tables: &ReportTables, reason: &str) -> ExplainedVerdict {
    if tables.has_any(Outcome::Victims) {
        ExplainedVerdict::untested(reason)
    } else {
        ExplainedVerdict::untested("There is nothing to test: no victims.")
    }
}

/// The result of a check whose held-out scores are missing.
fn scores_untested(tables: &ReportTables) -> ExplainedVerdict {
    if tables.is_movement_alone() {
        ExplainedVerdict::untested("It needs more participants.")
    } else {
        ExplainedVerdict::untested("It needs held-out participants without robots.")
    }
}
