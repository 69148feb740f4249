//! The last steps of a GraphSAGE layer, and their gradient: L2 normalisation, the exponential
//! linear unit (ELU), dropout, and a residual connection.
//!
//! ```text
//! u  = z / ‖z‖
//! h′ = dropout(elu(u)) + h        elu(x) = x if x > 0, and eˣ − 1 otherwise
//! ```
//!
//! For one region, `z` is the output of the layer's dense part, `h` is the layer's input, and `h′`
//! its output.

use multiversion::multiversion;

use super::LayerPass;
use super::dropout::apply_mask;
use crate::nn::kernel::{add_scaled, dot};

/// `‖z‖²` is raised to this, so that a vector of zeros is not divided by zero.
const MIN_SQUARED_NORM: f32 = 1e-12;

/// Computes `layer.output`. On entry `layer.normalised` holds `z`, which is scaled in place.
///
/// The layer's input is added only if `adds_input` is set.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn activate(layer: &mut LayerPass, width: usize, adds_input: bool) {
    // Scale each row to unit length.
    layer.inverse_norms.clear();
    for row in layer.normalised.chunks_exact_mut(width) {
        let inverse_norm = 1.0 / dot(row, row).max(MIN_SQUARED_NORM).sqrt();
        for value in row {
            *value *= inverse_norm;
        }
        layer.inverse_norms.push(inverse_norm);
    }

    // ELU, and then dropout.
    layer.output.resize(layer.normalised.len(), 0.0);
    for (output, &value) in layer.output.iter_mut().zip(&layer.normalised) {
        *output = if value > 0.0 { value } else { exp_m1(value) };
    }
    apply_mask(&mut layer.output, &layer.dropout_mask);

    // The input is the first half of each concatenated row.
    if adds_input {
        let outputs = layer.output.chunks_exact_mut(width);
        for (output, row) in outputs.zip(layer.concatenated.chunks_exact(2 * width)) {
            add_scaled(output, 1.0, &row[..width]);
        }
    }
}

/// Turns the `gradient` with respect to the layer's output into that with respect to `z`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn activate_backward(layer: &LayerPass, width: usize, gradient: &mut [f32]) {
    // Back through dropout and ELU, whose slope below zero is eˣ.
    apply_mask(gradient, &layer.dropout_mask);
    for (slope, &value) in gradient.iter_mut().zip(&layer.normalised) {
        *slope *= if value > 0.0 {
            1.0
        } else {
            1.0 + exp_m1(value)
        };
    }

    // Back through the normalisation: dz = (du − (du · u) u) / ‖z‖.
    let unit_vectors = layer.normalised.chunks_exact(width);
    let rows = gradient.chunks_exact_mut(width).zip(unit_vectors);
    for ((slopes, unit_vector), inverse_norm) in rows.zip(&layer.inverse_norms) {
        let projection = dot(slopes, unit_vector);
        for (slope, value) in slopes.iter_mut().zip(unit_vector) {
            *slope = (*slope - projection * value) * inverse_norm;
        }
    }
}

/// eˣ − 1 on [−1, 0], where the negative parts of a unit vector lie.
///
/// The Taylor series is exact to single precision there, and unlike a call to `exp_m1` it can be
/// vectorised.
#[inline(always)]
fn exp_m1(x: f32) -> f32 {
    /// 1/9! down to 1/1!, in the order in which Horner's rule takes them.
    const INVERSE_FACTORIALS: [f32; 9] = [
        1.0 / 362_880.0,
        1.0 / 40_320.0,
        1.0 / 5040.0,
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        0.5,
        1.0,
    ];

    INVERSE_FACTORIALS
        .iter()
        .fold(0.0, |sum, coefficient| (sum + coefficient) * x)
}
