//! Gaussian kernel density estimates with Scott's bandwidth.

use super::describe::{is_constant, range, sample_variance};

/// The least height of a peak, as a share of the highest.
const MINOR_PEAK: f64 = 0.1;

pub struct Kde<'a> {
    sample: &'a [f64],
    bandwidth: f64,
}

impl<'a> Kde<'a> {
    /// `None` for a sample without spread.
    pub fn new(sample: &'a [f64]) -> Option<Self> {
        let bandwidth = sample_variance(sample).sqrt() * (sample.len() as f64).powf(-0.2);
        (!is_constant(sample)).then_some(Self { sample, bandwidth })
    }

    pub fn density(&self, x: f64) -> f64 {
        let sum: f64 = self
            .sample
            .iter()
            .map(|v| (-0.5 * ((x - v) / self.bandwidth).powi(2)).exp())
            .sum();
        sum / (self.sample.len() as f64 * self.bandwidth * std::f64::consts::TAU.sqrt())
    }

    /// Evenly spaced `(x, density)` over the observed range.
    pub fn curve(&self, points: usize) -> Vec<(f64, f64)> {
        let (low, high) = range(self.sample.iter().copied());
        (0..points)
            .map(|i| low + (high - low) * i as f64 / (points - 1) as f64)
            .map(|x| (x, self.density(x)))
            .collect()
    }

    /// Local maxima over the observed range. A mode on its edge, as at zero for counts, is one too.
    pub fn peaks(&self) -> usize {
        let heights = self.curve(200).into_iter().map(|(_, density)| density);
        let padded: Vec<f64> = [0.0].into_iter().chain(heights).chain([0.0]).collect();
        // An outlier far from the rest makes a bump of its own, which says nothing about the shape.
        let least = MINOR_PEAK * range(padded.iter().copied()).1;
        padded
            .windows(3)
            .filter(|w| w[1] > w[0] && w[1] >= w[2] && w[1] >= least)
            .count()
    }
}
