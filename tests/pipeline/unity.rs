//! Logs of the first format, written out as a Unity lab would: metres, y up, each position held at a fast rate, and a file
//! for each tracked object.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use calamine::Reader;

use crate::support::{
    Cells, Study, Table, assert_has, assert_near, files_under, settings_in_space, shared,
};

const METRES: f64 = 0.3048;
/// The scene had been running for this long.
const START_S: f64 = 731.25;

const SETTINGS: [&str; 7] = [
    "building.cell_size=0.9144",
    "building.floor_heights=[3.6576]",
    "logs.up=y",
    "logs.columns={time: time, position: [pos_x, pos_y, pos_z]}",
    "logs.robots={path: 'robot*_movement_T001.csv', sees: sees}",
    "logs.npcs={path: 'npc*_movement_T001.csv', alive: alive, visible: visible}",
    "logs.events={path: ../events.csv, shot: fire}",
];

fn tuples(text: &str) -> Vec<Vec<f64>> {
    let numbers = |tuple: &str| {
        tuple
            .split(|c| "[](), ".contains(c))
            .filter_map(|number| number.parse().ok())
            .collect()
    };
    text.split("), (")
        .map(numbers)
        .filter(|tuple: &Vec<f64>| !tuple.is_empty())
        .collect()
}

fn write_as_unity(log: &Cells, rate: f64, folder: &Path) {
    let column = |name: &str| -> Vec<Vec<Vec<f64>>> {
        let index = log.0[0].iter().position(|own| own == name);
        log.0[1..]
            .iter()
            .map(|row| index.map_or(Vec::new(), |index| tuples(&row[index])))
            .collect()
    };
    let times: Vec<f64> = column("t").iter().map(|cell| cell[0][0]).collect();
    let rows = (((times[times.len() - 1] - times[0]) * rate).ceil() as usize + 1) as i32;
    // Each row's time, with jitter, and the frame that it holds.
    let held = |row: i32| {
        let time_s = (f64::from(row) + 0.2 * f64::from(row).sin().abs()) / rate;
        (
            format!("{:.5}", START_S + time_s),
            times.partition_point(|&own| own - times[0] <= time_s + 1e-9) - 1,
        )
    };
    let held: Vec<(String, usize)> = (0..rows).map(held).collect();
    fs::create_dir_all(folder.join("trackers")).unwrap();
    for (name, source, flags) in [
        ("head", "self_pos", ""),
        ("robot", "robot", ",sees"),
        ("npc", "npcs", ",alive,visible"),
    ] {
        let frames = column(source);
        for object in 0..frames[frames.len() - 1].len() {
            let fields = |tuple: &Vec<f64>| {
                let flags: String = tuple[3..]
                    .iter()
                    .map(|&flag| if flag == 1.0 { ",True" } else { ",False" })
                    .collect();
                format!(
                    ",{:.5},{:.5},{:.5},0,90,0{flags}\n",
                    METRES * tuple[0],
                    METRES * tuple[2],
                    METRES * tuple[1]
                )
            };
            let fields: Vec<Option<String>> = frames
                .iter()
                .map(|frame| frame.get(object).map(fields))
                .collect();
            let mut text = format!("time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z{flags}\n");
            text.extend(
                held.iter()
                    .filter_map(|(time, frame)| Some([time.as_str(), fields[*frame].as_ref()?]))
                    .flatten(),
            );
            let number = if name == "head" {
                String::new()
            } else {
                (object + 1).to_string()
            };
            fs::write(
                folder.join(format!("trackers/{name}{number}_movement_T001.csv")),
                text,
            )
            .unwrap();
        }
    }
    let mut events = format!("time,event\n{START_S},start\n");
    let mut shots = 0;
    for (count, time_s) in column("gun")
        .iter()
        .map(|cell| cell[0][0] as usize)
        .zip(&times)
    {
        (std::mem::replace(&mut shots, count)..count)
            .for_each(|_| writeln!(events, "{},Fire", START_S + time_s - times[0]).unwrap());
    }
    fs::write(folder.join("events.csv"), events).unwrap();
}

/// `--set` flags for the Unity layout, with each cohort under `root`.
fn flags(root: &str, cohorts: &[&str]) -> Vec<String> {
    let path = |cohort: &&str| {
        format!(
            "cohorts.{cohort}.path={root}/{cohort}/{{participant}}/trackers/head_movement_T001.csv"
        )
    };
    cohorts
        .iter()
        .map(path)
        .chain(SETTINGS.map(String::from))
        .map(|setting| format!("--set={setting}"))
        .collect()
}

#[track_caller]
fn assert_same_episodes(found: &[Table; 2], wanted: &[Table; 2]) {
    for column in ["participant", "region"] {
        assert!(
            found[0].texts(column) == wanted[0].texts(column),
            "{column}"
        );
    }
    for column in ["visits", "shots", "victims", "people"] {
        assert_eq!(
            found[1].numbers(column),
            wanted[1].numbers(column),
            "{column}"
        );
    }
    found[1]
        .numbers("dwell_s")
        .into_iter()
        .zip(wanted[1].numbers("dwell_s"))
        .for_each(|(a, b)| assert_near(a, b, 0.03));
}

fn visits_and_totals(study: &Study) -> [Table; 2] {
    study.ok("regionize");
    [study.table("events"), study.table("episodes")]
}

#[test]
fn a_file_for_each_object_gives_the_same_visits_at_any_rate_and_runs_to_a_report() {
    let mut study = Study::in_space();
    let cohorts = ["control-a", "control-b", "smoke-a", "smoke-b"];
    let wanted = visits_and_totals(&study);
    for rate in [50.0, 90.0] {
        for (file, bytes) in files_under(&study.input("logs")) {
            write_as_unity(
                &Cells::of(std::str::from_utf8(&bytes).unwrap()),
                rate,
                &study.input("unity").join(file.with_extension("")),
            );
        }
        study.flags = flags("unity", &cohorts);
        let found = visits_and_totals(&study);
        assert_same_episodes(&found, &wanted);
        for column in ["dwell_s", "shots", "victims", "influence"] {
            found[0]
                .numbers(column)
                .into_iter()
                .zip(wanted[0].numbers(column))
                .for_each(|(a, b)| assert_near(a, b, 0.05));
        }
        assert_eq!(study.table("quality").mean("gaps"), 0.0);
    }
    fs::write(
        study.path("pipeline.yaml"),
        settings_in_space().replace("episode: {length_s: 59.5}", ""),
    )
    .unwrap();
    study.ok("run");
    assert_has(
        &study.page(),
        &["robots.stand_off", "Smoke is modelled as puffs"],
    );
    let scale = |name: &str| study.table("scales").only("setting", name).number("value");
    assert_near(scale("episode.length_s"), 59.5, 0.03);
    // The generator's followers keep 16.4 feet.
    assert_near(scale("robots.stand_off"), 5.0, 1.0);

    let mut drafted = Study::empty();
    fs::rename(study.input("unity"), drafted.path("unity")).unwrap();
    fs::rename(study.input("building"), drafted.path("building")).unwrap();
    drafted.ok("init --from .");
    drafted.flags = [
        "building.cell_size=0.9144",
        "building.origin=[0,0]",
        "building.floor_heights=[3.6576]",
        "logs.events={path: ../events.csv, shot: fire}",
    ]
    .map(|flag| format!("--set={flag}"))
    .into();
    assert_same_episodes(&visits_and_totals(&drafted), &wanted);
}

#[test]
#[ignore = "needs the shared folder `vr-study`"]
fn public_study_logs_at_90_hz_give_the_same_regions_and_totals() {
    let (mut study, data) = (Study::empty(), shared("vr-study/data"));
    fs::copy(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("studies/annsim26.yaml"),
        study.path("pipeline.yaml"),
    )
    .unwrap();
    let logs = [
        "E2/P00", "E2/P01", "E3/P00", "E3/P01", "E4/P00", "E4/P01", "E4/P02", "E5/P00", "E5/P01",
        "E5/P02",
    ];
    for log in logs {
        let mut workbook: calamine::Xlsx<_> =
            calamine::open_workbook(data.join(format!("participants/{log}.xlsx"))).unwrap();
        let sheet = workbook.worksheet_range_at(0).unwrap().unwrap();
        let cells = Cells(
            sheet
                .rows()
                .map(|row| row.iter().map(ToString::to_string).collect())
                .collect(),
        );
        write_as_unity(&cells, 90.0, &study.path(log));
    }
    let common = [format!("--data={}", data.display()), "--out=out".into()];
    study.flags = common.to_vec();
    let is_chosen = |row: &serde_json::Value| {
        logs.contains(
            &format!("{}/{}", row["cohort"], row["participant"])
                .replace('"', "")
                .as_str(),
        )
    };
    let wanted = visits_and_totals(&study)
        .map(|table| Table(table.0.into_iter().filter(is_chosen).collect()));
    study.flags = [
        &common[..],
        &flags(study.path("").to_str().unwrap(), &["E2", "E3", "E4", "E5"]),
    ]
    .concat();
    assert_same_episodes(&visits_and_totals(&study), &wanted);
}

#[test]
fn no_first_row_or_misspelt_event_is_dropped_in_silence() {
    let mut study = Study::in_space();
    for (file, bytes) in files_under(&study.input("logs")) {
        let folder = study.input("unity").join(file.with_extension(""));
        write_as_unity(
            &Cells::of(std::str::from_utf8(&bytes).unwrap()),
            10.0,
            &folder,
        );
    }
    study.flags = flags("unity", &["control-a", "control-b", "smoke-a", "smoke-b"]);
    let first = |name: &str| {
        let (file, bytes) = files_under(&study.input("unity"))
            .into_iter()
            .find(|(file, _)| file.to_string_lossy().contains(name))
            .unwrap();
        (
            format!("unity/{}", file.display()),
            String::from_utf8(bytes).unwrap(),
        )
    };
    let (file, events) = first("events");
    let (header, rows) = events.split_once('\n').unwrap();
    study.write(&file, format!("{header}\nNaN,fire\n{rows}"));
    study.refuses(
        "check",
        &[
            "events.csv",
            "an event `fire` just under the header has no time",
        ],
    );
    study.write(&file, events.replacen("Fire", "Fired", 1));
    assert_has(
        &study.ok("ingest").stderr,
        &["passed over events of the kinds Fired"],
    );

    let (file, track) = first("head");
    let (header, rows) = track.split_once('\n').unwrap();
    study.write(
        &file,
        format!("{header}\n#DIV/0!,{}", rows.split_once(',').unwrap().1),
    );
    study.refuses("check", &["row 2", "#DIV/0!"]);
}
