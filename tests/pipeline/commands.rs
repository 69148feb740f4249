//! The commands, and what makes a stage run.

use std::fs::{self, File};
use std::path::Path;
use std::process::Stdio;

use parquet::file::reader::{FileReader, SerializedFileReader};
use vr_surrogate::unstable::SyntheticStudy;

use crate::support::{
    LOG, Study, assert_has, assert_near, files_under, in_repository, stdout_of, synthetic,
    without_robots,
};

/// The main tables, each with the columns that it must have at least.
const REQUIRED_COLUMNS: [(&str, &str); 12] = [
    (
        "events",
        "cohort participant visit region start_s dwell_s shots victims influence bridged jump \
         censored",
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
        "model paths condition outcome observed_mean observed_sd mean sd welch_p levene_p \
         equivalent jsd observed_rho rho visit_sd_ratio",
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
];

/// Each main table has its columns, and metadata that says how it was made.
fn check_tables(study: &Study) {
    for (name, columns) in REQUIRED_COLUMNS {
        let table = study.table(name);
        let row = &table.rows()[0];
        for column in columns.split(' ') {
            assert!(row.get(column).is_some(), "{name}: {row}");
        }

        let file = File::open(study.path(&format!("out/{name}.parquet"))).unwrap();
        let reader = SerializedFileReader::new(file).unwrap();
        let metadata = reader.metadata().file_metadata().key_value_metadata();
        assert_has(
            &format!("{metadata:?}"),
            &[
                "format_version",
                "program_version",
                "seed",
                "fingerprint",
                "synthetic",
            ],
        );
    }
}

/// Each figure comes as SVG and PNG and is marked as synthetic, and the page needs no network.
fn check_report(study: &Study) {
    let report = files_under(&study.path("out/report"));
    for (file, bytes) in &report {
        if file.extension().unwrap() == "svg" {
            let png = &report[&file.with_extension("png")];
            assert!(png.starts_with(b"\x89PNG"));
            assert_has(&String::from_utf8_lossy(bytes), &["Synthetic data"]);
        }
    }

    let svg_namespace = "http://www.w3.org/2000/svg";
    let page = study.page().replace(svg_namespace, "");
    assert!(!page.contains("http"), "the page works offline");
}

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
    check_tables(&study);
    check_report(&study);
    let results = study.results();

    let second = study.ok("run");
    assert_has(&second.stdout, &["Nothing to do"]);
    assert!(study.stages_run().is_empty());
    study.assert_results(&results);
}

/// The row of a Markdown table whose first cell has `name` in backticks.
fn documented_row<'a>(page: &'a str, name: &str) -> Option<&'a str> {
    let mut rows = page.lines().filter(|line| line.starts_with('|'));
    rows.find(|row| {
        let first_cell = row.split('|').nth(1).unwrap();
        first_cell.contains(&format!("`{name}`"))
    })
}

#[test]
fn every_table_is_on_the_tables_page() {
    let page = include_str!("../../docs/tables.md");
    let study = Study::in_space();
    study.ok("run");

    for file in study.results().keys() {
        let is_in_subfolder = file.parent() != Some(Path::new(""));
        if is_in_subfolder {
            continue;
        }

        let name = file.file_stem().unwrap().to_str().unwrap();
        let csv = study.csv(name);
        let columns: Vec<&str> = csv.lines().next().unwrap().split(',').collect();

        let row = documented_row(page, name).expect(name);
        assert_has(row, &columns);
    }
}

#[test]
fn staleness_goes_by_content_and_says_why() {
    let study = Study::small();

    // Nothing has run yet.
    let dry_run = study.ok("run --dry-run");
    assert_has(&dry_run.stdout, &["stale", "no earlier result"]);
    assert!(!study.path("out").exists());
    study.ok("run");

    // A log is written again with the same bytes.
    let log = study.read(LOG);
    study.write(LOG, &log);
    assert_has(&study.ok("run").stdout, &["Nothing to do"]);

    // A log has other bytes, but the same frames.
    study.write(LOG, log.replace('\n', "\r\n"));
    assert_has(&study.ok("status --json").stdout, &["inputs changed", LOG]);
    assert_has(&study.ok("run").stdout, &["parsed 1 log, reused 11"]);
    assert_eq!(
        study.stages_run(),
        ["ingest", "regionize", "report"],
        "the same frames need no new fit"
    );

    // A setting changes that only one stage reads.
    let fewer_episodes = study.ok("run --set simulate.episodes=7");
    assert_has(
        &fewer_episodes.stdout,
        &["settings changed: simulate.episodes"],
    );
    assert_eq!(study.stages_run(), ["simulate", "report"]);
    assert_eq!(study.table("simulated_episodes").len(), 7);

    // A stage's record says that another version of the program made it.
    let record = "out/.pipeline/regionize.json";
    let older_record = study
        .text(record)
        .replace(env!("CARGO_PKG_VERSION"), "0.0.0");
    fs::write(study.path(record), older_record).unwrap();
    let after_update = study.ok("run --until regionize");
    assert_has(&after_update.stdout, &["the program changed"]);

    let forced = study.ok("run --force --until ingest");
    assert_has(&forced.stdout, &["parsed 12 logs"]);
}

#[test]
fn a_skipped_stage_never_lends_stale_results() {
    let study = Study::small();
    study.ok("run");
    assert_eq!(study.table("policies").only("policy", "ddqn").len(), 2);

    study.ok("run --skip learn --set robots.speed=10");

    assert!(study.table("policies").only("policy", "ddqn").is_empty());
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
        one.table("simulated_episodes").rows(),
        many.table("simulated_episodes").rows()
    );
}

#[test]
fn simulate_needs_only_the_derived_folder() {
    let study = Study::small();
    study.ok("calibrate");
    fs::remove_dir_all(study.path("data")).unwrap();

    for flags in [
        "--set simulate.model=rate",
        "--set simulate.model=paper --set transitions.model=graphsage --set simulate.moves=greedy",
    ] {
        study.ok(&format!("simulate {flags}"));
        for length_s in study.table("simulated_episodes").numbers("dwell_s") {
            assert_near(length_s, 59.5, 1e-6);
        }
    }
}

#[test]
fn shards_that_start_together_equal_the_whole() {
    let mut study = Study::small();
    study.set(&["simulate.episodes=1000"]);

    let mut jobs = Vec::new();
    for job in 0..3 {
        let mut command = study.command(&format!("simulate -q --shard {job}/3"));
        jobs.push(command.stdout(Stdio::null()).spawn().unwrap());
    }
    for mut job in jobs {
        assert!(job.wait().unwrap().success());
    }
    study.ok("simulate");

    for table in ["simulated_episodes", "simulated_events"] {
        let mut rows_of_parts = Vec::new();
        for part in 1..=3 {
            let shard = study.table(&format!("shards/{table}-{part}-of-3"));
            rows_of_parts.extend_from_slice(shard.rows());
        }
        assert!(rows_of_parts == study.table(table).rows());
    }
    study.refuses("simulate --shard 4/3", &["I/N"]);
}

#[test]
fn init_writes_the_demo_that_is_in_the_repository_and_overwrites_nothing() {
    let study = Study::empty();

    study.ok("init");
    assert_has(
        &study.ok("check").stdout,
        &["48 logs", "no errors, 0 warnings"],
    );
    let visits = study.regionize();

    // The packaged crate leaves the copy out, since `init` makes it.
    let committed_demo = in_repository("data/raw");
    if committed_demo.exists() {
        stdout_of(study.command("regionize --data").arg(committed_demo));
        assert!(study.csv("events") == visits);
    }

    study.write_settings("mine");
    study.refuses("init", &["pipeline.yaml", "overwrites nothing"]);
}

/// The commands that the text of `--help` lists, apart from `help` itself.
fn listed_commands(help: &str) -> Vec<&str> {
    let list = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());

    // A line that is indented further continues a description.
    list.filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect()
}

#[test]
fn every_command_has_an_example_and_completions() {
    let page = include_str!("../../docs/commands.md");
    let study = Study::empty();

    let help = study.ok("--help").stdout;
    let commands = listed_commands(&help);
    assert_eq!(commands.len(), 20);

    for command in &commands {
        let help = study.ok(&format!("{command} --help")).stdout;
        assert_has(&help, &[&format!("Example:\n  pipeline {command}")]);
        assert_has(page, &[&format!("`{command}")]);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let completions = study.ok(&format!("completions {shell}")).stdout;
        assert_has(&completions, &commands);
    }
}

#[test]
fn show_suggests_a_table_and_is_quiet_on_a_closed_pipe() {
    let study = Study::small();
    study.ok("regionize");

    study.refuses("show evnets", &["did you mean `events`"]);

    let mut show = study
        .command("show frames")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let pipe = show.stdout.take();
    drop(pipe);

    let output = show.wait_with_output().unwrap();
    assert!(output.status.success());
    assert!(output.stderr.is_empty());
}

#[test]
fn external_traces_are_scored_by_the_models_that_name_no_region() {
    let mut study = Study::small();
    study.write(
        "trace.csv",
        "Time,Region,Target,Victim\n\
         9:00,0,,\n\
         9:01,3,\"101, 999\",\n\
         9:02,100,101,3\n\
         9:03,101,101,3\n",
    );
    study.set(&["traces.cases.walk={path: trace.csv}"]);

    study.ok("calibrate");

    let scores = study.table("transition_scores").only("dataset", "traces");
    assert_eq!(scores.len(), 7);
    assert!(scores.only("model", "default").is_empty());

    // The three moves have one candidate, then two, then four.
    let by_chance = (1.0 + 0.5 + 0.25) / 3.0;
    let accuracy = |model| scores.only("model", model).number("accuracy");
    assert_near(accuracy("random"), by_chance, 1e-9);
    assert_eq!(accuracy("closest_target"), 1.0);
}

#[test]
fn no_held_out_participant_informs_their_folds_models() {
    let study = Study::small();
    study.ok("calibrate");
    let before = study.results();

    // Another person's log replaces that of P00 in the control cohort.
    let other_person = SyntheticStudy {
        seed: 99,
        ..synthetic(vec![without_robots("control", 1)])
    };
    let (log, bytes) = other_person.files().unwrap().pop().unwrap();
    study.write(&log, bytes);
    study.ok("calibrate");
    let after = study.results();

    for model in ["default", "graphsage"] {
        for fold in [0, 1] {
            let file = Path::new("models").join(format!("{model}-without-fold-{fold}.safetensors"));
            let is_unchanged = before[&file] == after[&file];
            assert_eq!(is_unchanged, fold == 0, "P00 is in fold 0: {file:?}");
        }
    }
}
