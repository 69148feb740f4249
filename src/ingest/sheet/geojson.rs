//! Loads GeoJSON as a table with a row for each feature.
//!
//! The first column, `wkt`, holds the geometry as well-known text (WKT), as a table of rooms would.
//! The features' properties follow, sorted by name.

use geojson::feature::Id;
use geojson::{Feature, GeoJson};
use serde_json::Value;
use wkt::ToWkt;

use super::{Sheet, SheetCell};
use crate::study::distinct;
use crate::text::decode;

const GEOMETRY_HEADING: &str = "wkt";
const GEOMETRY_COLUMN: usize = 0;
const FIRST_PROPERTY_COLUMN: usize = 1;

/// The header is row 0, so that a message's row number is the number of the feature.
const HEADER_LINE: usize = 0;

/// Reads a feature collection, or a single feature.
pub fn read(bytes: &[u8]) -> Result<Sheet, String> {
    let mut features = parse_features(bytes)?;
    for feature in &mut features {
        copy_id_to_properties(feature);
    }
    let names = property_names(&features);

    let mut sheet = Sheet::default();
    sheet.push_text(HEADER_LINE, GEOMETRY_COLUMN, GEOMETRY_HEADING)?;
    for (index, name) in names.iter().enumerate() {
        sheet.push_text(HEADER_LINE, FIRST_PROPERTY_COLUMN + index, name)?;
    }

    for (index, feature) in features.iter().enumerate() {
        push_feature(&mut sheet, index + 1, feature, &names)?;
    }
    Ok(sheet)
}

fn parse_features(bytes: &[u8]) -> Result<Vec<Feature>, String> {
    let document: GeoJson = decode(bytes)?
        .parse()
        .map_err(|error| format!("is JSON, but no table and no GeoJSON: {error}"))?;

    match document {
        GeoJson::FeatureCollection(collection) => Ok(collection.features),
        GeoJson::Feature(feature) => Ok(vec![feature]),
        GeoJson::Geometry(_) => {
            Err("is a bare geometry; each room must be a feature with a `name`".into())
        }
    }
}

/// Makes a feature's own `id` a property, since tools that have no `name` put the name there.
fn copy_id_to_properties(feature: &mut Feature) {
    let has_id_property = feature
        .properties_iter()
        .any(|(name, _)| name.eq_ignore_ascii_case("id"));

    if !has_id_property && let Some(Id::String(id)) = feature.id.clone() {
        feature.set_property("id", id);
    }
}

/// The sorted names of all properties, but for any that is named like the geometry's column.
fn property_names(features: &[Feature]) -> Vec<&str> {
    let names = features
        .iter()
        .flat_map(Feature::properties_iter)
        .map(|(name, _)| name.as_str())
        .filter(|name| !name.eq_ignore_ascii_case(GEOMETRY_HEADING));
    distinct(names)
}

/// Adds the row of one feature. `names` are those of the property columns, sorted.
fn push_feature(
    sheet: &mut Sheet,
    line: usize,
    feature: &Feature,
    names: &[&str],
) -> Result<(), String> {
    if let Some(geometry) = &feature.geometry {
        let geometry = geo::Geometry::<f64>::try_from(geometry)
            .map_err(|error| format!("feature {line}: {error}"))?;
        sheet.push_text(line, GEOMETRY_COLUMN, &geometry.wkt_string())?;
    }

    for (name, value) in feature.properties_iter() {
        let Ok(index) = names.binary_search(&name.as_str()) else {
            continue;
        };
        let column = FIRST_PROPERTY_COLUMN + index;
        match value {
            Value::Null => {}
            Value::String(text) => sheet.push_text(line, column, text)?,
            Value::Bool(flag) => sheet.push(line, column, SheetCell::Number(f64::from(*flag)))?,
            other => sheet.push_text(line, column, &other.to_string())?,
        }
    }
    Ok(())
}
