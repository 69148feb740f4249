//! Small samplers and approximations that drawing a visit calls many times.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, Poisson};

use crate::seed::Rng;

/// A gamma distribution needs a positive shape, so smaller shapes are raised to this.
const MIN_GAMMA_SHAPE: f64 = 1e-6;

/// Up to this mean, a Poisson count is drawn by adding up waiting times, which needs no set-up.
const MAX_SMALL_POISSON_MEAN: f64 = 12.0;

/// A Poisson count's mean is cut off here, well within what the library's sampler accepts.
const MAX_POISSON_MEAN: f64 = 1e9;

/// The range of |x| over which [`fast_exp`] approximates.
const FAST_EXP_RANGE: f64 = 3.0;

/// The gamma distribution with scale 1, whose mean is its `shape`.
pub fn unit_scale_gamma(shape: f64) -> Gamma<f64> {
    Gamma::new(shape.max(MIN_GAMMA_SHAPE), 1.0).expect("the shape is positive")
}

/// Draws a Poisson count. Its `mean` may be 0.
#[inline]
pub fn draw_poisson(mean: f64, rng: &mut Rng) -> f64 {
    if mean > MAX_SMALL_POISSON_MEAN {
        return match Poisson::new(mean.min(MAX_POISSON_MEAN)) {
            Ok(poisson) => rng.sample(poisson),
            Err(_) => mean,
        };
    }

    // Count the arrivals of a Poisson process of rate 1 before the time `mean`.
    let mut count = 0.0;
    let mut arrival_time = rng.sample::<f64, _>(Exp1);
    while arrival_time < mean {
        count += 1.0;
        arrival_time += rng.sample::<f64, _>(Exp1);
    }
    count
}

/// Draws how many of `at_risk` people are hit under a cumulative `hazard`.
///
/// The count is Binomial(at_risk, 1 − exp(−hazard)). Each person has an exponential waiting time,
/// and is hit if it is below the hazard. The times are drawn in rising order (the shortest of n is
/// exponential with rate n), so with the same random numbers a lower hazard never hits more people.
#[inline]
pub fn draw_hits(at_risk: usize, hazard: f64, rng: &mut Rng) -> usize {
    let mut hits = 0;
    let mut waiting_time = 0.0;
    while hits < at_risk {
        waiting_time += rng.sample::<f64, _>(Exp1) / (at_risk - hits) as f64;
        if waiting_time >= hazard {
            break;
        }
        hits += 1;
    }
    hits
}

/// The mean number of `at_risk` people who are hit under a cumulative `hazard`.
#[inline]
pub fn expected_hits(at_risk: f64, hazard: f64) -> f64 {
    let chance_of_hit = -(-hazard).exp_m1();
    at_risk * chance_of_hit
}

/// eˣ to six digits, without a call into the maths library over the range of a robot effect.
///
/// It takes the Taylor polynomial of degree 5 at x / 16, and raises that to the 16th power.
#[inline(always)]
pub fn fast_exp(x: f64) -> f64 {
    if x.abs() > FAST_EXP_RANGE {
        return x.exp();
    }

    let y = x / 16.0;
    let y_squared = y * y;
    let degrees_0_and_1 = 1.0 + y;
    let degrees_2_and_3 = y_squared * (0.5 + y * (1.0 / 6.0));
    let degrees_4_and_5 = y_squared * y_squared * (1.0 / 24.0 + y * (1.0 / 120.0));
    (degrees_0_and_1 + degrees_2_and_3 + degrees_4_and_5).powi(16)
}
