//! What it means when a frame's region differs from the region that the participant is in.
//!
//! The same rules serve a whole log, and frames that come one at a time from a running VR scene.

use crate::building::{Building, Region};
use crate::config::VisitSettings;

/// The kinds of change from one region to another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RegionChange {
    /// The tracker has clipped through a thin wall, and the participant has not moved.
    WallClip,
    /// A move to a neighbouring region.
    Move,
    /// A move of two hops, through this region, which was crossed between two frames.
    Bridged(Region),
    /// A move of more than two hops. It may be a fault of the tracker, so it counts only if it
    /// lasts.
    Jump,
}

impl RegionChange {
    pub fn between(from: Region, to: Region, building: &Building, rules: &VisitSettings) -> Self {
        let from_id = building.id(from);
        let to_id = building.id(to);
        let thin_walls = &rules.thin_walls;
        if thin_walls.contains(&[from_id, to_id]) || thin_walls.contains(&[to_id, from_id]) {
            return Self::WallClip;
        }

        if building.hops(from, to) <= 1 {
            return Self::Move;
        }

        for &neighbour in building.neighbours(from) {
            if building.hops(neighbour, to) == 1 {
                return Self::Bridged(neighbour);
            }
        }
        Self::Jump
    }
}

/// Keeps track of a participant's region as frames arrive. It cannot look ahead, so it believes a
/// jump only once the jump has lasted.
#[derive(Default)]
pub struct RegionTracker {
    current: Option<Region>,
    /// The time since which every frame has shown a jump from the current region.
    far_since_s: Option<f64>,
}

impl RegionTracker {
    /// Takes the region that a frame shows, if any. Gives the regions that were entered with this
    /// frame, in order.
    pub fn observe(
        &mut self,
        label: Option<Region>,
        time_s: f64,
        building: &Building,
        rules: &VisitSettings,
    ) -> Vec<Region> {
        let far_since_s = self.far_since_s.take().unwrap_or(time_s);
        let Some(region) = label else {
            return Vec::new();
        };

        let change = match self.current {
            Some(current) if current == region => return Vec::new(),
            Some(current) => RegionChange::between(current, region, building, rules),
            None => RegionChange::Move,
        };

        let entered = match change {
            RegionChange::WallClip => return Vec::new(),
            RegionChange::Jump if time_s - far_since_s < rules.jump_after_s => {
                self.far_since_s = Some(far_since_s);
                return Vec::new();
            }
            RegionChange::Move | RegionChange::Jump => vec![region],
            RegionChange::Bridged(crossed) => vec![crossed, region],
        };
        self.current = Some(region);
        entered
    }

    /// Takes a region that is known for certain. Gives it back if it was entered just now.
    pub fn set_region(&mut self, region: Region) -> Vec<Region> {
        if self.current == Some(region) {
            return Vec::new();
        }

        self.current = Some(region);
        vec![region]
    }
}
