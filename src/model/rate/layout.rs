//! The categories by which the `rate` model is indexed.
//!
//! The table of baseline rates has a row for each route through a region, kind of visit, and bin of
//! time in the visit, nested in that order. A row holds one rate for each [`Process`]. People
//! differ from that table by a multiplier for each [`Frailty`].

use enum_map::{Enum, EnumMap};

use crate::building::{Building, Group, Region};
use crate::vocabulary::Outcome;

/// A kind of event that has a rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Process {
    /// The participant leaves the region, which ends the visit.
    Leaving,
    /// A shot is fired, whether or not it hits.
    Shots,
    /// One of the people at risk in the region is hit.
    Victims,
}

/// One value for each process.
pub type ByProcess<T> = EnumMap<Process, T>;

impl Process {
    pub const ALL: [Self; 3] = [Self::Leaving, Self::Shots, Self::Victims];

    /// The name under which the process's parameters are stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::Leaving => "leaving",
            Self::Shots | Self::Victims => self.outcome().name(),
        }
    }

    /// The outcome of a visit that this process decides.
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Leaving => Outcome::Dwell,
            Self::Shots => Outcome::Shots,
            Self::Victims => Outcome::Victims,
        }
    }
}

/// The number of bins into which the time in a visit is divided.
pub const BINS: usize = 16;

/// The tick of the visit at which each bin begins. The last bin has no end.
///
/// The bins are half-octaves, since behaviour changes fastest early in a visit.
pub const BIN_STARTS: [usize; BINS] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192];

/// The bin in which a visit that lasts `ticks` ticks ends.
#[inline]
pub fn last_bin(ticks: usize) -> usize {
    BIN_STARTS[1..].partition_point(|&start| start < ticks)
}

/// The tick of the episode at which each stage begins, from the third on. With ticks of 0.5 s,
/// they are at 10, 20, 40, 80 and 160 s.
const STAGE_STARTS: [usize; 5] = [20, 40, 80, 160, 320];

/// The number of stages of an episode. The first is the opening visit, and the second follows it.
pub const STAGES: usize = STAGE_STARTS.len() + 2;

/// The stage of a visit that begins in `start_tick` of the episode. It holds for the whole visit.
#[inline]
pub fn episode_stage(visits_before: usize, start_tick: usize) -> usize {
    if visits_before == 0 {
        return 0;
    }
    1 + STAGE_STARTS.partition_point(|&start| start <= start_tick)
}

/// What the participant has had to do with a region earlier in the episode.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Familiarity {
    #[default]
    FirstVisit,
    /// A revisit, with more than half of the region's people still at risk.
    Revisit,
    /// A revisit, with at most half of the region's people still at risk.
    RevisitOfEmptied,
}

impl Familiarity {
    pub const ALL: [Self; 3] = [Self::FirstVisit, Self::Revisit, Self::RevisitOfEmptied];

    /// Classifies a visit that begins with `at_risk` people left of the region's `pool`.
    #[inline]
    pub fn new(visited_before: bool, at_risk: usize, pool: usize) -> Self {
        if !visited_before {
            Self::FirstVisit
        } else if 2 * at_risk > pool {
            Self::Revisit
        } else {
            Self::RevisitOfEmptied
        }
    }
}

/// What kind of visit this is, apart from its route.
#[derive(Debug, Clone, Copy, Default)]
pub struct VisitKind {
    pub familiarity: Familiarity,
    /// Whether the path comes back here after one step away, as it does when someone only looks in
    /// at a door.
    pub returning: bool,
}

impl VisitKind {
    /// The number of kinds: each familiarity, returning or not.
    const COUNT: usize = 2 * Familiarity::ALL.len();

    /// Every kind of visit, in the order of the rows of the table of rates.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(|index| Self {
            familiarity: Familiarity::ALL[index / 2],
            returning: index % 2 == 1,
        })
    }

    /// The row of the table of rates for the first bin of such a visit along a route. The rows of
    /// its other bins follow.
    #[inline]
    pub fn first_row(self, route_index: usize) -> usize {
        let kind_index = 2 * self.familiarity as usize + usize::from(self.returning);
        (Self::COUNT * route_index + kind_index) * BINS
    }
}

/// The number of rows in a building's table of rates.
pub fn rate_table_len(building: &Building) -> usize {
    building.route_count() * VisitKind::COUNT * BINS
}

/// The two kinds of region in which a person has separate paces.
///
/// People who hurry along corridors need not hurry out of rooms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum SpaceKind {
    /// An entrance, stairwell or hallway.
    Passage,
    /// Any other region.
    Room,
}

impl SpaceKind {
    pub const ALL: [Self; 2] = [Self::Passage, Self::Room];

    pub fn of_region(building: &Building, region: Region) -> Self {
        match building.info(region).group() {
            Group::Entrance | Group::Stairwell | Group::Hallway => Self::Passage,
            _ => Self::Room,
        }
    }

    /// The kind of each region of a building.
    pub fn of_every_region(building: &Building) -> Vec<Self> {
        building
            .regions()
            .map(|region| Self::of_region(building, region))
            .collect()
    }
}

/// One of the multipliers by which a person's rates differ from the average person's.
///
/// Survival analysis calls such a random effect a *frailty*. They are stored in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
pub enum Frailty {
    /// Multiplies the rate of leaving a passage.
    PassagePace,
    /// Multiplies the rate of shots.
    Shots,
    /// Multiplies the rate of victims.
    Victims,
    /// Multiplies the rate of leaving a room.
    RoomPace,
}

/// One value for each frailty.
pub type ByFrailty<T> = EnumMap<Frailty, T>;

impl Frailty {
    pub const ALL: [Self; 4] = [
        Self::PassagePace,
        Self::Shots,
        Self::Victims,
        Self::RoomPace,
    ];

    /// The frailty that multiplies the rate of `process` in this kind of space.
    #[inline]
    pub fn acting_on(process: Process, space: SpaceKind) -> Self {
        match (process, space) {
            (Process::Leaving, SpaceKind::Passage) => Self::PassagePace,
            (Process::Leaving, SpaceKind::Room) => Self::RoomPace,
            (Process::Shots, _) => Self::Shots,
            (Process::Victims, _) => Self::Victims,
        }
    }
}
