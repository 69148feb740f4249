//! The models behind `rate`, fitted on some of the participants, and the robots that a cohort met.

use std::sync::Arc;

use crate::building::Region;
use crate::calibrate::rate::{RateFitter, anchored};
use crate::calibrate::robots;
use crate::config::Settings;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{RateFit, RateModel};
use crate::model::scene::Scene;
use crate::model::transitions::TransitionModel;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Policy, Scenario, Script, recorded_starts, robot_starts};
use crate::study::{Episode, Study};

pub struct Fitted {
    pub transitions: Arc<TransitionModel>,
    pub rate: Arc<RateFit>,
    /// `None` where smoke spreads by hops.
    pub scene: Option<Arc<Scene>>,
}

impl Fitted {
    /// `fitter` and `transitions` must know only `training`.
    pub fn new(
        study: &Study,
        training: &[&Episode],
        fitter: &RateFitter,
        transitions: TransitionModel,
        settings: &Settings,
        anchor_seed: Seed,
    ) -> Self {
        let rate = anchored(fitter.fit(), &transitions, training, settings, anchor_seed);
        let robots = rate.puffs.map(|_| robots::fit(&study.plan, training, settings.episode.tick_s));
        Self {
            transitions: Arc::new(transitions),
            rate: Arc::new(rate),
            scene: robots.map(|robots| Scene::new(&study.plan, robots, training)),
        }
    }

    /// Any fit, in a participant's batch and with their condition's effects, under this one's anchor.
    pub fn outcomes(&self, fit: Arc<RateFit>, batch: &str, condition: &str) -> OutcomeModel {
        OutcomeModel::Rate(
            RateModel::new(fit, batch, Some(condition)).with_anchor(self.rate.batch(batch).anchor.clone()),
        )
    }

    /// Generated episodes in the batch and condition of `like`, as yet without robots.
    pub fn scenario(&self, study: &Study, like: &Episode, settings: &Settings, seed: Seed) -> Scenario {
        let outcomes = self.outcomes(self.rate.clone(), &like.batch, &like.condition);
        let paths = Paths::generated(self.transitions.clone(), &study.all());
        Scenario::new(&study.building, &study.reach, outcomes, paths, settings, seed).with_scene(self.scene.clone())
    }

    pub fn policy(&self, deployment: &Deployment, scenario: &Scenario) -> Box<dyn Policy + '_> {
        deployment.script.policy(scenario.is_in_space(), &self.transitions)
    }
}

/// Robots and what they do: all that is known of a cohort before it is run.
pub struct Deployment {
    pub name: String,
    script: Script,
    pub fleet: Arc<Fleet>,
}

impl Deployment {
    pub fn new(name: &str, starts: &[Region], study: &Study, settings: &Settings) -> Result<Self> {
        let script = Script::named(name, settings, &study.building, starts.len())?;
        let fleet = Arc::new(Fleet::new(&study.building, starts, script.mobility(), settings));
        Ok(Self { name: name.into(), script, fleet })
    }

    /// For one cohort's episodes, with as many robots as it had, where they began. `None` if it names no policy.
    pub fn of_cohort(own: &[&Episode], study: &Study, settings: &Settings) -> Result<Option<Self>> {
        let Some(name) = settings.cohorts.get(&own[0].cohort).and_then(|cohort| cohort.policy.as_ref()) else {
            return Ok(None);
        };
        let starts = recorded_starts(own).map_or_else(|| robot_starts(study, settings), Ok)?;
        Self::new(name, &starts, study, settings).map(Some)
    }
}
