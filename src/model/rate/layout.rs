//! How the table of rates is laid out: processes, bins of time, kinds of visit, and a person's multipliers.

use crate::building::{Building, Group, Region};

/// The three processes, in the order of the outcomes that they give: leaving ends a dwell.
pub const LEAVING: usize = 0;
pub const SHOTS: usize = 1;
pub const VICTIMS: usize = 2;

/// Where each bin of time in the visit begins, in ticks: half-octaves, since behaviour changes fastest early on.
pub const BIN_STARTS: [usize; BINS] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192];
pub const BINS: usize = 16;

/// What kind of visit this is, apart from its route.
#[derive(Debug, Clone, Copy)]
pub struct Occasion {
    /// 0 for a first visit, 1 for a revisit, 2 for one to a region that has been largely emptied.
    pub acquaintance: usize,
    /// The path comes back here after one step away, as it does when someone only looks in at a door.
    pub returning: bool,
}

const OCCASIONS: usize = 6;

impl Occasion {
    /// `left` of the region's `pool` of people can still be hit.
    #[inline]
    pub fn new(revisit: bool, left: usize, pool: usize, returning: bool) -> Self {
        Self { acquaintance: usize::from(revisit) + usize::from(2 * left <= pool && revisit), returning }
    }

    /// In the order of their rows.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..OCCASIONS).map(|index| Self { acquaintance: index / 2, returning: index % 2 == 1 })
    }

    /// The row of the visit's first bin in a table of rates.
    #[inline]
    pub fn first_row(self, route_index: usize) -> usize {
        (OCCASIONS * route_index + 2 * self.acquaintance + usize::from(self.returning)) * BINS
    }
}

pub fn row_count(building: &Building) -> usize {
    building.route_count() * OCCASIONS * BINS
}

/// Whether a region is somewhere to be rather than a way to somewhere. People who hurry along corridors need not hurry
/// out of rooms, so each person has a pace for each.
pub fn is_room(building: &Building, region: Region) -> bool {
    !matches!(building.info(region).group(), Group::Entrance | Group::Stairwell | Group::Hallway)
}

/// A person's multipliers: the three processes', with leaving standing for passages, then leaving a room.
pub const TRAITS: usize = 4;

pub fn trait_of(process: usize, in_room: bool) -> usize {
    if process == LEAVING && in_room { TRAITS - 1 } else { process }
}
