//! The page of one frozen forecast, which is meant to go with a study's preregistration.
//!
//! Its fixed text is in the template, `forecast.html`.

use serde_json::{Value, json};

use super::data::lists_regions;
use super::estimate::{IntervalEstimate, estimate};
use super::page::render_html;
use super::words::{chance, listing, measure_label, number};
use crate::error::Result;
use crate::forecast::{Forecast, MeanDistribution, RobotArm};
use crate::study::distinct;
use crate::text::count;

/// The forecast of victims and the study's chance of success, in two sentences.
pub fn summary(forecast: &Forecast) -> String {
    // Victims are the first of a forecast's outcomes.
    let victims = &forecast.outcomes[0];
    let average = mean_and_interval(&victims.cohort).as_level(1);
    let difference = mean_and_interval(&victims.difference).as_change(1);

    let chance = chance(forecast.chance_of_success);
    let under = match &forecast.against {
        Some(against) => format!(" under “{}”", against.policy),
        None => String::new(),
    };

    format!(
        "Under “{}”, {} participants should average {average} victims, which differs by \
         {difference} from {} controls{under}. The chance that the study succeeds is {chance}.",
        forecast.arm.policy, forecast.participants, forecast.controls,
    )
}

/// The forecast's page, as HTML.
pub fn page(forecast: &Forecast) -> Result<String> {
    let logs = &forecast.fingerprints.logs;
    let cohorts = distinct(logs.iter().map(|log| log.cohort.clone()));
    let log_noun = if forecast.synthetic {
        "synthetic log"
    } else {
        "log"
    };

    let sizes = [forecast.participants, forecast.controls];
    let arms: Vec<Value> = forecast.arms().zip(sizes).map(arm_context).collect();

    let context = json!({
        "forecast": forecast,
        "summary": summary(forecast),
        "robots": count(forecast.arm.rules.starts.len(), "robot"),
        "starts": starting_regions(forecast),
        "length": number(forecast.arm.rules.length_s, 1),
        "arms": arms,
        "outcomes": outcome_lines(forecast),
        "logs": count(logs.len(), log_noun),
        "cohorts": listing(&cohorts),
        "moves_are_checked": !forecast.arm.is_in_python(),
        "style": include_str!("page.css"),
    });
    render_html("forecast.html", include_str!("forecast.html"), &context)
}

/// What the page says of one arm, which has so many people.
fn arm_context((arm, people): (&RobotArm, usize)) -> Value {
    // A list of regions completes the words. Any other detail is a policy's raw parameters.
    let regions = if lists_regions(&arm.detail) {
        &arm.detail
    } else {
        ""
    };

    json!({
        "policy": arm.policy,
        "behaviour": arm.behaviour,
        "regions": regions,
        "beyond_data": arm.beyond_data,
        "robot_behaviour": robot_behaviour_lines(arm, people),
    })
}

fn mean_and_interval(distribution: &MeanDistribution) -> IntervalEstimate {
    estimate(distribution.mean, distribution.lo, distribution.hi)
}

/// Where the robots begin, such as "regions 100 and 200".
fn starting_regions(forecast: &Forecast) -> String {
    let starts = &forecast.arm.rules.starts;
    let ids: Vec<String> = starts.iter().map(ToString::to_string).collect();

    let noun = if ids.len() == 1 { "region" } else { "regions" };
    format!("{noun} {}", listing(&ids))
}

/// The table of predictions: each outcome with robots, for the controls, and their difference.
fn outcome_lines(forecast: &Forecast) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    for row in &forecast.outcomes {
        lines.push(vec![
            row.outcome.name().to_owned(),
            mean_and_interval(&row.cohort).as_level(1),
            mean_and_interval(&row.control).as_level(1),
            mean_and_interval(&row.difference).as_change(1),
        ]);
    }
    lines
}

/// The table of what the robots must do: each measure, with the range that will be accepted.
fn robot_behaviour_lines(arm: &RobotArm, people: usize) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    for row in &arm.robots {
        let (low, high) = row.accepted_range(people);
        lines.push(vec![
            measure_label(row.measure.name()).to_owned(),
            estimate(row.value, low, high).as_level(2),
        ]);
    }
    lines
}
