//! A study in a temporary folder, and ways to run the binary on it.
//!
//! The folder holds the settings in `pipeline.yaml`, the inputs in `data/raw`, and what the
//! pipeline derives in `out`.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use vr_surrogate::unstable::SyntheticStudy;
use vr_surrogate::{Config, Surrogate};

use super::{
    Cells, SETTINGS, Table, assert_has, files_under, settings_in_space, synthetic,
    synthetic_in_space, with_robots, without_robots,
};

/// The exit code for a fault in the user's inputs or settings.
const REFUSED: i32 = 2;

/// A study's folder, which is deleted when this is dropped.
pub struct Study {
    folder: tempfile::TempDir,
    /// Flags that are added to every command.
    pub flags: Vec<String>,
}

/// How a command ended, and what it printed.
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Making a study.
impl Study {
    pub fn empty() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            flags: Vec::new(),
        }
    }

    /// Writes a synthetic study's inputs, with `settings` as its settings file.
    pub fn generate(inputs: &SyntheticStudy, settings: &str) -> Self {
        let study = Self::empty();
        inputs.write(study.folder.path(), settings).unwrap();
        study
    }

    /// Six participants without robots and six with.
    pub fn small() -> Self {
        let cohorts = vec![without_robots("control", 6), with_robots("smoke", 6)];
        Self::generate(&synthetic(cohorts), SETTINGS)
    }

    /// Five participants in each of four cohorts, with robots that have positions and sight.
    pub fn in_space() -> Self {
        Self::generate(&synthetic_in_space(5), &settings_in_space())
    }
}

/// Its inputs and settings.
impl Study {
    /// A path within the study's folder.
    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    /// A path within the folder of inputs.
    pub fn input(&self, file: &str) -> PathBuf {
        self.path("data/raw").join(file)
    }

    /// Reads an input.
    pub fn read(&self, input: &str) -> String {
        fs::read_to_string(self.input(input)).unwrap()
    }

    /// Reads an input that is a CSV file.
    pub fn read_cells(&self, input: &str) -> Cells {
        Cells::parse(&self.read(input))
    }

    /// Writes an input, and makes its folder if need be.
    pub fn write(&self, input: &str, bytes: impl AsRef<[u8]>) {
        let path = self.input(input);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// Changes every row below the header of an input that is a CSV file.
    pub fn edit_rows(&self, input: &str, change: impl FnMut(&mut Vec<String>)) {
        let changed = self.read_cells(input).with_each_data_row(change);
        self.write(input, changed.csv());
    }

    /// Renames an input, or a folder of them.
    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.input(from), self.input(to)).unwrap();
    }

    /// Replaces the settings file.
    pub fn write_settings(&self, settings: impl AsRef<[u8]>) {
        fs::write(self.path("pipeline.yaml"), settings).unwrap();
    }

    /// Replaces all flags by these overrides, each of the form `KEY=VALUE`.
    pub fn set(&mut self, overrides: &[&str]) {
        self.flags.clear();
        self.also_set(overrides);
    }

    /// Adds overrides to the flags, each of the form `KEY=VALUE`.
    pub fn also_set(&mut self, overrides: &[&str]) {
        for setting in overrides {
            self.flags.push(format!("--set={setting}"));
        }
    }
}

/// Running the binary. In each method, the words of `line` are the arguments.
impl Study {
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pipeline"));
        command
            .current_dir(self.folder.path())
            .args(line.split_whitespace())
            .args(&self.flags);
        command
    }

    /// Runs a command that may fail.
    pub fn run(&self, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        Output {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Output {
        let output = self.run(line);
        assert_eq!(output.code, Some(0), "`{line}` said:\n{}", output.stderr);
        output
    }

    /// Runs a command that must refuse its input, with all of `parts` in its message.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let Output { code, stderr, .. } = self.run(line);
        assert_eq!(code, Some(REFUSED), "`{line}` said:\n{stderr}");
        assert_has(&stderr, parts);
    }

    /// Starts a command in the background. What it prints is discarded.
    pub fn start(&self, line: &str) -> Child {
        self.command(line)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    }

    /// Starts a command in the background, and returns once it has written `file`.
    pub fn start_until(&self, line: &str, file: &str) -> Child {
        let mut child = self.start(line);
        while !self.path(file).exists() {
            let has_ended = child.try_wait().unwrap().is_some();
            assert!(!has_ended, "`{line}` ended without {file}");
            sleep(Duration::from_millis(1));
        }
        child
    }
}

/// Reading what the pipeline derived.
impl Study {
    /// Reads a text file within the study's folder.
    pub fn text(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// The report's HTML.
    pub fn page(&self) -> String {
        self.text("out/report/index.html")
    }

    /// A table as `pipeline show` gives it. A query may follow the name.
    pub fn table(&self, name: &str) -> Table {
        let json = self.ok(&format!("show {name} --format json")).stdout;
        Table(serde_json::from_str(&json).unwrap())
    }

    /// A table as the text of a CSV file.
    #[track_caller]
    pub fn csv(&self, name: &str) -> String {
        self.ok(&format!("show {name} --format csv")).stdout
    }

    /// Brings the table of visits up to date, and gives it as CSV.
    #[track_caller]
    pub fn regionize(&self) -> String {
        self.ok("regionize");
        self.csv("events")
    }

    /// The names of the stages that ran in the last run.
    pub fn stages_run(&self) -> Vec<String> {
        let run: Value = serde_json::from_str(&self.text("out/run.json")).unwrap();
        let stages = Table(run["stages"].as_array().unwrap().clone());
        stages.only("status", "ran").texts("name")
    }

    /// Opens the calibrated models through the library.
    pub fn surrogate(&self, overrides: &[&str]) -> Surrogate {
        let config = Config::load(self.path("pipeline.yaml"), overrides).unwrap();
        Surrogate::open(&config).unwrap()
    }

    /// The bytes of every table and model, metadata included. The history is left out.
    pub fn results(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = files_under(&self.path("out"));
        files.retain(|file, _| {
            let ending = file.extension().unwrap_or_default();
            let is_result = ending == "parquet" || ending == "safetensors";
            is_result && !file.starts_with("history")
        });

        assert!(!files.is_empty());
        files
    }

    /// Asserts that the study has exactly these results, byte for byte.
    #[track_caller]
    pub fn assert_results(&self, wanted: &BTreeMap<PathBuf, Vec<u8>>) {
        let found = self.results();
        let differing: Vec<_> = found
            .keys()
            .chain(wanted.keys())
            .filter(|file| found.get(*file) != wanted.get(*file))
            .collect();
        assert!(differing.is_empty(), "{differing:?}");
    }
}
