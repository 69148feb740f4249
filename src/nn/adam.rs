//! The Adam optimiser (Kingma and Ba).

use multiversion::multiversion;

const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.999;
const EPSILON: f32 = 1e-7;

#[derive(Debug, Clone)]
pub struct Adam {
    pub mean: Vec<f32>,
    pub square: Vec<f32>,
    pub steps: usize,
}

impl Adam {
    pub fn new(size: usize) -> Self {
        Self {
            mean: vec![0.0; size],
            square: vec![0.0; size],
            steps: 0,
        }
    }

    /// Takes a step, and clears the gradient for the next.
    pub fn step(&mut self, weights: &mut [f32], gradient: &mut [f32], rate: f64) {
        self.steps += 1;
        let warmed = |decay: f32| 1.0 - f64::from(decay).powf(self.steps as f64);
        let rate = rate * warmed(SQUARE_DECAY).sqrt() / warmed(MEAN_DECAY);
        update(
            weights,
            gradient,
            &mut self.mean,
            &mut self.square,
            rate as f32,
        );
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn update(
    weights: &mut [f32],
    gradient: &mut [f32],
    mean: &mut [f32],
    square: &mut [f32],
    rate: f32,
) {
    // Values that decay for ever would become subnormal, and those are slow.
    let flushed = |value: f32, least: f32| if value.abs() < least { 0.0 } else { value };
    for (((weight, gradient), mean), square) in
        weights.iter_mut().zip(gradient).zip(mean).zip(square)
    {
        let slope = flushed(std::mem::take(gradient), 1e-15);
        *mean = flushed(MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * slope, 1e-20);
        *square = flushed(
            SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * slope * slope,
            1e-34,
        );
        *weight = flushed(*weight - rate * *mean / (square.sqrt() + EPSILON), 1e-12);
    }
}
