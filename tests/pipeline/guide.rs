//! Follows `docs/own-building.md` step by step, on a synthetic Unity study.

use std::fs;

use crate::support::{SETTINGS, Study, assert_has, files_under, in_repository};
use crate::walks::{Pose, walk};

const ROWS_A_SECOND: usize = 72;
/// The scene's clock at the start of an episode.
const START_S: f64 = 300.0;
const NPCS: usize = 6;
const POSE_COLUMNS: &str = "pos_x,pos_y,pos_z,rot_x,rot_y,rot_z";

/// Writes the files of the participant with this number, who walks along `poses`.
/// Those from number 10 on meet a robot.
fn write_participant(study: &Study, number: usize, poses: &[Pose]) {
    let mut head = format!("time,{POSE_COLUMNS}\n");
    let mut robot = format!("time,{POSE_COLUMNS},sees\n");
    let mut events = String::from("time,event\n");
    let mut npcs = String::from("time,npc,pos_x,pos_y,pos_z,alive\n");

    for (row, &Pose { time_s, x, z }) in poses.iter().enumerate() {
        let time = format!("{:.4}", START_S + time_s);
        head += &format!("{time},{x:.3},1.7,{z:.3},0,0,0\n");

        let robot_x = 0.8 * x + 1.0;
        let robot_sees = z < 3.0;
        robot += &format!("{time},{robot_x:.3},0,0.5,0,0,0,{robot_sees}\n");

        let is_in_a_room = z > 2.5;
        if is_in_a_room && row % 100 == 0 {
            events += &format!("{time},fire\n");
        }

        // Each second has one row, and the NPCs take turns.
        if row % ROWS_A_SECOND == 0 {
            let second = row / ROWS_A_SECOND;
            let npc = second % NPCS;
            let npc_x = 1 + 2 * npc;
            let is_alive = second < 12 + 7 * npc + number;
            npcs += &format!("{time},{npc},{npc_x},0,5,{is_alive}\n");
        }
    }

    let folder = study.path(&format!("study/P{number:02}/S001/trackers"));
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("head_movement_T001.csv"), head).unwrap();
    fs::write(folder.join("events_T001.csv"), events).unwrap();
    fs::write(folder.join("npcs_T001.csv"), npcs).unwrap();
    if number >= 10 {
        fs::write(folder.join("robot_movement_T001.csv"), robot).unwrap();
    }
}

/// Does what a reader would: saves each block of CSV or YAML under the name that the text before it
/// gives last, and runs each block of commands. Gives all that the commands printed.
fn follow(guide: &str, study: &Study) -> String {
    // The settings below `folds` only cut down the resampling, which keeps the test quick.
    let (_, from_folds) = SETTINGS.split_once("folds:").unwrap();
    let (_, quick_settings) = from_folds.split_once('\n').unwrap();

    let mut printed = String::new();
    let mut pieces = guide.split("```");
    while let Some(prose) = pieces.next()
        && let Some(block) = pieces.next()
    {
        let (language, text) = block.split_once('\n').unwrap();
        let file_name = prose.trim_end().rsplit('`').nth(1);

        match (language, file_name) {
            ("csv", Some(file)) => fs::write(study.path(file), text).unwrap(),
            ("yaml", Some(file)) => {
                fs::write(study.path(file), format!("{text}{quick_settings}")).unwrap();
            }
            ("sh", _) => {
                for line in text.lines() {
                    let arguments = line.strip_prefix("pipeline").unwrap();
                    printed += &study.ok(arguments).stdout;
                }
            }
            _ => {}
        }
    }
    printed
}

/// A block that only bash can run is marked `bash`, and any other `sh`.
#[test]
fn the_docs_commands_use_nothing_that_powershell_lacks() {
    let mut pages = files_under(&in_repository("docs"));
    pages.retain(|file, _| file.extension().is_some_and(|ending| ending == "md"));
    pages.insert(
        "README.md".into(),
        fs::read(in_repository("README.md")).unwrap(),
    );

    let mut commands = Vec::new();
    for bytes in pages.values() {
        for block in str::from_utf8(bytes).unwrap().split("```sh\n").skip(1) {
            commands.extend(block.lines().take_while(|&line| line != "```"));
        }
    }

    assert!(commands.len() > 30);
    for command in commands {
        let (words, _comment) = command.split_once('#').unwrap_or((command, ""));
        let sets_a_variable = words.split(' ').next().unwrap().contains('=');
        let has_unix_syntax = words.contains(['&', '$', '`', '%', '\\']);
        assert!(!sets_a_variable && !has_unix_syntax, "{command}");
    }
}

#[test]
fn the_guide_leads_from_a_unity_folder_to_a_report() {
    let study = Study::empty();
    for (person, number) in [0, 1, 2, 3, 10, 11, 12, 13].into_iter().enumerate() {
        write_participant(&study, number, &walk(person, ROWS_A_SECOND as f64));
    }

    let printed = follow(include_str!("../../docs/own-building.md"), &study);

    assert_has(
        &printed,
        &[
            "marked GUESS",
            "Read 8 logs",
            "8 logs of movement alone",
            "4 under “smoke”",
            "lookahead",
            "Report: ",
        ],
    );
    assert!(study.path("tracks.png").exists());
    assert!(study.path("derived/report/index.html").exists());
}
