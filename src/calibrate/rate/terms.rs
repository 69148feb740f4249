//! What a rate may depend on: the situation of a visit, the time spent in it, and the terms that pool them.

use crate::building::{Building, Route};
use crate::model::rate::{BINS, Occasion};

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
    /// 0 for none in particular.
    batch: usize,
}

impl Situation {
    pub fn new(building: &Building, route: Route, occasion: Occasion, bin: usize) -> Self {
        Self {
            route: building.route_index(route),
            region: route.through.index(),
            group: building.info(route.through).group() as usize,
            occasion,
            turning_back: (route.from.is_some() && route.from == route.to).into(),
            opening: (route.from.is_none() && occasion.acquaintance == 0).into(),
            bin,
            condition: 0,
            batch: 0,
        }
    }

    /// The same under the condition with this number, or without robots.
    pub fn under(self, condition: Option<usize>) -> Self {
        Self {
            condition: condition.map_or(0, |condition| condition + 1),
            ..self
        }
    }

    pub fn in_batch(self, batch: Option<usize>) -> Self {
        Self {
            batch: batch.map_or(0, |batch| batch + 1),
            ..self
        }
    }

    /// Its level in each term, from the coarsest term to the finest. Each term has a factor for each of its levels.
    pub fn levels(self, conditions: usize, batches: usize) -> [usize; TERMS] {
        let Self {
            route,
            region,
            group,
            occasion,
            turning_back,
            opening,
            bin,
            condition,
            batch,
        } = self;
        let revisit = occasion.acquaintance.min(1);
        let returning = usize::from(occasion.returning);
        let by_condition = |level: usize| level * (conditions + 1) + condition;
        // A study of one batch has no need of its terms.
        let by_batch = |level: usize| {
            if batches > 1 {
                level * (batches + 1) + batch
            } else {
                0
            }
        };
        let octave = bin / 2;
        let stretch = bin / 4;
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
            by_batch(0),
            by_batch(group),
            by_batch(region),
            condition,
            by_condition(group),
            by_condition(region),
        ]
    }
}

pub const TERMS: usize = 23;
pub const BATCH_TERM: usize = 17;
/// The terms before this one are the same in every condition. Only they are used while effects are estimated, since the
/// others would take up the very contrast that is wanted.
pub const SHARED_TERMS: usize = 20;
