//! Matrix and vector arithmetic on row-major slices, with vector instructions that are chosen
//! at run time.
//!
//! ```text
//! out[i, j] += Σₖ a[i, k] · b[k, j]
//! ```
//!
//! The product is computed by register tiling. The output is cut into tiles of a few rows and
//! columns, and a tile's sums stay in the processor's registers while `k` runs over the inner
//! dimension. A tile's size is a constant at compile time, so the compiler can unroll and
//! vectorise the loops over it.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

/// The number of `f32` values in one AVX2 vector.
const LANES: usize = 8;

/// `out += a · b`, where `a` is rows × `inner` and `b` is `inner` × columns.
///
/// Each output is summed in the same order whatever the shapes, so a row's result does not
/// depend on the batch that it is in.
#[inline]
pub fn add_product(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    multiply::<false>(a, b, out, inner);
}

/// `out += aᵀ · b`, where both `a` and `b` have `inner` rows.
pub fn add_transposed_product(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    multiply::<true>(a, b, out, inner);
}

/// `out += a · b` by the `matrixmultiply` library, as a yardstick for [`add_product`] in the
/// benchmarks and tests.
///
/// The library repacks `b` on every call, which halves its speed on the few rows of one move.
pub fn add_product_by_library(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    const SHAPES_MATCH: &str = "slices match their shapes";
    let rows = a.len() / inner;
    let columns = b.len() / inner;

    let a = ArrayView2::from_shape((rows, inner), a).expect(SHAPES_MATCH);
    let b = ArrayView2::from_shape((inner, columns), b).expect(SHAPES_MATCH);
    let mut out = ArrayViewMut2::from_shape((rows, columns), out).expect(SHAPES_MATCH);
    general_mat_mul(1.0, &a, &b, 1.0, &mut out);
}

/// Adds the product to `out`, one band of rows after another. If `TRANSPOSED`, then `a` is
/// stored as `inner` × rows.
#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply<const TRANSPOSED: bool>(a: &[f32], b: &[f32], out: &mut [f32], inner: usize) {
    // Whether the processor that this copy is compiled for has a fused multiply-add.
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));

    let operands = Operands {
        a,
        b,
        rows: a.len() / inner,
        inner,
        columns: b.len() / inner,
    };

    let mut top = 0;
    while top < operands.rows {
        // Six rows by two vectors fill AVX2's registers without spilling any. A band of one or
        // two rows has room for wider tiles.
        let rows_left = operands.rows - top;
        let rows_done = match rows_left {
            1 => operands.add_band::<1, 64, TRANSPOSED, FUSED>(out, top),
            2 => operands.add_band::<2, 32, TRANSPOSED, FUSED>(out, top),
            3 => operands.add_band::<3, 16, TRANSPOSED, FUSED>(out, top),
            5 => operands.add_band::<5, 16, TRANSPOSED, FUSED>(out, top),
            4 | 7 | 8 => operands.add_band::<4, 16, TRANSPOSED, FUSED>(out, top),
            _ => operands.add_band::<6, 16, TRANSPOSED, FUSED>(out, top),
        };
        top += rows_done;
    }
}

/// The two factors of a product that has `rows` × `columns` values, each a sum of `inner` terms.
struct Operands<'a> {
    a: &'a [f32],
    b: &'a [f32],
    rows: usize,
    inner: usize,
    columns: usize,
}

impl Operands<'_> {
    /// Adds `ROWS` rows of the product, from row `top` on, and returns how many that is.
    ///
    /// Tiles are `WIDTH` columns wide while they fit, then one vector, and then one column.
    #[inline(always)]
    fn add_band<
        const ROWS: usize,
        const WIDTH: usize,
        const TRANSPOSED: bool,
        const FUSED: bool,
    >(
        &self,
        out: &mut [f32],
        top: usize,
    ) -> usize {
        let mut left = 0;
        while left < self.columns {
            let columns_to_go = self.columns - left;
            let columns_done = if columns_to_go >= WIDTH {
                self.add_tile::<ROWS, WIDTH, TRANSPOSED, FUSED>(out, top, left)
            } else if columns_to_go >= LANES {
                self.add_tile::<ROWS, LANES, TRANSPOSED, FUSED>(out, top, left)
            } else {
                self.add_tile::<ROWS, 1, TRANSPOSED, FUSED>(out, top, left)
            };
            left += columns_done;
        }
        ROWS
    }

    /// Adds the `ROWS` × `WIDTH` tile of the product whose corner is in row `top` and column
    /// `left`, and returns its width.
    #[inline(always)]
    fn add_tile<
        const ROWS: usize,
        const WIDTH: usize,
        const TRANSPOSED: bool,
        const FUSED: bool,
    >(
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

        // Load the tile. The rows of `a` are sliced here, which spares the main loop their
        // bounds checks. They are not read if `a` is transposed.
        let mut sums = [[0.0; WIDTH]; ROWS];
        let mut a_rows = [&a[..0]; ROWS];
        for row in 0..ROWS {
            sums[row].copy_from_slice(&out[(top + row) * columns + left..][..WIDTH]);
            let start = if TRANSPOSED { 0 } else { (top + row) * inner };
            a_rows[row] = &a[start..][..inner];
        }

        // Add term `k` to every sum of the tile.
        for k in 0..inner {
            let b_values: [f32; WIDTH] = b[k * columns + left..][..WIDTH]
                .try_into()
                .expect("the range is one tile wide");
            let a_column = if TRANSPOSED {
                &a[k * rows + top..][..ROWS]
            } else {
                a
            };

            for row in 0..ROWS {
                let a_value = if TRANSPOSED {
                    a_column[row]
                } else {
                    a_rows[row][k]
                };
                for column in 0..WIDTH {
                    let sum = sums[row][column];
                    sums[row][column] = multiply_add::<FUSED>(a_value, b_values[column], sum);
                }
            }
        }

        // Store the tile.
        for (row, row_sums) in sums.iter().enumerate() {
            out[(top + row) * columns + left..][..WIDTH].copy_from_slice(row_sums);
        }
        WIDTH
    }
}

/// `a × b + sum`. On a processor without the fused instruction, `mul_add` is a slow call.
#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f32, b: f32, sum: f32) -> f32 {
    if FUSED {
        a.mul_add(b, sum)
    } else {
        a * b + sum
    }
}

/// Replaces `out` by the transpose of a matrix with this many `columns`.
pub fn transpose(matrix: &[f32], columns: usize, out: &mut Vec<f32>) {
    let rows = matrix.len() / columns;
    out.resize(matrix.len(), 0.0);

    for (column, out_row) in out.chunks_exact_mut(rows.max(1)).enumerate() {
        for (value, row) in out_row.iter_mut().zip(matrix.chunks_exact(columns)) {
            *value = row[column];
        }
    }
}

/// The dot product of two vectors of the same length.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();

    // The compiler may not reorder a sum of floats, so each lane is given a sum of its own.
    let mut lane_sums = [0.0; LANES];
    for (a_block, b_block) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lane_sums[lane] += a_block[lane] * b_block[lane];
        }
    }

    let of_blocks: f32 = lane_sums.iter().sum();
    let of_rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    of_blocks + of_rest
}

/// `out += scale × values`.
#[inline(always)]
pub fn add_scaled(out: &mut [f32], scale: f32, values: &[f32]) {
    for (sum, value) in out.iter_mut().zip(values) {
        *sum += scale * value;
    }
}

/// One step of an exponential moving average: `averages += share × (values − averages)`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn update_moving_average(averages: &mut [f32], share: f32, values: &[f32]) {
    // An average of zeros would otherwise decay into the subnormal numbers.
    const MIN_AVERAGE: f32 = 1e-20;

    for (average, value) in averages.iter_mut().zip(values) {
        let blended = *average + share * (value - *average);
        *average = flush_to_zero(blended, MIN_AVERAGE);
    }
}

/// Zero in place of a value whose magnitude is below `limit`. This keeps decaying values out of
/// the subnormal numbers, on which arithmetic is slow.
#[inline(always)]
pub(super) fn flush_to_zero(value: f32, limit: f32) -> f32 {
    if value.abs() < limit { 0.0 } else { value }
}
