//! Turns YAML text and `--set` overrides into [`Settings`], with errors that name the key.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use super::Settings;
use super::assign::assign;
use super::key_line::line_of;
use super::tree::Node;
use super::typed::Mismatch;
use crate::error::Problem;
use crate::text::shown_path;
use crate::{limits, text};

/// Reads a settings file and applies the overrides. The rules on values are not checked here.
pub fn from_file(file: &Path, overrides: &[&str]) -> Result<Settings, Problem> {
    let name = shown_path(file);

    let bytes = limits::read_at_most(file, limits::SETTINGS_BYTES).map_err(|mut cause| {
        if !file.exists() {
            cause.push_str("; name the settings with --config, or start with `pipeline init`");
        }
        Problem::new(&name, cause)
    })?;
    let yaml = text::decode(&bytes).map_err(|cause| Problem::new(&name, cause))?;

    parse_settings(&name, &yaml, overrides)
}

/// Parses the text of a settings file and applies the overrides. `file` is its name in messages.
pub fn parse_settings(file: &str, yaml: &str, overrides: &[&str]) -> Result<Settings, Problem> {
    let mut tree = Node::parse(yaml).map_err(|cause| Problem::new(file, cause))?;

    let mut applied = Vec::new();
    for assignment in overrides {
        let flag = format!("--set {assignment}");
        let keys = assign(&mut tree, assignment).map_err(|cause| Problem::new(&flag, cause))?;
        applied.push(AppliedOverride { flag, keys });
    }

    let mut settings =
        Settings::deserialize(&tree).map_err(|mismatch| locate(mismatch, file, yaml, &applied))?;
    unify_spellings(&mut settings);
    settings.infer_design(&tree);
    Ok(settings)
}

/// An override that has been applied, kept so that a bad value can be traced to it.
struct AppliedOverride {
    /// The override as on the command line, with `--set`.
    flag: String,
    /// The keys that lead to its value, from the outermost inwards.
    keys: Vec<String>,
}

impl AppliedOverride {
    /// Whether it set the value under `keys`, a section around it, or something inside it.
    fn touches(&self, keys: &[String]) -> bool {
        self.keys.starts_with(keys) || keys.starts_with(&self.keys)
    }
}

/// Says where a bad value came from: the last override that touched it, or else the file's line.
fn locate(mismatch: Mismatch, file: &str, yaml: &str, applied: &[AppliedOverride]) -> Problem {
    let Mismatch { keys, cause } = mismatch;
    if keys.is_empty() {
        return Problem::new(file, cause);
    }

    let dotted_key = keys.join(".");
    if let Some(at_fault) = applied.iter().rfind(|applied| applied.touches(&keys)) {
        return Problem::new(&at_fault.flag, cause).at(dotted_key);
    }

    let place = match line_of(yaml, &keys) {
        Some(line) => format!("line {line}, {dotted_key}"),
        None => dotted_key,
    };
    Problem::new(file, cause).at(place)
}

/// Makes names that look the same equal, however their accents are stored. The first spelling that
/// is met stands for all.
fn unify_spellings(settings: &mut Settings) {
    // The spelling of each name, by its composed form. Names that are keys cannot be changed in
    // place, so they come first.
    let mut spellings: BTreeMap<String, String> = BTreeMap::new();
    let site_names = settings.traces.sites.keys().map(String::as_str);
    for name in settings.policy.post_and_patrol_names().chain(site_names) {
        spellings.insert(text::compose_accents(name), name.to_owned());
    }

    let mut names: Vec<&mut String> = Vec::new();
    for cohort in settings.cohorts.values_mut() {
        names.push(&mut cohort.condition);
        names.push(&mut cohort.batch);
        names.extend(&mut cohort.policy);
    }
    names.extend(&mut settings.policy.condition);
    names.extend(&mut settings.policy.batch);
    names.extend(&mut settings.simulate.batch);
    for case in settings.traces.cases.values_mut() {
        names.extend(&mut case.site);
    }

    for name in names {
        let first_spelling = spellings
            .entry(text::compose_accents(name))
            .or_insert(name.clone());
        name.clone_from(first_spelling);
    }

    if let Some(wanted) = &mut settings.simulate.cohort {
        let composed = text::compose_accents(wanted);
        let mut cohorts = settings.cohorts.keys();
        if let Some(name) = cohorts.find(|name| text::compose_accents(name) == composed) {
            wanted.clone_from(name);
        }
    }
}
