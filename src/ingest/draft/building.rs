//! The `building` section of a draft.

use super::sample::Sample;
use super::survey::Kind;
use super::{Draft, quoted};
use crate::building::Grid;
use crate::config::Up;
use crate::error::Findings;
use crate::ingest::site::floor::read_grid;
use crate::text::joined;

/// The sides that people give a cell, times a power of ten.
const ROUND_SIZES: [f64; 5] = [1.0, 2.0, 2.5, 3.0, 5.0];

impl Draft<'_> {
    pub(super) fn building(&mut self, sample: &Sample) {
        let [rooms, doors, tables, grids] =
            [Kind::Rooms, Kind::Doors, Kind::RegionTable, Kind::Grid]
                .map(|kind| self.files_of(&kind));
        let up = sample.up();
        let mut floors = 1;
        self.text += "\nbuilding:\n";
        if let Some(file) = rooms.first() {
            self.found(
                &format!("  rooms: {}", quoted(file)),
                "named polygons; with several floors, add floor_heights",
            );
        } else if let Some(file) = grids.first() {
            tables.iter().take(1).for_each(|table| {
                self.found(&format!("  regions: {}", quoted(table)), "a region table")
            });
            self.guess(
                &format!(
                    "  floors: [{}]",
                    joined(grids.iter().map(|file| quoted(file)), ", ")
                ),
                "one grid a floor, lowest first",
            );
            let grid = self
                .input(file)
                .bytes()
                .ok()
                .and_then(|bytes| read_grid(file, &bytes, None, &mut Findings::default()).ok());
            let (cell_size, [x, y]) = grid
                .and_then(|grid| placement(&grid, sample))
                .unwrap_or((1.0, [0.0; 2]));
            self.guess(
                &format!("  cell_size: {cell_size}"),
                "a cell's side in the logs' units; with it the tracks fit the grid",
            );
            self.guess(
                &format!("  origin: [{x}, {y}]"),
                "the middle of the first cell",
            );
            floors = grids.len();
        } else {
            let (second, [(x0, x1), (y0, y1)]) = if up == Up::Y {
                ("z", [0, 2].map(|axis| sample.extent(axis)))
            } else {
                ("y", [0, 1].map(|axis| sample.extent(axis)))
            };
            let [x0, x1, y0, y1] = [x0.floor(), x1.ceil(), y0.floor(), y1.ceil()];
            self.text += &format!(
                "  # No plan was found. Write this file with two rooms or more, in the logs' x and {second}. The tracks that were\n  \
                 # sampled lie within this one:\n  #   name,wkt\n  #   hall,\"POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))\"\n"
            );
            self.guess("  rooms: rooms.csv", "to be written");
        }
        if let Some(file) = doors.first().filter(|_| tables.is_empty()) {
            self.found(
                &format!("  doors: {}", quoted(file)),
                "in place of rooms that touch",
            );
        }
        if floors > 1 {
            let (low, high) = sample.extent(if up == Up::Y { 1 } else { 2 });
            let height = |floor: usize| {
                format!(
                    "{:.1}",
                    low + (high - low) * (floor as f64 - 0.5) / (floors - 1) as f64
                )
            };
            self.guess(
                &format!(
                    "  floor_heights: [{}]",
                    joined((1..floors).map(height), ", ")
                ),
                "where each upper floor begins",
            );
        }
    }
}

/// The round cell size and the origin that put the most positions in rooms; of near equals, the one that uses most of the grid.
fn placement(grid: &Grid, sample: &Sample) -> Option<(f64, [f64; 2])> {
    let up = sample.up();
    let x = sample.extent(0);
    let y = sample.extent(if up == Up::Y { 2 } else { 1 });
    let least = ((x.1 - x.0) / grid.columns as f64).max((y.1 - y.0) / grid.rows as f64);
    let power = 10_f64.powf(least.log10().floor());
    let sizes = [power, 10.0 * power]
        .into_iter()
        .flat_map(|power| ROUND_SIZES.map(|size| size * power));
    let mut best: Option<(f64, f64, [f64; 2])> = None;
    for size in sizes.filter(|&size| size > 0.9 * least).take(3) {
        let corner = [x.0, y.0].map(|low| ((low / size).floor() + 0.5) * size);
        // People seldom reach the very corner of a plan, so that origin must fit far better than a round one.
        for (origin, handicap) in [([0.0; 2], 0.0), ([size / 2.0; 2], 0.0), (corner, 0.2)] {
            let is_in_room = |position: &&[f64; 3]| {
                let [x, y, _] = up.swap(**position);
                let [column, row] = [x - origin[0], y - origin[1]].map(|along| along / size + 0.5);
                let is_on_grid = (0.0..grid.columns as f64).contains(&column)
                    && (0.0..grid.rows as f64).contains(&row);
                is_on_grid
                    && grid.ids[row as usize * grid.columns + column as usize]
                        .is_some_and(|id| id.0 >= 0)
            };
            let share = sample.positions.iter().filter(is_in_room).count() as f64
                / sample.positions.len() as f64
                - handicap;
            let margin = |best_size: f64| if size == best_size { 0.0 } else { 0.05 };
            if best.is_none_or(|(best, best_size, _)| share > best + margin(best_size)) {
                best = Some((share, size, origin));
            }
        }
    }
    let tidy = |value: f64| (value * 1e6).round() / 1e6;
    best.map(|(_, size, origin)| (tidy(size), origin.map(tidy)))
}
