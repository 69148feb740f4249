//! One step of Newton's method (Fisher scoring) for a generalised linear model whose weights
//! have a ridge penalty.
//!
//! ```text
//! score        U = Σᵢ rᵢ xᵢ − λ w
//! information  H = Σᵢ vᵢ xᵢ xᵢᵀ + λ I
//! step         w ← w + H⁻¹ U
//! ```
//!
//! `w` are the weights, and `λ` is the precision of their normal prior about zero. Observation
//! `i` has the features `xᵢ`, the residual `rᵢ` and the variance `vᵢ`.

use super::solve;

/// The score and the information, summed over the observations that were added so far.
pub struct NewtonStep {
    score: Vec<f64>,
    information: Vec<Vec<f64>>,
}

impl NewtonStep {
    /// Begins a step from these `weights`, each with a normal prior of this `precision`.
    pub fn new(weights: &[f64], precision: f64) -> Self {
        let score = weights.iter().map(|weight| -precision * weight).collect();

        let mut information = vec![vec![0.0; weights.len()]; weights.len()];
        for (index, row) in information.iter_mut().enumerate() {
            row[index] = precision;
        }

        Self { score, information }
    }

    /// Adds one observation. Its `residual` is its observed less its expected value, and
    /// `variance` is the variance of that.
    #[inline]
    pub fn add_observation(&mut self, features: &[f64], residual: f64, variance: f64) {
        for (row, feature) in features.iter().enumerate() {
            // Most features of a design with many indicators are 0, and add nothing to their row.
            if *feature == 0.0 {
                continue;
            }

            self.score[row] += residual * feature;
            for (entry, other_feature) in self.information[row].iter_mut().zip(features) {
                *entry += variance * feature * other_feature;
            }
        }
    }

    /// The variance of one weight's estimate: its entry on the diagonal of H⁻¹.
    pub fn variance(self, index: usize) -> f64 {
        let mut unit = vec![0.0; self.score.len()];
        unit[index] = 1.0;
        solve(self.information, unit)[index]
    }

    /// Solves for the step: what to add to each weight.
    pub fn solve(self) -> Vec<f64> {
        solve(self.information, self.score)
    }
}
