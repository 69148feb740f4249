//! Which files make up the study.

use std::path::Path;

use super::sheet::ENDINGS;
use crate::config::{Config, Exclusion, readable_name};
use crate::error::{Findings, Problem};
use crate::study::InputFiles;
use crate::text::composed;

#[derive(Debug, Clone)]
pub struct LogFile {
    pub cohort: String,
    /// The file's name without its ending.
    pub participant: String,
    /// As the settings would write it.
    pub path: String,
}

/// The logs in the cohorts' folders, and a word on everything else that is there.
#[derive(Debug, Default)]
pub struct Listing {
    pub logs: Vec<LogFile>,
    pub findings: Findings,
}

impl Listing {
    pub fn of(config: &Config) -> Self {
        let mut listing = Self::default();
        let mut excluded = vec![false; config.settings.exclude.len()];
        for (name, cohort) in &config.settings.cohorts {
            let listed = listing.add_cohort(config, name, &cohort.path, &mut excluded);
            listing.findings.keep(listed);
        }
        for (exclusion, _) in config.settings.exclude.iter().zip(excluded).filter(|(_, used)| !used) {
            let cause = format!("`{}` names no log; write COHORT/PARTICIPANT or the log's path", exclusion.log);
            listing.findings.errors.push(Problem::new("settings", cause).at("exclude"));
        }
        listing
    }

    fn add_cohort(
        &mut self,
        config: &Config,
        cohort: &str,
        written: &str,
        excluded: &mut [bool],
    ) -> Result<(), Problem> {
        let folder = config.input_path(written);
        let unreadable = |error| {
            Problem::new(written, format!("cannot read the folder of cohort {cohort}, {}: {error}", folder.display()))
        };
        let mut entries: Vec<_> = std::fs::read_dir(&folder).and_then(Iterator::collect).map_err(unreadable)?;
        entries.sort_by_key(std::fs::DirEntry::file_name);
        let first = self.logs.len();
        for entry in entries {
            let name = readable_name(&entry.file_name());
            let path = format!("{}/{name}", written.replace('\\', "/").trim_end_matches('/'));
            let (stem, ending) = name.rsplit_once('.').unwrap_or((&name, ""));
            let log = LogFile { cohort: cohort.to_owned(), participant: stem.to_owned(), path };
            if let Some(index) = config.settings.exclude.iter().position(|exclusion| log.is_named_by(exclusion)) {
                excluded[index] = true;
            } else if let Some(reason) = reason_to_pass_over(&entry.path(), &name, &ending.to_lowercase()) {
                self.findings.warnings.push(Problem::new(log.path, format!("passed over: {reason}")));
            } else if let Some(twin) = self.logs[first..].iter().find(|other| other.participant == log.participant) {
                self.findings
                    .errors
                    .push(Problem::new(&log.path, format!("names the same participant as {}", twin.path)));
            } else {
                self.logs.push(log);
            }
        }
        if self.logs.len() == first {
            return Err(Problem::new(
                written,
                format!("cohort {cohort} is empty: it has no logs (.xlsx, .csv or .parquet)"),
            ));
        }
        Ok(())
    }

    /// The files by their content, and what else is in the folders, since the stage has to mention that too.
    pub fn pin(&self, config: &Config) -> InputFiles {
        let mut files = InputFiles::pin(config, self.files(config));
        let findings = self.findings.errors.iter().chain(&self.findings.warnings);
        files.0.extend(findings.map(|finding| (finding.to_string(), String::new())));
        files
    }

    /// Every file that `ingest` reads.
    pub fn files(&self, config: &Config) -> Vec<String> {
        let (building, traces) = (&config.settings.building, &config.settings.traces);
        let sites = traces.sites.values().flat_map(|site| site.floors.iter().chain([&site.regions]));
        let files = building.floors.iter().chain([&building.regions]).chain(&building.crossings).chain(sites);
        files
            .chain(traces.cases.values().map(|case| &case.path))
            .chain(self.logs.iter().map(|log| &log.path))
            .cloned()
            .collect()
    }
}

impl LogFile {
    fn is_named_by(&self, exclusion: &Exclusion) -> bool {
        let written = composed(&exclusion.log).replace('\\', "/");
        let file_name = self.path.rsplit('/').next().unwrap_or_default();
        let in_cohort = written.strip_prefix(&composed(&self.cohort)).and_then(|rest| rest.strip_prefix('/'));
        written == composed(&self.path) || in_cohort.is_some_and(|name| name == self.participant || name == file_name)
    }
}

fn reason_to_pass_over(path: &Path, name: &str, ending: &str) -> Option<&'static str> {
    match ending {
        _ if name.starts_with("~$") => Some("Excel's lock file"),
        _ if name.starts_with('.') => Some("a hidden file"),
        _ if path.is_dir() => Some("a folder; logs inside it are not read"),
        // These may well be logs, and a log is never dropped silently: the reader says what is wrong.
        "xls" | "xlsb" | "ods" => None,
        _ => (!ENDINGS.contains(&ending)).then_some("not a log (.xlsx, .csv or .parquet)"),
    }
}
