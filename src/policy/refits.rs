//! Bootstrap refits of the outcome models.
//!
//! A refit is a model fitted again to participants drawn with replacement (the nonparametric
//! bootstrap). The spread of a result over the refits estimates its calibration error, which is
//! the error that comes from having recorded only so many participants. Each refit chooses the
//! shape of the standing effect anew, and draws that of the puffs, so that error includes the
//! doubt about both.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::surrogate::Surrogate;
use crate::calibrate::FittedModels;
use crate::calibrate::rate::{RateFitter, Refitter};
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::scene::Scene;
use crate::model::transitions::TransitionModel;
use crate::seed::Seed;
use crate::simulate::{Paths, Scenario};
use crate::study::resample_episodes;
use crate::{calibrate, interrupt};

/// The models fitted to one bootstrap sample.
pub struct Refit {
    outcomes: Arc<OutcomeModel>,
    /// `None` unless `policy.refit_everything` is set.
    movement: Option<RefittedMovement>,
}

/// The refitted models of how participants and robots move.
struct RefittedMovement {
    transitions: Arc<TransitionModel>,
    /// The paths of the evaluation's episodes under these transitions.
    paths: Arc<Paths>,
    scene: Option<Arc<Scene>>,
}

impl Refit {
    fn outcomes_only(outcomes: OutcomeModel) -> Self {
        Self {
            outcomes: Arc::new(outcomes),
            movement: None,
        }
    }

    /// The evaluation's scenario with this refit's models in place of the fitted ones.
    pub fn apply(&self, scenario: &Scenario) -> Scenario {
        let mut refitted = scenario.with_outcomes(self.outcomes.clone());
        if let Some(movement) = &self.movement {
            refitted.paths = movement.paths.clone();
            refitted.scene = movement.scene.clone();
        }
        refitted
    }

    /// Like [`Self::apply`], with paths that are drawn as each episode goes, so that a learner
    /// never meets those of the evaluation.
    pub fn apply_to_generated(&self, scenario: &Scenario, surrogate: &Surrogate) -> Scenario {
        let transitions = match &self.movement {
            Some(movement) => &movement.transitions,
            None => &surrogate.fitted.transitions,
        };
        let paths = Paths::generated(transitions.clone(), &surrogate.study.all_episodes());

        Scenario {
            paths: Arc::new(paths),
            ..self.apply(scenario)
        }
    }
}

/// The other fits of one outcome model, which show how far its results could be off.
#[derive(Default)]
pub struct OtherFits {
    pub refits: Vec<Refit>,
    /// The fitted model under the outermost shapes of the standing effect that the data allow.
    pub other_shapes: Vec<Arc<OutcomeModel>>,
}

/// A cache of each outcome model's refits.
///
/// The stages of one run have the same calibration and settings, so they share one cache.
#[derive(Default)]
pub struct RefitCache {
    paper: OnceLock<OtherFits>,
    rate: OnceLock<OtherFits>,
}

impl RefitCache {
    /// The other fits of a model. They are made on the first call, and then kept.
    pub fn get_or_fit(
        &self,
        surrogate: &Surrogate,
        model: ModelKind,
        seed: Seed,
    ) -> Result<&OtherFits> {
        let cache = match model {
            ModelKind::Rate => &self.rate,
            ModelKind::Paper => &self.paper,
        };
        if let Some(refits) = cache.get() {
            return Ok(refits);
        }

        let refits = fit_refits(surrogate, model, seed)?;
        Ok(cache.get_or_init(|| refits))
    }
}

/// Makes the other fits of one model. The `policy.refits` refits are made in parallel.
fn fit_refits(surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<OtherFits> {
    let settings = &surrogate.settings;
    let seeds = (0..settings.policy.refits)
        .into_par_iter()
        .map(|number| seed.nth(number));

    if model == ModelKind::Paper {
        let refits = seeds.map(|seed| refit_paper(surrogate, seed));
        return Ok(OtherFits {
            refits: refits.collect::<Result<_>>()?,
            other_shapes: Vec::new(),
        });
    }

    let study = &surrogate.study;
    let episodes = study.all_episodes();
    let fitter = RateFitter::with_smoke(study, &episodes, settings, surrogate.fitted.rate.puffs);

    let refits: Result<Vec<Refit>> = if settings.policy.refits == 0 {
        Ok(Vec::new())
    } else if settings.policy.refit_everything {
        let refits = seeds.map(|seed| refit_everything(surrogate, seed));
        refits.collect()
    } else {
        let refitter = Refitter::new(study, &fitter, settings);
        let refits = seeds.map(|seed| refit_rates(surrogate, &refitter, seed));
        refits
            .map(|refit| refit.map(Refit::outcomes_only))
            .collect()
    };

    let fits = surrogate.fitted.under_other_shapes(
        study,
        &fitter,
        &surrogate.condition,
        settings,
        surrogate.matching_seed,
    )?;
    let other_shapes = fits
        .into_iter()
        .map(|fit| Arc::new(surrogate.rate_outcomes(Arc::new(fit))))
        .collect();

    Ok(OtherFits {
        refits: refits?,
        other_shapes,
    })
}

/// Refits the `paper` model.
fn refit_paper(surrogate: &Surrogate, seed: Seed) -> Result<Refit> {
    let study = &surrogate.study;
    let sample = resample_episodes(&study.all_episodes(), seed);
    let fit = calibrate::paper::fit(&study.building, &sample, &surrogate.settings)?;
    surrogate.paper_outcomes(&fit).map(Refit::outcomes_only)
}

/// Refits the `rate` model's rates, puffs and robot effects. Its anchor stays as fitted.
pub fn refit_rates(surrogate: &Surrogate, refitter: &Refitter, seed: Seed) -> Result<OutcomeModel> {
    interrupt::check()?;
    let fit = surrogate
        .fitted
        .refit(&surrogate.study, refitter, &surrogate.settings, seed)?;
    Ok(surrogate.rate_outcomes(Arc::new(fit)))
}

/// Refits the whole `rate` model with its anchor and puffs, the transitions, and the robots.
fn refit_everything(surrogate: &Surrogate, seed: Seed) -> Result<Refit> {
    interrupt::check()?;
    let study = &surrogate.study;
    let settings = &surrogate.settings;
    let sample = resample_episodes(&study.all_episodes(), seed);

    let (transitions, _) = calibrate::transitions::fit(
        settings.transitions.model,
        &surrogate.fitted.transitions.geography,
        &sample,
        None,
        &settings.transitions,
        seed,
    );
    let fitter = RateFitter::new(study, &sample, settings);
    let fitted = FittedModels::new(study, &fitter, transitions, settings, seed)?;

    // Draw the evaluation's paths once, for all the policies that will meet them.
    let mut scenario = surrogate.scenario(ModelKind::Rate, Mobility::Multi)?;
    scenario.paths = surrogate.evaluation_paths(fitted.transitions.clone());
    let scenario = scenario.with_paths_drawn(settings.policy.refit_episodes);

    Ok(Refit {
        outcomes: Arc::new(surrogate.rate_outcomes(fitted.rate)),
        movement: Some(RefittedMovement {
            transitions: fitted.transitions,
            paths: scenario.paths,
            scene: fitted.scene,
        }),
    })
}
