//! The settings file, read and checked into a [`Config`].
//!
//! Reading takes these steps, each in a module of its own:
//!
//! 1. `tree` parses the YAML into a tree whose scalars are still text.
//! 2. `assign` applies each `--set KEY=VALUE` to that tree.
//! 3. `typed` reads the tree as [`Settings`], each scalar as the type that its key has.
//! 4. `design` fills in what depends on which keys were written.
//! 5. `check` applies the rules on values.

mod assign;
mod check;
mod design;
mod key_line;
mod names;
mod parse;
mod paths;
mod regions;
mod settings;
#[cfg(test)]
mod tests;
mod tree;
mod typed;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use names::Names;
pub use parse::parse_settings;
pub use paths::{expand_home, readable_name, resolve_path};
pub use regions::check_region_ids;
pub use settings::*;

use crate::error::{Error, Problem, Result};
use crate::seed::Seed;
use crate::text::shown_path;
use crate::vocabulary::{Outcome, Scale};

/// The condition of cohorts that met no robots.
pub const NO_ROBOTS: &str = "none";

/// The batch of cohorts that name none.
pub const MAIN_BATCH: &str = "main";

/// What a settings file must describe.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// A building and some cohorts.
    Study,
    /// A building alone, which is enough to serve a forecast.
    Building,
}

/// A study's checked settings, and where its inputs and derived files are.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) settings: Settings,
    /// The folder that holds the settings file.
    pub(crate) folder: PathBuf,
    /// The folder that input paths are relative to.
    pub(crate) data_root: PathBuf,
    /// The derived folder.
    pub(crate) out: PathBuf,
    /// Whether to keep progress and warnings off the terminal.
    pub(crate) quiet: bool,
    /// The `--set` overrides as they were typed, one on each line.
    pub(crate) overrides: String,
}

impl Config {
    /// Reads a settings file. Each override is `KEY=VALUE` with a dotted key, as after `--set`.
    pub fn load(file: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::load_needing(file.as_ref(), overrides, Needs::Study)
    }

    pub(crate) fn load_needing(file: &Path, overrides: &[&str], needs: Needs) -> Result<Self> {
        let settings = parse::from_file(file, overrides)?;
        let may_lack_cohorts = needs == Needs::Building && settings.cohorts.is_empty();

        let file_name = shown_path(file);
        let problems: Vec<Problem> = check::violations(&settings)
            .into_iter()
            .filter(|violation| !(may_lack_cohorts && violation.key == "cohorts"))
            .map(|violation| Problem::new(&file_name, violation.cause).at(violation.key))
            .collect();
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }

        let folder = file.parent().unwrap_or(Path::new(""));
        let data_root = resolve_path(folder, &settings.data);
        let out = resolve_path(folder, &settings.out);
        Ok(Self {
            settings,
            folder: folder.to_owned(),
            data_root,
            out,
            quiet: true,
            overrides: overrides.join("\n"),
        })
    }

    /// Reads the inputs from under this folder, as `--data` does.
    pub fn with_data(self, root: impl Into<PathBuf>) -> Self {
        Self {
            data_root: root.into(),
            ..self
        }
    }

    /// Keeps the derived files in this folder, as `--out` does.
    pub fn with_out(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            out: folder.into(),
            ..self
        }
    }

    /// The file or folder that an input path from the settings leads to.
    ///
    /// That is under the data root. A path that was typed on the command line and is not there may
    /// also be relative to the working folder, which is where a shell completes it from.
    pub(crate) fn input_path(&self, written: &str) -> PathBuf {
        let under_root = resolve_path(&self.data_root, written);
        let as_typed = Path::new(written);

        // Of a log's path only the start was typed: its cohort's folder, or part of a pattern.
        let was_typed = as_typed
            .ancestors()
            .any(|start| self.is_in_overrides(start));

        if was_typed && !under_root.exists() && as_typed.exists() {
            as_typed.to_owned()
        } else {
            under_root
        }
    }

    /// Whether the text of a path occurs in some override.
    fn is_in_overrides(&self, path: &Path) -> bool {
        path.to_str()
            .is_some_and(|text| !text.is_empty() && self.overrides.contains(text))
    }

    /// The seed of a named step, derived from the global seed.
    pub(crate) fn seed(&self, step: &str) -> Seed {
        Seed(self.settings.seed).child(step)
    }
}

impl Settings {
    /// Every setting by its dotted key, with its value as JSON. Runs are compared on this.
    ///
    /// It also marks the outcomes that the logs do not record, and the scales that are measured.
    pub fn flattened(&self) -> BTreeMap<String, String> {
        let nested = serde_json::to_value(self).expect("settings have text or integer keys");
        let mut flat = BTreeMap::new();
        flatten_into(&mut flat, String::new(), nested);

        for outcome in Outcome::OF_EPISODE {
            if !self.logs.records(outcome) {
                let key = format!("outcomes.{}", outcome.name());
                flat.insert(key, "not recorded".into());
            }
        }

        // A scale that is measured differs from one that is set to the same number.
        for &scale in &self.measured {
            let value = match scale {
                Scale::RobotSpeed => self.robots.speed_by_hops.to_string(),
                _ => flat.remove(scale.name()).unwrap_or_default(),
            };
            flat.insert(scale.name().into(), format!("measured {value}"));
        }
        flat
    }
}

/// Adds the value that stands under `key` to `flat`, or if it is a section, each value inside it.
fn flatten_into(flat: &mut BTreeMap<String, String>, key: String, value: serde_json::Value) {
    match value {
        serde_json::Value::Object(fields) if !fields.is_empty() => {
            for (name, field) in fields {
                let field_key = if key.is_empty() {
                    name
                } else {
                    format!("{key}.{name}")
                };
                flatten_into(flat, field_key, field);
            }
        }
        leaf => {
            flat.insert(key, leaf.to_string());
        }
    }
}
