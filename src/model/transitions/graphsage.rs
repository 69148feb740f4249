//! The paper's network: three GraphSAGE layers and a scoring head, run only on the regions that can affect a move.

use multiversion::multiversion;
use rand::Rng as _;

use super::geography::Surroundings;
use crate::config::Feature;
use crate::nn::kernel::{add_scaled, dot};
use crate::nn::{Dense, Layout, relu, relu_backward};
use crate::seed::Rng;

pub const LAYERS: usize = 3;

#[derive(Debug, Clone)]
pub struct Graphsage {
    pub features: Vec<Feature>,
    pub width: usize,
    pub layout: Layout,
    /// The graph layers, then the head's two.
    pub dense: [Dense; LAYERS + 2],
    pub weights: Vec<f32>,
}

#[derive(Debug, Default)]
struct LayerPass {
    /// Each region's own vector beside the mean over itself and its neighbours.
    joined: Vec<f32>,
    /// The dense layer's output at unit length, and what it was multiplied by to get there.
    unit: Vec<f32>,
    scale: Vec<f32>,
    kept: Vec<f32>,
    output: Vec<f32>,
}

/// The buffers of one forward and backward pass over a batch of moves.
#[derive(Debug, Default)]
pub struct Pass {
    layers: [LayerPass; LAYERS],
    hidden: Vec<f32>,
    hidden_kept: Vec<f32>,
    /// One for each candidate of each move.
    pub scores: Vec<f32>,
    d_output: Vec<f32>,
    d_dense: Vec<f32>,
    d_joined: Vec<f32>,
    d_input: Vec<f32>,
    scratch: Vec<f32>,
}

impl Graphsage {
    /// All weights are zero.
    pub fn new(features: &[Feature], width: usize) -> Self {
        let mut layout = Layout::default();
        let shapes = [
            ("sage.1", 2 * features.len(), width),
            ("sage.2", 2 * width, width),
            ("sage.3", 2 * width, width),
            ("head.1", width, width),
            ("head.2", width, 1),
        ];
        let dense = shapes.map(|(name, inputs, outputs)| layout.add_dense(name, inputs, outputs));
        Self {
            features: features.to_vec(),
            width,
            weights: vec![0.0; layout.size()],
            layout,
            dense,
        }
    }

    /// Fills `pass.scores`. `input` has a row of features for each region of each move's surroundings.
    pub fn forward(
        &self,
        moves: &[&Surroundings],
        input: &[f32],
        mut dropout: Option<(f32, &mut Rng)>,
        pass: &mut Pass,
    ) {
        let mut input = input;
        for (depth, (dense, layer)) in self.dense.iter().zip(&mut pass.layers).enumerate() {
            join(moves, depth, input, dense.inputs / 2, &mut layer.joined);
            dense.forward(&self.weights, &layer.joined, &mut layer.unit);
            draw_kept(&mut dropout, layer.unit.len(), &mut layer.kept);
            activate(layer, self.width, depth > 0);
            input = &layer.output;
        }
        self.dense[LAYERS].forward(&self.weights, input, &mut pass.hidden);
        relu(&mut pass.hidden);
        draw_kept(&mut dropout, pass.hidden.len(), &mut pass.hidden_kept);
        multiply(&mut pass.hidden, &pass.hidden_kept);
        self.dense[LAYERS + 1].forward(&self.weights, &pass.hidden, &mut pass.scores);
    }

    /// Adds to `gradient`, after a forward pass whose `pass.scores` were replaced by the loss's gradient in them.
    pub fn backward(&self, moves: &[&Surroundings], pass: &mut Pass, gradient: &mut [f32]) {
        let Pass {
            layers,
            hidden,
            hidden_kept,
            scores,
            d_output,
            d_dense,
            d_joined,
            d_input,
            scratch,
        } = pass;
        let [.., head, last] = &self.dense;
        last.add_gradient(hidden, scores, gradient);
        last.backward(&self.weights, scores, d_dense, scratch);
        multiply(d_dense, hidden_kept);
        relu_backward(hidden, d_dense);
        head.add_gradient(&layers[LAYERS - 1].output, d_dense, gradient);
        head.backward(&self.weights, d_dense, d_output, scratch);
        for (depth, (dense, layer)) in self.dense.iter().zip(layers.iter()).enumerate().rev() {
            d_dense.clone_from(d_output);
            activate_backward(layer, self.width, d_dense);
            dense.add_gradient(&layer.joined, d_dense, gradient);
            if depth > 0 {
                dense.backward(&self.weights, d_dense, d_joined, scratch);
                join_backward(moves, depth, d_joined, d_output, self.width, d_input);
                std::mem::swap(d_output, d_input);
            }
        }
    }
}

/// For each row that a layer computes: where its move's input rows begin, its place among them, and its neighbours'.
#[inline(always)]
fn for_each_row(
    moves: &[&Surroundings],
    depth: usize,
    mut each: impl FnMut(usize, usize, usize, &[usize]),
) {
    let mut row = 0;
    let mut first_input = 0;
    for surroundings in moves {
        for (place, neighbours) in surroundings.neighbours
            [..surroundings.within[LAYERS - 1 - depth]]
            .iter()
            .enumerate()
        {
            each(row, first_input, place, neighbours);
            row += 1;
        }
        first_input += surroundings.within[LAYERS - depth];
    }
}

fn rows(moves: &[&Surroundings], hops: usize) -> usize {
    moves
        .iter()
        .map(|surroundings| surroundings.within[hops])
        .sum()
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn join(moves: &[&Surroundings], depth: usize, input: &[f32], width: usize, joined: &mut Vec<f32>) {
    joined.resize(rows(moves, LAYERS - 1 - depth) * 2 * width, 0.0);
    for_each_row(moves, depth, |row, first, place, neighbours| {
        let vector = |place: usize| &input[(first + place) * width..][..width];
        let (own, mean) = joined[row * 2 * width..][..2 * width].split_at_mut(width);
        let share = 1.0 / (neighbours.len() + 1) as f32;
        for ((own, mean), &value) in own.iter_mut().zip(mean.iter_mut()).zip(vector(place)) {
            *own = value;
            *mean = share * value;
        }
        neighbours
            .iter()
            .for_each(|&neighbour| add_scaled(mean, share, vector(neighbour)));
    });
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn join_backward(
    moves: &[&Surroundings],
    depth: usize,
    d_joined: &[f32],
    d_output: &[f32],
    width: usize,
    d_input: &mut Vec<f32>,
) {
    d_input.clear();
    d_input.resize(rows(moves, LAYERS - depth) * width, 0.0);
    for_each_row(moves, depth, |row, first, place, neighbours| {
        let (d_own, d_mean) = d_joined[row * 2 * width..][..2 * width].split_at(width);
        let mut add = |place: usize, scale: f32, values: &[f32]| {
            add_scaled(
                &mut d_input[(first + place) * width..][..width],
                scale,
                values,
            )
        };
        add(place, 1.0, d_own);
        // The layer adds its input to its output.
        add(place, 1.0, &d_output[row * width..][..width]);
        let share = 1.0 / (neighbours.len() + 1) as f32;
        neighbours
            .iter()
            .chain([&place])
            .for_each(|&place| add(place, share, d_mean));
    });
}

/// eˣ − 1 on [−1, 0], where a unit vector's parts lie. The series is exact to single precision there, and vectorises.
#[inline(always)]
fn exp_m1(x: f32) -> f32 {
    const INVERSE_FACTORIALS: [f32; 9] = [
        1. / 362_880.,
        1. / 40_320.,
        1. / 5040.,
        1. / 720.,
        1. / 120.,
        1. / 24.,
        1. / 6.,
        0.5,
        1.,
    ];
    INVERSE_FACTORIALS
        .iter()
        .fold(0.0, |sum, coefficient| (sum + coefficient) * x)
}

/// Unit length, ELU, dropout, and the layer's input added if `residual`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn activate(layer: &mut LayerPass, width: usize, residual: bool) {
    layer.scale.clear();
    for row in layer.unit.chunks_exact_mut(width) {
        let scale = 1.0 / dot(row, row).max(1e-12).sqrt();
        row.iter_mut().for_each(|value| *value *= scale);
        layer.scale.push(scale);
    }
    layer.output.resize(layer.unit.len(), 0.0);
    for (output, &unit) in layer.output.iter_mut().zip(&layer.unit) {
        *output = if unit > 0.0 { unit } else { exp_m1(unit) };
    }
    multiply(&mut layer.output, &layer.kept);
    if residual {
        for (output, joined) in layer
            .output
            .chunks_exact_mut(width)
            .zip(layer.joined.chunks_exact(2 * width))
        {
            add_scaled(output, 1.0, &joined[..width]);
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn activate_backward(layer: &LayerPass, width: usize, gradient: &mut [f32]) {
    multiply(gradient, &layer.kept);
    for (d, &unit) in gradient.iter_mut().zip(&layer.unit) {
        *d *= if unit > 0.0 { 1.0 } else { 1.0 + exp_m1(unit) };
    }
    for ((row, unit), scale) in gradient
        .chunks_exact_mut(width)
        .zip(layer.unit.chunks_exact(width))
        .zip(&layer.scale)
    {
        let along = dot(row, unit);
        row.iter_mut()
            .zip(unit)
            .for_each(|(d, unit)| *d = (*d - along * unit) * scale);
    }
}

/// Leaves `values` as they are if `factors` is empty.
#[inline(always)]
fn multiply(values: &mut [f32], factors: &[f32]) {
    values
        .iter_mut()
        .zip(factors)
        .for_each(|(value, factor)| *value *= factor);
}

/// Dropout's factors; none outside training.
#[multiversion(targets("x86_64+avx2+fma"))]
fn draw_kept(dropout: &mut Option<(f32, &mut Rng)>, size: usize, kept: &mut Vec<f32>) {
    let Some((share, rng)) = dropout else {
        return kept.clear();
    };
    let threshold = (*share * 65_536.0) as u16;
    let boost = 1.0 / (1.0 - *share);
    kept.resize(size.next_multiple_of(64), 0.0);
    let mut bytes = [0; 128];
    for block in kept.as_chunks_mut::<64>().0 {
        rng.fill_bytes(&mut bytes);
        for (factor, bits) in block.iter_mut().zip(bytes.as_chunks().0) {
            *factor = if u16::from_le_bytes(*bits) >= threshold {
                boost
            } else {
                0.0
            };
        }
    }
}
