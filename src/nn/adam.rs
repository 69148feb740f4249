//! The Adam optimiser (Kingma and Ba, 2015).
//!
//! ```text
//! m ← β₁ m + (1 − β₁) g
//! v ← β₂ v + (1 − β₂) g²
//! w ← w − α · √(1 − β₂ᵗ) / (1 − β₁ᵗ) · m / (√v + ε)
//! ```
//!
//! Each weight `w` has a gradient `g`, and running means `m` and `v` of that gradient and of its
//! square. `α` is the learning rate, and `t` counts the steps.

use multiversion::multiversion;

use super::kernel::flush_to_zero;

/// β₁, the share of the gradient's running mean that is kept at each step.
const MEAN_DECAY: f32 = 0.9;
/// β₂, the share of the squared gradient's running mean that is kept at each step.
const SQUARE_DECAY: f32 = 0.999;
/// ε, which keeps the divisor away from zero.
const EPSILON: f32 = 1e-7;

// Each quantity is set to zero once its magnitude falls below its limit here. It would
// otherwise decay into the subnormal numbers, which are slow.
const MIN_GRADIENT: f32 = 1e-15;
const MIN_MEAN: f32 = 1e-20;
const MIN_SQUARE: f32 = 1e-34;
const MIN_WEIGHT: f32 = 1e-12;

/// The optimiser's state for one vector of weights.
#[derive(Debug, Clone)]
pub struct Adam {
    /// The running mean of each weight's gradient.
    pub mean: Vec<f32>,
    /// The running mean of each weight's squared gradient.
    pub mean_square: Vec<f32>,
    /// The number of steps taken so far.
    pub steps: usize,
}

impl Adam {
    /// The state before the first step, for `size` weights.
    pub fn new(size: usize) -> Self {
        Self {
            mean: vec![0.0; size],
            mean_square: vec![0.0; size],
            steps: 0,
        }
    }

    /// Moves the weights one step against the gradient, and clears the gradient for the next.
    pub fn step(&mut self, weights: &mut [f32], gradient: &mut [f32], learning_rate: f64) {
        self.steps += 1;

        // The running means start at zero, which biases them toward it in the first steps.
        let mean_correction = 1.0 - f64::from(MEAN_DECAY).powf(self.steps as f64);
        let square_correction = 1.0 - f64::from(SQUARE_DECAY).powf(self.steps as f64);
        let step_size = learning_rate * square_correction.sqrt() / mean_correction;

        update(
            weights,
            gradient,
            &mut self.mean,
            &mut self.mean_square,
            step_size as f32,
        );
    }
}

/// Updates every weight and its running means, with vector instructions where there are any.
#[multiversion(targets("x86_64+avx2+fma"))]
fn update(
    weights: &mut [f32],
    gradient: &mut [f32],
    means: &mut [f32],
    squares: &mut [f32],
    step_size: f32,
) {
    let entries = weights.iter_mut().zip(gradient).zip(means).zip(squares);
    for (((weight, gradient), mean), square) in entries {
        let slope = flush_to_zero(*gradient, MIN_GRADIENT);
        *gradient = 0.0;

        let new_mean = MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * slope;
        *mean = flush_to_zero(new_mean, MIN_MEAN);

        let new_square = SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * slope * slope;
        *square = flush_to_zero(new_square, MIN_SQUARE);

        let new_weight = *weight - step_size * *mean / (square.sqrt() + EPSILON);
        *weight = flush_to_zero(new_weight, MIN_WEIGHT);
    }
}
