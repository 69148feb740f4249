//! The source paper's graph neural network: three GraphSAGE layers with a mean aggregator
//! (Hamilton, Ying and Leskovec, 2017), and a head that scores each candidate.
//!
//! ```text
//! m(v)  = the mean of h(u) over v and its neighbours u
//! z(v)  = [h(v), m(v)] W + b
//! h′(v) = dropout(elu(z(v) / ‖z(v)‖)) + h(v)        (the first layer does not add h(v))
//!
//! score(v) = dropout(relu(h(v) W₁ + b₁)) w₂ + b₂    (on the output of the third layer)
//! ```
//!
//! `h(v)` is the vector of region `v` going into a layer, and `h′(v)` the one coming out. The
//! first layer's input is the region's features. Each layer has its own weights `W` and bias `b`.
//!
//! Only the [`ReceptiveField`] of a move is computed, and each layer needs one hop less of it
//! than the layer before. A batch of moves is one matrix: the rows of one field after another.

mod activation;
mod aggregation;
mod dropout;

use activation::{activate, activate_backward};
use aggregation::{aggregate, aggregate_backward};
pub use dropout::Dropout;
use dropout::{apply_mask, draw_mask};

use super::ReceptiveField;
use crate::config::Feature;
use crate::nn::{Dense, WeightLayout, relu, relu_backward};

/// The number of graph layers.
pub const LAYERS: usize = 3;

/// The network's shape and weights.
#[derive(Debug, Clone)]
pub struct Graphsage {
    /// The features of a region that the first layer takes in.
    pub features: Vec<Feature>,
    /// The length of a region's vector after each layer.
    pub width: usize,
    pub layout: WeightLayout,
    pub graph_layers: [Dense; LAYERS],
    pub head_hidden: Dense,
    pub head_output: Dense,
    pub weights: Vec<f32>,
}

/// The buffers of a forward and a backward pass over a batch of moves, kept to be used again.
#[derive(Debug, Default)]
pub struct GraphsagePass {
    layers: [LayerPass; LAYERS],
    /// The head's hidden layer after ReLU and dropout, and its dropout mask.
    hidden: Vec<f32>,
    hidden_mask: Vec<f32>,
    /// The result of the forward pass: a score for each candidate of each move.
    pub scores: Vec<f32>,

    // The gradients in the layer that the backward pass has reached, from its output to its input.
    d_output: Vec<f32>,
    d_dense: Vec<f32>,
    d_concatenated: Vec<f32>,
    d_input: Vec<f32>,
    /// Room for that layer's transposed matrix.
    transposed: Vec<f32>,
}

/// What one graph layer computed in the forward pass. Each buffer has a row for each region.
#[derive(Debug, Default)]
struct LayerPass {
    /// `[h, m]`: a region's own vector, beside the mean over itself and its neighbours.
    concatenated: Vec<f32>,
    /// `z / ‖z‖`: the dense layer's output, scaled to unit length.
    normalised: Vec<f32>,
    /// `1 / ‖z‖`.
    inverse_norms: Vec<f32>,
    dropout_mask: Vec<f32>,
    /// `h′`.
    output: Vec<f32>,
}

impl Graphsage {
    /// A network whose weights are all zero.
    pub fn new(features: &[Feature], width: usize) -> Self {
        let mut layout = WeightLayout::default();

        // A graph layer takes in two vectors: a region's own, and the mean around it.
        let graph_layers = [
            layout.add_dense("sage.1", 2 * features.len(), width),
            layout.add_dense("sage.2", 2 * width, width),
            layout.add_dense("sage.3", 2 * width, width),
        ];
        let head_hidden = layout.add_dense("head.1", width, width);
        let head_output = layout.add_dense("head.2", width, 1);

        Self {
            features: features.to_vec(),
            width,
            weights: vec![0.0; layout.size()],
            layout,
            graph_layers,
            head_hidden,
            head_output,
        }
    }

    /// Every dense layer, from the input to the output.
    pub fn dense_layers(&self) -> impl Iterator<Item = &Dense> {
        let head = [&self.head_hidden, &self.head_output];
        self.graph_layers.iter().chain(head)
    }

    /// Scores the candidates of a batch of moves, and leaves the result in `pass.scores`.
    ///
    /// Each move has one of the `fields`, and `input` has a row of features for each region of
    /// each field. `dropout` is given only in training.
    pub fn forward(
        &self,
        fields: &[&ReceptiveField],
        input: &[f32],
        mut dropout: Option<Dropout>,
        pass: &mut GraphsagePass,
    ) {
        let weights = &self.weights;

        let mut vectors = input;
        for (depth, (dense, layer)) in self.graph_layers.iter().zip(&mut pass.layers).enumerate() {
            let input_width = dense.inputs / 2;
            aggregate(fields, depth, vectors, input_width, &mut layer.concatenated);
            dense.forward(weights, &layer.concatenated, &mut layer.normalised);

            let size = layer.normalised.len();
            draw_mask(&mut dropout, size, &mut layer.dropout_mask);
            let adds_input = depth > 0;
            activate(layer, self.width, adds_input);
            vectors = &layer.output;
        }

        // Only the candidates' rows are left for the head.
        self.head_hidden.forward(weights, vectors, &mut pass.hidden);
        relu(&mut pass.hidden);
        draw_mask(&mut dropout, pass.hidden.len(), &mut pass.hidden_mask);
        apply_mask(&mut pass.hidden, &pass.hidden_mask);
        self.head_output
            .forward(weights, &pass.hidden, &mut pass.scores);
    }

    /// Backpropagates, and adds the weights' gradient to `gradient`.
    ///
    /// `pass` must hold a forward pass over the same `fields`, with each of its `scores` replaced
    /// by the gradient of the loss with respect to that score.
    pub fn backward(
        &self,
        fields: &[&ReceptiveField],
        pass: &mut GraphsagePass,
        gradient: &mut [f32],
    ) {
        self.backward_through_head(pass, gradient);

        for depth in (0..LAYERS).rev() {
            let dense = &self.graph_layers[depth];
            let layer = &pass.layers[depth];

            pass.d_dense.clone_from(&pass.d_output);
            activate_backward(layer, self.width, &mut pass.d_dense);
            dense.add_gradient(&layer.concatenated, &pass.d_dense, gradient);

            // The first layer's input is the features, which need no gradient.
            if depth > 0 {
                dense.backward(
                    &self.weights,
                    &pass.d_dense,
                    &mut pass.d_concatenated,
                    &mut pass.transposed,
                );
                aggregate_backward(
                    fields,
                    depth,
                    &pass.d_concatenated,
                    &pass.d_output,
                    self.width,
                    &mut pass.d_input,
                );
                std::mem::swap(&mut pass.d_output, &mut pass.d_input);
            }
        }
    }

    /// Adds the head's gradient, and leaves that of the last graph layer's output in
    /// `pass.d_output`.
    fn backward_through_head(&self, pass: &mut GraphsagePass, gradient: &mut [f32]) {
        let weights = &self.weights;
        let transposed = &mut pass.transposed;
        let d_scores = &pass.scores;
        let d_hidden = &mut pass.d_dense;

        let output_layer = &self.head_output;
        output_layer.add_gradient(&pass.hidden, d_scores, gradient);
        output_layer.backward(weights, d_scores, d_hidden, transposed);

        apply_mask(d_hidden, &pass.hidden_mask);
        relu_backward(&pass.hidden, d_hidden);

        let hidden_layer = &self.head_hidden;
        hidden_layer.add_gradient(&pass.layers[LAYERS - 1].output, d_hidden, gradient);
        hidden_layer.backward(weights, d_hidden, &mut pass.d_output, transposed);
    }
}
