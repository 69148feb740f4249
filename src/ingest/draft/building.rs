//! Drafts the section `building`: the plan's files, and where a grid lies under the tracks.

use super::sample::SampledLogs;
use super::survey::{FileKind, SurveyedFolder};
use super::yaml::{DraftText, list, quoted};
use crate::building::FloorGrid;
use crate::config::UpAxis;
use crate::error::Findings;
use crate::ingest::site::read_grid;
use crate::text::joined;

/// The sides that people give a cell, times a power of ten.
const ROUND_SIZES: [f64; 5] = [1.0, 2.0, 2.5, 3.0, 5.0];
/// How many of those are tried, from the smallest that lets the grid hold the tracks.
const SIZES_TRIED: usize = 3;
/// A larger cell must put this much greater a share of the positions in rooms than a smaller one.
const LARGER_CELL_MARGIN: f64 = 0.05;
/// People seldom reach the very corner of a plan, so an origin at the corner of their tracks must
/// put this much greater a share in rooms than a round origin.
const CORNER_PENALTY: f64 = 0.2;

/// Writes the section. Rooms are preferred to grids.
pub fn write(text: &mut DraftText, folder: &SurveyedFolder, sample: &SampledLogs) {
    let rooms = folder.files_of_kind(&FileKind::Rooms);
    let doors = folder.files_of_kind(&FileKind::Doors);
    let region_tables = folder.files_of_kind(&FileKind::RegionTable);
    let grids = folder.files_of_kind(&FileKind::Grid);

    text.line("");
    text.line("building:");
    if let Some(file) = rooms.first() {
        text.found(
            &format!("  rooms: {}", quoted(file)),
            "named polygons; with several floors, add floor_heights",
        );
    } else if grids.is_empty() {
        write_missing_plan(text, sample);
    } else {
        if let Some(file) = region_tables.first() {
            text.found(&format!("  regions: {}", quoted(file)), "a region table");
        }
        write_grids(text, folder, &grids, sample);
    }

    if region_tables.is_empty()
        && let Some(file) = doors.first()
    {
        let setting = format!("  doors: {}", quoted(file));
        text.found(&setting, "in place of rooms that touch");
    }
    if rooms.is_empty() && grids.len() > 1 {
        write_floor_heights(text, grids.len(), sample);
    }
}

/// Asks the user to write a table of rooms, and shows one room that holds the sampled tracks.
fn write_missing_plan(text: &mut DraftText, sample: &SampledLogs) {
    let second_axis = if sample.up() == UpAxis::Y { "z" } else { "y" };
    let (x_low, x_high) = sample.x_range();
    let (y_low, y_high) = sample.plan_y_range();
    let x0 = x_low.floor();
    let x1 = x_high.ceil();
    let y0 = y_low.floor();
    let y1 = y_high.ceil();

    text.line(&format!(
        "  # No plan was found. Write this file with two rooms or more, in the logs' x and \
         {second_axis}. The tracks that were"
    ));
    text.line("  # sampled lie within this one:");
    text.line("  #   name,wkt");
    text.line(&format!(
        "  #   hall,\"POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))\""
    ));
    text.guess("  rooms: rooms.csv", "to be written");
}

/// Writes the floors' files, and the placement that fits the first of them to the tracks.
fn write_grids(
    text: &mut DraftText,
    folder: &SurveyedFolder,
    files: &[&str],
    sample: &SampledLogs,
) {
    let setting = format!("  floors: {}", list(files));
    text.guess(&setting, "one grid a floor, lowest first");

    let fitted = try_read_grid(folder, files[0]).and_then(|grid| best_placement(&grid, sample));
    let placement = fitted.unwrap_or(GridPlacement {
        cell_size: 1.0,
        origin: [0.0; 2],
    });

    text.guess(
        &format!("  cell_size: {}", placement.cell_size),
        "a cell's side in the logs' units; with it the tracks fit the grid",
    );
    let [x, y] = placement.origin;
    let setting = format!("  origin: [{x}, {y}]");
    text.guess(&setting, "the middle of the first cell");
}

/// Reads a grid if it can. Its faults are left for `pipeline check` to report.
fn try_read_grid(folder: &SurveyedFolder, file: &str) -> Option<FloorGrid> {
    let bytes = folder.input(file).bytes().ok()?;
    read_grid(file, &bytes, None, &mut Findings::default()).ok()
}

/// Takes the floors to be evenly spaced from the tracks' lowest point to their highest, and writes
/// the heights halfway between them.
fn write_floor_heights(text: &mut DraftText, floors: usize, sample: &SampledLogs) {
    let (low, high) = sample.height_range();

    let mut heights = Vec::new();
    for floor in 1..floors {
        let height = low + (high - low) * (floor as f64 - 0.5) / (floors - 1) as f64;
        heights.push(format!("{height:.1}"));
    }

    let setting = format!("  floor_heights: [{}]", joined(heights, ", "));
    text.guess(&setting, "where each upper floor begins");
}

/// Where a grid lies in the logs' coordinates.
#[derive(Clone, Copy)]
struct GridPlacement {
    cell_size: f64,
    /// The x and y of the middle of the first cell.
    origin: [f64; 2],
}

/// Searches a few round cell sizes and origins for those that put the most positions in rooms. Of
/// near equals it takes the smallest cells, with which the tracks use most of the grid.
fn best_placement(grid: &FloorGrid, sample: &SampledLogs) -> Option<GridPlacement> {
    let (x_low, x_high) = sample.x_range();
    let (y_low, y_high) = sample.plan_y_range();
    let least_for_x = (x_high - x_low) / grid.columns as f64;
    let least_for_y = (y_high - y_low) / grid.rows as f64;

    let mut best: Option<GridPlacement> = None;
    let mut best_score = 0.0;
    for cell_size in round_sizes_from(least_for_x.max(least_for_y)) {
        let middle_of_cell = |value: f64| ((value / cell_size).floor() + 0.5) * cell_size;
        let corner_of_tracks = [middle_of_cell(x_low), middle_of_cell(y_low)];

        for (origin, penalty) in [
            ([0.0; 2], 0.0),
            ([cell_size / 2.0; 2], 0.0),
            (corner_of_tracks, CORNER_PENALTY),
        ] {
            let placement = GridPlacement { cell_size, origin };
            let score = share_in_rooms(grid, placement, sample) - penalty;

            let is_better = match best {
                None => true,
                Some(best) if best.cell_size == cell_size => score > best_score,
                Some(_) => score > best_score + LARGER_CELL_MARGIN,
            };
            if is_better {
                best = Some(placement);
                best_score = score;
            }
        }
    }

    // The values are shown to the user, so the noise of floating-point arithmetic is rounded off.
    let to_six_decimals = |value: f64| (value * 1e6).round() / 1e6;
    best.map(|placement| GridPlacement {
        cell_size: to_six_decimals(placement.cell_size),
        origin: placement.origin.map(to_six_decimals),
    })
}

/// The first few round cell sizes, from a tenth below `least` upward.
fn round_sizes_from(least: f64) -> impl Iterator<Item = f64> {
    let power_of_ten = 10_f64.powf(least.log10().floor());

    [power_of_ten, 10.0 * power_of_ten]
        .into_iter()
        .flat_map(|power| ROUND_SIZES.map(|size| size * power))
        .filter(move |&size| size > 0.9 * least)
        .take(SIZES_TRIED)
}

/// The share of the sampled positions that lie in a cell with a region's id.
fn share_in_rooms(grid: &FloorGrid, placement: GridPlacement, sample: &SampledLogs) -> f64 {
    let up = sample.up();
    let [origin_x, origin_y] = placement.origin;

    let mut in_rooms = 0_usize;
    for &position in &sample.positions {
        let [x, y, _] = up.swap_axes(position);
        let column = (x - origin_x) / placement.cell_size + 0.5;
        let row = (y - origin_y) / placement.cell_size + 0.5;

        let is_on_grid =
            (0.0..grid.columns as f64).contains(&column) && (0.0..grid.rows as f64).contains(&row);
        if is_on_grid
            && let Some(id) = grid.ids[row as usize * grid.columns + column as usize]
            && id.0 >= 0
        {
            in_rooms += 1;
        }
    }
    in_rooms as f64 / sample.positions.len() as f64
}
