//! A run that reuses cached results must give what a run from nothing gives, and the jobs of an
//! array must be able to share a folder.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use crate::support::{
    Study, assert_has, files_under, in_repository, kill, settings_in_space, synthetic, with_robots,
    without_robots,
};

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

/// Another value for every setting. They are valid together, and the logs still record the same
/// outcomes. The files that they name need not exist, since a stage that reads one depends on it.
const CHANGED_SETTINGS: &[&str] = &[
    "title=Other",
    "synthetic=false",
    "seed=5",
    "building.regions=null",
    "building.floors=[]",
    "building.rooms=rooms.csv",
    "building.doors=doors.csv",
    "building.crossings=crossings.csv",
    "building.floor_heights=[11]",
    "building.cell_size=3.5",
    "building.origin=[0.1, 0]",
    "building.snap_cells=1",
    "building.centroids={100: {row: 1, column: 1}}",
    "logs.columns.time=clock",
    "logs.columns.position=[x, y, z]",
    "logs.columns.participant=who",
    "logs.columns.shots=null",
    "logs.columns.victims=hits",
    "logs.columns.npcs=null",
    "logs.columns.robots=null",
    "logs.header=[clock, x, y, z]",
    "logs.rows={kind: head}",
    "logs.up=y",
    "logs.time_unit=null",
    "logs.frame_rate=30",
    "logs.step_s=1",
    "logs.people=7",
    "logs.robots={path: robots.csv}",
    "logs.npcs={path: npcs.csv}",
    "logs.events={shot: fire}",
    "logs.min_on_plan_share=0.9",
    "logs.check_axes=false",
    "cohorts.smoke-b.path=elsewhere",
    "cohorts.smoke-b.rows={arm: b}",
    "cohorts.smoke-b.condition=lights",
    "cohorts.smoke-b.batch=third",
    "cohorts.smoke-b.policy=stay",
    "cohorts.smoke-b.forecast=spring",
    "cohorts.smoke-b.same_people_as=control-b",
    "exclude=[{log: smoke-b/P00, reason: ill}]",
    "traces.optional=true",
    "traces.sites={b: {regions: b.csv, floors: [b1.csv]}}",
    "traces.cases={one: {path: one.csv}}",
    "episode.length_s=40",
    "episode.tick_s=0.6",
    "episode.crossing_scale=7",
    "episode.top_speed=25",
    "visits.thin_walls=[[100, 103]]",
    "visits.bridge_s=0.4",
    "visits.jump_after_s=2",
    "influence.window_s=30",
    "influence.decay=0.3",
    "influence.max_hops=1",
    "folds.count=2",
    "folds.numbers=[[0, 1], [2, 3]]",
    "paper.min_visits=9",
    "paper.shrinkage=2",
    "rate.resamples=12",
    "rate.smoke=hops",
    "rate.puff_every_s=3",
    "rate.puff_size=9",
    "rate.puff_lifetime_s=11",
    "rate.standing_shape=linear",
    "transitions.model=graphsage",
    "transitions.graphsage.features=[recency]",
    "transitions.graphsage.width=6",
    "transitions.graphsage.dropout=0.3",
    "transitions.graphsage.learning_rate=0.02",
    "transitions.graphsage.batch=8",
    "transitions.graphsage.l2=0.01",
    "transitions.graphsage.average_batches=2",
    "transitions.graphsage.final_epochs=2",
    "transitions.graphsage.max_epochs=4",
    "transitions.graphsage.patience=1",
    "transitions.graphsage.halve_after=1",
    "transitions.graphsage.min_gain=0.1",
    "transitions.graphsage.balance_hard_moves=false",
    "transitions.default.members=2",
    "transitions.default.width=4",
    "transitions.default.epochs=3",
    "transitions.default.ridges=[1]",
    "select_features.max_features=2",
    "simulate.episodes=30",
    "simulate.cohort=control-a",
    "simulate.batch=first",
    "simulate.model=paper",
    "simulate.level=global",
    "simulate.variant=means",
    "simulate.moves=greedy",
    "validate.rollouts=2",
    "validate.generated_rollouts=2",
    "validate.equivalence_margin_sd=2",
    "validate.backtest_refits=3",
    "validate.placebo_splits=3",
    "validate.placebo_episodes=10",
    "validate.placebo_step_s=1",
    "validate.placebo_tolerance_pct=50",
    "robots.starts=[106, 203]",
    "robots.speed=5",
    "robots.delay_s=4",
    "robots.stand_off=12",
    "robots.lead_s=3",
    "policy.condition=smoke",
    "policy.batch=first",
    "policy.episodes=30",
    "policy.paths=paths.csv",
    "policy.variant=sampling",
    "policy.refits=4",
    "policy.refit_episodes=8",
    "policy.refit_everything=true",
    "policy.search_episodes=6",
    "policy.foresight_episodes=3",
    "policy.effect_scale=0.5",
    "policy.high_impact=[100, 200]",
    "policy.low_impact=[103, 203]",
    "policy.posts={gate: [103, 203]}",
    "policy.patrols={round: [[100, 103], [200, 203]]}",
    "policy.sensitivity.episodes=6",
    "policy.sensitivity.robots=[1]",
    "policy.sensitivity.speed_factors=[3]",
    "policy.sensitivity.delays_s=[7]",
    "design.participants=20",
    "learn.model=rate",
    "learn.mobility=single",
    "learn.observation=rich",
    "learn.reward=victims",
    "learn.episodes=10",
    "learn.width=4",
    "learn.learning_rate=0.01",
    "learn.discount=0.9",
    "learn.target_update=0.1",
    "learn.batch=8",
    "learn.train_every=3",
    "learn.replay=100",
    "learn.priority_alpha=0.9",
    "learn.priority_beta=0.9",
    "learn.final_epsilon=0.5",
    "learn.warm_start_episodes=1",
    "learn.checkpoint_every=5",
    "forecast.folder=sealed",
    "forecast.episodes=10",
    "forecast.refits=3",
];

/// The format has one value, and the others only say where the files are.
const UNCHANGED_SETTINGS: [&str; 3] = ["format", "data", "out"];

/// What a stage depended on when it last ran, and what it wrote.
fn record_of(study: &Study, stage: &str) -> Value {
    serde_json::from_str(&study.text(&format!("out/.pipeline/{stage}.json"))).unwrap()
}

/// The keys of the settings that a stage depends on.
fn setting_keys(record: &Value) -> Vec<String> {
    let settings = record["origin"]["settings"].as_object().unwrap();
    settings.keys().cloned().collect()
}

/// Whether `KEY=VALUE` changes the setting `key`, which may lie inside the one that it names.
fn changes(change: &str, key: &str) -> bool {
    let (changed_key, _) = change.split_once('=').unwrap();
    key == changed_key || key.starts_with(&format!("{changed_key}."))
}

/// Runs a stage again on the tables that it had, with every setting changed that it does not
/// claim to depend on. Gives the files that then differ, which a cached run would leave stale.
fn files_left_stale(study: &mut Study, stage: &str) -> Vec<String> {
    let before = record_of(study, stage);
    let own_keys = setting_keys(&before);
    let mut other_settings = CHANGED_SETTINGS.to_vec();
    other_settings.retain(|change| !own_keys.iter().any(|key| changes(change, key)));

    let mut line = format!("run --force --until {stage}");
    for earlier in STAGES_WITH_TABLES.iter().take_while(|&&name| name != stage) {
        line += &format!(" --skip {earlier}");
    }

    let usual_flags = study.flags.clone();
    study.also_set(&other_settings);
    study.ok(&line);
    study.flags = usual_flags;

    // Its own settings were not changed by way of another.
    let after = record_of(study, stage);
    for key in &own_keys {
        let value_in = |record: &Value| record["origin"]["settings"][key].clone();
        assert_eq!(value_in(&after), value_in(&before), "{stage}: {key}");
    }

    let mut differing = Vec::new();
    for (file, digests) in before["outputs"].as_object().unwrap() {
        if after["outputs"][file]["content"] != digests["content"] {
            differing.push(file.clone());
        }
    }
    differing
}

#[track_caller]
fn assert_no_setting_is_overlooked(study: &mut Study, stages: &[&str]) {
    for stage in stages {
        let files = files_left_stale(study, stage);
        assert!(
            files.is_empty(),
            "{stage} uses a setting that runner/stage.rs does not list for it, in {files:?}"
        );
    }
}

/// Takes a study out of the public study's layout, and keeps the size of its cells from being
/// measured. Otherwise a change of layout would make every stage stale, and so test none.
const OWN_LAYOUT: &[&str] = &["logs.time_unit=s", "building.cell_size=3"];

#[test]
fn every_setting_has_a_change_to_test_the_cache_with() {
    let study = Study::in_space();
    study.ok("run --skip simulate,validate,policy,learn");

    // The report depends on all settings. One cohort stands for all.
    let mut keys = setting_keys(&record_of(&study, "report"));
    keys.retain(|key| !key.starts_with("cohorts.") || key.starts_with("cohorts.smoke-b."));
    assert!(keys.len() > 100);

    keys.retain(|key| !UNCHANGED_SETTINGS.contains(&key.as_str()));
    keys.retain(|key| !CHANGED_SETTINGS.iter().any(|change| changes(change, key)));
    assert!(keys.is_empty(), "add {keys:?} to CHANGED_SETTINGS");
}

#[test]
#[ignore = "slow"]
fn no_setting_leaves_a_stale_table_where_robots_are_in_space() {
    let mut study = Study::in_space();
    study.set(OWN_LAYOUT);
    study.ok("run --skip report");

    assert_no_setting_is_overlooked(&mut study, &STAGES_WITH_TABLES);
}

#[test]
fn no_setting_leaves_a_stale_table_where_smoke_spreads_by_hops() {
    let cohorts = vec![
        without_robots("control-a", 4),
        without_robots("control-b", 4),
        with_robots("smoke-a", 4),
        with_robots("smoke-b", 4),
    ];
    let mut study = Study::generate(&synthetic(cohorts), &settings_in_space());
    study.set(OWN_LAYOUT);
    study.also_set(&["cohorts.smoke-a.policy=null", "cohorts.smoke-b.policy=null"]);
    study.ok("run --skip report");

    assert_no_setting_is_overlooked(&mut study, &STAGES_WITH_TABLES);
}

#[test]
#[ignore = "slow"]
fn no_setting_leaves_a_stale_table_where_a_cohort_met_posts_and_is_simulated() {
    let mut study = Study::in_space();
    study.set(OWN_LAYOUT);
    study.also_set(&[
        "policy.posts={gate: [100, 200]}",
        "cohorts.smoke-a.policy=intercept",
        "cohorts.smoke-b.policy=gate",
        "simulate.cohort=smoke-b",
    ]);
    study.ok("run --until validate");

    assert_no_setting_is_overlooked(&mut study, &["calibrate", "simulate", "validate"]);
}

#[test]
fn calibrate_follows_the_starts_of_robots_that_were_never_on_the_plan() {
    let mut study = Study::empty();
    let sample = in_repository("tests/released/0.1.0");
    study.write_settings(fs::read(sample.join("pipeline.yaml")).unwrap());
    for (file, bytes) in files_under(&sample.join("study")) {
        study.write(file.to_str().unwrap(), bytes);
    }
    for person in [2, 3] {
        study.rename(&format!("P1{person}"), &format!("P2{person}"));
        study.edit_rows(&format!("P2{person}/robot.csv"), |row| {
            row[3] = "-2.5".into()
        });
    }

    // `ingest` refuses such a robot cohort, so it gets its condition afterwards.
    study.set(&[
        "data=data/raw",
        "out=out",
        "cohorts.late.path='P2{participant}/head.csv'",
    ]);
    study.ok("ingest --set cohorts.late.condition=none");
    study.also_set(&["cohorts.late.condition=smoke", "cohorts.late.policy=stay"]);

    let standing_effects = |flags: &str| {
        study.ok(&format!("run --skip ingest --until calibrate {flags}"));
        study.csv("standing_effects")
    };
    let by_default = standing_effects("");
    let from_other_starts = standing_effects("--set robots.starts=[3]");

    assert_ne!(from_other_starts, by_default);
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
        let file = file.to_str().unwrap().replace('\\', "/");
        if let Some(part) = file.strip_prefix(&prefix) {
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
