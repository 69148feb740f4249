//! The tables that describe the study itself: its cohorts, its building and its logs.

use super::{Exhibit, ExhibitBuilder, exported_grid, shown_grid};
use crate::report::data::{ReportTables, grouped};
use crate::report::words::{mean_sd, number, outcome_label, percent};
use crate::text::joined;

/// A line for each cohort, with a column for each outcome's total.
pub fn cohorts(tables: &ReportTables) -> Exhibit {
    let mut header = vec!["cohort", "condition", "batch", "participants"];
    for &outcome in &tables.outcomes {
        header.push(outcome_label(outcome));
    }

    // The stage's table has a row for each cohort and outcome.
    let mut lines = Vec::new();
    for (cohort, rows) in grouped(&tables.cohorts, |row| &row.cohort) {
        let first = rows[0];
        let mut line = vec![
            cohort.clone(),
            first.condition.clone(),
            first.batch.clone(),
            first.participants.to_string(),
        ];
        for row in rows {
            line.push(mean_sd(row.mean, row.sd));
        }
        lines.push(line);
    }

    Exhibit {
        name: "cohorts",
        caption: "The cohorts: totals an episode, mean ± SD.",
        text_columns: 3,
        shown: shown_grid(&header, lines),
        exported: exported_grid(&tables.cohorts),
    }
}

/// The cohorts' logs side by side, as `pipeline check` prints them.
pub fn cohort_profiles(tables: &ReportTables) -> Exhibit {
    let caption = "The cohorts' logs side by side. Length, rate, speed and extent are medians over \
        the logs, and distances are in the logs' units.";
    let span = |low: f64, high: f64, decimals: usize| {
        format!("{} to {}", number(low, decimals), number(high, decimals))
    };

    let mut exhibit = ExhibitBuilder::new("cohort_profiles", caption, &tables.cohort_profiles)
        .text("cohort", |row| &row.cohort)
        .column("people", |row| row.participants)
        .column("logs", |row| row.logs)
        .column("length (s)", |row| {
            let lengths_s = span(row.shortest_s, row.longest_s, 0);
            format!("{} ({lengths_s})", number(row.length_s, 0))
        })
        .column("rate (Hz)", |row| number(row.rate_hz, 1))
        .column("speed", |row| number(row.speed, 2))
        .column("extent", |row| number(row.extent, 1))
        .column("x", |row| span(row.x_min, row.x_max, 1))
        .column("y", |row| span(row.y_min, row.y_max, 1))
        .column("on plan", |row| percent(row.on_plan_share));

    if tables.changes.iter().any(|change| change.kind == "logs") {
        exhibit = exhibit.column("since calibration", |row| news_of(&row.cohort, tables));
    }
    exhibit.build()
}

/// How a cohort's logs differ from those of the calibration before, as in `2 added, 1 changed`.
fn news_of(cohort: &str, tables: &ReportTables) -> String {
    // The change of a single log reads `COHORT/PARTICIPANT added`.
    let prefix = format!("{cohort}/");
    let of_cohort = tables
        .changes
        .iter()
        .filter(|change| change.kind == "logs" && change.subject.starts_with(&prefix));

    let mut news = Vec::new();
    for (verb, logs) in grouped(of_cohort, |change| change.message.rsplit(' ').next()) {
        news.push(format!("{} {}", logs.len(), verb.unwrap_or_default()));
    }
    if news.is_empty() {
        "the same".into()
    } else {
        joined(news, ", ")
    }
}

/// The building's regions and their connections.
pub fn regions(tables: &ReportTables) -> Exhibit {
    let caption = "The regions of the floor plan.";

    ExhibitBuilder::new("regions", caption, &tables.regions)
        .text("region", |row| tables.region_label(row.region))
        .text("kind", |row| &row.group)
        .text("neighbours", |row| joined(&row.neighbours, ", "))
        .column("top floor", |row| row.floor)
        .build()
}

/// How much each region was used.
pub fn occupancy(tables: &ReportTables) -> Exhibit {
    let caption = "Each region's use, over all episodes.";

    ExhibitBuilder::new("occupancy", caption, &tables.occupancy)
        .text("region", |row| tables.region_label(row.region))
        .column("episodes that came", |row| row.episodes)
        .column("visits", |row| row.visits)
        .column("time (s)", |row| number(row.dwell_s, 0))
        .column("share of all time", |row| percent(row.time_share))
        .build()
}

/// The counts of each log's flaws.
pub fn quality(tables: &ReportTables) -> Exhibit {
    ExhibitBuilder::new("quality", "Quality of each episode.", &tables.quality)
        .text("cohort", |row| &row.cohort)
        .text("participant", |row| &row.participant)
        .column("frames", |row| row.frames)
        .column("unlabelled", |row| row.unlabelled_frames)
        .column("wall clips", |row| row.wall_clips)
        .column("bridges", |row| row.bridges)
        .column("jumps", |row| row.jumps)
        .column("gaps", |row| row.gaps)
        .build()
}

/// The settings that were measured from the data.
pub fn scales(tables: &ReportTables) -> Exhibit {
    let caption = "Settings that were not given, and were taken from the data. Lengths are in \
        the logs' units.";

    ExhibitBuilder::new("scales", caption, &tables.scales)
        .text("setting", |row| row.setting.name())
        .text("taken from", |row| &row.basis)
        .column("value", |row| number(row.value, 2))
        .build()
}

/// The files that the study was read from.
pub fn inputs(tables: &ReportTables) -> Exhibit {
    let caption = "The input files, with the first 128 bits of each one's BLAKE3 hash.";

    ExhibitBuilder::new("inputs", caption, &tables.inputs)
        .text("file", |row| &row.file)
        .text("fingerprint", |row| &row.fingerprint)
        .build()
}
