//! The first step of a GraphSAGE layer, mean aggregation, and its gradient.
//!
//! ```text
//! m(v) = (h(v) + Σᵤ h(u)) / (1 + degree(v))
//! ```
//!
//! `h(v)` is the layer's input for region `v`, and the sum is over the neighbours `u` of `v`. The
//! step's result for `v` is the two vectors side by side, `[h(v), m(v)]`.

use multiversion::multiversion;

use super::LAYERS;
use crate::model::transitions::ReceptiveField;
use crate::nn::kernel::add_scaled;

/// A region for which a layer computes an output.
struct OutputNode<'a> {
    /// Its row in the layer's output.
    row: usize,
    /// The row of the layer's input at which its receptive field begins.
    field_start: usize,
    /// Its own node in that field, and those of its neighbours.
    node: usize,
    neighbours: &'a [usize],
}

impl OutputNode<'_> {
    /// The weight of each term in the mean over the region and its neighbours.
    #[inline(always)]
    fn share(&self) -> f32 {
        1.0 / (self.neighbours.len() + 1) as f32
    }
}

/// Fills `concatenated` with `[h, m]` for each region that the layer at this `depth` computes.
/// Each row of `input` is a vector `h` of this `width`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn aggregate(
    fields: &[&ReceptiveField],
    depth: usize,
    input: &[f32],
    width: usize,
    concatenated: &mut Vec<f32>,
) {
    let rows = rows_within(fields, output_hops(depth));
    concatenated.resize(rows * 2 * width, 0.0);

    for_each_output(fields, depth, |output| {
        let vector_of = |node: usize| &input[(output.field_start + node) * width..][..width];
        let row = &mut concatenated[output.row * 2 * width..][..2 * width];
        let (own, mean) = row.split_at_mut(width);
        let share = output.share();

        // The region's own vector fills the first half, and starts the mean in the second.
        let halves = own.iter_mut().zip(mean.iter_mut());
        for ((own, mean), &value) in halves.zip(vector_of(output.node)) {
            *own = value;
            *mean = share * value;
        }

        for &neighbour in output.neighbours {
            add_scaled(mean, share, vector_of(neighbour));
        }
    });
}

/// Fills `d_input` with the gradient of a layer's input.
///
/// The input reaches the loss through `[h, m]`, and also by being added to the layer's output.
/// So both those gradients are needed. The first layer, which adds nothing, never calls this.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn aggregate_backward(
    fields: &[&ReceptiveField],
    depth: usize,
    d_concatenated: &[f32],
    d_output: &[f32],
    width: usize,
    d_input: &mut Vec<f32>,
) {
    let rows = rows_within(fields, input_hops(depth));
    d_input.clear();
    d_input.resize(rows * width, 0.0);

    for_each_output(fields, depth, |output| {
        let row = &d_concatenated[output.row * 2 * width..][..2 * width];
        let (d_own, d_mean) = row.split_at(width);
        let d_residual = &d_output[output.row * width..][..width];
        let start_of = |node: usize| (output.field_start + node) * width;
        let share = output.share();

        let d_node = &mut d_input[start_of(output.node)..][..width];
        add_scaled(d_node, 1.0, d_own);
        add_scaled(d_node, 1.0, d_residual);
        add_scaled(d_node, share, d_mean);

        for &neighbour in output.neighbours {
            add_scaled(&mut d_input[start_of(neighbour)..][..width], share, d_mean);
        }
    });
}

/// Calls `visit` for each region that the layer at this `depth` computes, in the order of its rows.
#[inline(always)]
fn for_each_output(fields: &[&ReceptiveField], depth: usize, mut visit: impl FnMut(OutputNode)) {
    let mut row = 0;
    let mut field_start = 0;
    for field in fields {
        let outputs = field.within_hops[output_hops(depth)];
        for (node, neighbours) in field.neighbours[..outputs].iter().enumerate() {
            visit(OutputNode {
                row,
                field_start,
                node,
                neighbours,
            });
            row += 1;
        }
        field_start += field.within_hops[input_hops(depth)];
    }
}

/// The layer at this `depth`, counted from 0, reads the regions within so many hops of a candidate.
#[inline(always)]
fn input_hops(depth: usize) -> usize {
    LAYERS - depth
}

/// The layer at this `depth` computes the regions within so many hops of a candidate.
#[inline(always)]
fn output_hops(depth: usize) -> usize {
    input_hops(depth) - 1
}

/// How many regions lie within this many `hops` of a candidate, in all the fields together.
fn rows_within(fields: &[&ReceptiveField], hops: usize) -> usize {
    fields.iter().map(|field| field.within_hops[hops]).sum()
}
