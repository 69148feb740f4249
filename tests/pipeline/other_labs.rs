//! Real logs of other labs, read in place from the shared folder `other-labs` with settings alone.

use std::fs;
use std::ops::Range;

use crate::support::{Study, assert_has, shared, stdout_of};

/// A plan of two rooms, which part the rectangle of `x` by `y` with a wall at `wall_y`.
fn two_rooms(x: Range<f64>, y: Range<f64>, wall_y: f64) -> String {
    let near = rectangle(x.clone(), y.start..wall_y);
    let far = rectangle(x, wall_y..y.end);
    format!("name,wkt\nnear,\"{near}\"\nfar,\"{far}\"\n")
}

/// A rectangle in well-known text (WKT).
fn rectangle(x: Range<f64>, y: Range<f64>) -> String {
    let Range { start: x0, end: x1 } = x;
    let Range { start: y0, end: y1 } = y;
    format!("POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))")
}

/// Lets `init --from` draft the settings for a data set, and runs them to a report.
/// `rooms` is the plan for a set that has none.
fn draft_and_run(data_set: &str, rooms: Option<String>) -> Study {
    let mut study = Study::empty();
    let logs = shared(&format!("other-labs/{data_set}"));
    stdout_of(study.command("init --from").arg(logs));
    assert_has(&study.text("pipeline.yaml"), &["GUESS"]);

    if let Some(rooms) = rooms {
        let plan = study.path("rooms.csv");
        fs::write(&plan, rooms).unwrap();
        study.set(&[&format!("building.rooms={}", plan.display())]);
    }
    study.flags.push("--out=out".into());
    study.ok("run");

    let page = study.page();
    assert!(page.contains("movement alone"));
    assert!(!page.contains("NaN"));
    study
}

#[test]
#[ignore = "needs the shared folder `other-labs`"]
fn rescue_maze_gives_its_219_visits() {
    let study = draft_and_run("rescue-maze", None);

    assert_eq!(study.table("events").len(), 219);
    assert_eq!(study.table("episodes").len(), 13);
}

#[test]
#[ignore = "needs the shared folder `other-labs`"]
fn the_sets_without_a_plan_run_with_two_polygons() {
    for (data_set, rooms, people) in [
        ("waiting-room", two_rooms(-8.0..3.0, 2.0..11.0, 6.6), 6),
        (
            "verta",
            two_rooms(800.0..1200.0, -1600.0..-900.0, -1300.0),
            2,
        ),
        ("pedpy", two_rooms(-4.0..4.0, -3.0..8.0, 0.0), 12),
    ] {
        let study = draft_and_run(data_set, Some(rooms));

        assert_eq!(study.table("episodes").len(), people, "{data_set}");
        assert_eq!(study.table("quality").mean("gaps"), 0.0, "{data_set}");
    }
}
