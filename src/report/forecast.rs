//! A forecast's own page, and the report's section on how forecasts fared.

use serde_json::json;

use super::data::ReportTables;
use super::exhibits::Exhibit;
use super::layout::Item::Table;
use super::layout::Section;
use super::words::{interval, level, listing, number, p_value, yes_no};
use crate::error::{Error, Result};
use crate::forecast::{Distribution, Forecast};
use crate::study::distinct;
use crate::tables::ForecastScoreRow;
use crate::text::count;
use crate::vocabulary::Measure;

fn bounds(distribution: &Distribution) -> [f64; 3] {
    [distribution.mean, distribution.lo, distribution.hi]
}

pub fn summary(forecast: &Forecast) -> String {
    let victims = &forecast.outcomes[0];
    format!(
        "Under “{}”, {} participants should average {} victims, which differs by {} from {} controls. The chance that the study succeeds is {}.",
        forecast.policy,
        forecast.participants,
        level(bounds(&victims.cohort), 1),
        interval(bounds(&victims.difference), 1, ""),
        forecast.controls,
        if forecast.chance_of_success > 0.99 {
            "over 99%".into()
        } else {
            number(100.0 * forecast.chance_of_success, 0) + "%"
        },
    )
}

pub fn page(forecast: &Forecast) -> Result<String> {
    let outcomes = forecast.outcomes.iter().map(|row| {
        [
            row.outcome.name().into(),
            level(bounds(&row.cohort), 1),
            level(bounds(&row.control), 1),
            interval(bounds(&row.difference), 1, ""),
        ]
    });
    let conduct = forecast.robots.iter().map(|row| {
        let (lo, hi) = row.range(forecast.participants);
        [
            describe(row.measure.name()).to_owned(),
            level([row.value, lo, hi], 2),
        ]
    });
    let logs = &forecast.fingerprints.logs;
    let rules = &forecast.rules;

    let context = json!({
        "forecast": forecast,
        "summary": summary(forecast),
        "robots": count(rules.starts.len(), "robot"),
        "starts": format!("{} {}", if rules.starts.len() == 1 { "region" } else { "regions" }, listing(&rules.starts.iter().map(ToString::to_string).collect::<Vec<_>>())),
        "length": number(rules.length_s, 1),
        "detail": forecast.detail.replace('`', ""),
        "outcomes": outcomes.collect::<Vec<_>>(),
        "conduct": conduct.collect::<Vec<_>>(),
        "logs": count(logs.len(), if forecast.synthetic { "synthetic log" } else { "log" }),
        "cohorts": listing(&distinct(logs.iter().map(|log| log.cohort.clone()))),
        "is_replayed": !forecast.is_in_python(),
    "style": include_str!("page.css"),
    });
    // The template's name turns on HTML escaping.
    minijinja::Environment::new()
        .render_named_str(
            "forecast.html",
            include_str!("forecast.html"),
            minijinja::value::Serde(&context),
        )
        .map_err(Error::other)
}

fn describe(measure: &str) -> &str {
    match Measure::named(measure) {
        Some(Measure::SightShare) => "share of the time in sight",
        Some(Measure::Distance) => "median distance while in sight",
        Some(Measure::Exposure) => "puffs around the participant",
        Some(Measure::Speed) => "mean speed",
        None if measure == "progress" => "way made toward the policy's goals",
        None if measure == "length_s" => "length of an episode (s)",
        None => measure,
    }
}

pub fn sentences(data: &ReportTables) -> Vec<String> {
    let sentence = |row: &ForecastScoreRow| {
        let own = data
            .forecast_checks
            .iter()
            .filter(|check| check.cohort == row.cohort && !check.agrees);
        let was_replayed = data
            .forecast_checks
            .iter()
            .any(|check| check.cohort == row.cohort && check.measure == "progress");
        let scene = match own.map(|check| describe(&check.measure).to_owned()).collect::<Vec<_>>() {
            none if none.is_empty() && was_replayed => "the robots did what the policy says, and".to_owned(),
            none if none.is_empty() => {
                "the robots behaved as forecast, though their moves were not checked against the policy, and".to_owned()
            }
            misses => format!("the scene missed on the {}, so it is no test of the model that", listing(&misses)),
        };
        let mut differences = data
            .forecast_scores
            .iter()
            .filter(|other| other.cohort == row.cohort && other.outcome == "victims_difference");
        let study = differences.next().map_or(String::new(), |test| {
            let result = if test.p < 0.05 && test.observed_mean < 0.0 {
                "succeeded"
            } else {
                "did not succeed"
            };
            format!(
                " The study {result}: the difference from its controls was {} (p {}).",
                number(test.observed_mean, 1),
                p_value(test.p)
            )
        });
        format!(
            "In “{}” {scene} its {} victims lie {} the forecast “{}” of {}.{study}",
            row.cohort,
            number(row.observed_mean, 1),
            if row.agrees { "within" } else { "outside" },
            row.forecast,
            level([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1),
        )
    };
    data.scored_victim_forecasts().map(sentence).collect()
}

pub fn section(data: &ReportTables) -> Section {
    let caption =
        "First the scene: whether it did what the forecast assumed. A miss here is the scene's.";
    let checks = Exhibit::of_rows(
        "forecast_checks",
        caption,
        "forecast|cohort|measure|observed|expected (accepted)|agrees",
        3,
        &data.forecast_checks,
        |row| {
            let expected = level([row.expected, row.lo, row.hi], 2);
            vec![
                row.forecast.clone(),
                row.cohort.clone(),
                describe(&row.measure).into(),
                number(row.observed, 2),
                expected,
                yes_no(row.agrees),
            ]
        },
    );
    let caption = "Then the outcomes, against what was frozen before the cohort ran. The intervals are for the numbers who took part.";
    let scores = Exhibit::of_rows(
        "forecast_scores",
        caption,
        "forecast|cohort|outcome|observed|forecast (95%)|agrees",
        3,
        &data.forecast_scores,
        |row| {
            let forecast = level([row.predicted_mean, row.predicted_lo, row.predicted_hi], 1);
            vec![
                row.forecast.clone(),
                row.cohort.clone(),
                row.outcome.replace('_', ", "),
                number(row.observed_mean, 1),
                forecast,
                yes_no(row.agrees),
            ]
        },
    );
    let seals = distinct(
        data.forecast_scores
            .iter()
            .map(|row| format!("“{}” has the seal {}.", row.forecast, row.seal)),
    );
    Section::new("forecasts", "Forecasts", [sentences(data), seals].concat())
        .showing([Table(checks), Table(scores)])
}
