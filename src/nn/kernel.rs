//! Matrix products on row-major slices, with vector instructions chosen at run time.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

/// `out += a · b` by the `matrixmultiply` library. It repacks `b` on every call, which halves its speed on the few rows
/// of one move; it serves as the yardstick for [`add_product`] in the benchmarks and tests.
pub fn add_product_by_library(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    let rows = a.len() / inner;
    let columns = b.len() / inner;
    let view = |values, shape: (usize, usize)| {
        ArrayView2::from_shape(shape, values).expect("slices match their shapes")
    };
    let mut out =
        ArrayViewMut2::from_shape((rows, columns), out).expect("slices match their shapes");
    general_mat_mul(
        1.0,
        &view(a, (rows, inner)),
        &view(b, (inner, columns)),
        1.0,
        &mut out,
    );
}

/// `out += a · b`, where `a` is rows × `inner` and `b` is `inner` × columns.
///
/// Each output is summed in the same order whatever the shapes, so a row's result does not depend on its batch.
#[inline]
pub fn add_product(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    multiply::<false>(a, b, out, inner);
}

/// `out += aᵀ · b`, where both have `inner` rows.
pub fn add_transposed_product(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    multiply::<true>(a, b, out, inner);
}

struct Operands<'a> {
    a: &'a [f32],
    b: &'a [f32],
    rows: usize,
    inner: usize,
    columns: usize,
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply<const TRANSPOSED: bool>(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let operands = Operands {
        a,
        b,
        rows: a.len() / inner,
        inner,
        columns: b.len() / inner,
    };
    let mut row = 0;
    while row < operands.rows {
        // Six rows by two vectors fill AVX2's registers without spilling any.
        row += match operands.rows - row {
            1 => operands.add_rows::<1, 64, TRANSPOSED, FUSED>(out, row),
            2 => operands.add_rows::<2, 32, TRANSPOSED, FUSED>(out, row),
            3 => operands.add_rows::<3, 16, TRANSPOSED, FUSED>(out, row),
            5 => operands.add_rows::<5, 16, TRANSPOSED, FUSED>(out, row),
            4 | 7 | 8 => operands.add_rows::<4, 16, TRANSPOSED, FUSED>(out, row),
            _ => operands.add_rows::<6, 16, TRANSPOSED, FUSED>(out, row),
        };
    }
}

impl Operands<'_> {
    #[inline(always)]
    fn add_rows<const ROWS: usize, const WIDE: usize, const TRANSPOSED: bool, const FUSED: bool>(
        &self,
        out: &mut [f32],
        row: usize,
    ) -> usize {
        let mut column = 0;
        while column < self.columns {
            column += match self.columns - column {
                left if left >= WIDE => {
                    self.add_tile::<ROWS, WIDE, TRANSPOSED, FUSED>(out, row, column)
                }
                8.. => self.add_tile::<ROWS, 8, TRANSPOSED, FUSED>(out, row, column),
                _ => self.add_tile::<ROWS, 1, TRANSPOSED, FUSED>(out, row, column),
            };
        }
        ROWS
    }

    #[inline(always)]
    fn add_tile<const ROWS: usize, const WIDE: usize, const TRANSPOSED: bool, const FUSED: bool>(
        &self,
        out: &mut [f32],
        top: usize,
        left: usize,
    ) -> usize {
        let Self {
            a,
            b,
            rows,
            inner,
            columns,
        } = *self;
        let mut sums = [[0.0; WIDE]; ROWS];
        let mut lines = [&a[..0]; ROWS];
        for row in 0..ROWS {
            sums[row].copy_from_slice(&out[(top + row) * columns + left..][..WIDE]);
            lines[row] = &a[if TRANSPOSED { 0 } else { (top + row) * inner }..][..inner];
        }
        for k in 0..inner {
            let b_tile: [f32; WIDE] = b[k * columns + left..][..WIDE]
                .try_into()
                .expect("the range is one tile wide");
            let a_tile = if TRANSPOSED {
                &a[k * rows + top..][..ROWS]
            } else {
                a
            };
            for row in 0..ROWS {
                let factor = if TRANSPOSED {
                    a_tile[row]
                } else {
                    lines[row][k]
                };
                for lane in 0..WIDE {
                    let sum = sums[row][lane];
                    sums[row][lane] = if FUSED {
                        factor.mul_add(b_tile[lane], sum)
                    } else {
                        factor * b_tile[lane] + sum
                    };
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            out[(top + row) * columns + left..][..WIDE].copy_from_slice(sums);
        }
        WIDE
    }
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
    let (a_blocks, a_rest) = a.as_chunks::<8>();
    let (b_blocks, b_rest) = b.as_chunks::<8>();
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
    out.iter_mut()
        .zip(values)
        .for_each(|(out, value)| *out += scale * value);
}

/// Moves `average` this share of the way to `values`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn blend_toward(average: &mut [f32], share: f32, values: &[f32]) {
    for (average, value) in average.iter_mut().zip(values) {
        let blended = *average + share * (value - *average);
        // An average of zeros would decay into the subnormal numbers, which are slow.
        *average = if blended.abs() < 1e-20 { 0.0 } else { blended };
    }
}
