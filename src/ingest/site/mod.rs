//! A building from its files: a region table with grids, grids alone, or rooms as polygons.

mod crossings;
mod doors;
pub mod floor;
mod grid_labels;
pub mod region_table;
pub mod rooms;
mod traits;

use std::collections::BTreeMap;

use self::crossings::read_crossings;
use self::doors::connect;
use self::floor::{read_grid, regions_of};
use self::region_table::{check_count, read_regions};
use self::rooms::read_rooms;
use crate::building::{Building, Grid, RegionId, RegionInfo, estimate_crossings};
use crate::config::{BuildingSettings, Settings};
use crate::error::{Findings, Problem};
use crate::limits;
use crate::study::distinct;
use crate::text::{excerpt, some_of};

/// Gives the bytes of an input file.
pub type Source<'a> = &'a (dyn Fn(&str) -> Result<Vec<u8>, Problem> + Sync);

pub struct Site {
    pub building: Building,
    pub grids: Vec<Grid>,
    pub cell_size: f64,
    pub origin: [f64; 2],
}

/// A building as its files give it, before it is checked.
pub struct Layout {
    pub regions: Vec<RegionInfo>,
    /// The names of rooms that nobody can enter.
    pub closed: Vec<String>,
    pub grids: Vec<Grid>,
    pub cell_size: f64,
    pub origin: [f64; 2],
}

/// The study's own building, with crossings listed or estimated. One whose graph is at fault is given too, with its errors
/// among the findings, so that it can be drawn.
pub fn read_study_site(
    source: Source,
    settings: &Settings,
    findings: &mut Findings,
) -> Option<Site> {
    let building = &settings.building;
    let crossings = building.crossings.as_ref().map(|file| {
        (
            file,
            findings.keep(source(file).and_then(|bytes| read_crossings(file, &bytes))),
        )
    });
    let (file, mut layout) = match (&building.rooms, building.regions.as_str()) {
        (Some(file), _) => {
            let layout =
                source(file).and_then(|bytes| read_rooms(file, &bytes, settings, findings));
            (file, findings.keep(layout)?)
        }
        (None, "") => (
            &building.floors[0],
            read_grids_alone(source, building, findings)?,
        ),
        _ => (
            &building.regions,
            read_table_and_grids(source, building, findings)?,
        ),
    };
    if let Some(doors) = &building.doors {
        findings.keep(
            source(doors)
                .and_then(|bytes| connect(doors, &bytes, &mut layout.regions, &layout.closed)),
        )?;
    }
    let mut site = checked(
        building.doors.as_ref().unwrap_or(file),
        layout,
        building,
        findings,
    )?;
    match crossings {
        None => estimate_crossings(&mut site.building, &site.grids),
        Some((file, listed)) => {
            let mut unused = Vec::new();
            for (ids, cells) in listed.unwrap_or_default() {
                let applied = match ids.map(|id| site.building.region(id)) {
                    [Some(from), Some(through), Some(to)] => {
                        site.building.set_crossing([from, through, to], cells)
                    }
                    _ => false,
                };
                unused.extend((!applied).then(|| format!("({}, {}, {})", ids[0], ids[1], ids[2])));
            }
            if !unused.is_empty() {
                findings.warnings.push(Problem::new(
                    file,
                    format!(
                        "passed over crossings that follow no connection: {}",
                        some_of(unused)
                    ),
                ));
            }
        }
    }
    Some(site)
}

/// The site of an external trace.
pub fn read_site(
    source: Source,
    table: &str,
    floors: &[String],
    findings: &mut Findings,
) -> Option<Site> {
    let settings = BuildingSettings {
        regions: table.into(),
        floors: floors.to_vec(),
        ..BuildingSettings::default()
    };
    checked(
        table,
        read_table_and_grids(source, &settings, findings)?,
        &settings,
        findings,
    )
}

fn read_grids(
    source: Source,
    settings: &BuildingSettings,
    regions: Option<&[RegionInfo]>,
    findings: &mut Findings,
) -> Option<Layout> {
    let mut read_floor = |file: &String| {
        let grid = source(file).and_then(|bytes| read_grid(file, &bytes, regions, findings));
        findings.keep(grid)
    };
    let grids: Vec<Option<Grid>> = settings.floors.iter().map(&mut read_floor).collect();
    let grids = grids.into_iter().collect::<Option<_>>()?;
    let regions = regions.unwrap_or_default().to_vec();
    Some(Layout {
        regions,
        closed: Vec::new(),
        grids,
        cell_size: settings.cell_size,
        origin: settings.origin,
    })
}

fn read_table_and_grids(
    source: Source,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<Layout> {
    let regions = source(&settings.regions)
        .and_then(|bytes| read_regions(&settings.regions, &bytes, findings));
    let regions = findings.keep(regions);
    read_grids(source, settings, regions.as_deref(), findings).filter(|_| regions.is_some())
}

fn read_grids_alone(
    source: Source,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<Layout> {
    let layout = read_grids(source, settings, None, findings)?;
    let regions = regions_of(&layout.grids);
    findings.keep(check_count(&settings.floors[0], regions.len()))?;
    Some(Layout { regions, ..layout })
}

fn checked(
    table: &str,
    layout: Layout,
    settings: &BuildingSettings,
    findings: &mut Findings,
) -> Option<Site> {
    let Layout {
        mut regions,
        grids,
        cell_size,
        origin,
        ..
    } = layout;
    let centroids = &settings.centroids;
    place_on_grids(&mut regions, &grids);
    for (id, centroid) in centroids {
        match regions.iter_mut().find(|region| region.id == *id) {
            Some(region) if (1..=grids.len()).contains(&centroid.floor) => {
                (region.centroid, region.floor) =
                    ([centroid.row, centroid.column], centroid.floor - 1);
            }
            _ => findings.errors.push(
                Problem::new(
                    "settings",
                    format!("{table} has no open region {id} on such a floor"),
                )
                .at("building.centroids"),
            ),
        }
    }
    // The table of routes grows with the square of a region's neighbours.
    let listings = |id: RegionId| {
        regions
            .iter()
            .filter(move |other| other.neighbours.contains(&id))
            .map(|other| other.id)
    };
    let degree = |region: &RegionInfo| {
        distinct(region.neighbours.iter().copied().chain(listings(region.id))).len()
    };
    let crowded = some_of(
        regions
            .iter()
            .filter(|region| degree(region) > limits::NEIGHBOURS)
            .map(|region| region.id),
    );
    if !crowded.is_empty() {
        findings.errors.push(Problem::new(
            table,
            format!(
                "region {crowded} has more neighbours than the limit of {}",
                limits::NEIGHBOURS
            ),
        ));
        return None;
    }
    let building = Building::new(regions);
    check_graph(table, &building, settings, findings);
    Some(Site {
        building,
        grids,
        cell_size,
        origin,
    })
}

/// Sets each region's cells, floor and centroid. One on several floors takes the centroid of its highest.
fn place_on_grids(regions: &mut [RegionInfo], grids: &[Grid]) {
    for (floor, grid) in grids.iter().enumerate() {
        let mut sums: BTreeMap<RegionId, [usize; 3]> = BTreeMap::new();
        for (cell, id) in grid.cells() {
            let sum = sums.entry(id).or_default();
            *sum = [sum[0] + cell.row, sum[1] + cell.column, sum[2] + 1];
        }
        for region in regions.iter_mut() {
            if let Some(&[rows, columns, cells]) = sums.get(&region.id) {
                region.centroid = [rows as f64 / cells as f64, columns as f64 / cells as f64];
                region.floor = floor;
                region.cells += cells;
            }
        }
    }
    for region in regions.iter_mut().filter(|region| region.area.is_nan()) {
        region.area = region.cells as f64;
    }
}

fn check_graph(
    table: &str,
    building: &Building,
    settings: &BuildingSettings,
    findings: &mut Findings,
) {
    let ids = |wanted: &dyn Fn(_) -> bool| {
        building
            .regions()
            .filter(|&r| wanted(r))
            .map(|r| building.id(r))
            .collect::<Vec<_>>()
    };
    // A centroid in the settings shows that the user knows.
    let without_cells = ids(&|region| {
        building.info(region).cells == 0 && !settings.centroids.contains_key(&building.id(region))
    });
    if !without_cells.is_empty() {
        let cause = format!(
            "no cells on any floor for region {}; nobody can enter it in a simulation",
            some_of(without_cells)
        );
        findings.warnings.push(Problem::new(table, cause));
    }
    let connected = |a, b| building.hops(a, b) < building.region_count();
    let hub = building
        .regions()
        .max_by_key(|&a| building.regions().filter(|&b| connected(a, b)).count());
    let apart = building
        .regions()
        .filter(|&region| hub.is_some_and(|hub| !connected(hub, region)))
        .map(|region| building.info(region));
    let unreachable = some_of(apart.map(|info| {
        if settings.rooms.is_some() {
            excerpt(&info.name)
        } else {
            info.id.to_string()
        }
    }));
    let remedy = match (settings.regions.as_str(), &settings.doors) {
        ("", None) => "it touches no other, so list the connections in `building.doors`",
        ("", Some(_)) => "no door leads there",
        _ => "connect it, or set its `access` to 0",
    };
    if !unreachable.is_empty() {
        findings.errors.push(Problem::new(
            table,
            format!("region {unreachable} is unreachable from the rest; {remedy}"),
        ));
    }
}
