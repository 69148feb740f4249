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
