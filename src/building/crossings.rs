//! Walking distances across regions, estimated from the grids when the study lists none.

use std::collections::BTreeSet;

use petgraph::graphmap::UnGraphMap;

use super::{Building, Cell, Grid, Region};

/// Sets each crossing to the shortest walk, inside the region, between its two doors.
pub fn estimate_crossings(building: &mut Building, grids: &[Grid]) {
    // Floors are laid over each other, so that a stairwell is one space.
    let mut cells = vec![BTreeSet::new(); building.region_count()];
    for (cell, id) in grids.iter().flat_map(Grid::cells) {
        if let Some(region) = building.region(id) {
            cells[region.index()].insert(cell);
        }
    }
    let outline = |cells: &BTreeSet<Cell>| -> Vec<Cell> {
        cells
            .iter()
            .copied()
            .filter(|cell| cell.around(1).filter(|near| cells.contains(near)).count() < 9)
            .collect()
    };
    let outlines: Vec<Vec<Cell>> = cells.iter().map(outline).collect();
    for through in building.regions() {
        let door_to = |&other: &Region| {
            Some((
                other,
                door(&outlines[through.index()], &outlines[other.index()])?,
            ))
        };
        let doors: Vec<(Region, Cell)> = building
            .neighbours(through)
            .iter()
            .filter_map(door_to)
            .collect();
        if doors.len() < 2 {
            continue;
        }
        let floor = walkable(&cells[through.index()]);
        for &(from, entry) in &doors {
            let walked = petgraph::algo::dijkstra(&floor, entry, None, |(_, _, &length)| length);
            for &(to, exit) in doors.iter().filter(|(to, _)| *to != from) {
                let straight = (entry.distance_squared(exit) as f64).sqrt();
                building.set_crossing(
                    [from, through, to],
                    walked.get(&exit).copied().unwrap_or(straight).max(1.0),
                );
            }
        }
    }
}

/// The middle one of the cells of `inside` that are nearest to `outside`.
fn door(inside: &[Cell], outside: &[Cell]) -> Option<Cell> {
    let gaps: Vec<usize> = inside
        .iter()
        .map(|cell| {
            outside
                .iter()
                .map(|other| cell.distance_squared(*other))
                .min()
        })
        .collect::<Option<_>>()?;
    let least = *gaps.iter().min()?;
    let nearest: Vec<Cell> = inside
        .iter()
        .zip(&gaps)
        .filter(|(_, gap)| **gap == least)
        .map(|(cell, _)| *cell)
        .collect();
    Some(nearest[nearest.len() / 2])
}

fn walkable(cells: &BTreeSet<Cell>) -> UnGraphMap<Cell, f64> {
    let mut graph = UnGraphMap::new();
    for &cell in cells {
        graph.add_node(cell);
        for near in cell
            .around(1)
            .filter(|near| *near < cell && cells.contains(near))
        {
            graph.add_edge(cell, near, (cell.distance_squared(near) as f64).sqrt());
        }
    }
    graph
}
