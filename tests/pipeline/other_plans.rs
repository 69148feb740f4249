//! Buildings that come as polygons, or as a grid without a table of regions.

use std::fs;

use serde_json::{Value, json};

use crate::support::{REGIONS, Study, assert_has};
use crate::walks::{self, HEADER, Pose, RATE_HZ, ROOMS, write_logs};

/// The neighbours of the corridor, the office, the lab and the library, if rooms that touch are
/// connected.
const TOUCHING: [&str; 4] = ["2 3 4", "1 3", "1 2 4", "1 3"];

/// Ingests the study, and gives the neighbours of each region.
fn ingest_neighbours(study: &Study) -> Vec<String> {
    study.ok("ingest");
    study.table("regions").texts("neighbours")
}

/// The plan of [`ROOMS`] as GeoJSON, with every coordinate multiplied by `scale`.
fn geojson(scale: f64) -> Value {
    let mut features = Vec::new();
    for (name, x, y) in [
        ("corridor", 0.0..12.0, 0.0..2.0),
        ("office", 0.0..4.0, 2.0..7.0),
        ("lab", 4.0..8.0, 2.0..7.0),
        ("library", 8.0..12.0, 2.0..7.0),
    ] {
        let corner = |x: f64, y: f64| [scale * x, scale * y];
        let ring = [
            corner(x.start, y.start),
            corner(x.end, y.start),
            corner(x.end, y.end),
            corner(x.start, y.end),
            corner(x.start, y.start),
        ];
        features.push(json!({
            "type": "Feature",
            "properties": {"name": name, "is_hallway": name == "corridor"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }));
    }
    json!({"type": "FeatureCollection", "features": features})
}

#[test]
fn geojson_wkt_and_a_grid_with_letters_give_the_same_visits() {
    let mut study = walks::study();
    let clean = study.regionize();
    assert_eq!(ingest_neighbours(&study), TOUCHING);

    study.write("rooms.geojson", geojson(1.0).to_string());
    study.set(&["building.rooms=rooms.geojson"]);
    assert!(study.regionize() == clean);
    assert_eq!(
        study.table("regions").texts("group")[..2],
        ["hallway", "other"]
    );

    // So small a plan must be in degrees.
    study.write("rooms.geojson", geojson(1e-5).to_string());
    study.refuses("check", &["rooms.geojson", "longitude and latitude"]);

    let wall = "W,W,W,W,W,W,W,W,W,W,W,W,W\n";
    let corridor = "1,1,1,1,1,1,1,1,1,1,1,1,W\n".repeat(2);
    let rooms = "2,2,2,2,3,3,3,3,4,4,4,4,W\n".repeat(5);
    study.write("grid.csv", format!("{wall}{corridor}{rooms}"));
    study.set(&["building={floors: [grid.csv], origin: [0.5, -0.5]}"]);
    study.refuses("check", &["building.cell_size", "is required"]);

    study.also_set(&["building.cell_size=1"]);
    assert!(study.regionize() == clean);
    assert_eq!(ingest_neighbours(&study), TOUCHING);
}

#[test]
fn the_columns_of_rooms_may_have_the_names_that_other_tools_give_them() {
    let mut study = walks::study();
    let clean = study.regionize();

    study.write("rooms.csv", ROOMS.replace("name,wkt", "Room,geometry"));
    assert!(study.regionize() == clean);

    // Each feature has its name as its id, and no properties.
    let mut plan = geojson(1.0);
    for feature in plan["features"].as_array_mut().unwrap() {
        feature["id"] = feature["properties"]["name"].clone();
        feature["properties"] = Value::Null;
    }
    study.write("rooms.geojson", plan.to_string());
    study.set(&["building.rooms=rooms.geojson"]);
    assert!(study.regionize() == clean);
    assert_eq!(
        study.table("regions").texts("name"),
        ["corridor", "office", "lab", "library"]
    );
}

#[test]
fn a_plan_in_other_units_or_with_another_origin_is_doubted() {
    let study = walks::study();
    assert!(!study.ok("ingest").stderr.contains("warning"));

    let metres_per_foot = 0.3048;
    write_logs(&study, RATE_HZ, HEADER, |Pose { time_s, x, z }| {
        format!(
            "{time_s},{},1.7,{}",
            metres_per_foot * x,
            metres_per_foot * z
        )
    });
    let shrunk = study.ok("ingest");
    assert_has(&shrunk.stderr, &["the tracks span only", "units"]);

    write_logs(&study, RATE_HZ, HEADER, |Pose { time_s, x, z }| {
        format!("{time_s},{x},1.7,{}", z - 2.5)
    });
    let shifted = study.ok("ingest --set logs.check_axes=false");
    assert_has(
        &shifted.stderr,
        &["of the positions lie in a region", "origin"],
    );
}

#[test]
fn doors_replace_touching_and_a_corner_is_no_door() {
    let mut study = walks::study();
    let shed_at_a_corner = "shed,\"POLYGON ((12 7, 14 7, 14 9, 12 9, 12 7))\",0\n";
    study.write("rooms.csv", format!("{ROOMS}{shed_at_a_corner}"));
    study.refuses("check", &["`shed` is unreachable", "building.doors"]);

    study.write(
        "doors.csv",
        "from,to\n\
         corridor,office\n\
         lab,corridor\n\
         corridor,library\n\
         shed,library\n",
    );
    study.set(&["building.doors=doors.csv"]);
    assert_eq!(ingest_neighbours(&study), ["2 3 4", "1", "1", "1 5", "4"]);

    study.write("doors.csv", "from,to\ncorridor,ofice\n");
    study.refuses("check", &["doors.csv", "row 2", "did you mean `office`"]);
}

#[test]
fn faults_of_rooms_are_named() {
    let study = walks::study();
    let write_with_room = |row: &str| study.write("rooms.csv", format!("{ROOMS}{row}\n"));

    // The desk takes 2 of the office's 20 square metres.
    write_with_room("desk,\"POLYGON ((1 5, 3 5, 3 6, 1 6, 1 5))\",0");
    assert_has(
        &study.ok("ingest").stderr,
        &["overlap", "`office` and `desk`"],
    );
    let cells = |name| study.table("regions").only("name", name).number("cells");
    assert_eq!(cells("office"), 9.0 * cells("desk"));

    study.refuses(
        "check --set building.cell_size=4",
        &["`corridor`", "lower `building.cell_size`"],
    );

    for (row, message) in [
        (
            "lab,\"POLYGON ((0 7, 4 7, 4 9, 0 7))\",0",
            "two rooms of one floor have this name",
        ),
        ("bow,\"POLYGON ((0 7, 4 9, 4 7, 0 9, 0 7))\",0", "not valid"),
        ("bare,POLYGON ((0 7, 4 7, 4 9, 0 7)),0", "needs quotes"),
        ("exit,POINT (1 1),0", "expected a POLYGON"),
    ] {
        write_with_room(row);
        study.refuses("check", &["rooms.csv", "row 6", message]);
    }
}

#[test]
fn a_stairwell_joins_floors_whose_heights_must_be_given() {
    let mut study = walks::study();
    let downstairs = ROOMS
        .replace("is_hallway", "is_stair,floor")
        .replace(",0\n", ",0,0\n")
        .replace(",1\n", ",0,0\n");
    let upstairs = "library,\"POLYGON ((8 2, 12 2, 12 7, 8 7, 8 2))\",1,1\n\
                    attic,\"POLYGON ((0 2, 8 2, 8 7, 0 7, 0 2))\",0,1\n";
    study.write("rooms.csv", downstairs + upstairs);
    study.refuses(
        "check",
        &["building.floor_heights", "needs 1 rising heights"],
    );

    study.set(&["building.floor_heights=[3]"]);
    let of_library_and_attic = &ingest_neighbours(&study)[3..];
    assert_eq!(of_library_and_attic, ["1 3 5", "4"]);
}

/// The ids of the stairwells.
fn stairs(study: &Study) -> Vec<f64> {
    let stairwells = study.table("regions").only("is_stair", "true");
    stairwells.numbers("region")
}

#[test]
fn grids_alone_imply_the_stairs_and_the_public_units_are_never_borrowed_in_silence() {
    let mut study = Study::small();

    let other_cells = study.ok("calibrate --set building.cell_size=3.01");
    assert_has(&other_cells.stderr, &["`episode.top_speed` are; set them"]);
    let other_logs = study.ok("check --set logs.time_unit=s");
    assert_has(
        &other_logs.stderr,
        &["building.cell_size", "the public study's 3"],
    );

    let listed_stairs = stairs(&study);
    fs::remove_file(study.input(REGIONS)).unwrap();
    study.set(&[
        "building.regions=null",
        "building.cell_size=3",
        "building.floor_heights=[12]",
    ]);
    study.ok("regionize");
    assert_eq!(stairs(&study), listed_stairs);
}
