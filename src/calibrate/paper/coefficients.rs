//! Estimates the `paper` model's robot effect, by ordinary least squares with shrinkage.
//!
//! For each condition, region and outcome, a line is fitted to the visits with and without robots:
//!
//! ```text
//! y = a + slope · R + error
//! k = slope · n / (n + shrinkage)
//!
//! y   the outcome of a visit          R   the robots' influence on that visit
//! n   the number of visits            k   the coefficient that the model uses
//! ```
//!
//! What the coefficients add to a whole episode gets a percentile bootstrap interval, from
//! resampling the participants.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_linear::LinearRegression;
use ndarray::{Array1, Axis};
use rayon::prelude::*;

use super::visits::{outcome_values, visits_by_region};
use crate::building::Building;
use crate::error::{Error, Result};
use crate::model::paper::slopes_by_region;
use crate::seed::Seed;
use crate::stats::{is_constant, mean, middle_95, sd};
use crate::study::{ByOutcome, Episode, people_under, resample_episodes, robot_conditions};
use crate::tables::{CoefficientRow, PaperEffectRow};
use crate::vocabulary::Outcome;

/// The coefficient of each robot condition, visited region and outcome.
///
/// `shrinkage` is the number of visits at which half of a slope is kept.
pub fn coefficient_rows(
    building: &Building,
    episodes: &[&Episode],
    shrinkage: f64,
) -> Result<Vec<CoefficientRow>> {
    let mut rows = Vec::new();
    for condition in robot_conditions(episodes) {
        let compared = condition_and_controls(episodes, &condition);
        let by_region = visits_by_region(building, &compared, |_| true);

        for (region, visits) in building.regions().zip(&by_region) {
            if visits.is_empty() {
                continue;
            }
            let n = visits.len();
            let influences: Vec<f64> = visits.iter().map(|entry| entry.visit.influence).collect();

            for outcome in Outcome::OF_VISIT {
                let slope = least_squares_slope(&influences, outcome_values(visits, outcome))?;
                rows.push(CoefficientRow {
                    condition: condition.clone(),
                    region: building.id(region),
                    outcome,
                    n,
                    slope,
                    k: slope * n as f64 / (n as f64 + shrinkage),
                });
            }
        }
    }
    Ok(rows)
}

/// The episodes of one robot condition, together with those that had no robots.
fn condition_and_controls<'a>(episodes: &[&'a Episode], condition: &str) -> Vec<&'a Episode> {
    episodes
        .iter()
        .copied()
        .filter(|episode| !episode.has_robots() || episode.condition == condition)
        .collect()
}

/// The slope of the least-squares line of `y` on `x`, or 0 if `x` does not vary.
fn least_squares_slope(x: &[f64], y: Vec<f64>) -> Result<f64> {
    if is_constant(x) {
        return Ok(0.0);
    }

    // Scale x to an SD of 1, so that the solver cannot take a faint influence for none.
    let x_sd = sd(x);
    let scaled_x = Array1::from(x.to_vec()) / x_sd;
    let dataset = Dataset::new(scaled_x.insert_axis(Axis(1)), Array1::from(y));

    let line = LinearRegression::new()
        .fit(&dataset)
        .map_err(|error| Error::Fit(format!("robot coefficients: {error}")))?;
    Ok(line.params()[0] / x_sd)
}

/// What the coefficients add to an episode of each condition, with a 95% bootstrap interval.
pub fn effect_rows(
    building: &Building,
    episodes: &[&Episode],
    shrinkage: f64,
    resamples: usize,
    seed: Seed,
) -> Result<Vec<PaperEffectRow>> {
    let mut rows = Vec::new();
    for condition in robot_conditions(episodes) {
        let compared = condition_and_controls(episodes, &condition);

        // Resampling one person shows nothing of how people differ, so they get no interval.
        let has_interval = people_under(&compared, &condition) > 1;
        let resamples = if has_interval { resamples } else { 0 };
        let replicates: Vec<ByOutcome<f64>> = (0..resamples)
            .into_par_iter()
            .map(|replicate| {
                let sample = resample_episodes(&compared, seed.nth(replicate));
                mean_change_per_episode(building, &sample, &condition, shrinkage)
            })
            .collect::<Result<_>>()?;
        let estimate = mean_change_per_episode(building, &compared, &condition, shrinkage)?;

        for outcome in Outcome::OF_VISIT {
            let changes = replicates.iter().map(|replicate| replicate.get(outcome));
            let (change_lo, change_hi) = middle_95(changes);
            rows.push(PaperEffectRow {
                condition: condition.clone(),
                outcome,
                change: estimate.get(outcome),
                change_lo,
                change_hi,
            });
        }
    }
    Ok(rows)
}

/// Fits the coefficients to `episodes`, and averages Σ k · R over those of them with robots.
fn mean_change_per_episode(
    building: &Building,
    episodes: &[&Episode],
    condition: &str,
    shrinkage: f64,
) -> Result<ByOutcome<f64>> {
    let coefficients = coefficient_rows(building, episodes, shrinkage)?;
    let slopes = slopes_by_region(&coefficients, building, condition);

    Ok(ByOutcome::from_fn(|outcome| {
        let changes: Vec<f64> = episodes
            .iter()
            .filter(|episode| episode.has_robots())
            .map(|episode| change_in_episode(episode, &slopes, outcome))
            .collect();
        mean(&changes)
    }))
}

/// Σ k · R over the visits of one episode, with `slopes` holding each region's k.
fn change_in_episode(episode: &Episode, slopes: &[ByOutcome<f64>], outcome: Outcome) -> f64 {
    episode
        .visits
        .iter()
        .map(|visit| slopes[visit.region.index()].get(outcome) * visit.influence)
        .sum()
}
