//! The tables on how closely the simulator's episodes resemble the participants'.

use super::{Exhibit, ExhibitBuilder, exported_grid, shown_grid};
use crate::report::data::{ReportTables, grouped};
use crate::report::estimate::estimate;
use crate::report::words::{mean_sd, number, outcome_label, p_value, yes_no};
use crate::tables::ValidationRow;
use crate::vocabulary::{Forecaster, Outcome, PathKind, Score};

const NOTHING_TO_TEST: &str = "nothing to test";

/// A line for each model, with its scores on held-out participants and their verdicts.
pub fn scores(tables: &ReportTables) -> Exhibit {
    let caption = "Scores for held-out control participants, with 95% intervals over them; \
        lower is better. Verdicts rest on the paired difference from resampling, which is far \
        less noisy than either score. Totals are matched by the anchor, and features are not.";

    let mut scores = Score::ALL.to_vec();
    if !tables.outcomes.contains(&Outcome::Victims) {
        scores.retain(|&score| score != Score::CrpsVictims);
    }
    let mut header = vec!["model"];
    header.extend(scores.iter().copied().map(score_heading));

    let mut lines = Vec::new();
    for (model, _) in grouped(&tables.scores, |row| row.model) {
        let mut line = vec![model.name().to_owned()];
        for &score in &scores {
            line.push(score_cell(tables, model, score));
        }
        lines.push(line);
    }

    Exhibit {
        name: "scores",
        caption,
        // The cells end in a verdict, so all columns are set as text.
        text_columns: 1 + Score::ALL.len(),
        shown: shown_grid(&header, lines),
        exported: exported_grid(&tables.scores),
    }
}

fn score_heading(score: Score) -> &'static str {
    match score {
        Score::CrpsVictims => "CRPS of victims",
        Score::EnergyTotals => "energy of totals",
        Score::EnergyFeatures => "energy of features",
        Score::Auc => "AUC",
        Score::AucBasic => "AUC, basic features",
    }
}

fn score_cell(tables: &ReportTables, model: Forecaster, score: Score) -> String {
    let Some(row) = tables.score(model, score) else {
        return NOTHING_TO_TEST.into();
    };

    // Resampling is what the others are judged against, so it shows no verdict.
    let value = estimate(row.value, row.lo, row.hi).as_level(2);
    if model == Forecaster::Resampled {
        value
    } else {
        format!("{value}, {}", row.verdict.name())
    }
}

/// Observed against simulated totals, on paths that the transition models generated.
pub fn generated(tables: &ReportTables) -> Exhibit {
    let caption = "On generated paths, cross-validated. Matched rows were fitted to these \
        totals in the other folds, and are no evidence: set rate/unanchored beside \
        paper/same-paths. The equivalence test (TOST, 5%) says only that the mean is within \
        the wide margin shown. In brackets: the JSD's noise floor, and the observed ρ.";
    let rows = tables
        .validation
        .iter()
        .filter(|row| row.paths == PathKind::Generated);

    ExhibitBuilder::new("generated", caption, rows)
        .text("model", model_cell)
        .text("outcome", |row| outcome_label(row.outcome))
        .column("observed", |row| {
            mean_sd(row.observed_mean, row.observed_sd)
        })
        .column("simulated", |row| mean_sd(row.mean, row.sd))
        .column("Welch p", |row| p_value(row.welch_p))
        .column("Levene p", |row| p_value(row.levene_p))
        .column("equivalent", equivalence_cell)
        .column("JSD", |row| with_reference(row.jsd, row.jsd_floor))
        .column("ρ", |row| with_reference(row.rho, row.observed_rho))
        .column("visit SD ratio", |row| number(row.visit_sd_ratio, 2))
        .build()
}

fn model_cell(row: &ValidationRow) -> String {
    if row.matched {
        format!("{} (matched)", row.model)
    } else {
        row.model.to_string()
    }
}

/// The result of the equivalence test, with its margin.
fn equivalence_cell(row: &ValidationRow) -> String {
    if row.observed_mean > 0.0 {
        format!("{} (±{})", yes_no(row.equivalent), number(row.margin, 1))
    } else {
        NOTHING_TO_TEST.into()
    }
}

/// A value, followed in brackets by what it is to be held against, unless it is missing.
fn with_reference(value: f64, reference: f64) -> String {
    if value.is_finite() {
        format!("{} ({})", number(value, 3), number(reference, 3))
    } else {
        number(value, 3)
    }
}

/// Each cohort's means against what the other cohorts predict.
pub fn cohort_checks(tables: &ReportTables) -> Exhibit {
    let caption = "Each cohort's mean against models fitted without it. Those with a backtest \
        are in its table.";
    let has_backtest = |cohort: &str| tables.backtests.iter().any(|row| row.cohort == cohort);
    let shown = tables
        .tested_cohort_checks()
        .filter(|row| !has_backtest(&row.cohort));

    ExhibitBuilder::new("cohort_checks", caption, shown)
        .text("cohort", |row| &row.cohort)
        .text("predicted as", |row| &row.basis)
        .text("outcome", |row| row.outcome.name())
        .column("observed", |row| number(row.observed_mean, 1))
        .column("predicted (95%)", |row| {
            estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi).as_level(1)
        })
        .column("agrees", |row| yes_no(row.agrees))
        .build_exporting(tables.tested_cohort_checks())
}
