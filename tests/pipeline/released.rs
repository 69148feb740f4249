//! The two promises, on what a user of each release has in `../shared/released`: their programs keep working, and what
//! they stored opens whole. The studies there are synthetic.

use std::fs;
use std::path::Path;
use std::process::Command;

use vr_surrogate::{Config, Mobility, ModelKind, Pursue, Surrogate};

use crate::support::{Study, assert_has, assert_near, files_under, shared};

const FORMAT_1: &str = "released/188d492";

fn copy_of(release: &str, with_raw_files: bool) -> Study {
    let study = Study::empty();
    for (file, bytes) in files_under(&shared(release)) {
        if with_raw_files || !file.starts_with("data/raw") {
            let path = study.path("").join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
    }
    study
}

#[test]
#[ignore = "needs ../shared/released"]
fn without_its_raw_files_a_released_folder_shows_diffs_simulates_and_evaluates_policies() {
    let study = copy_of(FORMAT_1, false);
    for file in files_under(&study.path("data/derived")).keys() {
        if let Some(table) = file.to_str().unwrap().strip_suffix(".parquet") {
            study.ok(&format!("show {table} --format csv"));
        }
    }
    assert_has(
        &study.ok("diff").stdout,
        &["From calibration 1 to 2", "ranking"],
    );

    // The stored models, as they are, give the stored results. Processors differ in a network's last digits.
    let released = study.table("policies").only("mobility", "multi");
    let effects = study.table("effects");
    let surrogate =
        Surrogate::open(&Config::load(study.path("pipeline.yaml"), &[]).unwrap()).unwrap();
    for (model, name) in [(ModelKind::Paper, "paper"), (ModelKind::Rate, "rate")] {
        let victims = surrogate
            .scenario(model, Mobility::Multi)
            .unwrap()
            .evaluate(|| Pursue, 600)
            .unwrap();
        let stored = released
            .only("model", name)
            .only("policy", "pursue")
            .number("victims_mean");
        assert_near(victims.iter().sum::<f64>() / 600.0, stored, 0.01 * stored);
    }

    study.ok("simulate --set simulate.episodes=25");
    assert_eq!(study.table("simulated_episodes").0.len(), 25);
    for (now, then) in study
        .table("effects")
        .numbers("beta")
        .into_iter()
        .zip(effects.numbers("beta"))
    {
        assert_near(now, then, 0.01);
    }
    study.ok("policy");
    let policies = study.table("policies").texts("policy");
    assert!(
        released
            .texts("policy")
            .iter()
            .all(|policy| policy == "ddqn" || policies.contains(policy))
    );
}

#[test]
#[ignore = "needs ../shared/released"]
fn with_its_raw_files_a_run_keeps_the_history_and_every_column() {
    let study = copy_of(FORMAT_1, true);
    let before = copy_of(FORMAT_1, false);
    study.ok("run");
    let first = "data/derived/history/0001";
    assert!(files_under(&study.path(first)) == files_under(&before.path(first)));
    assert_eq!(
        study.table("history/0002/logs").0,
        before.table("history/0002/logs").0
    );
    assert_has(&study.ok("diff 1 2").stdout, &["From calibration 1 to 2"]);
    assert_eq!(study.table("events").0, before.table("events").0);

    for file in files_under(&before.path("data/derived"))
        .keys()
        .filter(|file| file.parent() == Some(Path::new("")))
    {
        let Some(table) = file.to_str().unwrap().strip_suffix(".parquet") else {
            continue;
        };
        let header = |study: &Study| {
            study
                .ok(&format!("show {table} --format csv"))
                .stdout
                .lines()
                .next()
                .unwrap()
                .to_owned()
                + ","
        };
        assert!(header(&study).starts_with(&header(&before)), "{table}");
    }
}

#[test]
#[ignore = "needs ../shared/released"]
fn a_released_program_builds_unchanged_and_runs() {
    let study = copy_of(FORMAT_1, true);
    // This test was linked with the library, so the library and all that it needs lie beside it.
    let libraries = std::env::current_exe()
        .unwrap()
        .parent()
        .unwrap()
        .to_owned();
    let is_ours = |path: &Path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libvr_surrogate-") && name.ends_with(".rlib")
    };
    let built = fs::read_dir(&libraries)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| is_ours(path));
    let newest = built
        .max_by_key(|path| path.metadata().unwrap().modified().unwrap())
        .unwrap();
    let compiler = Command::new("rustc")
        .args(["--edition=2024", "own_policy.rs", "-L"])
        .arg(&libraries)
        .arg(format!("--extern=vr_surrogate={}", newest.display()))
        .current_dir(study.path(""))
        .output()
        .unwrap();
    assert!(
        compiler.status.success(),
        "{}",
        String::from_utf8_lossy(&compiler.stderr)
    );

    let output = Command::new(study.path("own_policy"))
        .current_dir(study.path(""))
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let victims: Vec<f64> = text
        .lines()
        .skip(1)
        .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
        .collect();
    let [no_robots, pursuit, nearest_pursues] = victims[..] else {
        panic!("{text}")
    };
    assert!(pursuit < no_robots && nearest_pursues < no_robots, "{text}");
}
