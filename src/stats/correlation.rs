//! Pearson's correlation, and Spearman's rank correlation.
//!
//! ```text
//! r(x, y) = cov(x, y) / (sd(x) · sd(y))
//! ρ(x, y) = r(rank(x), rank(y))
//! ```
//!
//! `x` and `y` are paired samples. Tied values share the mean of their ranks.

use super::{mean, sd};

/// Values are ranked after rounding to nine decimals. Dwell is a difference of clock times, so
/// equal dwells differ in their last bits.
const TIE_SCALE: f64 = 1e9;

/// Pearson's correlation of paired values.
pub fn pearson(x: &[f64], y: &[f64]) -> f64 {
    let mean_x = mean(x);
    let mean_y = mean(y);

    let cross_products: f64 = x
        .iter()
        .zip(y)
        .map(|(x, y)| (x - mean_x) * (y - mean_y))
        .sum();
    let covariance = cross_products / x.len() as f64;

    covariance / (sd(x) * sd(y))
}

/// Spearman's rank correlation of paired values.
pub fn spearman(x: &[f64], y: &[f64]) -> f64 {
    pearson(&ranks(x), &ranks(y))
}

/// The rank of each value, counted from 1. Tied values share the mean of their ranks.
fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = values
        .iter()
        .enumerate()
        .map(|(index, value)| ((value * TIE_SCALE).round(), index))
        .collect();
    order.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));

    let mut ranks = vec![0.0; values.len()];
    let mut smaller_values = 0;
    for tied in order.chunk_by(|(a, _), (b, _)| a == b) {
        let mean_rank = smaller_values as f64 + (tied.len() as f64 + 1.0) / 2.0;
        for &(_, index) in tied {
            ranks[index] = mean_rank;
        }
        smaller_values += tied.len();
    }
    ranks
}
