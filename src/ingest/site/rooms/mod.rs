//! Reads a building that is given as named polygons.
//!
//! [`table`] reads the polygons, [`raster`] lays them on grids, and [`touching`] makes neighbours
//! of the rooms that share a wall. From there on the building is like one that was given as grids.

mod raster;
mod table;
mod touching;

use geo::{Coord, MultiPolygon, Rect};

use self::table::RoomTable;
use super::region_table::warn_of_guessed_encoding;
use super::{UncheckedSite, check_region_count};
use crate::building::{Group, RegionInfo};
use crate::config::Settings;
use crate::error::{Findings, Problem};
use crate::ingest::sheet::HeadedSheet;
use crate::study::distinct;
use crate::text::{excerpt, list_first_few};

/// What GDAL, GeoPandas, PostGIS and people call the column of polygons.
pub const OUTLINE_COLUMNS: [&str; 4] = ["wkt", "geometry", "geom", "polygon"];
/// What they call the column of the rooms' names.
pub const NAME_COLUMNS: [&str; 5] = ["name", "room", "roomname", "label", "id"];

/// A plan narrower than this is taken to be in degrees, in which it is about 5 km. In any unit of
/// length it would be no building.
const WIDEST_IN_DEGREES: f64 = 0.05;

/// A room's outline on one floor.
struct RoomShape {
    /// The room's index among the regions.
    region: usize,
    /// The floor as the file writes it, until [`renumber_floors`] counts the floors from 0.
    floor: i64,
    outline: MultiPolygon,
    /// The outline's bounding box.
    bounds: Rect,
    /// The area within the outline, in the logs' units squared.
    area: f64,
}

/// Reads the rooms in a table or in GeoJSON. Rooms that touch become neighbours.
pub(super) fn read_rooms(
    file: &str,
    bytes: &[u8],
    settings: &Settings,
    findings: &mut Findings,
) -> Result<UncheckedSite, Problem> {
    let (records, [outline_column, name_column]) =
        HeadedSheet::read_with_any_names(file, bytes, [&OUTLINE_COLUMNS, &NAME_COLUMNS])?;
    let RoomTable {
        mut regions,
        mut shapes,
        closed_rooms,
    } = RoomTable::read(&records, outline_column, name_column)?;

    check_region_count(file, regions.len())?;
    warn_of_guessed_encoding(&records, &regions, findings);
    if let Some(cause) = records.unread_sheets_warning() {
        findings.warnings.push(Problem::new(file, cause));
    }

    let floor_count = renumber_floors(&mut shapes);
    check_floor_heights(file, floor_count, &settings.building.floor_heights)?;
    check_not_in_degrees(file, raster::bounding_box(&shapes))?;

    let raster = raster::rasterise(&shapes, &regions, floor_count, settings)
        .map_err(|cause| Problem::new(file, cause))?;

    let contacts = touching::find_contacts(&shapes, &regions, raster.cell_size);
    for [a, b] in contacts.touching {
        let neighbour = regions[b].id;
        regions[a].neighbours.push(neighbour);
    }
    warn_of_overlaps(file, &contacts.overlapping, &regions, findings);
    warn_of_names_on_several_floors(file, &shapes, &regions, findings);

    Ok(UncheckedSite {
        regions,
        closed_rooms,
        grids: raster.grids,
        cell_size: raster.cell_size,
        origin: raster.origin,
    })
}

/// Numbers the floors 0, 1, 2, ... from the lowest, and returns how many there are.
fn renumber_floors(shapes: &mut [RoomShape]) -> usize {
    let written_floors = distinct(shapes.iter().map(|shape| shape.floor));
    for shape in shapes {
        let floors_below = written_floors.partition_point(|&floor| floor < shape.floor);
        shape.floor = floors_below as i64;
    }
    written_floors.len()
}

/// Requires the settings to say at which height each upper floor begins.
fn check_floor_heights(file: &str, floor_count: usize, heights: &[f64]) -> Result<(), Problem> {
    if floor_count <= 1 {
        return Ok(());
    }

    let upper_floors = floor_count - 1;
    if heights.len() == upper_floors && heights.is_sorted_by(|a, b| a < b) {
        return Ok(());
    }

    let cause = format!(
        "needs {upper_floors} rising heights, one for each floor of {file} above the lowest"
    );
    Err(Problem::new("settings", cause).at("building.floor_heights"))
}

/// Refuses a plan whose bounding box looks like longitudes and latitudes.
fn check_not_in_degrees(file: &str, bounds: Rect) -> Result<(), Problem> {
    let is_on_the_globe = |corner: Coord| corner.x.abs() <= 360.0 && corner.y.abs() <= 90.0;
    let is_tiny = bounds.width().max(bounds.height()) < WIDEST_IN_DEGREES;

    if is_tiny && is_on_the_globe(bounds.min()) && is_on_the_globe(bounds.max()) {
        let cause = "is in longitude and latitude; project it into the logs' own units and origin, \
                     which no map tells";
        return Err(Problem::new(file, cause));
    }
    Ok(())
}

/// Warns of the `overlapping` pairs, which are indices into `regions`.
fn warn_of_overlaps(
    file: &str,
    overlapping: &[[usize; 2]],
    regions: &[RegionInfo],
    findings: &mut Findings,
) {
    if overlapping.is_empty() {
        return;
    }

    let name = |region: usize| excerpt(&regions[region].name);
    let pairs = overlapping
        .iter()
        .map(|&[a, b]| format!("{} and {}", name(a), name(b)));
    let cause = format!(
        "where rooms overlap, the smaller one counts: {}",
        list_first_few(pairs)
    );
    findings.warnings.push(Problem::new(file, cause));
}

/// Warns of each name that joins several floors into one region without being a stairwell's.
fn warn_of_names_on_several_floors(
    file: &str,
    shapes: &[RoomShape],
    regions: &[RegionInfo],
    findings: &mut Findings,
) {
    let mut names = Vec::new();
    for (index, region) in regions.iter().enumerate() {
        let floors = shapes.iter().filter(|shape| shape.region == index).count();
        if floors > 1 && !region.is(Group::Stairwell) {
            names.push(excerpt(&region.name));
        }
    }

    if !names.is_empty() {
        let cause = format!(
            "a name on several floors is one region, as a stairwell is; set `is_stair`, or name \
             them apart: {}",
            list_first_few(names)
        );
        findings.warnings.push(Problem::new(file, cause));
    }
}
