//! Fits the chance that a robot sees the participant, by penalised logistic regression.
//!
//! ```text
//! logit P(sees) = w · x + a[region]
//!
//! x   the features of the line of sight, such as its length, whether it crosses a wall, and
//!     whether the robot saw the participant a tick before
//! w   their weights
//! a   an intercept for the participant's region
//! ```
//!
//! Both w and a have normal priors about 0 (a ridge penalty). They take Newton steps in turn, which
//! is block coordinate ascent. Ticks with the same covariates are pooled into binomial counts.

use std::collections::BTreeMap;

use crate::model::scene::{SightLine, SightModel};
use crate::stats::NewtonStep;

/// The prior of a region's intercept has SD 1.
const REGION_PRECISION: f64 = 1.0;
/// The prior of a feature's weight has SD 10, which matters only where sight is all but certain.
const FEATURE_PRECISION: f64 = 0.01;
/// The number of Newton steps that the weights and the intercepts each take.
const ROUNDS: usize = 60;

/// Everything on which the chance of a sighting depends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SightCovariates {
    line: SightLine,
    /// Whether the robot saw the participant a tick before.
    saw_before: bool,
}

/// A binomial count: in how many ticks a robot might have seen, and in how many it did.
#[derive(Default)]
struct SightCount {
    trials: f64,
    sightings: f64,
}

impl SightCount {
    /// The sightings less those expected at this `chance`.
    fn residual(&self, chance: f64) -> f64 {
        self.sightings - self.trials * chance
    }

    /// The variance of the sightings at this `chance`.
    fn variance(&self, chance: f64) -> f64 {
        self.trials * chance * (1.0 - chance)
    }
}

/// The data of the regression: a count for each combination of covariates that occurred.
#[derive(Default)]
pub struct SightTable {
    counts: BTreeMap<SightCovariates, SightCount>,
}

impl SightTable {
    /// Records one tick of one robot.
    pub fn add(&mut self, line: SightLine, saw_before: bool, sees_now: bool) {
        let covariates = SightCovariates { line, saw_before };
        let count = self.counts.entry(covariates).or_default();
        count.trials += 1.0;
        count.sightings += f64::from(sees_now);
    }

    /// Fits the regression, for a building with so many regions.
    pub fn fit(&self, region_count: usize) -> SightModel {
        let mut regression = SightRegression {
            weights: [0.0; SightLine::FEATURES],
            intercepts: vec![0.0; region_count],
        };
        for _ in 0..ROUNDS {
            regression.step_weights(self);
            regression.step_intercepts(self);
        }
        SightModel::new(regression.weights, regression.intercepts)
    }
}

/// The coefficients w and a while they are being fitted.
struct SightRegression {
    weights: [f64; SightLine::FEATURES],
    intercepts: Vec<f64>,
}

impl SightRegression {
    /// The chance of a sighting under the current coefficients.
    fn chance(&self, covariates: SightCovariates) -> f64 {
        let SightCovariates { line, saw_before } = covariates;
        let from_features = line.log_odds(saw_before, &self.weights);
        let from_region = self.intercepts[line.region.index()];
        1.0 / (1.0 + f64::exp(-from_features - from_region))
    }

    /// Takes a Newton step in the weights, shortened so that none moves by more than 1.
    fn step_weights(&mut self, table: &SightTable) {
        let mut newton = NewtonStep::new(&self.weights, FEATURE_PRECISION);
        for (&covariates, count) in &table.counts {
            let chance = self.chance(covariates);
            let features = covariates.line.features(covariates.saw_before);
            newton.add_observation(&features, count.residual(chance), count.variance(chance));
        }

        let step = newton.solve();
        let shortening = step.iter().map(|change| change.abs()).fold(1.0, f64::max);
        for (weight, change) in self.weights.iter_mut().zip(step) {
            *weight += change / shortening;
        }
    }

    /// Takes a Newton step of at most 1 in each intercept. Given the weights, they are independent.
    fn step_intercepts(&mut self, table: &SightTable) {
        // Start from the prior's part.
        let mut scores: Vec<f64> = self
            .intercepts
            .iter()
            .map(|intercept| -REGION_PRECISION * intercept)
            .collect();
        let mut informations = vec![REGION_PRECISION; self.intercepts.len()];

        for (&covariates, count) in &table.counts {
            let chance = self.chance(covariates);
            let region = covariates.line.region.index();
            scores[region] += count.residual(chance);
            informations[region] += count.variance(chance);
        }

        for (region, intercept) in self.intercepts.iter_mut().enumerate() {
            *intercept += (scores[region] / informations[region]).clamp(-1.0, 1.0);
        }
    }
}
