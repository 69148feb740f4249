//! Works out which regions a robot may enter, from the robot zones of the region table.
//!
//! The answer is a flag for each region. The region in which a robot starts is always allowed.

use std::collections::BTreeSet;

use super::{Building, Region, RegionInfo};

/// The robot zones of a building.
pub struct Zones<'a> {
    building: &'a Building,
    /// The numbers of the zones that hold any region, in rising order.
    numbers: Vec<usize>,
}

impl<'a> Zones<'a> {
    /// Collects the zones that the building's region table names.
    pub fn new(building: &'a Building) -> Self {
        let mut numbers = BTreeSet::<usize>::new();
        for region in building.regions() {
            numbers.extend(&building.info(region).zones);
        }

        Self {
            building,
            numbers: numbers.into_iter().collect(),
        }
    }

    /// The regions allowed to a robot that keeps to one zone.
    ///
    /// Robot k has the k-th zone, and with more robots than zones the count starts again. In a
    /// building without zones, a robot keeps to the floor on which it starts.
    pub fn allowed_in_own_zone(&self, robot: usize, start: Region) -> Vec<bool> {
        if self.numbers.is_empty() {
            let floor = self.building.info(start).floor;
            return self.allow(start, |info| info.cells > 0 && info.floor == floor);
        }

        let zone = self.numbers[robot % self.numbers.len()];
        self.allow(start, |info| info.zones.contains(&zone))
    }

    /// The regions allowed to a robot that may use every zone.
    ///
    /// In a building without zones, these are all the regions that have cells.
    pub fn allowed_in_any_zone(&self, start: Region) -> Vec<bool> {
        if self.numbers.is_empty() {
            self.allow(start, |info| info.cells > 0)
        } else {
            self.allow(start, |info| !info.zones.is_empty())
        }
    }

    /// Flags `start`, and every region that passes the test.
    fn allow(&self, start: Region, is_allowed: impl Fn(&RegionInfo) -> bool) -> Vec<bool> {
        self.building
            .regions()
            .map(|region| region == start || is_allowed(self.building.info(region)))
            .collect()
    }
}
