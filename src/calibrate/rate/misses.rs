//! Fits the distribution of a visit's *misses*, the shots that hit nobody.
//!
//! Given the visit's length and its V victims, they follow a negative binomial regression:
//!
//! ```text
//! shape = c₂ · (c + V)
//! mean  = (c + V) / (c + E) · L · M        where c = c₀ + c₁ · Λₛ
//!
//! E    the victims expected of this person in this visit
//! Λₛ   the shots expected of them
//! M    Λₛ less the hits that so many shots would have with the usual aim
//! L    a factor for the bin of time in which the visit ends
//! ```
//!
//! L is a shrunk ratio of observed to expected misses. c₀ is fixed, and c₁ and c₂ are found by
//! maximum likelihood, one at a time (coordinate ascent).

use statrs::function::gamma::ln_gamma;

use super::gamma_shape::{MIN_SHAPE, bisect_shape};
use crate::model::rate::{BINS, GammaShapes};

/// The prior of each factor L, whose mean is 1, counts as this many misses.
const PRIOR_MISSES: f64 = 20.0;
/// M is at least this, so that no recorded miss is impossible.
const MIN_EXPECTED_MISSES: f64 = 1e-3;

/// How often c₂ and c₁ are each maximised in turn.
const ASCENT_ROUNDS: usize = 2;
/// The likelihood is rising at a value if it is higher at this multiple of the value.
const SLOPE_PROBE: f64 = 1.01;

/// The shots of one visit, and what was expected of the person who made it.
pub struct VisitShots {
    /// How often the person is in the sample.
    pub weight: f64,
    /// The bin of time in which the visit ended.
    pub last_bin: usize,
    /// V, the visit's victims.
    pub hits: f64,
    pub misses: f64,
    /// E, the victims that were expected.
    pub expected_hits: f64,
    /// Λₛ, the shots that were expected.
    pub expected_shots: f64,
    /// The hits that Λₛ shots would have with the usual aim.
    pub hits_with_usual_aim: f64,
}

impl VisitShots {
    /// M, the misses that are expected before the visit's length and victims are known.
    fn expected_misses(&self) -> f64 {
        (self.expected_shots - self.hits_with_usual_aim).max(MIN_EXPECTED_MISSES)
    }
}

/// The factor L for each bin of time in which a visit can end.
pub fn fit_length_factors(visits: impl Iterator<Item = VisitShots>) -> Vec<f64> {
    let mut observed = [PRIOR_MISSES; BINS];
    let mut expected = [PRIOR_MISSES; BINS];
    for visit in visits {
        observed[visit.last_bin] += visit.weight * visit.misses;
        expected[visit.last_bin] += visit.weight * visit.expected_misses();
    }

    (0..BINS).map(|bin| observed[bin] / expected[bin]).collect()
}

/// Estimates c₁ and c₂, given the `length_factors`. The victims' own shape is left at 1.
pub fn fit_shapes(visits: &[VisitShots], length_factors: &[f64]) -> GammaShapes {
    let objective = |shapes: GammaShapes| log_likelihood(shapes, visits, length_factors);

    let mut shapes = GammaShapes {
        victims: 1.0,
        prior_count: MIN_SHAPE,
        prior_count_per_shot: 1.0,
        misses: 1.0,
    };
    for _ in 0..ASCENT_ROUNDS {
        shapes.misses = maximise(|value| {
            objective(GammaShapes {
                misses: value,
                ..shapes
            })
        });
        shapes.prior_count_per_shot = maximise(|value| {
            objective(GammaShapes {
                prior_count_per_shot: value,
                ..shapes
            })
        });
    }
    shapes
}

/// The value at which `objective` stops rising.
fn maximise(objective: impl Fn(f64) -> f64) -> f64 {
    bisect_shape(|value| objective(value * SLOPE_PROBE) > objective(value))
}

/// The negative binomial log-likelihood of the misses, up to a constant.
///
/// With the shape r and the mean μ, a visit with m misses adds
/// ln Γ(r + m) − ln Γ(r) − r · ln(1 + μ / r) − m · ln(1 + r / μ).
fn log_likelihood(shapes: GammaShapes, visits: &[VisitShots], length_factors: &[f64]) -> f64 {
    let mut total = 0.0;
    for visit in visits {
        let given = shapes.misses_given(visit.hits, visit.expected_hits, visit.expected_shots);
        let shape = given.shape;
        let mean = given.mean_factor * length_factors[visit.last_bin] * visit.expected_misses();

        total -= visit.weight * shape * (mean / shape).ln_1p();

        // The other terms are 0 for a visit without misses.
        if visit.misses > 0.0 {
            let log_gamma_ratio = ln_gamma(shape + visit.misses) - ln_gamma(shape);
            total += visit.weight * (log_gamma_ratio - visit.misses * (shape / mean).ln_1p());
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Gamma, Poisson};

    use super::*;
    use crate::seed::{Rng, Seed};
    use crate::testing::assert_close;

    const LENGTH_FACTORS: [f64; 2] = [0.6, 1.2];

    /// Draws a visit from the model, with c₀ = 0.02, c₁ = 0.8 and c₂ = 0.5.
    fn draw_visit(last_bin: usize, rng: &mut Rng) -> VisitShots {
        let expected_shots = rng.random_range(0.5..6.0);
        let expected_hits = expected_shots / 3.0;
        let hits: f64 = rng.sample(Poisson::new(expected_hits).unwrap());

        let prior_count = 0.02 + 0.8 * expected_shots;
        let shape = 0.5 * (prior_count + hits);
        let scale = 2.0 / (prior_count + expected_hits);
        let intensity = rng.sample(Gamma::new(shape, scale).unwrap());

        let mean = LENGTH_FACTORS[last_bin] * intensity * (expected_shots - expected_hits);
        let misses = rng.sample(Poisson::new(mean + 1e-9).unwrap());

        VisitShots {
            weight: 1.0,
            last_bin,
            hits,
            misses,
            expected_hits,
            expected_shots,
            hits_with_usual_aim: expected_hits,
        }
    }

    #[test]
    fn known_shapes_and_factors_are_recovered() {
        let mut rng = Seed(1).rng();
        let visits: Vec<VisitShots> = (0..20_000)
            .map(|index| draw_visit(index % 2, &mut rng))
            .collect();

        let shapes = fit_shapes(&visits, &LENGTH_FACTORS);
        assert_close(shapes.prior_count_per_shot, 0.8, 0.15);
        assert_close(shapes.misses, 0.5, 0.08);

        let factors = fit_length_factors(visits.into_iter());
        assert_close(factors[0], 0.6, 0.04);
        assert_close(factors[1], 1.2, 0.04);
        // No visit ends in the third bin, which keeps its prior.
        assert_close(factors[2], 1.0, 0.04);
    }
}
