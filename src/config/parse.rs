//! YAML text and `--set` overrides to [`Settings`], with errors that name the key.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use super::Settings;
use super::assign::assign;
use super::tree::{Node, line_of};
use super::typed::Mismatch;
use crate::error::Problem;
use crate::{limits, text};

pub fn read(file: &Path, overrides: &[&str]) -> Result<Settings, Problem> {
    let name = file.display().to_string();
    let bytes = limits::read_at_most(file, limits::SETTINGS_BYTES).map_err(|cause| {
        let hint = if file.exists() {
            ""
        } else {
            "; name the settings with --config, or start with `pipeline init`"
        };
        Problem::new(&name, cause + hint)
    })?;
    let yaml = text::decode(&bytes).map_err(|cause| Problem::new(&name, cause))?;
    from_text(&name, &yaml, overrides)
}

pub fn from_text(file: &str, yaml: &str, overrides: &[&str]) -> Result<Settings, Problem> {
    let mut tree = Node::parse(yaml).map_err(|cause| Problem::new(file, cause))?;
    let mut assigned = Vec::new();
    for assignment in overrides {
        let source = format!("--set {assignment}");
        let keys = assign(&mut tree, assignment).map_err(|cause| Problem::new(&source, cause))?;
        assigned.push((source, keys));
    }
    Settings::deserialize(&tree)
        .map(|settings| with_one_spelling(settings).completed(&tree))
        .map_err(|Mismatch { keys, cause }| {
            let is_at_fault =
                |(_, own): &&(String, Vec<String>)| own.starts_with(&keys) || keys.starts_with(own);
            match (assigned.iter().rfind(is_at_fault), line_of(yaml, &keys)) {
                _ if keys.is_empty() => Problem::new(file, cause),
                (Some((source, _)), _) => Problem::new(source, cause).at(keys.join(".")),
                (None, Some(line)) => {
                    Problem::new(file, cause).at(format!("line {line}, {}", keys.join(".")))
                }
                (None, None) => Problem::new(file, cause).at(keys.join(".")),
            }
        })
}

/// Names that look the same are the same, however their accents are stored. The first spelling stands for all.
fn with_one_spelling(mut settings: Settings) -> Settings {
    let Settings {
        cohorts,
        policy,
        simulate,
        traces,
        ..
    } = &mut settings;
    let keys = policy
        .posts
        .keys()
        .chain(policy.patrols.keys())
        .chain(traces.sites.keys());
    let mut spellings: BTreeMap<String, String> =
        keys.map(|key| (text::composed(key), key.clone())).collect();
    let mut respell = |name: &mut String| {
        *name = spellings
            .entry(text::composed(name))
            .or_insert(name.clone())
            .clone()
    };
    for cohort in cohorts.values_mut() {
        [&mut cohort.condition, &mut cohort.batch]
            .into_iter()
            .chain(&mut cohort.policy)
            .for_each(&mut respell);
    }
    [
        &mut policy.condition,
        &mut policy.batch,
        &mut simulate.batch,
    ]
    .into_iter()
    .flatten()
    .for_each(&mut respell);
    traces
        .cases
        .values_mut()
        .flat_map(|case| &mut case.site)
        .for_each(respell);
    settings
}
