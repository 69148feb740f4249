//! A calibrated study, opened for work on policies.
//!
//! The [`Surrogate`] stands in for the VR study: it builds the scenarios in which robots meet
//! simulated participants. Each use of it, such as evaluation, practice or training, draws its
//! episodes from a seed of its own, so a policy is never judged on episodes that it was tuned on.

use std::sync::Arc;

use crate::building::Region;
use crate::calibrate::{self, FittedModels};
use crate::config::{Config, Mobility, ModelKind, PoolingLevel, Settings, check_region_ids};
use crate::error::{Error, Result};
use crate::model::OutcomeModel;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::TransitionModel;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Scenario, robot_starts};
use crate::study::{Episode, NO_VICTIMS_REASON, Study, commonest, people_under};
use crate::tables::Store;
use crate::vocabulary::Outcome;

/// The fitted models of a study on which `pipeline calibrate` has run.
pub struct Surrogate {
    pub(crate) settings: Settings,
    pub(crate) study: Study,
    /// The `rate` model, the transitions and, with puffs, the scene.
    pub(crate) fitted: FittedModels,
    /// The robot condition whose effects the simulated robots have.
    pub(crate) condition: String,
    /// The batch whose participants the simulated ones resemble.
    pub(crate) batch: String,
    /// The region in which each robot starts.
    pub(crate) starts: Vec<Region>,
    paper: PaperFit,
    /// The paths of `policy.paths`, which replace generated ones in the evaluation.
    given_paths: Option<Arc<Paths>>,
    seed: Seed,
    /// The seed with which the anchor and the standing effects were matched.
    pub(super) matching_seed: Seed,
}

impl Surrogate {
    /// Reads the study and its models. `given_paths` are those of `policy.paths`.
    ///
    /// Returns `None` if no cohort met robots, or if the logs record no victims.
    pub(crate) fn load(
        config: &Config,
        given_paths: Option<Vec<Vec<Region>>>,
        store: &Store,
    ) -> Result<Option<Self>> {
        let settings = &config.settings;
        let study = Study::load(store, settings)?;

        if !settings.logs.records(Outcome::Victims) {
            return Ok(None);
        }
        let Some(condition) = policy_condition(&study, settings) else {
            return Ok(None);
        };
        let batch = policy_batch(&study, settings, &condition);

        let problems = check_region_ids(&study.building, settings);
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }

        Ok(Some(Self {
            settings: settings.clone(),
            fitted: FittedModels::load(store, &study, settings)?,
            condition,
            batch,
            starts: robot_starts(&study, settings)?,
            paper: PaperFit::load(store)?,
            given_paths: given_paths.map(|paths| Arc::new(Paths::Given(paths))),
            seed: config.seed("policy"),
            matching_seed: config.seed("anchor"),
            study,
        }))
    }

    /// A surrogate of models that were just fitted to `study` with `seed`, and never stored.
    pub(crate) fn in_memory(
        study: Study,
        fitted: FittedModels,
        settings: &Settings,
        seed: Seed,
    ) -> Result<Self> {
        let condition = policy_condition(&study, settings)
            .ok_or_else(|| Error::setting("cohorts", why_no_policies(settings)))?;

        Ok(Self {
            settings: settings.clone(),
            fitted,
            batch: policy_batch(&study, settings, &condition),
            condition,
            starts: robot_starts(&study, settings)?,
            paper: calibrate::paper::fit(&study.building, &study.all_episodes(), settings)?,
            given_paths: None,
            seed: seed.child("policy"),
            matching_seed: seed,
            study,
        })
    }

    /// Like [`Self::load`], but a study that can have no policies is an error.
    pub(crate) fn load_required(
        config: &Config,
        given_paths: Option<Vec<Vec<Region>>>,
        store: &Store,
    ) -> Result<Self> {
        Self::load(config, given_paths, store)?
            .ok_or_else(|| Error::setting("cohorts", why_no_policies(&config.settings)))
    }

    /// How many people met robots under the condition whose effects are simulated.
    pub(crate) fn people_with_robots(&self) -> usize {
        people_under(&self.study.all_episodes(), &self.condition)
    }

    /// The robots of the settings under one outcome model, on the episodes of the `policies` table:
    /// generated ones, or those of `policy.paths`.
    pub fn scenario(&self, model: ModelKind, mobility: Mobility) -> Result<Scenario> {
        let scenario = self.generated_scenario(model, mobility, "evaluation")?;
        Ok(Scenario {
            paths: self.evaluation_paths(self.fitted.transitions.clone()),
            ..scenario
        })
    }

    /// Like [`Self::scenario`], on other episodes. Search, tune and train here, and the final
    /// comparison stays fair.
    pub fn practice_scenario(&self, model: ModelKind, mobility: Mobility) -> Result<Scenario> {
        self.generated_scenario(model, mobility, "practice")
    }

    /// A scenario on generated paths. Each `seed_name` gives its own stream of episodes.
    pub(crate) fn generated_scenario(
        &self,
        model: ModelKind,
        mobility: Mobility,
        seed_name: &str,
    ) -> Result<Scenario> {
        let outcomes = match model {
            ModelKind::Paper => self.paper_outcomes(&self.paper)?,
            ModelKind::Rate => self.rate_outcomes(self.fitted.rate.clone()),
        };
        let paths = Paths::generated(self.fitted.transitions.clone(), &self.study.all_episodes());

        let without_robots = Scenario::new(
            &self.study.building,
            &self.study.reach,
            outcomes,
            paths,
            &self.settings,
            self.seed.child(seed_name),
        );
        Ok(without_robots
            .with_scene(self.fitted.scene.clone())
            .with_fleet(self.fleet(mobility)))
    }

    /// The paths of `policy.paths` if that is set, and otherwise those that `transitions` generate.
    pub(crate) fn evaluation_paths(&self, transitions: Arc<TransitionModel>) -> Arc<Paths> {
        match &self.given_paths {
            Some(paths) => paths.clone(),
            None => Arc::new(Paths::generated(transitions, &self.study.all_episodes())),
        }
    }

    /// How many episodes the `policies` table rests on.
    pub(crate) fn evaluation_episodes(&self) -> usize {
        match self.given_paths.as_deref() {
            Some(Paths::Given(paths)) => paths.len(),
            _ => self.settings.policy.episodes,
        }
    }

    /// Whether, under this model, robots are points on the floor plan and not only in regions.
    pub(crate) fn is_in_space(&self, model: ModelKind) -> bool {
        model == ModelKind::Rate && self.fitted.scene.is_some()
    }

    /// The robots of the settings, with this mobility.
    pub(crate) fn fleet(&self, mobility: Mobility) -> Fleet {
        Fleet::new(&self.study.building, &self.starts, mobility, &self.settings)
    }

    /// The outcome model of a `paper` fit, with the robots' effects times `policy.effect_scale`.
    pub(crate) fn paper_outcomes(&self, fit: &PaperFit) -> Result<OutcomeModel> {
        let model = PaperModel::new(
            fit,
            &self.study.building,
            PoolingLevel::Region,
            self.settings.policy.variant,
            Some(&self.condition),
            &self.settings,
        )?;
        Ok(OutcomeModel::Paper(model).with_effects_scaled(self.settings.policy.effect_scale))
    }

    /// The outcome model of a `rate` fit, with the robots' effects times `policy.effect_scale`.
    pub(crate) fn rate_outcomes(&self, fit: Arc<RateFit>) -> OutcomeModel {
        let model = RateModel::new(fit, &self.batch, Some(&self.condition));
        OutcomeModel::Rate(model).with_effects_scaled(self.settings.policy.effect_scale)
    }

    /// For each region, the `paper` model's change in a visit's victims at full influence.
    pub(crate) fn victim_coefficients(&self) -> Vec<f64> {
        let slopes = self.paper.slopes(&self.study.building, &self.condition);
        slopes.iter().map(|slope| slope.victims).collect()
    }
}

/// The setting `policy.condition`, or else the robot condition that most episodes have.
fn policy_condition(study: &Study, settings: &Settings) -> Option<String> {
    if let Some(condition) = &settings.policy.condition {
        return Some(condition.clone());
    }

    let episodes = study.select(Episode::has_robots);
    let conditions: Vec<&String> = episodes.iter().map(|episode| &episode.condition).collect();
    commonest(&conditions).cloned()
}

/// The setting `policy.batch`, or else the batch that has most episodes of the condition.
fn policy_batch(study: &Study, settings: &Settings, condition: &str) -> String {
    if let Some(batch) = &settings.policy.batch {
        return batch.clone();
    }

    let episodes = study.select(|episode| episode.condition == condition);
    let batches: Vec<&String> = episodes.iter().map(|episode| &episode.batch).collect();
    commonest(&batches).cloned().unwrap_or_default()
}

/// Why [`Surrogate::load`] returned `None`, in words for the user.
pub fn why_no_policies(settings: &Settings) -> &'static str {
    if settings.logs.records(Outcome::Victims) {
        "no cohort has a robot condition"
    } else {
        NO_VICTIMS_REASON
    }
}
