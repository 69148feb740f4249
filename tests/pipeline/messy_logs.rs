//! Logs as labs really have them: each gives the clean result, or a message with the cause.

use std::fs;
use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::log_column::{GUN, NPCS, POSITION, ROBOTS, TIME};
use crate::support::{
    Cells, FileVariant, LOG, REGIONS, Study, assert_all_near, assert_has, files_under, shots_so_far,
};

const MEBIBYTE: usize = 1 << 20;

/// The log as tab-separated text, with a column of notes at index `column`. Rows 20 and 50 have
/// these two notes, which are written as they are, with no quotes added.
fn with_notes(log: &Cells, column: usize, first_note: &str, second_note: &str) -> String {
    let mut text = String::new();
    for (index, row) in log.rows.iter().enumerate() {
        let note = match index {
            0 => "note",
            20 => first_note,
            50 => second_note,
            _ => "",
        };
        let mut row = row.clone();
        row.insert(column, note.to_owned());
        text += &row.join("\t");
        text.push('\n');
    }
    text
}

/// Harmless oddities that only a log can have.
fn odd_logs(log: &Cells) -> Vec<FileVariant> {
    let repeated = log.with(|rows| rows.insert(9, rows[9].clone()));
    let decimals = log.with_each_data_row(|row| row[GUN] = format!("{}.000", shots_so_far(row)));
    let two_open = with_notes(log, 5, "\"hello", "\"again");
    let false_pair = with_notes(log, 2, "\"hello", "again\"");
    let two_lines = with_notes(log, 5, "\"one\ntwo\"", "");

    vec![
        FileVariant::new("repeated frames", repeated.csv()),
        FileVariant::new("two quotes that open", two_open),
        FileVariant::new("two quotes that seem a pair", false_pair),
        FileVariant::new("a note of two lines", two_lines),
        FileVariant::new("vectors without quotes", log.text(',').replace('"', "")),
        FileVariant::new("counts with three decimals", decimals.text('\t')),
    ]
}

#[test]
fn every_dialect_and_layout_gives_the_same_visits() {
    let study = Study::small();
    let log = study.read_cells(LOG);
    let clean = study.regionize();

    let mut variants = log.dialects();
    variants.extend(log.layouts());
    variants.extend(odd_logs(&log));

    for variant in variants {
        study.write(LOG, variant.bytes);
        assert!(study.regionize() == clean, "{}", variant.name);
    }
}

#[test]
fn column_names_are_settings() {
    let mut study = Study::small();
    let clean = study.regionize();

    // Every log begins with the heading `t`.
    let logs = study.input("logs");
    for (file, bytes) in files_under(&logs) {
        fs::write(logs.join(file), [b"zeit", &bytes[1..]].concat()).unwrap();
    }
    study.set(&["logs.columns.time=zeit"]);

    assert!(study.regionize() == clean);
}

#[test]
fn other_files_are_passed_over_with_a_mention_and_odd_names_are_read() {
    let study = Study::small();
    let log = study.read_cells(LOG);
    let clean = study.regionize();

    let other_files = ["~$P00.xlsx", "._P00.xlsx", ".DS_Store", "notes.txt"];
    for name in other_files {
        study.write(&format!("logs/smoke/{name}"), "junk");
    }
    assert_has(&study.ok("ingest").stderr, &other_files);
    assert!(study.regionize() == clean);

    fs::remove_file(study.input(LOG)).unwrap();
    study.write("logs/smoke/Zoë 00.XLSX", log.workbook());
    let visits = study.regionize().matches("smoke,Zoë 00,").count();
    assert_eq!(visits, clean.matches("smoke,P00,").count());
}

#[test]
fn a_log_that_is_usable_but_odd_is_kept_with_a_warning() {
    let study = Study::small();
    let log = study.read_cells(LOG);

    let with_gap = log.with(|rows| {
        rows.drain(20..26);
    });
    let cut_short = log.with(|rows| rows.truncate(30));
    let untracked = log
        .with_cell(5, POSITION, "")
        .with_cell(6, POSITION, "(nan, nan, nan)");
    let robots_lost = log.with_cell(5, ROBOTS, "");

    for (odd_log, warning) in [
        (with_gap, "dropped frames leave 1 gap"),
        (cut_short, "a short episode"),
        (untracked, "the position is missing in 2 frames"),
        (robots_lost, "robot positions are missing in 1 frame"),
    ] {
        study.write(LOG, odd_log.csv());
        assert_has(&study.ok("calibrate").stderr, &[LOG, warning]);
    }

    // Robots in a cohort that should have none get a warning, and no influence.
    let as_control = study.ok("regionize --set cohorts.smoke.condition=none");
    assert_has(&as_control.stderr, &["robots move, but cohort smoke"]);
    for influence in study.table("events").numbers("influence") {
        assert_eq!(influence, 0.0);
    }
}

/// The log at twice the rate: each frame but the last is repeated a quarter of a second later.
fn at_double_rate(log: &Cells) -> Cells {
    let (last, frames) = log.data_rows().split_last().unwrap();

    let mut rows = vec![log.header().to_vec()];
    for frame in frames {
        let time_s: f64 = frame[TIME].parse().unwrap();
        let mut repeat = frame.clone();
        repeat[TIME] = (time_s + 0.25).to_string();

        rows.push(frame.clone());
        rows.push(repeat);
    }
    rows.push(last.clone());
    Cells { rows }
}

#[test]
fn a_faster_frame_rate_gives_the_same_visits() {
    let study = Study::small();
    study.ok("regionize");
    let clean = study.table("events");

    study.write(LOG, at_double_rate(&study.read_cells(LOG)).csv());
    study.ok("regionize");

    let doubled = study.table("events");
    for column in ["region", "dwell_s", "shots", "victims"] {
        assert_eq!(doubled.numbers(column), clean.numbers(column));
    }
    assert_all_near(
        &doubled.numbers("influence"),
        &clean.numbers("influence"),
        0.01,
    );
}

#[test]
fn a_log_that_cannot_be_trusted_is_refused_and_earlier_results_stay_whole() {
    let study = Study::small();
    let log = study.read_cells(LOG);
    study.ok("run");
    let results = study.results();
    let page = study.page();

    let assert_refused = |bytes: Vec<u8>, message: &[&str]| {
        study.write(LOG, bytes);
        study.refuses("run", &[&[LOG], message].concat());
    };

    // Faults of the file.
    let misspelt = log.with_cell(0, POSITION, "self_poss");
    assert_refused(
        misspelt.csv(),
        &["missing column `self_pos`", "did you mean `self_poss`"],
    );
    assert_refused(log.workbook()[..3000].to_vec(), &["broken workbook"]);
    assert_refused(Vec::new(), &["is empty"]);

    // Faults of one cell, in the row that a spreadsheet numbers 11.
    let with = |column, text: &str| log.with_cell(10, column, text).csv();
    let long_list = format!("[{}", "(100.5, 200.5, 14.5, 1, 0), ".repeat(1200));
    let cut_by_excel = &long_list[..32_767];
    assert_refused(
        with(TIME, "1.2"),
        &["row 11, column `t`", "time runs backwards"],
    );
    assert_refused(with(TIME, "4"), &["row 11", "two different frames"]);
    assert_refused(with(TIME, "4,500"), &["row 11", "group thousands"]);
    assert_refused(
        with(GUN, "(500, 1, 2)"),
        &["row 12, column `gun`", "resets"],
    );
    assert_refused(
        with(NPCS, cut_by_excel),
        &["row 11, column `npcs`", "32,767"],
    );
    assert_refused(
        with(POSITION, "(1, 2)"),
        &["row 11, column `self_pos`", "(x, y, z)"],
    );

    // Faults of the episode.
    let no_robots = log.with_each_row(|row| row.truncate(ROBOTS));
    let far_away = log.with_each_data_row(|row| row[POSITION] = "(-900, -900, 0)".into());
    let copied = study.read_cells("logs/smoke/P01.csv");
    let one_frame = log.with(|rows| rows.truncate(2));
    assert_refused(no_robots.csv(), &["no robot positions"]);
    assert_refused(far_away.csv(), &["does not fit the building"]);
    assert_refused(copied.workbook(), &["same episode", "logs/smoke/P01.csv"]);
    assert_refused(one_frame.csv(), &["fewer than two frames"]);

    // Faults of the cohort's folder.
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
    let unknown_neighbour = study.read(REGIONS).replace("\"0, 100\"", "\"0, 100, 77\"");
    study.write(REGIONS, unknown_neighbour);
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

/// A ZIP archive with one file in it, which holds so many mebibytes of spaces.
fn archive_of_spaces(file: &str, mebibytes: usize) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive
        .start_file(file, SimpleFileOptions::default())
        .unwrap();

    let spaces = vec![b' '; MEBIBYTE];
    for _ in 0..mebibytes {
        archive.write_all(&spaces).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn files_past_the_limits_are_refused() {
    let study = Study::small();

    study.write(LOG, "1".repeat(17 * MEBIBYTE));
    study.write("paths.csv", format!("regions\n{}", "1\n".repeat(1 << 20)));
    study.refuses(
        "check --set policy.paths=paths.csv",
        &[
            "P00.csv: row 1 is longer than the limit",
            "paths.csv: has more rows than the limit",
        ],
    );

    let mebibytes = 257;
    let mut workbook = archive_of_spaces("xl/sharedStrings.xml", mebibytes);
    study.write(LOG, &workbook);
    study.refuses("check", &[LOG, "unpacks to more than the limit"]);

    // The same archive claims to be small once the highest byte of each stated size is zero.
    let size = ((mebibytes * MEBIBYTE) as u32).to_le_bytes();
    while let Some(at) = workbook.windows(4).position(|window| window == size) {
        workbook[at + 3] = 0;
    }
    study.write(LOG, &workbook);
    study.refuses("check", &[LOG]);
}

/// The log with the three numbers of each position in this order.
fn with_axes(log: &Cells, order: [usize; 3]) -> Cells {
    log.with_each_data_row(|row| {
        let numbers: Vec<&str> = row[POSITION].trim_matches(['(', ')']).split(", ").collect();
        let reordered = order.map(|axis| numbers[axis]).join(", ");
        row[POSITION] = format!("({reordered})");
    })
}

#[test]
fn axes_in_another_order_are_named() {
    let study = Study::small();
    let files = [0, 1, 2, 3, 4, 5].map(|person| format!("logs/control/P0{person}.csv"));
    let clean_logs: Vec<Cells> = files.iter().map(|file| study.read_cells(file)).collect();
    let write_all_with_axes = |order| {
        for (file, log) in files.iter().zip(&clean_logs) {
            study.write(file, with_axes(log, order).csv());
        }
    };

    write_all_with_axes([1, 0, 2]);
    study.refuses(
        "check",
        &[
            "logs/control",
            "axes",
            "the second number as x, the first as y",
        ],
    );

    write_all_with_axes([2, 0, 1]);
    study.refuses(
        "check",
        &["the second number as x, the third as y, and the first as height"],
    );

    write_all_with_axes([0, 2, 1]);
    study.refuses("run", &["the second as height"]);
    let unchecked = study.run("check --set logs.check_axes=false");
    assert!(!unchecked.stderr.contains("axes"));

    // One such log in a cohort gets a warning.
    write_all_with_axes([0, 1, 2]);
    study.write(&files[0], with_axes(&clean_logs[0], [0, 2, 1]).csv());
    assert_has(
        &study.run("check").stderr,
        &["warning: logs/control/P00.csv: are its axes in order"],
    );
}

#[test]
fn other_formats_are_named_for_what_they_are() {
    let study = Study::small();
    let gzip_signature = [0x1f, 0x8b, 8, 0];
    study.write("logs/smoke/P20.ods", archive_of_spaces("content.xml", 0));
    study.write(LOG, gzip_signature);

    study.refuses("check", &["P20.ods: is an OpenDocument file", "gzip"]);
}
