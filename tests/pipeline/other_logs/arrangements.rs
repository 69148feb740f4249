//! The ways to spread people, robots, NPCs and events over sheets, files and folders.

use std::fs;

use rust_xlsxwriter::Workbook;

use crate::support::{Study, assert_has};
use crate::walks::{self, PEOPLE, Pose, RATE_HZ, walk, write_logs};

/// Replaces an input in CSV by a workbook that has the table twice, on the sheets `one` and `two`.
fn move_to_two_sheets(study: &Study, input: &str) {
    let cells = study.read_cells(input);
    let mut workbook = Workbook::new();
    for name in ["one", "two"] {
        let sheet = workbook.add_worksheet();
        sheet.set_name(name).unwrap();
        sheet.write_row_matrix(0, 0, &cells.rows).unwrap();
    }

    fs::remove_file(study.input(input)).unwrap();
    study.write(
        &input.replace(".csv", ".xlsx"),
        workbook.save_to_buffer().unwrap(),
    );
}

#[test]
fn sheets_that_are_not_read_are_named() {
    let mut study = walks::study();
    study.write("events.csv", "time,event\n3,fire\n");
    study.write("grid.csv", "1,1,1,1\n2,2,3,3\n2,2,3,3\n");
    for input in ["logs/P0.csv", "rooms.csv", "events.csv", "grid.csv"] {
        move_to_two_sheets(&study, input);
    }
    let unread = |file| format!("{file}.xlsx: only one sheet is read, and not `two`");

    study.set(&["building={floors: [grid.xlsx], cell_size: 3, origin: [1.5, 1.5]}"]);
    assert_has(
        &study.ok("ingest").stderr,
        &[&unread("P0"), &unread("grid")],
    );

    study.set(&["building.rooms=rooms.xlsx"]);
    assert_has(&study.ok("ingest").stderr, &[&unread("rooms")]);

    study.also_set(&[
        "cohorts.all.condition=none",
        "logs.events={path: ../events.xlsx, shot: fire}",
    ]);
    study.refuses("ingest", &[&unread("events")]);
}

#[test]
fn a_robot_may_have_columns_in_the_participants_own_rows() {
    let mut study = walks::study();
    let header = "time,x,y,z,rx,ry,rz";
    write_logs(&study, RATE_HZ, header, |Pose { time_s, x, z }| {
        let robot_x = time_s / 10.0;
        format!("{time_s},{x:.4},1.7,{z:.4},{robot_x},0,1")
    });

    study.set(&[
        "cohorts.all.condition=smoke",
        "logs.robots={position: [rx, ry, rz]}",
    ]);
    study.ok("ingest");
    let first_log = study.table("logs").only("participant", "P0");
    assert_eq!(first_log.number("robots"), 1.0);
    assert_eq!(first_log.number("robot_travel"), 4.0);

    // The participant's own columns cannot be a robot's too.
    study.set(&[
        "cohorts.all.condition=smoke",
        "logs.robots={position: [x, y, z]}",
    ]);
    study.refuses("ingest", &["logs.robots", "needs a `path`"]);
}

/// Everyone's walk in one table, in order of time and all in group `a`. Two broken rows follow:
/// one of P9 in that group, and one of P8 in another.
fn table_of_everyone() -> String {
    let mut poses = Vec::new();
    for person in 0..PEOPLE {
        for pose in walk(person, RATE_HZ) {
            poses.push((person, pose));
        }
    }
    poses.sort_by(|(_, a), (_, b)| a.time_s.total_cmp(&b.time_s));

    let mut table = String::from("who,time,x,y,z,group\n");
    for (person, Pose { time_s, x, z }) in poses {
        table += &format!("P{person},{time_s},{x:.4},1.7,{z:.4},a\n");
    }
    table + "P9,0,broken,,,a\nP8,0,broken,,,b\n"
}

/// Gives each person a folder with two trials: the plain log, and the same at another height.
fn write_folders_of_trials(study: &Study) {
    for person in 0..PEOPLE {
        let log = study.read(&format!("logs/P{person}.csv"));
        let higher = log.replace(",1.7,", ",1.9,");

        let folder = format!("people/P{person}/P{person}_run");
        study.write(&format!("{folder}/head_T001.log"), log);
        study.write(&format!("{folder}/head_T002.log"), higher);
    }
}

#[test]
fn people_may_share_a_table_or_have_a_folder_each() {
    let mut study = walks::study();
    let clean = study.regionize();

    // One table for all.
    study.write("all.txt", table_of_everyone());
    study.set(&[
        "cohorts.all={path: all.txt, rows: {group: a}}",
        "logs.columns.participant=who",
        "exclude=[{log: all/P9, reason: x}]",
    ]);
    assert!(study.regionize() == clean);

    study.also_set(&["exclude=[{log: all/P9, reason: x}, {log: all/P7, reason: x}]"]);
    assert_has(&study.ok("ingest").stderr, &["`all/P7` names no log"]);

    // A folder each, of which only the first trial is read.
    write_folders_of_trials(&study);
    study.write("people/P7/notes.txt", "did not come");
    study.set(&["cohorts.all.path=people/{participant}/{participant}_*/head_T001.log"]);
    assert_has(&study.ok("ingest").stderr, &["people/P7: passed over"]);
    assert!(study.regionize() == clean);

    // Both trials are read only if the pattern tells them apart.
    study.set(&["cohorts.all.path=people/{participant}/*/*.log"]);
    study.refuses("check", &["put {trial} in it"]);

    study.set(&["cohorts.all.path=people/{participant}/*/head_{trial}.log"]);
    study.ok("regionize");
    let folds = [0, 0, 1, 1, 2, 2, 0, 0, 1, 1, 2, 2].map(f64::from);
    assert_eq!(study.table("episodes").numbers("fold"), folds);
}

/// The rows of a long table at one moment: the participant, a robot that keeps abreast in the
/// corridor and sees only the corridor, and at the start an NPC in the office and in the library.
fn rows_of_long_table(Pose { time_s, x, z }: Pose) -> String {
    let sees = u8::from(z < 2.0);
    let mut rows = format!("{time_s},Head,{x},1.7,{z},\n{time_s},Robot 1,{x},0,1,{sees}");
    if time_s == 0.0 {
        rows += "\n0,npc-a,2,0,5,\n0,npc-b,10,0,5,";
    }
    rows
}

/// Events between two frames, before the first, after the last, and long after.
const EVENTS: &str = "\
who,time,event,target
P0,3.11,fire,
P0,3.12,fire,
P0,3.12,hit,npc-b
P0,9,hit,npc-b
P0,-0.2,fire,
P0,40.4,fire,
P0,99,fire,
P1,5,door,
";

#[test]
fn one_long_table_holds_robots_npcs_and_events() {
    let mut study = walks::study();
    write_logs(
        &study,
        RATE_HZ,
        "time,object,x,y,z,flag",
        rows_of_long_table,
    );
    study.write("events.csv", EVENTS);
    let layout = [
        "logs.rows={object: head}",
        "logs.robots={rows: {object: robot*}, object: object, sees: flag}",
        "logs.npcs={rows: {object: npc*}, object: object}",
        "cohorts.all.condition=smoke",
    ];
    let events = "logs.events={path: ../events.csv, participant: who, object: target, \
                  shot: fire, victim: hit}";
    study.set(&layout);
    study.also_set(&[events]);

    let output = study.ok("regionize");

    assert_has(
        &output.stderr,
        &["passed over 1 event", "the other kinds are door"],
    );
    let episode = study.table("episodes").only("participant", "P0");
    assert_eq!(episode.number("people"), 2.0);
    assert_eq!(episode.number("shots"), 4.0);
    assert_eq!(episode.number("victims"), 1.0);

    // Frames 6 and 7 are at 3 s and 3.5 s, on either side of two shots and a hit.
    let frames = study.table("frames").only("participant", "P0");
    assert_eq!(frames.numbers("shots")[6..8], [1.0, 3.0]);
    assert_eq!(frames.texts("living_in")[6..8], ["2 4", "2"]);
    assert_eq!(frames.texts("victims_in")[6..8], ["", "4"]);

    for frame in study.table("positions").rows().chunks(2) {
        let participant = &frame[0];
        let robot = &frame[1];
        let is_in_corridor = participant["y"].as_f64().unwrap() < 2.0;
        assert_eq!(participant["x"], robot["x"]);
        assert_eq!(robot["sees"] == true, is_in_corridor);
    }

    let on_another_clock = "who,time,event,target\nP0,5000,fire,\nP0,5020,fire,\n";
    study.write("events.csv", on_another_clock);
    study.refuses("ingest", &["events.csv", "must share a clock"]);

    study.set(&layout);
    study.also_set(&["logs.events={path: gone.csv, shot: fire}"]);
    study.refuses("ingest", &["no file matches `logs.events.path`"]);
}
