//! A multilayer perceptron (MLP): a stack of dense layers with ReLU between them.
//!
//! ```text
//! h₀ = x        hₗ = relu(hₗ₋₁ Wₗ + bₗ)        y = hₙ₋₁ Wₙ + bₙ
//! ```
//!
//! `x` is the input, and layer `l` of `n` has the weights `Wₗ` and the bias `bₗ`. The output `y`
//! has no activation.

use super::{Dense, WeightLayout, relu, relu_backward};
use crate::seed::Rng;

/// The shape of a multilayer perceptron. Its weights are kept apart, in a flat vector.
#[derive(Debug, Clone)]
pub struct Mlp {
    pub layers: Vec<Dense>,
}

/// The buffers of a forward and a backward pass through an [`Mlp`], kept to be used again.
#[derive(Debug, Clone, Default)]
pub struct MlpPass {
    /// Each layer's output in the last forward pass, after its activation.
    outputs: Vec<Vec<f32>>,
    /// The gradients on either side of the layer that the backward pass has reached.
    d_output: Vec<f32>,
    d_input: Vec<f32>,
    /// Room for that layer's transposed matrix.
    transposed: Vec<f32>,
}

impl Mlp {
    /// Adds layers named `NAME.1`, `NAME.2` and so on to `layout`.
    ///
    /// `sizes` lists the width of the input, of each hidden layer, and of the output.
    pub fn new(layout: &mut WeightLayout, name: &str, sizes: &[usize]) -> Self {
        let mut layers = Vec::new();
        for number in 1..sizes.len() {
            let inputs = sizes[number - 1];
            let outputs = sizes[number];
            layers.push(layout.add_dense(&format!("{name}.{number}"), inputs, outputs));
        }
        Self { layers }
    }

    /// Draws the starting weights of every layer.
    pub fn initialise(&self, weights: &mut [f32], rng: &mut Rng) {
        for layer in &self.layers {
            layer.initialise(weights, rng);
        }
    }

    /// Returns the network's output for each row of `input`.
    #[inline]
    pub fn forward<'a>(
        &self,
        weights: &[f32],
        input: &'a [f32],
        pass: &'a mut MlpPass,
    ) -> &'a [f32] {
        pass.outputs.resize(self.layers.len(), Vec::new());

        let mut values = input;
        for (index, (layer, output)) in self.layers.iter().zip(&mut pass.outputs).enumerate() {
            layer.forward(weights, values, output);
            let is_hidden = index + 1 < self.layers.len();
            if is_hidden {
                relu(output);
            }
            values = output;
        }
        values
    }

    /// Backpropagates `d_output`, and adds the weights' gradient to `gradient`.
    ///
    /// `pass` must hold a forward pass on the same `input`.
    pub fn backward(
        &self,
        weights: &[f32],
        input: &[f32],
        d_output: &[f32],
        pass: &mut MlpPass,
        gradient: &mut [f32],
    ) {
        d_output.clone_into(&mut pass.d_output);

        // Every layer but the first has the output of the one before it as its input.
        for (layer, layer_input) in self.layers[1..].iter().zip(&pass.outputs).rev() {
            layer.add_gradient(layer_input, &pass.d_output, gradient);
            layer.backward(
                weights,
                &pass.d_output,
                &mut pass.d_input,
                &mut pass.transposed,
            );
            relu_backward(layer_input, &mut pass.d_input);
            std::mem::swap(&mut pass.d_output, &mut pass.d_input);
        }

        self.layers[0].add_gradient(input, &pass.d_output, gradient);
    }
}
