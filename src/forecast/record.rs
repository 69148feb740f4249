//! A forecast as a file. It is the user's record: written once, sealed, and only ever read again.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::rules::Rules;
use crate::config::{Config, resolve};
use crate::error::{Error, Problem, Result};
use crate::limits;
use crate::policy::{Decide, StoredPolicy, Strategy, Surrogate};
use crate::simulate::Scenario;
use crate::stats::Estimate;
use crate::tables::{LOGS, LogRow, Store, hash};
use crate::validate::prediction::Predictive;
use crate::vocabulary::{Measure, Outcome};

/// Raise it, with a migration, when a stored field changes its meaning.
pub const FORMAT_VERSION: u64 = 1;
const QUANTILES: [f64; 9] = [0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Forecast {
    pub format_version: u64,
    /// The hash of all the rest.
    pub seal: String,
    pub name: String,
    /// In UTC.
    pub created: String,
    pub program: String,
    pub title: String,
    pub synthetic: bool,
    pub seed: u64,
    pub policy: String,
    pub detail: String,
    pub condition: String,
    pub batch: String,
    pub participants: usize,
    pub controls: usize,
    /// That Welch's two-sided test at 5% finds fewer victims than among the controls.
    pub chance_of_success: f64,
    /// What the policy does that the recorded robots hardly did.
    pub beyond_data: Vec<String>,
    pub outcomes: Vec<OutcomeForecast>,
    pub robots: Vec<RobotForecast>,
    pub rules: Rules,
    pub fingerprints: Fingerprints,
    pub frozen_policy: StoredPolicy,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutcomeForecast {
    pub outcome: Outcome,
    pub cohort: Distribution,
    pub control: Distribution,
    pub difference: Distribution,
}

/// Of a mean over the planned participants.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Distribution {
    pub mean: f64,
    pub lo: f64,
    pub hi: f64,
    pub quantiles: BTreeMap<String, f64>,
    /// From which it follows for any number of participants.
    pub parts: Predictive,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RobotForecast {
    pub measure: Measure,
    pub value: f64,
    /// Between episodes.
    pub sd: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fingerprints {
    pub building: String,
    pub calibration: String,
    pub logs: Vec<FittedLog>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FittedLog {
    pub cohort: String,
    pub participant: String,
    pub episode_digest: String,
    pub fingerprint: String,
}

impl Fingerprints {
    /// `store` must be the one that the surrogate was read from.
    pub fn of(surrogate: &Surrogate, store: &Store) -> Result<Self> {
        let fitted = |LogRow {
                          cohort,
                          participant,
                          episode_digest,
                          fingerprint,
                          ..
                      }| FittedLog {
            cohort,
            participant,
            episode_digest,
            fingerprint,
        };
        let logs = store.read(&LOGS)?.into_iter().map(fitted).collect();
        Ok(Self {
            building: building_of(surrogate),
            calibration: store.fingerprint(),
            logs,
        })
    }
}

fn building_of(surrogate: &Surrogate) -> String {
    hash(surrogate.study.plan.description().as_bytes())
}

impl Distribution {
    pub fn new(parts: Predictive, estimate: Estimate, least: f64) -> Self {
        let quantile = |probability: f64| estimate.quantile(probability).max(least);
        let quantiles = QUANTILES
            .map(|probability| (probability.to_string(), quantile(probability)))
            .into();
        Self {
            mean: estimate.value,
            lo: quantile(0.025),
            hi: quantile(0.975),
            quantiles,
            parts,
        }
    }
}

impl OutcomeForecast {
    /// The distributions for arms of these sizes, from those of the totals with robots, without, and their difference.
    pub fn new(
        outcome: Outcome,
        [cohort, control, difference]: [Predictive; 3],
        participants: usize,
        controls: usize,
    ) -> Self {
        let luck = cohort.sd.powi(2) / participants as f64 + control.sd.powi(2) / controls as f64;
        Self {
            outcome,
            cohort: Distribution::new(cohort, cohort.of_cohort(participants), 0.0),
            control: Distribution::new(control, control.of_cohort(controls), 0.0),
            difference: Distribution::new(difference, difference.with_luck(luck), f64::MIN),
        }
    }

    pub fn for_arms(&self, participants: usize, controls: usize) -> Self {
        Self::new(
            self.outcome,
            [self.cohort.parts, self.control.parts, self.difference.parts],
            participants,
            controls,
        )
    }
}

/// Where a forecast of this name is kept.
pub fn path_of(config: &Config, name: &str) -> Result<PathBuf, Problem> {
    let is_odd = |c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c);
    if name.trim().is_empty() || name.starts_with('.') || name.len() > 200 || name.contains(is_odd)
    {
        return Err(Problem::new(
            format!("forecast `{name}`"),
            r#"its name becomes a file's, so it cannot be blank, begin with a dot, or hold / \ : * ? " < > |"#,
        ));
    }
    Ok(resolve(
        &config.folder,
        &format!("{}/{name}.json", config.settings.forecast.folder),
    ))
}

/// Neither the layout of the text nor the order of its keys counts.
fn seal_of(document: &Value) -> String {
    let mut content = document.clone();
    content["seal"] = Value::Null;
    content.sort_all_objects();
    hash(content.to_string().as_bytes())
}

pub fn exists_already(path: &Path) -> Problem {
    Problem::new(
        path.display().to_string(),
        "exists, and a forecast is never overwritten; choose another name",
    )
}

/// Whole or not at all, and never over another file.
pub fn write_new(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path
        .parent()
        .filter(|folder| folder.as_os_str() != "")
        .unwrap_or(Path::new("."));
    let write = || {
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(bytes)
            .and_then(|()| file.as_file().sync_all())?;
        file.persist_noclobber(path)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    write().map_err(|error| {
        if path.exists() {
            exists_already(path).into()
        } else {
            Error::io(path)(error)
        }
    })
}

impl Forecast {
    /// The seal is of what a reader gets from the text, where a 32-bit weight has fewer digits than in memory.
    pub fn sealed(self) -> Result<Self> {
        let document = serde_json::to_string(&self).and_then(|text| serde_json::from_str(&text));
        let seal = seal_of(&document.map_err(Error::other)?);
        Ok(Self { seal, ..self })
    }

    pub fn read(config: &Config, name: &str) -> Result<Self, Problem> {
        let path = path_of(config, name)?;
        let refuse = |cause: String| Problem::new(path.display().to_string(), cause);
        let text = limits::read_at_most(&path, limits::FILE_BYTES)
            .and_then(|bytes| crate::text::decode(&bytes))
            .map_err(refuse)?;
        let document: Value = serde_json::from_str(&text)
            .map_err(|error| refuse(format!("is damaged or was edited ({error})")))?;
        match document["format_version"].as_u64() {
            None => Err(refuse("is no forecast".into())),
            Some(version) if version > FORMAT_VERSION => Err(refuse("was written by a later release".into())),
            _ if document["seal"] != seal_of(&document) => Err(refuse(
                "was edited after it was made: its content does not match its seal. Restore the original".into(),
            )),
            _ => serde_json::from_value(document).map_err(|error| refuse(format!("is damaged ({error})"))),
        }
    }

    pub fn is_in_python(&self) -> bool {
        matches!(self.frozen_policy, StoredPolicy::Python { .. })
    }

    /// What only the Python package can revive, if its policy is in Python.
    pub fn pickle(&self) -> Result<Option<Vec<u8>>> {
        let StoredPolicy::Python { pickle, .. } = &self.frozen_policy else {
            return Ok(None);
        };
        Ok(Some(pickle.decode().map_err(|cause| {
            self.refusal(format!("its policy {cause}"))
        })?))
    }

    fn refusal(&self, cause: String) -> Error {
        Problem::new(format!("forecast `{}`", self.name), cause).into()
    }

    /// Its policy, and the scenario for a pilot to fly it in. `revived` is what became of the [`Self::pickle`].
    pub fn thaw(
        &self,
        surrogate: &Surrogate,
        revived: Option<Decide>,
    ) -> Result<(Strategy, Scenario)> {
        if self.fingerprints.building != building_of(surrogate) {
            return Err(
                self.refusal("was made for another building, or this one has changed since".into())
            );
        }
        let scenario = self.rules.scenario(surrogate)?;
        let strategy = self.frozen_policy.restore(&scenario, revived);
        Ok((
            strategy.map_err(|cause| self.refusal(format!("its policy {cause}")))?,
            scenario,
        ))
    }
}
