//! The state of one robot on the graph of regions: where it is, and whether it is on the move.

use crate::building::Region;

/// Which region a robot is in, which it came from, and which it is bound for.
#[derive(Debug, Clone, Copy)]
pub struct RobotState {
    /// The region before this one; `None` until the robot has moved.
    pub from: Option<Region>,
    pub region: Region,
    /// Where its move ends; its own region while it stays.
    pub bound_for: Region,
    /// The ticks until its move ends, and 0 while it stays. In space that time is not known in
    /// advance, so there it is 1 for as long as the move lasts.
    pub ticks_left: u32,
}

impl RobotState {
    /// A robot that stands in its starting region.
    pub fn starting_in(region: Region) -> Self {
        Self {
            from: None,
            region,
            bound_for: region,
            ticks_left: 0,
        }
    }

    /// Whether it is making a move to a region, and so cannot choose another.
    #[inline]
    pub fn is_moving(&self) -> bool {
        self.ticks_left > 0
    }

    /// Counts off ticks of a move by hops, if one is under way. The robot arrives when they run
    /// out.
    #[inline]
    pub fn count_down(&mut self, ticks: u32) {
        if !self.is_moving() {
            return;
        }

        self.ticks_left -= ticks;
        if self.ticks_left == 0 {
            self.from = Some(self.region);
            self.region = self.bound_for;
        }
    }

    /// Notes the region in which the robot's body is at the end of a tick, and returns whether the
    /// robot has arrived.
    ///
    /// A robot on a move arrives when it reaches its destination or `has_stopped`. Any other, such
    /// as one that walks to a point, arrives whenever it comes into a new region.
    #[inline]
    pub fn update_region(&mut self, region: Region, has_stopped: bool) -> bool {
        let has_arrived = if self.is_moving() {
            has_stopped || region == self.bound_for
        } else {
            region != self.region
        };

        if has_arrived {
            *self = Self {
                from: Some(self.region),
                region,
                bound_for: region,
                ticks_left: 0,
            };
        }
        has_arrived
    }
}
