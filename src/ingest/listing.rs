//! Which files make up the study.

use std::path::Path;

use super::pattern::{Bindings, PARTICIPANT, TRIAL, find, is_pattern, names_in};
use super::sheet::ENDINGS;
use crate::config::{Config, Exclusion, LogSettings, Settings};
use crate::error::{Findings, Problem};
use crate::study::{InputFiles, TRIAL_MARK};
use crate::text::composed;

#[derive(Debug, Clone, Default)]
pub struct LogFile {
    pub cohort: String,
    /// From the path. A column in the file may name others.
    pub participant: String,
    /// As the settings would write it.
    pub path: String,
    pub robots: Vec<Companion>,
    pub npcs: Vec<Companion>,
    pub events: Vec<Companion>,
}

/// A table that goes with a log.
#[derive(Debug, Clone)]
pub struct Companion {
    pub path: String,
    /// Where its path names one of the several people in the log.
    pub participant: Option<String>,
    pub is_the_log: bool,
}

/// The logs in the cohorts' folders, and a word on everything else that is there.
#[derive(Debug, Default)]
pub struct Listing {
    pub logs: Vec<LogFile>,
    /// Those that name no file. They must name someone in a table of several people.
    pub open_exclusions: Vec<Exclusion>,
    pub findings: Findings,
}

/// A file, with the reason why it is no log if it is none.
type Candidate = (String, Bindings, Option<&'static str>);

/// A file's name, in two at its last dot.
fn stem_and_ending(path: &str) -> (&str, &str) {
    let name = path.rsplit('/').next().unwrap_or_default();
    name.rsplit_once('.').unwrap_or((name, ""))
}

impl Companion {
    pub fn stem(&self) -> &str {
        stem_and_ending(&self.path).0
    }
}

impl Bindings {
    fn episode(&self, participant: &str) -> String {
        self.trial.as_ref().map_or(participant.into(), |trial| {
            format!("{participant}{TRIAL_MARK}{trial}")
        })
    }
}

impl Listing {
    pub fn of(config: &Config) -> Self {
        let mut listing = Self {
            open_exclusions: config.settings.exclude.clone(),
            ..Self::default()
        };
        for (name, cohort) in &config.settings.cohorts {
            let listed = listing.add_cohort(config, name, &cohort.path);
            listing.findings.keep(listed);
        }
        if config.settings.logs.columns.participant.is_none() {
            listing.findings.errors.extend(
                listing
                    .open_exclusions
                    .drain(..)
                    .map(|exclusion| names_no_log(&exclusion)),
            );
        }
        listing
    }

    fn add_cohort(&mut self, config: &Config, cohort: &str, written: &str) -> Result<(), Problem> {
        let first = self.logs.len();
        let is_by_file = config.settings.logs.columns.participant.is_none();
        for (path, bindings, unwanted) in self.candidates(config, cohort, written)? {
            let participant = bindings.episode(
                bindings
                    .participant
                    .as_deref()
                    .unwrap_or(stem_and_ending(&path).0),
            );
            let mut log = LogFile {
                cohort: cohort.to_owned(),
                participant,
                path,
                ..LogFile::default()
            };
            if config
                .settings
                .exclude
                .iter()
                .any(|exclusion| log.is_named_by(exclusion))
            {
                self.open_exclusions
                    .retain(|exclusion| !log.is_named_by(exclusion));
            } else if let Some(reason) = unwanted {
                self.findings
                    .warnings
                    .push(Problem::new(log.path, format!("passed over: {reason}")));
            } else if let Some(twin) = self.logs[first..]
                .iter()
                .find(|other| is_by_file && other.participant == log.participant)
            {
                let hint = match (is_pattern(written), bindings.participant) {
                    (false, _) => String::new(),
                    (true, None) => {
                        format!("; put {PARTICIPANT} in the path where their name stands")
                    }
                    (true, Some(_)) => {
                        format!("; narrow the path to one file each, or put {TRIAL} in it")
                    }
                };
                self.findings.errors.push(Problem::new(
                    &log.path,
                    format!("names the same participant as {}{hint}", twin.path),
                ));
            } else {
                let known = Bindings {
                    participant: bindings
                        .participant
                        .or(is_by_file.then(|| stem_and_ending(&log.path).0.into())),
                    ..bindings
                };
                log.find_companions(config, &known, &mut self.findings);
                self.logs.push(log);
            }
        }
        if self.logs.len() == first {
            let cause = if is_pattern(written) {
                "no file matches its path"
            } else {
                "it has no logs (.xlsx, .csv or .parquet; for others, write a pattern such as FOLDER/*.txt)"
            };
            return Err(Problem::new(
                written,
                format!("cohort {cohort} is empty: {cause}"),
            ));
        }
        Ok(())
    }

    /// The files of a folder, of a pattern, or the one that is named.
    fn candidates(
        &mut self,
        config: &Config,
        cohort: &str,
        written: &str,
    ) -> Result<Vec<Candidate>, Problem> {
        let on_disk = config.input_path(written);
        let path = written.replace('\\', "/");
        if on_disk.is_file() {
            return Ok(vec![(path, Bindings::default(), None)]);
        }
        if is_pattern(written) && !on_disk.exists() {
            let found = find(written, &Bindings::default(), &|path| {
                config.input_path(path)
            });
            let lacking = found.empty_folders.into_iter().map(|folder| {
                Problem::new(
                    folder,
                    format!("passed over: nothing in it matches the path of cohort {cohort}"),
                )
            });
            self.findings.warnings.extend(lacking);
            return Ok(found
                .files
                .into_iter()
                .map(|(path, bindings)| (path, bindings, None))
                .collect());
        }
        let names = names_in(&on_disk).map_err(|error| {
            Problem::new(
                written,
                format!(
                    "cannot read the folder of cohort {cohort}, {}: {error}",
                    on_disk.display()
                ),
            )
        })?;
        let entry = |name: String| {
            let path = format!("{}/{name}", path.trim_end_matches('/'));
            let reason = reason_to_pass_over(&config.input_path(&path), &name);
            (path, Bindings::default(), reason)
        };
        Ok(names.into_iter().map(entry).collect())
    }

    /// The files by their content, and what else is in the folders, since the stage has to mention that too.
    pub fn pin(&self, config: &Config) -> InputFiles {
        let mut files = InputFiles::pin(config, self.files(config));
        let findings = self.findings.errors.iter().chain(&self.findings.warnings);
        files
            .0
            .extend(findings.map(|finding| (finding.to_string(), String::new())));
        files
    }

    /// Every file that `ingest` reads.
    pub fn files(&self, config: &Config) -> Vec<String> {
        let building = &config.settings.building;
        let traces = &config.settings.traces;
        let sites = traces
            .sites
            .values()
            .flat_map(|site| site.floors.iter().chain([&site.regions]));
        let table = Some(&building.regions).filter(|path| !path.is_empty());
        let plan = building
            .floors
            .iter()
            .chain(table)
            .chain(&building.rooms)
            .chain(&building.doors)
            .chain(&building.crossings);
        let all = plan
            .chain(sites)
            .chain(traces.cases.values().map(|case| &case.path))
            .chain(self.logs.iter().flat_map(LogFile::paths));
        let mut seen = std::collections::BTreeSet::new();
        all.filter(|path| seen.insert(*path)).cloned().collect()
    }
}

pub fn names_no_log(exclusion: &Exclusion) -> Problem {
    let cause = format!(
        "`{}` names no log; write COHORT/PARTICIPANT or the log's path",
        exclusion.log
    );
    Problem::new("settings", cause).at("exclude")
}

impl Exclusion {
    /// A participant's name covers all their trials.
    pub fn names(&self, cohort: &str, participant: &str) -> bool {
        let written = composed(&self.log).replace('\\', "/");
        let full = composed(&format!("{cohort}/{participant}"));
        let is_their_trial = || {
            full.strip_prefix(&written)
                .is_some_and(|rest| rest.starts_with(TRIAL_MARK))
        };
        written == full || (written.len() > composed(cohort).len() && is_their_trial())
    }
}

impl LogFile {
    /// A file whose companions, if the settings name any, are all among its own rows.
    pub fn alone(path: &str, settings: &LogSettings) -> Self {
        let itself = |is_wanted: bool| {
            Vec::from_iter(is_wanted.then(|| Companion {
                path: path.into(),
                participant: None,
                is_the_log: true,
            }))
        };
        let robots = itself(settings.robots.is_some());
        let npcs = itself(settings.npcs.is_some());
        let events = itself(settings.events.is_some());
        Self {
            path: path.into(),
            robots,
            npcs,
            events,
            ..Self::default()
        }
    }

    /// Its own, and its companions'.
    pub fn paths(&self) -> impl Iterator<Item = &String> {
        let companions = self.robots.iter().chain(&self.npcs).chain(&self.events);
        [&self.path]
            .into_iter()
            .chain(companions.map(|companion| &companion.path))
    }

    /// For someone who is named in the file.
    pub fn excludes(&self, settings: &Settings, participant: &str) -> bool {
        settings
            .exclude
            .iter()
            .any(|exclusion| exclusion.names(&self.cohort, participant))
    }

    fn is_named_by(&self, exclusion: &Exclusion) -> bool {
        let file_name = self.path.rsplit('/').next().unwrap_or_default();
        composed(&exclusion.log).replace('\\', "/") == composed(&self.path)
            || [&self.participant, file_name]
                .iter()
                .any(|name| exclusion.names(&self.cohort, name))
    }

    /// Their paths begin in the log's own folder.
    fn find_companions(&mut self, config: &Config, known: &Bindings, findings: &mut Findings) {
        let logs = &config.settings.logs;
        let folder = self
            .path
            .rfind('/')
            .map_or("", |slash| &self.path[..=slash]);
        let alone = Self::alone(&self.path, logs);
        let beside = |path: Option<&String>, itself: Vec<Companion>| {
            let Some(pattern) = path else { return itself };
            let found = find(pattern, known, &|path| {
                config.input_path(&format!("{folder}{path}"))
            });
            let companion = |(path, bindings): (String, Bindings)| Companion {
                path: format!("{folder}{path}"),
                participant: bindings
                    .participant
                    .as_ref()
                    .filter(|_| logs.columns.participant.is_some())
                    .map(|name| bindings.episode(name)),
                is_the_log: false,
            };
            let mut files: Vec<Companion> = found
                .files
                .into_iter()
                .map(companion)
                .filter(|file| file.path != self.path)
                .collect();
            // So that robot 10 comes after robot 9.
            files.sort_by_key(|file| file.path.len());
            files
        };
        let robots = beside(
            logs.robots.as_ref().and_then(|robots| robots.path.as_ref()),
            alone.robots,
        );
        let npcs = beside(
            logs.npcs.as_ref().and_then(|npcs| npcs.path.as_ref()),
            alone.npcs,
        );
        let events = beside(
            logs.events.as_ref().and_then(|events| events.path.as_ref()),
            alone.events,
        );
        // A cohort may well have no robots; whether it should is checked once it is read.
        for (key, _) in [
            ("npcs", logs.npcs.is_some() && npcs.is_empty()),
            ("events", logs.events.is_some() && events.is_empty()),
        ]
        .iter()
        .filter(|(_, lacks)| *lacks)
        {
            findings.errors.push(Problem::new(
                &self.path,
                format!("no file matches `logs.{key}.path`, which begins in this log's folder"),
            ));
        }
        self.robots = robots;
        self.npcs = npcs;
        self.events = events;
    }
}

fn reason_to_pass_over(path: &Path, name: &str) -> Option<&'static str> {
    match stem_and_ending(name).1.to_lowercase().as_str() {
        _ if name.starts_with("~$") => Some("Excel's lock file"),
        _ if name.starts_with('.') => Some("a hidden file"),
        _ if path.is_dir() => Some("a folder; logs inside it are not read"),
        // These may well be logs, and a log is never dropped silently: the reader says what is wrong.
        "xls" | "xlsb" | "ods" => None,
        ending => (!ENDINGS.contains(&ending)).then_some("not a log (.xlsx, .csv or .parquet)"),
    }
}
