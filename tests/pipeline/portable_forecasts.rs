//! A forecast depends on the building and on itself, and on nothing else.

use std::fs;

use serde_json::{Value, json};

use crate::forecasts::demo_study;
use crate::released::check_answers;
use crate::serving::{Server, unity_frame, unity_study};
use crate::support::{Study, files_under, in_repository};
use crate::walks::{self, ROOMS};

const FORECAST: &str = "forecasts/spring.json";

/// Freezes the forecast `spring` of this policy.
fn freeze(study: &Study, policy: &str) {
    let quick = "--set forecast.episodes=30 --set forecast.refits=2";
    study.ok(&format!(
        "forecast spring --policy {policy} --participants 9 {quick}"
    ));
}

/// What the forecast answers to these requests.
fn answers(study: &Study, flags: &str, requests: &[String]) -> Vec<Value> {
    let server = Server::start(study, &format!("--forecast spring {flags}"));
    requests.iter().map(|request| server.ask(request)).collect()
}

/// A walk through the rooms of the Unity study, with a step into a wall now and then.
fn walk_in_rooms() -> Vec<String> {
    let mut requests = Vec::new();
    for (pose, step) in walks::walk(9, 2.0).into_iter().zip(1..) {
        let z = if step % 10 == 0 { -0.6 } else { pose.z };
        requests.push(unity_frame(pose.time_s, [pose.x, 1.7, z]));
    }
    requests
}

/// A walk along the upper corridor of the demo building.
fn walk_upstairs() -> Vec<String> {
    let robots = [4, 18].map(|z| json!({"position": [54, 45, z], "sees": false}));
    let request = |step: i32| {
        let position = [60 + 2 * step, 45, 18];
        json!({"episode": 1, "time": step, "position": position, "robots": robots}).to_string()
    };
    (0..40).map(request).collect()
}

#[test]
fn a_forecast_of_rooms_is_served_alike_without_logs_and_under_other_settings() {
    let mut study = unity_study();
    freeze(&study, "race");
    let walk = walk_in_rooms();

    let live = Server::start(&study, "--policy race");
    let wanted: Vec<Value> = walk.iter().map(|request| live.ask(request)).collect();

    // The derived tables stand in for the building's file.
    study.rename("rooms.csv", "away.csv");
    assert_eq!(answers(&study, "", &walk), wanted);

    fs::remove_dir_all(study.input("logs")).unwrap();
    fs::remove_dir_all(study.path("out")).unwrap();
    study.refuses("serve --forecast spring", &["rooms.csv"]);
    study.rename("away.csv", "rooms.csv");

    for setting in [
        "title=other",
        "building.snap_cells=0",
        "building.snap_cells=5",
        "building.cell_size=0.3",
        "logs.up=z",
        "episode.top_speed=0.01",
        "visits.thin_walls=[[1,2],[1,3]]",
    ] {
        let served = answers(&study, &format!("--set {setting}"), &walk);
        assert_eq!(served, wanted, "{setting}");
    }

    study.flags.clear();
    study.write_settings("building: {rooms: data/raw/rooms.csv}");
    assert_eq!(answers(&study, "", &walk), wanted);
    assert!(!study.path("out").exists());

    study.write("rooms.csv", ROOMS.replace("12 7, 8 7", "12 9, 8 9"));
    study.refuses("serve --forecast spring", &["another building"]);
}

#[test]
fn a_forecast_keeps_its_floor_heights_and_its_areas() {
    let study = Study::in_space();
    freeze(&study, "intercept");
    let walk = walk_upstairs();
    let wanted = answers(&study, "", &walk);

    let regions = study.read("building/regions.csv");
    assert!(regions.contains(",48,"));
    study.write("building/regions.csv", regions.replace(",48,", ",4800,"));

    let flags = "--set building.floor_heights=[30]";
    assert_eq!(answers(&study, flags, &walk), wanted);
}

/// A copy in which every whole number is spelt as `spell` says.
fn respelt(value: &Value, spell: fn(f64) -> Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(|item| respelt(item, spell)).collect(),
        Value::Object(fields) => {
            let backwards = fields.iter().rev();
            backwards
                .map(|(key, field)| (key.clone(), respelt(field, spell)))
                .collect()
        }
        _ => match value.as_f64() {
            Some(number) if number.fract() == 0.0 => spell(number),
            _ => value.clone(),
        },
    }
}

#[test]
fn a_forecast_that_a_json_tool_saved_again_keeps_its_seal_unless_it_was_edited() {
    let study = unity_study();
    freeze(&study, "race");
    let walk = walk_in_rooms();
    let wanted = answers(&study, "", &walk);
    let original: Value = serde_json::from_str(&study.text(FORECAST)).unwrap();

    let spellings: [fn(f64) -> Value; 2] = [|whole| json!(whole as i64), |whole| json!(whole)];
    for spell in spellings {
        let mut copy = respelt(&original, spell);
        assert_ne!(copy, original);
        copy["created"] = original["created"]
            .as_str()
            .unwrap()
            .replace('Z', "+00:00")
            .into();
        fs::write(study.path(FORECAST), format!("\u{feff}{copy}\r\n")).unwrap();
        assert_eq!(answers(&study, "", &walk), wanted);

        for (place, value) in [
            ("/created", json!("2020-01-01T00:00:00Z")),
            ("/participants", json!(9.5)),
            ("/rules/delay_s", json!(1)),
            ("/rules/site/snap_cells", json!(3)),
            ("/rules/site", Value::Null),
        ] {
            let mut edited = copy.clone();
            *edited.pointer_mut(place).unwrap() = value;
            fs::write(study.path(FORECAST), edited.to_string()).unwrap();
            study.refuses("serve --forecast spring", &["was edited"]);
        }
    }
}

#[test]
fn a_released_forecast_needs_no_logs_either_and_may_be_saved_again() {
    let released = in_repository("tests/released/0.1.0");
    let study = Study::empty();
    fs::create_dir(study.path("study")).unwrap();
    fs::create_dir(study.path("forecasts")).unwrap();
    for file in ["pipeline.yaml", "study/rooms.csv"] {
        fs::copy(released.join(file), study.path(file)).unwrap();
    }

    for (file, bytes) in files_under(&released.join("forecasts")) {
        let forecast = respelt(&serde_json::from_slice(&bytes).unwrap(), |whole| {
            json!(whole as i64)
        });
        fs::write(study.path("forecasts").join(file), forecast.to_string()).unwrap();
    }
    check_answers(&study, &released.join("trials"));
}

#[test]
fn a_forecasts_own_logs_cannot_test_it_however_they_are_thinned() {
    let mut study = unity_study();
    freeze(&study, "race");
    study.also_set(&["cohorts.all.forecast=spring"]);

    // The same files, of which every third row is read.
    study.refuses("check --set logs.step_s=1.5", &["was fitted on 6 logs"]);

    // Other files, with every second row.
    let study = demo_study(4, 240.0, 1);
    freeze(&study, "race");
    for person in 0..4 {
        let log = format!("logs/smoke-a/P0{person}.csv");
        let text = study.read(&log);
        let (header, rows) = text.split_once('\n').unwrap();
        let kept: Vec<&str> = rows.lines().step_by(2).collect();
        study.write(&log, format!("{header}\n{}\n", kept.join("\n")));
    }
    study.refuses(
        "check --set cohorts.smoke-a.forecast=spring",
        &["was fitted on"],
    );
}

/// `.ci/windows` makes the forecasts on Linux, plays a trial of each, and runs this under Wine.
#[test]
#[cfg(windows)]
#[ignore = "needs a study with trials from another system, which `VR_SURROGATE_TRIALS` names"]
fn forecasts_from_another_system_give_the_orders_that_they_gave_there() {
    let folder = std::path::PathBuf::from(std::env::var_os("VR_SURROGATE_TRIALS").unwrap());
    let mut study = Study::empty();
    study.flags = vec![format!(
        "--config={}",
        folder.join("pipeline.yaml").display()
    )];

    check_answers(&study, &folder.join("recorded"));
}
