//! The size of a study with two arms, by assurance: its power, averaged over the uncertainty
//! about the true effect.
//!
//! The true difference between the arms is taken to be normal, with mean `δ` and standard
//! deviation `τ`. The study's standard error `s` must then satisfy the first line, and the
//! second gives the participants `n` in each arm:
//!
//! ```text
//! |δ| − z_α s = z_β √(s² + τ²)
//! n = (σ_a² + σ_b²) / s² + z_α² / 4
//! ```
//!
//! `σ_a` and `σ_b` are the standard deviations within the arms. `z_α` and `z_β` are the normal
//! quantiles for the test's level and for the chance of success. The last term is Guenther's
//! correction from the normal to the t distribution.

/// The standard normal's 97.5th percentile, for a two-sided test at 5%.
const Z_ALPHA: f64 = 1.959_963_984_540_054;

/// The standard normal's 80th percentile, for an 80% chance of success.
const Z_BETA: f64 = 0.841_621_233_572_914_3;

/// The participants needed in each of two arms, for an 80% chance that a two-sided t-test at 5%
/// finds a difference of the right sign.
///
/// The true difference is normal about `difference`, with standard deviation `difference_sd`.
/// If that is 0, the chance is the ordinary power. The answer is NaN if no study is large
/// enough, as when the sign itself is in doubt.
pub fn participants_per_arm(difference: f64, difference_sd: f64, sd_a: f64, sd_b: f64) -> f64 {
    // Squared, the condition on the standard error is a quadratic. This is its smaller root.
    let leading_term = Z_ALPHA.powi(2) - Z_BETA.powi(2);
    let root = (difference.powi(2) + leading_term * difference_sd.powi(2)).sqrt();
    let se = (Z_ALPHA * difference.abs() - Z_BETA * root) / leading_term;

    let guenther_correction = Z_ALPHA.powi(2) / 4.0;
    let participants = (sd_a * sd_a + sd_b * sd_b) / se.powi(2) + guenther_correction;

    if se > 0.0 && participants.is_finite() {
        participants.ceil().max(2.0)
    } else {
        f64::NAN
    }
}
