//! The ways to write a time and a position in a row of a log.

use crate::support::{Study, assert_has};
use crate::walks::{self, HEADER, PEOPLE, Pose, RATE_HZ, write_logs};

/// A time of day, such as `01:02:03.456`, with `mark` before the milliseconds.
fn clock(seconds: f64, mark: &str) -> String {
    let total_ms = (seconds * 1000.0).round() as u64;
    let hours = total_ms / 3_600_000 % 24;
    let minutes = total_ms / 60_000 % 60;
    let seconds = total_ms / 1000 % 60;
    let ms = total_ms % 1000;
    format!("{hours:02}:{minutes:02}:{seconds:02}{mark}{ms:03}")
}

/// A way to write times, and the settings that it needs.
struct TimeNotation {
    heading: &'static str,
    write: fn(f64) -> String,
    settings: &'static [&'static str],
}

const TIME_NOTATIONS: &[TimeNotation] = &[
    // Numbers.
    TimeNotation {
        heading: "time",
        write: |time_s| (time_s + 5000.25).to_string(),
        settings: &[],
    },
    TimeNotation {
        heading: "time",
        write: |time_s| (1.7e12 + 1e3 * time_s).round().to_string(),
        settings: &["logs.time_unit=ms"],
    },
    TimeNotation {
        heading: "time (ns)",
        write: |time_s| (1e9 * time_s).round().to_string(),
        settings: &[],
    },
    // Counts of frames.
    TimeNotation {
        heading: "time",
        write: |time_s| (RATE_HZ * time_s).round().to_string(),
        settings: &["logs.frame_rate=20"],
    },
    TimeNotation {
        heading: "# framerate: 20 fps\nframe",
        write: |time_s| (RATE_HZ * time_s).round().to_string(),
        settings: &["logs.columns.time=frame"],
    },
    // Times of day, of which the first passes midnight.
    TimeNotation {
        heading: "time",
        write: |time_s| clock(time_s + 86_390.0, "."),
        settings: &[],
    },
    TimeNotation {
        heading: "time",
        write: |time_s| clock(time_s, ":"),
        settings: &[],
    },
    // Dates with times.
    TimeNotation {
        heading: "time",
        write: |time_s| format!("3/1/2025 {} PM", clock(time_s + 3600.0, ".")),
        settings: &[],
    },
    TimeNotation {
        heading: "time",
        write: |time_s| format!("2025-03-01_{}", clock(time_s, ":").replace(':', "-")),
        settings: &[],
    },
    TimeNotation {
        heading: "time",
        write: |time_s| format!("2025-03-01T{}+01:00", clock(time_s, ".")),
        settings: &[],
    },
];

const ONE_COLUMN: &str = "logs.columns.position=p";

/// Ways to write positions: the header, the template of a row after its time, and the settings that
/// it needs. See [`fill_in`] for the templates.
const POSITION_NOTATIONS: &[(&str, &str, &[&str])] = &[
    (
        "time,p,rotation",
        ",(@x, 1.7, @z),(0.0, 90.0, 0.0)",
        &[ONE_COLUMN],
    ),
    ("time,p", ",X=@x Y=@z Z=170.000", &[ONE_COLUMN, "logs.up=z"]),
    ("time,p", ",(Z=@z,X=@x,Y=1.7)", &[ONE_COLUMN]),
    ("time\tp", "\t{\"x\":@x,\"y\":1.7,\"z\":@z}", &[ONE_COLUMN]),
    ("time;p", ";<@x, 1.7, @z>", &[ONE_COLUMN]),
    ("time;p", ";Vector3(@x, 1.7, @z)", &[ONE_COLUMN]),
    ("time;p", ";float3(@xf, 1.7f, @zf)", &[ONE_COLUMN]),
    ("time,p", ",\"array([@x, 1.7, @z])\"", &[ONE_COLUMN]),
    ("time;p", ";(@X, 1,7, @Z)", &[ONE_COLUMN]),
    ("time,p", ",\"(@x, @z)\"", &[ONE_COLUMN]),
    ("time;x/m;z [m]", ";@X;@Z", &["logs.columns.position=[x,z]"]),
    ("#  time x y z", "   @x \t1.7 @z ", &[]),
    (
        "# no header here",
        " @x 1.7 @z",
        &["logs.header=[time,x,y,z]"],
    ),
];

/// Puts the coordinates in place of `@x` and `@z`, and with decimal commas of `@X` and `@Z`.
fn fill_in(template: &str, x: f64, z: f64) -> String {
    let x = format!("{x:.4}");
    let z = format!("{z:.4}");
    template
        .replace("@x", &x)
        .replace("@z", &z)
        .replace("@X", &x.replace('.', ","))
        .replace("@Z", &z.replace('.', ","))
}

#[test]
fn every_form_of_time_and_position_gives_the_same_visits() {
    let mut study = walks::study();
    let clean = study.regionize();

    for notation in TIME_NOTATIONS {
        let header = format!("{},x,y,z", notation.heading);
        write_logs(&study, RATE_HZ, &header, |Pose { time_s, x, z }| {
            let time = (notation.write)(time_s);
            format!("{time},{x:.4},1.7,{z:.4}")
        });
        study.set(notation.settings);
        assert!(study.regionize() == clean, "{}", (notation.write)(1.0));
    }

    for (header, template, settings) in POSITION_NOTATIONS {
        write_logs(&study, RATE_HZ, header, |Pose { time_s, x, z }| {
            format!("{time_s}{}", fill_in(template, x, z))
        });
        study.set(settings);
        assert!(study.regionize() == clean, "{template}");
    }
}

#[test]
fn results_do_not_depend_on_the_rate() {
    let study = walks::study();
    let clean = study.regionize();

    for rate_hz in [2.0, 72.0, 350.0] {
        write_logs(&study, rate_hz, HEADER, |Pose { time_s, x, z }| {
            format!("{time_s:.4},{x:.4},1.7,{z:.4}")
        });

        assert!(study.regionize() == clean, "{rate_hz} Hz");
        // The first person's 40 s are thinned to a frame every half second.
        assert_eq!(study.table("logs").numbers("frames")[0], 81.0);
        assert_eq!(study.table("quality").mean("gaps"), 0.0);
    }
}

/// Logs that could be read in more than one way, and what the refusal must say.
struct UnclearLogs {
    header: &'static str,
    row: fn(Pose) -> String,
    settings: &'static [&'static str],
    message: &'static str,
}

const UNCLEAR_LOGS: &[UnclearLogs] = &[
    // A coarse clock.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{},{x},1.7,{z}", time_s - time_s % 10.0),
        settings: &["logs.time_unit=s"],
        message: "changes only every 10 s",
    },
    // Milliseconds, with no unit given.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{},{x},1.7,{z}", 1e3 * time_s),
        settings: &[],
        message: "set `logs.time_unit`",
    },
    // Counts of frames, under two headings, with no rate given.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{},{x},1.7,{z}", (RATE_HZ * time_s).round()),
        settings: &[],
        message: "`logs.frame_rate` if it counts frames",
    },
    UnclearLogs {
        header: "frame,x,y,z",
        row: |Pose { time_s, x, z }| format!("{},{x},1.7,{z}", RATE_HZ * time_s),
        settings: &["logs.columns.time=frame"],
        message: "nothing gives their rate",
    },
    // Commas both between the fields and within the numbers.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{time_s},{x:.2},1.7,{z:.2}").replace('.', ","),
        settings: &[],
        message: "more fields than the header",
    },
    // Every other row is of something else.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{time_s},{x},1.7,{z}\n{},9,0,1", time_s + 0.01),
        settings: &[],
        message: "as if several people or objects took turns",
    },
    // The wrong axis is said to point up.
    UnclearLogs {
        header: HEADER,
        row: |Pose { time_s, x, z }| format!("{time_s},{x},1.7,{z}"),
        settings: &["logs.up=z"],
        message: "`logs.up: y`",
    },
];

#[test]
fn what_cannot_be_told_is_asked_for() {
    let mut study = walks::study();

    for case in UNCLEAR_LOGS {
        write_logs(&study, RATE_HZ, case.header, case.row);
        study.set(case.settings);
        study.refuses("check", &["logs", case.message]);
    }
}

#[test]
fn milliseconds_and_minutes_with_decimals_do_not_pass_for_seconds() {
    let mut study = walks::study();
    let clean = study.regionize();

    for (rate_hz, units_per_second, unit) in [(350.0, 1e3, "ms"), (90.0, 1.0 / 60.0, "min")] {
        write_logs(&study, rate_hz, HEADER, |Pose { time_s, x, z }| {
            format!("{},{x:.4},1.7,{z:.4}", units_per_second * time_s)
        });

        study.flags.clear();
        study.refuses("check", &["logs/P0.csv", "set `logs.time_unit`"]);

        study.set(&[&format!("logs.time_unit={unit}")]);
        assert!(study.regionize() == clean, "{unit}");
    }
}

/// Writes logs at this height, with `lost` in place of the position for 0.8 s in every 10 s.
fn write_logs_with_dropouts(study: &Study, height: f64, lost: &str) {
    write_logs(study, RATE_HZ, HEADER, |Pose { time_s, x, z }| {
        if (4.0..4.8).contains(&(time_s % 10.0)) {
            format!("{time_s},{lost}")
        } else {
            format!("{time_s},{x:.4},{height},{z:.4}")
        }
    });
}

#[test]
fn the_origin_is_lost_tracking_unless_people_walk_at_its_height() {
    let study = walks::study();
    write_logs_with_dropouts(&study, 1.7, ",,");
    let with_blanks = study.regionize();

    write_logs_with_dropouts(&study, 1.7, "0,0,0");
    assert_has(
        &study.ok("ingest").stderr,
        &["logs/P0.csv", "lost tracking"],
    );
    assert!(study.regionize() == with_blanks);

    write_logs_with_dropouts(&study, 1.7, "-nan(ind),-nan,NaN");
    assert!(study.regionize() == with_blanks);

    write_logs_with_dropouts(&study, 0.0, "0,0,0");
    assert!(study.regionize() != with_blanks);
}

#[test]
fn a_header_may_come_again_but_not_in_another_order() {
    let study = walks::study();
    let clean = study.regionize();
    let log = study.read("logs/P0.csv");
    let with_header_at_10_s = |header| log.replacen("\n10,", &format!("\n{header}\n10,"), 1);

    study.write("logs/P0.csv", with_header_at_10_s(HEADER));
    assert!(study.regionize() == clean);

    study.write("logs/P0.csv", with_header_at_10_s("time,z,y,x"));
    study.refuses("check", &["logs/P0.csv", "row 202", "found `time`"]);
}

#[test]
fn a_draft_finds_time_under_any_name_and_height_in_a_shaky_fast_log() {
    let clean = walks::study().regionize();
    let mut study = Study::empty();
    study.write("rooms.csv", walks::ROOMS);
    write_logs(&study, 350.0, "Zeit,x,y,z", |Pose { time_s, x, z }| {
        let height = 1.7 + 0.03 * (99.0 * time_s).sin();
        format!("{time_s:.4},{x:.4},{height},{z:.4}")
    });
    for person in 0..PEOPLE {
        study.rename(
            &format!("logs/P{person}.csv"),
            &format!("logs/P{person}.log"),
        );
    }

    study.ok("init --from data/raw");

    // The draft calls the cohort `main`, where the plain study has `all`.
    study.set(&["out=out", "synthetic=true"]);
    assert!(study.regionize().replace("main,", "all,") == clean);
}
