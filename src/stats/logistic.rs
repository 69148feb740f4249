//! Logistic regression with a ridge penalty, fitted by Newton's method.
//!
//! ```text
//! logit P(yes) = w · x        each weight in w has a normal prior about zero
//! ```

use super::NewtonStep;

/// After a step this short, the next would be about as short as its square.
const TOLERANCE: f64 = 1e-5;

/// One row of a logistic regression.
pub struct LabelledRow {
    pub inputs: Vec<f64>,
    /// 1 for a yes, and 0 for a no.
    pub label: f64,
    /// How much the row counts in the likelihood.
    pub weight: f64,
}

/// Fits `weight_count` weights, by at most so many Newton `steps` from zero.
pub fn logistic_regression(
    rows: &[LabelledRow],
    weight_count: usize,
    prior_precision: f64,
    steps: usize,
) -> Vec<f64> {
    let mut weights = vec![0.0; weight_count];

    for _ in 0..steps {
        let mut newton = NewtonStep::new(&weights, prior_precision);
        for row in rows {
            let probability = logistic(dot(&weights, &row.inputs));
            let residual = row.weight * (row.label - probability);
            let variance = row.weight * probability * (1.0 - probability);
            newton.add_observation(&row.inputs, residual, variance);
        }

        let changes = newton.solve();
        for (weight, change) in weights.iter_mut().zip(&changes) {
            *weight += change;
        }
        if changes.iter().all(|change| change.abs() < TOLERANCE) {
            break;
        }
    }
    weights
}

/// The sum of each input times its weight.
#[inline]
pub fn dot(weights: &[f64], inputs: &[f64]) -> f64 {
    weights
        .iter()
        .zip(inputs)
        .map(|(weight, input)| weight * input)
        .sum()
}

/// The probability that has these log odds.
#[inline]
pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + f64::exp(-log_odds))
}
