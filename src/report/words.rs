//! Numbers and names as a reader sees them.

use crate::vocabulary::Outcome;

const UNKNOWN: &str = "–";

pub fn number(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$}", value.abs());
    match value {
        _ if !value.is_finite() => UNKNOWN.into(),
        _ if value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit)) => {
            format!("−{text}")
        }
        _ => text,
    }
}

pub fn signed(value: f64, decimals: usize) -> String {
    let text = number(value, decimals);
    if value > 0.0 && text != number(0.0, decimals) {
        format!("+{text}")
    } else {
        text
    }
}

pub fn mean_sd(mean: f64, sd: f64) -> String {
    format!("{} ± {}", number(mean, 1), number(sd, 1))
}

/// `−0.60 (−1.10 to −0.10)`, with `unit` after the estimate.
pub fn interval([value, low, high]: [f64; 3], decimals: usize, unit: &str) -> String {
    let estimate = signed(value, decimals) + if value.is_finite() { unit } else { "" };
    if low.is_finite() {
        format!(
            "{estimate} ({} to {})",
            signed(low, decimals),
            signed(high, decimals)
        )
    } else {
        estimate
    }
}

/// The same for a level, which needs no plus sign.
pub fn level(estimate: [f64; 3], decimals: usize) -> String {
    interval(estimate, decimals, "").replace('+', "")
}

pub fn p_value(p: f64) -> String {
    if p < 0.001 {
        "<0.001".into()
    } else {
        number(p, 3)
    }
}

pub fn yes_no(holds: bool) -> String {
    if holds { "yes" } else { "no" }.into()
}

/// `a`, `a and b`, `a, b and c`.
pub fn listing(items: &[String]) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// An outcome's name with its unit.
pub fn outcome(outcome: Outcome) -> &'static str {
    if outcome == Outcome::Dwell {
        "dwell (s)"
    } else {
        outcome.name()
    }
}

/// The rate that stands behind an outcome.
pub fn process(outcome: Outcome) -> &'static str {
    if outcome == Outcome::Dwell {
        "leaving"
    } else {
        outcome.name()
    }
}
