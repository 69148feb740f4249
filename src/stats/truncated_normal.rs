//! The source paper's sampler: a normal distribution that is truncated symmetrically about its
//! mean, and matched to a variance (moment matching).
//!
//! ```text
//! X ~ Normal(μ, σ²), given |X − μ| ≤ h
//! Var X = h² · (1 − 2 c φ(c) / erf(c / √2)) / c²,    c = h / σ
//! ```
//!
//! `μ` is the centre, `h` the half-width, and `φ` the standard normal density. The *cut* `c` is
//! found by bisection, so that the variance after truncation is the one asked for. As `c` goes
//! to 0 the distribution becomes uniform, and its variance rises to the limit `h² / 3`.

use std::f64::consts::{SQRT_2, TAU};

use rand::RngExt;
use rand_distr::StandardNormal;
use statrs::function::erf::erf;

use crate::seed::Rng;

/// The variance of the uniform distribution on [−1, 1].
const UNIFORM_VARIANCE: f64 = 1.0 / 3.0;

/// Below this cut, the closed form of the variance loses its digits to cancellation.
const SERIES_BELOW_CUT: f64 = 0.02;

/// Above this cut, rejection sampling accepts more normal proposals than uniform ones. The
/// better of the two is always accepted at least 78% of the time.
const NORMAL_PROPOSALS_ABOVE_CUT: f64 = 1.25;

const BISECTION_STEPS: usize = 50;

/// A normal distribution, truncated to `centre ± half_width`.
#[derive(Debug, Clone, Copy)]
pub struct SymmetricTruncatedNormal {
    centre: f64,
    half_width: f64,
    /// The half-width in units of the σ before truncation. At 0 the distribution is uniform.
    cut: f64,
}

impl SymmetricTruncatedNormal {
    /// The distribution with this `mean` and `sd`, on the widest interval about the mean that
    /// lies within `low` and `high`.
    ///
    /// A mean outside the bounds is moved to the nearer one. Where no σ reaches `sd`, the
    /// distribution is uniform.
    pub fn matching(mean: f64, sd: f64, low: f64, high: f64) -> Self {
        let centre = mean.max(low).min(high);
        let half_width = (centre - low).min(high - centre);

        // Without room or without spread, every draw is the centre.
        if half_width <= 0.0 || sd <= 0.0 {
            return Self {
                centre,
                half_width: 0.0,
                cut: 0.0,
            };
        }

        Self {
            centre,
            half_width,
            cut: matching_cut(sd, half_width),
        }
    }

    /// The middle of the interval, which is also the mean.
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// The variance after truncation. It may fall short of the one that was asked for.
    pub fn variance(&self) -> f64 {
        self.half_width.powi(2) * unit_variance(self.cut)
    }

    /// Draws one value.
    #[inline(always)]
    pub fn sample(&self, rng: &mut Rng) -> f64 {
        self.centre + self.half_width * self.sample_unit(rng)
    }

    /// Draws from the distribution as scaled to [−1, 1], by rejection sampling.
    #[inline(always)]
    fn sample_unit(&self, rng: &mut Rng) -> f64 {
        loop {
            if self.cut > NORMAL_PROPOSALS_ABOVE_CUT {
                let proposal = rng.sample::<f64, _>(StandardNormal) / self.cut;
                if proposal.abs() <= 1.0 {
                    return proposal;
                }
            } else {
                let proposal = 2.0 * rng.random::<f64>() - 1.0;
                if self.cut == 0.0 {
                    return proposal;
                }

                let acceptance = (-0.5 * (proposal * self.cut).powi(2)).exp();
                if rng.random::<f64>() < acceptance {
                    return proposal;
                }
            }
        }
    }
}

/// The cut that leaves a standard deviation of `sd` after truncation, or 0 if none does.
fn matching_cut(sd: f64, half_width: f64) -> f64 {
    let wanted_variance = (sd / half_width).powi(2);
    if wanted_variance >= UNIFORM_VARIANCE {
        return 0.0;
    }

    // Truncation only removes variance, so σ is at least `sd`, and that bounds the cut.
    let mut low = 0.0;
    let mut high = half_width / sd;
    for _ in 0..BISECTION_STEPS {
        let middle = (low + high) / 2.0;
        if unit_variance(middle) > wanted_variance {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

/// The variance of a normal with σ = 1 / `cut`, once it is truncated to [−1, 1].
fn unit_variance(cut: f64) -> f64 {
    if cut < SERIES_BELOW_CUT {
        // The first two terms of the Taylor series.
        return UNIFORM_VARIANCE - 2.0 * cut * cut / 45.0;
    }

    let density = (-0.5 * cut * cut).exp() / TAU.sqrt();
    let mass_within = erf(cut / SQRT_2);
    (1.0 - 2.0 * cut * density / mass_within) / (cut * cut)
}
