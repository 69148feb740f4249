//! Matrix products on row-major slices, with vector instructions chosen at run time.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

/// `out += a · b` by the `matrixmultiply` library. It repacks `b` on every call, which for our shapes costs about as
/// much as the product; it serves as the yardstick for [`add_product`] in the benchmarks and tests.
pub fn add_product_by_library(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    let (rows, columns) = (a.len() / inner, b.len() / inner);
    let view = |values, shape: (usize, usize)| ArrayView2::from_shape(shape, values).expect("slices match their shapes");
    let mut out = ArrayViewMut2::from_shape((rows, columns), out).expect("slices match their shapes");
    general_mat_mul(1.0, &view(a, (rows, inner)), &view(b, (inner, columns)), 1.0, &mut out);
}

/// `out += a · b`, where `a` is rows × `inner` and `b` is `inner` × columns.
///
/// Each output is summed in the same order whatever the shapes, so a row's result does not depend on its batch.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn add_product(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let columns = b.len() / inner;
    let (mut a, mut out) = (a, out);
    // Tiles of twelve vector registers keep both multiply units busy.
    while a.len() >= 3 * inner && a.len() != 4 * inner {
        let (rows, rest) = out.split_at_mut(3 * columns);
        add_rows::<3, 32, FUSED>(&a[..3 * inner], b, rows, inner, columns);
        (a, out) = (&a[3 * inner..], rest);
    }
    while a.len() >= 2 * inner {
        let (rows, rest) = out.split_at_mut(2 * columns);
        add_rows::<2, 32, FUSED>(&a[..2 * inner], b, rows, inner, columns);
        (a, out) = (&a[2 * inner..], rest);
    }
    if !a.is_empty() {
        add_rows::<1, 64, FUSED>(a, b, out, inner, columns);
    }
}

#[inline(always)]
fn add_rows<const ROWS: usize, const WIDE: usize, const FUSED: bool>(a: &[f32], b: &[f32], out: &mut [f32], inner: usize, columns: usize) {
    let mut first = 0;
    while first < columns {
        first += match columns - first {
            left if left >= WIDE => add_tile::<ROWS, WIDE, FUSED>(a, b, out, inner, columns, first),
            16.. => add_tile::<ROWS, 16, FUSED>(a, b, out, inner, columns, first),
            8.. => add_tile::<ROWS, 8, FUSED>(a, b, out, inner, columns, first),
            _ => add_tile::<ROWS, 1, FUSED>(a, b, out, inner, columns, first),
        };
    }
}

#[inline(always)]
fn add_tile<const ROWS: usize, const WIDE: usize, const FUSED: bool>(a: &[f32], b: &[f32], out: &mut [f32], inner: usize, columns: usize, first: usize) -> usize {
    let tile = |row: &[f32]| -> [f32; WIDE] { row[first..first + WIDE].try_into().expect("the range is one tile wide") };
    let mut sums: [[f32; WIDE]; ROWS] = std::array::from_fn(|row| tile(&out[row * columns..]));
    let a: [&[f32]; ROWS] = std::array::from_fn(|row| &a[row * inner..][..inner]);
    for (k, b_row) in (0..inner).zip(b.chunks_exact(columns)) {
        let b_tile = tile(b_row);
        for row in 0..ROWS {
            let factor = a[row][k];
            for lane in 0..WIDE {
                let sum = sums[row][lane];
                sums[row][lane] = if FUSED { factor.mul_add(b_tile[lane], sum) } else { factor * b_tile[lane] + sum };
            }
        }
    }
    for (row, sums) in sums.iter().enumerate() {
        out[row * columns + first..][..WIDE].copy_from_slice(sums);
    }
    WIDE
}

/// Writes the transpose of a matrix with this many columns.
pub fn transpose(matrix: &[f32], columns: usize, out: &mut Vec<f32>) {
    let rows = matrix.len() / columns;
    out.resize(matrix.len(), 0.0);
    for (column, line) in out.chunks_exact_mut(rows.max(1)).enumerate() {
        for (cell, row) in line.iter_mut().zip(matrix.chunks_exact(columns)) {
            *cell = row[column];
        }
    }
}

/// Sums in eight lanes, which the compiler may not do unasked.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `out += scale × values`.
#[inline(always)]
pub fn add_scaled(out: &mut [f32], scale: f32, values: &[f32]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out += scale * value);
}
