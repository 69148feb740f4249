//! Reads the rows of a table of rooms. Each has a name, and a polygon in well-known text (WKT).

use geo::{Area, BoundingRect, CoordsIter, Geometry, MultiPolygon, Validation};
use wkt::TryFromWkt;

use super::RoomShape;
use crate::building::{RegionId, RegionInfo};
use crate::error::Problem;
use crate::ingest::sheet::{Column, HeadedSheet, Line};
use crate::ingest::site::region_columns::RegionColumns;
use crate::limits;
use crate::text::{compose_accents, excerpt};

/// No corner may lie this far from zero on either axis.
const COORDINATE_LIMIT: f64 = 1e9;

/// What a table of rooms holds. Rows with the same name on different floors are one region.
#[derive(Default)]
pub(super) struct RoomTable {
    /// The open rooms, as yet without cells or neighbours.
    pub regions: Vec<RegionInfo>,
    /// One shape for each row of an open room.
    pub shapes: Vec<RoomShape>,
    /// The names of the rooms that nobody can enter.
    pub closed_rooms: Vec<String>,
}

/// The columns of a table of rooms.
struct RoomColumns {
    outline: Column,
    name: Column,
    description: RegionColumns,
    floor: Option<Column>,
    id: Option<Column>,
}

impl RoomTable {
    /// Reads every row, given the headings of the columns of polygons and of names.
    pub fn read(records: &HeadedSheet, outline: &str, name: &str) -> Result<Self, Problem> {
        let columns = RoomColumns {
            outline: records.column(outline)?,
            name: records.column(name)?,
            description: RegionColumns::find(records)?,
            floor: records.optional_column("floor")?,
            id: records.optional_column("node")?,
        };

        let mut table = Self::default();
        for line in records.lines(&[&columns.outline, &columns.name]) {
            table.add_row(records, line, &columns)?;
        }
        Ok(table)
    }

    fn add_row(
        &mut self,
        records: &HeadedSheet,
        line: &Line,
        columns: &RoomColumns,
    ) -> Result<(), Problem> {
        let Some(name) = line.get(columns.name.index) else {
            return Err(records.expected(line, &columns.name, "a name"));
        };
        let name = name.to_string();

        // A blank `access` means open here, since a GeoJSON feature leaves out the properties that
        // do not concern it.
        let description = &columns.description;
        let is_open = description.is_access_blank(line) || description.is_open(records, line)?;
        if !is_open {
            self.closed_rooms.push(name);
            return Ok(());
        }

        let region = match self.find_region(&name) {
            Some(region) => region,
            None => self.add_region(name, records, line, columns)?,
        };
        let outline = read_outline(records, line, &columns.outline)?;
        description.add_kinds_and_zones(records, line, &mut self.regions[region])?;

        let floor = match &columns.floor {
            Some(column) => records.whole_number(line, column)?,
            None => 0,
        };
        let is_repeated = self
            .shapes
            .iter()
            .any(|shape| shape.region == region && shape.floor == floor);
        if is_repeated {
            let cause = "two rooms of one floor have this name; name them apart, or make them one \
                         MULTIPOLYGON";
            return Err(records.problem(line, &columns.name, cause));
        }

        let Some(bounds) = outline.bounding_rect() else {
            return Err(records.problem(line, &columns.outline, "the polygon is empty"));
        };
        self.shapes.push(RoomShape {
            region,
            floor,
            area: outline.unsigned_area(),
            bounds,
            outline,
        });
        Ok(())
    }

    /// The index of the region with this name, however its accents are stored.
    fn find_region(&self, name: &str) -> Option<usize> {
        let name = compose_accents(name);
        self.regions
            .iter()
            .position(|region| compose_accents(&region.name) == name)
    }

    /// Adds a region and returns its index. Without a column `node`, ids count up from 1.
    fn add_region(
        &mut self,
        name: String,
        records: &HeadedSheet,
        line: &Line,
        columns: &RoomColumns,
    ) -> Result<usize, Problem> {
        let index = self.regions.len();
        let id = match &columns.id {
            Some(column) => RegionId(records.whole_number(line, column)?),
            None => RegionId(index as i64 + 1),
        };

        if self.regions.iter().any(|other| other.id == id) || index == limits::REGIONS {
            let cause = format!(
                "region {id} is listed twice, or is past the limit of {}",
                limits::REGIONS
            );
            return Err(records.problem(line, &columns.name, cause));
        }

        self.regions.push(RegionInfo::new(id, name));
        Ok(index)
    }
}

/// Reads the polygon, or the several polygons, in a line's column.
fn read_outline(
    records: &HeadedSheet,
    line: &Line,
    column: &Column,
) -> Result<MultiPolygon, Problem> {
    let Some(cell) = line.get(column.index) else {
        return Err(records.expected(line, column, "a polygon"));
    };
    let text = cell.text();

    // The parser follows nested collections to any depth, so only polygons may reach it.
    let begins_with = |word: &str| {
        text.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    if !begins_with("POLYGON") && !begins_with("MULTIPOLYGON") {
        return Err(records.expected(line, column, "a POLYGON or a MULTIPOLYGON"));
    }

    parse_outline(&text).map_err(|cause| records.problem(line, column, cause))
}

/// Parses the WKT of a `POLYGON` or a `MULTIPOLYGON`, and checks that it is valid.
fn parse_outline(text: &str) -> Result<MultiPolygon, String> {
    if text.matches(',').count() > limits::CORNERS {
        return Err(format!(
            "the polygon has more corners than the limit of {}",
            limits::CORNERS
        ));
    }

    let outline = match Geometry::<f64>::try_from_wkt_str(text) {
        Ok(Geometry::Polygon(polygon)) => MultiPolygon(vec![polygon]),
        Ok(Geometry::MultiPolygon(polygons)) => polygons,
        Ok(_) => return Err("the polygon is empty".into()),
        Err(error) => {
            return Err(format!(
                "{} is not WKT ({error}); between commas it needs quotes",
                excerpt(text)
            ));
        }
    };

    let is_within_limit = outline
        .coords_iter()
        .all(|corner| corner.x.abs() < COORDINATE_LIMIT && corner.y.abs() < COORDINATE_LIMIT);
    if !is_within_limit {
        return Err("a corner lies beyond ±1e9".into());
    }

    // Parts of one room may share a wall, so each is checked alone.
    for polygon in &outline {
        polygon
            .check_validation()
            .map_err(|error| format!("the polygon is not valid: {error}"))?;
    }
    Ok(outline)
}
