//! A place on the plan.

/// A place on the plan, in the logs' units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    /// Along the grid's rows.
    pub x: f64,
    /// Down its columns.
    pub y: f64,
    /// From 0, the lowest.
    pub floor: usize,
}

impl Point {
    /// The distance in a straight line as seen from above, whatever the floors.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        ((self.x - other.x).powi(2) + (self.y - other.y).powi(2)).sqrt()
    }

    /// The point that lies this share of the way to `other`, on this floor. A negative share leads away from it.
    #[inline]
    pub fn toward(self, other: Self, share: f64) -> Self {
        Self {
            x: self.x + share * (other.x - self.x),
            y: self.y + share * (other.y - self.y),
            ..self
        }
    }
}
