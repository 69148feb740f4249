//! Which regions a robot may enter.

use std::collections::BTreeSet;

use super::{Building, Region};

/// The robot zones of the region table.
pub struct Zones<'a> {
    building: &'a Building,
    numbers: Vec<usize>,
}

impl<'a> Zones<'a> {
    pub fn of(building: &'a Building) -> Self {
        let numbers: BTreeSet<usize> = building
            .regions()
            .flat_map(|region| &building.info(region).zones)
            .copied()
            .collect();
        Self {
            building,
            numbers: numbers.into_iter().collect(),
        }
    }

    /// By region. Robot k keeps to the k-th zone, counting round; without zones, to its starting floor.
    pub fn own(&self, robot: usize, start: Region) -> Vec<bool> {
        let allows = |region: Region| {
            let info = self.building.info(region);
            match self.numbers.len() {
                _ if region == start => true,
                0 => info.cells > 0 && info.floor == self.building.info(start).floor,
                count => info.zones.contains(&self.numbers[robot % count]),
            }
        };
        self.building.regions().map(allows).collect()
    }

    /// By region: every zone; without zones, wherever there are cells.
    pub fn all(&self, start: Region) -> Vec<bool> {
        let allows = |region: Region| {
            let info = self.building.info(region);
            region == start
                || if self.numbers.is_empty() {
                    info.cells > 0
                } else {
                    !info.zones.is_empty()
                }
        };
        self.building.regions().map(allows).collect()
    }
}
