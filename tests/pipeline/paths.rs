//! Patterns and paths as Windows and Unity leave them. They mean the same on every system.

use std::fs;
use std::path::MAIN_SEPARATOR_STR;

use crate::support::{Study, assert_has, files_under};
use crate::walks::{self, PEOPLE};

/// The participants that are read with the cohort at this path, and the warnings.
fn read_with(study: &mut Study, path: &str) -> (Vec<String>, String) {
    study.set(&[&format!("cohorts.all.path='{path}'")]);
    let output = study.ok("regionize");
    (study.table("episodes").texts("participant"), output.stderr)
}

#[test]
fn a_pattern_in_another_letter_case_matches_and_names_keep_their_own() {
    let mut study = walks::study();
    let (everyone, _) = read_with(&mut study, "logs/{participant}.csv");
    assert_eq!(everyone.len(), PEOPLE);

    assert_eq!(read_with(&mut study, r"logs\{participant}.CSV").0, everyone);
    assert_eq!(read_with(&mut study, "LOGS/p*.Csv").0, everyone);

    // One file of many differs.
    study.rename("logs/P3.csv", "logs/P3.CSV");
    assert_eq!(read_with(&mut study, "logs/{participant}.csv").0, everyone);

    // So does a name without a wildcard, in a folder of each participant.
    for name in &everyone {
        let ending = if name == "P3" { "CSV" } else { "csv" };
        let log = study.read(&format!("logs/{name}.{ending}"));
        study.write(&format!("by-person/{name}/Köpfe.{ending}"), log);
    }
    assert_eq!(
        read_with(&mut study, "by-person/{participant}/KÖPFE.csv").0,
        everyone
    );
}

#[test]
fn a_file_unlike_the_logs_does_not_match_in_another_case_but_is_named() {
    let mut study = walks::study();
    study.write("logs/plan.csv", "no log");
    study.rename("logs/P1.csv", "logs/Pia.CSV");
    study.rename("logs/P2.csv", "logs/p2.csv");

    let (read, warnings) = read_with(&mut study, "logs/P*.csv");

    assert_eq!(read.len(), PEOPLE);
    assert_has(&warnings, &["plan.csv", "another letter case"]);
}

#[test]
fn unitys_meta_files_are_no_logs_and_only_one_without_its_log_is_named() {
    let mut study = walks::study();
    for file in files_under(&study.input("logs")).keys() {
        study.write(
            &format!("logs/{}.meta", file.display()),
            "fileFormatVersion: 2\n",
        );
    }
    let paths = ["logs", "logs/*", "logs/{participant}.csv*"];

    for path in paths {
        let (read, warnings) = read_with(&mut study, path);
        assert_eq!(read.len(), PEOPLE);
        assert!(!warnings.contains("meta"), "{warnings}");
    }

    fs::remove_file(study.input("logs/P2.csv")).unwrap();
    for path in paths {
        let (read, warnings) = read_with(&mut study, path);
        assert_eq!(read.len(), PEOPLE - 1);
        assert_has(&warnings, &["P2.csv.meta", "Unity"]);
    }
}

#[test]
fn a_path_is_printed_with_one_kind_of_separator() {
    let study = walks::study();

    let output = study.ok("run --out results/first");

    let page = ["results", "first", "report", "index.html"].join(MAIN_SEPARATOR_STR);
    assert_has(&output.stdout, &[&page]);
}

#[test]
#[cfg(windows)]
#[ignore = "needs a network share to write to, which `VR_SURROGATE_SHARE` names"]
fn logs_are_read_from_a_network_share() {
    let share = std::env::var("VR_SURROGATE_SHARE").unwrap();
    let on_share = tempfile::tempdir_in(share).unwrap();
    let mut study = walks::study();
    for person in 0..PEOPLE {
        let folder = on_share.path().join(format!("P{person}"));
        fs::create_dir(&folder).unwrap();
        fs::copy(
            study.input(&format!("logs/P{person}.csv")),
            folder.join("head.csv"),
        )
        .unwrap();
    }

    let pattern = format!(r"{}\{{participant}}\head.csv", on_share.path().display());
    assert!(pattern.starts_with(r"\\"));
    assert_eq!(read_with(&mut study, &pattern).0.len(), PEOPLE);
}
