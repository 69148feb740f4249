//! The stage `ingest`: users' files to checked tables. This is the only code that reads a log or a
//! building file.
//!
//! The work has these steps:
//!
//! 1. [`listing`] finds the files that make up the study.
//! 2. [`site`] reads the building.
//! 3. [`logs`] reads every log into frames, each through [`log`], while [`sequences`] reads the
//!    external traces.
//! 4. [`checks`] asks whether each log fits the building and the settings. [`profiles`] sums up each
//!    cohort, and [`cohort_checks`] asks whether the cohorts fit the building and each other.
//! 5. [`scales`] measures the settings that were left to the data.
//! 6. [`output`] writes the tables.
//!
//! Every table, whatever its format, is read through [`sheet`]. Problems are gathered instead of
//! ending the work, so that the user sees all of them at once.

mod alignment;
mod axes;
mod checks;
mod cohort_checks;
mod coverage;
mod draft;
mod listing;
mod log;
mod logs;
mod output;
mod passed_over;
mod pattern;
mod profiles;
mod scales;
mod sequences;
mod sheet;
mod site;
#[cfg(test)]
mod tests;
mod tuple;

pub use draft::draft_settings;
pub use listing::InputListing;
pub use log::read_log;
pub use output::plan_rows;
pub use sequences::read_paths;
pub use site::{Site, locator, read_study_site};
pub use tuple::{TupleList, parse_tuple, parse_vector};

use self::sequences::TraceTables;
use crate::building::{Building, FloorGrid};
use crate::config::{Config, Settings, check_region_ids};
use crate::error::{Error, Findings, Result};
use crate::study::{Frame, InputFiles};
use crate::tables::{CohortProfileRow, InputRow, LogRateRow, LogRow, ScaleRow, Store};
use crate::text::count;
use crate::vocabulary::Outcome;

/// A log that has been read: its row in the table `logs`, and its frames.
type IngestedLog = (LogRow, Vec<Frame>);

/// All that could be read of the inputs. It is fit to use only if there were no errors.
#[derive(Default)]
pub struct Ingested {
    /// The building, if it could be read.
    pub site: Option<Site>,
    /// The logs, sorted by cohort and participant.
    pub logs: Vec<IngestedLog>,
    /// The settings that were measured from the data.
    pub scales: Vec<ScaleRow>,
    /// A few numbers on each cohort of which a log could be read.
    pub profiles: Vec<CohortProfileRow>,
    /// The rate of each log.
    rates: Vec<LogRateRow>,
    /// How many of the logs were parsed, and not reused from the last run.
    parsed_logs: usize,
    traces: TraceTables,
}

/// Runs the stage, and returns a line that sums it up.
///
/// `earlier` is the derived folder, if it holds an intact result to take unchanged logs from.
pub fn run(
    config: &Config,
    listing: InputListing,
    files: &InputFiles,
    earlier: Option<&Store>,
    store: &Store,
) -> Result<String> {
    let inputs = input_rows(config, &listing, files);
    let (ingested, findings) = read_inputs(config, listing, files, earlier);
    let site = match &ingested.site {
        Some(site) if findings.errors.is_empty() => site,
        _ => return Err(Error::Input(findings.errors)),
    };

    for warning in &findings.warnings {
        store.warn(warning);
    }
    if let Some(outcomes) = unrecorded_outcomes(&config.settings) {
        store.leave_out(outcomes, "the study does not record them");
    }
    output::write_tables(store, site, &ingested, &inputs)?;

    let parsed = count(ingested.parsed_logs, "log");
    let reused = ingested.logs.len() - ingested.parsed_logs;
    Ok(format!("parsed {parsed}, reused {reused}"))
}

/// Names the outcomes that the logs do not record, if there are any.
fn unrecorded_outcomes(settings: &Settings) -> Option<&'static str> {
    if !settings.logs.records(Outcome::Shots) {
        Some("shots and victims")
    } else if !settings.logs.records(Outcome::Victims) {
        Some("victims")
    } else {
        None
    }
}

/// The path and hash of each input file that is readable.
fn input_rows(config: &Config, listing: &InputListing, files: &InputFiles) -> Vec<InputRow> {
    let mut rows = Vec::new();
    for file in listing.files(config) {
        if files.is_readable(&file) {
            let fingerprint = files.digest(&file).into();
            rows.push(InputRow { file, fingerprint });
        }
    }
    rows
}

/// Reads all inputs and finds every problem in them. It writes nothing.
pub fn read_inputs(
    config: &Config,
    mut listing: InputListing,
    files: &InputFiles,
    earlier: Option<&Store>,
) -> (Ingested, Findings) {
    let settings = &config.settings;
    let mut findings = std::mem::take(&mut listing.findings);
    let read_file = |file: &str| files.read(config, file);

    let Some(site) = read_study_site(&read_file, settings, &mut findings) else {
        // Without a building the logs cannot be placed, but their own faults can still be listed,
        // and their tracks drawn.
        let read = logs::read_all(config, &listing, files, &empty_site(), None, &mut findings);
        let ingested = Ingested {
            logs: read.logs,
            ..Ingested::default()
        };
        return (ingested, findings);
    };
    let building = &site.building;
    findings.errors.extend(check_region_ids(building, settings));

    // The traces and the logs are read in parallel, so each has findings of its own.
    let mut trace_findings = Findings::default();
    let (traces, read) = rayon::join(
        || sequences::read_traces(&read_file, &settings.traces, building, &mut trace_findings),
        || logs::read_all(config, &listing, files, &site, earlier, &mut findings),
    );
    findings.absorb(trace_findings);

    checks::check_logs(&read.logs, settings, site.cell_size, &mut findings);
    let profiles: Vec<CohortProfileRow> = profiles::by_cohort(&read.logs)
        .map(|cohort| profiles::profile(cohort, &read.rates))
        .collect();
    cohort_checks::check_cohorts(&site, &read.logs, &profiles, settings, &mut findings);
    let scales = scales::measure(&site, &read.logs, settings, &mut findings);

    let ingested = Ingested {
        site: Some(site),
        logs: read.logs,
        scales,
        profiles,
        rates: read.rates,
        parsed_logs: read.parsed,
        traces,
    };
    (ingested, findings)
}

/// A stand-in for a building that could not be read: no regions, and a grid of one cell.
fn empty_site() -> Site {
    let grid = FloorGrid {
        rows: 1,
        columns: 1,
        ids: vec![None],
    };
    Site {
        building: Building::new(Vec::new()),
        grids: vec![grid],
        cell_size: 1.0,
        origin: [0.0; 2],
    }
}
