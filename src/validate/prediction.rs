//! What a cohort that the models have not seen should show. Backtests and forecasts share this.

use serde::{Deserialize, Serialize};

use crate::seed::Seed;
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{Episode, EpisodeTotals, Quantity, column, resample};
use crate::vocabulary::Outcome;

/// The predictive distribution of one total.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Predictive {
    pub mean: f64,
    /// Between people.
    pub sd: f64,
    /// The spread of the mean over refits.
    pub calibration_se: f64,
    pub episodes: usize,
    pub refits: usize,
    pub fitted_on: usize,
}

impl Predictive {
    pub fn new(totals: &[f64], refit_means: &[f64], fitted_on: usize) -> Self {
        let spread = |values: &[f64]| sample_variance(values).sqrt().max(0.0);
        Self {
            mean: mean(totals),
            sd: spread(totals),
            calibration_se: spread(refit_means),
            episodes: totals.len(),
            refits: refit_means.len(),
            fitted_on,
        }
    }

    /// The mean of so many participants. It has two errors: the luck of so few, and the calibration's.
    pub fn of_cohort(&self, participants: usize) -> Estimate {
        self.with_luck(self.sd.powi(2) / participants as f64)
    }

    /// The same where the cohort's luck has this variance.
    pub fn with_luck(&self, variance: f64) -> Estimate {
        let se = (variance + self.sd.powi(2) / self.episodes as f64).sqrt();
        let sampled = Estimate {
            value: self.mean,
            se,
            freedom: self.fitted_on as f64,
        };
        let freedom = (self.refits.min(self.fitted_on) as f64 - 1.0).max(1.0);
        if self.calibration_se > 0.0 {
            sampled.with_error(self.calibration_se, freedom)
        } else {
            sampled
        }
    }
}

/// The totals of the mean episode.
pub fn mean_totals(tallies: &[EpisodeTotals]) -> EpisodeTotals {
    let mut means = EpisodeTotals::default();
    for quantity in Outcome::OF_EPISODE.map(Quantity::Total) {
        means[quantity] = mean(&column(tallies, quantity));
    }
    means
}

pub fn mean_total(episodes: &[&Episode], outcome: Outcome) -> f64 {
    mean(
        &episodes
            .iter()
            .map(|episode| episode.total(outcome))
            .collect::<Vec<_>>(),
    )
}

/// A refit's means with robots and without, on the level of its own resample's controls. A refit keeps the anchor, whose
/// work is to match the batch's controls, so it gives only the robots' share of the level.
pub fn on_resampled_level(
    [mut with, mut without]: [EpisodeTotals; 2],
    fitted_on: &[&Episode],
    batch: &str,
    seed: Seed,
) -> [EpisodeTotals; 2] {
    let mut control = resample(fitted_on, seed);
    control.retain(|episode| !episode.has_robots() && episode.batch == batch);
    for outcome in [Outcome::Visits, Outcome::Shots, Outcome::Victims]
        .into_iter()
        .filter(|_| !control.is_empty())
    {
        let quantity = Quantity::Total(outcome);
        let level = mean_total(&control, outcome);
        with[quantity] *= level / without[quantity].max(1e-9);
        without[quantity] = level;
    }
    [with, without]
}
