//! GeoJSON as a table: a row for each feature, with its properties, and its geometry in a column `wkt`.

use geojson::feature::Id;
use geojson::{Feature, GeoJson};
use serde_json::Value;
use wkt::ToWkt;

use super::{Cell, Sheet};
use crate::text::decode;

pub fn read(bytes: &[u8]) -> Result<Sheet, String> {
    let mut features = match decode(bytes)?
        .parse()
        .map_err(|error| format!("is JSON, but no table and no GeoJSON: {error}"))?
    {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(_) => {
            return Err("is a bare geometry; each room must be a feature with a `name`".into());
        }
    };
    for feature in &mut features {
        // Tools that have no `name` put it in the feature's own `id`.
        if let Some(Id::String(id)) = feature.id.clone().filter(|_| {
            !feature
                .properties_iter()
                .any(|(key, _)| key.eq_ignore_ascii_case("id"))
        }) {
            feature.set_property("id", id);
        }
    }
    let keys = features
        .iter()
        .flat_map(Feature::properties_iter)
        .map(|(name, _)| name.as_str());
    let names = crate::study::distinct(keys.filter(|name| !name.eq_ignore_ascii_case("wkt")));
    // The header is row 0, so that a row's number is its feature's.
    let mut sheet = Sheet::default();
    for (column, name) in ["wkt"].iter().chain(&names).enumerate() {
        sheet.push_text(0, column, name)?;
    }
    for (feature, line) in features.iter().zip(1..) {
        if let Some(geometry) = &feature.geometry {
            let geometry = geo::Geometry::<f64>::try_from(geometry)
                .map_err(|error| format!("feature {line}: {error}"))?;
            sheet.push_text(line, 0, &geometry.wkt_string())?;
        }
        for (name, value) in feature.properties_iter() {
            let Ok(column) = names.binary_search(&name.as_str()).map(|index| index + 1) else {
                continue;
            };
            match value {
                Value::Null => {}
                Value::String(text) => sheet.push_text(line, column, text)?,
                Value::Bool(flag) => sheet.push(line, column, Cell::Number(f64::from(*flag)))?,
                other => sheet.push_text(line, column, &other.to_string())?,
            }
        }
    }
    Ok(sheet)
}
