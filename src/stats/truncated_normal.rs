//! The source paper's sampler: a normal truncated symmetrically about its mean, matched to a variance.

use rand::RngExt;
use rand_distr::StandardNormal;
use statrs::function::erf::erf;

use crate::seed::Rng;

#[derive(Debug, Clone, Copy)]
pub struct SymmetricTruncatedNormal {
    centre: f64,
    half_width: f64,
    /// The half-width in units of the σ before truncation; 0 is the uniform limit.
    cut: f64,
}

/// The variance of a normal truncated to ± 1, with σ = 1 / `cut`.
fn unit_variance(cut: f64) -> f64 {
    if cut < 0.02 {
        // The closed form cancels badly here; this is its series.
        return 1.0 / 3.0 - 2.0 * cut * cut / 45.0;
    }
    let density = (-0.5 * cut * cut).exp() / std::f64::consts::TAU.sqrt();
    (1.0 - 2.0 * cut * density / erf(cut / std::f64::consts::SQRT_2)) / (cut * cut)
}

impl SymmetricTruncatedNormal {
    /// Uses the widest interval about `mean` within the bounds. Where no σ reaches `sd`, the draw is uniform.
    pub fn matching(mean: f64, sd: f64, low: f64, high: f64) -> Self {
        let centre = mean.max(low).min(high);
        let half_width = (centre - low).min(high - centre);
        if half_width <= 0.0 || sd <= 0.0 {
            return Self {
                centre,
                half_width: 0.0,
                cut: 0.0,
            };
        }
        let wanted = (sd / half_width).powi(2);
        if wanted >= 1.0 / 3.0 {
            return Self {
                centre,
                half_width,
                cut: 0.0,
            };
        }
        // Truncation only removes variance, so σ is at least `sd`.
        let mut wide = 0.0;
        let mut narrow = half_width / sd;
        for _ in 0..50 {
            let middle = (wide + narrow) / 2.0;
            if unit_variance(middle) > wanted {
                wide = middle
            } else {
                narrow = middle
            }
        }
        Self {
            centre,
            half_width,
            cut: narrow,
        }
    }

    pub fn centre(&self) -> f64 {
        self.centre
    }

    pub fn variance(&self) -> f64 {
        self.half_width.powi(2) * unit_variance(self.cut)
    }

    #[inline(always)]
    pub fn sample(&self, rng: &mut Rng) -> f64 {
        // Rejection from whichever proposal accepts more: at least 78% either way.
        let unit = loop {
            if self.cut > 1.25 {
                let z = rng.sample::<f64, _>(StandardNormal) / self.cut;
                if z.abs() <= 1.0 {
                    break z;
                }
            } else {
                let u = 2.0 * rng.random::<f64>() - 1.0;
                if self.cut == 0.0 || rng.random::<f64>() < (-0.5 * (u * self.cut).powi(2)).exp() {
                    break u;
                }
            }
        };
        self.centre + self.half_width * unit
    }
}
