//! Prepares a fit of the `rate` model for drawing, by choosing its batch and its robot condition.

use std::sync::Arc;

use rand_distr::Gamma;

use super::numerics::unit_scale_gamma;
use super::shared_intensities::SharedIntensities;
use super::{Anchor, BatchAdjustment, ByProcess, MissesModel, Process, RateFit, StandingEffect};

/// The `rate` model in one batch and under one condition, ready to draw from.
#[derive(Debug, Clone)]
pub struct RateModel {
    pub fit: Arc<RateFit>,
    /// The robots' effect β on each process in each region, as the standing effect corrects it.
    pub betas: Vec<ByProcess<f64>>,
    pub standing: StandingEffect,
    pub(super) batch: BatchAdjustment,
    /// For each region, the Gamma(k, 1) distribution that overdisperses a visit's victims.
    pub(super) victim_gammas: Vec<Gamma<f64>>,
    /// For each region, what is drawn instead of `victim_gammas` if the fit's misses and victims
    /// share an intensity. It is empty for other fits.
    pub(super) shared_intensities: Vec<SharedIntensities>,
}

impl RateModel {
    /// Without a `condition`, or under one that the fit never saw, robots have no effect.
    pub fn new(fit: Arc<RateFit>, batch: &str, condition: Option<&str>) -> Self {
        let standing = match condition.and_then(|name| fit.standing.get(name)) {
            Some(standing) => standing.clone(),
            None => StandingEffect::none(fit.pools.len()),
        };
        Self::with_standing_effect(fit, batch, condition, standing)
    }

    /// Like [`Self::new`], with `standing` in the place of the condition's fitted standing effect.
    pub fn with_standing_effect(
        fit: Arc<RateFit>,
        batch: &str,
        condition: Option<&str>,
        standing: StandingEffect,
    ) -> Self {
        let mut betas = match condition.and_then(|name| fit.effects.get(name)) {
            Some(betas) => betas.clone(),
            None => vec![ByProcess::default(); fit.pools.len()],
        };
        for region_betas in &mut betas {
            region_betas[Process::Victims] += standing.beta_correction;
        }

        let victim_gammas = fit
            .shapes
            .iter()
            .map(|shapes| unit_scale_gamma(shapes.victims))
            .collect();
        let shared_intensities = match fit.misses {
            MissesModel::Sequential(_) | MissesModel::ByLength(_) => Vec::new(),
            MissesModel::SharedIntensity => fit.shapes.iter().map(SharedIntensities::new).collect(),
        };

        Self {
            betas,
            standing,
            batch: fit.batch(batch).clone(),
            victim_gammas,
            shared_intensities,
            fit,
        }
    }

    /// Puts `anchor` in the place of the batch's fitted anchor.
    pub fn with_anchor(mut self, anchor: Anchor) -> Self {
        self.batch.anchor = anchor;
        self
    }

    /// Multiplies every β, those of the standing effect too, by `scale`.
    pub fn scale_effects(&mut self, scale: f64) {
        for region_betas in self.betas.iter_mut().chain(&mut self.standing.betas) {
            for beta in region_betas.values_mut() {
                *beta *= scale;
            }
        }
    }
}
