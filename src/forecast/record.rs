//! What a forecast holds, and how its frozen policy is made to run again.

use serde::{Deserialize, Serialize};

use super::distribution::OutcomeForecast;
use super::fingerprints::{Fingerprints, building_fingerprint};
use super::robots::RobotForecast;
use super::rules::DecisionRules;
use crate::error::{Error, Problem, Result};
use crate::policy::{DecisionCallback, StoredPolicy, Strategy, Surrogate};
use crate::simulate::Scenario;

/// A prediction for a cohort that has not been run yet, with the policy that it is to meet.
///
/// It is the user's record: written once, sealed, and after that only read.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Forecast {
    /// The version of this layout.
    pub format_version: u64,
    /// The hash of all the other fields, which shows whether the file was edited.
    pub seal: String,
    /// The name by which cohorts refer to it.
    pub name: String,
    /// When it was made, in UTC.
    pub created: String,
    /// The version of the program that made it, with a hash of the sources.
    pub program: String,
    /// The title of the study that the models were fitted to.
    pub title: String,
    /// Whether that study's logs are synthetic.
    pub synthetic: bool,
    /// The global seed of the settings.
    pub seed: u64,
    /// The name of the policy.
    pub policy: String,
    /// The policy's goals or parameters, in words.
    pub detail: String,
    /// The robot condition whose effects are assumed.
    pub condition: String,
    /// The batch whose participants the new ones are assumed to resemble.
    pub batch: String,
    /// How many participants are to meet the robots.
    pub participants: usize,
    /// How many are to meet no robots.
    pub controls: usize,
    /// The chance that Welch's two-sided test at 5% finds fewer victims than among the controls.
    pub chance_of_success: f64,
    /// What the policy does that the recorded robots hardly did.
    pub beyond_data: Vec<String>,
    /// The predictions of victims, shots and visits, in that order.
    pub outcomes: Vec<OutcomeForecast>,
    /// The predictions of how the robots behave. Empty unless robots are in space.
    pub robots: Vec<RobotForecast>,
    /// All else that the policy's decisions depend on.
    pub rules: DecisionRules,
    /// What the forecast was fitted on.
    pub fingerprints: Fingerprints,
    /// The policy itself, with its weights and tables.
    pub frozen_policy: StoredPolicy,
}

impl Forecast {
    /// Whether the policy is Python code, which only the Python package can run.
    pub fn is_in_python(&self) -> bool {
        matches!(self.frozen_policy, StoredPolicy::Python { .. })
    }

    /// The pickle of a policy that is Python code; `None` for any other policy.
    pub fn pickle(&self) -> Result<Option<Vec<u8>>> {
        let StoredPolicy::Python { pickle, .. } = &self.frozen_policy else {
            return Ok(None);
        };

        let bytes = pickle.decode().map_err(|cause| self.policy_error(&cause))?;
        Ok(Some(bytes))
    }

    /// Restores the policy, with the scenario that a `PolicyRunner` runs it in.
    ///
    /// A Python policy needs `unpickled`, the callback that Python made of [`Self::pickle`]. It
    /// fails if the surrogate's building is not the one that the forecast was made for.
    pub fn restore_policy(
        &self,
        surrogate: &Surrogate,
        unpickled: Option<DecisionCallback>,
    ) -> Result<(Strategy, Scenario)> {
        if self.fingerprints.building != building_fingerprint(surrogate) {
            return Err(self.error("was made for another building, or this one has changed since"));
        }

        let scenario = self.rules.scenario(surrogate)?;
        let strategy = self
            .frozen_policy
            .restore(&scenario, unpickled)
            .map_err(|cause| self.policy_error(&cause))?;
        Ok((strategy, scenario))
    }

    fn policy_error(&self, cause: &str) -> Error {
        self.error(&format!("its policy {cause}"))
    }

    fn error(&self, cause: &str) -> Error {
        Problem::new(format!("forecast `{}`", self.name), cause).into()
    }
}
