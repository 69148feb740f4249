//! Names of files and folders, as different systems spell them.

use std::fs;

use crate::support::{LOG, SETTINGS, Study};

const COMPOSED: &str = "Zo\u{eb}";
const DECOMPOSED: &str = "Zoe\u{308}";

#[test]
fn an_accent_is_the_same_however_it_is_stored() {
    let tables = |on_disk: &str, in_settings: &str| {
        let study = Study::small();
        fs::rename(
            study.input(LOG),
            study.input(&format!("logs/smoke/{on_disk}.csv")),
        )
        .unwrap();
        fs::rename(
            study.input("logs/smoke/P01.csv"),
            study.input(&format!("logs/smoke/{on_disk}-b.csv")),
        )
        .unwrap();
        fs::rename(study.input("logs/smoke"), study.input(on_disk)).unwrap();
        let settings = SETTINGS
            .replace("logs/smoke", in_settings)
            .replace("count: 3", "count: 97");
        let exclusion = format!("exclude: [{{log: smoke/{in_settings}-b, reason: a test}}]");
        fs::write(study.path("pipeline.yaml"), settings + &exclusion).unwrap();
        study.ok("regionize");
        study.table("episodes")
    };
    let episodes = tables(COMPOSED, COMPOSED);
    // The fold that release 188d492 gives this name.
    assert_eq!(
        (
            episodes.0.len(),
            episodes.only("participant", COMPOSED).number("fold")
        ),
        (11, 32.0)
    );
    assert_eq!(tables(DECOMPOSED, COMPOSED).0, episodes.0);
    assert_eq!(tables(COMPOSED, DECOMPOSED).0, episodes.0);
}

#[test]
fn two_spellings_of_a_batch_are_one_batch() {
    let study = Study::small();
    study.ok(&format!(
        "regionize --set cohorts.control.batch={COMPOSED} --set cohorts.smoke.batch={DECOMPOSED}"
    ));
    assert_eq!(study.table("episodes").only("batch", COMPOSED).0.len(), 12);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_name_that_is_not_utf8_is_read_and_can_be_excluded() {
    use std::os::unix::ffi::OsStrExt;
    let study = Study::small();
    fs::rename(
        study.input(LOG),
        study
            .input("logs/smoke")
            .join(std::ffi::OsStr::from_bytes(b"Zo\xeb.csv")),
    )
    .unwrap();
    study.ok("regionize");
    assert_eq!(
        study
            .table("episodes")
            .only("participant", COMPOSED)
            .0
            .len(),
        1
    );
    fs::write(
        study.path("pipeline.yaml"),
        format!("{SETTINGS}exclude: [{{log: smoke/{COMPOSED}, reason: x}}]"),
    )
    .unwrap();
    study.ok("regionize");
    assert_eq!(study.table("episodes").0.len(), 11);
}

#[cfg(unix)]
#[test]
fn a_tilde_is_the_home_folder() {
    let study = Study::small();
    fs::create_dir(study.path("home")).unwrap();
    fs::rename(study.path("data/raw"), study.path("home/raw")).unwrap();
    for (line, written) in [
        ("--set data=~/raw --set out=~/a", "home/a"),
        ("--data=~/raw --out=~/b", "home/b"),
    ] {
        assert!(
            study
                .command(&format!("ingest {line}"))
                .env("HOME", study.path("home"))
                .output()
                .unwrap()
                .status
                .success()
        );
        assert!(study.path(written).join("frames.parquet").exists() && !study.path("~").exists());
    }
}
