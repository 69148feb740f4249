//! Tests whether a log's positions would fit the plan better with their axes in another order, or
//! mirrored.
//!
//! Each of the 6 orders and 3 ways of mirroring is scored by
//!
//! ```text
//! misfit = (moves that end outside every region, or skip a region) / (all moves)
//! ```
//!
//! A move is a step to a position at least one cell away. A mapping is ruled out if it is
//! *upended*: if under it the participant would walk up and down far more than along the plan.

use super::{Site, locator};
use crate::building::{Building, Locator, Point, Region};
use crate::config::{BuildingSettings, Settings, UpAxis};
use crate::stats::range;

/// Another mapping is suggested only if its misfit is below this, and, unless the given mapping is
/// upended, this much below the given one's.
const CLEARLY_BETTER: f64 = 0.25;
/// Misfits that differ by less than this count as equal.
const MARGIN: f64 = 0.05;
/// With no more moves than this, any mapping may fit by chance.
pub const TOO_FEW_MOVES: usize = 20;

/// The orders of three axes, the simplest changes first.
const AXIS_ORDERS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [2, 0, 1],
    [1, 2, 0],
    [2, 1, 0],
];

/// How the plan's y axis is mirrored.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Mirror {
    None,
    /// About zero, as between left-handed and right-handed coordinates.
    Negated,
    /// About the grid's middle, as when a grid is drawn with the highest y on top.
    UpsideDown,
}

/// One way to place a position's three numbers on the plan.
#[derive(Debug, Clone, Copy, PartialEq)]
struct AxisMapping {
    /// Which of the numbers is x, which is y, and which is the height.
    order: [usize; 3],
    mirror: Mirror,
}

/// The mapping that the settings give.
const AS_GIVEN: AxisMapping = AxisMapping {
    order: [0, 1, 2],
    mirror: Mirror::None,
};

/// Scores the mappings of a log's axes against one building.
pub struct AxisTest<'a> {
    building: &'a Building,
    /// It does not snap positions to the nearest region, so that a position in a wall shows.
    locator: Locator,
    /// The axis of height in the logs, according to the settings.
    up: UpAxis,
    pub cell_size: f64,
    /// The y of the grid's first row plus that of its last. Taking y from it turns the grid over.
    first_plus_last_y: f64,
}

impl<'a> AxisTest<'a> {
    pub fn new(site: &'a Site, settings: &Settings) -> Self {
        let without_snapping = BuildingSettings {
            snap_cells: 0,
            ..settings.building.clone()
        };
        let rows = site.grids.iter().map(|grid| grid.rows).max().unwrap_or(1);

        Self {
            building: &site.building,
            locator: locator(site, &without_snapping),
            up: settings.logs.up,
            cell_size: site.cell_size,
            first_plus_last_y: 2.0 * site.origin[1] + (rows - 1) as f64 * site.cell_size,
        }
    }

    /// Describes in words the mapping that fits clearly better than the given one, if there is any.
    pub fn better_axes(&self, positions: &[[f64; 3]]) -> Option<String> {
        let moves = self.moves(positions);
        let given_misfit = self.misfit(&moves, AS_GIVEN);
        let given_is_upended = self.is_upended(&moves, AS_GIVEN);
        let is_suspect = given_misfit > CLEARLY_BETTER || given_is_upended;
        if moves.len() <= TOO_FEW_MOVES || !is_suspect {
            return None;
        }

        // To replace a mapping that is upended, another need only fit as well.
        let mut misfit_to_beat = if given_is_upended {
            given_misfit + MARGIN
        } else {
            given_misfit - CLEARLY_BETTER
        };

        // The simplest mappings come first, and a later one must do better by the margin.
        let mut best = AS_GIVEN;
        for mirror in [Mirror::None, Mirror::Negated, Mirror::UpsideDown] {
            for order in AXIS_ORDERS {
                let mapping = AxisMapping { order, mirror };
                let misfit = self.misfit(&moves, mapping);
                let fits_better = misfit < misfit_to_beat.min(CLEARLY_BETTER);
                if fits_better && !self.is_upended(&moves, mapping) {
                    best = mapping;
                    misfit_to_beat = misfit - MARGIN;
                }
            }
        }
        (best != AS_GIVEN).then(|| self.describe(best))
    }

    /// A mapping in words, with the setting that would give it if there is one.
    fn describe(&self, mapping: AxisMapping) -> String {
        // Positions arrive with the height last. The words name their places in the log itself.
        let places_in_log = if self.up == UpAxis::Y {
            ["first", "third", "second"]
        } else {
            ["first", "second", "third"]
        };
        let [x, y, height] = mapping.order.map(|axis| places_in_log[axis]);

        let mirrored = match mapping.mirror {
            Mirror::None => "",
            Mirror::Negated => " negated",
            Mirror::UpsideDown => " counted from the grid's last row",
        };
        let setting = match (x, height) {
            ("first", "second") if self.up == UpAxis::Z => " (`logs.up: y`)",
            ("first", "third") if self.up == UpAxis::Y => " (`logs.up: z`)",
            _ => "",
        };
        format!("the {x} number as x, the {y}{mirrored} as y, and the {height} as height{setting}")
    }

    /// The positions that lie at least a cell from the last one kept, since standing still is no
    /// evidence.
    fn moves(&self, positions: &[[f64; 3]]) -> Vec<[f64; 3]> {
        let mut moves = positions.to_vec();
        moves.dedup_by(|position, kept| {
            (0..3).all(|axis| (position[axis] - kept[axis]).abs() < self.cell_size)
        });
        moves
    }

    /// The share of moves that end outside every region, or in one that does not adjoin the last.
    fn misfit(&self, moves: &[[f64; 3]], mapping: AxisMapping) -> f64 {
        let points = moves
            .iter()
            .map(|position| self.locator.point(self.apply(mapping, position)));
        self.implausible_moves(points) as f64 / moves.len() as f64
    }

    /// How many of a walk's moves count toward its misfit.
    pub fn implausible_moves(&self, points: impl Iterator<Item = Point>) -> usize {
        let mut last_region: Option<Region> = None;
        let mut implausible: usize = 0;

        for point in points {
            let (region, is_on_grid) = self.locator.locate_point(point);
            match region {
                Some(region) if is_on_grid => {
                    if last_region.is_some_and(|last| self.building.hops(last, region) > 1) {
                        implausible += 1;
                    }
                    last_region = Some(region);
                }
                _ => implausible += 1,
            }
        }
        implausible
    }

    /// The x, y and height of a position under a mapping.
    fn apply(&self, mapping: AxisMapping, position: &[f64; 3]) -> [f64; 3] {
        let [x, y, height] = mapping.order.map(|axis| position[axis]);
        match mapping.mirror {
            Mirror::None => [x, y, height],
            Mirror::Negated => [x, -y, height],
            Mirror::UpsideDown => [x, self.first_plus_last_y - y, height],
        }
    }

    /// Whether the walk goes up and down far more than along one of the plan's axes, as no person's
    /// does: over twice as far, and over a range of more than three cells.
    fn is_upended(&self, moves: &[[f64; 3]], mapping: AxisMapping) -> bool {
        let [x_axis, y_axis, height_axis] = mapping.order;
        let horizontal = travel_along(moves, x_axis).min(travel_along(moves, y_axis));
        let vertical = travel_along(moves, height_axis);
        let (lowest, highest) = range(moves.iter().map(|position| position[height_axis]));

        vertical > 2.0 * horizontal && highest - lowest > 3.0 * self.cell_size
    }
}

/// The distance that a walk covers along one axis, back and forth.
pub fn travel_along(positions: &[[f64; 3]], axis: usize) -> f64 {
    positions
        .windows(2)
        .map(|pair| (pair[1][axis] - pair[0][axis]).abs())
        .sum()
}
