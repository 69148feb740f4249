//! A calibrated study, opened for policy work.

use std::sync::Arc;

use crate::building::Region;
use crate::calibrate::Fitted;
use crate::config::{Config, Level, Mobility, ModelKind, Settings, check_region_ids};
use crate::error::{Error, Result};
use crate::model::OutcomeModel;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{RateFit, RateModel};
use crate::model::transitions::TransitionModel;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Scenario, robot_starts};
use crate::study::{Episode, NO_VICTIMS, Study, commonest};
use crate::tables::Store;
use crate::vocabulary::Outcome;

/// The fitted models of a study on which `pipeline calibrate` has run.
pub struct Surrogate {
    pub(crate) settings: Settings,
    pub(crate) study: Study,
    pub(crate) fitted: Fitted,
    pub(crate) condition: String,
    pub(crate) batch: String,
    pub(crate) starts: Vec<Region>,
    paper: PaperFit,
    given_paths: Option<Arc<Paths>>,
    seed: Seed,
}

impl Surrogate {
    /// `None` if no cohort met robots, or there are no victims to count. `given_paths` are those of `policy.paths`.
    pub(crate) fn load(
        config: &Config,
        given_paths: Option<Vec<Vec<Region>>>,
        store: &Store,
    ) -> Result<Option<Self>> {
        let settings = &config.settings;
        let study = Study::load(store, &config.settings)?;
        let conditions: Vec<&String> = study
            .select(Episode::has_robots)
            .iter()
            .map(|episode| &episode.condition)
            .collect();
        let condition = settings
            .policy
            .condition
            .as_ref()
            .or(commonest(&conditions))
            .cloned();
        let Some(condition) = condition.filter(|_| settings.logs.records(Outcome::Victims)) else {
            return Ok(None);
        };
        let batches: Vec<&String> = study
            .select(|episode| episode.condition == condition)
            .iter()
            .map(|episode| &episode.batch)
            .collect();
        let batch = settings
            .policy
            .batch
            .as_ref()
            .or(commonest(&batches))
            .cloned()
            .unwrap_or_default();
        let building = &study.building;
        let problems = check_region_ids(building, settings);
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }
        Ok(Some(Self {
            settings: settings.clone(),
            fitted: Fitted::load(store, &study, settings)?,
            condition,
            batch,
            starts: robot_starts(&study, settings)?,
            paper: PaperFit::load(store)?,
            given_paths: given_paths.map(|paths| Arc::new(Paths::Given(paths))),
            seed: config.seed("policy"),
            study,
        }))
    }

    /// The same, failing where there can be no policies.
    pub(crate) fn open_in(
        config: &Config,
        given_paths: Option<Vec<Vec<Region>>>,
        store: &Store,
    ) -> Result<Self> {
        Self::load(config, given_paths, store)?
            .ok_or_else(|| Error::setting("cohorts", why_no_policies(&config.settings)))
    }

    /// The robots of the settings under one outcome model, on the episodes of the `policies` table: generated ones, or
    /// those of `policy.paths`.
    pub fn scenario(&self, model: ModelKind, mobility: Mobility) -> Result<Scenario> {
        let scenario = self.generated(model, mobility, "evaluation")?;
        Ok(Scenario {
            paths: self.paths_of(self.fitted.transitions.clone()),
            ..scenario
        })
    }

    /// Those of `policy.paths`, or else this model's.
    pub(crate) fn paths_of(&self, model: Arc<TransitionModel>) -> Arc<Paths> {
        self.given_paths
            .clone()
            .unwrap_or_else(|| Arc::new(Paths::generated(model, &self.study.all())))
    }

    /// Like [`Self::scenario`], on other episodes. Search, tune and train here, and the final comparison stays fair.
    pub fn practice_scenario(&self, model: ModelKind, mobility: Mobility) -> Result<Scenario> {
        self.generated(model, mobility, "practice")
    }

    pub(crate) fn generated(
        &self,
        model: ModelKind,
        mobility: Mobility,
        stream: &str,
    ) -> Result<Scenario> {
        let outcomes = match model {
            ModelKind::Paper => self.paper_outcomes(&self.paper)?,
            ModelKind::Rate => self.rate_outcomes(self.fitted.rate.clone()),
        };
        let study = &self.study;
        let paths = Paths::generated(self.fitted.transitions.clone(), &self.study.all());
        Ok(Scenario::new(
            &study.building,
            &study.reach,
            outcomes,
            paths,
            &self.settings,
            self.seed.child(stream),
        )
        .with_scene(self.fitted.scene.clone())
        .with_fleet(self.fleet(mobility)))
    }

    pub(crate) fn is_in_space(&self, model: ModelKind) -> bool {
        model == ModelKind::Rate && self.fitted.scene.is_some()
    }

    pub(crate) fn fleet(&self, mobility: Mobility) -> Fleet {
        Fleet::new(&self.study.building, &self.starts, mobility, &self.settings)
    }

    /// How many episodes the `policies` table rests on.
    pub(crate) fn episodes(&self) -> usize {
        match self.given_paths.as_deref() {
            Some(Paths::Given(paths)) => paths.len(),
            _ => self.settings.policy.episodes,
        }
    }

    pub(crate) fn paper_outcomes(&self, fit: &PaperFit) -> Result<OutcomeModel> {
        let model = PaperModel::new(
            fit,
            &self.study.building,
            Level::Region,
            self.settings.policy.variant,
            Some(&self.condition),
            &self.settings,
        )?;
        Ok(OutcomeModel::Paper(model).with_effects_scaled(self.settings.policy.effect_scale))
    }

    pub(crate) fn rate_outcomes(&self, fit: Arc<RateFit>) -> OutcomeModel {
        OutcomeModel::Rate(RateModel::new(fit, &self.batch, Some(&self.condition)))
            .with_effects_scaled(self.settings.policy.effect_scale)
    }

    /// By region: the paper's change in a visit's victims at full influence.
    pub(crate) fn victim_coefficients(&self) -> Vec<f64> {
        self.paper
            .slopes(&self.study.building, &self.condition)
            .iter()
            .map(|slopes| slopes.victims)
            .collect()
    }
}

/// Why [`Surrogate::load`] gave none.
pub fn why_no_policies(settings: &Settings) -> &'static str {
    if settings.logs.records(Outcome::Victims) {
        "no cohort has a robot condition"
    } else {
        NO_VICTIMS
    }
}
