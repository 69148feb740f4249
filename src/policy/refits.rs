//! The outcome models, fitted again to participants drawn with replacement.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::surrogate::Surrogate;
use crate::calibrate::Fitted;
use crate::calibrate::rate::RateFitter;
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::scene::Scene;
use crate::model::transitions::TransitionModel;
use crate::seed::Seed;
use crate::simulate::{Paths, Scenario};
use crate::study::resample;
use crate::{calibrate, interrupt};

pub struct Refit {
    outcomes: Arc<OutcomeModel>,
    /// Only with `policy.refit_everything`.
    surroundings: Option<Surroundings>,
}

struct Surroundings {
    transitions: Arc<TransitionModel>,
    /// Those of the episodes that policies are judged on.
    paths: Arc<Paths>,
    scene: Option<Arc<Scene>>,
}

impl Refit {
    fn of(outcomes: OutcomeModel) -> Self {
        Self {
            outcomes: Arc::new(outcomes),
            surroundings: None,
        }
    }

    pub fn apply(&self, scenario: &Scenario) -> Scenario {
        let scenario = scenario.with_outcomes(self.outcomes.clone());
        match &self.surroundings {
            Some(own) => Scenario {
                paths: own.paths.clone(),
                scene: own.scene.clone(),
                ..scenario
            },
            None => scenario,
        }
    }

    /// The same with paths that are drawn as each episode goes, so that a learner never meets those of the judging.
    pub fn apply_to_generated(&self, scenario: &Scenario, surrogate: &Surrogate) -> Scenario {
        let transitions = self
            .surroundings
            .as_ref()
            .map_or(&surrogate.fitted.transitions, |own| &own.transitions);
        Scenario {
            paths: Arc::new(Paths::generated(
                transitions.clone(),
                &surrogate.study.all(),
            )),
            ..self.apply(scenario)
        }
    }
}

type Models = Vec<Refit>;

/// Made when first asked for. The stages of one run have the same calibration and settings, so they share one of these.
#[derive(Default)]
pub struct Refits {
    paper: OnceLock<Models>,
    rate: OnceLock<Models>,
}

impl Refits {
    pub fn of(&self, surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<&[Refit]> {
        let kept = if model == ModelKind::Rate {
            &self.rate
        } else {
            &self.paper
        };
        if let Some(models) = kept.get() {
            return Ok(models);
        }
        let models = refit(surrogate, model, seed)?;
        Ok(kept.get_or_init(|| models))
    }
}

fn refit(surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<Models> {
    let study = &surrogate.study;
    let settings = &surrogate.settings;
    let episodes = surrogate.study.all();
    let seeds = (0..settings.policy.refits)
        .into_par_iter()
        .map(|n| seed.nth(n));
    if model == ModelKind::Rate && settings.policy.refit_everything {
        return seeds
            .map(|seed| refit_everything(surrogate, seed))
            .collect();
    }
    if model == ModelKind::Rate && settings.policy.refits > 0 {
        let fitter =
            RateFitter::with_smoke(study, &episodes, settings, surrogate.fitted.rate.puffs);
        let refit_rate = |seed| {
            interrupt::check()?;
            let fit = surrogate.fitted.refit(study, &fitter, settings, seed)?;
            Ok(Refit::of(surrogate.rate_outcomes(Arc::new(fit))))
        };
        return seeds.map(refit_rate).collect();
    }
    let refit_paper = |seed| {
        let fit = calibrate::paper::fit(&study.building, &resample(&episodes, seed), settings)?;
        surrogate.paper_outcomes(&fit).map(Refit::of)
    };
    seeds.map(refit_paper).collect()
}

/// The anchor, the transitions, the puffs and the robots too.
fn refit_everything(surrogate: &Surrogate, seed: Seed) -> Result<Refit> {
    interrupt::check()?;
    let study = &surrogate.study;
    let settings = &surrogate.settings;
    let sample = resample(&study.all(), seed);
    let geography = &surrogate.fitted.transitions.geography;
    let (transitions, _) = calibrate::transitions::fit(
        settings.transitions.model,
        geography,
        &sample,
        None,
        &settings.transitions,
        seed,
    );
    let fitted = Fitted::new(
        study,
        &RateFitter::new(study, &sample, settings),
        transitions,
        settings,
        seed,
    )?;
    let own_paths = Scenario {
        paths: surrogate.paths_of(fitted.transitions.clone()),
        ..surrogate.scenario(ModelKind::Rate, Mobility::Multi)?
    };
    let paths = own_paths
        .with_paths_drawn(settings.policy.refit_episodes)
        .paths;
    let surroundings = Some(Surroundings {
        transitions: fitted.transitions,
        paths,
        scene: fitted.scene,
    });
    Ok(Refit {
        surroundings,
        ..Refit::of(surrogate.rate_outcomes(fitted.rate))
    })
}
