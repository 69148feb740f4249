//! Inverted dropout, which regularises the network while it is trained.
//!
//! ```text
//! y = 0 with probability p,    and y = x / (1 − p) otherwise
//! ```
//!
//! `p` is the dropout rate. The division keeps the mean of `y` at `x`, so nothing needs to be
//! rescaled after training. The factors that turn each `x` into its `y` are called a *mask*.

use multiversion::multiversion;
use rand::Rng as _;

use crate::seed::Rng;

/// A mask is drawn in blocks of this many factors, from 16 random bits each.
const BLOCK: usize = 64;

/// How many values 16 random bits can take.
const RANDOM_VALUES: f32 = 65_536.0;

/// How a forward pass drops values in training.
pub struct Dropout<'a> {
    /// The chance that a value is dropped.
    pub rate: f32,
    pub rng: &'a mut Rng,
}

/// Draws a `mask` for at least `size` values. Without dropout, the mask is left empty.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn draw_mask(dropout: &mut Option<Dropout>, size: usize, mask: &mut Vec<f32>) {
    let Some(dropout) = dropout else {
        mask.clear();
        return;
    };
    let threshold = (dropout.rate * RANDOM_VALUES) as u16;
    let factor_if_kept = 1.0 / (1.0 - dropout.rate);

    mask.resize(size.next_multiple_of(BLOCK), 0.0);
    let (blocks, _) = mask.as_chunks_mut::<BLOCK>();

    let mut bytes = [0; 2 * BLOCK];
    for block in blocks {
        dropout.rng.fill_bytes(&mut bytes);
        let (byte_pairs, _) = bytes.as_chunks::<2>();
        for (factor, &pair) in block.iter_mut().zip(byte_pairs) {
            let is_kept = u16::from_le_bytes(pair) >= threshold;
            *factor = if is_kept { factor_if_kept } else { 0.0 };
        }
    }
}

/// Multiplies each value by its factor. An empty mask leaves the values as they are.
#[inline(always)]
pub(super) fn apply_mask(values: &mut [f32], mask: &[f32]) {
    for (value, factor) in values.iter_mut().zip(mask) {
        *value *= factor;
    }
}
