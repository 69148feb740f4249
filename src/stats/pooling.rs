//! Partial pooling of several estimates of like things.

/// An estimate, with one over its variance. With a precision of 0 it says nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measured {
    pub value: f64,
    pub precision: f64,
}

impl Measured {
    /// The mean, weighted by precision.
    pub fn combine(estimates: &[Self]) -> Self {
        let precision: f64 = estimates.iter().map(|own| own.precision).sum();
        Self {
            value: estimates
                .iter()
                .map(|own| own.precision * own.value)
                .sum::<f64>()
                / precision.max(1e-12),
            precision,
        }
    }

    /// The non-negative garrote: nothing is left of an estimate whose z² is under `threshold`, and nearly all of one far
    /// beyond it. At a threshold of 1 this is the empirical Bayes estimate under a normal prior about zero.
    pub fn shrunk_toward_zero(self, threshold: f64) -> f64 {
        let z_squared = self.value * self.value * self.precision;
        if z_squared > threshold {
            self.value * (1.0 - threshold / z_squared)
        } else {
            0.0
        }
    }
}

pub struct Pooled {
    /// What is kept of each estimate's difference from their mean. All are 0 if they differ no more than by chance.
    pub departures: Vec<f64>,
    pub sd_between: f64,
}

impl Pooled {
    /// With DerSimonian and Laird's variance between the estimates.
    pub fn of(estimates: &[Measured]) -> Self {
        let sum = |of: &dyn Fn(&Measured) -> f64| estimates.iter().map(of).sum::<f64>();
        let mean = Measured::combine(estimates);
        let precision = mean.precision.max(1e-12);
        let freedom = (sum(&|own| f64::from(own.precision > 0.0)) - 1.0).max(0.0);
        let excess = sum(&|own| own.precision * (own.value - mean.value).powi(2)) - freedom;
        let variance = (excess
            / (precision - sum(&|own| own.precision * own.precision) / precision).max(1e-3))
        .max(0.0);
        let departure = |own: &Measured| {
            variance * own.precision / (1.0 + variance * own.precision) * (own.value - mean.value)
        };
        Self {
            departures: estimates.iter().map(departure).collect(),
            sd_between: variance.sqrt(),
        }
    }
}
