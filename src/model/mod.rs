//! Each fitted model: its stored form, and how it draws. Nothing here fits one, or knows how an episode is played.

pub mod paper;
pub mod rate;
pub mod transitions;
mod visit;

pub use visit::{Advance, Purpose};

#[derive(Debug, Clone)]
pub enum OutcomeModel {
    Paper(paper::PaperModel),
    Rate(rate::RateModel),
}

impl OutcomeModel {
    pub fn with_effects_scaled(mut self, scale: f64) -> Self {
        let effects = match &mut self {
            Self::Paper(model) => &mut model.slopes,
            Self::Rate(model) => &mut model.betas,
        };
        effects.as_flattened_mut().iter_mut().for_each(|effect| *effect *= scale);
        self
    }
}
