//! Places a building's regions on its grids, and checks the graph of their connections.

use std::collections::BTreeMap;

use super::{Site, UncheckedSite};
use crate::building::{Building, FloorGrid, Region, RegionId, RegionInfo};
use crate::config::BuildingSettings;
use crate::error::{Findings, Problem};
use crate::limits;
use crate::study::distinct;
use crate::text::{excerpt, list_first_few};

/// Makes a [`Site`] of what the files gave. Messages name `file`, which the connections came from.
///
/// The result is `None` only if a region has too many neighbours. Other faults go to `findings`,
/// and the site is still returned.
pub(super) fn check_site(
    file: &str,
    unchecked: UncheckedSite,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<Site> {
    let mut regions = unchecked.regions;
    let grids = unchecked.grids;

    place_on_grids(&mut regions, &grids);
    override_centroids(file, &mut regions, grids.len(), settings, findings);
    findings.ok_or_note(check_neighbour_counts(file, &regions))?;

    let building = Building::new(regions);
    warn_of_regions_without_cells(file, &building, settings, findings);
    findings.ok_or_note(check_connected(file, &building, settings));

    Some(Site {
        building,
        grids,
        cell_size: unchecked.cell_size,
        origin: unchecked.origin,
    })
}

/// Sums over a region's cells on one floor, from which its centroid follows.
#[derive(Default)]
struct CellSums {
    rows: usize,
    columns: usize,
    count: usize,
}

/// Sets each region's number of cells, floor and centroid, and its area if no table gave one. A
/// region on several floors takes the floor and centroid of its highest.
fn place_on_grids(regions: &mut [RegionInfo], grids: &[FloorGrid]) {
    for (floor, grid) in grids.iter().enumerate() {
        let mut sums_by_region: BTreeMap<RegionId, CellSums> = BTreeMap::new();
        for (cell, id) in grid.cells() {
            let sums = sums_by_region.entry(id).or_default();
            sums.rows += cell.row;
            sums.columns += cell.column;
            sums.count += 1;
        }

        for region in regions.iter_mut() {
            if let Some(sums) = sums_by_region.get(&region.id) {
                let count = sums.count as f64;
                region.centroid = [sums.rows as f64 / count, sums.columns as f64 / count];
                region.floor = floor;
                region.cells += sums.count;
            }
        }
    }

    for region in regions {
        if region.area.is_nan() {
            region.area = region.cells as f64;
        }
    }
}

/// Applies the setting `building.centroids`, which counts floors from 1.
fn override_centroids(
    file: &str,
    regions: &mut [RegionInfo],
    floor_count: usize,
    settings: &BuildingSettings,
    findings: &mut Findings,
) {
    for (id, centroid) in &settings.centroids {
        match regions.iter_mut().find(|region| region.id == *id) {
            Some(region) if (1..=floor_count).contains(&centroid.floor) => {
                region.centroid = [centroid.row, centroid.column];
                region.floor = centroid.floor - 1;
            }
            _ => {
                let cause = format!("{file} has no open region {id} on such a floor");
                let problem = Problem::new("settings", cause).at("building.centroids");
                findings.errors.push(problem);
            }
        }
    }
}

/// Refuses regions with more neighbours than the limit, since the table of routes through a region
/// grows with the square of their number.
fn check_neighbour_counts(file: &str, regions: &[RegionInfo]) -> Result<(), Problem> {
    let crowded: Vec<RegionId> = regions
        .iter()
        .filter(|region| neighbour_count(region, regions) > limits::NEIGHBOURS)
        .map(|region| region.id)
        .collect();
    if crowded.is_empty() {
        return Ok(());
    }

    let cause = format!(
        "region {} has more neighbours than the limit of {}",
        list_first_few(crowded),
        limits::NEIGHBOURS
    );
    Err(Problem::new(file, cause))
}

/// How many regions this one lists, or is listed by.
fn neighbour_count(region: &RegionInfo, regions: &[RegionInfo]) -> usize {
    let listed = region.neighbours.iter().copied();
    let listed_by = regions
        .iter()
        .filter(|other| other.neighbours.contains(&region.id))
        .map(|other| other.id);
    distinct(listed.chain(listed_by)).len()
}

/// Warns of regions that are on no grid. A centroid in the settings shows that the user knows.
fn warn_of_regions_without_cells(
    file: &str,
    building: &Building,
    settings: &BuildingSettings,
    findings: &mut Findings,
) {
    let without_cells: Vec<RegionId> = building
        .regions()
        .map(|region| building.info(region))
        .filter(|info| info.cells == 0 && !settings.centroids.contains_key(&info.id))
        .map(|info| info.id)
        .collect();

    if !without_cells.is_empty() {
        let cause = format!(
            "no cells on any floor for region {}; nobody can enter it in a simulation",
            list_first_few(without_cells)
        );
        findings.warnings.push(Problem::new(file, cause));
    }
}

/// Refuses a building that falls into several parts, and names the regions outside the largest.
fn check_connected(
    file: &str,
    building: &Building,
    settings: &BuildingSettings,
) -> Result<(), Problem> {
    let unreachable = outside_largest_component(building);
    if unreachable.is_empty() {
        return Ok(());
    }

    // Users know polygons by their names, and the regions of a grid by their ids.
    let names = list_first_few(unreachable.into_iter().map(|region| {
        let info = building.info(region);
        if settings.rooms.is_some() {
            excerpt(&info.name)
        } else {
            info.id.to_string()
        }
    }));
    let remedy = if !settings.regions.is_empty() {
        "connect it, or set its `access` to 0"
    } else if settings.doors.is_some() {
        "no door leads there"
    } else {
        "it touches no other, so list the connections in `building.doors`"
    };

    let cause = format!("region {names} is unreachable from the rest; {remedy}");
    Err(Problem::new(file, cause))
}

/// The regions that are not in the largest connected component of the building's graph.
fn outside_largest_component(building: &Building) -> Vec<Region> {
    // Any shortest path has fewer hops than there are regions.
    let are_connected = |a: Region, b: Region| building.hops(a, b) < building.region_count();
    let component_size = |region: Region| {
        building
            .regions()
            .filter(|&other| are_connected(region, other))
            .count()
    };

    let Some(member) = building
        .regions()
        .max_by_key(|&region| component_size(region))
    else {
        return Vec::new();
    };
    building
        .regions()
        .filter(|&region| !are_connected(member, region))
        .collect()
}
