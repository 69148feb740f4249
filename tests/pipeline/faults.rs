//! Kills, full disks, damaged files and runs that meet.

use std::fs;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};

use crate::support::{Cells, LOG, Study, assert_has, files_under};

pub fn start(study: &Study, line: &str) -> Child {
    study
        .command(line)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

pub fn kill(mut child: Child) -> bool {
    child.kill().unwrap();
    !child.wait().unwrap().success()
}

/// Starts a command and returns once a file is there.
pub fn start_until(study: &Study, line: &str, file: &str) -> Child {
    let mut child = start(study, line);
    while !study.path(file).exists() {
        assert!(
            child.try_wait().unwrap().is_none(),
            "`{line}` ended without {file}"
        );
        sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn after_a_kill_at_twenty_moments_the_next_run_gives_the_clean_tables() {
    let study = Study::small();
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let inputs = files_under(&study.path("data"));
    let began = Instant::now();
    study.ok("run");
    let duration = began.elapsed();
    let clean = study.results();
    let mut killed = 0;
    for moment in 0..20 {
        // Half of the runs start from nothing, and half replace the tables of another seed.
        if moment % 2 == 0 {
            fs::remove_dir_all(study.path("out")).unwrap();
        }
        let child = start(
            &study,
            if moment % 2 == 0 {
                "run"
            } else {
                "run --seed 2"
            },
        );
        sleep(duration.mul_f64(rng.random::<f64>().powi(2)));
        killed += usize::from(kill(child));
        study.ok("run");
        study.assert_results(&clean);
    }
    assert!(killed >= 5, "only {killed} runs were still going");
    assert!(files_under(&study.path("data")) == inputs);
}

#[test]
fn a_deleted_or_damaged_derived_file_is_made_again_and_other_files_are_left() {
    let study = Study::small();
    study.ok("run");
    let clean = study.results();
    let page = study.page();
    let mine = [
        "out/my notes.txt",
        "out/report/mine.svg",
        "out/models/mine.bin",
    ];
    mine.iter()
        .for_each(|file| fs::write(study.path(file), "mine").unwrap());
    let files = [
        "frames.parquet",
        "events.parquet",
        "models/default.safetensors",
        "policies.parquet",
        "report/index.html",
        ".pipeline/regionize.json",
        "history/0001/moments.parquet",
    ];
    for (index, path) in files
        .iter()
        .map(|file| study.path("out").join(file))
        .enumerate()
    {
        let whole = fs::read(&path).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        match index % 3 {
            0 => fs::write(&path, {
                bytes[whole.len() / 2] ^= 1;
                &bytes
            }),
            1 => fs::remove_file(&path),
            _ => fs::write(&path, &bytes[..whole.len() / 2]),
        }
        .unwrap();
        study.ok("run");
        assert!(fs::read(&path).unwrap() == whole, "{path:?}");
    }
    study.assert_results(&clean);
    assert!(study.page() == page && mine.iter().all(|file| study.path(file).exists()));
}

/// A limit on the size of files makes writes fail as a full disk does, and needs no privileges.
#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_earlier_tables_and_the_next_run_is_clean() {
    let study = Study::small();
    study.ok("run");
    let clean = study.results();
    let script = "trap '' XFSZ; ulimit -f 16; exec \"$0\" run --seed 2";
    let full = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_pipeline")])
        .current_dir(study.path(""))
        .output()
        .unwrap();
    assert_eq!(full.status.code(), Some(1));
    assert_has(
        &String::from_utf8_lossy(&full.stderr),
        &["error: out", "too large"],
    );
    study.assert_results(&clean);
    assert_has(&study.ok("run").stdout, &["Nothing to do"]);
}

#[test]
fn a_second_run_is_refused_and_a_dead_one_leaves_no_lock() {
    let study = Study::small();
    let first = start_until(
        &study,
        "learn --set learn.episodes=1000000",
        "out/events.parquet",
    );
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
    let mut run = start_until(&study, "run", "out/frames.parquet");
    study.write(
        LOG,
        Cells::of(&study.read(LOG))
            .with(|rows| rows.truncate(110))
            .csv(),
    );
    assert!(run.wait().unwrap().success());
    assert_has(
        &study.ok("run --until ingest").stdout,
        &[&format!("inputs changed: {LOG}")],
    );
}

#[test]
fn long_tasks_resume_and_end_as_if_unbroken() {
    let cases = [
        ("learn --set learn.episodes=1500", "learn", "resumed at"),
        (
            "select-features --set select_features.max_features=6 --set transitions.graphsage.max_epochs=30",
            "select-features",
            "from an interrupted run",
        ),
    ];
    for (line, task, told) in cases {
        let broken = Study::small();
        let unbroken = Study::small();
        assert!(kill(start_until(
            &broken,
            line,
            &format!("out/.pipeline/{task}.checkpoint")
        )));
        assert_has(&broken.ok(line).stdout, &[told]);
        assert!(!unbroken.ok(line).stdout.contains(told));
        broken.assert_results(&unbroken.results());
    }
}
