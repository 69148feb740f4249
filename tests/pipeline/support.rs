//! A small synthetic study in a folder of its own, and ways to run the binary on it.

mod shared_folder;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use vr_surrogate::unstable::{Robots, SyntheticCohort, SyntheticStudy};
use vr_surrogate::{Action, Policy, Pursue, View};

/// Everything is scaled down so that a whole run takes about a second.
pub const SETTINGS: &str = "\
synthetic: true
data: data/raw
out: out
building:
  regions: building/regions.csv
  floors: [building/floor1.csv, building/floor2.csv]
cohorts:
  control: {path: logs/control, condition: none}
  smoke: {path: logs/smoke, condition: smoke}
episode: {length_s: 59.5}
folds: {count: 3}
rate: {resamples: 10}
transitions:
  graphsage: {width: 8, max_epochs: 3, final_epochs: 1}
  default: {members: 1, epochs: 5, ridges: [3]}
simulate: {episodes: 50}
validate: {rollouts: 3, generated_rollouts: 3, backtest_refits: 4, placebo_splits: 2, placebo_episodes: 20}
policy: {episodes: 40, refits: 3, refit_episodes: 10, search_episodes: 8, foresight_episodes: 2, sensitivity: {episodes: 10}}
learn: {episodes: 20, width: 8, warm_start_episodes: 3, checkpoint_every: 10, replay: 500}
";
pub const LOG: &str = "logs/smoke/P00.csv";
pub const REGIONS: &str = "building/regions.csv";

/// Cohorts as `(name, size, robots)`. The robots go by hops.
pub fn synthetic(cohorts: &[(&str, usize, bool)]) -> SyntheticStudy {
    let cohort = |&(name, size, robots): &(&str, usize, bool)| {
        SyntheticCohort::new(
            name,
            size,
            if robots { Robots::ByHops } else { Robots::None },
        )
    };
    let cohorts = cohorts.iter().map(cohort).collect();
    SyntheticStudy {
        bays: 3,
        cohorts,
        betas: [-1.0, -0.8, -2.0],
        seconds: 60.0,
        workbooks: false,
        seed: 1,
    }
}

/// The demo's cohorts, each of this size: a control in each of two batches, and racers and followers in the second.
pub fn synthetic_in_space(size: usize) -> SyntheticStudy {
    let mut study = SyntheticStudy {
        bays: 3,
        seconds: 60.0,
        workbooks: false,
        ..SyntheticStudy::demo()
    };
    study
        .cohorts
        .iter_mut()
        .for_each(|cohort| cohort.size = size);
    study
}

pub fn settings_in_space() -> String {
    let before = SETTINGS.split_once("  control:").unwrap().0;
    let after = SETTINGS.split_once("condition: smoke}\n").unwrap().1;
    let cohorts = [
        "  control-a: {path: logs/control-a, condition: none, batch: first}",
        "  control-b: {path: logs/control-b, condition: none, batch: second}",
        "  smoke-a: {path: logs/smoke-a, condition: smoke, batch: second, policy: race}",
        "  smoke-b: {path: logs/smoke-b, condition: smoke, batch: second, policy: follow}",
    ];
    format!("{before}{}\n{after}", cohorts.join("\n"))
}

/// A file or folder within the shared folder. The test fails if it is not there.
#[track_caller]
pub fn shared(path: &str) -> PathBuf {
    let path = shared_folder::path().join(path);
    assert!(
        path.exists(),
        "this test needs {}, which is missing. Set {} to the shared folder: see CONTRIBUTING.md",
        path.display(),
        shared_folder::VARIABLE
    );
    path
}

pub struct Study {
    folder: tempfile::TempDir,
    /// Put before the arguments of every command.
    pub flags: Vec<String>,
}

pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(
            text.contains(part),
            "no {part:?} in:\n{}",
            text.chars().take(3000).collect::<String>()
        );
    }
}

#[track_caller]
pub fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!(
        (found - wanted).abs() <= tolerance,
        "found {found}, wanted {wanted} ± {tolerance}"
    );
}

impl Study {
    pub fn empty() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            flags: Vec::new(),
        }
    }

    pub fn of(study: &SyntheticStudy, settings: &str) -> Self {
        let empty = Self::empty();
        study.write(empty.folder.path(), settings).unwrap();
        empty
    }

    /// Six participants without robots and six with.
    pub fn small() -> Self {
        Self::of(
            &synthetic(&[("control", 6, false), ("smoke", 6, true)]),
            SETTINGS,
        )
    }

    /// Five participants in each of four cohorts, with robots in space.
    pub fn in_space() -> Self {
        Self::of(&synthetic_in_space(5), &settings_in_space())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn input(&self, file: &str) -> PathBuf {
        self.path("data/raw").join(file)
    }

    pub fn read(&self, input: &str) -> String {
        fs::read_to_string(self.input(input)).unwrap()
    }

    pub fn write(&self, input: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.input(input).parent().unwrap()).unwrap();
        fs::write(self.input(input), bytes).unwrap();
    }

    pub fn page(&self) -> String {
        fs::read_to_string(self.path("out/report/index.html")).unwrap()
    }

    /// The words of `line` are the arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pipeline"));
        command
            .current_dir(self.folder.path())
            .args(line.split_whitespace())
            .args(&self.flags);
        command
    }

    pub fn run(&self, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        Output {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Output {
        let output = self.run(line);
        assert_eq!(output.code, Some(0), "`{line}` said:\n{}", output.stderr);
        output
    }

    /// The command must exit 2 with all of these in its message.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let output = self.run(line);
        assert_eq!(output.code, Some(2), "`{line}` said:\n{}", output.stderr);
        assert_has(&output.stderr, parts);
    }

    pub fn table(&self, name: &str) -> Table {
        Table(serde_json::from_str(&self.ok(&format!("show {name} --format json")).stdout).unwrap())
    }

    /// The visits, brought up to date.
    #[track_caller]
    pub fn events(&self) -> String {
        self.ok("regionize");
        self.ok("show events --format csv").stdout
    }

    /// The stages that ran in the last run.
    pub fn stages_run(&self) -> Vec<String> {
        let run: Value =
            serde_json::from_slice(&fs::read(self.path("out/run.json")).unwrap()).unwrap();
        let stages = Table(run["stages"].as_array().unwrap().clone()).only("status", "ran");
        stages.texts("name")
    }

    /// The bytes of every table and model, metadata included.
    pub fn results(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = files_under(&self.path("out"));
        files.retain(|file, _| {
            file.extension()
                .is_some_and(|ending| ending == "parquet" || ending == "safetensors")
                && !file.starts_with("history")
        });
        assert!(!files.is_empty());
        files
    }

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

/// By path from `root`.
pub fn files_under(root: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                folders.push(path);
            } else {
                files.insert(
                    path.strip_prefix(root).unwrap().to_owned(),
                    fs::read(&path).unwrap(),
                );
            }
        }
    }
    files
}

#[derive(Clone)]
pub struct Table(pub Vec<Value>);

impl Table {
    pub fn only(&self, column: &str, value: &str) -> Self {
        let rows = self
            .0
            .iter()
            .zip(self.texts(column))
            .filter(|(_, text)| text == value);
        Self(rows.map(|(row, _)| row.clone()).collect())
    }

    pub fn texts(&self, column: &str) -> Vec<String> {
        self.0
            .iter()
            .map(|row| {
                row[column]
                    .as_str()
                    .map_or_else(|| row[column].to_string(), str::to_owned)
            })
            .collect()
    }

    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.0
            .iter()
            .map(|row| row[column].as_f64().unwrap_or(f64::NAN))
            .collect()
    }

    pub fn mean(&self, column: &str) -> f64 {
        self.numbers(column).iter().sum::<f64>() / self.0.len() as f64
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.0.len(), 1);
        self.numbers(column)[0]
    }
}

/// A text table as rows of cells, to be bent and written again.
#[derive(Clone)]
pub struct Cells(pub Vec<Vec<String>>);

impl Cells {
    pub fn of(csv: &str) -> Self {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(csv.as_bytes());
        Self(
            reader
                .into_records()
                .map(|record| record.unwrap().iter().map(String::from).collect())
                .collect(),
        )
    }

    pub fn with(&self, change: impl FnOnce(&mut Vec<Vec<String>>)) -> Self {
        let mut changed = self.clone();
        change(&mut changed.0);
        changed
    }

    pub fn text(&self, delimiter: char) -> String {
        let quoted = |cell: &String| {
            if cell.contains([delimiter, '"']) {
                format!("\"{}\"", cell.replace('"', "\"\""))
            } else {
                cell.clone()
            }
        };
        self.0
            .iter()
            .map(|row| {
                row.iter()
                    .map(quoted)
                    .collect::<Vec<_>>()
                    .join(&delimiter.to_string())
                    + "\n"
            })
            .collect()
    }

    pub fn csv(&self) -> Vec<u8> {
        self.text(',').into()
    }

    /// The second of three sheets, with a stray cell in the farthest corner.
    pub fn workbook(&self, numbers_as_text: bool) -> Vec<u8> {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        workbook
            .add_worksheet()
            .write(0, 0, "Notes on this export")
            .unwrap();
        let sheet = workbook.add_worksheet();
        for (row, (cell, column)) in self
            .0
            .iter()
            .zip(0..)
            .flat_map(|(cells, row)| cells.iter().zip(0..).map(move |cell| (row, cell)))
        {
            match cell.parse::<f64>() {
                Ok(number) if !numbers_as_text => sheet.write(row, column, number).unwrap(),
                _ => sheet.write(row, column, cell).unwrap(),
            };
        }
        sheet.write(1_048_575, 16_383, "x").unwrap();
        workbook.add_worksheet();
        workbook.save_to_buffer().unwrap()
    }

    /// The same table as Windows and Excel save it: `(what was done, bytes)`.
    pub fn dialects(&self) -> Vec<(&'static str, Vec<u8>)> {
        let comma = |cell: &mut String| {
            *cell = if cell.parse::<f64>().is_ok() {
                cell.replace('.', ",")
            } else {
                cell.clone()
            }
        };
        let mut all = encodings(&self.text(','));
        all.extend([
            (
                "semicolons and decimal commas",
                self.with(|rows| rows.iter_mut().flatten().for_each(comma))
                    .text(';')
                    .into(),
            ),
            (
                "a `sep=` line",
                format!("sep=;\r\n{}", self.text(';')).into(),
            ),
            ("tabs", self.text('\t').into()),
            ("extra sheets and a far cell", self.workbook(false)),
            ("numbers stored as text", self.workbook(true)),
        ]);
        all
    }

    /// The same table as people lay it out. It must have a header.
    pub fn layouts(&self) -> Vec<(&'static str, Vec<u8>)> {
        let blank = vec![String::new(); self.0[0].len()];
        let titled = self.with(|rows| {
            drop(rows.splice(
                ..0,
                [vec!["Export of 3 März, second try".into()], Vec::new()],
            ))
        });
        vec![
            (
                "headers in capitals, with spaces",
                self.with(|rows| {
                    rows[0].iter_mut().for_each(|name| {
                        *name = format!(" {} ", name.to_uppercase().replace('_', " "))
                    })
                })
                .csv(),
            ),
            ("a title", titled.csv()),
            (
                "a row of units",
                self.with(|rows| {
                    rows.insert(
                        1,
                        ["[s]", "-"]
                            .into_iter()
                            .cycle()
                            .take(blank.len())
                            .map(String::from)
                            .collect(),
                    )
                })
                .csv(),
            ),
            (
                "a title in Windows-1252",
                encoding_rs::WINDOWS_1252.encode(&titled.text(';')).0.into(),
            ),
            ("a title in a workbook", titled.workbook(false)),
            (
                "blank rows",
                self.with(|rows| drop(rows.splice(3..3, [blank, Vec::new()])))
                    .csv(),
            ),
            (
                "reordered columns",
                self.with(|rows| rows.iter_mut().for_each(|row| row.reverse()))
                    .csv(),
            ),
            (
                "an extra column",
                self.with(|rows| rows.iter_mut().for_each(|row| row.insert(1, "note".into())))
                    .csv(),
            ),
        ]
    }
}

pub fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    vec![
        ("a byte-order mark", marked.clone().into()),
        (
            "UTF-16, little-endian",
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "UTF-16, big-endian",
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        (
            "UTF-16 without a mark",
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "Windows-1252",
            encoding_rs::WINDOWS_1252.encode(text).0.into(),
        ),
        ("CRLF", text.replace('\n', "\r\n").into()),
    ]
}

/// Pursuit without the hint that lets the engine skip ticks.
pub struct EveryTick;

impl Policy for EveryTick {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        Pursue.act(view, actions);
    }
}
