//! One step of Newton's method, for a generalised linear model whose weights have a ridge penalty.

use super::solve;

pub struct NewtonStep {
    score: Vec<f64>,
    information: Vec<Vec<f64>>,
}

impl NewtonStep {
    /// From these weights, each with a normal prior of this precision.
    pub fn new(weights: &[f64], precision: f64) -> Self {
        let mut information = vec![vec![0.0; weights.len()]; weights.len()];
        (0..weights.len()).for_each(|own| information[own][own] = precision);
        Self {
            score: weights.iter().map(|weight| -precision * weight).collect(),
            information,
        }
    }

    /// A case, with its observed less its expected value, and the variance of that.
    #[inline]
    pub fn add(&mut self, features: &[f64], residual: f64, variance: f64) {
        for (own, feature) in features.iter().enumerate() {
            self.score[own] += residual * feature;
            self.information[own]
                .iter_mut()
                .zip(features)
                .for_each(|(sum, other)| *sum += variance * feature * other);
        }
    }

    /// What to add to the weights.
    pub fn change(self) -> Vec<f64> {
        solve(self.information, self.score)
    }
}
