//! Each fitted model: its stored form, and how it draws. Nothing here fits one, or knows how an episode is played.

pub use visit::{Advance, Counts, Purpose};

use crate::building::PuffShape;

pub mod paper;
mod parameters;
pub mod rate;
pub mod scene;
pub mod transitions;
mod visit;

#[derive(Debug, Clone)]
pub enum OutcomeModel {
    Paper(paper::PaperModel),
    Rate(rate::RateModel),
}

impl OutcomeModel {
    /// `None` where smoke spreads by hops.
    pub fn puffs(&self) -> Option<PuffShape> {
        match self {
            Self::Paper(_) => None,
            Self::Rate(model) => model.fit.puffs,
        }
    }

    pub fn with_effects_scaled(mut self, scale: f64) -> Self {
        match &mut self {
            Self::Paper(model) => model
                .slopes
                .iter_mut()
                .for_each(|slopes| *slopes = slopes.map(|slope| slope * scale)),
            Self::Rate(model) => model
                .betas
                .iter_mut()
                .chain(&mut model.standing.betas)
                .flat_map(rate::ByProcess::values_mut)
                .for_each(|beta| *beta *= scale),
        }
        self
    }
}
