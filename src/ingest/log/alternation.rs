//! Detects a table in which the rows of several people or objects take turns, but which is being
//! read as one person's walk.
//!
//! In a walk, the row before is about the nearest of the earlier rows. Where objects take turns,
//! the same object's last row lies further back and is far nearer. With `p[i]` the position in
//! row `i` and `d` the city-block distance, row `i` *jumps back* if
//!
//! ```text
//! min over k = 1..16 of d(p[i], p[i - k])  <  d(p[i], p[i - 1]) / 4
//! ```
//!
//! The rows are taken to alternate if over 80% of those checked jump back.

use super::position::Position;

/// How many earlier positions a row is compared with.
const WINDOW: usize = 16;

/// One row in this many is checked, since a few tell as much as all. As a prime above the window,
/// it cannot fall in step with the number of objects.
const CHECK_EVERY: usize = 17;

/// A row jumps back if an earlier one is this many times nearer to it than the row before.
const JUMP_BACK_RATIO: f64 = 4.0;

/// With fewer checks than this, nothing is concluded.
const MIN_CHECKS: usize = 5;

/// The rows alternate if more than this share of those checked jump back.
const ALTERNATING_SHARE: f64 = 0.8;

/// Follows one track's positions, and counts how often they jump back to an earlier place.
#[derive(Default)]
pub struct AlternationDetector {
    /// A ring buffer of the latest positions: that of row `i` is at `i % WINDOW`.
    recent: [Position; WINDOW],
    rows: usize,
    checks: usize,
    jumps_back: usize,
}

impl AlternationDetector {
    /// Takes the next row's position.
    #[inline]
    pub fn observe(&mut self, position: Position) {
        if self.rows >= WINDOW && self.rows.is_multiple_of(CHECK_EVERY) {
            self.checks += 1;
            if self.is_jump_back(&position) {
                self.jumps_back += 1;
            }
        }

        self.recent[self.rows % WINDOW] = position;
        self.rows += 1;
    }

    /// Whether the rows so far seem to be those of several objects in turn.
    pub fn alternates(&self) -> bool {
        self.checks >= MIN_CHECKS && self.jumps_back as f64 > ALTERNATING_SHARE * self.checks as f64
    }

    fn is_jump_back(&self, position: &Position) -> bool {
        let previous = &self.recent[(self.rows - 1) % WINDOW];
        let to_previous = city_block_distance(previous, position);
        let to_nearest = self
            .recent
            .iter()
            .map(|earlier| city_block_distance(earlier, position))
            .fold(f64::MAX, f64::min);

        to_nearest < to_previous / JUMP_BACK_RATIO
    }
}

fn city_block_distance(a: &Position, b: &Position) -> f64 {
    (a[0] - b[0]).abs() + (a[1] - b[1]).abs() + (a[2] - b[2]).abs()
}
