//! A stack of dense layers with ReLU between them.

use super::{Dense, Layout, relu, relu_backward};
use crate::seed::Rng;

#[derive(Debug, Clone)]
pub struct Mlp {
    pub layers: Vec<Dense>,
}

/// The buffers of one forward and backward pass.
#[derive(Debug, Clone, Default)]
pub struct MlpPass {
    outputs: Vec<Vec<f32>>,
    d_output: Vec<f32>,
    d_input: Vec<f32>,
    scratch: Vec<f32>,
}

impl Mlp {
    /// `sizes` runs from the input to the output.
    pub fn new(layout: &mut Layout, name: &str, sizes: &[usize]) -> Self {
        Self {
            layers: sizes
                .windows(2)
                .zip(1..)
                .map(|(pair, n)| layout.dense(&format!("{name}.{n}"), pair[0], pair[1]))
                .collect(),
        }
    }

    pub fn initialise(&self, weights: &mut [f32], rng: &mut Rng) {
        self.layers
            .iter()
            .for_each(|layer| layer.initialise(weights, rng));
    }

    #[inline]
    pub fn forward<'a>(
        &self,
        weights: &[f32],
        mut input: &'a [f32],
        pass: &'a mut MlpPass,
    ) -> &'a [f32] {
        pass.outputs.resize(self.layers.len(), Vec::new());
        for (index, (layer, output)) in self.layers.iter().zip(&mut pass.outputs).enumerate() {
            layer.forward(weights, input, output);
            if index + 1 < self.layers.len() {
                relu(output);
            }
            input = output;
        }
        input
    }

    /// Adds to `gradient`, after a forward pass on the same input.
    pub fn backward(
        &self,
        weights: &[f32],
        input: &[f32],
        d_output: &[f32],
        pass: &mut MlpPass,
        gradient: &mut [f32],
    ) {
        d_output.clone_into(&mut pass.d_output);
        for (layer, input) in self.layers[1..].iter().zip(&pass.outputs).rev() {
            layer.add_gradient(input, &pass.d_output, gradient);
            layer.backward(
                weights,
                &pass.d_output,
                &mut pass.d_input,
                &mut pass.scratch,
            );
            relu_backward(input, &mut pass.d_input);
            std::mem::swap(&mut pass.d_output, &mut pass.d_input);
        }
        self.layers[0].add_gradient(input, &pass.d_output, gradient);
    }
}
