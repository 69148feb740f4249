//! A cohort as it really arrives: with logs that are cut or missing, or in other units.

use std::fs;
use std::ops::Range;

use crate::support::{Study, assert_has, assert_near};
use crate::walks::{self, HEADER, Pose, RATE_HZ, walk};

const METRES_PER_FOOT: f64 = 0.3048;
/// The length of the logs that are written here. Every walk lasts at least so long.
const LENGTH_S: f64 = 40.0;

/// What is done to a pose on its way into a log.
type Export = fn(Pose) -> [f64; 3];

const UNCHANGED: Export = |pose| [pose.time_s, pose.x, pose.z];

fn write_log(study: &Study, file: &str, person: usize, length_s: f64, export: Export) {
    let mut text = format!("{HEADER}\n");
    for pose in walk(person, RATE_HZ) {
        if pose.time_s <= length_s {
            let [time, x, z] = export(pose);
            text += &format!("{time},{x:.4},1.7,{z:.4}\n");
        }
    }
    study.write(file, text);
}

fn write_cohort(study: &Study, folder: &str, people: Range<usize>, export: Export) {
    for person in people {
        let file = format!("{folder}/P{person}.csv");
        write_log(study, &file, person, LENGTH_S, export);
    }
}

/// The cohort `old` of four people, and `spring` of `people` more. No folder is named `spring`.
fn old_and_spring(people: usize, export: Export) -> Study {
    let mut study = walks::study();
    write_cohort(&study, "a", 0..4, UNCHANGED);
    write_cohort(&study, "b", 4..4 + people, export);
    study.set(&["cohorts={old: {path: a}, spring: {path: b}}"]);
    study
}

/// The words of the line that `check` prints on a cohort.
fn line_on(cohort: &str, printed: &str) -> String {
    let line = printed.lines().find(|line| line.starts_with(cohort));
    let words: Vec<&str> = line.unwrap().split_whitespace().collect();
    words.join(" ")
}

#[test]
fn a_cut_or_runaway_log_is_named_and_lends_its_length_to_no_simulation() {
    let study = old_and_spring(5, UNCHANGED);
    write_log(&study, "a/P0.csv", 0, 15.0, UNCHANGED);
    write_log(&study, "b/P20.csv", 20, 140.0, UNCHANGED);

    let warnings = study.ok("simulate --set simulate.episodes=20").stderr;

    assert_has(
        &warnings,
        &[
            "a/P0.csv: a short episode, 15.0 s where others last about 40 s",
            "b/P20.csv: a long episode, 140.0 s",
        ],
    );
    assert_eq!(warnings.matches("where others last").count(), 2);
    assert_eq!(study.table("episodes").len(), 10);
    for length_s in study.table("simulated_episodes").numbers("dwell_s") {
        assert_near(length_s, LENGTH_S, 0.5);
    }
}

#[test]
fn a_cohort_in_other_units_is_named_whichever_is_the_larger() {
    let in_feet: Export = |p| [p.time_s, p.x / METRES_PER_FOOT, p.z / METRES_PER_FOOT];
    let shrunk: Export = |p| [p.time_s, p.x * METRES_PER_FOOT, p.z * METRES_PER_FOOT];
    let cases: [(Export, &str); 10] = [
        (in_feet, "positions the same unit"),
        (shrunk, "positions the same unit"),
        (|p| [p.time_s / 60.0, p.x, p.z], "times the same unit"),
        (|p| [p.time_s * 2.0, p.x, p.z], "times the same unit"),
        (|p| [(p.time_s * 1e3).round(), p.x, p.z], "other units"),
        (|p| [p.time_s, p.x + 2.0, p.z], "(-2.0, 0.0) added"),
        (|p| [p.time_s, p.x + 50.0, p.z - 9.0], "(-50.0, 9.0) added"),
        (|p| [p.time_s, -p.x, p.z], "first axis negated"),
        (|p| [p.time_s, 12.0 - p.x, p.z], "first axis negated"),
        (|p| [p.time_s, p.z, p.x], "axes"),
    ];

    for (export, diagnosis) in cases {
        for people in [2, 8] {
            let said = old_and_spring(people, export).run("ingest").stderr;
            assert_has(&said, &["cohort spring", diagnosis]);
        }
    }

    // Where the plan shows which cohort is wrong, the other is not blamed.
    for export in [in_feet, shrunk] {
        for people in [2, 8] {
            let said = old_and_spring(people, export).run("check").stderr;
            assert_has(&said, &["cohort spring:"]);
            assert!(!said.contains("cohort old:"), "{said}");
        }
    }
}

#[test]
fn cohorts_that_differ_as_people_do_raise_no_alarm() {
    for people in [1, 8] {
        let alike = old_and_spring(people, UNCHANGED);
        assert_has(&alike.ok("check").stdout, &["0 warnings"]);
    }

    // Slower people take longer, and are logged at the same rate.
    let study = old_and_spring(0, UNCHANGED);
    for person in 4..10 {
        let mut text = format!("{HEADER}\n");
        for Pose { time_s, x, z } in walk(person, 2.0 * RATE_HZ) {
            text += &format!("{},{x:.4},1.7,{z:.4}\n", 2.0 * time_s);
        }
        study.write(&format!("b/P{person}.csv"), text);
    }
    assert_has(&study.ok("check").stdout, &["0 warnings"]);
}

#[test]
fn what_stands_for_a_log_is_named_under_a_pattern_as_in_a_folder() {
    let mut study = walks::study();
    let names = [
        ".P6.csv.icloud",
        "~$P1.csv",
        ".P7.csv",
        "P8.csv.part",
        "P9.zip",
    ];
    for name in names {
        study.write(&format!("logs/{name}"), "");
    }
    fs::create_dir(study.input("logs/P10.csv")).unwrap();
    let in_folder = study.ok("check").stderr;
    assert_eq!(in_folder.matches("passed over").count(), 6);

    // A pattern is meant to leave these out.
    study.write("logs/notes.txt", "");
    study.write("logs/P0.csv.meta", "");
    for pattern in ["logs/{participant}.csv", "logs/P*.csv"] {
        study.set(&[&format!("cohorts.all.path={pattern}")]);
        assert_eq!(study.ok("check").stderr, in_folder);
    }
}

#[test]
fn a_trial_a_folder_or_a_robot_that_has_not_arrived_is_named() {
    let mut study = walks::study();
    for person in 0..3 {
        let file = format!("people/P{person}/T1/head.csv");
        write_log(&study, &file, person, LENGTH_S, UNCHANGED);
    }
    let placeholders = [
        "people/P0/T2/.head.csv.icloud",
        "people/.P3.icloud",
        "people/P4.zip",
        "people/P1/T1/.robot2.csv.icloud",
    ];
    for placeholder in placeholders {
        study.write(placeholder, "");
    }

    study.set(&[
        "cohorts.all={path: \"people/{participant}/{trial}/head.csv\", condition: none}",
        "logs.robots={path: \"robot*.csv\"}",
    ]);
    assert_has(&study.ok("ingest").stderr, &placeholders);
}

#[test]
fn check_and_the_report_set_the_cohorts_side_by_side() {
    let study = old_and_spring(2, UNCHANGED);
    let first = line_on("old", &study.ok("check").stdout);
    assert_has(
        &first,
        &["old 4 4 40 (40 to 40) 20.0 1.40", "100% not calibrated"],
    );
    study.ok("calibrate");

    write_cohort(&study, "b", 6..9, UNCHANGED);
    write_log(&study, "b/P4.csv", 4, 39.0, UNCHANGED);
    fs::remove_file(study.input("b/P5.csv")).unwrap();
    let printed = study.ok("check").stdout;
    assert!(line_on("old", &printed).ends_with("the same"));
    assert!(line_on("spring", &printed).ends_with("3 added, 1 changed, 1 removed"));
    assert!(printed.ends_with("Read 8 logs in 2 cohorts: no errors, 0 warnings.\n"));

    // The logs of `old` are not parsed again, and keep their rate.
    study.ok("run --skip validate");
    let old = study.table("cohort_profiles").only("cohort", "old");
    assert_near(old.number("rate_hz"), RATE_HZ, 1e-6);
    assert_near(old.number("speed"), 1.4, 0.01);
    assert_near(old.number("x_min"), 0.6, 1e-9);
    assert_has(
        &study.page(),
        &["side by side", "3 added, 1 changed, 1 removed"],
    );
}
