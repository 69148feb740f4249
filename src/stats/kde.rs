//! Gaussian kernel density estimation (KDE), with Scott's bandwidth.
//!
//! ```text
//! f(x) = Σᵢ φ((x − xᵢ) / h) / (n h),    h = s · n^(−1/5)
//! ```
//!
//! `xᵢ` are the sample's `n` values, `s` is their standard deviation, `h` the bandwidth, and `φ`
//! the standard normal density.

use std::f64::consts::TAU;

use super::{is_constant, range, sample_variance};

/// The least height of a peak, as a share of the highest. An outlier far from the rest makes a
/// bump of its own, which says nothing about the distribution's shape.
const MIN_PEAK_SHARE: f64 = 0.1;

/// The number of points at which the density is evaluated when looking for peaks.
const PEAK_SEARCH_POINTS: usize = 200;

/// A kernel density estimate of one sample.
pub struct Kde<'a> {
    sample: &'a [f64],
    bandwidth: f64,
}

impl<'a> Kde<'a> {
    /// The estimate for this sample, or `None` if the sample has no spread.
    pub fn new(sample: &'a [f64]) -> Option<Self> {
        if is_constant(sample) {
            return None;
        }

        let scotts_factor = (sample.len() as f64).powf(-0.2);
        let bandwidth = sample_variance(sample).sqrt() * scotts_factor;
        Some(Self { sample, bandwidth })
    }

    /// The estimated density at `x`.
    pub fn density(&self, x: f64) -> f64 {
        let kernels: f64 = self
            .sample
            .iter()
            .map(|value| (-0.5 * ((x - value) / self.bandwidth).powi(2)).exp())
            .sum();
        kernels / (self.sample.len() as f64 * self.bandwidth * TAU.sqrt())
    }

    /// Pairs of `(x, density)` at evenly spaced `points` over the observed range.
    pub fn curve(&self, points: usize) -> Vec<(f64, f64)> {
        let (low, high) = range(self.sample.iter().copied());

        let mut curve = Vec::with_capacity(points);
        for point in 0..points {
            let x = low + (high - low) * point as f64 / (points - 1) as f64;
            curve.push((x, self.density(x)));
        }
        curve
    }

    /// Counts the density's local maxima over the observed range, leaving out minor ones.
    pub fn peak_count(&self) -> usize {
        // With a zero at each end, a mode on the edge (as at zero for counts) is a peak too.
        let mut heights = vec![0.0];
        for (_, density) in self.curve(PEAK_SEARCH_POINTS) {
            heights.push(density);
        }
        heights.push(0.0);

        let (_, highest) = range(heights.iter().copied());
        let min_height = MIN_PEAK_SHARE * highest;

        let mut peaks = 0;
        for &[before, height, after] in heights.array_windows() {
            if height > before && height >= after && height >= min_height {
                peaks += 1;
            }
        }
        peaks
    }
}
