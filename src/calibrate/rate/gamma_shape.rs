//! Searches for the shape of a gamma distribution, by bisection on a logarithmic scale.
//!
//! A gamma multiplier with mean 1 and shape k has the variance 1 / k. The shapes of interest span
//! four orders of magnitude, so each step tries the geometric mean of the two bounds.

/// The smallest shape, at which events come in rare and large bursts.
const MIN_SHAPE: f64 = 0.02;
/// The largest shape, at which the multiplier is as good as constant.
const MAX_SHAPE: f64 = 200.0;
/// This many halvings leave the bounds less than 1% apart.
const BISECTIONS: usize = 10;

/// Finds the shape at which `is_too_small` changes from true to false.
///
/// If it never changes, the result is next to one end of the range.
pub fn bisect_shape(is_too_small: impl Fn(f64) -> bool) -> f64 {
    let mut low = MIN_SHAPE;
    let mut high = MAX_SHAPE;

    for _ in 0..BISECTIONS {
        let middle = (low * high).sqrt();
        if is_too_small(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    (low * high).sqrt()
}
