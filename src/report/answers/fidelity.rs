//! Sentences on how well the simulator predicts data that it was not fitted to.

use crate::config::ModelKind;
use crate::report::data::{ReportTables, TRACES, grouped};
use crate::report::estimate::estimate;
use crate::report::words::{listing, mean_sd, number, percent};
use crate::tables::{ValidatedModel, ValidationRow};
use crate::text::count;
use crate::vocabulary::{Outcome, PathKind};

/// Each robot cohort's victims, against the rate model's forecast from the other cohorts.
pub fn backtests(tables: &ReportTables) -> Vec<String> {
    let rows = tables
        .backtests
        .iter()
        .filter(|row| row.model == ModelKind::Rate && row.outcome == Outcome::Victims);

    let mut parts = Vec::new();
    for row in rows {
        let observed = number(row.observed_mean, 1);
        let forecast = estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi).as_level(1);
        parts.push(format!(
            "{} ({}) had {observed} against a forecast of {forecast}",
            row.cohort, row.policy
        ));
    }

    if parts.is_empty() {
        return Vec::new();
    }
    let results = listing(&parts);
    vec![format!("In the backtest of mean victims, {results}.")]
}

/// The controls' victims against each model's, and which outcomes could not be tested.
pub fn totals(tables: &ReportTables) -> Vec<String> {
    let mut sentences = victims_by_model(tables).unwrap_or_default();

    for outcome in [Outcome::Shots, Outcome::Victims] {
        if tables.outcomes.contains(&outcome) && !tables.has_any(outcome) {
            sentences.push(format!(
                "Nobody had any {}, so there is nothing to test of them.",
                outcome.name()
            ));
        }
    }
    sentences
}

/// Compares the models like for like; `None` if there were no victims, or a model is missing.
fn victims_by_model(tables: &ReportTables) -> Option<Vec<String>> {
    let unanchored = generated_victims(tables, ValidatedModel::Unanchored)?;
    let paper = generated_victims(tables, ValidatedModel::PaperOnSamePaths)?;
    let anchored = generated_victims(tables, ValidatedModel::Rate)?;

    let observed = mean_sd(anchored.observed_mean, anchored.observed_sd);
    let unanchored = mean_sd(unanchored.mean, unanchored.sd);
    let paper = mean_sd(paper.mean, paper.sd);
    let anchored = mean_sd(anchored.mean, anchored.sd);

    let comparison = format!(
        "Participants without robots had {observed} victims. On the same generated paths, the \
         rate model gives {unanchored} before its anchor, and the paper's outcome model {paper}."
    );
    let caveat = format!(
        "With its anchor the rate model gives {anchored}. That figure is matched, and no \
         evidence for it."
    );
    Some(vec![comparison, caveat])
}

/// A model's row for victims on generated paths, if the participants had any victims.
fn generated_victims(tables: &ReportTables, model: ValidatedModel) -> Option<&ValidationRow> {
    tables.validation.iter().find(|row| {
        row.model == model
            && row.paths == PathKind::Generated
            && row.outcome == Outcome::Victims
            && row.observed_mean > 0.0
    })
}

/// Which cohorts lie outside what the others predict.
pub fn cohorts(tables: &ReportTables) -> Vec<String> {
    if tables.tested_cohort_checks().next().is_none() {
        return Vec::new();
    }

    let disagreeing = tables.tested_cohort_checks().filter(|row| !row.agrees);
    let mut misses = Vec::new();
    for (cohort, rows) in grouped(disagreeing, |row| &row.cohort) {
        let mut parts = Vec::new();
        for row in rows {
            let observed = number(row.observed_mean, 0);
            let predicted = number(row.predicted_mean, 0);
            let outcome = row.outcome.name();
            parts.push(format!(
                "{observed} {outcome} against {predicted} predicted"
            ));
        }
        misses.push(format!("{cohort} averaged {}", listing(&parts)));
    }

    if misses.is_empty() {
        return vec!["Every cohort lies within the 95% interval predicted from the others.".into()];
    }
    let misses = misses.join("; ");
    vec![format!(
        "Some cohorts lie outside the 95% interval predicted from the others: {misses}. The \
         intervals in this report do not cover differences between cohorts."
    )]
}

/// How well the next region is predicted, for held-out participants and for external traces.
pub fn paths(tables: &ReportTables) -> Vec<String> {
    let sentences = [held_out_accuracy(tables), accuracy_on_traces(tables)];
    sentences.into_iter().flatten().collect()
}

fn held_out_accuracy(tables: &ReportTables) -> Option<String> {
    let dataset = tables.main_dataset()?;
    let accuracy = |model: &str| {
        let row = tables.transition_scores(dataset, model)?;
        Some(percent(row.accuracy))
    };

    let default = accuracy("default")?;
    let delayed = accuracy("default/2s-old")?;
    let network = accuracy("graphsage")?;
    let chance = accuracy("random")?;
    Some(format!(
        "The next region is predicted in {default} of held-out moves, or {delayed} with \
         sightings 2 s old, against {network} for the paper's network and {chance} by chance."
    ))
}

fn accuracy_on_traces(tables: &ReportTables) -> Option<String> {
    let network_scores = tables.transition_scores(TRACES, "graphsage")?;
    let straight_scores = tables.transition_scores(TRACES, "constant_velocity")?;

    let traces = count(network_scores.episodes, "external trace");
    let network = percent(network_scores.accuracy);
    let low = number(100.0 * network_scores.accuracy_lo, 0);
    let high = number(100.0 * network_scores.accuracy_hi, 0);
    let straight = percent(straight_scores.accuracy);
    Some(format!(
        "On {traces} the network scores {network} (95%: {low} to {high}), and walking straight \
         on {straight}; so few cases can show a gross failure to carry over, but cannot rank \
         models or validate real behaviour."
    ))
}
