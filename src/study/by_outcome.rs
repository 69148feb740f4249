//! A container with one value for each outcome of a visit.

use crate::vocabulary::Outcome;

/// One value for each outcome of a visit: its dwell time, its shots and its victims.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ByOutcome<T> {
    pub dwell_s: T,
    pub shots: T,
    pub victims: T,
}

impl<T: Copy> ByOutcome<T> {
    /// Calls `value` for dwell, shots and victims, in that order.
    pub fn from_fn(mut value: impl FnMut(Outcome) -> T) -> Self {
        Self {
            dwell_s: value(Outcome::Dwell),
            shots: value(Outcome::Shots),
            victims: value(Outcome::Victims),
        }
    }

    /// Applies `change` to the values of dwell, shots and victims, in that order.
    pub fn map<U>(&self, mut change: impl FnMut(T) -> U) -> ByOutcome<U> {
        ByOutcome {
            dwell_s: change(self.dwell_s),
            shots: change(self.shots),
            victims: change(self.victims),
        }
    }
}

impl ByOutcome<f64> {
    /// The value of one outcome. [`Outcome::Visits`] gives 1, so that a sum over visits counts
    /// them.
    pub fn get(&self, outcome: Outcome) -> f64 {
        match outcome {
            Outcome::Dwell => self.dwell_s,
            Outcome::Shots => self.shots,
            Outcome::Victims => self.victims,
            Outcome::Visits => 1.0,
        }
    }
}
