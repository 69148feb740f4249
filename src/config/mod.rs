//! The settings file, read and checked into a [`Config`].

mod assign;
mod check;
mod design;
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
pub use parse::from_text;
pub use paths::{at_home, readable_name, resolve};
pub use regions::check_region_ids;
pub use settings::*;

use crate::error::{Error, Problem, Result};
use crate::seed::Seed;
use crate::vocabulary::{Outcome, Scale};

/// The condition of cohorts that met no robots.
pub const NO_ROBOTS: &str = "none";

/// The batch of cohorts that name none.
pub const MAIN_BATCH: &str = "main";

/// A study's checked settings, and where its inputs and derived files are.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) settings: Settings,
    /// The settings file's.
    pub(crate) folder: PathBuf,
    pub(crate) data_root: PathBuf,
    pub(crate) out: PathBuf,
    pub(crate) quiet: bool,
    /// As they were typed.
    pub(crate) overrides: String,
}

impl Config {
    /// Reads a settings file. Each override is `KEY=VALUE` with a dotted key, as after `--set`.
    pub fn load(file: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let file = file.as_ref();
        let name = file.display().to_string();
        let settings = parse::read(file, overrides)?;
        let problems: Vec<Problem> = check::faults(&settings)
            .into_iter()
            .map(|(key, cause)| Problem::new(&name, cause).at(key))
            .collect();
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }
        let folder = file.parent().unwrap_or(Path::new(""));
        let data_root = resolve(folder, &settings.data);
        let out = resolve(folder, &settings.out);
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

    /// Where a path from the settings leads: under the data root. One that was typed on the command line and is not
    /// there may also be relative to the working folder, which is where a shell completes it from.
    pub(crate) fn input_path(&self, written: &str) -> PathBuf {
        let under_root = resolve(&self.data_root, written);
        let as_typed = Path::new(written);
        let was_typed = |path: &Path| {
            path.to_str()
                .is_some_and(|text| !text.is_empty() && self.overrides.contains(text))
        };
        // A log's path is its cohort's folder and a name, or the start of a pattern and more.
        if as_typed.ancestors().any(was_typed) && !under_root.exists() && as_typed.exists() {
            as_typed.to_owned()
        } else {
            under_root
        }
    }

    pub(crate) fn seed(&self, step: &str) -> Seed {
        Seed(self.settings.seed).child(step)
    }
}

impl Settings {
    /// How plans are drawn. In the first format they are as in their spreadsheets, with the first row on top.
    pub fn y_runs_up(&self) -> bool {
        !self.is_in_first_format()
    }

    /// Every setting by its dotted key, with its value as JSON.
    pub fn flattened(&self) -> BTreeMap<String, String> {
        fn walk(key: String, value: serde_json::Value, into: &mut BTreeMap<String, String>) {
            match value {
                serde_json::Value::Object(fields) if !fields.is_empty() => {
                    for (name, value) in fields {
                        walk(
                            if key.is_empty() {
                                name
                            } else {
                                format!("{key}.{name}")
                            },
                            value,
                            into,
                        );
                    }
                }
                leaf => drop(into.insert(key, leaf.to_string())),
            }
        }
        let mut flat = BTreeMap::new();
        walk(
            String::new(),
            serde_json::to_value(self).expect("settings have text or integer keys"),
            &mut flat,
        );
        let outcomes = Outcome::OF_EPISODE
            .into_iter()
            .filter(|&outcome| !self.logs.records(outcome));
        flat.extend(outcomes.map(|outcome| {
            (
                format!("outcomes.{}", outcome.name()),
                "not recorded".into(),
            )
        }));
        // A scale that is measured differs from one that is set to the same number.
        for scale in &self.measured {
            let value = if *scale == Scale::RobotSpeed {
                Some(self.robots.speed_by_hops.to_string())
            } else {
                flat.remove(scale.name())
            };
            flat.insert(
                scale.name().into(),
                format!("measured {}", value.unwrap_or_default()),
            );
        }
        flat
    }
}
