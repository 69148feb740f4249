//! Maps of the building, with its regions coloured by their group, their use or the models' errors.

use crate::building::{Group, RegionId};
use crate::report::data::{ReportTables, grouped};
use crate::report::floor_map::{CLOSED_FILL, FloorMap, map_row_height};
use crate::report::plot::{
    BLUE, Colour, Figure, Fill, GREEN, GREY, Hatch, INK, LegendKey, Mark, ORANGE, PURPLE, Panel,
    PlotPoint, SKY, Style, VERMILION, WHITE, YELLOW,
};
use crate::report::words::{number, signed};
use crate::tables::{RegionRow, ShareRow};
use crate::vocabulary::Outcome;

/// The colour, the hatch and the hatch's colour for each group of regions, in the order of
/// [`Group::ALL`]. A hatch is white wherever that shows, so that it is not taken for walls.
const GROUP_LOOKS: [(Colour, &[Hatch], Colour); 7] = [
    (GREEN, &[], WHITE),
    (VERMILION, &[Hatch::Rising], WHITE),
    (PURPLE, &[Hatch::Horizontal], WHITE),
    (YELLOW, &[Hatch::Falling], ORANGE),
    (SKY, &[Hatch::Vertical], WHITE),
    (ORANGE, &[Hatch::Horizontal, Hatch::Vertical], WHITE),
    (GREY, &[Hatch::Rising, Hatch::Falling], WHITE),
];
const GROUP_TINT: f64 = 0.55;

/// The greatest height of one floor in the map of occupancy, in layout units.
const MAX_OCCUPANCY_HEIGHT: f64 = 560.0;

/// Draws a floor with each region filled as `fill` says. A region that is not in the
/// `regions` table is drawn as closed.
fn floor_panel(
    tables: &ReportTables,
    floor: &FloorMap,
    fill: impl Fn(&RegionRow) -> Fill,
) -> Panel {
    floor.panel(tables.y_runs_up, |region| {
        let row = tables.regions.iter().find(|row| row.region == region)?;
        Some(fill(row))
    })
}

/// The open regions that lie on a floor, each with a point inside it.
fn region_middles(tables: &ReportTables, floor: &FloorMap) -> Vec<(RegionId, PlotPoint)> {
    tables
        .regions
        .iter()
        .filter_map(|row| Some((row.region, floor.middle(row.region)?)))
        .collect()
}

/// Each floor with its regions coloured by group, under the graph of their connections.
pub fn floor_plan(tables: &ReportTables) -> Figure {
    let mut fills = Vec::new();
    for (group, (colour, hatches, hatch_colour)) in Group::ALL.iter().zip(GROUP_LOOKS) {
        if tables.regions.iter().any(|row| row.group == group.name()) {
            let fill = Fill::hatched(colour.tint(GROUP_TINT), hatches, hatch_colour);
            fills.push((group.name(), fill));
        }
    }
    let group_fill = |region: &RegionRow| {
        let entry = fills.iter().find(|(group, _)| *group == region.group);
        entry.map_or(CLOSED_FILL, |&(_, fill)| fill)
    };

    let floors = FloorMap::all(&tables.floor_plan);
    let mut panels = Vec::new();
    for floor in &floors {
        let mut panel = floor_panel(tables, floor, group_fill);
        panel.marks.extend(graph_marks(tables, floor));
        panels.push(panel);
    }

    fills.push(("closed", CLOSED_FILL));
    let legend = fills
        .into_iter()
        .map(|(name, fill)| (name, LegendKey::area(fill)));

    let caption = "The building's regions, by group, and the connections between them. A \
        region on several floors appears on each.";
    Figure::new("floor_plan", caption, panels)
        .with_row_height(map_row_height(&floors, 1))
        .with_legend(legend)
}

/// The region graph on one floor: a line for each connection, and a dot and an id for each region.
fn graph_marks(tables: &ReportTables, floor: &FloorMap) -> Vec<Mark> {
    let mut marks = Vec::new();
    for row in &tables.regions {
        // A connection is listed at both its ends, and is drawn from the lower id.
        for &neighbour in row.neighbours.iter().filter(|&&id| id > row.region) {
            if let (Some(from), Some(to)) = (floor.middle(row.region), floor.middle(neighbour)) {
                marks.push(Mark::Hairline(vec![from, to], INK));
            }
        }
    }

    let middles = region_middles(tables, floor);
    for &(_, middle) in &middles {
        marks.push(Mark::Symbol(middle, Style::new(INK)));
    }
    for (region, middle) in middles {
        marks.push(Mark::Tag(middle, region.to_string()));
    }
    marks
}

/// Each floor with its regions shaded by their share of the participants' time.
pub fn occupancy_plan(tables: &ReportTables) -> Figure {
    let occupancy = &tables.occupancy;
    let largest_share = occupancy
        .iter()
        .map(|row| row.time_share)
        .fold(0.0, f64::max);
    let shade = |share: f64| Fill::plain(BLUE.tint(0.04 + 0.86 * share / largest_share));
    let region_shade = |region: &RegionRow| {
        let row = occupancy.iter().find(|row| row.region == region.region);
        shade(row.map_or(0.0, |row| row.time_share))
    };

    let floors = FloorMap::all(&tables.floor_plan);
    let mut panels = Vec::new();
    for floor in &floors {
        let mut panel = floor_panel(tables, floor, region_shade);
        for (region, middle) in region_middles(tables, floor) {
            let label = tables.region_label(region);
            panel.marks.push(Mark::Tag(middle, label));
        }
        panels.push(panel);
    }

    let mut legend = Vec::new();
    for part in [0.0, 0.5, 1.0] {
        let text = format!("{}% of all time", number(100.0 * part * largest_share, 0));
        legend.push((text, LegendKey::area(shade(part * largest_share))));
    }

    let caption = "Each region's share of the participants' time. ";
    Figure::new("occupancy_plan", caption, panels)
        .with_row_height(map_row_height(&floors, 1).min(MAX_OCCUPANCY_HEIGHT))
        .with_legend(legend)
}

/// A map for each floor and model, shaded by how far the model misses each region's share of time.
pub fn residual_plan(tables: &ReportTables) -> Figure {
    let shares: Vec<&ShareRow> = tables
        .region_shares
        .iter()
        .filter(|row| row.outcome == Outcome::Dwell)
        .collect();

    // The colour scale ends at a whole number of points, and at no less than one.
    let scale_end = shares
        .iter()
        .map(|row| residual_points(row).abs())
        .fold(1.0, f64::max)
        .ceil();
    let shade = |residual: f64| {
        let strength = residual.abs() / scale_end;
        if residual > 0.0 {
            Fill::plain(ORANGE.tint(strength))
        } else {
            Fill::hatched(BLUE.tint(strength), &[Hatch::Rising], WHITE)
        }
    };

    let floors = FloorMap::all(&tables.floor_plan);
    let models = grouped(shares, |row| &row.model);
    let mut panels = Vec::new();
    for floor in &floors {
        for (model, rows) in &models {
            let panel = floor_panel(tables, floor, |region| {
                match rows.iter().find(|row| row.region == region.region) {
                    Some(row) => shade(residual_points(row)),
                    None => CLOSED_FILL,
                }
            });
            panels.push(panel.with_title(format!("{model}, floor {}", floor.number)));
        }
    }

    let mut legend = Vec::new();
    for part in [-1.0, -0.5, 0.5, 1.0] {
        let residual = part * scale_end;
        let key = LegendKey::area(shade(residual));
        legend.push((format!("{} points", signed(residual, 1)), key));
    }

    let columns = models.len().max(1);
    let caption = "Observed minus simulated share of the time spent in each region, in \
        percentage points, on generated paths. Plain orange: people spent more time there than \
        the model does. Hatched blue: they spent less.";
    Figure::new("residual_plan", caption, panels)
        .with_columns(columns)
        .with_row_height(map_row_height(&floors, columns))
        .with_legend(legend)
}

/// A region's observed share less its simulated one, in percentage points.
fn residual_points(row: &ShareRow) -> f64 {
    100.0 * (row.observed - row.simulated)
}
