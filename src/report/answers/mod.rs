//! The report's findings in plain words, all read off the tables.
//!
//! Each function gives the sentences that open one section, or none if its tables are empty. The
//! first sentence can stand alone, since the command line prints some of them as headlines.

pub mod designs;
pub mod effects;
pub mod fidelity;
pub mod forecasts;
pub mod policies;

use super::data::{ReportTables, grouped};
use super::words::listing;
use crate::config::{NO_ROBOTS, Settings};
use crate::tables::CohortRow;
use crate::text::count;

/// What the study consists of, and which logs were excluded from it.
pub fn inputs(tables: &ReportTables, settings: &Settings) -> Vec<String> {
    // The table has a row for each cohort and outcome. Any one of a cohort's rows describes it.
    let cohort_rows: Vec<&CohortRow> = grouped(&tables.cohorts, |row| &row.cohort)
        .into_iter()
        .map(|(_, rows)| rows[0])
        .collect();

    let noun = if settings.synthetic {
        "synthetic log"
    } else {
        "log"
    };
    let logs = count(participants_in(&cohort_rows), noun);
    let cohorts = count(cohort_rows.len(), "cohort");
    let regions = count(tables.regions.len(), "region");

    let summary = if tables.is_movement_alone() {
        format!("{logs} of movement alone from {cohorts}, in a building of {regions}.")
    } else {
        let conditions = sizes_by_condition(&cohort_rows);
        format!("{logs} from {cohorts} ({conditions}), in a building of {regions}.")
    };

    let mut sentences = vec![summary];
    for exclusion in &settings.exclude {
        let reason = exclusion.reason.trim_end_matches('.');
        sentences.push(format!("{} is excluded: {reason}.", exclusion.log));
    }
    sentences
}

fn participants_in(cohorts: &[&CohortRow]) -> usize {
    cohorts.iter().map(|row| row.participants).sum()
}

/// The participants of each condition, such as "24 without robots and 24 under “smoke”".
fn sizes_by_condition(cohorts: &[&CohortRow]) -> String {
    let mut parts = Vec::new();
    for (condition, rows) in grouped(cohorts.iter().copied(), |row| row.condition.as_str()) {
        let size = participants_in(&rows);
        if condition == NO_ROBOTS {
            parts.push(format!("{size} without robots"));
        } else {
            parts.push(format!("{size} under “{condition}”"));
        }
    }
    listing(&parts)
}
