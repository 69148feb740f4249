//! Reads a building from its files.
//!
//! A user can describe a building in three ways:
//!
//! - as rooms, which are named polygons ([`rooms`]);
//! - as one grid of region ids for each floor ([`floor`]);
//! - as such grids, with a table of the regions and their connections ([`region_table`]).
//!
//! Each way gives an [`UncheckedSite`]. A list of [`doors`] may then replace its connections,
//! [`graph`] checks it into a [`Site`], and the distances of its [`crossings`] are read or
//! estimated.

mod crossings;
mod doors;
mod floor;
mod graph;
mod grid_labels;
mod merged_list;
mod region_columns;
mod region_table;
mod rooms;

pub use floor::{is_grid, read_grid};
pub use region_table::id_list;
pub use rooms::{NAME_COLUMNS, OUTLINE_COLUMNS};

use crate::building::{Building, FloorGrid, Locator, RegionInfo, estimate_crossings};
use crate::config::{BuildingSettings, Settings};
use crate::error::{Findings, Problem};
use crate::limits;
use crate::text::count;

/// A function that gives the bytes of an input file, by its path in the settings.
pub type ReadFile<'a> = &'a (dyn Fn(&str) -> Result<Vec<u8>, Problem> + Sync);

/// A building, with the grids that place it in the logs' coordinates.
pub struct Site {
    pub building: Building,
    /// One grid for each floor, from the lowest.
    pub grids: Vec<FloorGrid>,
    /// The side of a cell, in the logs' units.
    pub cell_size: f64,
    /// The x and y of the middle of the first cell.
    pub origin: [f64; 2],
}

/// A building as its files give it, before it is checked.
struct UncheckedSite {
    /// The open regions, as yet without their cells and centroids.
    regions: Vec<RegionInfo>,
    /// The names of rooms that nobody can enter.
    closed_rooms: Vec<String>,
    grids: Vec<FloorGrid>,
    cell_size: f64,
    origin: [f64; 2],
}

/// Prepares to look up the regions in which positions on this site lie.
pub fn locator(site: &Site, settings: &BuildingSettings) -> Locator {
    Locator::new(
        &site.building,
        &site.grids,
        &settings.floor_heights,
        site.cell_size,
        site.origin,
        settings.snap_cells,
    )
}

/// Reads the study's own building, with its crossing distances listed or estimated.
///
/// All problems go to `findings`. A building whose graph is at fault is returned all the same, so
/// that it can be drawn.
pub fn read_study_site(
    read_file: ReadFile,
    settings: &Settings,
    findings: &mut Findings,
) -> Option<Site> {
    let building = &settings.building;

    // These are read first, so that their faults are listed even if the plan cannot be read.
    let mut listed_crossings = None;
    if let Some(file) = &building.crossings {
        let distances = read_file(file).and_then(|bytes| crossings::read_crossings(file, &bytes));
        listed_crossings = findings.ok_or_note(distances);
    }

    let (plan_file, mut unchecked) = read_plan(read_file, settings, findings)?;
    if let Some(file) = &building.doors {
        let connected =
            read_file(file).and_then(|bytes| doors::connect(file, &bytes, &mut unchecked));
        findings.ok_or_note(connected)?;
    }

    let connections_file = building.doors.as_deref().unwrap_or(plan_file);
    let mut site = graph::check_site(connections_file, unchecked, building, findings)?;

    match &building.crossings {
        None => estimate_crossings(&mut site.building, &site.grids),
        Some(file) => {
            let distances = listed_crossings.unwrap_or_default();
            crossings::set_crossings(file, distances, &mut site.building, findings);
        }
    }
    Some(site)
}

/// Reads the building of an external trace, from a region table and a grid for each floor.
pub fn read_trace_site(
    read_file: ReadFile,
    region_table: &str,
    floors: &[String],
    findings: &mut Findings,
) -> Option<Site> {
    let settings = BuildingSettings {
        regions: region_table.into(),
        floors: floors.to_vec(),
        ..BuildingSettings::default()
    };

    let unchecked = read_table_and_grids(read_file, &settings, findings)?;
    graph::check_site(region_table, unchecked, &settings, findings)
}

/// Reads the building in whichever way the settings describe it. It comes with the file that
/// messages about its regions are to name.
fn read_plan<'a>(
    read_file: ReadFile,
    settings: &'a Settings,
    findings: &mut Findings,
) -> Option<(&'a str, UncheckedSite)> {
    let building = &settings.building;

    if let Some(file) = &building.rooms {
        let site =
            read_file(file).and_then(|bytes| rooms::read_rooms(file, &bytes, settings, findings));
        Some((file, findings.ok_or_note(site)?))
    } else if building.regions.is_empty() {
        let site = read_grids_alone(read_file, building, findings)?;
        Some((&building.floors[0], site))
    } else {
        let site = read_table_and_grids(read_file, building, findings)?;
        Some((&building.regions, site))
    }
}

/// Reads a building whose regions are listed in a table.
fn read_table_and_grids(
    read_file: ReadFile,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<UncheckedSite> {
    let file = &settings.regions;
    let regions =
        read_file(file).and_then(|bytes| region_table::read_regions(file, &bytes, findings));
    let regions = findings.ok_or_note(regions);

    // The grids are read even if the table was not, so that their faults are listed too.
    let grids = read_grids(read_file, &settings.floors, regions.as_deref(), findings)?;
    Some(UncheckedSite::on_grids(regions?, grids, settings))
}

/// Reads a building whose regions are implied by its grids.
fn read_grids_alone(
    read_file: ReadFile,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<UncheckedSite> {
    let grids = read_grids(read_file, &settings.floors, None, findings)?;

    let regions = floor::implied_regions(&grids);
    findings.ok_or_note(check_region_count(&settings.floors[0], regions.len()))?;
    Some(UncheckedSite::on_grids(regions, grids, settings))
}

/// Reads the grid of every floor, also after one has failed. The result is `None` if any did.
fn read_grids(
    read_file: ReadFile,
    files: &[String],
    regions: Option<&[RegionInfo]>,
    findings: &mut Findings,
) -> Option<Vec<FloorGrid>> {
    let mut grids = Vec::new();
    for file in files {
        let grid = read_file(file).and_then(|bytes| read_grid(file, &bytes, regions, findings));
        grids.push(findings.ok_or_note(grid));
    }
    grids.into_iter().collect()
}

impl UncheckedSite {
    /// A site on the user's own grids, which the settings place.
    fn on_grids(
        regions: Vec<RegionInfo>,
        grids: Vec<FloorGrid>,
        settings: &BuildingSettings,
    ) -> Self {
        Self {
            regions,
            closed_rooms: Vec::new(),
            grids,
            cell_size: settings.cell_size,
            origin: settings.origin,
        }
    }
}

/// Refuses a building with fewer than two open regions, or more than the limit.
fn check_region_count(file: &str, regions: usize) -> Result<(), Problem> {
    if (2..=limits::REGIONS).contains(&regions) {
        return Ok(());
    }

    let cause = format!(
        "has {}; a building needs 2, and the limit is {}",
        count(regions, "open region"),
        limits::REGIONS
    );
    Err(Problem::new(file, cause))
}
