//! A log's file, the tables that go with it, and the exclusions that may name it.

use super::{PassedOver, file_name, folder_of, stem_and_ending};
use crate::config::{Config, Exclusion, LogSettings, Settings};
use crate::error::{Findings, Problem};
use crate::ingest::pattern::{Bindings, find_files};
use crate::study::TRIAL_SEPARATOR;
use crate::text::compose_accents;

/// A file that holds the log of one participant, or the logs of several.
#[derive(Debug, Clone, Default)]
pub struct LogFile {
    pub cohort: String,
    /// The name that the path gives. A column in the file may name others instead.
    pub participant: String,
    /// The path as the settings would write it.
    pub path: String,
    /// The tables with the robots' rows, if the settings have `logs.robots`.
    pub robots: Vec<CompanionFile>,
    /// The tables with the NPCs' rows, if the settings have `logs.npcs`.
    pub npcs: Vec<CompanionFile>,
    /// The tables of events, if the settings have `logs.events`.
    pub events: Vec<CompanionFile>,
}

/// A table of robots, NPCs or events whose rows are joined to a log by time.
#[derive(Debug, Clone)]
pub struct CompanionFile {
    pub path: String,
    /// Whose table it is, if the log holds several people and this path names one of them.
    pub participant: Option<String>,
    /// Whether the table is the log's own file, of which it takes other rows or columns.
    pub is_the_log: bool,
}

impl CompanionFile {
    /// The log's own file, as its companion.
    fn within_log(path: &str) -> Self {
        Self {
            path: path.into(),
            participant: None,
            is_the_log: true,
        }
    }

    /// The file's name without its ending.
    pub fn stem(&self) -> &str {
        stem_and_ending(&self.path).0
    }
}

impl LogFile {
    /// A file whose robots, NPCs and events, if the settings name any, are all in its own rows.
    pub fn self_contained(path: &str, settings: &LogSettings) -> Self {
        let mut log = Self {
            path: path.into(),
            ..Self::default()
        };

        if settings.robots.is_some() {
            log.robots.push(CompanionFile::within_log(path));
        }
        if settings.npcs.is_some() {
            log.npcs.push(CompanionFile::within_log(path));
        }
        if settings.events.is_some() {
            log.events.push(CompanionFile::within_log(path));
        }
        log
    }

    /// The log's own path, and then its companions'.
    pub fn paths(&self) -> impl Iterator<Item = &String> {
        let companions = self.robots.iter().chain(&self.npcs).chain(&self.events);
        std::iter::once(&self.path).chain(companions.map(|companion| &companion.path))
    }

    /// Whether the settings exclude a participant who is named inside this file.
    pub fn excludes(&self, settings: &Settings, participant: &str) -> bool {
        settings
            .exclude
            .iter()
            .any(|exclusion| exclusion.names(&self.cohort, participant))
    }

    /// Whether an exclusion names the whole file: by its path, or by its cohort together with its
    /// participant or its file's name.
    pub(super) fn is_named_by(&self, exclusion: &Exclusion) -> bool {
        exclusion.normalised_log() == compose_accents(&self.path)
            || exclusion.names(&self.cohort, &self.participant)
            || exclusion.names(&self.cohort, file_name(&self.path))
    }

    /// Finds the tables of robots, NPCs and events that the settings ask for. `known` is what the
    /// placeholders in their patterns stand for.
    pub(super) fn find_companions(
        &mut self,
        config: &Config,
        known: &Bindings,
        findings: &mut Findings,
        passed_over: &mut PassedOver,
    ) {
        let settings = &config.settings.logs;

        // A cohort may well have no robots. Whether it should is checked once it is read.
        if let Some(robots) = &settings.robots {
            self.robots =
                self.companions_matching(robots.path.as_deref(), config, known, passed_over);
        }

        if let Some(npcs) = &settings.npcs {
            self.npcs = self.companions_matching(npcs.path.as_deref(), config, known, passed_over);
            if self.npcs.is_empty() {
                findings.errors.push(self.missing_companion("npcs"));
            }
        }

        if let Some(events) = &settings.events {
            self.events =
                self.companions_matching(events.path.as_deref(), config, known, passed_over);
            if self.events.is_empty() {
                findings.errors.push(self.missing_companion("events"));
            }
        }
    }

    /// The other files that match a pattern which begins in the log's folder. Without a pattern,
    /// the log is its own companion.
    fn companions_matching(
        &self,
        pattern: Option<&str>,
        config: &Config,
        known: &Bindings,
        passed_over: &mut PassedOver,
    ) -> Vec<CompanionFile> {
        let Some(pattern) = pattern else {
            return vec![CompanionFile::within_log(&self.path)];
        };
        let folder = folder_of(&self.path);
        let resolve = |path: &str| config.input_path(&format!("{folder}{path}"));
        let holds_several_people = config.settings.logs.columns.participant.is_some();

        let matches = find_files(pattern, known, &resolve);
        for (file, reason) in matches.near_misses {
            passed_over.insert(format!("{folder}{}", file.path), reason);
        }

        let mut companions = Vec::new();
        for file in matches.files {
            let path = format!("{folder}{}", file.path);
            if path == self.path {
                continue;
            }

            let participant = match &file.bindings.participant {
                Some(person) if holds_several_people => Some(file.bindings.episode_name(person)),
                _ => None,
            };
            companions.push(CompanionFile {
                path,
                participant,
                is_the_log: false,
            });
        }

        // The files are in alphabetical order. A stable sort by length puts robot 10 after robot 9.
        companions.sort_by_key(|companion| companion.path.len());
        companions
    }

    /// The problem that no file matches the pattern in `logs.KEY.path`.
    fn missing_companion(&self, key: &str) -> Problem {
        let cause = format!("no file matches `logs.{key}.path`, which begins in this log's folder");
        Problem::new(&self.path, cause)
    }
}

impl Exclusion {
    /// Whether it names this episode as `COHORT/PARTICIPANT`. A person's name covers all their
    /// trials, but a cohort's name alone covers nobody.
    pub fn names(&self, cohort: &str, participant: &str) -> bool {
        let excluded = self.normalised_log();
        let episode = compose_accents(&format!("{cohort}/{participant}"));
        if excluded == episode {
            return true;
        }

        let is_more_than_the_cohort = excluded.len() > compose_accents(cohort).len();
        let is_followed_by_a_trial = episode
            .strip_prefix(&excluded)
            .is_some_and(|rest| rest.starts_with(TRIAL_SEPARATOR));
        is_more_than_the_cohort && is_followed_by_a_trial
    }

    /// What the user wrote, with composed accents and forward slashes.
    fn normalised_log(&self) -> String {
        compose_accents(&self.log).replace('\\', "/")
    }
}
