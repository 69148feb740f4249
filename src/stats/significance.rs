//! Two significance tests: Levene's of equal spread, and Wald's of several estimates at once.
//!
//! **Levene's test**, in Brown and Forsythe's form, is for two samples a pooled t-test on the
//! absolute deviations of each sample's values `xᵢ` from its median:
//!
//! ```text
//! dᵢ = |xᵢ − median(x)|
//! ```
//!
//! **Wald's test** takes `k` estimates `θ`, whose covariance `Σ` is itself estimated with `ν`
//! degrees of freedom. Its statistic is Hotelling's T²:
//!
//! ```text
//! T² = θᵀ Σ⁻¹ θ        T² · (ν − k + 1) / (k ν)  ~  F(k, ν − k + 1)
//! ```

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::{Estimate, mean, median, sample_variance, solve};

/// The p-value of Levene's test that two samples have the same spread about their medians.
pub fn levene_p(a: &[f64], b: &[f64]) -> f64 {
    let deviations_a = deviations_from_median(a);
    let deviations_b = deviations_from_median(b);
    let n_a = a.len() as f64;
    let n_b = b.len() as f64;

    let freedom = n_a + n_b - 2.0;
    let squares_a = (n_a - 1.0) * sample_variance(&deviations_a);
    let squares_b = (n_b - 1.0) * sample_variance(&deviations_b);
    let pooled_variance = (squares_a + squares_b) / freedom;

    // With two samples, Levene's F is the square of this difference's t.
    let difference = Estimate {
        value: mean(&deviations_a) - mean(&deviations_b),
        se: (pooled_variance * (1.0 / n_a + 1.0 / n_b)).sqrt(),
        degrees_of_freedom: freedom,
    };
    difference.p_value()
}

fn deviations_from_median(values: &[f64]) -> Vec<f64> {
    let centre = median(values);
    values.iter().map(|value| (value - centre).abs()).collect()
}

/// The p-value of Wald's test that the true values of all the `estimates` are zero.
///
/// Each of the `refits` is a bootstrap replicate of the estimates. Their covariance is taken to
/// have `freedom` degrees of freedom.
pub fn wald_p(estimates: &[f64], refits: &[Vec<f64>], freedom: f64) -> f64 {
    let covariance = covariance_matrix(refits, estimates.len());
    let t_squared: f64 = solve(covariance, estimates.to_vec())
        .iter()
        .zip(estimates)
        .map(|(solved, estimate)| solved * estimate)
        .sum();

    let numerator_freedom = estimates.len() as f64;
    let denominator_freedom = freedom - numerator_freedom + 1.0;
    let f_statistic = t_squared * denominator_freedom / (numerator_freedom * freedom);

    match FisherSnedecor::new(numerator_freedom, denominator_freedom) {
        Ok(distribution) if t_squared.is_finite() => distribution.sf(f_statistic),
        _ => f64::NAN,
    }
}

/// The sample covariance between the first `size` columns of `rows`.
fn covariance_matrix(rows: &[Vec<f64>], size: usize) -> Vec<Vec<f64>> {
    let mut means = Vec::with_capacity(size);
    for column in 0..size {
        let values: Vec<f64> = rows.iter().map(|row| row[column]).collect();
        means.push(mean(&values));
    }

    let mut covariance = vec![vec![0.0; size]; size];
    for row in rows {
        let divisor = (rows.len() - 1) as f64;
        for i in 0..size {
            for j in 0..size {
                covariance[i][j] += (row[i] - means[i]) * (row[j] - means[j]) / divisor;
            }
        }
    }
    covariance
}
