//! How the table of rates is laid out: processes, bins of time, kinds of visit, and a person's multipliers.

use enum_map::{Enum, EnumMap};

use crate::building::{Building, Group, Region};
use crate::vocabulary::Outcome;

/// What has a rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Process {
    Leaving,
    Shots,
    Victims,
}

pub type ByProcess<T> = EnumMap<Process, T>;

impl Process {
    pub const ALL: [Self; 3] = [Self::Leaving, Self::Shots, Self::Victims];

    pub fn name(self) -> &'static str {
        if self == Self::Leaving {
            "leaving"
        } else {
            self.outcome().name()
        }
    }

    /// The outcome that it gives: leaving ends a dwell.
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Leaving => Outcome::Dwell,
            Self::Shots => Outcome::Shots,
            Self::Victims => Outcome::Victims,
        }
    }
}

/// Where each bin of time in the visit begins, in ticks: half-octaves, since behaviour changes fastest early on.
pub const BIN_STARTS: [usize; BINS] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192];

/// The bin in which a visit of so many ticks ends.
#[inline]
pub fn last_bin(ticks: usize) -> usize {
    BIN_STARTS[1..].partition_point(|&start| start < ticks)
}
pub const BINS: usize = 16;

/// What kind of visit this is, apart from its route.
#[derive(Debug, Clone, Copy, Default)]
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
        Self {
            acquaintance: usize::from(revisit) + usize::from(2 * left <= pool && revisit),
            returning,
        }
    }

    /// In the order of their rows.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..OCCASIONS).map(|index| Self {
            acquaintance: index / 2,
            returning: index % 2 == 1,
        })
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

/// People who hurry along corridors need not hurry out of rooms, so each person has a pace for each kind of space.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Space {
    /// A way to somewhere.
    Passage,
    /// Somewhere to be.
    Room,
}

impl Space {
    pub fn of(building: &Building, region: Region) -> Self {
        match building.info(region).group() {
            Group::Entrance | Group::Stairwell | Group::Hallway => Self::Passage,
            _ => Self::Room,
        }
    }
}

/// One of a person's multipliers. They are stored in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Trait {
    PassagePace,
    Shots,
    Victims,
    RoomPace,
}

pub type ByTrait<T> = EnumMap<Trait, T>;

impl Trait {
    pub const ALL: [Self; 4] = [
        Self::PassagePace,
        Self::Shots,
        Self::Victims,
        Self::RoomPace,
    ];

    /// The one that scales a process in this kind of space.
    #[inline]
    pub fn of(process: Process, space: Space) -> Self {
        match (process, space) {
            (Process::Leaving, Space::Passage) => Self::PassagePace,
            (Process::Leaving, Space::Room) => Self::RoomPace,
            (Process::Shots, _) => Self::Shots,
            (Process::Victims, _) => Self::Victims,
        }
    }
}
