//! A dense (fully connected) layer, and its gradients for backpropagation.
//!
//! ```text
//! forward     Y = X W + b
//! backward    dW = Xᵀ dY        db = the sum of the rows of dY        dX = dY Wᵀ
//! ```
//!
//! The input `X` and the output `Y` have a row for each case of a batch. `W` is the matrix of
//! weights and `b` the bias. A leading `d` marks the gradient of the loss.

use std::ops::Range;

use rand::RngExt;

use super::kernel::{add_product, add_scaled, add_transposed_product, dot, transpose};
use crate::seed::Rng;

/// A dense layer's shape, and where its weights lie in the network's flat vector.
#[derive(Debug, Clone)]
pub struct Dense {
    /// The number of values in a row of the input.
    pub inputs: usize,
    /// The number of values in a row of the output.
    pub outputs: usize,
    /// The range that holds `W`, which has `inputs` rows and `outputs` columns.
    pub matrix: Range<usize>,
    /// The range that holds `b`.
    pub bias: Range<usize>,
}

impl Dense {
    /// Draws the matrix by Glorot's uniform initialisation. The bias is left as it is.
    pub fn initialise(&self, weights: &mut [f32], rng: &mut Rng) {
        let limit = (6.0 / (self.inputs + self.outputs) as f32).sqrt();
        weights[self.matrix.clone()].fill_with(|| rng.random_range(-limit..limit));
    }

    /// Replaces `output` by the layer's output for each row of `input`.
    #[inline]
    pub fn forward(&self, weights: &[f32], input: &[f32], output: &mut Vec<f32>) {
        let matrix = &weights[self.matrix.clone()];
        let bias = &weights[self.bias.clone()];
        output.clear();

        // With a single output, the matrix is a vector and each row needs one dot product.
        if let [bias] = bias {
            let rows = input.chunks_exact(self.inputs);
            output.extend(rows.map(|row| bias + dot(row, matrix)));
            return;
        }

        let rows = input.len() / self.inputs;
        for _ in 0..rows {
            output.extend_from_slice(bias);
        }
        add_product(input, matrix, output, self.inputs);
    }

    /// Adds `dW` and `db` to the network's `gradient`, which is laid out as its weights are.
    pub fn add_gradient(&self, input: &[f32], d_output: &[f32], gradient: &mut [f32]) {
        for row in d_output.chunks_exact(self.outputs) {
            add_scaled(&mut gradient[self.bias.clone()], 1.0, row);
        }

        let d_matrix = &mut gradient[self.matrix.clone()];
        if self.outputs == 1 {
            for (row, &slope) in input.chunks_exact(self.inputs).zip(d_output) {
                add_scaled(d_matrix, slope, row);
            }
        } else if !input.is_empty() {
            let rows = input.len() / self.inputs;
            add_transposed_product(input, d_output, d_matrix, rows);
        }
    }

    /// Replaces `d_input` by `dX`. The buffer `transposed` is overwritten with `Wᵀ`.
    pub fn backward(
        &self,
        weights: &[f32],
        d_output: &[f32],
        d_input: &mut Vec<f32>,
        transposed: &mut Vec<f32>,
    ) {
        transpose(&weights[self.matrix.clone()], self.outputs, transposed);

        let rows = d_output.len() / self.outputs;
        d_input.clear();
        d_input.resize(rows * self.inputs, 0.0);
        add_product(d_output, transposed, d_input, self.outputs);
    }
}
