//! The shots that hit nobody, given a visit's length and victims. Also the search for a gamma shape.

use statrs::function::gamma::ln_gamma;

use crate::model::rate::{BINS, Shapes};

/// The range of a gamma shape, from very bursty to as good as constant.
const SHAPES: (f64, f64) = (0.02, 200.0);
/// A factor of 1 on the misses of visits of one length counts as this many misses.
const PRIOR_MISSES: f64 = 20.0;

/// One visit, against what is expected of its person.
pub struct Firing {
    pub weight: f64,
    pub last_bin: usize,
    pub hits: f64,
    pub misses: f64,
    pub expected_hits: f64,
    pub expected_shots: f64,
    /// The hits that so many shots would have with the usual aim.
    pub usual_hits: f64,
}

impl Firing {
    fn expected_misses(&self) -> f64 {
        (self.expected_shots - self.usual_hits).max(1e-3)
    }
}

/// By the bin in which a visit ends: its misses over those expected.
pub fn by_length(visits: impl Iterator<Item = Firing>) -> Vec<f64> {
    let mut observed = [PRIOR_MISSES; BINS];
    let mut expected = [PRIOR_MISSES; BINS];
    for visit in visits {
        observed[visit.last_bin] += visit.weight * visit.misses;
        expected[visit.last_bin] += visit.weight * visit.expected_misses();
    }
    observed
        .iter()
        .zip(expected)
        .map(|(observed, expected)| observed / expected)
        .collect()
}

/// By maximum likelihood; the misses are negative binomial. The victims' own shape is left at 1.
pub fn shapes(visits: &[Firing], by_length: &[f64]) -> Shapes {
    let log_likelihood = |shapes: Shapes| {
        let mut sum = 0.0;
        for visit in visits {
            let (shape, factor) =
                shapes.of_misses(visit.hits, visit.expected_hits, visit.expected_shots);
            let mean = factor * by_length[visit.last_bin] * visit.expected_misses();
            let misses = visit.misses;
            sum -= visit.weight * shape * (mean / shape).ln_1p();
            if misses > 0.0 {
                sum += visit.weight
                    * (ln_gamma(shape + misses)
                        - ln_gamma(shape)
                        - misses * (shape / mean).ln_1p());
            }
        }
        sum
    };
    let best = |with: &dyn Fn(f64) -> Shapes| {
        with(bisect(|value| {
            log_likelihood(with(value * 1.01)) > log_likelihood(with(value))
        }))
    };
    let mut shapes = Shapes {
        victims: 1.0,
        shots: SHAPES.0,
        per_shot: 1.0,
        misses: 1.0,
    };
    for _ in 0..2 {
        shapes = best(&|misses| Shapes { misses, ..shapes });
        shapes = best(&|per_shot| Shapes { per_shot, ..shapes });
    }
    shapes
}

/// The shape at which `should_rise` changes from true to false.
pub fn bisect(should_rise: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = SHAPES;
    for _ in 0..10 {
        let middle = (low * high).sqrt();
        if should_rise(middle) {
            low = middle
        } else {
            high = middle
        }
    }
    (low * high).sqrt()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Gamma, Poisson};

    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    #[test]
    fn known_shapes_and_factors_are_recovered() {
        let mut rng = Seed(1).rng();
        let mut visits = Vec::new();
        for index in 0..20_000 {
            let last_bin = index % 2;
            let expected_shots = rng.random_range(0.5..6.0);
            let expected_hits = expected_shots / 3.0;
            let hits: f64 = rng.sample(Poisson::new(expected_hits).unwrap());
            let prior = 0.02 + 0.8 * expected_shots;
            let zeal = rng
                .sample(Gamma::new(0.5 * (prior + hits), 2.0 / (prior + expected_hits)).unwrap());
            let mean = [0.6, 1.2][last_bin] * zeal * (expected_shots - expected_hits);
            let misses = rng.sample(Poisson::new(mean + 1e-9).unwrap());
            visits.push(Firing {
                weight: 1.0,
                last_bin,
                hits,
                misses,
                expected_hits,
                expected_shots,
                usual_hits: expected_hits,
            });
        }
        let found = shapes(&visits, &[0.6, 1.2]);
        assert_close(found.per_shot, 0.8, 0.15);
        assert_close(found.misses, 0.5, 0.08);
        let factors = by_length(visits.into_iter());
        [0.6, 1.2, 1.0]
            .into_iter()
            .zip(factors)
            .for_each(|(wanted, found)| assert_close(found, wanted, 0.04));
    }
}
