//! `pipeline forget`: takes a participant who withdrew consent out of the derived folder.
//!
//! [`person`] tells their rows from other people's, [`purge`] changes the files, and [`remains`]
//! finds what the user has to deal with.

mod person;
mod purge;
mod remains;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use person::{KnownLog, Person};
use purge::Purge;

use super::folder::{Access, DerivedFolder, PRIVATE_FOLDER};
use crate::config::Config;
use crate::error::{Error, Problem, Result, did_you_mean};
use crate::history;
use crate::study::{distinct, person_name};
use crate::tables::{EPISODES, EpisodeRow, LOGS, Store, write_atomically};
use crate::text::{compose_accents, shown_path};

/// The file, inside the private folder, with a hash of each name that was forgotten. By it a second
/// attempt is told from a mistyped name.
const FORGOTTEN_FILE: &str = "forgotten";

/// What [`forget`] did, and what it has to leave to the user.
pub struct Forgotten {
    /// The person, as `COHORT/PARTICIPANT`.
    pub label: String,
    pub tables_changed: usize,
    pub files_deleted: usize,
    /// The inputs that still hold something of them.
    pub inputs: Vec<PathBuf>,
    /// Whether the next run would read their log again.
    pub would_return: bool,
    /// The keys of the settings that name them.
    pub settings: Vec<String>,
    /// The numbers of the calibrations in the history that were fitted on their logs.
    pub calibrations: Vec<usize>,
    pub forecasts: Vec<PathBuf>,
    pub trial_records: Vec<PathBuf>,
    /// The files in the derived folder that name them, and that the program did not write.
    pub users_files: Vec<PathBuf>,
    /// The people of the same name in other cohorts.
    pub namesakes: Vec<String>,
    /// Their other names: in a cohort of the same people, or from before a log was renamed.
    pub other_names: Vec<String>,
}

/// Takes the person `COHORT/PARTICIPANT` out of the derived folder, with all their trials.
pub fn forget(config: &Config, typed: &str) -> Result<Forgotten> {
    let out = &config.out;
    if !out.is_dir() {
        let cause = "is not there, so it holds nobody; is `out` the derived folder?";
        return Err(Problem::new(shown_path(out), cause).into());
    }
    let folder = DerivedFolder::open(config, Access::Exclusive)?;
    folder.clear_staging()?;

    let label = compose_accents(typed).replace('\\', "/");
    let (cohort, name) = label.rsplit_once('/').unwrap_or(("", &label));

    let present = remains::present_logs(config, cohort);
    let mut logs = stored_logs(out);
    for calibration in history::calibration_folders(out) {
        logs.extend(stored_logs(&calibration));
    }
    logs.extend(present.iter().cloned());

    if cohort.is_empty() || name.is_empty() {
        return Err(unknown_person(&label, &logs));
    }
    let person = Person::new(cohort, name, &logs);
    let purge = Purge::prepare(out, &folder, &person)?;

    let settings = &config.settings;
    let mut exclusions = settings.exclude.iter();
    let is_excluded = settings.cohorts.contains_key(cohort)
        && exclusions.any(|exclusion| exclusion.names(cohort, name));
    let has_log = logs.iter().any(|log| person.is(&log.cohort, &log.name));

    let forgotten_path = out.join(PRIVATE_FOLDER).join(FORGOTTEN_FILE);
    let mut forgotten = fs::read_to_string(&forgotten_path).unwrap_or_default();
    if !forgotten.contains(&person.digest()) {
        if !has_log && !purge.found_episodes && !is_excluded {
            return Err(unknown_person(&label, &logs));
        }
        forgotten += &format!("{}\n", person.digest());
        write_atomically(&forgotten_path, forgotten.as_bytes())?;
    }

    let mut other_names = names_of_same_episodes(&person, &logs);
    other_names.extend(names_of_same_person(&person, out));

    purge.carry_out(&folder)?;

    Ok(Forgotten {
        label: person.label(),
        tables_changed: purge.replacements.len(),
        files_deleted: purge.deletions.len(),
        inputs: remains::inputs(config, &person, &present),
        would_return: remains::would_be_read(config, &person, &present),
        settings: remains::settings(config, &person),
        calibrations: history::fitted_with_forgotten(out, &person.digest()),
        forecasts: remains::forecasts(config, &person),
        trial_records: remains::trial_records(config, &person),
        users_files: purge
            .users_files
            .iter()
            .map(|file| out.join(file))
            .collect(),
        namesakes: namesakes(&person, &logs),
        other_names: distinct(other_names),
    })
}

/// Everyone in the table `logs` of a derived folder, as `COHORT/PARTICIPANT`.
pub fn people_in(out: &Path) -> BTreeSet<String> {
    stored_logs(out).iter().map(KnownLog::label).collect()
}

/// The logs in a folder's table `logs`. There are none if it is missing or damaged.
fn stored_logs(folder: &Path) -> Vec<KnownLog> {
    let rows = Store::open(folder).read(&LOGS).unwrap_or_default();
    rows.iter().map(KnownLog::from_row).collect()
}

fn unknown_person(label: &str, logs: &[KnownLog]) -> Error {
    let known = distinct(logs.iter().map(KnownLog::label));
    let hint = did_you_mean(label, known.iter().map(String::as_str));
    let cause = format!(
        "names nobody in this study or its history, so nothing was changed. \
         Write COHORT/PARTICIPANT, without a trial{hint}"
    );
    Problem::new(format!("`{label}`"), cause).into()
}

fn namesakes(person: &Person, logs: &[KnownLog]) -> Vec<String> {
    let is_namesake = |log: &&KnownLog| log.name == person.name && log.cohort != person.cohort;
    distinct(logs.iter().filter(is_namesake).map(KnownLog::label))
}

/// Those whom the table `episodes` takes for this person, as `same_people_as` asks.
fn names_of_same_person(person: &Person, out: &Path) -> Vec<String> {
    let episodes = Store::open(out).read(&EPISODES).unwrap_or_default();
    let (theirs, others): (Vec<&EpisodeRow>, Vec<&EpisodeRow>) = episodes
        .iter()
        .filter(|episode| !episode.person.is_empty())
        .partition(|episode| person.is(&episode.cohort, &episode.participant));

    let mut labels = Vec::new();
    for other in others {
        if theirs.iter().any(|episode| episode.person == other.person) {
            labels.push(format!(
                "{}/{}",
                other.cohort,
                person_name(&other.participant)
            ));
        }
    }
    labels
}

/// The other names under which one of the person's episodes is kept.
fn names_of_same_episodes(person: &Person, logs: &[KnownLog]) -> Vec<String> {
    let (theirs, others): (Vec<&KnownLog>, Vec<&KnownLog>) = logs
        .iter()
        .filter(|log| !log.episode_digest.is_empty())
        .partition(|log| person.is(&log.cohort, &log.name));

    let mut labels = Vec::new();
    for other in others {
        if theirs
            .iter()
            .any(|log| log.episode_digest == other.episode_digest)
        {
            labels.push(other.label());
        }
    }
    labels
}
