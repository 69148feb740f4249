//! Summaries of one sample or two.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn central_moment(values: &[f64], order: i32) -> f64 {
    let centre = mean(values);
    values.iter().map(|v| (v - centre).powi(order)).sum::<f64>() / values.len() as f64
}

/// Divides by n, as the source paper does.
pub fn sd(values: &[f64]) -> f64 {
    central_moment(values, 2).sqrt()
}

/// Divides by n − 1, for inference.
pub fn sample_variance(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    central_moment(values, 2) * n / (n - 1.0)
}

pub fn is_constant(values: &[f64]) -> bool {
    let (low, high) = range(values.iter().copied());
    values.is_empty() || high - low <= 1e-12 * high.abs().max(low.abs())
}

/// Fisher-Pearson skewness, without a small-sample correction.
pub fn skewness(values: &[f64]) -> f64 {
    if is_constant(values) {
        f64::NAN
    } else {
        central_moment(values, 3) / central_moment(values, 2).powf(1.5)
    }
}

/// The least and the greatest value, passing over NaN.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| {
            (low.min(v), high.max(v))
        })
}

/// The numbers among `values` in rising order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|v| !v.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The quantile of sorted values, interpolated linearly.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = probability * last as f64;
    let below = position.floor() as usize;
    sorted[below] + (position - below as f64) * (sorted[(below + 1).min(last)] - sorted[below])
}

pub fn median(values: &[f64]) -> f64 {
    quantile(&sorted(values.iter().copied()), 0.5)
}

/// The range that holds the middle 95% of the values.
pub fn middle_95(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values = sorted(values);
    (quantile(&values, 0.025), quantile(&values, 0.975))
}

/// The share of sorted values that are at most `x`.
pub fn ecdf(sorted: &[f64], x: f64) -> f64 {
    sorted.partition_point(|&v| v <= x) as f64 / sorted.len() as f64
}

/// The index of the greatest value; the first of equals.
pub fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let keep_best =
        |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    values
        .into_iter()
        .enumerate()
        .fold((0, f64::NEG_INFINITY), keep_best)
        .0
}

/// Ranks from 1, ties averaged.
fn ranks(values: &[f64]) -> Vec<f64> {
    // Dwell is a difference of clock times, so equal dwells differ in their last bits.
    let mut order: Vec<(f64, usize)> = values.iter().map(|v| (v * 1e9).round()).zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0.0; values.len()];
    let mut before = 0;
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        for &(_, index) in tied {
            ranks[index] = before as f64 + (tied.len() as f64 + 1.0) / 2.0;
        }
        before += tied.len();
    }
    ranks
}

pub fn pearson(x: &[f64], y: &[f64]) -> f64 {
    let mean_x = mean(x);
    let mean_y = mean(y);
    let covariance = x
        .iter()
        .zip(y)
        .map(|(a, b)| (a - mean_x) * (b - mean_y))
        .sum::<f64>()
        / x.len() as f64;
    covariance / (sd(x) * sd(y))
}

pub fn spearman(x: &[f64], y: &[f64]) -> f64 {
    pearson(&ranks(x), &ranks(y))
}

/// The Jensen-Shannon distance (square root, base 2) between two sets of weights, each scaled to shares.
pub fn jensen_shannon_distance(p: &[f64], q: &[f64]) -> f64 {
    let total_p = p.iter().sum::<f64>();
    let total_q = q.iter().sum::<f64>();
    if total_p <= 0.0 || total_q <= 0.0 {
        return f64::NAN;
    }
    let term = |share: f64, other: f64| {
        if share > 0.0 {
            share * (2.0 * share / (share + other)).log2()
        } else {
            0.0
        }
    };
    let shares = p.iter().zip(q).map(|(a, b)| (a / total_p, b / total_q));
    (shares.map(|(a, b)| term(a, b) + term(b, a)).sum::<f64>() / 2.0)
        .max(0.0)
        .sqrt()
}

/// The largest of 1, 2 and 5 times a power of ten that is no more than this.
pub fn round_down(value: f64) -> f64 {
    let exponent = (value.log10() + 1e-9).floor();
    let round = |digit: u8| format!("{digit}e{exponent}").parse().unwrap_or(f64::NAN);
    [5, 2]
        .into_iter()
        .map(round)
        .find(|&round| round <= value * (1.0 + 1e-9))
        .unwrap_or(round(1))
}
