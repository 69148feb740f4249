//! Logs in the public study's format, written out again as a Unity lab would, must give the same
//! visits. Such a lab uses metres, has y up, holds each position over many rows at a fast rate, and
//! writes a file for each tracked object.

use std::fs;
use std::path::Path;

use calamine::{Reader, Xlsx};

use crate::support::{
    Cells, Study, Table, assert_all_near, assert_has, assert_near, files_under, in_repository,
    numbers_in, settings_in_space, shared,
};

const METRES_PER_FOOT: f64 = 0.3048;
/// The scene had been running for this long when the episode began.
const START_S: f64 = 731.25;

/// The cohorts of [`Study::in_space`].
const COHORTS: [&str; 4] = ["control-a", "control-b", "smoke-a", "smoke-b"];

/// The overrides that describe the Unity layout.
const UNITY_SETTINGS: [&str; 7] = [
    "building.cell_size=0.9144",
    "building.floor_heights=[3.6576]",
    "logs.up=y",
    "logs.columns={time: time, position: [pos_x, pos_y, pos_z]}",
    "logs.robots={path: 'robot*_movement_T001.csv', sees: sees}",
    "logs.npcs={path: 'npc*_movement_T001.csv', alive: alive, visible: visible}",
    "logs.events={path: ../events.csv, shot: fire}",
];

/// The numbers of one tuple in a log. For an object they are x, y and height, and then its flags.
type Tuple = Vec<f64>;

/// The tuples of a log's column, frame by frame. A missing column has none in any frame.
fn tuples_by_frame(log: &Cells, column: &str) -> Vec<Vec<Tuple>> {
    let Some(index) = log.find_column(column) else {
        return vec![Vec::new(); log.data_rows().len()];
    };

    let mut frames = Vec::new();
    for cell in log.column(index) {
        let tuples = cell.split("), (").map(numbers_in);
        frames.push(tuples.filter(|tuple| !tuple.is_empty()).collect());
    }
    frames
}

/// The first number in each cell of a log's column.
fn first_numbers(log: &Cells, column: &str) -> Vec<f64> {
    let frames = tuples_by_frame(log, column);
    frames.iter().map(|tuples| tuples[0][0]).collect()
}

/// A row of a Unity file: its time on the scene's clock, and the original frame that it repeats.
struct UnityRow {
    scene_time_s: f64,
    frame: usize,
}

/// Rows at `rate_hz`, with a little jitter, that cover the frames at these times.
fn unity_rows(times_s: &[f64], rate_hz: f64) -> Vec<UnityRow> {
    let first_s = times_s[0];
    let length_s = times_s[times_s.len() - 1] - first_s;
    let last_row = (length_s * rate_hz).ceil() as i32;

    let mut rows = Vec::new();
    for row in 0..=last_row {
        let jitter = 0.2 * f64::from(row).sin().abs();
        let elapsed_s = (f64::from(row) + jitter) / rate_hz;
        let frames_begun = times_s.partition_point(|&time_s| time_s - first_s <= elapsed_s + 1e-9);
        rows.push(UnityRow {
            scene_time_s: START_S + elapsed_s,
            frame: frames_begun - 1,
        });
    }
    rows
}

/// An object's position, rotation and flags, as the fields of a Unity row.
fn unity_fields(tuple: &[f64]) -> String {
    let x = METRES_PER_FOOT * tuple[0];
    let z = METRES_PER_FOOT * tuple[1];
    let height = METRES_PER_FOOT * tuple[2];

    let mut fields = format!("{x:.5},{height:.5},{z:.5},0,90,0");
    for &flag in &tuple[3..] {
        fields += if flag == 1.0 { ",True" } else { ",False" };
    }
    fields
}

/// The file of one tracked object. It has no rows for the frames that lack the object.
fn tracker_file(frames: &[Vec<Tuple>], object: usize, flags: &str, rows: &[UnityRow]) -> String {
    let fields_by_frame: Vec<Option<String>> = frames
        .iter()
        .map(|tuples| tuples.get(object).map(|tuple| unity_fields(tuple)))
        .collect();

    let mut text = format!("time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z{flags}\n");
    for row in rows {
        if let Some(fields) = &fields_by_frame[row.frame] {
            text += &format!("{:.5},{fields}\n", row.scene_time_s);
        }
    }
    text
}

/// The file of events, with a row for each shot.
fn events_file(log: &Cells, times_s: &[f64]) -> String {
    let mut text = format!("time,event\n{START_S},start\n");
    let mut shots_before = 0;

    for (count, time_s) in first_numbers(log, "gun").into_iter().zip(times_s) {
        let shots = count as usize;
        for _ in shots_before..shots {
            text += &format!("{},Fire\n", START_S + time_s - times_s[0]);
        }
        shots_before = shots;
    }
    text
}

/// Writes one participant's log into `folder` in the Unity layout.
fn write_as_unity(log: &Cells, rate_hz: f64, folder: &Path) {
    let times_s = first_numbers(log, "t");
    let rows = unity_rows(&times_s, rate_hz);
    let trackers = folder.join("trackers");
    fs::create_dir_all(&trackers).unwrap();

    for (kind, column, flags) in [
        ("head", "self_pos", ""),
        ("robot", "robot", ",sees"),
        ("npc", "npcs", ",alive,visible"),
    ] {
        let frames = tuples_by_frame(log, column);
        let objects = frames[frames.len() - 1].len();
        for object in 0..objects {
            let name = match kind {
                "head" => kind.to_owned(),
                _ => format!("{kind}{}", object + 1),
            };
            let text = tracker_file(&frames, object, flags, &rows);
            fs::write(trackers.join(format!("{name}_movement_T001.csv")), text).unwrap();
        }
    }
    fs::write(folder.join("events.csv"), events_file(log, &times_s)).unwrap();
}

/// Adds the overrides that read these cohorts in the Unity layout, each from a folder in `root`.
fn use_unity_layout(study: &mut Study, root: &str, cohorts: &[&str]) {
    for cohort in cohorts {
        let path = format!("{root}/{cohort}/{{participant}}/trackers/head_movement_T001.csv");
        study.also_set(&[&format!("cohorts.{cohort}.path={path}")]);
    }
    study.also_set(&UNITY_SETTINGS);
}

/// Writes all logs of a synthetic study into its input folder `unity`, and makes it read those.
fn convert_to_unity(study: &mut Study, rate_hz: f64) {
    for (file, bytes) in files_under(&study.input("logs")) {
        let log = Cells::parse(str::from_utf8(&bytes).unwrap());
        let folder = study.input("unity").join(file.with_extension(""));
        write_as_unity(&log, rate_hz, &folder);
    }

    study.flags.clear();
    use_unity_layout(study, "unity", &COHORTS);
}

/// The tables that `regionize` gives: a row for each visit, and one for each episode.
struct Regionized {
    visits: Table,
    episodes: Table,
}

fn regionize(study: &Study) -> Regionized {
    study.ok("regionize");
    Regionized {
        visits: study.table("events"),
        episodes: study.table("episodes"),
    }
}

#[track_caller]
fn assert_same_episodes(found: &Regionized, wanted: &Regionized) {
    for column in ["participant", "region"] {
        assert!(
            found.visits.texts(column) == wanted.visits.texts(column),
            "{column}"
        );
    }

    let found = &found.episodes;
    let wanted = &wanted.episodes;
    for column in ["visits", "shots", "victims", "people"] {
        assert_eq!(found.numbers(column), wanted.numbers(column), "{column}");
    }
    assert_all_near(&found.numbers("dwell_s"), &wanted.numbers("dwell_s"), 0.03);
}

#[test]
fn a_file_for_each_object_gives_the_same_visits_at_any_rate_and_runs_to_a_report() {
    let mut study = Study::in_space();
    let wanted = regionize(&study);

    for rate_hz in [50.0, 90.0] {
        convert_to_unity(&mut study, rate_hz);
        let found = regionize(&study);

        assert_same_episodes(&found, &wanted);
        for column in ["dwell_s", "shots", "victims", "influence"] {
            assert_all_near(
                &found.visits.numbers(column),
                &wanted.visits.numbers(column),
                0.05,
            );
        }
        assert_eq!(study.table("quality").mean("gaps"), 0.0);
    }

    // A whole run measures the scales that the settings do not give.
    study.write_settings(settings_in_space().replace("episode: {length_s: 59.5}", ""));
    study.ok("run");
    assert_has(
        &study.page(),
        &["robots.stand_off", "Smoke is modelled as puffs"],
    );
    let scale = |name| study.table("scales").only("setting", name).number("value");
    assert_near(scale("episode.length_s"), 59.5, 0.03);
    // The generator's followers keep 16.4 feet away, which is 5 metres.
    assert_near(scale("robots.stand_off"), 5.0, 1.0);

    // The settings that `init --from` drafts read the same episodes.
    let mut drafted = Study::empty();
    fs::rename(study.input("unity"), drafted.path("unity")).unwrap();
    fs::rename(study.input("building"), drafted.path("building")).unwrap();
    drafted.ok("init --from .");
    drafted.set(&[
        "building.cell_size=0.9144",
        "building.origin=[0,0]",
        "building.floor_heights=[3.6576]",
        "logs.events={path: ../events.csv, shot: fire}",
    ]);
    assert_same_episodes(&regionize(&drafted), &wanted);
}

fn read_first_sheet(path: &Path) -> Cells {
    let mut workbook: Xlsx<_> = calamine::open_workbook(path).unwrap();
    let sheet = workbook.worksheet_range_at(0).unwrap().unwrap();

    let mut rows = Vec::new();
    for row in sheet.rows() {
        rows.push(row.iter().map(ToString::to_string).collect());
    }
    Cells { rows }
}

/// Keeps the rows of these logs, each named as `COHORT/PARTICIPANT`.
fn keep_logs(table: &mut Table, logs: &[&str]) {
    table.0.retain(|row| {
        let cohort = row["cohort"].as_str().unwrap();
        let participant = row["participant"].as_str().unwrap();
        logs.contains(&format!("{cohort}/{participant}").as_str())
    });
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn public_study_logs_at_90_hz_give_the_same_regions_and_totals() {
    let data = shared("vr-study/data");
    let mut study = Study::empty();
    fs::copy(
        in_repository("studies/annsim26.yaml"),
        study.path("pipeline.yaml"),
    )
    .unwrap();
    study.flags = vec![format!("--data={}", data.display()), "--out=out".into()];

    let logs = [
        "E2/P00", "E2/P01", "E3/P00", "E3/P01", "E4/P00", "E4/P01", "E4/P02", "E5/P00", "E5/P01",
        "E5/P02",
    ];
    let mut wanted = regionize(&study);
    keep_logs(&mut wanted.visits, &logs);
    keep_logs(&mut wanted.episodes, &logs);

    for log in logs {
        let cells = read_first_sheet(&data.join(format!("participants/{log}.xlsx")));
        write_as_unity(&cells, 90.0, &study.path(log));
    }
    let root = study.path("");
    use_unity_layout(
        &mut study,
        root.to_str().unwrap(),
        &["E2", "E3", "E4", "E5"],
    );

    assert_same_episodes(&regionize(&study), &wanted);
}

/// The first input in the folder `unity` whose path contains `word`.
fn first_unity_file(study: &Study, word: &str) -> String {
    let mut files = files_under(&study.input("unity")).into_keys();
    let file = files.find(|file| file.to_string_lossy().contains(word));
    format!("unity/{}", file.unwrap().display())
}

#[test]
fn no_first_row_or_misspelt_event_is_dropped_in_silence() {
    let mut study = Study::in_space();
    convert_to_unity(&mut study, 10.0);
    let events_file = first_unity_file(&study, "events");
    let events = study.read(&events_file);

    // An event without a time, in the first row.
    let (header, rows) = events.split_once('\n').unwrap();
    study.write(&events_file, format!("{header}\nNaN,fire\n{rows}"));
    study.refuses(
        "check",
        &[
            "events.csv",
            "an event `fire` just under the header has no time",
        ],
    );

    // A misspelt event.
    study.write(&events_file, events.replacen("Fire", "Fired", 1));
    assert_has(
        &study.ok("ingest").stderr,
        &["passed over events of the kinds Fired"],
    );

    // A spreadsheet's error in place of a track's first time.
    let head_file = first_unity_file(&study, "head");
    let track = study.read_cells(&head_file).with_cell(1, 0, "#DIV/0!");
    study.write(&head_file, track.csv());
    study.refuses("check", &["row 2", "#DIV/0!"]);
}
