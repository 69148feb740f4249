//! Buildings as polygons, and as a grid alone.

use crate::support::{REGIONS, Study, assert_has};
use crate::walks::{self, ROOMS};

fn neighbours(study: &Study) -> Vec<String> {
    study.ok("ingest");
    study.table("regions").texts("neighbours")
}

fn geojson(scale: f64) -> String {
    let boxes = [
        ("corridor", 0, 0, 12, 2),
        ("office", 0, 2, 4, 7),
        ("lab", 4, 2, 8, 7),
        ("library", 8, 2, 12, 7),
    ];
    let feature = |(name, x0, y0, x1, y1): (&str, i32, i32, i32, i32)| {
        let ring = [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]
            .map(|corner| corner.map(|value| scale * f64::from(value)));
        let properties = serde_json::json!({"name": name, "is_hallway": name == "corridor"});
        serde_json::json!({"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    serde_json::json!({"type": "FeatureCollection", "features": boxes.map(feature)}).to_string()
}

#[test]
fn geojson_wkt_and_a_grid_with_letters_give_the_same_visits() {
    let mut study = walks::study();
    let clean = study.events();
    assert_eq!(neighbours(&study), ["2 3 4", "1 3", "1 2 4", "1 3"]);
    study.write("rooms.geojson", geojson(1.0));
    study.flags = vec!["--set=building.rooms=rooms.geojson".into()];
    assert!(study.events() == clean);
    assert_eq!(
        study.table("regions").texts("group")[..2],
        ["hallway", "other"]
    );
    study.write("rooms.geojson", geojson(1e-5));
    study.refuses("check", &["rooms.geojson", "longitude and latitude"]);

    let rows = [
        "W,W,W,W,W,W,W,W,W,W,W,W,W\n",
        &"1,1,1,1,1,1,1,1,1,1,1,1,W\n".repeat(2),
        &"2,2,2,2,3,3,3,3,4,4,4,4,W\n".repeat(5),
    ];
    study.write("grid.csv", rows.concat());
    study.flags = vec!["--set=building={floors: [grid.csv], origin: [0.5, -0.5]}".into()];
    study.refuses("check", &["building.cell_size", "is required"]);
    study.flags.push("--set=building.cell_size=1".into());
    assert!(study.events() == clean);
    assert_eq!(neighbours(&study), ["2 3 4", "1 3", "1 2 4", "1 3"]);
}

#[test]
fn the_columns_of_rooms_may_have_the_names_that_other_tools_give_them() {
    let mut study = walks::study();
    let clean = study.events();
    study.write("rooms.csv", ROOMS.replace("name,wkt", "Room,geometry"));
    assert!(study.events() == clean);
    let mut plan: serde_json::Value = serde_json::from_str(&geojson(1.0)).unwrap();
    for feature in plan["features"].as_array_mut().unwrap() {
        feature["id"] = feature["properties"].take()["name"].clone();
    }
    study.write("rooms.geojson", plan.to_string());
    study.flags = vec!["--set=building.rooms=rooms.geojson".into()];
    assert!(study.events() == clean);
    assert_eq!(
        study.table("regions").texts("name"),
        ["corridor", "office", "lab", "library"]
    );
}

#[test]
fn a_plan_in_other_units_or_with_another_origin_is_doubted() {
    let study = walks::study();
    assert!(!study.ok("ingest").stderr.contains("warning"));
    walks::write_logs(&study, 20.0, "time,x,y,z", |[s, x, z]| {
        format!("{s},{},1.7,{}", 0.3048 * x, 0.3048 * z)
    });
    assert_has(
        &study.ok("ingest").stderr,
        &["the tracks span only", "units"],
    );
    walks::write_logs(&study, 20.0, "time,x,y,z", |[s, x, z]| {
        format!("{s},{x},1.7,{}", z - 2.5)
    });
    assert_has(
        &study.ok("ingest --set logs.check_axes=false").stderr,
        &["of the positions lie in a region", "origin"],
    );
}

#[test]
fn doors_replace_touching_and_a_corner_is_no_door() {
    let mut study = walks::study();
    study.write(
        "rooms.csv",
        format!("{ROOMS}shed,\"POLYGON ((12 7, 14 7, 14 9, 12 9, 12 7))\",0\n"),
    );
    study.refuses("check", &["`shed` is unreachable", "building.doors"]);
    study.write(
        "doors.csv",
        "from,to\ncorridor,office\nlab,corridor\ncorridor,library\nshed,library\n",
    );
    study.flags = vec!["--set=building.doors=doors.csv".into()];
    assert_eq!(neighbours(&study), ["2 3 4", "1", "1", "1 5", "4"]);
    study.write("doors.csv", "from,to\ncorridor,ofice\n");
    study.refuses("check", &["doors.csv", "row 2", "did you mean `office`"]);
}

#[test]
fn faults_of_rooms_are_named() {
    let study = walks::study();
    let with = |line: &str| study.write("rooms.csv", format!("{ROOMS}{line}\n"));
    with("desk,\"POLYGON ((1 5, 3 5, 3 6, 1 6, 1 5))\",0");
    assert_has(
        &study.ok("ingest").stderr,
        &["overlap", "`office` and `desk`"],
    );
    let cells = |name: &str| study.table("regions").only("name", name).number("cells");
    assert_eq!(cells("office"), 9.0 * cells("desk"));
    study.refuses(
        "check --set building.cell_size=4",
        &["`corridor`", "lower `building.cell_size`"],
    );
    for (line, message) in [
        (
            "lab,\"POLYGON ((0 7, 4 7, 4 9, 0 7))\",0",
            "two rooms of one floor have this name",
        ),
        ("bow,\"POLYGON ((0 7, 4 9, 4 7, 0 9, 0 7))\",0", "not valid"),
        ("bare,POLYGON ((0 7, 4 7, 4 9, 0 7)),0", "needs quotes"),
        ("exit,POINT (1 1),0", "expected a POLYGON"),
    ] {
        with(line);
        study.refuses("check", &["rooms.csv", "row 6", message]);
    }
}

#[test]
fn a_stairwell_joins_floors_whose_heights_must_be_given() {
    let mut study = walks::study();
    let upstairs = "library,\"POLYGON ((8 2, 12 2, 12 7, 8 7, 8 2))\",1,1\nattic,\"POLYGON ((0 2, 8 2, 8 7, 0 7, 0 2))\",0,1\n";
    study.write(
        "rooms.csv",
        ROOMS
            .replace("is_hallway", "is_stair,floor")
            .replace(",0\n", ",0,0\n")
            .replace(",1\n", ",0,0\n")
            + upstairs,
    );
    study.refuses(
        "check",
        &["building.floor_heights", "needs 1 rising heights"],
    );
    study.flags = vec!["--set=building.floor_heights=[3]".into()];
    assert_eq!(neighbours(&study)[3..], ["1 3 5", "4"]);
}

#[test]
fn grids_alone_imply_the_stairs_and_the_public_units_are_never_borrowed_in_silence() {
    let mut study = Study::small();
    assert_has(
        &study.ok("calibrate --set building.cell_size=3.01").stderr,
        &["`episode.top_speed` are; set them"],
    );
    assert_has(
        &study.ok("check --set logs.time_unit=s").stderr,
        &["building.cell_size", "the public study's 3"],
    );
    let stairs = study
        .table("regions")
        .only("is_stair", "true")
        .numbers("region");
    std::fs::remove_file(study.input(REGIONS)).unwrap();
    study.flags = ["regions=null", "cell_size=3", "floor_heights=[12]"]
        .map(|setting| format!("--set=building.{setting}"))
        .into();
    study.ok("regionize");
    assert_eq!(
        study
            .table("regions")
            .only("is_stair", "true")
            .numbers("region"),
        stairs
    );
}
