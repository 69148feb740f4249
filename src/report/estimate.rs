//! A point estimate with its interval, and the ways in which the report writes one.

use super::words;
use crate::tables::PolicyRow;

/// A point estimate with the ends of its interval. The ends are NaN if there is no interval.
#[derive(Debug, Clone, Copy)]
pub struct IntervalEstimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// Gathers the three columns that hold an estimate in a table.
pub fn estimate(value: f64, low: f64, high: f64) -> IntervalEstimate {
    IntervalEstimate { value, low, high }
}

/// A policy's change in victims from having no robots, in percent.
pub fn change_from_no_robots(row: &PolicyRow) -> IntervalEstimate {
    estimate(row.change_pct, row.change_lo, row.change_hi)
}

/// A policy's change in victims from the policy `race`, in percent.
pub fn change_from_race(row: &PolicyRow) -> IntervalEstimate {
    estimate(row.vs_race_pct, row.vs_race_lo, row.vs_race_hi)
}

/// A range of changes in percent, such as `−60% to −45%`, or one change if both ends read alike.
pub fn percent_range(low: f64, high: f64) -> String {
    let low = words::signed(low, 0);
    let high = words::signed(high, 0);

    if low == high {
        format!("{low}%")
    } else {
        format!("{low}% to {high}%")
    }
}

impl IntervalEstimate {
    /// Writes a level, such as `33.0 (29.1 to 36.9)`.
    pub fn as_level(self, decimals: usize) -> String {
        self.as_change(decimals).replace('+', "")
    }

    /// Writes a change, such as `−0.60 (−1.30 to +0.10)`.
    pub fn as_change(self, decimals: usize) -> String {
        self.signed_text(decimals, "")
    }

    /// Writes a change that is in percent, such as `−12% (−20 to +3)`.
    pub fn as_percent_change(self, decimals: usize) -> String {
        self.signed_text(decimals, "%")
    }

    fn signed_text(self, decimals: usize, unit: &str) -> String {
        let mut text = words::signed(self.value, decimals);
        if self.value.is_finite() {
            text += unit;
        }

        if self.low.is_finite() {
            let low = words::signed(self.low, decimals);
            let high = words::signed(self.high, decimals);
            text += &format!(" ({low} to {high})");
        }
        text
    }
}
