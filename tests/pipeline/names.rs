//! Names of files and folders, as different systems spell them.

use crate::support::{LOG, SETTINGS, Study, Table};

/// "Zoë" with ë as one character, and as an e followed by a combining accent.
const COMPOSED: &str = "Zo\u{eb}";
const DECOMPOSED: &str = "Zoe\u{308}";

/// The episodes of a study in which a cohort's folder, a log and an excluded log bear one name,
/// spelt in one way on disk and in another in the settings.
fn episodes_with_spellings(on_disk: &str, in_settings: &str) -> Table {
    let study = Study::small();
    study.rename(LOG, &format!("logs/smoke/{on_disk}.csv"));
    study.rename("logs/smoke/P01.csv", &format!("logs/smoke/{on_disk}-b.csv"));
    study.rename("logs/smoke", on_disk);

    let settings = SETTINGS
        .replace("logs/smoke", in_settings)
        .replace("count: 3", "count: 97");
    let exclusion = format!("exclude: [{{log: smoke/{in_settings}-b, reason: a test}}]");
    study.write_settings(settings + &exclusion);

    study.ok("regionize");
    study.table("episodes")
}

#[test]
fn an_accent_is_the_same_however_it_is_stored() {
    let episodes = episodes_with_spellings(COMPOSED, COMPOSED);
    let decomposed_on_disk = episodes_with_spellings(DECOMPOSED, COMPOSED);
    let decomposed_in_settings = episodes_with_spellings(COMPOSED, DECOMPOSED);

    assert_eq!(episodes.len(), 11);
    // The fold that release 188d492 gives this name.
    assert_eq!(episodes.only("participant", COMPOSED).number("fold"), 32.0);
    assert_eq!(decomposed_on_disk.rows(), episodes.rows());
    assert_eq!(decomposed_in_settings.rows(), episodes.rows());
}

#[test]
fn two_spellings_of_a_batch_are_one_batch() {
    let study = Study::small();

    study.ok(&format!(
        "regionize --set cohorts.control.batch={COMPOSED} --set cohorts.smoke.batch={DECOMPOSED}"
    ));

    assert_eq!(study.table("episodes").only("batch", COMPOSED).len(), 12);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_name_that_is_not_utf8_is_read_and_can_be_excluded() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let study = Study::small();
    let in_latin_1 = OsStr::from_bytes(b"Zo\xeb.csv");
    std::fs::rename(study.input(LOG), study.input("logs/smoke").join(in_latin_1)).unwrap();

    study.ok("regionize");
    let episodes = study.table("episodes");
    assert_eq!(episodes.only("participant", COMPOSED).len(), 1);

    study.write_settings(format!(
        "{SETTINGS}exclude: [{{log: smoke/{COMPOSED}, reason: x}}]"
    ));
    study.ok("regionize");
    assert_eq!(study.table("episodes").len(), 11);
}

#[cfg(unix)]
#[test]
fn a_tilde_is_the_home_folder() {
    use crate::support::stdout_of;

    let study = Study::small();
    let home = study.path("home");
    std::fs::create_dir(&home).unwrap();
    std::fs::rename(study.path("data/raw"), home.join("raw")).unwrap();

    for (line, out) in [
        ("ingest --set data=~/raw --set out=~/a", "a"),
        ("ingest --data=~/raw --out=~/b", "b"),
    ] {
        stdout_of(study.command(line).env("HOME", &home));

        assert!(home.join(out).join("frames.parquet").exists());
        assert!(!study.path("~").exists());
    }
}
