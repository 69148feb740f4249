//! Logs as other labs write them: each form gives the visits of the plain one, or a message with the cause.

use std::fs;

use crate::support::{Cells, Study, assert_has, assert_near};
use crate::walks::{self, PEOPLE, walk, write_logs};

fn set(study: &mut Study, settings: &[&str]) {
    study.flags = settings
        .iter()
        .map(|setting| format!("--set={setting}"))
        .collect();
}

fn clock(seconds: f64, mark: &str) -> String {
    let ms = (seconds * 1000.0).round() as u64;
    format!(
        "{:02}:{:02}:{:02}{mark}{:03}",
        ms / 3_600_000 % 24,
        ms / 60_000 % 60,
        ms / 1000 % 60,
        ms % 1000
    )
}

#[test]
fn every_form_of_time_and_position_gives_the_same_visits() {
    let mut study = walks::study();
    let clean = study.events();
    type Written = fn(f64) -> String;
    let times: [(&str, Written, &[&str]); 10] = [
        ("time", |s| (s + 5000.25).to_string(), &[]),
        (
            "time",
            |s| (1.7e12 + 1e3 * s).round().to_string(),
            &["logs.time_unit=ms"],
        ),
        ("time (ns)", |s| (1e9 * s).round().to_string(), &[]),
        (
            "time",
            |s| (20.0 * s).round().to_string(),
            &["logs.frame_rate=20"],
        ),
        (
            "# framerate: 20 fps\nframe",
            |s| (20.0 * s).round().to_string(),
            &["logs.columns.time=frame"],
        ),
        ("time", |s| clock(s + 86_390.0, "."), &[]),
        ("time", |s| clock(s, ":"), &[]),
        (
            "time",
            |s| format!("3/1/2025 {} PM", clock(s + 3600.0, ".")),
            &[],
        ),
        (
            "time",
            |s| format!("2025-03-01_{}", clock(s, ":").replace(':', "-")),
            &[],
        ),
        (
            "time",
            |s| format!("2025-03-01T{}+01:00", clock(s, ".")),
            &[],
        ),
    ];
    for (heading, time, settings) in times {
        write_logs(&study, 20.0, &format!("{heading},x,y,z"), |[s, x, z]| {
            format!("{},{x:.4},1.7,{z:.4}", time(s))
        });
        set(&mut study, settings);
        assert!(study.events() == clean, "{heading} {settings:?}");
    }
    let one = "logs.columns.position=p";
    let positions: [(&str, &str, &[&str]); 13] = [
        ("time,p,rotation", ",(@x, 1.7, @z),(0.0, 90.0, 0.0)", &[one]),
        ("time,p", ",X=@x Y=@z Z=170.000", &[one, "logs.up=z"]),
        ("time,p", ",(Z=@z,X=@x,Y=1.7)", &[one]),
        ("time\tp", "\t{\"x\":@x,\"y\":1.7,\"z\":@z}", &[one]),
        ("time;p", ";<@x, 1.7, @z>", &[one]),
        ("time;p", ";Vector3(@x, 1.7, @z)", &[one]),
        ("time;p", ";float3(@xf, 1.7f, @zf)", &[one]),
        ("time,p", ",\"array([@x, 1.7, @z])\"", &[one]),
        ("time;p", ";(@X, 1,7, @Z)", &[one]),
        ("time,p", ",\"(@x, @z)\"", &[one]),
        ("time;x/m;z [m]", ";@X;@Z", &["logs.columns.position=[x,z]"]),
        ("#  time x y z", "   @x \t1.7 @z ", &[]),
        (
            "# no header here",
            " @x 1.7 @z",
            &["logs.header=[time,x,y,z]"],
        ),
    ];
    for (header, form, settings) in positions {
        write_logs(&study, 20.0, header, |[time_s, x, z]| {
            let [x, z] = [x, z].map(|value| format!("{value:.4}"));
            format!(
                "{time_s}{}",
                form.replace("@x", &x)
                    .replace("@z", &z)
                    .replace("@X", &x.replace('.', ","))
                    .replace("@Z", &z.replace('.', ","))
            )
        });
        set(&mut study, settings);
        assert!(study.events() == clean, "{form}");
    }
}

#[test]
fn results_do_not_depend_on_the_rate() {
    let study = walks::study();
    let clean = study.events();
    for rate in [2.0, 72.0, 350.0] {
        write_logs(&study, rate, "time,x,y,z", |[time_s, x, z]| {
            format!("{time_s:.4},{x:.4},1.7,{z:.4}")
        });
        assert!(study.events() == clean, "{rate} Hz");
        assert_eq!(
            (
                study.table("logs").numbers("frames")[0],
                study.table("quality").mean("gaps")
            ),
            (81.0, 0.0)
        );
    }
}

#[test]
fn what_cannot_be_told_is_asked_for() {
    let mut study = walks::study();
    type Written = fn([f64; 3]) -> String;
    let cases: [(&str, Written, &[&str], &str); 7] = [
        (
            "time,x,y,z",
            |[s, x, z]| format!("{},{x},1.7,{z}", s - s % 10.0),
            &["logs.time_unit=s"],
            "changes only every 10 s",
        ),
        (
            "time,x,y,z",
            |[s, x, z]| format!("{},{x},1.7,{z}", 1e3 * s),
            &[],
            "set `logs.time_unit`",
        ),
        (
            "time,x,y,z",
            |[s, x, z]| format!("{},{x},1.7,{z}", (20.0 * s).round()),
            &[],
            "`logs.frame_rate` if it counts frames",
        ),
        (
            "frame,x,y,z",
            |[s, x, z]| format!("{},{x},1.7,{z}", 20.0 * s),
            &["logs.columns.time=frame"],
            "nothing gives their rate",
        ),
        (
            "time,x,y,z",
            |[s, x, z]| format!("{s},{x:.2},1.7,{z:.2}").replace('.', ","),
            &[],
            "more fields than the header",
        ),
        (
            "time,x,y,z",
            |[s, x, z]| format!("{s},{x},1.7,{z}\n{},9,0,1", s + 0.01),
            &[],
            "as if several people or objects took turns",
        ),
        (
            "time,x,y,z",
            |[s, x, z]| format!("{s},{x},1.7,{z}"),
            &["logs.up=z"],
            "`logs.up: y`",
        ),
    ];
    for (header, row, settings, message) in cases {
        write_logs(&study, 20.0, header, row);
        set(&mut study, settings);
        study.refuses("check", &["logs", message]);
    }
}

#[test]
fn milliseconds_and_minutes_with_decimals_do_not_pass_for_seconds() {
    let mut study = walks::study();
    let clean = study.events();
    for (rate, per_second, unit) in [(350.0, 1e3, "ms"), (90.0, 1.0 / 60.0, "min")] {
        write_logs(&study, rate, "time,x,y,z", |[s, x, z]| {
            format!("{},{x:.4},1.7,{z:.4}", per_second * s)
        });
        set(&mut study, &[]);
        study.refuses("check", &["logs/P0.csv", "set `logs.time_unit`"]);
        set(&mut study, &[&format!("logs.time_unit={unit}")]);
        assert!(study.events() == clean, "{unit}");
    }
}

#[test]
fn the_origin_is_lost_tracking_unless_people_walk_at_its_height() {
    let study = walks::study();
    let write = |height: f64, lost: &str| {
        write_logs(&study, 20.0, "time,x,y,z", |[s, x, z]| match s % 10.0 {
            4.0..4.8 => format!("{s},{lost}"),
            _ => format!("{s},{x:.4},{height},{z:.4}"),
        })
    };
    write(1.7, ",,");
    let with_blanks = study.events();
    write(1.7, "0,0,0");
    assert_has(
        &study.ok("ingest").stderr,
        &["logs/P0.csv", "lost tracking"],
    );
    assert!(study.events() == with_blanks);
    write(1.7, "-nan(ind),-nan,NaN");
    assert!(study.events() == with_blanks);
    write(0.0, "0,0,0");
    assert!(study.events() != with_blanks);
}

#[test]
fn a_header_may_come_again_but_not_in_another_order() {
    let study = walks::study();
    let clean = study.events();
    let log = study.read("logs/P0.csv");
    study.write("logs/P0.csv", log.replacen("\n10,", "\ntime,x,y,z\n10,", 1));
    assert!(study.events() == clean);
    study.write("logs/P0.csv", log.replacen("\n10,", "\ntime,z,y,x\n10,", 1));
    study.refuses("check", &["logs/P0.csv", "row 202", "found `time`"]);
}

#[test]
fn a_draft_finds_time_under_any_name_and_height_in_a_shaky_fast_log() {
    let clean = walks::study().events();
    let mut study = Study::empty();
    study.write("rooms.csv", walks::ROOMS);
    write_logs(&study, 350.0, "Zeit,x,y,z", |[s, x, z]| {
        format!("{s:.4},{x:.4},{},{z:.4}", 1.7 + 0.03 * (99.0 * s).sin())
    });
    for person in 0..PEOPLE {
        fs::rename(
            study.input(&format!("logs/P{person}.csv")),
            study.input(&format!("logs/P{person}.log")),
        )
        .unwrap();
    }
    study.ok("init --from data/raw");
    set(&mut study, &["out=out", "synthetic=true"]);
    assert!(study.events().replace("main,", "all,") == clean);
}

#[test]
fn sheets_that_are_not_read_are_named() {
    let mut study = walks::study();
    let on_two_sheets = |input: &str| {
        let Cells(rows) = Cells::of(&study.read(input));
        let mut workbook = rust_xlsxwriter::Workbook::new();
        for name in ["one", "two"] {
            workbook
                .add_worksheet()
                .set_name(name)
                .unwrap()
                .write_row_matrix(0, 0, &rows)
                .unwrap();
        }
        fs::remove_file(study.input(input)).unwrap();
        study.write(
            &input.replace(".csv", ".xlsx"),
            workbook.save_to_buffer().unwrap(),
        );
    };
    study.write("events.csv", "time,event\n3,fire\n");
    study.write("grid.csv", "1,1,1,1\n2,2,3,3\n2,2,3,3\n");
    ["logs/P0.csv", "rooms.csv", "events.csv", "grid.csv"]
        .into_iter()
        .for_each(on_two_sheets);
    let unread = |file: &str| format!("{file}.xlsx: only one sheet is read, and not `two`");
    set(
        &mut study,
        &["building={floors: [grid.xlsx], cell_size: 3, origin: [1.5, 1.5]}"],
    );
    assert_has(
        &study.ok("ingest").stderr,
        &[&unread("P0"), &unread("grid")],
    );
    set(&mut study, &["building.rooms=rooms.xlsx"]);
    assert_has(&study.ok("ingest").stderr, &[&unread("rooms")]);
    study.flags.extend(
        [
            "--set=cohorts.all.condition=none",
            "--set=logs.events={path: ../events.xlsx, shot: fire}",
        ]
        .map(String::from),
    );
    study.refuses("ingest", &[&unread("events")]);
}

#[test]
fn a_robot_may_have_columns_in_the_participants_own_rows() {
    let mut study = walks::study();
    write_logs(&study, 20.0, "time,x,y,z,rx,ry,rz", |[s, x, z]| {
        format!("{s},{x:.4},1.7,{z:.4},{},0,1", s / 10.0)
    });
    set(
        &mut study,
        &[
            "cohorts.all.condition=smoke",
            "logs.robots={position: [rx, ry, rz]}",
        ],
    );
    study.ok("ingest");
    let first = study.table("logs").only("participant", "P0");
    assert_eq!(
        (first.number("robots"), first.number("robot_travel")),
        (1.0, 4.0)
    );
    set(
        &mut study,
        &[
            "cohorts.all.condition=smoke",
            "logs.robots={position: [x, y, z]}",
        ],
    );
    study.refuses("ingest", &["logs.robots", "needs a `path`"]);
}

#[test]
fn people_may_share_a_table_or_have_a_folder_each() {
    let mut study = walks::study();
    let clean = study.events();
    let mut rows = Vec::new();
    for person in 0..PEOPLE {
        rows.extend(
            walk(person, 20.0).into_iter().map(|[time_s, x, z]| {
                (time_s, format!("P{person},{time_s},{x:.4},1.7,{z:.4},a\n"))
            }),
        );
        for trial in ["T001", "T002"] {
            let log = study
                .read(&format!("logs/P{person}.csv"))
                .replace(",1.7,", if trial == "T001" { ",1.7," } else { ",1.9," });
            study.write(
                &format!("people/P{person}/P{person}_run/head_{trial}.log"),
                log,
            );
        }
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rows: String = rows.into_iter().map(|(_, row)| row).collect();
    study.write(
        "all.txt",
        format!("who,time,x,y,z,group\n{rows}P9,0,broken,,,a\nP8,0,broken,,,b\n"),
    );
    let table = [
        "cohorts.all={path: all.txt, rows: {group: a}}",
        "logs.columns.participant=who",
        "exclude=[{log: all/P9, reason: x}]",
    ];
    set(&mut study, &table);
    assert!(study.events() == clean);
    study
        .flags
        .push("--set=exclude=[{log: all/P9, reason: x}, {log: all/P7, reason: x}]".into());
    study.refuses("ingest", &["`all/P7` names no log"]);

    study.write("people/P7/notes.txt", "did not come");
    set(
        &mut study,
        &["cohorts.all.path=people/{participant}/{participant}_*/head_T001.log"],
    );
    assert_has(&study.ok("ingest").stderr, &["people/P7: passed over"]);
    assert!(study.events() == clean);
    set(
        &mut study,
        &["cohorts.all.path=people/{participant}/*/*.log"],
    );
    study.refuses("check", &["put {trial} in it"]);
    set(
        &mut study,
        &["cohorts.all.path=people/{participant}/*/head_{trial}.log"],
    );
    assert_has(
        &study.ok("regionize").stderr,
        &["trials are held out together"],
    );
    assert_eq!(
        study.table("episodes").numbers("fold"),
        [0, 0, 1, 1, 2, 2, 0, 0, 1, 1, 2, 2].map(f64::from)
    );
}

#[test]
fn one_long_table_holds_robots_npcs_and_events() {
    let mut study = walks::study();
    write_logs(&study, 20.0, "time,object,x,y,z,flag", |[s, x, z]| {
        let placed = if s == 0.0 {
            "\n0,npc-a,2,0,5,\n0,npc-b,10,0,5,"
        } else {
            ""
        };
        format!(
            "{s},Head,{x},1.7,{z},\n{s},Robot 1,{x},0,1,{}{placed}",
            u8::from(z < 2.0)
        )
    });
    // Between two frames, before the first, after the last, and long after.
    let events = "P0,3.11,fire,\nP0,3.12,fire,\nP0,3.12,hit,npc-b\nP0,9,hit,npc-b\nP0,-0.2,fire,\nP0,40.4,fire,\nP0,99,fire,\nP1,5,door,\n";
    study.write("events.csv", format!("who,time,event,target\n{events}"));
    let mut settings = vec![
        "logs.rows={object: head}",
        "logs.robots={rows: {object: robot*}, object: object, sees: flag}",
        "logs.npcs={rows: {object: npc*}, object: object}",
        "logs.events={path: ../events.csv, participant: who, object: target, shot: fire, victim: hit}",
        "cohorts.all.condition=smoke",
    ];
    set(&mut study, &settings);
    assert_has(
        &study.ok("regionize").stderr,
        &["passed over 1 event", "the other kinds are door"],
    );
    let first = study.table("episodes").only("participant", "P0");
    assert_eq!(
        ["people", "shots", "victims"].map(|column| first.number(column)),
        [2.0, 4.0, 1.0]
    );
    let frames = study.table("frames").only("participant", "P0");
    assert_eq!(frames.numbers("shots")[6..8], [1.0, 3.0]);
    assert_eq!(
        [
            &frames.texts("living_in")[6..8],
            &frames.texts("victims_in")[6..8]
        ],
        [["2 4", "2"], ["", "4"]]
    );
    for pair in study.table("positions").0.chunks(2) {
        assert_eq!(
            (&pair[0]["x"], pair[0]["y"].as_f64().unwrap() < 2.0),
            (&pair[1]["x"], pair[1]["sees"] == true)
        );
    }

    study.write(
        "events.csv",
        "who,time,event,target\nP0,5000,fire,\nP0,5020,fire,\n",
    );
    study.refuses("ingest", &["events.csv", "must share a clock"]);
    settings[3] = "logs.events={path: gone.csv, shot: fire}";
    set(&mut study, &settings);
    study.refuses("ingest", &["no file matches `logs.events.path`"]);
}

#[test]
fn a_study_of_movement_alone_gets_its_own_report() {
    let study = walks::study();
    assert_has(&study.ok("run").stderr, &["left out: shots and victims"]);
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
    let (before_notes, notes_on) = page.split_once("<main>").unwrap();
    let findings = [
        before_notes,
        notes_on
            .split_once("<h2 id=")
            .unwrap()
            .1
            .split_once("All settings")
            .unwrap()
            .0,
    ]
    .concat();
    for word in ["victim", "shot", "smoke", "robot", "NaN"] {
        assert!(!findings.contains(word), "{word}");
    }
    let simulated = study.table("simulated_episodes");
    let scales = study.table("scales");
    assert_eq!(
        (simulated.mean("shots"), simulated.mean("victims")),
        (0.0, 0.0)
    );
    simulated
        .numbers("dwell_s")
        .into_iter()
        .zip([40.0, 45.0, 50.0, 55.0, 60.0, 65.0])
        .for_each(|(found, own)| assert_near(found, own, 1e-6));
    assert_near(
        scales.only("setting", "episode.top_speed").number("value"),
        1.4,
        0.01,
    );
    assert_near(
        simulated.mean("visits"),
        study.table("episodes").mean("visits"),
        1.0,
    );
    assert_near(study.table("occupancy").mean("time_share"), 0.25, 1e-9);
}

#[test]
fn people_who_never_leave_their_room_still_get_a_report() {
    let study = walks::study();
    write_logs(&study, 20.0, "time,x,y,z", |[time_s, x, z]| {
        format!("{time_s},{x},1.7,{}", z / 4.0)
    });
    study.ok("run");
    assert!(!study.page().contains("NaN"));
}

#[test]
fn the_tracks_are_drawn_even_when_the_check_fails() {
    let study = walks::study();
    let picture = |parts: &[&str]| {
        assert_has(
            &fs::read_to_string(study.path("tracks.svg")).unwrap(),
            parts,
        )
    };
    study.ok("check --plot tracks.svg");
    picture(&["0 of 636 positions outside", "library", "Synthetic"]);
    study.write(
        "rooms.csv",
        walks::ROOMS.replace("2,", "2.0,").replace(
            "((0 0, 12 0, 12 2.0, 0 2.0, 0 0))",
            "((0 -2, 12 -2, 12 -1, 0 -1, 0 -2))",
        ),
    );
    study.write("logs/P9.csv", "broken");
    study.refuses("check --plot tracks.svg", &["unreachable", "P9.csv"]);
    picture(&["of 636 positions outside", "#D55E00"]);
    fs::remove_file(study.input("rooms.csv")).unwrap();
    study.refuses("check --plot tracks.svg", &["rooms.csv"]);
    picture(&["No plan could be read"]);
    study.refuses("check --plot tracks.png", &["rooms.csv"]);
    assert!(
        fs::read(study.path("tracks.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    study.refuses("check --plot pipeline.yaml", &["must end in .png or .svg"]);
}
