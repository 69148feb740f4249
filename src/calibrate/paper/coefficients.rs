//! The paper's robot effect: each region's least-squares slope on influence, shrunk toward zero.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_linear::LinearRegression;
use ndarray::{Array1, Axis};
use rayon::prelude::*;

use super::moments::{values, visits_by_region};
use crate::building::Building;
use crate::error::{Error, Result};
use crate::model::paper::PaperFit;
use crate::seed::Seed;
use crate::stats::{is_constant, mean, middle_95, sd};
use crate::study::{ByOutcome, Episode, resample, robot_conditions};
use crate::tables::{CoefficientRow, PaperEffectRow};
use crate::vocabulary::Outcome;

/// A condition's episodes together with the control ones.
fn with_control<'a>(episodes: &[&'a Episode], condition: &str) -> Vec<&'a Episode> {
    episodes
        .iter()
        .copied()
        .filter(|episode| !episode.has_robots() || episode.condition == condition)
        .collect()
}

pub fn coefficient_rows(
    building: &Building,
    episodes: &[&Episode],
    shrinkage: f64,
) -> Result<Vec<CoefficientRow>> {
    let mut rows = Vec::new();
    for condition in robot_conditions(episodes) {
        let by_region = visits_by_region(building, &with_control(episodes, &condition), |_| true);
        for (region, visits) in building
            .regions()
            .zip(&by_region)
            .filter(|(_, visits)| !visits.is_empty())
        {
            let n = visits.len();
            let influence = visits
                .iter()
                .map(|(_, visit)| visit.influence)
                .collect::<Vec<_>>();
            for outcome in Outcome::OF_VISIT {
                let slope = slope(&influence, values(visits, outcome))?;
                let k = slope * n as f64 / (n as f64 + shrinkage);
                rows.push(CoefficientRow {
                    condition: condition.clone(),
                    region: building.id(region),
                    outcome,
                    n,
                    slope,
                    k,
                });
            }
        }
    }
    Ok(rows)
}

fn slope(x: &[f64], y: Vec<f64>) -> Result<f64> {
    if is_constant(x) {
        return Ok(0.0);
    }
    // On a unit scale the solver cannot take a faint influence for none.
    let scale = sd(x);
    let data = Dataset::new(
        (Array1::from(x.to_vec()) / scale).insert_axis(Axis(1)),
        Array1::from(y),
    );
    let line = LinearRegression::new()
        .fit(&data)
        .map_err(|error| Error::Fit(format!("robot coefficients: {error}")))?;
    Ok(line.params()[0] / scale)
}

/// What the coefficients add to an episode of each condition, Σ k × influence, with an interval from resampling people.
pub fn effect_rows(
    building: &Building,
    episodes: &[&Episode],
    shrinkage: f64,
    resamples: usize,
    seed: Seed,
) -> Result<Vec<PaperEffectRow>> {
    let mut rows = Vec::new();
    for condition in robot_conditions(episodes) {
        let episodes = with_control(episodes, &condition);
        let added =
            |episodes: &[&Episode]| added_to_an_episode(building, episodes, &condition, shrinkage);
        let resampled: Vec<_> = (0..resamples)
            .into_par_iter()
            .map(|n| added(&resample(&episodes, seed.nth(n))))
            .collect::<Result<_>>()?;
        let estimate = added(&episodes)?;
        for outcome in Outcome::OF_VISIT {
            let change = estimate.get(outcome);
            let (change_lo, change_hi) =
                middle_95(resampled.iter().map(|added| added.get(outcome)));
            rows.push(PaperEffectRow {
                condition: condition.clone(),
                outcome,
                change,
                change_lo,
                change_hi,
            });
        }
    }
    Ok(rows)
}

fn added_to_an_episode(
    building: &Building,
    episodes: &[&Episode],
    condition: &str,
    shrinkage: f64,
) -> Result<ByOutcome<f64>> {
    let coefficients = coefficient_rows(building, episodes, shrinkage)?;
    let slopes = PaperFit {
        moments: vec![],
        bounds: vec![],
        coefficients,
    }
    .slopes(building, condition);
    Ok(ByOutcome::from_fn(|outcome| {
        let mut totals = Vec::new();
        for episode in episodes.iter().filter(|episode| episode.has_robots()) {
            totals.push(
                episode
                    .visits
                    .iter()
                    .map(|visit| slopes[visit.region.index()].get(outcome) * visit.influence)
                    .sum(),
            );
        }
        mean(&totals)
    }))
}
