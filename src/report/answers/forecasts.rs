//! Sentences on how frozen forecasts fared once their cohorts had run.

use crate::report::data::ReportTables;
use crate::report::estimate::estimate;
use crate::report::words::{listing, measure_label, number, p_value};
use crate::study::distinct;
use crate::tables::ForecastScoreRow;

/// A study succeeds if it finds fewer victims than among the controls, with p below this.
const SIGNIFICANCE_LEVEL: f64 = 0.05;

/// For each cohort that met robots: whether the scene, the forecast and the study did as planned.
pub fn results(tables: &ReportTables) -> Vec<String> {
    tables
        .scored_victim_forecasts()
        .map(|row| cohort_result(tables, row))
        .collect()
}

/// The seal of each forecast that was scored, to hold against the preregistration.
pub fn seals(tables: &ReportTables) -> Vec<String> {
    let sentences = tables
        .forecast_scores
        .iter()
        .map(|row| format!("“{}” has the seal {}.", row.forecast, row.seal));
    distinct(sentences)
}

fn cohort_result(tables: &ReportTables, row: &ForecastScoreRow) -> String {
    let cohort = &row.cohort;
    let scene = scene_clause(tables, cohort);
    let observed = number(row.observed_mean, 1);
    let side = if row.agrees { "within" } else { "outside" };
    let name = &row.forecast;
    let forecast = estimate(row.predicted_mean, row.predicted_lo, row.predicted_hi).as_level(1);

    let mut text = format!(
        "In “{cohort}” {scene} its {observed} victims lie {side} the forecast “{name}” of \
         {forecast}."
    );
    if let Some(sentence) = study_result(tables, cohort) {
        text.push(' ');
        text += &sentence;
    }
    text
}

/// Whether a cohort's VR scene did what the forecast assumed, as a clause that leads on to the
/// cohort's victims.
fn scene_clause(tables: &ReportTables, cohort: &str) -> String {
    let mut misses = Vec::new();
    let mut moves_were_checked = false;
    for check in &tables.forecast_checks {
        if check.cohort != cohort {
            continue;
        }
        if check.measure == "progress" {
            moves_were_checked = true;
        }
        if !check.agrees {
            misses.push(measure_label(&check.measure).to_owned());
        }
    }

    if !misses.is_empty() {
        let misses = listing(&misses);
        format!("the scene missed on the {misses}, so it is no test of the model that")
    } else if moves_were_checked {
        "the robots did what the policy says, and".to_owned()
    } else {
        "the robots behaved as forecast, though their moves were not checked against the \
         policy, and"
            .to_owned()
    }
}

/// The result of testing a cohort against its controls, if it had any.
fn study_result(tables: &ReportTables, cohort: &str) -> Option<String> {
    let test = tables
        .forecast_scores
        .iter()
        .find(|row| row.cohort == cohort && row.outcome == "victims_difference")?;

    let result = if test.p < SIGNIFICANCE_LEVEL && test.observed_mean < 0.0 {
        "succeeded"
    } else {
        "did not succeed"
    };
    let difference = number(test.observed_mean, 1);
    let p = p_value(test.p);
    Some(format!(
        "The study {result}: the difference from its controls was {difference} (p {p})."
    ))
}
