//! Tests, intervals and sample sizes.

use rand::RngExt;
use statrs::distribution::{ContinuousCDF, FisherSnedecor, StudentsT};

use super::describe::{mean, median, sample_variance};
use crate::seed::Rng;

/// An estimate whose error, over its standard error, follows Student's t.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub se: f64,
    pub freedom: f64,
}

impl Estimate {
    pub fn of_mean(values: &[f64]) -> Self {
        let n = values.len() as f64;
        Self {
            value: mean(values),
            se: (sample_variance(values) / n).sqrt(),
            freedom: n - 1.0,
        }
    }

    /// Σ top / Σ bottom over independent units, with the delta method's standard error.
    pub fn of_ratio(top: &[f64], bottom: &[f64]) -> Self {
        let value = top.iter().sum::<f64>() / bottom.iter().sum::<f64>();
        let scale = mean(bottom);
        let residuals: Vec<f64> = top
            .iter()
            .zip(bottom)
            .map(|(t, b)| (t - value * b) / scale)
            .collect();
        Self {
            value,
            ..Self::of_mean(&residuals)
        }
    }

    /// Welch's difference of means, `a − b`.
    pub fn welch(a: &[f64], b: &[f64]) -> Self {
        let a = Self::of_mean(a);
        let b = Self::of_mean(b);
        Self {
            value: a.value - b.value,
            ..a.with_error(b.se, b.freedom)
        }
    }

    /// The mean of the paired differences `a − b`.
    pub fn paired(a: &[f64], b: &[f64]) -> Self {
        Self::of_mean(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
    }

    /// Adds an independent source of error, with Satterthwaite's degrees of freedom.
    pub fn with_error(self, se: f64, freedom: f64) -> Self {
        let total = self.se.hypot(se);
        let freedom = total.powi(4) / (self.se.powi(4) / self.freedom + se.powi(4) / freedom);
        Self {
            value: self.value,
            se: total,
            freedom,
        }
    }

    /// The chance of an estimate this far above `null`, if `null` is true.
    fn p_above(self, null: f64) -> f64 {
        let t = (self.value - null) / self.se;
        match student(self.freedom) {
            _ if t.is_infinite() => f64::from(t < 0.0),
            Some(distribution) if !t.is_nan() => distribution.sf(t),
            _ => f64::NAN,
        }
    }

    /// Two-sided, against zero.
    pub fn p_value(self) -> f64 {
        if self.value.abs() < 1e-9 && self.se < 1e-9 {
            return 1.0;
        }
        2.0 * Self {
            value: self.value.abs(),
            ..self
        }
        .p_above(0.0)
    }

    /// Two one-sided tests: small if the true value lies within ± `margin`.
    pub fn equivalence_p(self, margin: f64) -> f64 {
        Self {
            value: -self.value.abs(),
            ..self
        }
        .p_above(-margin)
    }

    pub fn quantile(self, probability: f64) -> f64 {
        self.value
            + if self.se == 0.0 {
                0.0
            } else {
                t_quantile(probability, self.freedom) * self.se
            }
    }

    /// The chance that what is estimated lies below this.
    pub fn chance_below(self, limit: f64) -> f64 {
        self.p_above(limit)
    }

    pub fn interval_95(self) -> (f64, f64) {
        let half = if self.se == 0.0 {
            0.0
        } else {
            t_quantile(0.975, self.freedom) * self.se
        };
        (self.value - half, self.value + half)
    }
}

fn student(freedom: f64) -> Option<StudentsT> {
    // Past this the incomplete beta function loses digits, and t is normal to five of them.
    StudentsT::new(0.0, 1.0, if freedom > 1e5 { 1e5 } else { freedom }).ok()
}

fn t_quantile(probability: f64, freedom: f64) -> f64 {
    student(freedom).map_or(f64::NAN, |t| t.inverse_cdf(probability))
}

/// Levene's test of equal spread about the medians (Brown-Forsythe). For two samples its F is a pooled t, squared.
pub fn levene_p(a: &[f64], b: &[f64]) -> f64 {
    let spread = |values: &[f64]| {
        let centre = median(values);
        values
            .iter()
            .map(|v| (v - centre).abs())
            .collect::<Vec<_>>()
    };
    let a = spread(a);
    let b = spread(b);
    let n_a = a.len() as f64;
    let n_b = b.len() as f64;
    let freedom = n_a + n_b - 2.0;
    let pooled = ((n_a - 1.0) * sample_variance(&a) + (n_b - 1.0) * sample_variance(&b)) / freedom;
    Estimate {
        value: mean(&a) - mean(&b),
        se: (pooled * (1.0 / n_a + 1.0 / n_b)).sqrt(),
        freedom,
    }
    .p_value()
}

/// Wald's test that some estimates are all zero, with the covariance of their `refits`, which is known with so many
/// degrees of `freedom` (Hotelling's T²).
pub fn wald_p(estimates: &[f64], refits: &[Vec<f64>], freedom: f64) -> f64 {
    let size = estimates.len();
    let centres: Vec<f64> = (0..size)
        .map(|own| mean(&refits.iter().map(|refit| refit[own]).collect::<Vec<_>>()))
        .collect();
    let mut covariance = vec![vec![0.0; size]; size];
    for refit in refits {
        for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
            covariance[a][b] +=
                (refit[a] - centres[a]) * (refit[b] - centres[b]) / (refits.len() - 1) as f64;
        }
    }
    let t_squared: f64 = super::solve(covariance, estimates.to_vec())
        .iter()
        .zip(estimates)
        .map(|(a, b)| a * b)
        .sum();
    let above = size as f64;
    let below = freedom - size as f64 + 1.0;
    match FisherSnedecor::new(above, below) {
        Ok(distribution) if t_squared.is_finite() => {
            distribution.sf(t_squared * below / (above * freedom))
        }
        _ => f64::NAN,
    }
}

/// Participants in each of two arms for an 80% chance that a two-sided 5% t-test finds a difference of the right sign,
/// when the true one is normal about `difference` with SD `doubt`. With no doubt that chance is the power. NaN if no
/// study is large enough, as when the sign itself is in doubt.
pub fn participants_per_arm(difference: f64, doubt: f64, sd_a: f64, sd_b: f64) -> f64 {
    const Z_LEVEL: f64 = 1.959_963_984_540_054;
    const Z_CHANCE: f64 = 0.841_621_233_572_914_3;
    // The study's standard error s must satisfy |difference| − Z_LEVEL s = Z_CHANCE √(s² + doubt²).
    let gap = Z_LEVEL.powi(2) - Z_CHANCE.powi(2);
    let se = (Z_LEVEL * difference.abs()
        - Z_CHANCE * (difference.powi(2) + gap * doubt.powi(2)).sqrt())
        / gap;
    // The last term is Guenther's correction from the normal to the t distribution.
    let n = (sd_a * sd_a + sd_b * sd_b) / se.powi(2) + Z_LEVEL.powi(2) / 4.0;
    if se > 0.0 && n.is_finite() {
        n.ceil().max(2.0)
    } else {
        f64::NAN
    }
}

/// A bootstrap sample of unit numbers, drawn within strata so that each keeps its size.
pub fn resample<S: PartialEq>(strata: &[S], rng: &mut Rng) -> Vec<usize> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (unit, stratum) in strata.iter().enumerate() {
        match groups.iter_mut().find(|group| strata[group[0]] == *stratum) {
            Some(group) => group.push(unit),
            None => groups.push(vec![unit]),
        }
    }
    let mut sample = Vec::with_capacity(strata.len());
    for group in &groups {
        sample.extend((0..group.len()).map(|_| group[rng.random_range(0..group.len())]));
    }
    sample
}
