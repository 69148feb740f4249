//! The lines in which `pipeline check` sets the cohorts side by side.

use std::collections::BTreeMap;
use std::path::Path;

use crate::history::calibration_folders;
use crate::tables::{CohortProfileRow, LOGS, LogRow, Store, TextGrid, Value};
use crate::text::{count, joined};

const HEADER: [&str; 11] = [
    "cohort",
    "people",
    "logs",
    "length (s)",
    "rate (Hz)",
    "speed",
    "extent",
    "x",
    "y",
    "on plan",
    "since calibration",
];

/// A line for each cohort, with how its `logs` differ from those of the last calibration in the
/// derived folder `out`.
pub fn describe_cohorts(profiles: &[CohortProfileRow], logs: &[&LogRow], out: &Path) -> String {
    if profiles.is_empty() {
        return String::new();
    }
    let calibrated = last_calibrated_logs(out);

    let mut rows = Vec::new();
    for profile in profiles {
        let news = match &calibrated {
            Some(before) => news_of(&profile.cohort, before, logs),
            None => "not calibrated".into(),
        };
        rows.push(cells(profile, news).map(Value::Text).to_vec());
    }
    let header = HEADER.map(String::from).to_vec();
    let mut text = TextGrid { header, rows }.aligned();

    let mut gone: BTreeMap<&str, usize> = BTreeMap::new();
    for log in calibrated.iter().flatten() {
        if !profiles.iter().any(|profile| profile.cohort == log.cohort) {
            *gone.entry(&log.cohort).or_default() += 1;
        }
    }
    for (cohort, logs) in gone {
        let logs = count(logs, "log");
        text += &format!("Cohort {cohort} had {logs} in the last calibration, and has none now.\n");
    }
    text
}

/// The logs of the last calibration, if there is one. A damaged history must not stop a check.
fn last_calibrated_logs(out: &Path) -> Option<Vec<LogRow>> {
    let folder = calibration_folders(out).pop()?;
    Store::open(&folder).read(&LOGS).ok()
}

fn cells(profile: &CohortProfileRow, news: String) -> [String; HEADER.len()] {
    let span = |low: f64, high: f64, decimals: usize| {
        format!("{} to {}", rounded(low, decimals), rounded(high, decimals))
    };
    let lengths_s = span(profile.shortest_s, profile.longest_s, 0);

    [
        profile.cohort.clone(),
        profile.participants.to_string(),
        profile.logs.to_string(),
        format!("{:.0} ({lengths_s})", profile.length_s),
        rounded(profile.rate_hz, 1),
        rounded(profile.speed, 2),
        rounded(profile.extent, 1),
        span(profile.x_min, profile.x_max, 1),
        span(profile.y_min, profile.y_max, 1),
        format!("{:.0}%", 100.0 * profile.on_plan_share),
        news,
    ]
}

/// A rounded number, or a dash for one that the logs cannot give.
fn rounded(value: f64, decimals: usize) -> String {
    if value.is_finite() {
        format!("{value:.decimals$}")
    } else {
        "-".into()
    }
}

/// How many of a cohort's logs were added, changed and removed, as in `2 added, 1 changed`.
fn news_of(cohort: &str, before: &[LogRow], now: &[&LogRow]) -> String {
    let mut fingerprints = BTreeMap::new();
    for log in before.iter().filter(|log| log.cohort == cohort) {
        fingerprints.insert(&log.participant, &log.fingerprint);
    }

    let mut added = 0;
    let mut changed = 0;
    for log in now.iter().filter(|log| log.cohort == cohort) {
        match fingerprints.remove(&log.participant) {
            None => added += 1,
            Some(fingerprint) if *fingerprint != log.fingerprint => changed += 1,
            Some(_) => {}
        }
    }
    let removed = fingerprints.len();

    let mut news = Vec::new();
    for (logs, verb) in [(added, "added"), (changed, "changed"), (removed, "removed")] {
        if logs > 0 {
            news.push(format!("{logs} {verb}"));
        }
    }
    if news.is_empty() {
        "the same".into()
    } else {
        joined(news, ", ")
    }
}
