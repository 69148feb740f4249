//! Chooses the shape of the standing effect: the one that fits the frames best, at the level that
//! the cohorts' totals demand.
//!
//! ```text
//! L    = ln(Σ E · exp(βₛ · g(R̄)) / Σ E)           the level, summed over the frames with robots
//! ℓ(g) = ℓ_max(g) − ½ · ((βₛ − θ) / se)²           the frames' log-likelihood at that level
//!
//! g       a candidate shape, and βₛ the coefficient with which it has the level L
//! R̄, E    a frame's dose, and its expected victims without a standing effect
//! θ, se   the coefficient that the frames prefer for g, and its standard error
//! ```
//!
//! A shape is judged at that level because it will be used at it. Left to choose their own level,
//! the frames fit every shape about equally well. At the totals' level they do not: a straight line
//! must then fall steeply with the dose, and the frames show whether the rate does.
//!
//! Each bootstrap refit chooses its shape anew, as dose-finding trials do (bootstrap model
//! averaging), so the doubt about the shape enters every interval.

use crate::model::rate::DoseShape;
use crate::stats::argmax;
use crate::tables::DoseShapeRow;

/// At one level, the data allow a shape whose log-likelihood is within this of the best: half of
/// the 95th percentile of χ² with one degree of freedom.
const ALLOWED_LOSS: f64 = 1.92;

/// The steps into which a range of levels is divided.
const LEVEL_STEPS: usize = 8;

/// Newton's steps from a level to its coefficient. The level is almost linear in it.
const NEWTON_STEPS: usize = 6;

/// One candidate shape, as the frames alone fit it.
#[derive(Debug, Clone, Copy)]
pub struct ShapeFit {
    pub shape: DoseShape,
    pub ed50: f64,
    /// ℓ_max, the penalised quasi-log-likelihood up to a constant.
    pub log_likelihood: f64,
    /// θ, which multiplies the shape's response as βₛ does.
    pub coefficient: f64,
    pub se: f64,
    /// δ, what the victims' β changes by once this shape and the arms' difference are allowed for.
    pub beta_correction: f64,
}

/// The fits of all candidate shapes to one sample of the participants.
#[derive(Clone)]
pub struct DoseProfile {
    /// From the straight line to the most saturating curve.
    pub(super) fits: Vec<ShapeFit>,
    /// The doses that were met, each with the victims E expected at it.
    pub(super) expected_by_dose: Vec<(f64, f64)>,
}

impl DoseProfile {
    /// A shape from the middle of the family, under which to find the level.
    pub fn middle_shape(&self) -> DoseShape {
        self.fits[self.fits.len() / 2].shape
    }

    /// The correction δ to the victims' β that goes with a shape. It is 0 for a shape that is no
    /// candidate.
    pub fn beta_correction(&self, shape: DoseShape) -> f64 {
        let fit = self.fits.iter().find(|fit| fit.shape == shape);
        fit.map_or(0.0, |fit| fit.beta_correction)
    }

    /// L, the level of a standing effect with this shape and coefficient.
    pub fn level(&self, shape: DoseShape, coefficient: f64) -> f64 {
        let (level, _) = self.level_and_slope(shape, coefficient);
        level
    }

    /// The coefficient βₛ with which a shape has this level.
    pub fn coefficient_at(&self, shape: DoseShape, level: f64) -> f64 {
        let mut coefficient = 0.0;
        for _ in 0..NEWTON_STEPS {
            let (reached, slope) = self.level_and_slope(shape, coefficient);
            let next = coefficient + (level - reached) / slope;

            // No coefficient reaches a level below that of the frames without any smoke.
            if !next.is_finite() {
                break;
            }
            coefficient = next;
        }
        coefficient
    }

    /// L, and its derivative in the coefficient.
    fn level_and_slope(&self, shape: DoseShape, coefficient: f64) -> (f64, f64) {
        let mut without_effect = 0.0;
        let mut with_effect = 0.0;
        let mut weighted_response = 0.0;

        for &(dose, expected) in &self.expected_by_dose {
            let response = shape.response(dose);
            let changed = expected * (coefficient * response).exp();
            without_effect += expected;
            with_effect += changed;
            weighted_response += changed * response;
        }

        let level = (with_effect / without_effect).ln();
        (level, weighted_response / with_effect)
    }

    /// ℓ of each candidate at this level.
    fn log_likelihoods(&self, level: f64) -> Vec<f64> {
        let mut log_likelihoods = Vec::new();
        for fit in &self.fits {
            let z = (self.coefficient_at(fit.shape, level) - fit.coefficient) / fit.se;
            log_likelihoods.push(fit.log_likelihood - z * z / 2.0);
        }
        log_likelihoods
    }

    /// ℓ of each candidate at this level, less that of the best.
    fn gains(&self, level: f64) -> Vec<f64> {
        let log_likelihoods = self.log_likelihoods(level);
        let best = log_likelihoods[argmax(log_likelihoods.iter().copied())];
        log_likelihoods.iter().map(|value| value - best).collect()
    }

    /// The shape that fits best at this level.
    pub fn best_at(&self, level: f64) -> DoseShape {
        self.fits[argmax(self.log_likelihoods(level))].shape
    }

    /// The shapes that the data allow at some level from `least_share` of `level` up to all of it.
    ///
    /// The totals leave the level in doubt, and a weaker effect can be nearer to a straight line.
    pub fn allowed(&self, level: f64, least_share: f64) -> Vec<DoseShape> {
        let mut is_allowed = vec![false; self.fits.len()];
        for step in 0..=LEVEL_STEPS {
            let share = least_share + (1.0 - least_share) * step as f64 / LEVEL_STEPS as f64;
            for (allowed, gain) in is_allowed.iter_mut().zip(self.gains(share * level)) {
                *allowed |= gain >= -ALLOWED_LOSS;
            }
        }

        let mut shapes = Vec::new();
        for (fit, allowed) in self.fits.iter().zip(is_allowed) {
            if allowed {
                shapes.push(fit.shape);
            }
        }
        shapes
    }

    /// The rows of the `dose_shapes` table, for a model that has this level and the shape `in_use`.
    pub fn rows(
        &self,
        condition: &str,
        level: f64,
        allowed: &[DoseShape],
        in_use: DoseShape,
    ) -> Vec<DoseShapeRow> {
        let mut rows = Vec::new();
        for (fit, gain) in self.fits.iter().zip(self.gains(level)) {
            rows.push(DoseShapeRow {
                condition: condition.to_owned(),
                ed50: if fit.ed50.is_finite() {
                    fit.ed50
                } else {
                    f64::NAN
                },
                log_likelihood_gain: gain,
                allowed: allowed.contains(&fit.shape),
                in_use: fit.shape == in_use,
            });
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_level_is_the_log_of_the_mean_multiplier_and_gives_its_coefficient_back() {
        let profile = DoseProfile {
            fits: Vec::new(),
            expected_by_dose: vec![(0.0, 1.0), (0.5, 3.0)],
        };
        let line = DoseShape::Emax { saturation: 0.0 };

        // A quarter of the victims are untouched, and the others are halved.
        let coefficient = 2.0 * 0.5_f64.ln();
        let level = profile.level(line, coefficient);

        assert_close(level.exp(), 0.625, 1e-12);
        assert_close(profile.coefficient_at(line, level), coefficient, 1e-9);
    }
}
