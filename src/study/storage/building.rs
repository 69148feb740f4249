//! A building to and from the tables of regions, crossings and the floor plan.

use crate::building::{Building, FloorGrid, FloorPlan, Region, RegionId, RegionInfo};
use crate::config::BuildingSettings;
use crate::error::{Error, Result};
use crate::tables::{CROSSINGS, FLOOR_PLAN, PlanRow, REGIONS, RegionRow, Store};
use crate::text::joined;

/// One row for each region. `site` tells the building from others in the same table.
pub fn building_rows(site: &str, building: &Building) -> Vec<RegionRow> {
    building
        .regions()
        .map(|region| region_to_row(site, building.info(region)))
        .collect()
}

/// The building that has these regions, as yet without its crossing distances.
pub fn building_from_rows<'a>(rows: impl IntoIterator<Item = &'a RegionRow>) -> Building {
    Building::new(rows.into_iter().map(region_from_row).collect())
}

fn region_to_row(site: &str, info: &RegionInfo) -> RegionRow {
    let [centroid_row, centroid_column] = info.centroid;
    let [
        is_outside,
        is_entrance,
        is_stair,
        is_hallway,
        is_classroom,
        is_common,
    ] = info.kinds;

    RegionRow {
        site: site.into(),
        region: info.id,
        name: info.name.clone(),
        group: info.group().name().into(),
        neighbours: info.neighbours.clone(),
        area: info.area,
        cells: info.cells,
        floor: info.floor + 1,
        centroid_row,
        centroid_column,
        robot_zones: joined(info.zones.iter().map(|zone| zone + 1), " "),
        is_outside,
        is_entrance,
        is_stair,
        is_hallway,
        is_classroom,
        is_common,
    }
}

fn region_from_row(row: &RegionRow) -> RegionInfo {
    let zones = row
        .robot_zones
        .split(' ')
        .filter_map(|zone| zone.parse::<usize>().ok()?.checked_sub(1))
        .collect();

    RegionInfo {
        id: row.region,
        name: row.name.clone(),
        kinds: [
            row.is_outside,
            row.is_entrance,
            row.is_stair,
            row.is_hallway,
            row.is_classroom,
            row.is_common,
        ],
        area: row.area,
        centroid: [row.centroid_row, row.centroid_column],
        floor: row.floor.saturating_sub(1),
        cells: row.cells,
        zones,
        neighbours: row.neighbours.clone(),
    }
}

impl Building {
    /// The region that a derived table names. An unknown id means that the tables disagree.
    pub(crate) fn stored_region(&self, id: RegionId) -> Result<Region> {
        self.region(id).ok_or_else(|| {
            Error::Other(format!(
                "the derived tables disagree about region {id}; run `pipeline run`"
            ))
        })
    }

    /// The regions that a derived table lists.
    pub(crate) fn stored_regions(&self, ids: &[RegionId]) -> Result<Vec<Region>> {
        ids.iter().map(|&id| self.stored_region(id)).collect()
    }

    /// The ids under which tables list these regions.
    pub(crate) fn ids(&self, regions: &[Region]) -> Vec<RegionId> {
        regions.iter().map(|&region| self.id(region)).collect()
    }
}

/// Loads the study's building, with its crossing distances.
pub fn load_building(store: &Store) -> Result<Building> {
    let mut building = building_from_rows(&store.read(&REGIONS)?);

    for row in store.read(&CROSSINGS)? {
        let from = building.stored_region(row.from_region)?;
        let through = building.stored_region(row.through)?;
        let to = building.stored_region(row.to_region)?;
        building.set_crossing([from, through, to], row.cells);
    }
    Ok(building)
}

/// Loads the study's building together with its floors.
pub fn load_plan(store: &Store, settings: &BuildingSettings) -> Result<FloorPlan> {
    let building = load_building(store)?;
    let grids = grids_from_rows(&store.read(&FLOOR_PLAN)?);
    Ok(FloorPlan::new(
        &building,
        &grids,
        settings.cell_size,
        settings.origin,
    ))
}

/// Each floor's grid. The table is run-length encoded: one of its rows is a run of cells of one
/// region, along a row of the grid.
pub fn grids_from_rows(runs: &[PlanRow]) -> Vec<FloorGrid> {
    // All floors get one size, which is just large enough for every run.
    let greatest = |value: fn(&PlanRow) -> usize| runs.iter().map(value).max().unwrap_or(1);
    let floors = greatest(|run| run.floor);
    let rows = greatest(|run| run.row + 1);
    let columns = greatest(|run| run.column + run.length);
    let empty_grid = FloorGrid {
        rows,
        columns,
        ids: vec![None; rows * columns],
    };

    let mut grids = vec![empty_grid; floors];
    for run in runs {
        let grid = &mut grids[run.floor.saturating_sub(1)];
        let start = run.row * columns + run.column;
        grid.ids[start..start + run.length].fill(Some(run.region));
    }
    grids
}
