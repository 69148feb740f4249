//! Tests whether a wall stands between two squares, by tracing the line from one to the other
//! with a digital differential analyser (DDA).
//!
//! ```text
//! squareₖ = round(from + k · (to − from) / n),    k = 1 … n
//! ```
//!
//! `n` is the greater of the distances in rows and in columns, so that each step leads to a
//! touching square. The arithmetic is in fixed point.

use super::{FloorPlan, Square};

/// The number of bits for the fraction of a square, in a fixed-point row or column.
const FRACTION_BITS: u32 = 16;

/// Half a square, in fixed point.
const HALF: i32 = 1 << (FRACTION_BITS - 1);

impl FloorPlan {
    /// Whether the straight line between two squares of one floor meets no wall.
    pub fn has_line_of_sight(&self, from: Square, to: Square) -> bool {
        let rows_apart = from.row.abs_diff(to.row);
        let columns_apart = from.column.abs_diff(to.column);
        let steps = rows_apart.max(columns_apart) as i32;
        let row_stride = stride(from.row, to.row, steps);
        let column_stride = stride(from.column, to.column, steps);

        let Some(mut last_region) = self.region_at(from) else {
            return false;
        };

        let mut row = middle(from.row);
        let mut column = middle(from.column);
        for _ in 0..steps {
            row += row_stride;
            column += column_stride;
            let square = Square {
                floor: from.floor,
                row: (row >> FRACTION_BITS) as usize,
                column: (column >> FRACTION_BITS) as usize,
            };

            // The line may stay in its region, or pass into a neighbour of that.
            match self.region_at(square) {
                Some(region) if region == last_region => {}
                Some(region) if self.building.hops(last_region, region) == 1 => {
                    last_region = region;
                }
                _ => return false,
            }
        }
        true
    }
}

/// The middle of a row or a column, in fixed point.
#[inline]
fn middle(index: usize) -> i32 {
    ((index as i32) << FRACTION_BITS) + HALF
}

/// What each of `steps` steps adds on the way between two rows or two columns, in fixed point.
#[inline]
fn stride(from: usize, to: usize, steps: i32) -> i32 {
    ((to as i32 - from as i32) << FRACTION_BITS) / steps.max(1)
}
