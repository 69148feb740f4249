//! Whether a robot sees a participant on its floor is a logistic regression on the line between
//! them, with the outcome of the tick before as one of its predictors.
//!
//! ```text
//! logit P(sees) = w₀ + w₁·clear + w₂·L + w₃·clear·L + w₄·same + w₅·saw + u(region)
//!             L = ln(1 + d)
//! ```
//!
//! Here d is the distance in cells. `clear` is 1 if the line crosses no wall, `same` is 1 if both
//! are in one region, and `saw` is 1 if the robot saw the participant a tick before, since sight
//! tends to stay as it was.
//!
//! The plan has no doors or furniture, so a clear line on it is only evidence. The term u of the
//! participant's region stands for what the plan leaves out.

use crate::building::{FloorPlan, Region, Square};

/// Longer lines count as this many cells.
const MAX_CELLS: usize = 255;
/// The table of odds has this many entries for each distance: one for each value of three flags.
const ENTRIES_PER_DISTANCE: usize = 8;

/// What the model knows of the line from a robot to the participant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SightLine {
    /// The region that the participant is in.
    pub region: Region,
    /// The line's length, rounded to whole cells.
    cells: usize,
    /// Whether it crosses no wall.
    is_clear: bool,
    /// Whether the robot is in the participant's region.
    in_one_region: bool,
}

impl SightLine {
    /// The number of predictors, with the intercept and without the regions' terms.
    pub const FEATURES: usize = 6;

    /// The line between two squares, both of which must be in regions. `None` if they are on
    /// different floors.
    pub fn between(plan: &FloorPlan, robot: Square, participant: Square) -> Option<Self> {
        let line = Self::taken_as_clear(plan, robot, participant)?;
        Some(Self {
            is_clear: plan.has_line_of_sight(robot, participant),
            ..line
        })
    }

    /// The same without looking for walls.
    #[inline(always)]
    fn taken_as_clear(plan: &FloorPlan, robot: Square, participant: Square) -> Option<Self> {
        if robot.floor != participant.floor {
            return None;
        }
        let region = plan.region_at(participant)?;

        let rows = robot.row.abs_diff(participant.row);
        let columns = robot.column.abs_diff(participant.column);
        let distance = ((rows.pow(2) + columns.pow(2)) as u32 as f32).sqrt();
        // Adding a half makes the cast round to the nearest cell.
        let cells = (distance + 0.5) as u32 as usize;

        Some(Self {
            region,
            cells: cells.min(MAX_CELLS),
            is_clear: true,
            in_one_region: plan.region_at(robot) == Some(region),
        })
    }

    /// The predictors, in the order of the weights. `saw` is whether the robot saw the participant
    /// a tick before.
    pub fn features(self, saw: bool) -> [f64; Self::FEATURES] {
        let clear = f64::from(self.is_clear);
        let log_distance = (self.cells as f64).ln_1p();

        [
            1.0,
            clear,
            log_distance,
            clear * log_distance,
            f64::from(self.in_one_region),
            f64::from(saw),
        ]
    }

    /// The log odds of sight under these weights, without the region's term.
    pub fn log_odds(self, saw: bool, weights: &[f64; Self::FEATURES]) -> f64 {
        self.features(saw)
            .iter()
            .zip(weights)
            .map(|(feature, weight)| feature * weight)
            .sum()
    }

    /// The line's place in a table of all lines, whatever their region.
    #[inline]
    fn table_index(self, saw: bool) -> usize {
        ENTRIES_PER_DISTANCE * self.cells
            + 4 * usize::from(self.is_clear)
            + 2 * usize::from(self.in_one_region)
            + usize::from(saw)
    }
}

/// The fitted model of sight.
#[derive(Debug, Clone)]
pub struct SightModel {
    /// The weight w of each predictor, on the scale of log odds.
    pub weights: [f64; SightLine::FEATURES],
    /// The term u of each region, on the same scale.
    pub region_terms: Vec<f64>,
    /// The odds of every possible line, worked out once so that a tick needs no logarithm.
    line_odds: Vec<f64>,
    /// The factor exp(u) by which each region multiplies those odds.
    region_odds: Vec<f64>,
}

impl SightModel {
    pub fn new(weights: [f64; SightLine::FEATURES], regions: Vec<f64>) -> Self {
        Self {
            weights,
            line_odds: odds_of_every_line(&weights),
            region_odds: regions.iter().map(|term| term.exp()).collect(),
            region_terms: regions,
        }
    }

    /// The probability that the robot sees the participant, given whether it `saw` them a tick
    /// before.
    #[cfg(test)]
    pub fn chance(&self, line: SightLine, saw: bool) -> f64 {
        let odds = self.odds(line, saw);
        odds / (1.0 + odds)
    }

    /// Whether a robot sees the participant: whether `draw`, which is uniform on (0, 1), is below
    /// the chance of the line [between](SightLine::between) their squares.
    ///
    /// Most draws give the same answer with a wall as without, so the line is seldom traced.
    #[inline(always)]
    pub fn sees(
        &self,
        plan: &FloorPlan,
        robot: Square,
        participant: Square,
        saw: bool,
        draw: impl FnOnce() -> f64,
    ) -> bool {
        let Some(line) = SightLine::taken_as_clear(plan, robot, participant) else {
            return false;
        };

        let draw = draw();
        let sees_if =
            |is_clear: bool| draw < (1.0 - draw) * self.odds(SightLine { is_clear, ..line }, saw);
        let if_clear = sees_if(true);
        let if_blocked = sees_if(false);

        if if_clear == if_blocked || plan.has_line_of_sight(robot, participant) {
            if_clear
        } else {
            if_blocked
        }
    }

    #[inline(always)]
    fn odds(&self, line: SightLine, saw: bool) -> f64 {
        self.line_odds[line.table_index(saw)] * self.region_odds[line.region.index()]
    }
}

/// The odds of sight without a region's term, by [`SightLine::table_index`].
fn odds_of_every_line(weights: &[f64; SightLine::FEATURES]) -> Vec<f64> {
    let mut odds = vec![0.0; ENTRIES_PER_DISTANCE * (MAX_CELLS + 1)];

    for cells in 0..=MAX_CELLS {
        for is_clear in [false, true] {
            for in_one_region in [false, true] {
                // The region plays no part here, so any will do.
                let line = SightLine {
                    region: Region(0),
                    cells,
                    is_clear,
                    in_one_region,
                };
                for saw in [false, true] {
                    odds[line.table_index(saw)] = line.log_odds(saw, weights).exp();
                }
            }
        }
    }
    odds
}
