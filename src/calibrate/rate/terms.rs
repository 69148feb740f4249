//! What a rate may depend on: the situation of a visit, the time spent in it, and the terms that pool them.

use crate::building::{Building, Group, Region, Route};

/// Where each bin of time in the visit begins, in ticks: half-octaves, since behaviour changes fastest early on.
pub const BIN_STARTS: [usize; BINS] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192];
pub const BINS: usize = 16;

/// What kind of visit this is, apart from its route.
#[derive(Debug, Clone, Copy)]
pub struct Occasion {
    /// 0 for a first visit, 1 for a revisit, 2 for one to a region that has been largely emptied.
    acquaintance: usize,
    /// The path comes back here after one step away, as it does when someone only looks in at a door.
    returning: bool,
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

/// One row of the table of rates.
#[derive(Debug, Clone, Copy)]
pub struct Situation {
    route: usize,
    region: usize,
    group: usize,
    occasion: Occasion,
    turning_back: usize,
    /// The episode's first visit, which a log begins at no natural moment.
    opening: usize,
    bin: usize,
    /// 0 without robots.
    condition: usize,
}

impl Situation {
    pub fn new(building: &Building, route: Route, occasion: Occasion, bin: usize, condition: Option<usize>) -> Self {
        Self {
            route: building.route_index(route),
            region: route.through.index(),
            group: building.info(route.through).group() as usize,
            occasion,
            turning_back: (route.from.is_some() && route.from == route.to).into(),
            opening: (route.from.is_none() && occasion.acquaintance == 0).into(),
            bin,
            condition: condition.map_or(0, |condition| condition + 1),
        }
    }

    /// Its level in each term, from the coarsest term to the finest. Each term has a factor for each of its levels.
    pub fn levels(self, conditions: usize) -> [usize; TERMS] {
        let Self { route, region, group, occasion, turning_back, opening, bin, condition } = self;
        let (revisit, returning) = (occasion.acquaintance.min(1), usize::from(occasion.returning));
        let by_condition = |level: usize| level * (conditions + 1) + condition;
        let (octave, stretch) = (bin / 2, bin / 4);
        let passage = 4 * group + 2 * revisit + turning_back;
        [
            bin,
            group,
            group * BINS + bin,
            passage,
            3 * group + occasion.acquaintance,
            2 * passage + returning,
            opening * BINS + octave,
            (2 * group + returning) * BINS + octave,
            region,
            passage * BINS + octave,
            2 * region + revisit,
            2 * region + returning,
            region * BINS + octave,
            route,
            route * 4 + stretch,
            (2 * region + revisit) * 4 + stretch,
            route * BINS + bin,
            condition,
            by_condition(group),
            by_condition(region),
        ]
    }
}

pub const TERMS: usize = 20;
/// The terms before this one are the same in every condition. Only they are used while effects are estimated, since the
/// others would take up the very contrast that is wanted.
pub const SHARED_TERMS: usize = 17;

/// Whether a region is somewhere to be rather than a way to somewhere. People who hurry along corridors need not hurry
/// out of rooms, so each person has a pace for each.
pub fn is_room(building: &Building, region: Region) -> bool {
    !matches!(building.info(region).group(), Group::Entrance | Group::Stairwell | Group::Hallway)
}

/// A person's multipliers: the three processes', with leaving standing for passages, then leaving a room.
pub const TRAITS: usize = 4;

pub fn trait_of(process: usize, in_room: bool) -> usize {
    if process == super::LEAVING && in_room { TRAITS - 1 } else { process }
}
