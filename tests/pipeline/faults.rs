//! The pipeline must survive kills, full disks, damaged files and a second run in the same folder.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{LOG, Study, assert_has, files_under, kill};

#[test]
fn after_a_kill_at_twenty_moments_the_next_run_gives_the_clean_tables() {
    let study = Study::small();
    let inputs = files_under(&study.path("data"));

    let began = Instant::now();
    study.ok("run");
    let whole_run = began.elapsed();
    let clean = study.results();

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut interrupted = 0;
    for moment in 0..20 {
        // Half of the runs start from nothing, and half replace the tables of another seed.
        let run = if moment % 2 == 0 {
            fs::remove_dir_all(study.path("out")).unwrap();
            study.start("run")
        } else {
            study.start("run --seed 2")
        };

        // Squaring favours early moments.
        let share_of_run = rng.random::<f64>().powi(2);
        sleep(whole_run.mul_f64(share_of_run));
        if kill(run) {
            interrupted += 1;
        }

        study.ok("run");
        study.assert_results(&clean);
    }

    assert!(interrupted >= 5, "only {interrupted} runs were still going");
    assert!(files_under(&study.path("data")) == inputs);
}

/// What can happen to a derived file.
enum Damage {
    FlippedBit,
    Deleted,
    CutInHalf,
}

impl Damage {
    fn apply(self, path: &Path) {
        let mut bytes = fs::read(path).unwrap();
        let middle = bytes.len() / 2;

        match self {
            Self::FlippedBit => {
                bytes[middle] ^= 1;
                fs::write(path, bytes).unwrap();
            }
            Self::Deleted => fs::remove_file(path).unwrap(),
            Self::CutInHalf => fs::write(path, &bytes[..middle]).unwrap(),
        }
    }
}

#[test]
fn a_deleted_or_damaged_derived_file_is_made_again_and_other_files_are_left() {
    let study = Study::small();
    study.ok("run");
    let clean = study.results();
    let page = study.page();

    let users_files = [
        "out/my notes.txt",
        "out/report/mine.svg",
        "out/models/mine.bin",
    ];
    for file in users_files {
        fs::write(study.path(file), "mine").unwrap();
    }

    for (file, damage) in [
        ("out/frames.parquet", Damage::FlippedBit),
        ("out/events.parquet", Damage::Deleted),
        ("out/models/default.safetensors", Damage::CutInHalf),
        ("out/policies.parquet", Damage::FlippedBit),
        ("out/report/index.html", Damage::Deleted),
        ("out/.pipeline/regionize.json", Damage::CutInHalf),
        ("out/history/0001/moments.parquet", Damage::FlippedBit),
    ] {
        let path = study.path(file);
        let whole = fs::read(&path).unwrap();
        damage.apply(&path);

        study.ok("run");
        assert!(fs::read(&path).unwrap() == whole, "{path:?}");
    }

    study.assert_results(&clean);
    assert!(study.page() == page);
    for file in users_files {
        assert!(study.path(file).exists(), "{file}");
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_earlier_tables_and_the_next_run_is_clean() {
    let study = Study::small();
    study.ok("run");
    let clean = study.results();

    // A limit on the size of files makes writes fail as a full disk does, and needs no privileges.
    let script = "trap '' XFSZ; ulimit -f 16; exec \"$0\" run --seed 2";
    let on_full_disk = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_pipeline")])
        .current_dir(study.path(""))
        .output()
        .unwrap();

    let message = String::from_utf8_lossy(&on_full_disk.stderr);
    assert_eq!(on_full_disk.status.code(), Some(1));
    assert_has(&message, &["error: out", "too large"]);
    study.assert_results(&clean);
    assert_has(&study.ok("run").stdout, &["Nothing to do"]);
}

#[test]
fn a_second_run_is_refused_and_a_dead_one_leaves_no_lock() {
    let study = Study::small();
    let first = study.start_until("learn --set learn.episodes=1000000", "out/events.parquet");

    let second = study.run("run");
    study.ok("status");
    kill(first);

    assert_eq!(second.code, Some(1));
    assert_has(&second.stderr, &["in use by another run"]);
    study.ok("run");
}

#[test]
fn an_input_edited_during_a_run_is_not_recorded_as_up_to_date() {
    let study = Study::small();
    let shortened = study.read_cells(LOG).with(|rows| rows.truncate(110));

    let mut run = study.start_until("run", "out/frames.parquet");
    study.write(LOG, shortened.csv());
    assert!(run.wait().unwrap().success());

    let next_run = study.ok("run --until ingest");
    assert_has(&next_run.stdout, &[&format!("inputs changed: {LOG}")]);
}

/// Kills a command once `task` has a checkpoint. Run again, it must print `notice` and end with the
/// results of a run that was left alone.
fn check_resumes(line: &str, task: &str, notice: &str) {
    let broken = Study::small();
    let unbroken = Study::small();

    let run = broken.start_until(line, &format!("out/.pipeline/{task}.checkpoint"));
    assert!(kill(run));

    assert_has(&broken.ok(line).stdout, &[notice]);
    assert!(!unbroken.ok(line).stdout.contains(notice));
    broken.assert_results(&unbroken.results());
}

#[test]
fn long_tasks_resume_and_end_as_if_unbroken() {
    check_resumes("learn --set learn.episodes=1500", "learn", "resumed at");
    check_resumes(
        "select-features --set select_features.max_features=6 \
         --set transitions.graphsage.max_epochs=30",
        "select-features",
        "from an interrupted run",
    );
}
