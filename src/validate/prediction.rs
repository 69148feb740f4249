//! The prediction interval for the mean of a cohort that the models have not seen. Backtests and
//! forecasts share it.
//!
//! ```text
//! mean ± t · √(s² / n + s² / m + c²)
//! ```
//!
//! The mean and the standard deviation s are those of an outcome's total over m simulated episodes,
//! and n is the size of the cohort. So s² / n is the cohort's sampling variance, and s² / m the
//! Monte Carlo variance. c is the bootstrap standard error of the calibration: the standard
//! deviation of the mean over refits to resampled participants. t is the quantile of Student's
//! distribution, with Satterthwaite's degrees of freedom.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::seed::Seed;
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{Episode, EpisodeQuantity, EpisodeTotals, resample_episodes};
use crate::vocabulary::Outcome;

/// Guards a division by a simulated mean that is zero.
const MIN_DIVISOR: f64 = 1e-9;

/// Episodes whose lengths are in such a ratio count as equally long.
const SIMILAR_LENGTHS: RangeInclusive<f64> = 0.9..=1.1;

/// The predictive distribution of one outcome's total in an episode.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct PredictiveDistribution {
    pub mean: f64,
    /// The standard deviation between people.
    pub sd: f64,
    /// The standard deviation of the mean over refits.
    pub calibration_se: f64,
    /// The number of simulated episodes behind `mean` and `sd`.
    pub episodes: usize,
    /// The number of refits behind `calibration_se`.
    pub refits: usize,
    /// The number of participants to whom the models were fitted.
    pub fitted_on: usize,
}

impl PredictiveDistribution {
    /// Sums up the totals of simulated episodes, and the mean total under each refit.
    pub fn new(totals: &[f64], refit_means: &[f64], fitted_on: usize) -> Self {
        Self {
            mean: mean(totals),
            sd: sd_or_zero(totals),
            calibration_se: sd_or_zero(refit_means),
            episodes: totals.len(),
            refits: refit_means.len(),
            fitted_on,
        }
    }

    /// The prediction for the mean of a cohort of so many participants.
    pub fn cohort_mean(&self, participants: usize) -> Estimate {
        self.with_sampling_variance(self.sd.powi(2) / participants as f64)
    }

    /// The prediction for a statistic of a cohort that has this sampling variance. The Monte Carlo
    /// error and the calibration's are added to it.
    pub fn with_sampling_variance(&self, sampling_variance: f64) -> Estimate {
        let monte_carlo_variance = self.sd.powi(2) / self.episodes as f64;
        let given_the_fit = Estimate {
            value: self.mean,
            se: (sampling_variance + monte_carlo_variance).sqrt(),
            degrees_of_freedom: self.fitted_on as f64,
        };

        if self.calibration_se > 0.0 {
            let freedom = (self.refits.min(self.fitted_on) as f64 - 1.0).max(1.0);
            given_the_fit.with_error(self.calibration_se, freedom)
        } else {
            given_the_fit
        }
    }
}

/// The standard deviation, or 0 where too few values make it NaN.
fn sd_or_zero(values: &[f64]) -> f64 {
    sample_variance(values).sqrt().max(0.0)
}

/// One outcome's mean total over some recorded episodes.
pub fn mean_total(episodes: &[&Episode], outcome: Outcome) -> f64 {
    let totals: Vec<f64> = episodes
        .iter()
        .map(|episode| episode.total(outcome))
        .collect();

    mean(&totals)
}

/// Rescales a refit's means, with robots and without, to the controls of its bootstrap sample.
///
/// A refit keeps the anchor that matched the model to the batch's controls, so it does not show how
/// uncertain their level is. Only its ratio of the two means is therefore used. The level is taken
/// from the batch's controls in the resample of `fitted_on` that `seed` gives, if there are any. It
/// is scaled to the `length_s` of the simulated episodes, if theirs were much longer or shorter.
pub fn rescale_to_resampled_controls(
    [mut with_robots, mut without_robots]: [EpisodeTotals; 2],
    fitted_on: &[&Episode],
    batch: &str,
    length_s: f64,
    seed: Seed,
) -> [EpisodeTotals; 2] {
    let mut controls = resample_episodes(fitted_on, seed);
    controls.retain(|episode| !episode.has_robots() && episode.batch == batch);
    if controls.is_empty() {
        return [with_robots, without_robots];
    }

    let mut time_factor = length_s / mean_total(&controls, Outcome::Dwell);
    if SIMILAR_LENGTHS.contains(&time_factor) {
        time_factor = 1.0;
    }

    for outcome in [Outcome::Visits, Outcome::Shots, Outcome::Victims] {
        let quantity = EpisodeQuantity::Total(outcome);
        let level = time_factor * mean_total(&controls, outcome);
        with_robots[quantity] *= level / without_robots[quantity].max(MIN_DIVISOR);
        without_robots[quantity] = level;
    }
    [with_robots, without_robots]
}
