//! Hashes of what a forecast was made from.
//!
//! They keep its policy from being run in another building, and the forecast from being scored on
//! an episode that it was fitted on.

use serde::{Deserialize, Serialize};

use super::pace::PaceChanges;
use crate::building::FloorPlan;
use crate::error::Result;
use crate::policy::Surrogate;
use crate::study::{Frame, Study};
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
    /// Empty in a forecast of release 0.1.0.
    #[serde(default)]
    pub pace: PaceChanges,
}

impl Fingerprints {
    /// The fingerprints of a surrogate. `store` must be the one that it was read from.
    pub fn new(surrogate: &Surrogate, store: &Store) -> Result<Self> {
        let mut logs = Vec::new();
        for log in store.read(&LOGS)? {
            logs.push(FittedLog {
                pace: PaceChanges::of(frames_of(&log, &surrogate.study)),
                cohort: log.cohort,
                participant: log.participant,
                episode_digest: log.episode_digest,
                fingerprint: log.fingerprint,
            });
        }

        Ok(Self {
            building: building_fingerprint(&surrogate.study.plan),
            calibration: store.fingerprint(),
            logs,
        })
    }

    /// Whether the models were fitted on the episode of this log, which has these frames.
    pub(super) fn includes(&self, log: &LogRow, frames: &[Frame]) -> bool {
        let pace = PaceChanges::of(frames);

        self.logs.iter().any(|fitted| {
            fitted.episode_digest == log.episode_digest
                || self.is_same_file(fitted, log)
                || fitted.pace.is_same_walk(&pace)
        })
    }

    /// Whether a log is read from the very bytes of a fitted one. Of a file that holds several
    /// people, it must be the same person too.
    fn is_same_file(&self, fitted: &FittedLog, log: &LogRow) -> bool {
        if fitted.fingerprint != log.fingerprint {
            return false;
        }

        let is_in_the_file = |other: &&FittedLog| other.fingerprint == log.fingerprint;
        let people_in_the_file = self.logs.iter().filter(is_in_the_file).count();
        people_in_the_file == 1 || fitted.participant == log.participant
    }
}

/// The frames of a log's episode; none if the study has no such episode.
pub(super) fn frames_of<'a>(log: &LogRow, study: &'a Study) -> &'a [Frame] {
    let mut episodes = study.episodes.iter();
    let episode =
        episodes.find(|found| found.cohort == log.cohort && found.participant == log.participant);
    episode.map_or(&[], |episode| &episode.frames)
}

pub(super) fn building_fingerprint(plan: &FloorPlan) -> String {
    hash(plan.description().as_bytes())
}
