//! What a task depended on when it last ran, and the rules by which its result goes stale.
//!
//! A result is stale if any of these has changed: the program, the task's settings, its input
//! files, the tables that it read, or the files that it wrote. Files are compared by their content.
//! Time stamps play no part.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::config::Settings;
use crate::study::{InputFiles, distinct};
use crate::tables::{ABSENT, Digests, digest_file, hash};
use crate::text::list_first_few;

/// The digests of some derived files, by their paths inside the derived folder.
pub type FileDigests = BTreeMap<String, Digests>;

/// What a task's result depends on, as far as that is known before the task runs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// The program's version, with a hash of its sources.
    pub program: String,
    /// The values of the task's settings, by their dotted keys.
    settings: BTreeMap<String, String>,
    /// The digests of the files that it reads from outside the derived folder.
    inputs: BTreeMap<String, String>,
}

impl Origin {
    /// The origin of a task that depends on `inputs`, and on the settings under `keys`.
    pub fn new(settings: &Settings, keys: &[&str], inputs: &InputFiles) -> Self {
        let mut values = settings.flattened();
        values.retain(|key, _| {
            // Every table says whether it is synthetic.
            key == "synthetic" || keys.iter().any(|section| is_under(key, section))
        });

        Self {
            program: crate::PROGRAM.into(),
            settings: values,
            inputs: inputs.0.clone(),
        }
    }

    /// Whether some setting's value, or some input's name, passes the test.
    pub fn has_text(&self, test: impl Fn(&str) -> bool) -> bool {
        let mut texts = self.settings.values().chain(self.inputs.keys());
        texts.any(|text| test(text))
    }

    /// A hash of the whole origin.
    pub fn digest(&self) -> String {
        hash(format!("{self:?}").as_bytes())
    }
}

/// Whether a dotted key is `section` itself or lies inside it. The empty section holds every key.
fn is_under(key: &str, section: &str) -> bool {
    if section.is_empty() {
        return true;
    }
    key.strip_prefix(section)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// What a task read and wrote when it last ran. It is kept as JSON in the derived folder.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TaskRecord {
    pub origin: Origin,
    /// The seed that its tables' footers give. It is among the origin's settings only if the task
    /// draws random numbers.
    #[serde(default)]
    pub seed: Option<u64>,
    /// The content digest of each derived file that it read.
    pub reads: BTreeMap<String, String>,
    /// The files that it wrote.
    pub outputs: FileDigests,
    /// Whether a participant has since been taken out of the record or of those files.
    #[serde(default)]
    pub lost_participant: bool,
}

impl TaskRecord {
    /// Makes the result stale, and drops the settings and inputs, which may name the participant.
    pub fn mark_forgotten(&mut self) {
        self.lost_participant = true;
        self.origin.settings.clear();
        self.origin.inputs.clear();
    }

    /// Why the task must run again, in words for the user. `None` if it is up to date.
    ///
    /// `origin` is the one that it would have if it ran, and `current_files` are the files of the
    /// derived `folder` that it could read.
    pub fn staleness(
        &self,
        origin: &Origin,
        current_files: &FileDigests,
        folder: &Path,
    ) -> Option<String> {
        if self.lost_participant {
            return Some("a participant was forgotten".into());
        }

        let recorded = &self.origin;
        if recorded.program != origin.program {
            return Some(format!(
                "the program changed from {} to {}",
                recorded.program, origin.program
            ));
        }

        let changes = [
            (
                "settings",
                differing_keys(&recorded.settings, &origin.settings),
            ),
            ("inputs", differing_keys(&recorded.inputs, &origin.inputs)),
            ("tables", self.changed_reads(current_files)),
        ];
        let mut reasons = Vec::new();
        for (kind, names) in changes {
            if !names.is_empty() {
                reasons.push(format!("{kind} changed: {}", list_first_few(names)));
            }
        }
        if !reasons.is_empty() {
            return Some(reasons.join("; "));
        }

        self.find_damage(folder)
    }

    /// Whether every output is still in `folder` as it was written.
    pub fn is_intact(&self, folder: &Path) -> bool {
        self.find_damage(folder).is_none()
    }

    /// The files that the task read, and that have since changed, appeared or gone.
    fn changed_reads(&self, current_files: &FileDigests) -> Vec<&String> {
        let mut changed = Vec::new();
        for (file, digest_when_read) in &self.reads {
            let current_digest = match current_files.get(file) {
                Some(digests) => digests.content.as_str(),
                None => ABSENT,
            };
            if current_digest != digest_when_read {
                changed.push(file);
            }
        }
        changed
    }

    /// Describes the first output that is not as it was written, if there is one.
    fn find_damage(&self, folder: &Path) -> Option<String> {
        for (file, written) in &self.outputs {
            let Ok(found) = digest_file(&folder.join(file)) else {
                return Some(format!("output missing: {file}"));
            };
            if found != *written {
                return Some(format!("output damaged or changed: {file}"));
            }
        }
        None
    }
}

/// The keys that only one of two maps has, or whose values differ.
fn differing_keys<'a>(
    before: &'a BTreeMap<String, String>,
    after: &'a BTreeMap<String, String>,
) -> Vec<&'a String> {
    let all_keys = before.keys().chain(after.keys());
    distinct(all_keys.filter(|&key| before.get(key) != after.get(key)))
}
