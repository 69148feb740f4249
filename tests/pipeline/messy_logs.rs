//! Logs as labs really have them: each gives the clean result, or a message with the cause.

use std::fs;
use std::io::Write;

use crate::support::{Cells, LOG, REGIONS, Study, assert_has, assert_near, files_under};

/// A study, and the cells of one of its logs: t, self_pos, gun, npcs, robot.
fn study_and_log() -> (Study, Cells) {
    let study = Study::small();
    let log = Cells::of(&study.read(LOG));
    (study, log)
}

#[test]
fn every_dialect_and_layout_gives_the_same_visits() {
    let (study, log) = study_and_log();
    let clean = study.events();
    let noted = |notes: [&str; 2], place: usize| -> Vec<u8> {
        let note = |row: usize| match row {
            0 => "note",
            20 => notes[0],
            50 => notes[1],
            _ => "",
        };
        let line = |(row, cells): (usize, &Vec<String>)| {
            let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            [&cells[..place], &[note(row)], &cells[place..]]
                .concat()
                .join("\t")
                + "\n"
        };
        log.0
            .iter()
            .enumerate()
            .map(line)
            .collect::<String>()
            .into()
    };
    let with_decimals = |rows: &mut Vec<Vec<String>>| {
        rows[1..]
            .iter_mut()
            .for_each(|row| row[2] = format!("{}.000", row[2][1..].split(',').next().unwrap()))
    };
    let more = [
        (
            "repeated frames",
            log.with(|rows| rows.insert(9, rows[9].clone())).csv(),
        ),
        ("two quotes that open", noted(["\"hello", "\"again"], 5)),
        (
            "two quotes that seem a pair",
            noted(["\"hello", "again\""], 2),
        ),
        ("a note of two lines", noted(["\"one\ntwo\"", ""], 5)),
        (
            "vectors without quotes",
            log.text(',').replace('"', "").into(),
        ),
        (
            "counts with three decimals",
            log.with(with_decimals).text('\t').into(),
        ),
    ];
    for (variant, bytes) in log.dialects().into_iter().chain(log.layouts()).chain(more) {
        study.write(LOG, bytes);
        assert!(study.events() == clean, "{variant}");
    }
}

#[test]
fn column_names_are_settings() {
    let (mut study, _) = study_and_log();
    let clean = study.events();
    for (file, bytes) in files_under(&study.input("logs")) {
        fs::write(
            study.input("logs").join(file),
            [b"zeit", &bytes[1..]].concat(),
        )
        .unwrap();
    }
    study.flags = vec!["--set=logs.columns.time=zeit".into()];
    assert!(study.events() == clean);
}

#[test]
fn other_files_are_passed_over_with_a_mention_and_odd_names_are_read() {
    let (study, log) = study_and_log();
    let clean = study.events();
    let others = ["~$P00.xlsx", "._P00.xlsx", ".DS_Store", "notes.txt"];
    others
        .iter()
        .for_each(|name| study.write(&format!("logs/smoke/{name}"), "junk"));
    assert_has(&study.ok("ingest").stderr, &others);
    assert!(study.events() == clean);
    fs::remove_file(study.input(LOG)).unwrap();
    study.write("logs/smoke/Zoë 00.XLSX", log.workbook(false));
    assert_eq!(
        study.events().matches("smoke,Zoë 00,").count(),
        clean.matches("smoke,P00,").count()
    );
}

#[test]
fn a_log_that_is_usable_but_odd_is_kept_with_a_warning() {
    let (study, log) = study_and_log();
    let cases = [
        (
            log.with(|rows| drop(rows.drain(20..26))),
            "dropped frames leave 1 gap",
        ),
        (log.with(|rows| rows.truncate(30)), "a short episode"),
        (
            log.with(|rows| (rows[5][1], rows[6][1]) = (String::new(), "(nan, nan, nan)".into())),
            "the position is missing in 2 frames",
        ),
        (
            log.with(|rows| rows[5][4].clear()),
            "robot positions are missing in 1 frame",
        ),
    ];
    for (changed, warning) in cases {
        study.write(LOG, changed.csv());
        assert_has(&study.ok("calibrate").stderr, &[LOG, warning]);
    }
    assert_has(
        &study
            .ok("regionize --set cohorts.smoke.condition=none")
            .stderr,
        &["robots move, but cohort smoke"],
    );
    assert!(
        study
            .table("events")
            .numbers("influence")
            .iter()
            .all(|&influence| influence == 0.0)
    );
}

#[test]
fn a_faster_frame_rate_gives_the_same_visits() {
    let (study, log) = study_and_log();
    study.ok("regionize");
    let clean = study.table("events");
    let halfway = |row: &Vec<String>| {
        [
            vec![(row[0].parse::<f64>().unwrap() + 0.25).to_string()],
            row[1..].to_vec(),
        ]
        .concat()
    };
    study.write(
        LOG,
        log.with(|rows| {
            (1..rows.len() - 1)
                .rev()
                .for_each(|row| rows.insert(row + 1, halfway(&rows[row])))
        })
        .csv(),
    );
    study.ok("regionize");
    let doubled = study.table("events");
    ["region", "dwell_s", "shots", "victims"]
        .iter()
        .for_each(|column| assert_eq!(doubled.numbers(column), clean.numbers(column)));
    doubled
        .numbers("influence")
        .into_iter()
        .zip(clean.numbers("influence"))
        .for_each(|(a, b)| assert_near(a, b, 0.01));
}

#[test]
fn a_log_that_cannot_be_trusted_is_refused_and_earlier_results_stay_whole() {
    let (study, log) = study_and_log();
    study.ok("run");
    let results = study.results();
    let page = study.page();
    let set = |row: usize, column: usize, text: &str| {
        log.with(|rows| rows[row][column] = text.into()).csv()
    };
    let cut_off = format!("[{}", "(100.5, 200.5, 14.5, 1, 0), ".repeat(1200));
    let cases: [(Vec<u8>, &[&str]); 13] = [
        (
            set(0, 1, "self_poss"),
            &["missing column `self_pos`", "did you mean `self_poss`"],
        ),
        (log.workbook(false)[..3000].to_vec(), &["broken workbook"]),
        (Vec::new(), &["is empty"]),
        (
            set(10, 0, "1.2"),
            &["row 11, column `t`", "time runs backwards"],
        ),
        (set(10, 0, "4"), &["row 11", "two different frames"]),
        (set(10, 0, "4,500"), &["row 11", "group thousands"]),
        (
            set(10, 2, "(500, 1, 2)"),
            &["row 12, column `gun`", "resets"],
        ),
        (
            set(10, 3, &cut_off[..32_767]),
            &["row 11, column `npcs`", "32,767"],
        ),
        (
            set(10, 1, "(1, 2)"),
            &["row 11, column `self_pos`", "(x, y, z)"],
        ),
        (
            log.with(|rows| rows.iter_mut().for_each(|row| row.truncate(4)))
                .csv(),
            &["no robot positions"],
        ),
        (
            log.with(|rows| {
                rows[1..]
                    .iter_mut()
                    .for_each(|row| row[1] = "(-900, -900, 0)".into())
            })
            .csv(),
            &["does not fit the building"],
        ),
        (
            Cells::of(&study.read("logs/smoke/P01.csv")).workbook(false),
            &["same episode", "logs/smoke/P01.csv"],
        ),
        (
            log.with(|rows| rows.truncate(2)).csv(),
            &["fewer than two frames"],
        ),
    ];
    for (bytes, message) in cases {
        study.write(LOG, bytes);
        study.refuses("run", &[&[LOG], message].concat());
    }
    fs::remove_dir_all(study.input("logs/smoke")).unwrap();
    study.refuses("run", &["logs/smoke", "cannot read the folder"]);
    study.write("logs/smoke/notes.txt", "none yet");
    study.refuses("run", &["logs/smoke", "cohort smoke is empty"]);
    study.assert_results(&results);
    assert!(study.page() == page);
}

#[test]
fn check_lists_all_problems_at_once_and_writes_nothing() {
    let study = Study::small();
    study.write(LOG, "t,gun\n");
    study.write("logs/control/P03.csv", "PK\x03\x04");
    study.write("building/floor2.csv", "Upper floor\n1,2\n");
    study.write(
        REGIONS,
        study.read(REGIONS).replace("\"0, 100\"", "\"0, 100, 77\""),
    );
    let before = files_under(&study.path(""));
    study.refuses(
        "check",
        &[
            "4 problems",
            LOG,
            "P03.csv",
            "floor2.csv",
            "unknown region 77",
        ],
    );
    assert!(files_under(&study.path("")) == before);
}

#[test]
fn files_past_the_limits_are_refused() {
    let study = Study::small();
    study.write(LOG, "1".repeat(17 << 20));
    study.write("paths.csv", format!("regions\n{}", "1\n".repeat(1 << 20)));
    study.refuses(
        "check --set policy.paths=paths.csv",
        &[
            "P00.csv: row 1 is longer than the limit",
            "paths.csv: has more rows than the limit",
        ],
    );
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file(
            "xl/sharedStrings.xml",
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
    (0..257).for_each(|_| archive.write_all(&[b' '; 1 << 20]).unwrap());
    let mut bytes = archive.finish().unwrap().into_inner();
    study.write(LOG, &bytes);
    study.refuses("check", &[LOG, "unpacks to more than the limit"]);
    // The same archive, claiming to be small.
    let size = (257_u32 << 20).to_le_bytes();
    while let Some(at) = bytes.windows(4).position(|window| window == size) {
        bytes[at + 3] = 0;
    }
    study.write(LOG, &bytes);
    study.refuses("check", &[LOG]);
}

#[test]
fn axes_in_another_order_are_named() {
    let study = Study::small();
    let clean = files_under(&study.input("logs/control"));
    let rewrite = |logs: usize, order: [usize; 3]| {
        for (index, (file, bytes)) in clean.iter().enumerate() {
            let reorder = |row: &mut Vec<String>| {
                let numbers: Vec<&str> = row[1].trim_matches(['(', ')']).split(", ").collect();
                row[1] = format!("({})", order.map(|axis| numbers[axis]).join(", "));
            };
            let log = Cells::of(std::str::from_utf8(bytes).unwrap());
            let log = if index < logs {
                log.with(|rows| rows[1..].iter_mut().for_each(reorder))
            } else {
                log
            };
            fs::write(study.input("logs/control").join(file), log.csv()).unwrap();
        }
    };
    rewrite(6, [1, 0, 2]);
    study.refuses(
        "check",
        &[
            "logs/control",
            "axes",
            "the second number as x, the first as y",
        ],
    );
    rewrite(6, [2, 0, 1]);
    study.refuses(
        "check",
        &["the second number as x, the third as y, and the first as height"],
    );
    rewrite(6, [0, 2, 1]);
    study.refuses("run", &["the second as height"]);
    assert!(
        !study
            .run("check --set logs.check_axes=false")
            .stderr
            .contains("axes")
    );
    rewrite(1, [0, 2, 1]);
    assert_has(
        &study.run("check").stderr,
        &["warning: logs/control/P00.csv: are its axes in order"],
    );
}

#[test]
fn other_formats_are_named_for_what_they_are() {
    let study = Study::small();
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file("content.xml", zip::write::SimpleFileOptions::default())
        .unwrap();
    study.write("logs/smoke/P20.ods", archive.finish().unwrap().into_inner());
    study.write(LOG, [0x1f, 0x8b, 8, 0]);
    study.refuses("check", &["P20.ods: is an OpenDocument file", "gzip"]);
}
