//! Estimates the walking distances across regions from the grids, for a study that lists none.
//!
//! A region's *door* to a neighbour is taken to be the cell in which it comes closest to that
//! neighbour. A crossing is then the shortest walk from one door to another, from cell to
//! touching cell within the region, by Dijkstra's algorithm.

use std::collections::BTreeSet;

use petgraph::algo::dijkstra;
use petgraph::graphmap::UnGraphMap;

use super::{Building, FloorGrid, GridCell, Region};

/// No crossing is shorter than this many cells, even if both its doors are the same cell.
const MIN_CROSSING: f64 = 1.0;

/// The cell by which a region is entered from, or left to, one of its neighbours.
struct Doorway {
    neighbour: Region,
    cell: GridCell,
}

/// Sets each crossing to the shortest walk, inside the region, between its two doors.
pub fn estimate_crossings(building: &mut Building, grids: &[FloorGrid]) {
    let cells = cells_by_region(building, grids);
    let outlines: Vec<Vec<GridCell>> = cells.iter().map(outline).collect();

    for region in building.regions() {
        let mut doorways = Vec::new();
        for &neighbour in building.neighbours(region) {
            if let Some(cell) = door(&outlines[region.index()], &outlines[neighbour.index()]) {
                doorways.push(Doorway { neighbour, cell });
            }
        }

        if doorways.len() >= 2 {
            set_crossings_of(building, region, &cells[region.index()], &doorways);
        }
    }
}

/// Sets the crossing between every two doorways of a region that has these `cells`.
fn set_crossings_of(
    building: &mut Building,
    region: Region,
    cells: &BTreeSet<GridCell>,
    doorways: &[Doorway],
) {
    let graph = walking_graph(cells);

    for entry in doorways {
        let walks = dijkstra(&graph, entry.cell, None, |(_, _, &length)| length);
        for exit in doorways {
            if exit.neighbour == entry.neighbour {
                continue;
            }

            // A region may be in pieces, between which no walk leads.
            let length = match walks.get(&exit.cell) {
                Some(&walked) => walked,
                None => straight_distance(entry.cell, exit.cell),
            };
            let route = [entry.neighbour, region, exit.neighbour];
            building.set_crossing(route, length.max(MIN_CROSSING));
        }
    }
}

/// The cells of each region. Floors are laid over each other, so that a stairwell is one space.
fn cells_by_region(building: &Building, grids: &[FloorGrid]) -> Vec<BTreeSet<GridCell>> {
    let mut cells = vec![BTreeSet::new(); building.region_count()];
    for (cell, id) in grids.iter().flat_map(FloorGrid::cells) {
        if let Some(region) = building.region(id) {
            cells[region.index()].insert(cell);
        }
    }
    cells
}

/// The cells at a region's edge: those that lack one of the eight cells around them.
fn outline(cells: &BTreeSet<GridCell>) -> Vec<GridCell> {
    const FULL_BLOCK: usize = 3 * 3;

    let mut outline = Vec::new();
    for &cell in cells {
        let in_region = cell.around(1).filter(|near| cells.contains(near)).count();
        if in_region < FULL_BLOCK {
            outline.push(cell);
        }
    }
    outline
}

/// The middle one of the cells of `inside` that are nearest to `outside`, or `None` if either
/// has no cells.
fn door(inside: &[GridCell], outside: &[GridCell]) -> Option<GridCell> {
    let mut gaps = Vec::with_capacity(inside.len());
    for cell in inside {
        let distances = outside.iter().map(|&other| cell.distance_squared(other));
        gaps.push(distances.min()?);
    }
    let smallest_gap = *gaps.iter().min()?;

    let mut nearest = Vec::new();
    for (&cell, &gap) in inside.iter().zip(&gaps) {
        if gap == smallest_gap {
            nearest.push(cell);
        }
    }
    Some(nearest[nearest.len() / 2])
}

/// The graph that joins cells which share a side or a corner, weighted by their distance.
fn walking_graph(cells: &BTreeSet<GridCell>) -> UnGraphMap<GridCell, f64> {
    let mut graph = UnGraphMap::new();
    for &cell in cells {
        graph.add_node(cell);
        for near in cell.around(1) {
            // Each pair is joined once, from the later of its cells.
            if near < cell && cells.contains(&near) {
                graph.add_edge(cell, near, straight_distance(cell, near));
            }
        }
    }
    graph
}

fn straight_distance(a: GridCell, b: GridCell) -> f64 {
    (a.distance_squared(b) as f64).sqrt()
}
