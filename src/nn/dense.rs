//! Dense layers. A layer is a place in a flat vector, so optimisers and files need know no network's shape.

use std::ops::Range;

use rand::RngExt;

use super::kernel::{add_product, add_scaled, add_transposed_product, dot, transpose};
use crate::seed::Rng;

/// Hands out places in the vector of weights.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// The name, shape and place of each tensor.
    pub tensors: Vec<(String, Vec<usize>, Range<usize>)>,
}

impl Layout {
    pub fn size(&self) -> usize {
        self.tensors.last().map_or(0, |(_, _, place)| place.end)
    }

    pub fn tensor(&mut self, name: &str, shape: &[usize]) -> Range<usize> {
        let place = self.size()..self.size() + shape.iter().product::<usize>();
        self.tensors
            .push((name.to_owned(), shape.to_vec(), place.clone()));
        place
    }

    pub fn dense(&mut self, name: &str, inputs: usize, outputs: usize) -> Dense {
        let matrix = self.tensor(&format!("{name}.weight"), &[inputs, outputs]);
        Dense {
            inputs,
            outputs,
            matrix,
            bias: self.tensor(&format!("{name}.bias"), &[outputs]),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Dense {
    pub inputs: usize,
    pub outputs: usize,
    pub matrix: Range<usize>,
    pub bias: Range<usize>,
}

impl Dense {
    /// Glorot's uniform start.
    pub fn initialise(&self, weights: &mut [f32], rng: &mut Rng) {
        let limit = (6.0 / (self.inputs + self.outputs) as f32).sqrt();
        weights[self.matrix.clone()].fill_with(|| rng.random_range(-limit..limit));
    }

    #[inline]
    pub fn forward(&self, weights: &[f32], input: &[f32], output: &mut Vec<f32>) {
        let matrix = &weights[self.matrix.clone()];
        let bias = &weights[self.bias.clone()];
        output.clear();
        if let [bias] = bias {
            return output.extend(
                input
                    .chunks_exact(self.inputs)
                    .map(|row| bias + dot(row, matrix)),
            );
        }
        (0..input.len() / self.inputs).for_each(|_| output.extend_from_slice(bias));
        add_product(input, matrix, output, self.inputs);
    }

    /// Adds this layer's share to `gradient`, from its input and the gradient of its output.
    pub fn add_gradient(&self, input: &[f32], d_output: &[f32], gradient: &mut [f32]) {
        for row in d_output.chunks_exact(self.outputs) {
            add_scaled(&mut gradient[self.bias.clone()], 1.0, row);
        }
        let matrix = &mut gradient[self.matrix.clone()];
        if self.outputs == 1 {
            input
                .chunks_exact(self.inputs)
                .zip(d_output)
                .for_each(|(row, &d)| add_scaled(matrix, d, row));
        } else if !input.is_empty() {
            add_transposed_product(input, d_output, matrix, input.len() / self.inputs);
        }
    }

    /// The gradient of the layer's input.
    pub fn backward(
        &self,
        weights: &[f32],
        d_output: &[f32],
        d_input: &mut Vec<f32>,
        scratch: &mut Vec<f32>,
    ) {
        transpose(&weights[self.matrix.clone()], self.outputs, scratch);
        d_input.clear();
        d_input.resize(d_output.len() / self.outputs * self.inputs, 0.0);
        add_product(d_output, scratch, d_input, self.outputs);
    }
}

#[inline]
pub fn relu(values: &mut [f32]) {
    values
        .iter_mut()
        .for_each(|value| *value = if *value > 0.0 { *value } else { 0.0 });
}

pub fn relu_backward(output: &[f32], gradient: &mut [f32]) {
    gradient
        .iter_mut()
        .zip(output)
        .for_each(|(d, &value)| *d = if value > 0.0 { *d } else { 0.0 });
}

/// Turns scores into probabilities.
#[inline]
pub fn softmax(scores: &mut [f32]) {
    let top = scores.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    scores
        .iter_mut()
        .for_each(|score| *score = (*score - top).exp());
    let total: f32 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= total);
}
