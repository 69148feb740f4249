//! A classifier two-sample test: can ridge logistic regression tell real rows from simulated?
//!
//! ```text
//! logit P(real | z) = w₀ + Σⱼ aⱼ zⱼ + Σⱼ bⱼ (zⱼ² − 1) / √2
//! ```
//!
//! `zⱼ` is the row's standardised value in column `j`. The weights `aⱼ` detect a wrong mean, and
//! the weights `bⱼ` a wrong spread. Every weight has a normal prior about zero, and they are
//! fitted by Newton's method.
//!
//! The result is the area under the ROC curve (AUC) on rows that were not used for fitting. An
//! AUC of 0.5 means that the classifier cannot tell the two samples apart.

use std::f64::consts::SQRT_2;

use super::{LabelledRow, dot, logistic_regression};

/// The precision of the prior on each weight, which makes its standard deviation 0.25.
///
/// The inputs are many and the real episodes few, and a classifier that overfits would flatter
/// the simulator.
const PRIOR_PRECISION: f64 = 16.0;

/// Values are clamped to this many standard deviations, so that one odd episode cannot rule
/// the fit.
const MAX_DEVIATION: f64 = 3.0;

const NEWTON_STEPS: usize = 8;

/// A fitted logistic regression of "this row is real" on standardised values and their squares.
pub struct TwoSampleClassifier {
    weights: Vec<f64>,
}

impl TwoSampleClassifier {
    /// Fits to standardised rows. The simulated rows together weigh as much as the real ones.
    pub fn fit(real: &[Vec<f64>], simulated: &[Vec<f64>]) -> Self {
        let rows = labelled_rows(real, simulated);

        let weight_count = rows[0].inputs.len();
        Self {
            weights: logistic_regression(&rows, weight_count, PRIOR_PRECISION, NEWTON_STEPS),
        }
    }

    /// For each real row, the share of the simulated rows that look less real than it does.
    ///
    /// A tie counts as a half. These are DeLong's placement values, and their mean is the AUC.
    pub fn placements(&self, real: &[Vec<f64>], simulated: &[Vec<f64>]) -> Vec<f64> {
        let simulated_scores: Vec<f64> = simulated
            .iter()
            .map(|row| self.log_odds(&inputs(row)))
            .collect();

        let mut placements = Vec::with_capacity(real.len());
        for row in real {
            let score = self.log_odds(&inputs(row));
            let wins: f64 = simulated_scores
                .iter()
                .map(|&other| f64::from(score > other) + 0.5 * f64::from(score == other))
                .sum();
            placements.push(wins / simulated_scores.len() as f64);
        }
        placements
    }

    /// The log odds that a row with these inputs is real.
    fn log_odds(&self, inputs: &[f64]) -> f64 {
        dot(&self.weights, inputs)
    }
}

/// The real rows, labelled 1, and then the simulated ones. Both samples weigh the same.
fn labelled_rows(real: &[Vec<f64>], simulated: &[Vec<f64>]) -> Vec<LabelledRow> {
    let simulated_weight = real.len() as f64 / simulated.len() as f64;

    let mut rows = Vec::new();
    for row in real {
        rows.push(LabelledRow {
            inputs: inputs(row),
            label: 1.0,
            weight: 1.0,
        });
    }
    for row in simulated {
        rows.push(LabelledRow {
            inputs: inputs(row),
            label: 0.0,
            weight: simulated_weight,
        });
    }
    rows
}

/// The regression's inputs for a row: an intercept, and then each value and its square.
fn inputs(row: &[f64]) -> Vec<f64> {
    let mut inputs = vec![1.0];
    for value in row {
        let z = value.clamp(-MAX_DEVIATION, MAX_DEVIATION);
        inputs.push(z);
        // The square of a standard normal has mean 1 and variance 2.
        inputs.push((z * z - 1.0) / SQRT_2);
    }
    inputs
}
