//! The *standing effect*: what the smoke met so far does to the rates, beyond the puffs at hand.
//!
//! Its dose is R̄, the mean influence over the episode so far. It adds βₛ · g(R̄) to the logarithm
//! of a rate, where g is an Emax curve (the Michaelis–Menten curve), scaled to a slope of 1 at 0:
//!
//! ```text
//! g(R̄) = R̄ / (1 + R̄ / ED50)
//!
//! ED50   the dose that gives half of the greatest effect
//! ```
//!
//! The family runs from a straight line, when ED50 is infinite, to almost a step, when ED50 is
//! small. Every member is 0 without smoke.
//!
//! People who meet smoke have met it before, so a β that is estimated alone takes up part of the
//! standing effect. A standing effect therefore comes with a correction δ to the victims' β.

use super::{ByProcess, Process};

/// One condition's standing effect.
#[derive(Debug, Clone, PartialEq)]
pub struct StandingEffect {
    /// The coefficient βₛ in each region.
    pub betas: Vec<ByProcess<f64>>,
    pub shape: DoseShape,
    /// A dose that participants hardly passed. See [`DoseShape`] for what it limits.
    pub ceiling: f64,
    /// δ, which is added to the victims' β in every region.
    pub beta_correction: f64,
}

/// How a standing effect grows with the dose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DoseShape {
    /// An Emax curve that was learned from the victims. Their rate follows it at any dose, and the
    /// other rates up to the ceiling.
    Emax {
        /// 1 / ED50, which is 0 for a straight line.
        saturation: f64,
    },
    /// A straight line up to the ceiling, for every rate. Stored models without a curve have this.
    CappedLine,
}

impl DoseShape {
    /// g at a dose, whatever the ceiling.
    #[inline(always)]
    pub fn response(self, dose: f64) -> f64 {
        match self {
            Self::Emax { saturation } => dose / (1.0 + saturation * dose),
            Self::CappedLine => dose,
        }
    }
}

impl StandingEffect {
    /// The standing effect that changes no rate.
    pub fn none(region_count: usize) -> Self {
        Self {
            betas: vec![ByProcess::default(); region_count],
            shape: DoseShape::CappedLine,
            ceiling: 0.0,
            beta_correction: 0.0,
        }
    }

    /// What is left when only the puffs at hand count: the correction to β.
    pub fn nearby_only(&self) -> Self {
        Self {
            beta_correction: self.beta_correction,
            ..Self::none(self.betas.len())
        }
    }

    /// βₛ of the victims, which is the same in every region.
    pub fn on_victims(&self) -> f64 {
        self.betas[0][Process::Victims]
    }

    /// What each rate's βₛ is multiplied by at this dose.
    #[inline(always)]
    pub fn responses(&self, dose: f64) -> ByProcess<f64> {
        let capped = self.shape.response(dose.min(self.ceiling));

        let mut responses = ByProcess::from_fn(|_| capped);
        if dose > self.ceiling && self.shape != DoseShape::CappedLine {
            responses[Process::Victims] = self.shape.response(dose);
        }
        responses
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn with_shape(shape: DoseShape) -> StandingEffect {
        StandingEffect {
            shape,
            ceiling: 0.4,
            ..StandingEffect::none(1)
        }
    }

    #[test]
    fn an_emax_curve_has_half_of_its_greatest_effect_at_the_ed50() {
        let shape = DoseShape::Emax { saturation: 20.0 };

        assert_eq!(shape.response(0.0), 0.0);
        assert_close(shape.response(0.05) / shape.response(1e9), 0.5, 1e-9);
    }

    #[test]
    fn past_the_ceiling_only_the_victims_follow_a_learned_curve() {
        let learned = with_shape(DoseShape::Emax { saturation: 0.0 }).responses(0.9);
        assert_eq!(learned.into_array(), [0.4, 0.4, 0.9]);

        let stored = with_shape(DoseShape::CappedLine).responses(0.9);
        assert_eq!(stored.into_array(), [0.4, 0.4, 0.4]);
    }
}
