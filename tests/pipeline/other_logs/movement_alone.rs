//! The report and the picture of the tracks, for a study that has no shots, victims or robots.

use std::fs;

use crate::support::{assert_all_near, assert_has, assert_near};
use crate::walks::{self, HEADER, PEOPLE, Pose, RATE_HZ, write_logs};

/// A report's page without its opening notes and its list of settings.
fn findings(page: &str) -> String {
    let (top, main) = page.split_once("<main>").unwrap();
    let (_notes, sections) = main.split_once("<h2 id=").unwrap();
    let (sections, _settings) = sections.split_once("All settings").unwrap();
    format!("{top}{sections}")
}

#[test]
fn a_study_of_movement_alone_gets_its_own_report() {
    let study = walks::study();

    let output = study.ok("run");

    assert_has(&output.stderr, &["left out: shots and victims"]);
    let page = study.page();
    assert_has(
        &page,
        &[
            "movement alone",
            "Where did people spend their time?",
            "corridor",
            "episode.top_speed",
        ],
    );
    for word in ["victim", "shot", "smoke", "robot", "NaN"] {
        assert!(!findings(&page).contains(word), "{word}");
    }

    let simulated = study.table("simulated_episodes");
    assert_eq!(simulated.mean("shots"), 0.0);
    assert_eq!(simulated.mean("victims"), 0.0);

    // The simulated episodes take the lengths of the observed ones in turn.
    let observed_lengths_s = [40.0, 45.0, 50.0, 55.0, 60.0, 65.0];
    let lengths_s = simulated.numbers("dwell_s");
    assert_all_near(&lengths_s[..PEOPLE], &observed_lengths_s, 1e-6);

    let top_speed = study.table("scales").only("setting", "episode.top_speed");
    assert_near(top_speed.number("value"), 1.4, 0.01);
    let observed = study.table("episodes");
    assert_near(simulated.mean("visits"), observed.mean("visits"), 1.0);
    assert_near(study.table("occupancy").mean("time_share"), 0.25, 1e-9);
}

#[test]
fn people_who_never_leave_their_room_still_get_a_report() {
    let study = walks::study();
    write_logs(&study, RATE_HZ, HEADER, |Pose { time_s, x, z }| {
        let z_in_corridor = z / 4.0;
        format!("{time_s},{x},1.7,{z_in_corridor}")
    });

    study.ok("run");

    assert!(!study.page().contains("NaN"));
}

#[test]
fn the_tracks_are_drawn_even_when_the_check_fails() {
    let study = walks::study();

    study.ok("check --plot tracks.svg");
    assert_has(
        &study.text("tracks.svg"),
        &["0 of 636 positions outside", "library", "Synthetic"],
    );

    // The corridor lies apart from the rooms, and a log is broken.
    let misplaced_corridor = walks::ROOMS.replace("2,", "2.0,").replace(
        "((0 0, 12 0, 12 2.0, 0 2.0, 0 0))",
        "((0 -2, 12 -2, 12 -1, 0 -1, 0 -2))",
    );
    study.write("rooms.csv", misplaced_corridor);
    study.write("logs/P9.csv", "broken");
    study.refuses("check --plot tracks.svg", &["unreachable", "P9.csv"]);
    let colour_of_outside = "#D55E00";
    assert_has(
        &study.text("tracks.svg"),
        &["of 636 positions outside", colour_of_outside],
    );

    // There is no plan at all.
    fs::remove_file(study.input("rooms.csv")).unwrap();
    study.refuses("check --plot tracks.svg", &["rooms.csv"]);
    assert_has(&study.text("tracks.svg"), &["No plan could be read"]);

    study.refuses("check --plot tracks.png", &["rooms.csv"]);
    let picture = fs::read(study.path("tracks.png")).unwrap();
    assert!(picture.starts_with(b"\x89PNG"));

    study.refuses("check --plot pipeline.yaml", &["must end in .png or .svg"]);
}
