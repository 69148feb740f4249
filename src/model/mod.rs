//! The fitted models: how each is stored, and how it draws.
//!
//! - [`rate`] and [`paper`] are the two *outcome models*. They say how long a visit to a region
//!   lasts, and how many shots and victims it has.
//! - [`transitions`] says which region comes next.
//! - [`scene`] says where in a region the participant is, and how robots move and see.
//!
//! Nothing here fits a model, or knows how an episode is played.

pub mod paper;
mod parameters;
pub mod rate;
pub mod scene;
pub mod transitions;
mod visit;

pub use visit::{Advance, Counts, Purpose};

use crate::building::PuffShape;

/// A model of a visit's dwell, shots and victims, ready to draw from.
#[derive(Debug, Clone)]
pub enum OutcomeModel {
    /// The source paper's model, which draws from each region's means and variances.
    Paper(paper::PaperModel),
    /// The default model, in which leaving, shots and victims each have a rate.
    Rate(rate::RateModel),
}

impl OutcomeModel {
    /// A model that says how smoke spreads and has no rates, for where a real person takes part.
    /// No visit can be drawn from it.
    pub fn of_smoke_alone(puffs: Option<PuffShape>) -> Self {
        let fit = rate::RateFit::without_regions(puffs);
        Self::Rate(rate::RateModel::new(fit.into(), "", None))
    }

    /// The size and lifetime of the robots' puffs of smoke, or `None` if in this model smoke
    /// spreads by hops between regions.
    pub fn puffs(&self) -> Option<PuffShape> {
        match self {
            Self::Paper(_) => None,
            Self::Rate(model) => model.fit.puffs,
        }
    }

    /// The same model with β alone, or `None` if it has no standing effect to leave out.
    pub fn without_standing_effect(&self) -> Option<Self> {
        let Self::Rate(model) = self else {
            return None;
        };

        let no_effect = model.standing.nearby_only();
        if model.standing == no_effect {
            return None;
        }

        let mut nearby_only = model.clone();
        nearby_only.standing = no_effect;
        Some(Self::Rate(nearby_only))
    }

    /// Multiplies every coefficient of the robots' influence by `scale`. At 0, robots do nothing.
    pub fn with_effects_scaled(mut self, scale: f64) -> Self {
        match &mut self {
            Self::Paper(model) => model.scale_effects(scale),
            Self::Rate(model) => model.scale_effects(scale),
        }
        self
    }
}
