//! The energy score, which says how well a sample of simulated vectors forecasts a real one.
//!
//! ```text
//! ES(y) = E‖X − y‖ − ½ E‖X − X′‖
//!       ≈ Σᵢ ‖xᵢ − y‖ / m  −  Σᵢ Σ_{j<i} ‖xᵢ − xⱼ‖ / (m (m − 1))
//! ```
//!
//! `y` is the real vector, `X` and `X′` are independent draws of the forecast, and `x₁ … x_m`
//! are the draws at hand. The second line estimates the first without bias. Lower is better. In
//! one dimension this is the continuous ranked probability score (CRPS).

/// The energy score of each `real` vector, against two or more independent `draws`.
pub fn energy_scores(draws: &[Vec<f64>], real: &[Vec<f64>]) -> Vec<f64> {
    let count = draws.len() as f64;

    let mut between_draws = 0.0;
    for (index, draw) in draws.iter().enumerate() {
        between_draws += total_distance(&draws[..index], draw);
    }
    let half_spread = between_draws / (count * (count - 1.0));

    real.iter()
        .map(|observed| total_distance(draws, observed) / count - half_spread)
        .collect()
}

/// The sum of the distances from each of `points` to `target`.
fn total_distance(points: &[Vec<f64>], target: &[f64]) -> f64 {
    points.iter().map(|point| distance(point, target)).sum()
}

/// The Euclidean distance between two vectors.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let squared: f64 = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum();
    squared.sqrt()
}
