//! `pipeline forget`: a participant withdraws consent.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Instant;

use crate::support::{Study, assert_has, files_under, in_repository, kill};
use crate::walks;

const QUICK_RUN: &str = "run --skip simulate,validate,policy,learn";
const THEIR_LOG: &str = "logs/smoke/Quill1.csv";
const FORGET: &str = "forget smoke/Quill1";

/// The small study, in which one participant has a name that no other text contains.
fn study_with_quill() -> Study {
    let study = Study::small();
    study.rename("logs/smoke/P01.csv", THEIR_LOG);
    study
}

/// The files of a derived folder in which `name` occurs. Tables are compressed, so they are shown.
fn files_naming(study: &Study, out: &str, name: &str) -> Vec<PathBuf> {
    let mut files = files_under(&study.path(out));
    files.retain(|file, bytes| {
        let file = file.to_str().unwrap();
        let is_table = file.ends_with(".parquet") && !file.starts_with(".pipeline");
        String::from_utf8_lossy(bytes).contains(name)
            || (is_table && study.csv(file).contains(name))
    });
    files.into_keys().collect()
}

#[track_caller]
fn assert_forgotten(study: &Study, name: &str) {
    let files = files_naming(study, "out", name);
    assert!(files.is_empty(), "{files:?}");
}

/// Asserts that a run gives the files that it would give in an empty derived folder.
#[track_caller]
fn assert_runs_as_from_nothing(study: &Study, line: &str) {
    study.ok(line);
    let results = study.results();

    fs::remove_dir_all(study.path("out")).unwrap();
    study.ok(line);
    study.assert_results(&results);
}

fn write_files(root: &Path, files: &BTreeMap<PathBuf, Vec<u8>>) {
    for (file, bytes) in files {
        let path = root.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}

#[test]
fn nothing_in_the_derived_folder_names_someone_who_was_forgotten() {
    let mut study = study_with_quill();
    study.also_set(&[
        "cohorts.smoke.policy=pursue",
        "forecast={refits: 2, episodes: 10}",
    ]);

    // Their log is cut short, so that a warning names them.
    let short_log = study.read_cells(THEIR_LOG).with(|rows| rows.truncate(40));
    study.write(THEIR_LOG, short_log.csv());
    assert_has(&study.ok("calibrate --seed 2").stderr, &["Quill1"]);
    study.ok("run");
    study.ok("simulate --shard 1/2");
    study.ok("forecast spring --policy pursue --participants 5");

    let planted = [
        "out/.pipeline/staging/dead/logs.parquet",
        "out/run.json.pipeline-partial",
        "out/report/notes.txt",
        "trials/monday.jsonl",
    ];
    let planted = planted.map(|file| (PathBuf::from(file), b"about Quill1".to_vec()));
    write_files(&study.path(""), &planted.into());
    fs::remove_file(study.input(THEIR_LOG)).unwrap();

    let said = study.ok(FORGET).stdout;

    let unchanged = ["spring.json", "monday.jsonl", "notes.txt", "history/0002"];
    assert_has(&said, &unchanged);
    assert!(!said.contains("still there"), "{said}");
    fs::remove_file(study.path("out/report/notes.txt")).unwrap();
    assert_forgotten(&study, "Quill");

    assert_eq!(study.table("episodes").len(), 11);
    assert_has(&study.ok("diff").stdout, &["1 forgotten participant"]);
    study.ok("report");
    assert_forgotten(&study, "Quill");

    fs::remove_dir_all(study.path("out/shards")).unwrap();
    assert_runs_as_from_nothing(&study, "run");
}

#[test]
fn the_run_that_finds_a_log_gone_points_to_forget() {
    let study = study_with_quill();
    study.ok(QUICK_RUN);
    fs::remove_file(study.input(THEIR_LOG)).unwrap();

    assert_has(&study.ok(QUICK_RUN).stderr, &[FORGET]);
    assert_has(&study.page(), &["pipeline forget"]);
    study.ok(FORGET);
    assert_forgotten(&study, "Quill");

    // The calibration was already without them.
    study.ok(QUICK_RUN);
    assert!(!study.stages_run().contains(&"calibrate".to_owned()));
    assert_forgotten(&study, "Quill");
}

#[test]
fn all_their_trials_go_and_people_of_a_similar_name_stay() {
    let mut study = walks::study();
    let episodes = [
        "a/P1/T1",
        "a/P1/T2",
        "a/P10/T1",
        "a/P1-b/T1",
        "a/P2/T1",
        "b/P1/T1",
    ];
    for (person, episode) in episodes.iter().enumerate() {
        let log = study.read(&format!("logs/P{person}.csv"));
        study.write(&format!("{episode}.csv"), log);
    }
    study.set(&[
        "cohorts.all.path='a/{participant}/{trial}.csv'",
        "cohorts.b.path='b/{participant}/{trial}.csv'",
    ]);
    study.ok("calibrate");

    let tables = [
        "frames",
        "inputs",
        "history/0001/episodes",
        "transition_scores",
    ];
    let before = tables.map(|table| study.csv(table));
    let said = study.ok("forget all/P1").stdout;

    assert_has(
        &said,
        &["same name", "b/P1", "still there", "brings them back"],
    );
    assert!(study.input("a/P1/T1.csv").exists());
    for (table, csv) in tables.iter().zip(before) {
        let mut wanted: Vec<&str> = csv.lines().collect();
        wanted.retain(|line| !line.starts_with("all,P1/") && !line.starts_with("a/P1/"));

        assert!(wanted.len() < csv.lines().count(), "{table}");
        assert!(study.csv(table).lines().eq(wanted), "{table}");
    }
}

#[test]
fn someone_in_a_table_of_several_is_read_again_until_they_are_excluded() {
    let mut study = walks::study();
    let mut table = format!("who,{}\n", walks::HEADER);
    for (person, name) in ["Ann", "Ben", "Quill", "Dot"].iter().enumerate() {
        for row in study.read(&format!("logs/P{person}.csv")).lines().skip(1) {
            table += &format!("{name},{row}\n");
        }
    }
    study.write("all.csv", table);
    study.set(&["cohorts.all.path=all.csv", "logs.columns.participant=who"]);
    study.ok("regionize");

    assert_has(
        &study.ok("forget all/Quill").stdout,
        &["all.csv", "brings them back"],
    );
    assert_forgotten(&study, "Quill");
    assert_runs_as_from_nothing(&study, "regionize");

    study.also_set(&["exclude=[{log: all/Quill, reason: withdrew}]"]);
    study.ok("report");
    let said = study.ok("forget all/Quill").stdout;

    assert_has(&said, &["all.csv", "`exclude`"]);
    assert!(!said.contains("brings them back"), "{said}");
    assert_forgotten(&study, "Quill");
}

#[test]
fn their_name_in_a_cohort_of_the_same_people_is_pointed_out() {
    let mut study = walks::study();
    for (person, name) in ["S1_T1", "S2_T1", "S3_T1", "S1_T2", "S2_T2", "S3_T2"]
        .iter()
        .enumerate()
    {
        study.rename(&format!("logs/P{person}.csv"), &format!("logs/{name}.csv"));
    }
    study.set(&[
        "cohorts.all.path=logs/*_T1.csv",
        "cohorts.again={path: logs/*_T2.csv, same_people_as: all}",
    ]);
    study.ok("regionize");

    let said = study.ok("forget all/S2_T1").stdout;

    assert_has(&said, &["Forget that too: again/S2_T2."]);
}

#[test]
fn a_mistyped_name_or_a_folder_in_use_changes_nothing() {
    let study = study_with_quill();
    study.ok(QUICK_RUN);
    let before = files_under(&study.path("out"));

    for name in ["smoke/Quill", "Quill1", "control/Quill1", "smoke/Quill1/T1"] {
        study.refuses(&format!("forget {name}"), &["names nobody", "did you mean"]);
    }

    let lock = fs::File::open(study.path("out/.pipeline/lock")).unwrap();
    lock.lock().unwrap();
    let refused = study.run(FORGET);
    drop(lock);

    assert_eq!(refused.code, Some(1));
    assert_has(&refused.stderr, &["in use"]);
    assert!(files_under(&study.path("out")) == before);
}

#[test]
fn a_second_attempt_finishes_one_that_was_killed() {
    let study = study_with_quill();
    let out = study.path("out");
    study.ok("calibrate --seed 2");
    study.ok(QUICK_RUN);
    fs::remove_file(study.input(THEIR_LOG)).unwrap();
    let before = files_under(&out);

    let started = Instant::now();
    study.ok(FORGET);
    let duration = started.elapsed();
    let finished = files_under(&out);

    let assert_can_finish = || {
        assert_has(&study.ok("diff").stdout, &["From calibration 1 to 2"]);
        study.ok(FORGET);
        assert!(files_under(&out) == finished);
    };

    for tenths in 5..=10 {
        write_files(&out, &before);
        let _ = fs::remove_file(out.join(".pipeline/forgotten"));

        let attempt = study.start(FORGET);
        sleep(duration * tenths / 10);
        kill(attempt);
        assert_can_finish();
    }

    // A kill seldom falls between two of the tables, so those states are also made by hand.
    let mut waiting = before;
    waiting.retain(|file, bytes| {
        let is_replaced = finished.get(file).is_some_and(|new| new != bytes);
        is_replaced && file.extension().is_some_and(|ending| ending == "parquet")
    });
    assert!(waiting.len() > 10);
    while !waiting.is_empty() {
        write_files(&out, &waiting);
        assert_can_finish();
        waiting.pop_first();
    }
}

#[test]
fn a_released_folder_without_its_raw_files_forgets_and_calibrates_again() {
    let study = Study::empty();
    write_files(
        &study.path(""),
        &files_under(&in_repository("tests/released/0.1.0")),
    );
    fs::remove_dir_all(study.path("study")).unwrap();
    let columns = |table: &str| study.csv(table).lines().next().unwrap().to_owned();
    let released_columns = columns("history/0001/episodes");

    let said = study.ok("forget smoke/3").stdout;

    assert_has(&said, &["race.json", "control/3"]);
    let files = files_naming(&study, "derived", "P13");
    assert!(files.is_empty(), "{files:?}");
    assert_eq!(study.table("history/0001/episodes").len(), 7);
    assert_eq!(columns("history/0001/episodes"), released_columns);

    study.ok("report");
    assert_eq!(study.table("episodes").len(), 7);
    assert_has(&study.ok("diff").stdout, &["Calibration 1 was also fitted"]);
}
