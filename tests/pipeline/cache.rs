//! A run on the cache against one from nothing, and job arrays that share a folder.

use std::fs;

use crate::faults::{kill, start, start_until};
use crate::support::{Study, assert_has, files_under};

#[test]
fn a_cached_run_refuses_the_region_ids_that_a_fresh_one_does() {
    let study = Study::small();
    study.ok("calibrate");
    for (command, setting) in [
        ("regionize", "robots.starts=[999]"),
        ("simulate --shard 1/2", "policy.posts.a=[999]"),
    ] {
        study.refuses(
            &format!("{command} --set {setting}"),
            &["no open region 999"],
        );
    }
}

#[test]
fn a_new_seed_gives_the_files_of_a_fresh_run_without_reading_the_logs_again() {
    let cached = Study::small();
    let fresh = Study::small();
    cached.ok("run");
    cached.ok("run --seed 1234567");
    assert!(!cached.stages_run().contains(&"ingest".to_owned()));
    fresh.ok("run --seed 1234567");
    let mut wanted = fresh.results();
    // Only the cached folder has an earlier calibration to compare with.
    wanted.extend(
        cached
            .results()
            .remove_entry(std::path::Path::new("changes.parquet")),
    );
    cached.assert_results(&wanted);
}

/// Every setting of the sections that the stages depend on only in part.
#[test]
#[ignore = "slow"]
fn no_setting_leaves_a_stale_table_in_use() {
    let mut study = Study::in_space();
    study.ok("run");
    let changes = "building.snap_cells=1 building.floor_heights=[11] building.cell_size=3.01 building.origin=[0.1,0] \
        episode.length_s=58 episode.tick_s=0.6 episode.crossing_scale=7 episode.top_speed=25 visits.bridge_s=0.4 \
        visits.jump_after_s=2 influence.window_s=30 folds.count=2 rate.resamples=12 rate.puff_every_s=3 robots.starts=[100,200] \
        robots.speed=5 robots.delay_s=2 robots.stand_off=12 robots.lead_s=3 policy.batch=first policy.episodes=30 \
        policy.variant=sampling policy.refits=4 policy.refit_episodes=8 policy.refit_everything=true policy.search_episodes=6 \
        policy.foresight_episodes=3 policy.effect_scale=0.5 policy.high_impact=[100,200] policy.posts.a=[103,203] \
        simulate.moves=greedy validate.rollouts=2 learn.model=rate cohorts.smoke-b.policy=stay seed=5 synthetic=false";
    for change in changes.split_whitespace() {
        study.flags.push(format!("--set={change}"));
        study.ok("run");
        let cached = study.results();
        study.ok("run --force");
        eprintln!("after {change}");
        study.assert_results(&cached);
    }
}

#[test]
fn a_paths_file_edited_during_a_run_is_used_in_one_version() {
    let edited = Study::small();
    let untouched = Study::small();
    let line = "run --set policy.paths=paths.csv --set policy.episodes=2000";
    for study in [&edited, &untouched] {
        study.write("paths.csv", "regions\n0 3 100 103\n3 100 103 106\n");
    }
    let mut run = start_until(&edited, line, "out/validation.parquet");
    edited.write("paths.csv", "regions\n106 103\n103 100 3\n");
    assert!(run.wait().unwrap().success());
    untouched.ok(line);
    edited.assert_results(&untouched.results());
    assert_has(
        &edited.ok(&format!("{line} --dry-run")).stdout,
        &["inputs changed: paths.csv"],
    );
}

#[test]
fn the_parts_of_another_split_or_seed_are_set_aside() {
    let study = Study::small();
    let parts = |folder: &str| -> Vec<String> {
        let files = files_under(&study.path("out/shards"))
            .into_keys()
            .map(|file| file.to_str().unwrap().to_owned());
        files
            .filter_map(|file| {
                Some(
                    file.strip_prefix(&format!("{folder}simulated_episodes-"))?
                        .replace(".parquet", ""),
                )
            })
            .collect()
    };
    study.ok("simulate --shard 1/2");
    study.ok("simulate --shard 2/2");
    fs::write(study.path("out/shards/simulated_notes.parquet"), "mine").unwrap();
    assert_has(
        &study.ok("simulate --shard 1/3").stderr,
        &["another split", "earlier-1"],
    );
    study.ok("simulate --shard 2/3");
    assert_eq!(
        [parts(""), parts("earlier-1/")],
        [["1-of-3", "2-of-3"], ["1-of-2", "2-of-2"]]
    );
    study.ok("simulate --shard 3/3 --seed 2");
    assert_eq!(parts(""), ["3-of-3"]);
    assert!(study.path("out/shards/simulated_notes.parquet").exists());
}

#[test]
fn jobs_that_found_the_calibration_stale_simulate_side_by_side() {
    let study = Study::small();
    let endless =
        |part: usize| format!("simulate --threads 1 --set simulate.episodes=2e9 --shard {part}/3");
    let jobs: Vec<_> = (1..=3).map(|part| start(&study, &endless(part))).collect();
    // No job ever ends, so the third begins only if none waits for another.
    let is_simulating = |entry: &fs::DirEntry| entry.path().join("shards").exists();
    let simulating = || {
        fs::read_dir(study.path("out/.pipeline/staging"))
            .into_iter()
            .flatten()
            .flatten()
            .filter(is_simulating)
            .count()
    };
    let together = (0..3000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        simulating() == 3
    });
    jobs.into_iter().for_each(|job| assert!(kill(job)));
    assert!(together);
}
