//! Finds the files that make up the study, without reading them.
//!
//! A cohort's `path` is a folder, a pattern or a single file. Whatever it leads to becomes a log,
//! is excluded by the settings, or is passed over with a warning. No file is dropped silently.

mod log_file;

use std::collections::{BTreeMap, BTreeSet};

pub use log_file::{CompanionFile, LogFile};

use super::passed_over::{self, reason_to_pass_over};
use super::pattern::{Bindings, PARTICIPANT, TRIAL, find_files, is_pattern, names_in};
use crate::config::{Config, Exclusion};
use crate::error::{Findings, Problem};
use crate::study::InputFiles;
use crate::text::shown_path;

/// The logs of all cohorts, and a word on everything else that is in their folders.
#[derive(Debug, Default)]
pub struct InputListing {
    pub logs: Vec<LogFile>,
    /// The exclusions that name no file. They may name someone in a table of several people.
    pub unmatched_exclusions: Vec<Exclusion>,
    pub findings: Findings,
    /// Why each file is not read that lies among the logs, by its path.
    passed_over: PassedOver,
}

type PassedOver = BTreeMap<String, &'static str>;

/// A file or folder that a cohort's path leads to.
struct LogCandidate {
    /// The path as the settings would write it.
    path: String,
    /// What the placeholders in the cohort's path stand for.
    bindings: Bindings,
    /// Why it is no log, if it is none.
    reason_to_pass_over: Option<&'static str>,
}

impl InputListing {
    /// Lists the logs of every cohort in the settings.
    pub fn from_config(config: &Config) -> Self {
        let settings = &config.settings;
        let mut listing = Self {
            unmatched_exclusions: settings.exclude.clone(),
            ..Self::default()
        };

        for (name, cohort) in &settings.cohorts {
            if let Err(problem) = listing.add_cohort(config, name, &cohort.path) {
                listing.findings.errors.push(problem);
            }
        }

        // What one pattern passes over, another may take.
        for path in listing.logs.iter().flat_map(LogFile::paths) {
            listing.passed_over.remove(path);
        }
        for (path, reason) in &listing.passed_over {
            let warning = Problem::new(path, format!("passed over: {reason}"));
            listing.findings.warnings.push(warning);
        }

        // Where each file is one person's, an exclusion that names no file names nobody.
        if settings.logs.columns.participant.is_none() {
            for exclusion in listing.unmatched_exclusions.drain(..) {
                let warning = unmatched_exclusion(&exclusion);
                listing.findings.warnings.push(warning);
            }
        }
        listing
    }

    /// Adds the logs that `cohort_path` leads to. It fails if there are none.
    fn add_cohort(
        &mut self,
        config: &Config,
        cohort: &str,
        cohort_path: &str,
    ) -> Result<(), Problem> {
        let logs_before = self.logs.len();
        for candidate in find_candidates(config, cohort, cohort_path, &mut self.findings)? {
            self.add_candidate(config, cohort, cohort_path, candidate);
        }
        if self.logs.len() > logs_before {
            return Ok(());
        }

        let reason = if is_pattern(cohort_path) {
            "no file matches its path"
        } else {
            "it has no logs (.xlsx, .csv or .parquet; for others, write a pattern such as \
             FOLDER/*.txt)"
        };
        let cause = format!("cohort {cohort} is empty: {reason}");
        Err(Problem::new(cohort_path, cause))
    }

    /// Adds a file as a log, unless it is excluded, is no log, or repeats a participant's name.
    fn add_candidate(
        &mut self,
        config: &Config,
        cohort: &str,
        cohort_path: &str,
        candidate: LogCandidate,
    ) {
        let settings = &config.settings;
        let mut bindings = candidate.bindings;
        let stem = stem_and_ending(&candidate.path).0.to_owned();
        let person = bindings.participant.as_deref().unwrap_or(&stem);
        let mut log = LogFile {
            cohort: cohort.to_owned(),
            participant: bindings.episode_name(person),
            path: candidate.path,
            ..LogFile::default()
        };

        let names_this_log = |exclusion: &Exclusion| log.is_named_by(exclusion);
        if settings.exclude.iter().any(names_this_log) {
            self.unmatched_exclusions
                .retain(|exclusion| !names_this_log(exclusion));
            return;
        }
        if let Some(reason) = candidate.reason_to_pass_over {
            self.passed_over.insert(log.path, reason);
            return;
        }

        let is_one_person_a_file = settings.logs.columns.participant.is_none();
        if is_one_person_a_file {
            if let Some(namesake) = self.find_log(cohort, &log.participant) {
                let hint = hint_for_namesakes(cohort_path, &bindings);
                let cause = format!("names the same participant as {}{hint}", namesake.path);
                self.findings.errors.push(Problem::new(&log.path, cause));
                return;
            }

            // In the companions' patterns, `{participant}` may then stand for the file's name.
            bindings.participant.get_or_insert(stem);
        }

        log.find_companions(config, &bindings, &mut self.findings, &mut self.passed_over);
        self.logs.push(log);
    }

    fn find_log(&self, cohort: &str, participant: &str) -> Option<&LogFile> {
        self.logs
            .iter()
            .find(|log| log.participant == participant && log.cohort == cohort)
    }

    /// Hashes every file that `ingest` reads.
    ///
    /// The listing's errors and warnings are added as if they were files. The stage has to mention
    /// them, so it must run again when they change.
    pub fn pin(&self, config: &Config) -> InputFiles {
        let mut files = InputFiles::pin(config, self.files(config));
        for finding in self.findings.errors.iter().chain(&self.findings.warnings) {
            files.0.insert(finding.to_string(), String::new());
        }
        files
    }

    /// The path of every file that `ingest` reads, each once: the building's, the external traces'
    /// and the logs'.
    pub fn files(&self, config: &Config) -> Vec<String> {
        let mut paths: Vec<&String> = Vec::new();

        let building = &config.settings.building;
        paths.extend(&building.floors);
        if !building.regions.is_empty() {
            paths.push(&building.regions);
        }
        paths.extend(&building.rooms);
        paths.extend(&building.doors);
        paths.extend(&building.crossings);

        let traces = &config.settings.traces;
        for site in traces.sites.values() {
            paths.extend(&site.floors);
            paths.push(&site.regions);
        }
        paths.extend(traces.cases.values().map(|case| &case.path));

        paths.extend(self.logs.iter().flat_map(LogFile::paths));

        let mut seen = BTreeSet::new();
        paths.retain(|&path| seen.insert(path));
        paths.into_iter().cloned().collect()
    }
}

/// The one file that `cohort_path` names, or those that match it, or all that is in its folder.
fn find_candidates(
    config: &Config,
    cohort: &str,
    cohort_path: &str,
    findings: &mut Findings,
) -> Result<Vec<LogCandidate>, Problem> {
    let on_disk = config.input_path(cohort_path);

    if on_disk.is_file() {
        Ok(vec![LogCandidate {
            path: cohort_path.replace('\\', "/"),
            bindings: Bindings::default(),
            reason_to_pass_over: None,
        }])
    } else if is_pattern(cohort_path) && !on_disk.exists() {
        Ok(candidates_matching(config, cohort, cohort_path, findings))
    } else {
        candidates_in_folder(config, cohort, cohort_path)
    }
}

/// The files that match a pattern, or nearly do. A participant's folder that has none gets a
/// warning.
fn candidates_matching(
    config: &Config,
    cohort: &str,
    pattern: &str,
    findings: &mut Findings,
) -> Vec<LogCandidate> {
    let resolve = |path: &str| config.input_path(path);
    let matches = find_files(pattern, &Bindings::default(), &resolve);

    for folder in matches.empty_folders {
        let cause = format!("passed over: nothing in it matches the path of cohort {cohort}");
        findings.warnings.push(Problem::new(folder, cause));
    }

    let logs = matches.files.into_iter().map(|file| (file, None));
    let near_misses = matches.near_misses.into_iter();
    logs.chain(near_misses.map(|(file, reason)| (file, Some(reason))))
        .map(|(file, reason_to_pass_over)| LogCandidate {
            path: file.path,
            bindings: file.bindings,
            reason_to_pass_over,
        })
        .collect()
}

/// Every entry of a cohort's folder, in the order of the names.
fn candidates_in_folder(
    config: &Config,
    cohort: &str,
    folder: &str,
) -> Result<Vec<LogCandidate>, Problem> {
    let on_disk = config.input_path(folder);
    let names = names_in(&on_disk).map_err(|error| {
        let shown = shown_path(&on_disk);
        let cause = format!("cannot read the folder of cohort {cohort}, {shown}: {error}");
        Problem::new(folder, cause)
    })?;

    let folder = folder.replace('\\', "/");
    let mut candidates = Vec::new();
    for name in names {
        let path = format!("{}/{name}", folder.trim_end_matches('/'));
        candidates.push(LogCandidate {
            reason_to_pass_over: reason_to_pass_over(&config.input_path(&path), &name),
            path,
            bindings: Bindings::default(),
        });
    }
    Ok(candidates)
}

/// How to change a cohort's path so that two files no longer name the same participant.
fn hint_for_namesakes(cohort_path: &str, bindings: &Bindings) -> String {
    if !is_pattern(cohort_path) {
        String::new()
    } else if bindings.participant.is_none() {
        format!("; put {PARTICIPANT} in the path where their name stands")
    } else {
        format!("; narrow the path to one file each, or put {TRIAL} in it")
    }
}

/// The warning that an entry under `exclude` names no log. It is no error, since a log that was
/// erased cannot be told from a name that is mistyped.
pub fn unmatched_exclusion(exclusion: &Exclusion) -> Problem {
    let cause = format!(
        "`{}` names no log, so it leaves nothing out. If it is mistyped, write COHORT/PARTICIPANT \
         or the log's path; if the log was erased, remove the entry",
        exclusion.log
    );
    Problem::new("settings", cause).at("exclude")
}

/// The last part of a path.
pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

/// A path up to and including its last slash. It is empty if there is none.
pub fn folder_of(path: &str) -> &str {
    path.rfind('/').map_or("", |slash| &path[..=slash])
}

/// The name of the file at a path, cut in two at its last dot.
fn stem_and_ending(path: &str) -> (&str, &str) {
    passed_over::stem_and_ending(file_name(path))
}
