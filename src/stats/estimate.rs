//! Inference with Student's t: estimates with standard errors, their intervals and their t-tests.
//!
//! ```text
//! (estimate − truth) / se  ~  t(ν)
//! ```
//!
//! `se` is the standard error, and `ν` its degrees of freedom. Two independent errors are
//! combined by the Welch-Satterthwaite approximation:
//!
//! ```text
//! se² = se₁² + se₂²        ν = se⁴ / (se₁⁴ / ν₁ + se₂⁴ / ν₂)
//! ```

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{mean, sample_variance};

/// Degrees of freedom are capped here. Past this the incomplete beta function loses digits, and
/// t is normal to five of them.
const MAX_FREEDOM: f64 = 1e5;

/// An estimate and a standard error that are both below this are taken to be exactly zero.
const NEGLIGIBLE: f64 = 1e-9;

/// An estimate whose error, divided by its standard error, follows Student's t.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    /// The standard error.
    pub se: f64,
    /// The degrees of freedom, which need not be a whole number.
    pub degrees_of_freedom: f64,
}

impl Estimate {
    /// The mean of independent values.
    pub fn of_mean(values: &[f64]) -> Self {
        let n = values.len() as f64;
        Self {
            value: mean(values),
            se: (sample_variance(values) / n).sqrt(),
            degrees_of_freedom: n - 1.0,
        }
    }

    /// The ratio estimator `Σ numerators / Σ denominators` over independent units, with the delta
    /// method's standard error.
    pub fn of_ratio(numerators: &[f64], denominators: &[f64]) -> Self {
        let ratio = numerators.iter().sum::<f64>() / denominators.iter().sum::<f64>();

        // To first order, the ratio's error is that of the mean of these residuals.
        let mean_denominator = mean(denominators);
        let residuals: Vec<f64> = numerators
            .iter()
            .zip(denominators)
            .map(|(numerator, denominator)| (numerator - ratio * denominator) / mean_denominator)
            .collect();

        Self::of_mean(&residuals).with_value(ratio)
    }

    /// Welch's difference `a − b` between the means of two independent samples.
    pub fn welch(a: &[f64], b: &[f64]) -> Self {
        let mean_a = Self::of_mean(a);
        let mean_b = Self::of_mean(b);
        mean_a
            .with_error(mean_b.se, mean_b.degrees_of_freedom)
            .with_value(mean_a.value - mean_b.value)
    }

    /// The mean of the paired differences `a − b`.
    pub fn paired(a: &[f64], b: &[f64]) -> Self {
        let differences: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b).collect();
        Self::of_mean(&differences)
    }

    /// Adds an independent source of error, with Satterthwaite's degrees of freedom.
    pub fn with_error(self, se: f64, freedom: f64) -> Self {
        let total_se = self.se.hypot(se);
        let denominator = self.se.powi(4) / self.degrees_of_freedom + se.powi(4) / freedom;
        Self {
            value: self.value,
            se: total_se,
            degrees_of_freedom: total_se.powi(4) / denominator,
        }
    }

    /// Another value with the same error.
    fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    /// The one-sided p-value: the chance of an estimate this far above `null`, if `null` is true.
    fn p_above(self, null: f64) -> f64 {
        let t = (self.value - null) / self.se;
        if t.is_infinite() {
            // Without any error the answer is certain, whatever the degrees of freedom.
            return if t < 0.0 { 1.0 } else { 0.0 };
        }

        match students_t(self.degrees_of_freedom) {
            Some(distribution) if !t.is_nan() => distribution.sf(t),
            _ => f64::NAN,
        }
    }

    /// The p-value of the two-sided t-test against zero.
    pub fn p_value(self) -> f64 {
        if self.value.abs() < NEGLIGIBLE && self.se < NEGLIGIBLE {
            return 1.0;
        }
        2.0 * self.with_value(self.value.abs()).p_above(0.0)
    }

    /// The p-value of two one-sided tests (TOST). It is small if the true value lies within
    /// ± `margin`.
    pub fn equivalence_p(self, margin: f64) -> f64 {
        // The test against the nearer margin decides. By symmetry, let that be the lower one.
        self.with_value(-self.value.abs()).p_above(-margin)
    }

    /// The value below which the truth lies with this `probability`.
    pub fn quantile(self, probability: f64) -> f64 {
        self.value + self.error_quantile(probability)
    }

    /// The chance that the truth lies below `limit`. This is the inverse of [`Self::quantile`].
    pub fn chance_below(self, limit: f64) -> f64 {
        self.p_above(limit)
    }

    /// The lower and the upper end of the 95% confidence interval.
    pub fn interval_95(self) -> (f64, f64) {
        let half_width = self.error_quantile(0.975);
        (self.value - half_width, self.value + half_width)
    }

    /// A quantile of the error: that of Student's t, times the standard error.
    fn error_quantile(self, probability: f64) -> f64 {
        if self.se == 0.0 {
            return 0.0;
        }

        match students_t(self.degrees_of_freedom) {
            Some(distribution) => distribution.inverse_cdf(probability) * self.se,
            None => f64::NAN,
        }
    }
}

/// The standard t distribution, or `None` if the degrees of freedom are NaN or not positive.
fn students_t(freedom: f64) -> Option<StudentsT> {
    // `f64::min` would turn NaN into the cap.
    let capped = if freedom > MAX_FREEDOM {
        MAX_FREEDOM
    } else {
        freedom
    };
    StudentsT::new(0.0, 1.0, capped).ok()
}
