//! Finds what is left of a person outside the derived folder, where the program changes nothing.

use std::fs;
use std::path::{Path, PathBuf};

use super::person::{KnownLog, Person};
use super::purge::names_in_text;
use crate::config::{Config, resolve_path};
use crate::forecast::Forecast;
use crate::ingest::{InputListing, read_inputs};
use crate::study::distinct;

/// The logs that are among the inputs now, whether or not the settings exclude them.
pub fn present_logs(config: &Config, cohort: &str) -> Vec<KnownLog> {
    let mut config = config.clone();
    config.settings.exclude.clear();
    logs_to_read(&config, cohort)
}

/// The logs that a run would read. Where a column names the participants, the files have to be
/// parsed, and only those of `cohort` are.
fn logs_to_read(config: &Config, cohort: &str) -> Vec<KnownLog> {
    let mut listing = InputListing::from_config(config);

    if config.settings.logs.columns.participant.is_none() {
        let logs = listing.logs.iter();
        return logs
            .map(|log| KnownLog::unread(&log.cohort, &log.participant, &log.path))
            .collect();
    }

    listing.logs.retain(|log| log.cohort == cohort);
    let files = listing.pin(config);
    let (ingested, _) = read_inputs(config, listing, &files, None);
    let logs = ingested.logs.iter();
    logs.map(|(row, _)| KnownLog::from_row(row)).collect()
}

/// The inputs that still hold something of the person: their logs among the `present` ones, and
/// their own folders.
pub fn inputs(config: &Config, person: &Person, present: &[KnownLog]) -> Vec<PathBuf> {
    let mut paths: Vec<&String> = person.paths.iter().collect();
    for log in present {
        if person.is(&log.cohort, &log.name) {
            paths.push(&log.path);
        }
    }

    let mut found = distinct(paths.into_iter().map(|path| config.input_path(path)));
    found.retain(|path| path.exists());

    // A folder stands for all that is in it.
    found.dedup_by(|later, earlier| later.starts_with(earlier));
    found
}

/// Whether a run would read one of the person's logs, of the `present` ones.
pub fn would_be_read(config: &Config, person: &Person, present: &[KnownLog]) -> bool {
    let is_theirs = |log: &KnownLog| person.is(&log.cohort, &log.name);
    present.iter().any(is_theirs) && logs_to_read(config, &person.cohort).iter().any(is_theirs)
}

/// The keys of the settings that name the person.
pub fn settings(config: &Config, person: &Person) -> Vec<String> {
    let mut settings = config.settings.flattened();
    settings.retain(|_, value| person.is_named_in(value));
    settings.into_keys().collect()
}

/// The files of the forecasts that were fitted on the person's logs, and so list their name.
pub fn forecasts(config: &Config, person: &Person) -> Vec<PathBuf> {
    let folder = resolve_path(&config.folder, &config.settings.forecast.folder);

    let mut files = entries_of(&folder);
    files.retain(|path| {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        has_ending(path, "json")
            && match Forecast::read(config, &name) {
                Ok(forecast) => {
                    let mut logs = forecast.fingerprints.logs.iter();
                    logs.any(|log| person.is(&log.cohort, &log.participant))
                }
                Err(_) => names_in_text(path, person),
            }
    });
    files
}

/// The records of trials that name the person, beside the settings or one folder below them.
pub fn trial_records(config: &Config, person: &Person) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in entries_of(&config.folder) {
        files.extend(entries_of(&entry));
        files.push(entry);
    }

    files.retain(|path| has_ending(path, "jsonl") && names_in_text(path, person));
    files
}

/// The paths of all that is in a folder, sorted. There are none if it cannot be read.
fn entries_of(folder: &Path) -> Vec<PathBuf> {
    // The dot makes an empty path mean the working folder.
    let Ok(entries) = fs::read_dir(folder.join(".")) else {
        return Vec::new();
    };
    distinct(
        entries
            .flatten()
            .map(|entry| folder.join(entry.file_name())),
    )
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|found| found == ending)
}
