//! The Jensen-Shannon distance between two discrete distributions.
//!
//! ```text
//! JSD(p, q) = √( ½ Σ pᵢ log₂(pᵢ / mᵢ) + ½ Σ qᵢ log₂(qᵢ / mᵢ) ),    mᵢ = (pᵢ + qᵢ) / 2
//! ```
//!
//! `pᵢ` and `qᵢ` are the two distributions' shares of category `i`. The distance is the square
//! root of the divergence. It is 0 for equal distributions, and 1 for two that do not overlap.

/// The distance between two lists of weights, each of which is first scaled to sum to 1.
///
/// It is NaN if either list has no weight.
pub fn jensen_shannon_distance(p: &[f64], q: &[f64]) -> f64 {
    let total_p: f64 = p.iter().sum();
    let total_q: f64 = q.iter().sum();
    if total_p <= 0.0 || total_q <= 0.0 {
        return f64::NAN;
    }

    let shares = p.iter().zip(q).map(|(p, q)| (p / total_p, q / total_q));
    let twice_divergence: f64 = shares
        .map(|(p, q)| divergence_term(p, q) + divergence_term(q, p))
        .sum();

    // Rounding can leave the divergence just below zero.
    (twice_divergence / 2.0).max(0.0).sqrt()
}

/// One category's term in the Kullback-Leibler divergence of a distribution from the mixture.
fn divergence_term(share: f64, other_share: f64) -> f64 {
    if share > 0.0 {
        share * (2.0 * share / (share + other_share)).log2()
    } else {
        0.0
    }
}
