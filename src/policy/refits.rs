//! The outcome models, fitted again to participants drawn with replacement.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::Surrogate;
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::config::ModelKind;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::seed::Seed;
use crate::study::resample;

type Models = Vec<Arc<OutcomeModel>>;

/// Made when first asked for. The stages of one run have the same calibration and settings, so they share one of these.
#[derive(Default)]
pub struct Refits {
    paper: OnceLock<Models>,
    rate: OnceLock<Models>,
}

impl Refits {
    pub fn of(&self, surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<&[Arc<OutcomeModel>]> {
        let kept = if model == ModelKind::Rate { &self.rate } else { &self.paper };
        if let Some(models) = kept.get() {
            return Ok(models);
        }
        let models = refit(surrogate, model, seed)?;
        Ok(kept.get_or_init(|| models))
    }
}

fn refit(surrogate: &Surrogate, model: ModelKind, seed: Seed) -> Result<Models> {
    let (study, settings, episodes) = (&surrogate.study, &surrogate.settings, surrogate.study.all());
    let seeds = (0..settings.policy.refits).into_par_iter().map(|n| seed.nth(n));
    if model == ModelKind::Rate && settings.policy.refits > 0 {
        let fitter = RateFitter::with_smoke(study, &episodes, settings, surrogate.fitted.rate.puffs);
        let refit_rate = |seed| {
            let fit = surrogate.fitted.refit(study, &fitter, settings, seed)?;
            Ok(Arc::new(surrogate.rate_outcomes(Arc::new(fit))))
        };
        return seeds.map(refit_rate).collect();
    }
    let refit_paper = |seed| {
        let fit = calibrate::paper::fit(&study.building, &resample(&episodes, seed), settings)?;
        surrogate.paper_outcomes(&fit).map(Arc::new)
    };
    seeds.map(refit_paper).collect()
}
