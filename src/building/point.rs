//! A position on the floor plan, and the straight line between two of them.

/// A position on the floor plan, in the logs' units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    /// The coordinate that rises from one column of the grid to the next.
    pub x: f64,
    /// The coordinate that rises from one row of the grid to the next.
    pub y: f64,
    /// The number of the floor. The lowest is 0.
    pub floor: usize,
}

impl Point {
    /// The distance in a straight line as seen from above, whatever the floors.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        let dx = self.x - other.x;
        let dy = self.y - other.y;
        (dx.powi(2) + dy.powi(2)).sqrt()
    }

    /// The point that lies this share of the way to `other`, on this point's floor.
    ///
    /// A negative share leads away from `other`.
    #[inline]
    pub fn toward(self, other: Self, share: f64) -> Self {
        Self {
            x: self.x + share * (other.x - self.x),
            y: self.y + share * (other.y - self.y),
            floor: self.floor,
        }
    }
}
