//! Real logs of other labs in the shared folder `other-labs`, read in place with settings alone.

use std::fs;

use crate::support::{Study, assert_has, shared};

/// Two rooms side by side, parted at the middle value of x or of the second axis.
fn two_rooms([x0, x1]: [f64; 2], [y0, middle, y1]: [f64; 3]) -> String {
    let room = |name: &str, y0: f64, y1: f64| {
        format!("{name},\"POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))\"\n")
    };
    format!(
        "name,wkt\n{}{}",
        room("near", y0, middle),
        room("far", middle, y1)
    )
}

/// Runs the settings that `init --from` drafts to a report.
fn drafted(set: &str, rooms: Option<String>) -> Study {
    let mut study = Study::empty();
    assert!(
        study
            .command("init --from")
            .arg(shared("other-labs").join(set))
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_has(
        &fs::read_to_string(study.path("pipeline.yaml")).unwrap(),
        &["GUESS"],
    );
    if let Some(rooms) = rooms {
        fs::write(study.path("rooms.csv"), rooms).unwrap();
        study.flags.push(format!(
            "--set=building.rooms={}",
            study.path("rooms.csv").display()
        ));
    }
    study.flags.push("--out=out".into());
    study.ok("run");
    assert!(study.page().contains("movement alone") && !study.page().contains("NaN"));
    study
}

#[test]
#[ignore = "needs the shared folder `other-labs`"]
fn rescue_maze_gives_its_219_visits() {
    let study = drafted("rescue-maze", None);
    assert_eq!(
        (
            study.table("events").0.len(),
            study.table("episodes").0.len()
        ),
        (219, 13)
    );
}

#[test]
#[ignore = "needs the shared folder `other-labs`"]
fn the_sets_without_a_plan_run_with_two_polygons() {
    for (set, rooms, people) in [
        ("waiting-room", two_rooms([-8.0, 3.0], [2.0, 6.6, 11.0]), 6),
        (
            "verta",
            two_rooms([800.0, 1200.0], [-1600.0, -1300.0, -900.0]),
            2,
        ),
        ("pedpy", two_rooms([-4.0, 4.0], [-3.0, 0.0, 8.0]), 12),
    ] {
        let study = drafted(set, Some(rooms));
        assert_eq!(
            (
                study.table("episodes").0.len(),
                study.table("quality").mean("gaps")
            ),
            (people, 0.0),
            "{set}"
        );
    }
}
