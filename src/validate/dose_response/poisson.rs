//! A Poisson regression with few terms in each observation, and standard errors by the sandwich
//! estimator, clustered by person.
//!
//! ```text
//! yᵢ ~ Poisson(μᵢ)        μᵢ = tᵢ · r · exp(xᵢ · w)
//!
//! score         U = Σᵢ (yᵢ − μᵢ) xᵢ − λ w
//! information   H = Σᵢ μᵢ xᵢ xᵢᵀ + λ I
//! variance      G / (G − 1) · H⁻¹ (Σₚ Uₚ Uₚᵀ) H⁻¹
//! ```
//!
//! Observation i has the count yᵢ, the time at risk tᵢ and the terms xᵢ. The overall rate r is
//! Σ y / Σ t, so that the ridge λ pulls the weights w toward it. Uₚ is the part of the score's sum
//! that comes from person p, of G people. The weights are found by Newton's method.

use std::collections::BTreeMap;

use crate::stats::{Estimate, solve};

/// How many terms an observation has.
pub const TERMS: usize = 8;

/// λ. It is a normal prior with an SD of 10, which only keeps the weights of empty levels finite.
const RIDGE: f64 = 0.01;
const MAX_ROUNDS: usize = 100;
/// The fit has converged when a step would change no weight by more than this.
const TOLERANCE: f64 = 1e-5;

/// A count with its time at risk. There are very many, so they are kept in single precision.
pub struct Observation {
    pub person: u32,
    pub count: f32,
    /// It must be above zero.
    pub time_at_risk: f32,
    /// The column and the value of each term. All other columns are zero.
    pub terms: [(u32, f32); TERMS],
}

/// A regression that has been fitted to some observations.
pub struct PoissonFit<'a> {
    observations: &'a [&'a Observation],
    overall_rate: f64,
    pub weights: Vec<f64>,
}

impl<'a> PoissonFit<'a> {
    /// Fits a weight for each of so many columns. Some count must be above zero.
    pub fn new(observations: &'a [&'a Observation], columns: usize) -> Self {
        let mut count = 0.0;
        let mut time_at_risk = 0.0;
        for observation in observations {
            count += f64::from(observation.count);
            time_at_risk += f64::from(observation.time_at_risk);
        }

        let mut fit = Self {
            observations,
            overall_rate: count / time_at_risk,
            weights: vec![0.0; columns],
        };
        for _ in 0..MAX_ROUNDS {
            if !fit.improve() {
                break;
            }
        }
        fit
    }

    /// Takes a step of Newton's method, halved until it does not overshoot. Returns whether the
    /// weights still moved.
    fn improve(&mut self) -> bool {
        let before = self.log_posterior(&self.weights);
        let (score, information) = self.score_and_information();
        let mut step = solve(information, score);

        while step.iter().all(|change| change.is_finite())
            && step.iter().any(|change| change.abs() > TOLERANCE)
        {
            let mut moved = self.weights.clone();
            for (weight, change) in moved.iter_mut().zip(&step) {
                *weight += change;
            }
            if self.log_posterior(&moved) >= before {
                self.weights = moved;
                return true;
            }

            for change in &mut step {
                *change /= 2.0;
            }
        }
        false
    }

    /// The log-likelihood less the ridge's penalty, up to a constant.
    fn log_posterior(&self, weights: &[f64]) -> f64 {
        let squares: f64 = weights.iter().map(|weight| weight * weight).sum();

        let mut sum = -RIDGE * squares / 2.0;
        for observation in self.observations {
            let log_multiplier = log_multiplier(observation, weights);
            sum += f64::from(observation.count) * log_multiplier;
            sum -= self.usual_count(observation) * log_multiplier.exp();
        }
        sum
    }

    /// U and H at the present weights.
    fn score_and_information(&self) -> (Vec<f64>, Vec<Vec<f64>>) {
        let columns = self.weights.len();
        let mut score: Vec<f64> = self.weights.iter().map(|weight| -RIDGE * weight).collect();
        let mut information = vec![vec![0.0; columns]; columns];
        for (column, row) in information.iter_mut().enumerate() {
            row[column] = RIDGE;
        }

        for observation in self.observations {
            let expected = self.expected_count(observation);
            let residual = f64::from(observation.count) - expected;

            for (column, value) in observation.terms {
                score[column as usize] += residual * f64::from(value);

                let row = &mut information[column as usize];
                let weighted_value = expected * f64::from(value);
                for (other_column, other_value) in observation.terms {
                    row[other_column as usize] += weighted_value * f64::from(other_value);
                }
            }
        }
        (score, information)
    }

    /// One column's weight, with its clustered standard error.
    pub fn estimate(&self, column: usize) -> Estimate {
        let (_, information) = self.score_and_information();
        let mut unit = vec![0.0; self.weights.len()];
        unit[column] = 1.0;
        let row_of_inverse = solve(information, unit);

        // Each person's pull on the weight is that row of H⁻¹ times their Uₚ.
        let mut pulls: BTreeMap<u32, f64> = BTreeMap::new();
        for observation in self.observations {
            let residual = f64::from(observation.count) - self.expected_count(observation);
            let pull = pulls.entry(observation.person).or_default();
            for (other_column, value) in observation.terms {
                *pull += row_of_inverse[other_column as usize] * residual * f64::from(value);
            }
        }

        let people = pulls.len() as f64;
        let squares: f64 = pulls.values().map(|pull| pull * pull).sum();
        Estimate {
            value: self.weights[column],
            se: (squares * people / (people - 1.0)).sqrt(),
            degrees_of_freedom: people - 1.0,
        }
    }

    /// μ at the present weights.
    fn expected_count(&self, observation: &Observation) -> f64 {
        self.usual_count(observation) * log_multiplier(observation, &self.weights).exp()
    }

    /// The count to be expected at the overall rate.
    fn usual_count(&self, observation: &Observation) -> f64 {
        f64::from(observation.time_at_risk) * self.overall_rate
    }
}

/// x · w.
fn log_multiplier(observation: &Observation, weights: &[f64]) -> f64 {
    let mut sum = 0.0;
    for (column, value) in observation.terms {
        sum += weights[column as usize] * f64::from(value);
    }
    sum
}
