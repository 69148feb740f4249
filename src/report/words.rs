//! Writes numbers and names as a reader of the report sees them.

use crate::vocabulary::{Outcome, RobotMeasure};

/// The dash that stands for a number that is missing or infinite.
const UNKNOWN: &str = "–";

/// A rounded number, with a true minus sign unless it rounds to zero.
pub fn number(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return UNKNOWN.into();
    }

    let digits = format!("{:.decimals$}", value.abs());
    let rounds_to_zero = !digits.contains(|digit| ('1'..='9').contains(&digit));
    if value < 0.0 && !rounds_to_zero {
        format!("−{digits}")
    } else {
        digits
    }
}

/// A rounded number, with a plus or a minus sign unless it rounds to zero.
pub fn signed(value: f64, decimals: usize) -> String {
    let text = number(value, decimals);
    if value > 0.0 && text != number(0.0, decimals) {
        format!("+{text}")
    } else {
        text
    }
}

/// A share of 1 as a whole percentage, such as `37%`.
pub fn percent(share: f64) -> String {
    number(100.0 * share, 0) + "%"
}

/// A probability as a percentage, which never claims to be certain.
pub fn chance(probability: f64) -> String {
    if probability > 0.99 {
        "over 99%".into()
    } else {
        percent(probability)
    }
}

/// A mean and a standard deviation, such as `33.0 ± 15.5`.
pub fn mean_sd(mean: f64, sd: f64) -> String {
    format!("{} ± {}", number(mean, 1), number(sd, 1))
}

/// A p-value to three decimals, or `<0.001`.
pub fn p_value(p: f64) -> String {
    if p < 0.001 {
        "<0.001".into()
    } else {
        number(p, 3)
    }
}

pub fn yes_no(holds: bool) -> &'static str {
    if holds { "yes" } else { "no" }
}

/// Joins items as a sentence does: `a`, `a and b`, `a, b and c`.
pub fn listing(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// An outcome's name, with its unit if it has one.
pub fn outcome_label(outcome: Outcome) -> &'static str {
    if outcome == Outcome::Dwell {
        "dwell (s)"
    } else {
        outcome.name()
    }
}

/// The name of the rate that stands behind an outcome. Dwell follows from the rate of leaving.
pub fn rate_name(outcome: Outcome) -> &'static str {
    if outcome == Outcome::Dwell {
        "leaving"
    } else {
        outcome.name()
    }
}

/// Says in words what a check of a VR scene measures, given its name in the tables.
pub fn measure_label(name: &str) -> &str {
    match RobotMeasure::named(name) {
        Some(RobotMeasure::SightShare) => "share of the time in sight",
        Some(RobotMeasure::Distance) => "median distance while in sight",
        Some(RobotMeasure::Exposure) => "puffs around the participant",
        Some(RobotMeasure::Speed) => "mean speed",
        None if name == "progress" => "way made toward the policy's goals",
        None if name == "length_s" => "length of an episode (s)",
        None => name,
    }
}
