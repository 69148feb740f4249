//! Reads every log of a study, in parallel.
//!
//! A log is taken from the last run's tables if nothing that it depends on has changed. Two hashes
//! in the table `logs` decide that: `fingerprint` covers the log's own files, and `read_with` the
//! building and the settings.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::axes::AxisTest;
use super::listing::{InputListing, LogFile, unmatched_exclusion};
use super::log::{EpisodeLog, LogReader};
use super::{IngestedLog, Site, locator, plan_rows};
use crate::building::Building;
use crate::config::Config;
use crate::error::{Findings, Problem};
use crate::progress::Progress;
use crate::study::{Frame, InputFiles, load_frames};
use crate::tables::{LOG_RATES, LOGS, LogRateRow, LogRow, Store, hash};
use crate::text::count;

/// The logs of a study that could be read.
#[derive(Default)]
pub struct StudyLogs {
    /// The logs, sorted by cohort and participant.
    pub logs: Vec<IngestedLog>,
    /// The rate of each, in the same order.
    pub rates: Vec<LogRateRow>,
    /// How many of them had to be parsed. The others were reused.
    pub parsed: usize,
}

/// All that is kept of one log.
struct ReadLog {
    row: LogRow,
    frames: Vec<Frame>,
    rate_hz: f64,
}

/// What one file gave. It holds several logs if it has several people.
struct FileLogs {
    logs: Vec<ReadLog>,
    /// The names of the people in the file whom the settings exclude.
    excluded: Vec<String>,
    was_parsed: bool,
}

/// Reads the logs of the listing, and reuses those in `earlier` that are unchanged. A file that
/// cannot be read is left out, and its problem goes to `findings`.
pub fn read_all(
    config: &Config,
    listing: &InputListing,
    files: &InputFiles,
    site: &Site,
    earlier: Option<&Store>,
    findings: &mut Findings,
) -> StudyLogs {
    let settings = &config.settings;
    let locator = locator(site, &settings.building);
    let axis_test = AxisTest::new(site, settings);
    let reader = LogReader {
        settings,
        locator: &locator,
        open_input: &|file| files.input(config, file),
    };
    let read_with = reading_digest(config, site);

    // Whether an exclusion names someone inside a table is known only from parsing it.
    let mut reusable = match earlier {
        Some(store) if listing.unmatched_exclusions.is_empty() => {
            load_reusable(store, &site.building, &read_with).unwrap_or_default()
        }
        _ => BTreeMap::new(),
    };
    let mut jobs = Vec::new();
    for file in &listing.logs {
        let earlier_logs = reusable.remove(&fingerprint(file, config, files));
        jobs.push((file, earlier_logs));
    }

    let parse = |file: &LogFile| {
        let (parsed, excluded) = reader.read(file)?;
        let fingerprint = fingerprint(file, config, files);

        let mut logs = Vec::new();
        for log in parsed {
            logs.push(ReadLog {
                row: log_row(file, &log, &fingerprint, &read_with, &axis_test),
                frames: log.frames,
                rate_hz: log.rate_hz,
            });
        }
        Ok(FileLogs {
            logs,
            excluded,
            was_parsed: true,
        })
    };

    let progress = Progress::new("reading logs", listing.logs.len(), config.quiet);
    let results = jobs
        .into_par_iter()
        .with_max_len(1)
        .map(|(file, earlier_logs)| {
            progress.advance(1);
            match earlier_logs {
                Some(logs) => Ok(reuse(file, logs, config)),
                None => parse(file),
            }
        })
        .collect();
    gather(listing, results, findings)
}

/// Puts together the results of the listing's files, and reports exclusions that named nobody.
fn gather(
    listing: &InputListing,
    results: Vec<Result<FileLogs, Problem>>,
    findings: &mut Findings,
) -> StudyLogs {
    let mut study = StudyLogs::default();
    let mut unmatched = listing.unmatched_exclusions.clone();
    let mut logs = Vec::new();
    let mut unread = Vec::new();

    for (file, result) in listing.logs.iter().zip(results) {
        let Some(contents) = findings.ok_or_note(result) else {
            // Any of them may name someone in the file that could not be read.
            unmatched.clear();
            unread.push(file);
            continue;
        };

        for name in &contents.excluded {
            unmatched.retain(|exclusion| !exclusion.names(&file.cohort, name));
        }
        if contents.was_parsed {
            study.parsed += contents.logs.len();
        }
        logs.extend(contents.logs);
    }
    for exclusion in &unmatched {
        findings.warnings.push(unmatched_exclusion(exclusion));
    }
    report_unreadable_cohorts(&unread, &logs, findings);

    logs.sort_by_cached_key(|log| (log.row.cohort.clone(), log.row.participant.clone()));
    for log in logs {
        study.rates.push(LogRateRow {
            cohort: log.row.cohort.clone(),
            participant: log.row.participant.clone(),
            rate_hz: log.rate_hz,
        });
        study.logs.push((log.row, log.frames));
    }
    study
}

/// Names each cohort of which nothing could be read, although another cohort's logs could. The
/// files' own errors may advise a setting that would spoil those.
fn report_unreadable_cohorts(unread: &[&LogFile], logs: &[ReadLog], findings: &mut Findings) {
    let Some(readable) = logs.first() else {
        return;
    };

    for files in unread.chunk_by(|a, b| a.cohort == b.cohort) {
        let cohort = &files[0].cohort;
        if logs.iter().any(|log| log.row.cohort == *cohort) {
            continue;
        }

        let cause = format!(
            "nothing in its {} can be read, unlike cohort {}; has it other units or columns? The \
             settings under `logs` hold for all cohorts",
            count(files.len(), "file"),
            readable.row.cohort
        );
        let problem = Problem::new(format!("cohort {cohort}"), cause);
        findings.errors.push(problem);
    }
}

/// A hash of all that a log's frames depend on, besides its own files.
fn reading_digest(config: &Config, site: &Site) -> String {
    let settings = &config.settings;
    let log_settings = &settings.logs;

    // Exclusions change what is read from a file only if it holds several people.
    let holds_several_people = log_settings.columns.participant.is_some();
    let exclusions = holds_several_people.then_some(&settings.exclude);

    let placement = (
        &settings.building.floor_heights,
        site.cell_size,
        site.origin,
        settings.building.snap_cells,
    );
    let building = &site.building;
    let graph: Vec<_> = building
        .regions()
        .map(|region| (building.id(region), building.neighbours(region)))
        .collect();
    let plan = plan_rows(&site.grids);

    let description = format!("{log_settings:?} {exclusions:?} {placement:?} {graph:?} {plan:?}");
    hash(description.as_bytes())
}

/// The hash of a log's file. If the log has companions, or its cohort takes only some rows, the
/// hash covers those too.
fn fingerprint(file: &LogFile, config: &Config, files: &InputFiles) -> String {
    let row_filter = &config.settings.cohorts[&file.cohort].rows;
    let digests: Vec<_> = file
        .paths()
        .map(|path| (path, files.digest(path)))
        .collect();

    match digests[..] {
        [(_, digest)] if row_filter.is_empty() => digest.into(),
        _ => hash(format!("{digests:?} {row_filter:?} {}", file.participant).as_bytes()),
    }
}

/// A parsed log's row in the table `logs`.
fn log_row(
    file: &LogFile,
    log: &EpisodeLog,
    fingerprint: &str,
    read_with: &str,
    axis_test: &AxisTest,
) -> LogRow {
    let frames = &log.frames;
    LogRow {
        cohort: file.cohort.clone(),
        participant: log.participant.clone(),
        file: file.path.clone(),
        fingerprint: fingerprint.into(),
        read_with: read_with.into(),
        episode_digest: log.episode_digest.clone(),
        frames: frames.len(),
        duration_s: frames[frames.len() - 1].time_s - frames[0].time_s,
        people: log.people,
        on_plan_share: log.on_plan_share,
        repeated_frames: log.repeated_frames,
        missing_positions: frames.len() - log.positions.len(),
        robots: log.robots,
        frames_without_robots: log.frames_without_robots,
        robot_travel: log.robot_travel,
        better_axes: axis_test.better_axes(&log.positions).unwrap_or_default(),
        notes: log.notes.join("; "),
    }
}

/// Takes over a file's logs from the last run. The file may have been renamed or moved to another
/// cohort since, so their names are brought up to date.
fn reuse(file: &LogFile, mut logs: Vec<ReadLog>, config: &Config) -> FileLogs {
    let is_named_by_path = config.settings.logs.columns.participant.is_none();
    for ReadLog { row, .. } in &mut logs {
        row.cohort = file.cohort.clone();
        row.file = file.path.clone();
        if is_named_by_path {
            row.participant = file.participant.clone();
        }
    }

    FileLogs {
        logs,
        excluded: Vec::new(),
        was_parsed: false,
    }
}

/// The logs of the last run, by their fingerprints. It is `None` if they were read with another
/// building or other settings, or cannot be loaded.
fn load_reusable(
    store: &Store,
    building: &Building,
    read_with: &str,
) -> Option<BTreeMap<String, Vec<ReadLog>>> {
    let rows = store.read(&LOGS).ok()?;
    if rows.iter().any(|row| row.read_with != read_with) {
        return None;
    }
    let mut frames_by_log = load_frames(store, building).ok()?;
    let mut rates_by_log = BTreeMap::new();
    for row in store.read(&LOG_RATES).ok()? {
        rates_by_log.insert((row.cohort, row.participant), row.rate_hz);
    }

    let mut by_fingerprint: BTreeMap<String, Vec<ReadLog>> = BTreeMap::new();
    for row in rows {
        let name = (row.cohort.clone(), row.participant.clone());
        let frames = frames_by_log.remove(&name)?;
        let rate_hz = rates_by_log.remove(&name)?;
        let logs = by_fingerprint.entry(row.fingerprint.clone()).or_default();
        logs.push(ReadLog {
            row,
            frames,
            rate_hz,
        });
    }
    Some(by_fingerprint)
}
