//! What a change of label means, for a whole log and for frames that come one at a time.

use crate::building::{Building, Region};
use crate::config::VisitSettings;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    /// The tracker has clipped through a thin wall.
    WallClip,
    Move,
    /// Through a region that was crossed between two frames.
    Bridged(Region),
    /// It counts only if it lasts.
    Jump,
}

impl Change {
    pub fn between(from: Region, to: Region, building: &Building, rules: &VisitSettings) -> Self {
        let pair = [building.id(from), building.id(to)];
        if rules
            .thin_walls
            .iter()
            .any(|&[a, b]| pair == [a, b] || pair == [b, a])
        {
            return Self::WallClip;
        }
        if building.hops(from, to) <= 1 {
            return Self::Move;
        }
        building
            .neighbours(from)
            .iter()
            .find(|&&region| building.hops(region, to) == 1)
            .map_or(Self::Jump, |&region| Self::Bridged(region))
    }

    pub fn bridge(self) -> Option<Region> {
        if let Self::Bridged(region) = self {
            Some(region)
        } else {
            None
        }
    }
}

/// Follows a participant from frame to frame. It cannot look ahead, so it believes a jump only once it has lasted.
#[derive(Default)]
pub struct Follower {
    current: Option<Region>,
    far_since_s: Option<f64>,
}

impl Follower {
    /// The regions that were entered with this frame.
    pub fn see(
        &mut self,
        label: Option<Region>,
        time_s: f64,
        building: &Building,
        rules: &VisitSettings,
    ) -> Vec<Region> {
        let far_since_s = self.far_since_s.take().unwrap_or(time_s);
        let Some(label) = label.filter(|&label| Some(label) != self.current) else {
            return Vec::new();
        };
        let change = self.current.map_or(Change::Move, |current| {
            Change::between(current, label, building, rules)
        });
        if change == Change::WallClip {
            return Vec::new();
        }
        if change == Change::Jump && time_s - far_since_s < rules.jump_after_s {
            self.far_since_s = Some(far_since_s);
            return Vec::new();
        }
        self.current = Some(label);
        change.bridge().into_iter().chain([label]).collect()
    }

    /// The same for a region that is known for certain.
    pub fn know(&mut self, region: Region) -> Vec<Region> {
        Vec::from_iter((self.current.replace(region) != Some(region)).then_some(region))
    }
}
