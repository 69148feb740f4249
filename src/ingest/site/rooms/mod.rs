//! A building as named polygons, laid on a grid.

mod raster;
mod touching;

use geo::{Area, BoundingRect, Geometry, MultiPolygon, Rect, Validation};
use wkt::TryFromWkt;

use super::Layout;
use super::region_table::{check_count, doubtful_name};
use super::traits::Traits;
use crate::building::{Group, RegionId, RegionInfo};
use crate::config::Settings;
use crate::error::{Findings, Problem};
use crate::ingest::sheet::{Column, Line, Records};
use crate::limits;
use crate::text::{composed, excerpt, some_of};

/// What GDAL, GeoPandas, PostGIS and people call these two.
pub const OUTLINE_COLUMNS: [&str; 4] = ["wkt", "geometry", "geom", "polygon"];
pub const NAME_COLUMNS: [&str; 5] = ["name", "room", "roomname", "label", "id"];

/// In degrees this is about 5 km. In any unit of length it is no building.
const WIDEST_IN_DEGREES: f64 = 0.05;

/// A room's outline on one floor.
struct Shape {
    /// Its place among the regions.
    region: usize,
    /// As written, and then counted from 0.
    floor: i64,
    outline: MultiPolygon,
    bounds: Rect,
    area: f64,
}

/// Rooms that touch are neighbours.
pub fn read_rooms(
    file: &str,
    bytes: &[u8],
    settings: &Settings,
    findings: &mut Findings,
) -> Result<Layout, Problem> {
    let (records, columns) = Records::read_by_any(file, bytes, [&OUTLINE_COLUMNS, &NAME_COLUMNS])?;
    let Rooms {
        mut regions,
        mut shapes,
        closed,
    } = read_shapes(&records, columns)?;
    check_count(file, regions.len())?;
    findings.warnings.extend(doubtful_name(&records, &regions));
    findings.warnings.extend(
        records
            .unread_sheets()
            .map(|cause| Problem::new(file, cause)),
    );
    let floors = crate::study::distinct(shapes.iter().map(|shape| shape.floor));
    shapes.iter_mut().for_each(|shape| {
        shape.floor = floors.partition_point(|&floor| floor < shape.floor) as i64
    });
    let heights = &settings.building.floor_heights;
    if floors.len() > 1
        && (heights.len() != floors.len() - 1 || !heights.is_sorted_by(|a, b| a < b))
    {
        let cause = format!(
            "needs {} rising heights, one for each floor of {file} above the lowest",
            floors.len() - 1
        );
        return Err(Problem::new("settings", cause).at("building.floor_heights"));
    }
    let bounds = raster::bounds(&shapes);
    let is_on_the_globe = [bounds.min(), bounds.max()]
        .iter()
        .all(|corner| corner.x.abs() <= 360.0 && corner.y.abs() <= 90.0);
    if is_on_the_globe && bounds.width().max(bounds.height()) < WIDEST_IN_DEGREES {
        let cause = "is in longitude and latitude; project it into the logs' own units and origin, which no map tells";
        return Err(Problem::new(file, cause));
    }
    let (grids, cell_size, origin) = raster::lay_out(&shapes, &regions, floors.len(), settings)
        .map_err(|cause| Problem::new(file, cause))?;
    let (pairs, overlapping) = touching::neighbours(&shapes, &regions, cell_size);
    for [a, b] in pairs {
        let id = regions[b].id;
        regions[a].neighbours.push(id);
    }
    let mut warn = |names: Vec<String>, cause: &str| {
        findings.warnings.extend(
            (!names.is_empty()).then(|| Problem::new(file, format!("{cause}: {}", some_of(names)))),
        )
    };
    let names = overlapping.iter().map(|pair| {
        pair.map(|region| excerpt(&regions[region].name))
            .join(" and ")
    });
    warn(
        names.collect(),
        "where rooms overlap, the smaller one counts",
    );
    let is_on_several =
        |region: usize| shapes.iter().filter(|shape| shape.region == region).count() > 1;
    let joined = regions
        .iter()
        .enumerate()
        .filter(|(index, info)| is_on_several(*index) && !info.is(Group::Stairwell));
    warn(
        joined.map(|(_, info)| excerpt(&info.name)).collect(),
        "a name on several floors is one region, as a stairwell is; set `is_stair`, or name them apart",
    );
    Ok(Layout {
        regions,
        closed,
        grids,
        cell_size,
        origin,
    })
}

struct Rooms {
    regions: Vec<RegionInfo>,
    shapes: Vec<Shape>,
    /// Their names.
    closed: Vec<String>,
}

fn read_shapes(records: &Records, [wkt, name]: [&str; 2]) -> Result<Rooms, Problem> {
    let wkt = records.column(wkt)?;
    let name = records.column(name)?;
    let traits = Traits::of(records)?;
    let floor = records.optional("floor")?;
    let node = records.optional("node")?;
    let mut regions = Vec::<RegionInfo>::new();
    let mut shapes = Vec::<Shape>::new();
    let mut closed = Vec::new();
    for line in records.lines(&[&wkt, &name]) {
        let own_name = line
            .get(name.index)
            .ok_or_else(|| records.expected(line, &name, "a name"))?
            .to_string();
        // A feature leaves out the properties that do not concern it.
        if !traits.is_access_blank(line) && !traits.is_open(records, line)? {
            closed.push(own_name);
            continue;
        }
        let region = regions
            .iter()
            .position(|info| composed(&info.name) == composed(&own_name))
            .unwrap_or(regions.len());
        if region == regions.len() {
            let id = RegionId(
                node.as_ref()
                    .map_or(Ok(region as i64 + 1), |column| records.whole(line, column))?,
            );
            if regions.iter().any(|other| other.id == id) || region == limits::REGIONS {
                return Err(records.problem(
                    line,
                    &name,
                    format!(
                        "region {id} is listed twice, or is past the limit of {}",
                        limits::REGIONS
                    ),
                ));
            }
            regions.push(RegionInfo::new(id, own_name));
        }
        let outline = outline(records, line, &wkt)?;
        traits.describe(records, line, &mut regions[region])?;
        let floor = floor
            .as_ref()
            .map_or(Ok(0), |column| records.whole(line, column))?;
        if shapes
            .iter()
            .any(|shape| (shape.region, shape.floor) == (region, floor))
        {
            return Err(records.problem(
                line,
                &name,
                "two rooms of one floor have this name; name them apart, or make them one MULTIPOLYGON",
            ));
        }
        let bounds = outline
            .bounding_rect()
            .ok_or_else(|| records.problem(line, &wkt, "the polygon is empty"))?;
        shapes.push(Shape {
            region,
            floor,
            area: outline.unsigned_area(),
            bounds,
            outline,
        });
    }
    Ok(Rooms {
        regions,
        shapes,
        closed,
    })
}

fn outline(records: &Records, line: &Line, column: &Column) -> Result<MultiPolygon, Problem> {
    let refuse = |cause: String| records.problem(line, column, cause);
    let text = line
        .get(column.index)
        .ok_or_else(|| records.expected(line, column, "a polygon"))?
        .text();
    // The parser follows collections to any depth, so only polygons reach it.
    if !["POLYGON", "MULTIPOLYGON"].iter().any(|word| {
        text.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    }) {
        return Err(records.expected(line, column, "a POLYGON or a MULTIPOLYGON"));
    }
    if text.matches(',').count() > limits::CORNERS {
        return Err(refuse(format!(
            "the polygon has more corners than the limit of {}",
            limits::CORNERS
        )));
    }
    let outline = match Geometry::<f64>::try_from_wkt_str(&text) {
        Ok(Geometry::Polygon(polygon)) => MultiPolygon(vec![polygon]),
        Ok(Geometry::MultiPolygon(polygons)) => polygons,
        Ok(_) => return Err(refuse("the polygon is empty".into())),
        Err(error) => {
            return Err(refuse(format!(
                "{} is not WKT ({error}); between commas it needs quotes",
                excerpt(&text)
            )));
        }
    };
    if geo::CoordsIter::coords_iter(&outline)
        .any(|corner| !(corner.x.abs() < 1e9 && corner.y.abs() < 1e9))
    {
        return Err(refuse("a corner lies beyond ±1e9".into()));
    }
    // Parts of one room may share a wall, so each is checked alone.
    for polygon in &outline {
        polygon
            .check_validation()
            .map_err(|error| refuse(format!("the polygon is not valid: {error}")))?;
    }
    Ok(outline)
}
