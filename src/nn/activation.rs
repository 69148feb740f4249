//! The activation functions ReLU and softmax, computed in place.
//!
//! ```text
//! relu(x) = max(x, 0)        softmax(s)ᵢ = exp(sᵢ) / Σⱼ exp(sⱼ)
//! ```

/// Sets every value that is not positive to zero.
#[inline]
pub fn relu(values: &mut [f32]) {
    for value in values {
        *value = if *value > 0.0 { *value } else { 0.0 };
    }
}

/// Turns the `gradient` with respect to ReLU's `output` into that with respect to its input.
pub fn relu_backward(output: &[f32], gradient: &mut [f32]) {
    for (slope, &value) in gradient.iter_mut().zip(output) {
        *slope = if value > 0.0 { *slope } else { 0.0 };
    }
}

/// Turns scores into probabilities that sum to 1.
#[inline]
pub fn softmax(scores: &mut [f32]) {
    // Subtracting the highest score changes no probability, and keeps `exp` from overflowing.
    let highest = scores.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    for score in scores.iter_mut() {
        *score = (*score - highest).exp();
    }

    let total: f32 = scores.iter().sum();
    for score in scores {
        *score /= total;
    }
}
