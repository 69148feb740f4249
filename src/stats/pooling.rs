//! Partial pooling of several estimates of like things: empirical Bayes shrinkage, with
//! DerSimonian and Laird's estimate of the variance between them.
//!
//! ```text
//! m  = Σ wᵢ yᵢ / Σ wᵢ
//! Q  = Σ wᵢ (yᵢ − m)²
//! τ² = max(0, (Q − (k − 1)) / (Σ wᵢ − Σ wᵢ² / Σ wᵢ))
//! dᵢ = τ² wᵢ / (1 + τ² wᵢ) · (yᵢ − m)
//! ```
//!
//! `yᵢ` is an estimate, `wᵢ` its precision, and `k` the number of estimates with any precision.
//! `Q` is Cochran's statistic, and `τ²` the variance between the true values. `dᵢ` is what is
//! kept of an estimate's departure from the weighted mean `m`.

/// A total precision is raised to this before dividing by it, in case it is zero.
const MIN_PRECISION: f64 = 1e-12;

/// The denominator of `τ²` is raised to this. It is zero when only one estimate has precision.
const MIN_DENOMINATOR: f64 = 1e-3;

/// An estimate together with its precision.
#[derive(Debug, Clone, Copy, Default)]
pub struct WeightedEstimate {
    pub value: f64,
    /// One over the estimate's variance. At 0 the estimate says nothing.
    pub precision: f64,
}

impl WeightedEstimate {
    /// The inverse-variance weighted mean of independent estimates.
    pub fn combine(estimates: &[Self]) -> Self {
        let precision: f64 = estimates.iter().map(|estimate| estimate.precision).sum();
        let weighted_sum: f64 = estimates
            .iter()
            .map(|estimate| estimate.precision * estimate.value)
            .sum();

        Self {
            value: weighted_sum / precision.max(MIN_PRECISION),
            precision,
        }
    }

    /// Shrinks the value by the non-negative garrote, `value · max(0, 1 − threshold / z²)`.
    ///
    /// Nothing is left of an estimate whose z² is under `threshold`, and nearly all of one far
    /// beyond it. At a threshold of 1 this is the empirical Bayes estimate under a normal prior
    /// about zero.
    pub fn shrunk_toward_zero(self, threshold: f64) -> f64 {
        let z_squared = self.value * self.value * self.precision;
        if z_squared > threshold {
            self.value * (1.0 - threshold / z_squared)
        } else {
            0.0
        }
    }
}

/// Several estimates, each shrunk toward their common mean.
pub struct PooledEstimates {
    /// What is kept of each estimate's difference from the mean. All are 0 if the estimates
    /// differ no more than by chance.
    pub departures: Vec<f64>,
    /// The standard deviation τ between the true values.
    pub sd_between: f64,
}

impl PooledEstimates {
    /// Pools independent estimates. The less precise one is, the more it is shrunk.
    pub fn new(estimates: &[WeightedEstimate]) -> Self {
        let mean = WeightedEstimate::combine(estimates);
        let variance = variance_between(estimates, mean);

        let mut departures = Vec::with_capacity(estimates.len());
        for estimate in estimates {
            let signal_to_noise = variance * estimate.precision;
            let share_kept = signal_to_noise / (1.0 + signal_to_noise);
            departures.push(share_kept * (estimate.value - mean.value));
        }

        Self {
            departures,
            sd_between: variance.sqrt(),
        }
    }
}

/// DerSimonian and Laird's `τ²`, for estimates with this weighted `mean`.
fn variance_between(estimates: &[WeightedEstimate], mean: WeightedEstimate) -> f64 {
    let cochran_q: f64 = estimates
        .iter()
        .map(|estimate| estimate.precision * (estimate.value - mean.value).powi(2))
        .sum();

    // By chance alone, Q is expected to equal its degrees of freedom.
    let informative = estimates
        .iter()
        .filter(|estimate| estimate.precision > 0.0)
        .count();
    let freedom = (informative as f64 - 1.0).max(0.0);
    let excess = cochran_q - freedom;

    let total_precision = mean.precision.max(MIN_PRECISION);
    let squared_precisions: f64 = estimates
        .iter()
        .map(|estimate| estimate.precision * estimate.precision)
        .sum();
    let denominator = total_precision - squared_precisions / total_precision;

    (excess / denominator.max(MIN_DENOMINATOR)).max(0.0)
}
