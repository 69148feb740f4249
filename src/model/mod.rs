//! Each fitted model: its stored form, and how it draws. Nothing here fits one, or knows how an episode is played.

pub mod paper;
mod parameters;
pub mod rate;
pub mod transitions;
mod visit;

pub use visit::{Advance, Counts, Purpose};

#[derive(Debug, Clone)]
pub enum OutcomeModel {
    Paper(paper::PaperModel),
    Rate(rate::RateModel),
}

impl OutcomeModel {
    pub fn with_effects_scaled(mut self, scale: f64) -> Self {
        match &mut self {
            Self::Paper(model) => {
                model.slopes.iter_mut().for_each(|slopes| *slopes = slopes.map(|slope| slope * scale))
            }
            Self::Rate(model) => {
                model.betas.iter_mut().flat_map(rate::ByProcess::values_mut).for_each(|beta| *beta *= scale)
            }
        }
        self
    }
}
