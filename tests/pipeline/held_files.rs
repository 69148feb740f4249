//! A stage publishes all of its files or none, also when something is in the way of one.

use std::fs;

use crate::support::{Study, assert_has, files_under};
use crate::walks;

/// The last by name of the tables of `ingest`, so that all the others are published before it.
const LAST_TABLE: &str = "out/traces.parquet";

/// A study whose tables are there, and are stale since a log has gone.
fn stale_study() -> Study {
    let study = walks::study();
    study.ok("ingest");
    fs::remove_file(study.input("logs/P0.csv")).unwrap();
    study
}

/// Runs `ingest`, which must fail with these words and change no table.
fn assert_fails_whole(study: &Study, words: &[&str]) {
    let before = study.results();

    let output = study.run("ingest");

    assert_eq!(output.code, Some(1), "{}", output.stderr);
    assert_has(&output.stderr, words);
    study.assert_results(&before);
}

#[test]
fn a_table_that_cannot_be_replaced_leaves_the_others_as_they_were() {
    let study = stale_study();
    fs::remove_file(study.path("out/logs.parquet")).unwrap();
    fs::remove_file(study.path(LAST_TABLE)).unwrap();
    fs::create_dir_all(study.path(LAST_TABLE).join("in the way")).unwrap();

    assert_fails_whole(&study, &["traces.parquet"]);

    fs::remove_dir_all(study.path(LAST_TABLE)).unwrap();
    study.ok("ingest");
    assert_eq!(study.table("logs").0.len(), walks::PEOPLE - 1);
    assert!(files_under(&study.path("out/.pipeline/staging")).is_empty());
}

#[cfg(windows)]
mod on_windows {
    use std::os::windows::fs::OpenOptionsExt;
    use std::thread::sleep;
    use std::time::Duration;

    use super::{LAST_TABLE, Study, assert_fails_whole, fs, stale_study, walks};

    /// What others may do with a file that is open: nothing, or read it.
    const SHARE_NOTHING: u32 = 0;
    const SHARE_READ: u32 = 1;

    fn hold(study: &Study, file: &str, sharing: u32) -> fs::File {
        let mut options = fs::File::options();
        options.read(true).share_mode(sharing);
        options.open(study.path(file)).unwrap()
    }

    #[test]
    fn a_file_that_is_held_for_a_moment_is_waited_for() {
        for (file, sharing) in [
            (LAST_TABLE, SHARE_READ),
            (LAST_TABLE, SHARE_NOTHING),
            ("out/run.json", SHARE_READ),
            ("out/.pipeline/ingest.json", SHARE_READ),
        ] {
            let study = stale_study();
            let held = hold(&study, file, sharing);

            let mut run = study.start("ingest");
            sleep(Duration::from_secs(3));
            assert!(run.try_wait().unwrap().is_none(), "{file}");
            drop(held);

            assert!(run.wait().unwrap().success(), "{file}");
            assert_eq!(study.table("logs").0.len(), walks::PEOPLE - 1);
        }
    }

    #[test]
    fn a_table_that_stays_open_is_named_with_the_likely_cause() {
        let study = stale_study();
        let held = hold(&study, LAST_TABLE, SHARE_READ);

        assert_fails_whole(&study, &[r"out\traces.parquet", "Excel"]);

        drop(held);
        study.ok("ingest");
    }
}
