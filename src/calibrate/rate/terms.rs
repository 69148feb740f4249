//! What a rate may depend on: the situation of a visit, the time spent in it, and the terms that pool them.

use crate::building::{Building, Group, Route};

/// Where each bin of time in the visit begins, in ticks: half-octaves, since behaviour changes fastest early on.
pub const BIN_STARTS: [usize; BINS] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192];
pub const BINS: usize = 16;

/// The row of a visit's first bin in a table of rates.
#[inline]
pub fn first_row(route_index: usize, revisit: bool) -> usize {
    (2 * route_index + usize::from(revisit)) * BINS
}

/// One row of the table of rates.
#[derive(Debug, Clone, Copy)]
pub struct Situation {
    route: usize,
    region: usize,
    group: usize,
    revisit: usize,
    turning_back: usize,
    /// The episode's first visit, which a log begins at no natural moment.
    opening: usize,
    bin: usize,
}

impl Situation {
    pub fn new(building: &Building, route: Route, revisit: bool, bin: usize) -> Self {
        Self {
            route: building.route_index(route),
            region: route.through.index(),
            group: building.info(route.through).group() as usize,
            revisit: revisit.into(),
            turning_back: (route.from.is_some() && route.from == route.to).into(),
            opening: (route.from.is_none() && !revisit).into(),
            bin,
        }
    }

    /// Its level in each term, from the coarsest term to the finest. Each term has a factor for each of its levels.
    pub fn levels(self) -> [usize; TERMS] {
        let Self { route, region, group, revisit, turning_back, opening, bin } = self;
        let (octave, stretch) = (bin / 2, bin / 4);
        let passage = 4 * group + 2 * revisit + turning_back;
        const { assert!(Group::ALL.len() <= 8) };
        [
            bin,
            group,
            group * BINS + bin,
            passage,
            opening * BINS + octave,
            region,
            passage * BINS + octave,
            2 * region + revisit,
            region * BINS + octave,
            route,
            route * 4 + stretch,
            (2 * region + revisit) * 4 + stretch,
            route * BINS + bin,
        ]
    }
}

pub const TERMS: usize = 13;
