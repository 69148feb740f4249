//! Whether a log's positions would fit the plan better with their axes in another order, or mirrored.

use super::Site;
use crate::building::{Building, Locator, Region};
use crate::config::{BuildingSettings, Settings, Up};
use crate::stats::range;

/// Another reading must put this much more of the moves in order before it is suggested.
const CLEARLY_BETTER: f64 = 0.25;
/// With fewer moves, any reading may fit by chance.
const FEWEST_MOVES: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mirror {
    None,
    /// As between a left-handed and a right-handed frame.
    Negated,
    /// As when a grid is drawn with the highest y on top.
    UpsideDown,
}

/// Which of a position's numbers go along the columns, along the rows, and up.
#[derive(Debug, Clone, Copy)]
struct Reading {
    order: [usize; 3],
    mirror: Mirror,
}

const AS_GIVEN: Reading = Reading {
    order: [0, 1, 2],
    mirror: Mirror::None,
};

pub struct AxisTest<'a> {
    building: &'a Building,
    /// Without snapping, so that a position in a wall shows.
    locator: Locator,
    up: Up,
    cell_size: f64,
    /// The sum of the first row's y and the last one's.
    y_ends: f64,
}

impl<'a> AxisTest<'a> {
    pub fn new(site: &'a Site, settings: &Settings) -> Self {
        let rows = site.grids.iter().map(|grid| grid.rows).max().unwrap_or(1);
        Self {
            building: &site.building,
            locator: super::locator(
                site,
                &BuildingSettings {
                    snap_cells: 0,
                    ..settings.building.clone()
                },
            ),
            up: settings.logs.up,
            cell_size: site.cell_size,
            y_ends: 2.0 * site.origin[1] + (rows - 1) as f64 * site.cell_size,
        }
    }

    /// The reading that fits better than the given one, in words.
    pub fn better_reading(&self, positions: &[[f64; 3]]) -> Option<String> {
        let moves = self.moves(positions);
        let given = self.misfit(&moves, AS_GIVEN);
        let is_upended = self.is_upended(&moves, AS_GIVEN);
        if moves.len() <= FEWEST_MOVES || !(given > CLEARLY_BETTER || is_upended) {
            return None;
        }
        let mut best = (
            AS_GIVEN,
            if is_upended {
                given + 0.05
            } else {
                given - CLEARLY_BETTER
            },
        );
        // The simplest readings come first, and a later one must do better by a margin.
        for mirror in [Mirror::None, Mirror::Negated, Mirror::UpsideDown] {
            for order in [
                [0, 1, 2],
                [0, 2, 1],
                [1, 0, 2],
                [2, 0, 1],
                [1, 2, 0],
                [2, 1, 0],
            ] {
                let reading = Reading { order, mirror };
                let misfit = self.misfit(&moves, reading);
                if misfit < best.1.min(CLEARLY_BETTER) && !self.is_upended(&moves, reading) {
                    best = (reading, misfit - 0.05);
                }
            }
        }
        let Reading { order, mirror } = best.0;
        let places = if self.up == Up::Y {
            ["first", "third", "second"]
        } else {
            ["first", "second", "third"]
        };
        let [across, down, up] = order.map(|axis| places[axis]);
        let setting = match (across, up) {
            ("first", "second") if self.up == Up::Z => " (`logs.up: y`)",
            ("first", "third") if self.up == Up::Y => " (`logs.up: z`)",
            _ => "",
        };
        let mirrored = match mirror {
            Mirror::None if order == AS_GIVEN.order => return None,
            Mirror::None => "",
            Mirror::Negated => " negated",
            Mirror::UpsideDown => " counted from the grid's last row",
        };
        Some(format!(
            "the {across} number as x, the {down}{mirrored} as y, and the {up} as height{setting}"
        ))
    }

    /// The positions that lie at least a cell from the one before. Standing still is no evidence.
    fn moves(&self, positions: &[[f64; 3]]) -> Vec<[f64; 3]> {
        let mut moves = positions.to_vec();
        moves.dedup_by(|now, before| {
            (0..3).all(|axis| (now[axis] - before[axis]).abs() < self.cell_size)
        });
        moves
    }

    /// The share of moves that end outside every region, or in one that does not adjoin the last.
    fn misfit(&self, moves: &[[f64; 3]], Reading { order, mirror }: Reading) -> f64 {
        let mut last: Option<Region> = None;
        let mut wrong: usize = 0;
        for position in moves {
            let [x, y, z] = order.map(|axis| position[axis]);
            let y = match mirror {
                Mirror::None => y,
                Mirror::Negated => -y,
                Mirror::UpsideDown => self.y_ends - y,
            };
            match self.locator.locate([x, y, z]) {
                (Some(region), true) => {
                    wrong +=
                        usize::from(last.is_some_and(|last| self.building.hops(last, region) > 1));
                    last = Some(region);
                }
                _ => wrong += 1,
            }
        }
        wrong as f64 / moves.len() as f64
    }

    /// Whether the walk goes up and down far more than along one of the plan's axes, as no person's does.
    fn is_upended(&self, moves: &[[f64; 3]], reading: Reading) -> bool {
        let travel = |axis: usize| {
            moves
                .windows(2)
                .map(|pair| (pair[1][axis] - pair[0][axis]).abs())
                .sum::<f64>()
        };
        let [across, down, up] = reading.order.map(travel);
        let (lowest, highest) = range(moves.iter().map(|position| position[reading.order[2]]));
        up > 2.0 * across.min(down) && highest - lowest > 3.0 * self.cell_size
    }
}
