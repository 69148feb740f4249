//! The commands, and what makes a stage run.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::support::{LOG, Study, assert_has, assert_near, files_under, synthetic};

#[test]
fn a_run_gives_every_table_and_a_second_does_nothing() {
    let study = Study::small();
    let first = study.ok("run");
    assert_has(&first.stdout, &["12 synthetic logs", "index.html"]);
    assert!(
        !first.stderr.contains(['\u{1b}', '\r']),
        "progress bars are for terminals"
    );
    assert_eq!(
        study.stages_run(),
        [
            "ingest",
            "regionize",
            "calibrate",
            "simulate",
            "validate",
            "policy",
            "learn",
            "report"
        ]
    );
    for (table, columns) in [
        (
            "events",
            "cohort participant visit region start_s dwell_s shots victims influence bridged jump censored",
        ),
        ("moments", "level key outcome n mean sd"),
        (
            "diagnostics",
            "region outcome n skewness kde_peaks variance_reached",
        ),
        ("robot_coefficients", "condition region outcome n slope k"),
        (
            "transition_scores",
            "dataset episode model moves accuracy log_loss",
        ),
        ("simulated_episodes", "episode dwell_s shots victims"),
        (
            "simulated_events",
            "episode visit region start_s dwell_s shots victims censored",
        ),
        (
            "validation",
            "model paths condition outcome observed_mean observed_sd mean sd welch_p levene_p equivalent jsd observed_rho rho visit_sd_ratio",
        ),
        ("effects", "condition outcome beta beta_lo beta_hi"),
        ("placebo", "model split change_pct"),
        (
            "policies",
            "model policy mobility episodes victims_mean victims_sd change_pct change_lo change_hi",
        ),
        (
            "cohort_checks",
            "cohort outcome observed_mean predicted_mean predicted_lo predicted_hi",
        ),
    ] {
        let row = &study.table(table).0[0];
        assert!(
            columns.split(' ').all(|column| row.get(column).is_some()),
            "{table}: {row}"
        );
        let file = SerializedFileReader::new(
            fs::File::open(study.path(&format!("out/{table}.parquet"))).unwrap(),
        )
        .unwrap();
        let metadata = format!("{:?}", file.metadata().file_metadata().key_value_metadata());
        assert_has(
            &metadata,
            &[
                "format_version",
                "program_version",
                "seed",
                "fingerprint",
                "synthetic",
            ],
        );
    }
    let report = files_under(&study.path("out/report"));
    for svg in report
        .keys()
        .filter(|file| file.extension().unwrap() == "svg")
    {
        assert!(report[&svg.with_extension("png")].starts_with(b"\x89PNG"));
        assert_has(&String::from_utf8_lossy(&report[svg]), &["Synthetic data"]);
    }
    assert!(
        !study
            .page()
            .replace("http://www.w3.org/2000/svg", "")
            .contains("http"),
        "the page works offline"
    );

    let results = study.results();
    assert_has(&study.ok("run").stdout, &["Nothing to do"]);
    assert!(study.stages_run().is_empty());
    study.assert_results(&results);
}

#[test]
fn every_table_is_on_the_tables_page() {
    let study = Study::in_space();
    let page = include_str!("../../docs/tables.md");
    study.ok("run");
    for file in study
        .results()
        .keys()
        .filter(|file| file.parent() == Some(Path::new("")))
    {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let entry = page.lines().find(|line| {
            line.starts_with('|')
                && line
                    .split('|')
                    .nth(1)
                    .unwrap()
                    .contains(&format!("`{name}`"))
        });
        let header = study.ok(&format!("show {name} --format csv")).stdout;
        assert_has(
            entry.unwrap_or_else(|| panic!("{name}")),
            &header
                .lines()
                .next()
                .unwrap()
                .split(',')
                .collect::<Vec<_>>(),
        );
    }
}

#[test]
fn staleness_goes_by_content_and_says_why() {
    let study = Study::small();
    assert_has(
        &study.ok("run --dry-run").stdout,
        &["stale", "no earlier result"],
    );
    assert!(!study.path("out").exists());
    study.ok("run");
    let log = study.read(LOG);
    study.write(LOG, &log);
    assert_has(&study.ok("run").stdout, &["Nothing to do"]);

    study.write(LOG, log.replace('\n', "\r\n"));
    assert_has(&study.ok("status --json").stdout, &["inputs changed", LOG]);
    assert_has(&study.ok("run").stdout, &["parsed 1 log, reused 11"]);
    assert_eq!(
        study.stages_run(),
        ["ingest", "regionize", "report"],
        "the same frames need no new fit"
    );

    assert_has(
        &study.ok("run --set simulate.episodes=7").stdout,
        &["settings changed: simulate.episodes"],
    );
    assert_eq!(study.stages_run(), ["simulate", "report"]);
    assert_eq!(study.table("simulated_episodes").0.len(), 7);

    let record = study.path("out/.pipeline/regionize.json");
    fs::write(
        &record,
        fs::read_to_string(&record)
            .unwrap()
            .replace(env!("CARGO_PKG_VERSION"), "0.0.0"),
    )
    .unwrap();
    assert_has(
        &study.ok("run --until regionize").stdout,
        &["the program changed"],
    );
    assert_has(
        &study.ok("run --force --until ingest").stdout,
        &["parsed 12 logs"],
    );
}

#[test]
fn a_skipped_stage_never_lends_stale_results() {
    let study = Study::small();
    study.ok("run");
    assert_eq!(study.table("policies").only("policy", "ddqn").0.len(), 2);
    study.ok("run --skip learn --set robots.speed=10");
    assert!(study.table("policies").only("policy", "ddqn").0.is_empty());
    assert_has(&study.page(), &["the learn stage"]);
    assert!(!study.path("out/report/learning.svg").exists());
}

#[test]
fn the_tables_are_the_same_at_any_thread_count_and_differ_by_seed() {
    let one = Study::small();
    let many = Study::small();
    one.ok("run --threads 1");
    many.ok("run --threads 5");
    many.assert_results(&one.results());
    assert!(one.page() == many.page());
    many.ok("simulate --seed 2");
    assert_ne!(
        one.table("simulated_episodes").0,
        many.table("simulated_episodes").0
    );
}

#[test]
fn simulate_needs_only_the_derived_folder() {
    let study = Study::small();
    study.ok("calibrate");
    fs::remove_dir_all(study.path("data")).unwrap();
    for model in [
        "simulate.model=rate",
        "simulate.model=paper --set transitions.model=graphsage --set simulate.moves=greedy",
    ] {
        study.ok(&format!("simulate --set {model}"));
        study
            .table("simulated_episodes")
            .numbers("dwell_s")
            .into_iter()
            .for_each(|seconds| assert_near(seconds, 59.5, 1e-6));
    }
}

#[test]
fn shards_that_start_together_equal_the_whole() {
    let mut study = Study::small();
    study.flags = vec!["--set=simulate.episodes=1000".into()];
    let jobs: Vec<_> = (0..3)
        .map(|job| {
            study
                .command(&format!("simulate -q --shard {job}/3"))
                .stdout(Stdio::null())
                .spawn()
                .unwrap()
        })
        .collect();
    jobs.into_iter()
        .for_each(|mut job| assert!(job.wait().unwrap().success()));
    study.ok("simulate");
    for table in ["simulated_episodes", "simulated_events"] {
        let parts: Vec<_> = (1..=3)
            .flat_map(|part| study.table(&format!("shards/{table}-{part}-of-3")).0)
            .collect();
        assert!(parts == study.table(table).0);
    }
    study.refuses("simulate --shard 4/3", &["I/N"]);
}

#[test]
fn init_writes_the_demo_that_is_in_the_repository_and_overwrites_nothing() {
    let study = Study::empty();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    study.ok("init");
    assert_has(
        &study.ok("check").stdout,
        &["48 logs", "no errors, 0 warnings"],
    );
    let written = study.events();
    // The packaged crate leaves the copy out, since `init` makes it.
    if root.join("data/raw").exists() {
        assert!(
            study
                .command("regionize --data")
                .arg(root.join("data/raw"))
                .output()
                .unwrap()
                .status
                .success()
        );
        assert!(written == study.ok("show events --format csv").stdout);
    }
    fs::write(study.path("pipeline.yaml"), "mine").unwrap();
    study.refuses("init", &["pipeline.yaml", "overwrites nothing"]);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let study = Study::empty();
    let page = include_str!("../../docs/commands.md");
    let help = study.ok("--help").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert_eq!(commands.len(), 19);
    for command in &commands {
        assert_has(
            &study.ok(&format!("{command} --help")).stdout,
            &[&format!("Example:\n  pipeline {command}")],
        );
        assert_has(page, &[&format!("`{command}")]);
    }
    ["bash", "zsh", "fish", "powershell"]
        .iter()
        .for_each(|shell| assert_has(&study.ok(&format!("completions {shell}")).stdout, &commands));
}

#[test]
fn show_suggests_a_table_and_is_quiet_on_a_closed_pipe() {
    let study = Study::small();
    study.ok("regionize");
    study.refuses("show evnets", &["did you mean `events`"]);
    let mut child = study
        .command("show frames")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn external_traces_are_scored_by_the_models_that_name_no_region() {
    let mut study = Study::small();
    study.write(
        "trace.csv",
        "Time,Region,Target,Victim\n9:00,0,,\n9:01,3,\"101, 999\",\n9:02,100,101,3\n9:03,101,101,3\n",
    );
    study.flags = vec!["--set=traces.cases.walk={path: trace.csv}".into()];
    study.ok("calibrate");
    let scores = study.table("transition_scores").only("dataset", "traces");
    assert_eq!(
        (scores.0.len(), scores.only("model", "default").0.len()),
        (7, 0)
    );
    // One candidate, then two, then four.
    assert_near(
        scores.only("model", "random").number("accuracy"),
        (1.0 + 0.5 + 0.25) / 3.0,
        1e-9,
    );
    assert_eq!(
        scores.only("model", "closest_target").number("accuracy"),
        1.0
    );
}

#[test]
fn no_held_out_participant_informs_their_folds_models() {
    let study = Study::small();
    study.ok("calibrate");
    let before = study.results();
    let other = vr_surrogate::unstable::SyntheticStudy {
        seed: 99,
        ..synthetic(&[("control", 1, false)])
    };
    let (file, bytes) = other.files().unwrap().pop().unwrap();
    study.write(&file, bytes);
    study.ok("calibrate");
    let after = study.results();
    for (model, fold) in ["default", "graphsage"]
        .into_iter()
        .flat_map(|model| [(model, 0), (model, 1)])
    {
        let file = Path::new("models").join(format!("{model}-without-fold-{fold}.safetensors"));
        assert_eq!(
            before[&file] == after[&file],
            fold == 0,
            "P00 is in fold 0: {file:?}"
        );
    }
}
