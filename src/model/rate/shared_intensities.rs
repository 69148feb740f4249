//! Draws the overdispersion of a stored model that has no parameters for its misses.
//!
//! Such a model must go on giving the results that were stored with it. It multiplies a visit's
//! expected misses and victims by two gamma *intensities* of mean 1, which are correlated through a
//! common part (a bivariate gamma by trivariate reduction). With shapes a ≤ b:
//!
//! ```text
//! X ~ Gamma(a, 1),   Y ~ Gamma(b − a, 1)
//!
//! the intensity with shape a = X / a
//! the intensity with shape b = (X + Y) / b
//! ```

use rand::RngExt;
use rand_distr::Gamma;

use super::GammaShapes;
use crate::seed::Rng;

/// A gamma distribution needs a positive shape, so the common part's is at least this.
const MIN_COMMON_SHAPE: f64 = 1e-3;

/// The multipliers of one visit's misses and victims. Each has mean 1.
#[derive(Debug, Clone, Copy)]
pub struct VisitIntensities {
    pub misses: f64,
    pub victims: f64,
}

/// The joint distribution of a visit's two intensities in one region.
#[derive(Debug, Clone)]
pub struct SharedIntensities {
    misses_shape: f64,
    victims_shape: f64,
    /// The distribution of X, which both intensities contain.
    common: Gamma<f64>,
    /// The distribution of Y, or `None` if the two shapes are equal.
    extra: Option<Gamma<f64>>,
}

impl SharedIntensities {
    pub fn new(shapes: &GammaShapes) -> Self {
        let misses_shape = shapes.prior_count;
        let victims_shape = shapes.victims;

        let common_shape = misses_shape.min(victims_shape).max(MIN_COMMON_SHAPE);
        let extra_shape = (misses_shape - victims_shape).abs();
        Self {
            misses_shape,
            victims_shape,
            common: Gamma::new(common_shape, 1.0).expect("the shape is positive"),
            extra: Gamma::new(extra_shape, 1.0).ok(),
        }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> VisitIntensities {
        let common = rng.sample(self.common);
        let extra = self.extra.map_or(0.0, |extra| rng.sample(extra));

        if self.misses_shape > self.victims_shape {
            VisitIntensities {
                misses: (common + extra) / self.misses_shape,
                victims: common / self.victims_shape,
            }
        } else {
            VisitIntensities {
                misses: common / self.misses_shape,
                victims: (common + extra) / self.victims_shape,
            }
        }
    }
}
