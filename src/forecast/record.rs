//! What a forecast holds, and how its frozen policy is made to run again.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::distribution::OutcomeForecast;
use super::fingerprints::Fingerprints;
use super::robots::RobotForecast;
use super::rules::DecisionRules;
use super::site::SiteRules;
use crate::building::FloorPlan;
use crate::config::{Mobility, ModelKind, Settings};
use crate::error::{Error, Problem, Result};
use crate::policy::{DecisionCallback, StoredPolicy, Strategy, Surrogate};
use crate::simulate::{PolicyRunner, Scenario};
use crate::text::{compose_accents, joined};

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
    /// The robots that the participants are to meet.
    #[serde(flatten)]
    pub arm: RobotArm,
    /// Those that the controls are to meet, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub against: Option<RobotArm>,
    /// The robot condition whose effects are assumed.
    pub condition: String,
    /// The batch whose participants the new ones are assumed to resemble.
    pub batch: String,
    /// How many participants are to meet the policy under test.
    pub participants: usize,
    /// How many are to be its controls.
    pub controls: usize,
    /// The chance that Welch's two-sided test at 5% finds fewer victims than among the controls.
    pub chance_of_success: f64,
    /// The predictions of victims, shots and visits, in that order.
    pub outcomes: Vec<OutcomeForecast>,
    /// What the forecast was fitted on.
    pub fingerprints: Fingerprints,
}

/// One arm's robots and their policy.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RobotArm {
    /// The name of the policy.
    pub policy: String,
    /// The policy's goals or parameters.
    pub detail: String,
    /// What the robots do, in words.
    #[serde(default)]
    pub behaviour: String,
    /// What the policy does that the recorded robots hardly did.
    pub beyond_data: Vec<String>,
    /// The predictions of how the robots behave. Empty unless robots are in space.
    pub robots: Vec<RobotForecast>,
    /// All else that the policy's decisions depend on.
    pub rules: DecisionRules,
    /// The policy itself, with its weights and tables.
    pub frozen_policy: StoredPolicy,
}

/// A policy with all that it decides by, for robots that something else moves.
pub struct RunnablePolicy {
    pub strategy: Strategy,
    /// The robots, the smoke and the clock.
    pub scenario: Scenario,
    pub plan: Arc<FloorPlan>,
    pub site: SiteRules,
}

impl RunnablePolicy {
    /// A policy of a calibrated study as it is now.
    pub fn new(surrogate: &Surrogate, strategy: Strategy, mobility: Mobility) -> Result<Self> {
        let plan = surrogate.study.plan.clone();
        Ok(Self {
            strategy,
            scenario: surrogate.scenario(ModelKind::Rate, mobility)?,
            site: SiteRules::new(&surrogate.settings, &plan),
            plan,
        })
    }

    /// Begins an episode.
    pub fn runner(&self) -> PolicyRunner<'_> {
        PolicyRunner::new(&self.scenario, &self.plan, self.strategy.policy())
    }
}

impl RobotArm {
    /// Whether the policy is Python code, which only the Python package can run.
    pub fn is_in_python(&self) -> bool {
        matches!(self.frozen_policy, StoredPolicy::Python { .. })
    }
}

impl Forecast {
    /// The arms that have robots: the participants', and perhaps the controls'.
    pub fn arms(&self) -> impl Iterator<Item = &RobotArm> {
        std::iter::once(&self.arm).chain(&self.against)
    }

    /// The arm whose policy has this name. Without a name it is the participants'.
    pub fn arm_of(&self, policy: Option<&str>) -> Result<&RobotArm> {
        let Some(name) = policy else {
            return Ok(&self.arm);
        };

        let found = self.arms().find(|arm| arm.policy == compose_accents(name));
        found.ok_or_else(|| {
            let names = joined(self.arms().map(|arm| format!("`{}`", arm.policy)), " and ");
            self.error(&format!("has no policy `{name}`, only {names}"))
        })
    }

    /// The pickle of an arm's policy if that is Python code, and otherwise `None`.
    pub fn pickle(&self, arm: &RobotArm) -> Result<Option<Vec<u8>>> {
        let StoredPolicy::Python { pickle, .. } = &arm.frozen_policy else {
            return Ok(None);
        };

        let bytes = pickle.decode().map_err(|cause| self.policy_error(&cause))?;
        Ok(Some(bytes))
    }

    /// Restores an arm's policy.
    ///
    /// A Python policy needs `unpickled`, the callback that Python made of [`Self::pickle`]. The
    /// plan is from [`Self::find_plan`].
    pub fn restore_policy(
        &self,
        arm: &RobotArm,
        settings: &Settings,
        plan: Arc<FloorPlan>,
        unpickled: Option<DecisionCallback>,
    ) -> Result<RunnablePolicy> {
        let scenario = arm.rules.scenario(settings, &plan)?;
        let strategy = arm
            .frozen_policy
            .restore(&scenario, unpickled)
            .map_err(|cause| self.policy_error(&cause))?;
        Ok(RunnablePolicy {
            site: arm.rules.site_rules(settings, &plan),
            strategy,
            scenario,
            plan,
        })
    }

    fn policy_error(&self, cause: &str) -> Error {
        self.error(&format!("its policy {cause}"))
    }

    pub(super) fn error(&self, cause: &str) -> Error {
        Problem::new(format!("forecast `{}`", self.name), cause).into()
    }
}
