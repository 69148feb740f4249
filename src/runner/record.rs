//! What a task last did, and the rules by which that goes stale.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::config::Settings;
use crate::study::{InputFiles, distinct};
use crate::tables::{ABSENT, Digests, digest_file, hash};
use crate::text::some_of;

/// Derived files that are whole and current, with their digests.
pub type Usable = BTreeMap<String, Digests>;

/// What is known of a task before it runs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub program: String,
    settings: BTreeMap<String, String>,
    inputs: BTreeMap<String, String>,
}

impl Origin {
    pub fn new(settings: &Settings, keys: &[&str], inputs: &InputFiles) -> Self {
        let is_under = |key: &str, section: &str| {
            section.is_empty()
                || key
                    .strip_prefix(section)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let mut settings = settings.flattened();
        // Every table says whether it is synthetic.
        settings.retain(|key, _| {
            key == "synthetic" || keys.iter().any(|section| is_under(key, section))
        });
        Self {
            program: crate::PROGRAM.into(),
            settings,
            inputs: inputs.0.clone(),
        }
    }

    pub fn digest(&self) -> String {
        hash(format!("{self:?}").as_bytes())
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    pub origin: Origin,
    /// The seed that its tables' footers give. It is among the origin's settings only if the task draws random numbers.
    #[serde(default)]
    pub seed: Option<u64>,
    /// The content digest of each derived file that it read.
    pub reads: BTreeMap<String, String>,
    pub outputs: Usable,
}

fn differing<'a>(
    before: &'a BTreeMap<String, String>,
    now: &'a BTreeMap<String, String>,
) -> Vec<&'a String> {
    distinct(
        before
            .keys()
            .chain(now.keys())
            .filter(|key| before.get(*key) != now.get(*key)),
    )
}

impl Record {
    /// Why the task must run again, if it must. Time stamps play no part.
    pub fn staleness(&self, now: &Origin, usable: &Usable, folder: &Path) -> Option<String> {
        let before = &self.origin;
        if before.program != now.program {
            return Some(format!(
                "the program changed from {} to {}",
                before.program, now.program
            ));
        }
        let read_changed = |(file, digest): &(&String, &String)| {
            usable.get(*file).map_or(ABSENT, |now| &now.content) != *digest
        };
        let tables = self
            .reads
            .iter()
            .filter(read_changed)
            .map(|(file, _)| file)
            .collect();
        let changes = [
            ("settings", differing(&before.settings, &now.settings)),
            ("inputs", differing(&before.inputs, &now.inputs)),
            ("tables", tables),
        ];
        let reasons: Vec<String> = changes
            .iter()
            .filter(|(_, keys)| !keys.is_empty())
            .map(|(what, keys)| format!("{what} changed: {}", some_of(keys)))
            .collect();
        if reasons.is_empty() {
            self.damage(folder)
        } else {
            Some(reasons.join("; "))
        }
    }

    /// The first output that is not as it was written.
    pub fn damage(&self, folder: &Path) -> Option<String> {
        self.outputs
            .iter()
            .find_map(|(file, written)| match digest_file(&folder.join(file)) {
                Ok(found) => {
                    (found != *written).then(|| format!("output damaged or changed: {file}"))
                }
                Err(_) => Some(format!("output missing: {file}")),
            })
    }
}
