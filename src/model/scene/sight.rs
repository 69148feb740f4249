//! Whether a robot sees a participant on its floor: a logistic model of the line between them.
//!
//! The plan has no doors or furniture, so a clear line on it is only evidence. Each region has a term of its own for
//! what the plan leaves out, and sight tends to stay as it was a tick before.

use crate::building::{FloorPlan, Region, Square};

/// Longer lines count as this many cells.
const LONGEST_CELLS: usize = 255;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SightLine {
    /// The participant's.
    pub region: Region,
    cells: usize,
    is_clear: bool,
    in_one_region: bool,
}

impl SightLine {
    pub const FEATURES: usize = 6;

    /// Both squares must be in regions. `None` if they are on different floors.
    #[inline]
    pub fn between(plan: &FloorPlan, robot: Square, participant: Square) -> Option<Self> {
        let region = plan
            .region_at(participant)
            .filter(|_| robot.floor == participant.floor)?;
        let squared = robot.row.abs_diff(participant.row).pow(2)
            + robot.column.abs_diff(participant.column).pow(2);
        Some(Self {
            region,
            cells: (((squared as u32 as f32).sqrt() + 0.5) as u32 as usize).min(LONGEST_CELLS),
            is_clear: plan.is_clear(robot, participant),
            in_one_region: plan.region_at(robot) == Some(region),
        })
    }

    /// `saw` is whether the robot saw them a tick before.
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

    pub fn log_odds(self, saw: bool, weights: &[f64; Self::FEATURES]) -> f64 {
        self.features(saw)
            .iter()
            .zip(weights)
            .map(|(feature, weight)| feature * weight)
            .sum()
    }

    /// Its place in a table of all lines, whatever their region.
    #[inline]
    fn number(self, saw: bool) -> usize {
        8 * self.cells
            + 4 * usize::from(self.is_clear)
            + 2 * usize::from(self.in_one_region)
            + usize::from(saw)
    }
}

#[derive(Debug, Clone)]
pub struct Sight {
    /// On the log odds: of each feature, and of each region.
    pub weights: [f64; SightLine::FEATURES],
    pub regions: Vec<f64>,
    /// The same as odds, so that a tick needs no logarithm.
    line_odds: Vec<f64>,
    region_odds: Vec<f64>,
}

impl Sight {
    pub fn new(weights: [f64; SightLine::FEATURES], regions: Vec<f64>) -> Self {
        let mut line_odds = vec![0.0; 8 * (LONGEST_CELLS + 1)];
        for cells in 0..=LONGEST_CELLS {
            for (is_clear, in_one_region) in
                [(false, false), (false, true), (true, false), (true, true)]
            {
                let line = SightLine {
                    region: Region(0),
                    cells,
                    is_clear,
                    in_one_region,
                };
                for saw in [false, true] {
                    line_odds[line.number(saw)] = line.log_odds(saw, &weights).exp();
                }
            }
        }
        Self {
            weights,
            line_odds,
            region_odds: regions.iter().map(|term| term.exp()).collect(),
            regions,
        }
    }

    #[inline]
    pub fn chance(&self, line: SightLine, saw: bool) -> f64 {
        let odds = self.line_odds[line.number(saw)] * self.region_odds[line.region.index()];
        odds / (1.0 + odds)
    }
}
