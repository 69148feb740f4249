//! The two promises: a program written against a release keeps working, and what its users stored
//! opens whole.
//!
//! The sample in `tests/released` is always tested. The larger ones in the folder of shared data
//! are tested when it is there. All of them are synthetic.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use vr_surrogate::{Config, Mobility, ModelKind, Pursue, Surrogate};

use crate::serving::Server;
use crate::support::{Study, assert_has, assert_near, files_under, shared};

/// A study as a user of some release has it. Its paths are within `folder`.
struct Sample {
    folder: PathBuf,
    settings: &'static str,
    raw: &'static str,
    derived: &'static str,
}

impl Sample {
    fn in_repository() -> Self {
        Self {
            folder: Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.0"),
            settings: "pipeline.yaml",
            raw: "study",
            derived: "derived",
        }
    }

    /// A copy of the demo, in a folder under `released`.
    fn demo(folder: &str) -> Self {
        Self {
            folder: shared("released").join(folder),
            settings: "pipeline.yaml",
            raw: "data/raw",
            derived: "data/derived",
        }
    }

    /// One of the two studies that 035bd60 ran on Unity logs, with rooms as polygons.
    fn rooms(settings: &'static str, derived: &'static str) -> Self {
        Self {
            folder: shared("released/035bd60/rooms"),
            settings,
            raw: "study",
            derived,
        }
    }

    /// A copy that a test may change.
    fn copy(&self) -> Study {
        let mut study = Study::empty();
        study.flags = vec![format!("--config={}", self.settings)];

        for (file, bytes) in files_under(&self.folder) {
            let path = study.path("").join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        study
    }

    fn copy_without_raw_files(&self) -> Study {
        let study = self.copy();
        fs::remove_dir_all(study.path(self.raw)).unwrap();
        study
    }

    /// The names of all its tables, such as `events` and `history/0001/logs`.
    fn tables(&self) -> Vec<String> {
        let mut tables = Vec::new();
        for file in files_under(&self.folder.join(self.derived)).keys() {
            if let Some(table) = file.to_str().unwrap().strip_suffix(".parquet") {
                tables.push(table.to_owned());
            }
        }
        assert!(!tables.is_empty());
        tables
    }
}

fn columns(study: &Study, table: &str) -> Vec<String> {
    let csv = study.ok(&format!("show {table} --format csv")).stdout;
    let header = csv.lines().next().unwrap();
    header.split(',').map(str::to_owned).collect()
}

/// Every table can be shown, and the stored visits are enough to simulate again.
fn check_without_raw_files(sample: &Sample) {
    let study = sample.copy_without_raw_files();
    for table in sample.tables() {
        assert!(!columns(&study, &table).is_empty());
    }

    let stored_betas = study.table("effects").numbers("beta");
    // This setting estimates β as the releases did, without a level for each arm.
    study.ok("simulate --set simulate.episodes=25 --set rate.standing_shape=linear");
    assert_eq!(study.table("simulated_episodes").0.len(), 25);

    // Today's rates have more terms, which move β by less than half its standard error.
    let effects = study.table("effects");
    let betas = effects.numbers("beta");
    let standard_errors = effects.numbers("beta_se");
    assert_eq!(betas.len(), stored_betas.len());
    for (row, stored) in stored_betas.into_iter().enumerate() {
        assert_near(betas[row], stored, 0.5 * standard_errors[row]);
    }
}

/// The stored models, as they are, give the stored results, and no policy has gone.
fn check_stored_models(sample: &Sample) {
    let study = sample.copy_without_raw_files();
    let stored = study.table("policies").only("mobility", "multi");
    let config = Config::load(study.path(sample.settings), &[]).unwrap();
    let surrogate = Surrogate::open(&config).unwrap();

    for (model, name) in [(ModelKind::Paper, "paper"), (ModelKind::Rate, "rate")] {
        let row = stored.only("model", name).only("policy", "pursue");
        let episodes = row.number("episodes");
        let stored_mean = row.number("victims_mean");

        let scenario = surrogate.scenario(model, Mobility::Multi).unwrap();
        let victims = scenario.evaluate(|| Pursue, episodes as usize).unwrap();
        let mean = victims.iter().sum::<f64>() / episodes;

        // Processors differ in a network's last digits, and so in a few of the paths.
        assert_near(mean, stored_mean, 0.01 * stored_mean);
    }

    study.ok("policy");
    let policies = study.table("policies").texts("policy");
    for policy in stored.texts("policy") {
        // The learner's row comes from the `learn` stage, which has not run again.
        assert!(policy == "ddqn" || policies.contains(&policy), "{policy}");
    }
}

/// A new run leaves the history as it is, finds the same visits, and writes every column again.
/// Gives the study after that run.
fn check_new_run(sample: &Sample) -> Study {
    let stored = sample.copy();
    let study = sample.copy();
    study.ok("run");

    assert_eq!(study.table("events").0, stored.table("events").0);

    for table in sample.tables() {
        // Rows are compared, since a calibration that comes out the same is stamped anew.
        if table.starts_with("history/0") {
            assert!(study.table(&table).0 == stored.table(&table).0, "{table}");
        }
        if !table.contains('/') {
            let stored_columns = columns(&stored, &table);
            let columns = columns(&study, &table);
            assert!(columns.starts_with(&stored_columns), "{table}");
        }
    }
    study
}

fn read_json_lines(path: &Path) -> Vec<Value> {
    let text = fs::read_to_string(path).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Each forecast still matches its seal, and answers the requests in `records` as it did.
fn check_forecasts(sample: &Sample, records: &str) {
    let study = sample.copy();
    check_answers(&study, &study.path(records));
}

/// Each of a folder's records is named after a forecast, which must give the orders recorded there.
pub fn check_answers(study: &Study, records: &Path) {
    let files = files_under(records);
    assert!(!files.is_empty());

    for file in files.keys() {
        let forecast = file.file_stem().unwrap().to_str().unwrap();
        let server = Server::start(study, &format!("--forecast {forecast}"));

        let mut lines = read_json_lines(&records.join(file));
        lines.retain(|line| line.get("request").is_some());
        assert!(!lines.is_empty());

        for line in lines {
            let answer = server.ask(line["request"].to_string());
            assert_same_orders(&answer, &line["answer"]);
        }
    }
}

#[track_caller]
fn assert_same_orders(answer: &Value, stored: &Value) {
    let orders = answer["robots"].as_array().expect("an answer with orders");
    let stored_orders = stored["robots"].as_array().unwrap();
    assert_eq!(orders, stored_orders, "at {} s", stored["time"]);
}

/// Builds a program against this library, runs it in `study`, and gives what it printed.
fn build_and_run(source: &Path, study: &Study) -> String {
    // This test was linked with the library, so the library and all that it needs lie beside it.
    let test_binary = std::env::current_exe().unwrap();
    let libraries = test_binary.parent().unwrap();
    let program = study.path("own_policy");

    let compiler = Command::new("rustc")
        .arg("--edition=2024")
        .arg(source)
        .arg("-o")
        .arg(&program)
        .arg("-L")
        .arg(libraries)
        .arg(format!(
            "--extern=vr_surrogate={}",
            newest_library(libraries).display()
        ))
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&compiler.stderr);
    assert!(compiler.status.success(), "{errors}");

    let output = Command::new(program)
        .current_dir(study.path(""))
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{errors}");
    String::from_utf8(output.stdout).unwrap()
}

fn newest_library(folder: &Path) -> PathBuf {
    let mut libraries = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("libvr_surrogate-") && name.ends_with(".rlib") {
            let modified = entry.metadata().unwrap().modified().unwrap();
            libraries.push((modified, entry.path()));
        }
    }

    let (_, newest) = libraries.into_iter().max().unwrap();
    newest
}

/// The number at the end of each line that has one.
fn final_numbers(text: &str) -> Vec<f64> {
    text.lines()
        .filter_map(|line| line.rsplit(' ').next()?.parse().ok())
        .collect()
}

#[test]
fn stored_tables_and_models_open_without_their_raw_files() {
    check_without_raw_files(&Sample::in_repository());
    check_stored_models(&Sample::in_repository());
}

#[test]
fn a_new_run_keeps_the_history_and_every_column() {
    check_new_run(&Sample::in_repository());
}

#[test]
fn stored_forecasts_answer_as_their_trials_recorded() {
    check_forecasts(&Sample::in_repository(), "trials");
}

#[test]
fn a_trials_record_and_run_json_keep_every_key() {
    let sample = Sample::in_repository();
    let study = sample.copy();
    let stored_record = read_json_lines(&study.path("trials/race.jsonl"));
    let read_run = || {
        let bytes = fs::read(study.path("derived/run.json")).unwrap();
        serde_json::from_slice::<Value>(&bytes).unwrap()
    };
    let stored_run = read_run();

    let server = Server::start(&study, "--forecast race --record new.jsonl");
    server.ask(stored_record[1]["request"].to_string());
    drop(server);
    study.ok("regionize --force");

    let record = read_json_lines(&study.path("new.jsonl"));
    assert_eq!(record[0]["serving"], stored_record[0]["serving"]);
    assert_keeps_keys(&record[0], &stored_record[0]);
    assert_keeps_keys(&record[1], &stored_record[1]);

    let run = read_run();
    assert_keeps_keys(&run, &stored_run);
    assert_keeps_keys(&run["stages"][0], &stored_run["stages"][0]);
}

#[track_caller]
fn assert_keeps_keys(object: &Value, stored: &Value) {
    let keys = |value: &Value| BTreeSet::from_iter(value.as_object().unwrap().keys().cloned());
    assert!(keys(object).is_superset(&keys(stored)), "{object}");
}

#[test]
fn a_released_program_builds_unchanged_and_runs() {
    let sample = Sample::in_repository();
    let study = sample.copy();
    let stored = study.table("policies").only("model", "rate");
    let stored_mean = |policy| {
        let rows = stored.only("mobility", "multi").only("policy", policy);
        rows.number("victims_mean")
    };

    let output = build_and_run(&sample.folder.join("own_policy.rs"), &study);

    let [no_robots, pursuit, own] = final_numbers(&output)[..] else {
        panic!("{output}");
    };
    assert_near(no_robots, stored_mean("none"), 0.1 * no_robots);
    assert_near(pursuit, stored_mean("pursue"), 0.1 * pursuit);
    assert!(own > 0.0, "{output}");
}

/// The samples that were made for each release, apart from this repository.
mod shared_samples {
    use super::*;

    #[test]
    #[ignore = "needs the shared folder `released`"]
    fn the_folder_of_188d492_opens_whole() {
        let sample = Sample::demo("188d492");
        let diff = sample.copy_without_raw_files().ok("diff").stdout;
        assert_has(&diff, &["From calibration 1 to 2", "ranking"]);

        check_without_raw_files(&sample);
        check_stored_models(&sample);

        let study = check_new_run(&sample);
        assert_has(&study.ok("diff 1 2").stdout, &["From calibration 1 to 2"]);
    }

    #[test]
    #[ignore = "needs the shared folder `released`"]
    fn the_folders_of_035bd60_open_whole() {
        let with_robots = [
            Sample::demo("035bd60/grid"),
            Sample::rooms("pipeline.yaml", "derived/robots"),
        ];
        for sample in &with_robots {
            check_without_raw_files(sample);
            check_stored_models(sample);
            check_new_run(sample);
            check_forecasts(sample, "served");
        }

        let movement_alone = Sample::rooms("movement.yaml", "derived/movement");
        check_without_raw_files(&movement_alone);
        check_new_run(&movement_alone);
    }

    #[test]
    #[ignore = "needs the shared folder `released`"]
    fn the_program_of_188d492_builds_unchanged_and_runs() {
        let source = shared("released/188d492/own_policy.rs");
        let output = build_and_run(&source, &Sample::demo("188d492").copy());

        let [no_robots, pursuit, nearest_pursues] = final_numbers(&output)[..] else {
            panic!("{output}");
        };
        assert!(pursuit < no_robots, "{output}");
        assert!(nearest_pursues < no_robots, "{output}");
    }

    #[test]
    #[ignore = "needs the shared folder `released`"]
    fn the_program_of_035bd60_builds_unchanged_and_runs() {
        let source = shared("released/035bd60/own_policy.rs");
        let output = build_and_run(&source, &Sample::demo("035bd60/grid").copy());

        // The program itself asserts that its policy saves victims.
        assert_has(&output, &["just ahead:"]);
    }
}
