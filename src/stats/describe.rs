//! Descriptive statistics of one sample: its moments, its range and its quantiles.
//!
//! ```text
//! mₖ = Σ (xᵢ − x̄)ᵏ / n       sd = √m₂       skewness = m₃ / m₂^1.5
//! ```
//!
//! `mₖ` is the k-th central moment of the `n` values `xᵢ`, whose mean is `x̄`.

/// The arithmetic mean, or NaN of no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean of the deviations from the mean, each raised to the power `order`.
fn central_moment(values: &[f64], order: i32) -> f64 {
    let centre = mean(values);
    let total: f64 = values
        .iter()
        .map(|value| (value - centre).powi(order))
        .sum();
    total / values.len() as f64
}

/// The standard deviation with the divisor n, as the source paper has it.
pub fn sd(values: &[f64]) -> f64 {
    central_moment(values, 2).sqrt()
}

/// The variance with the divisor n − 1, for inference.
pub fn sample_variance(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    central_moment(values, 2) * n / (n - 1.0)
}

/// Whether the values are all the same to within rounding, or there are none.
pub fn is_constant(values: &[f64]) -> bool {
    const RELATIVE_TOLERANCE: f64 = 1e-12;

    let (low, high) = range(values.iter().copied());
    let magnitude = high.abs().max(low.abs());
    values.is_empty() || high - low <= RELATIVE_TOLERANCE * magnitude
}

/// Fisher-Pearson skewness, without a small-sample correction. It is NaN for a constant sample.
pub fn skewness(values: &[f64]) -> f64 {
    if is_constant(values) {
        return f64::NAN;
    }
    central_moment(values, 3) / central_moment(values, 2).powf(1.5)
}

/// The least and the greatest value, passing over NaN. Without any value it is `(∞, −∞)`.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values {
        low = low.min(value);
        high = high.max(value);
    }
    (low, high)
}

/// The values in rising order, without any that is NaN.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    numbers.sort_unstable_by(f64::total_cmp);
    numbers
}

/// A quantile of sorted values, interpolated linearly (type 7, the default of R and NumPy).
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };

    let position = probability * last as f64;
    let below = position.floor() as usize;
    let above = (below + 1).min(last);
    let fraction = position - below as f64;
    sorted[below] + fraction * (sorted[above] - sorted[below])
}

/// The median of values in any order, passing over NaN.
pub fn median(values: &[f64]) -> f64 {
    quantile(&sorted(values.iter().copied()), 0.5)
}

/// The 2.5th and the 97.5th percentile, between which the middle 95% of the values lie.
pub fn middle_95(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values = sorted(values);
    (quantile(&values, 0.025), quantile(&values, 0.975))
}

/// The empirical distribution function: the share of sorted values that are at most `x`.
pub fn ecdf(sorted: &[f64], x: f64) -> f64 {
    let at_most = sorted.partition_point(|&value| value <= x);
    at_most as f64 / sorted.len() as f64
}

/// The index of the greatest value. A tie goes to the first, and without values it is 0.
pub fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let mut best_index = 0;
    let mut best_value = f64::NEG_INFINITY;
    for (index, value) in values.into_iter().enumerate() {
        if value > best_value {
            best_index = index;
            best_value = value;
        }
    }
    best_index
}

/// The largest of 1, 2 and 5 times a power of ten that is no more than `value`.
pub fn round_down_to_1_2_5(value: f64) -> f64 {
    /// Keeps a value that is already round from being rounded down by an error in its last bits.
    const SLACK: f64 = 1e-9;

    let exponent = (value.log10() + SLACK).floor();
    for digit in [5, 2] {
        let round = times_power_of_ten(digit, exponent);
        if round <= value * (1.0 + SLACK) {
            return round;
        }
    }
    times_power_of_ten(1, exponent)
}

/// `digit × 10^exponent`. Parsing gives the nearest float, which multiplying may miss.
fn times_power_of_ten(digit: u8, exponent: f64) -> f64 {
    format!("{digit}e{exponent}").parse().unwrap_or(f64::NAN)
}
