//! A run that reuses cached results must give what a run from nothing gives, and the jobs of an
//! array must be able to share a folder.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use crate::support::{Study, assert_has, files_under, kill};

#[test]
fn a_cached_run_refuses_the_region_ids_that_a_fresh_one_does() {
    let study = Study::small();
    study.ok("calibrate");

    for line in [
        "regionize --set robots.starts=[999]",
        "simulate --shard 1/2 --set policy.posts.a=[999]",
    ] {
        study.refuses(line, &["no open region 999"]);
    }
}

#[test]
fn a_new_seed_gives_the_files_of_a_fresh_run_without_reading_the_logs_again() {
    let cached = Study::small();
    let fresh = Study::small();
    cached.ok("run");

    cached.ok("run --seed 1234567");
    fresh.ok("run --seed 1234567");

    assert!(!cached.stages_run().contains(&"ingest".to_owned()));

    // Only the cached folder has an earlier calibration to compare with.
    let mut wanted = fresh.results();
    let changes = Path::new("changes.parquet");
    if let Some(bytes) = cached.results().remove(changes) {
        wanted.insert(changes.to_owned(), bytes);
    }
    cached.assert_results(&wanted);
}

const STAGES_WITH_TABLES: [&str; 7] = [
    "ingest",
    "regionize",
    "calibrate",
    "simulate",
    "validate",
    "policy",
    "learn",
];

/// A change to every setting of the sections that the stages depend on only in part.
const CHANGED_SETTINGS: &[&str] = &[
    "building.snap_cells=1",
    "building.floor_heights=[11]",
    "building.cell_size=3.01",
    "building.origin=[0.1,0]",
    "episode.length_s=58",
    "episode.tick_s=0.6",
    "episode.crossing_scale=7",
    "episode.top_speed=25",
    "visits.bridge_s=0.4",
    "visits.jump_after_s=2",
    "influence.window_s=30",
    "folds.count=2",
    "rate.resamples=12",
    "rate.puff_every_s=3",
    "rate.standing_shape=linear",
    "robots.starts=[100,200]",
    "robots.speed=5",
    "robots.delay_s=2",
    "robots.stand_off=12",
    "robots.lead_s=3",
    "policy.batch=first",
    "policy.episodes=30",
    "policy.variant=sampling",
    "policy.refits=4",
    "policy.refit_episodes=8",
    "policy.refit_everything=true",
    "policy.search_episodes=6",
    "policy.foresight_episodes=3",
    "policy.effect_scale=0.5",
    "policy.high_impact=[100,200]",
    "policy.posts.a=[103,203]",
    "simulate.moves=greedy",
    "validate.rollouts=2",
    "learn.model=rate",
    "cohorts.smoke-b.policy=stay",
    "seed=5",
    "synthetic=false",
];

#[test]
#[ignore = "slow"]
fn no_setting_leaves_a_stale_table_in_use() {
    let mut study = Study::in_space();
    study.ok("run --skip report");

    for change in CHANGED_SETTINGS {
        eprintln!("after {change}");
        study.also_set(&[change]);
        study.ok("run --skip report");
        let cached = study.results();
        let stages_run = study.stages_run();

        // A stage that was taken for fresh must write the same files if it is made to run.
        for stage in STAGES_WITH_TABLES {
            if !stages_run.iter().any(|name| name == stage) {
                study.ok(&format!("{stage} --force"));
            }
        }
        study.assert_results(&cached);
    }
}

#[test]
fn a_paths_file_edited_during_a_run_is_used_in_one_version() {
    let edited = Study::small();
    let untouched = Study::small();
    for study in [&edited, &untouched] {
        study.write("paths.csv", "regions\n0 3 100 103\n3 100 103 106\n");
    }
    let line = "run --set policy.paths=paths.csv --set policy.episodes=2000";

    let mut run = edited.start_until(line, "out/validation.parquet");
    edited.write("paths.csv", "regions\n106 103\n103 100 3\n");
    assert!(run.wait().unwrap().success());
    untouched.ok(line);

    edited.assert_results(&untouched.results());
    let next_run = edited.ok(&format!("{line} --dry-run"));
    assert_has(&next_run.stdout, &["inputs changed: paths.csv"]);
}

/// The parts of the simulated episodes, such as `1-of-3`, in a subfolder of `out/shards`.
/// The subfolder's name ends in a slash, or is empty.
fn parts_in(study: &Study, subfolder: &str) -> Vec<String> {
    let prefix = format!("{subfolder}simulated_episodes-");

    let mut parts = Vec::new();
    for file in files_under(&study.path("out/shards")).keys() {
        if let Some(part) = file.to_str().unwrap().strip_prefix(&prefix) {
            parts.push(part.replace(".parquet", ""));
        }
    }
    parts
}

#[test]
fn the_parts_of_another_split_or_seed_are_set_aside() {
    let study = Study::small();
    study.ok("simulate --shard 1/2");
    study.ok("simulate --shard 2/2");
    let users_file = study.path("out/shards/simulated_notes.parquet");
    fs::write(&users_file, "mine").unwrap();

    let first_of_three = study.ok("simulate --shard 1/3");
    study.ok("simulate --shard 2/3");
    assert_has(&first_of_three.stderr, &["another split", "earlier-1"]);
    assert_eq!(parts_in(&study, ""), ["1-of-3", "2-of-3"]);
    assert_eq!(parts_in(&study, "earlier-1/"), ["1-of-2", "2-of-2"]);

    study.ok("simulate --shard 3/3 --seed 2");
    assert_eq!(parts_in(&study, ""), ["3-of-3"]);
    assert!(users_file.exists());
}

/// How many jobs have begun to write their part into a staging folder.
fn jobs_simulating(study: &Study) -> usize {
    let Ok(folders) = fs::read_dir(study.path("out/.pipeline/staging")) else {
        return 0;
    };
    folders
        .flatten()
        .filter(|folder| folder.path().join("shards").exists())
        .count()
}

/// Waits up to a minute for `count` jobs to simulate at once, and says whether they did.
fn wait_for_jobs(study: &Study, count: usize) -> bool {
    for _ in 0..3000 {
        sleep(Duration::from_millis(20));
        if jobs_simulating(study) == count {
            return true;
        }
    }
    false
}

#[test]
fn jobs_that_found_the_calibration_stale_simulate_side_by_side() {
    let study = Study::small();
    let endless = "simulate --threads 1 --set simulate.episodes=2e9";
    let jobs = [1, 2, 3].map(|part| study.start(&format!("{endless} --shard {part}/3")));

    // No job ever ends, so the third begins only if none waits for another.
    let ran_together = wait_for_jobs(&study, jobs.len());

    for job in jobs {
        assert!(kill(job));
    }
    assert!(ran_together);
}
