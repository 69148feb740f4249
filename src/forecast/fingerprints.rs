//! Hashes of what a forecast was made from.
//!
//! They keep its policy from being run in another building, and the forecast from being scored on
//! an episode that it was fitted on.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::policy::Surrogate;
use crate::tables::{LOGS, LogRow, Store, hash};

/// The building, the calibration and the logs behind a forecast.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fingerprints {
    /// The hash of the floor plan.
    pub building: String,
    /// The hash of the settings and the derived files that the models were read with.
    pub calibration: String,
    pub logs: Vec<FittedLog>,
}

/// A log that the models were fitted on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FittedLog {
    pub cohort: String,
    pub participant: String,
    /// The hash of the episode, which is the same under any name and in any file format.
    pub episode_digest: String,
    /// The log's fingerprint in the `logs` table.
    pub fingerprint: String,
}

impl Fingerprints {
    /// The fingerprints of a surrogate. `store` must be the one that it was read from.
    pub fn new(surrogate: &Surrogate, store: &Store) -> Result<Self> {
        let mut logs = Vec::new();
        for log in store.read(&LOGS)? {
            logs.push(FittedLog {
                cohort: log.cohort,
                participant: log.participant,
                episode_digest: log.episode_digest,
                fingerprint: log.fingerprint,
            });
        }

        Ok(Self {
            building: building_fingerprint(surrogate),
            calibration: store.fingerprint(),
            logs,
        })
    }

    /// Whether the models were fitted on this log's episode.
    pub(super) fn includes(&self, log: &LogRow) -> bool {
        self.logs
            .iter()
            .any(|fitted| fitted.episode_digest == log.episode_digest)
    }
}

/// The hash of a surrogate's floor plan.
pub fn building_fingerprint(surrogate: &Surrogate) -> String {
    hash(surrogate.study.plan.description().as_bytes())
}
