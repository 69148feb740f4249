//! `init --from`: drafts the settings for a lab's own files, and marks each guess.

mod building;
mod paths;
mod sample;
mod survey;

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use sample::{Sample, values_of};
use survey::{Kind, PARTICIPANT_WORDS, Table};

use super::pattern::{Bindings, PARTICIPANT, TRIAL, find};
use crate::config::{Up, resolve};
use crate::error::Problem;
use crate::study::{Input, distinct};
use crate::text::{count, joined, some_of};

/// So many logs are read through.
const SAMPLED_LOGS: usize = 6;
const OBJECT_COLUMNS: [&str; 6] = ["object", "objectname", "entity", "actor", "npc", "target"];

/// What a file or an object is, by the words in its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Participant,
    Unnamed,
    Robot,
    Npc,
    Other,
}

impl Role {
    fn of(name: &str) -> Self {
        let name = name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        match () {
            _ if has(&["robot", "drone"]) => Self::Robot,
            _ if has(&["npc", "civilian", "bystander"]) => Self::Npc,
            _ if has(&["hand", "controller", "eye", "gaze"]) => Self::Other,
            _ if has(&PARTICIPANT_WORDS) => Self::Participant,
            _ => Self::Unnamed,
        }
    }
}

struct Draft<'a> {
    root: &'a Path,
    files: &'a [(String, Kind)],
    text: String,
    guesses: usize,
}

/// The settings as text, and how many guesses they hold. `data` is how they are to name the folder.
pub fn draft(root: &Path, data: &str) -> Result<(String, usize), Problem> {
    let refuse = |cause: String| Problem::new(root.display().to_string(), cause);
    let paths = survey::files_under(root)
        .map_err(|error| refuse(format!("cannot read the folder: {error}")))?;
    let kind_of = |path: String| {
        (
            survey::kind_of(&Input::unpinned(&path, resolve(root, &path))),
            path,
        )
    };
    let files: Vec<(String, Kind)> = paths
        .into_par_iter()
        .map(kind_of)
        .map(|(kind, path)| (path, kind))
        .collect();
    let mut draft = Draft {
        root,
        files: &files,
        text: String::new(),
        guesses: 0,
    };
    let (table, logs) = draft.logs_of_participants().ok_or_else(|| {
        refuse(format!(
            "none of its {} has a time and a position under names that are known here; write the settings by hand",
            count(files.len(), "table")
        ))
    })?;
    let mut sample = Sample::default();
    logs.iter()
        .step_by(logs.len().div_ceil(SAMPLED_LOGS))
        .try_for_each(|log| sample.add(draft.input(log), table))?;
    draft.text = format!(
        "# Drafted by `pipeline init --from`. Check each line marked GUESS; `pipeline check --plot tracks.png` then shows\n\
         # whether the tracks fit the plan.\n\ndata: {}\nout: derived\n",
        quoted(data)
    );
    draft.building(&sample);
    let cohorts = paths::cohorts(&logs);
    draft.logs(table, logs[0], &sample)?;
    let with_robots = draft.companions(table, &logs)?;
    draft.cohorts(&cohorts, &with_robots);
    Ok((draft.text, draft.guesses))
}

/// In quotes, unless it is plain enough for any place in YAML.
fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|c| {
        c.is_ascii_alphanumeric() || "_./".contains(c) || (c == '-' && !text.starts_with('-'))
    });
    if is_plain && !text.is_empty() && !text.eq_ignore_ascii_case("null") {
        text.into()
    } else {
        serde_json::json!(text).to_string()
    }
}

fn one_or_list(names: &[String]) -> String {
    if let [only] = names {
        quoted(only)
    } else {
        format!("[{}]", joined(names.iter().map(|name| quoted(name)), ", "))
    }
}

fn folder_of(path: &str) -> &str {
    path.rfind('/').map_or("", |slash| &path[..=slash])
}

impl<'a> Draft<'a> {
    fn input(&self, file: &str) -> Input<'static> {
        Input::unpinned(file, resolve(self.root, file))
    }

    fn files_of(&self, wanted: &Kind) -> Vec<&'a str> {
        self.files
            .iter()
            .filter(|(_, kind)| kind == wanted)
            .map(|(path, _)| path.as_str())
            .collect()
    }

    fn tables(&self) -> impl Iterator<Item = (&'a str, &'a Table)> + use<'a> {
        self.files.iter().filter_map(|(path, kind)| {
            if let Kind::Timed(table) = kind {
                Some((path.as_str(), table))
            } else {
                None
            }
        })
    }

    fn found(&mut self, setting: &str, remark: &str) {
        self.text += &format!(
            "{setting:<36} # {}\n",
            remark.replace(char::is_control, " ")
        );
    }

    fn guess(&mut self, setting: &str, reason: &str) {
        self.guesses += 1;
        self.found(setting, &format!("GUESS: {reason}"));
    }

    /// Of the files with positions, the largest set that is alike and may be the participants'.
    fn logs_of_participants(&self) -> Option<(&'a Table, Vec<&'a str>)> {
        let mut sets: BTreeMap<_, (&Table, Vec<&str>)> = BTreeMap::new();
        for (path, table) in self
            .tables()
            .filter(|(_, table)| !table.position.is_empty())
        {
            sets.entry((Role::of(path), &table.time, &table.position))
                .or_insert((table, Vec::new()))
                .1
                .push(path);
        }
        sets.into_iter()
            .min_by_key(|((role, ..), (_, paths))| (*role, std::cmp::Reverse(paths.len())))
            .map(|(_, set)| set)
    }

    fn logs(&mut self, table: &Table, first: &str, sample: &Sample) -> Result<(), Problem> {
        self.text += "\nlogs:\n";
        if sample.has_height {
            let (low, high) = sample.extent(if sample.up() == Up::Y { 1 } else { 2 });
            self.guess(
                &format!("  up: {}", sample.up().name()),
                &format!("people move least along it, from {low:.2} to {high:.2}"),
            );
        }
        let step = sample.usual_step();
        match &sample.stated_time {
            Some(stated) => self.text += &format!("  # The logs give their time {stated}.\n"),
            None if sample.counts_frames => self.guess(
                "  # frame_rate: 90",
                "nothing in the logs gives it, so you must",
            ),
            None => {
                let (unit, per_second) = [("s", 1.0), ("ms", 1e3), ("us", 1e6)]
                    .into_iter()
                    .find(|(_, per_second)| step < 2.0 * per_second)
                    .unwrap_or(("ns", 1e9));
                self.guess(
                    &format!("  time_unit: {unit}"),
                    &format!("that makes {:.1} rows a second", per_second / step),
                );
            }
        }
        if let Some(column) = table.named(&OBJECT_COLUMNS[..4]) {
            let objects = values_of(self.input(first), table, column)?;
            if let Some(own) = objects
                .iter()
                .min_by_key(|name| Role::of(name))
                .filter(|_| objects.len() > 1)
            {
                self.guess(
                    &format!("  rows: {{{}: {}}}", quoted(column), quoted(own)),
                    &format!("the participant, among {}", some_of(&objects)),
                );
            }
        }
        self.text += "  columns:\n";
        self.guess(
            &format!("    time: {}", quoted(&table.time)),
            "by its name, or as the first column that rises",
        );
        self.guess(
            &format!("    position: {}", one_or_list(&table.position)),
            &format!("of the {}", count(table.columns.len(), "column")),
        );
        if let Some(column) = table.named(&[
            "participant",
            "participantid",
            "ppid",
            "subject",
            "subjectid",
            "id",
        ]) {
            let people = values_of(self.input(first), table, column)?;
            if people.len() > 1
                && !people.iter().any(|name| {
                    Role::of(name) != Role::Unnamed && !name.to_lowercase().contains("participant")
                })
            {
                self.guess(
                    &format!("    participant: {}", quoted(column)),
                    &format!("it holds {}", some_of(people)),
                );
            }
        }
        for (key, names) in [
            ("shots", &["gun", "shots", "shotcount", "shotsfired"][..]),
            ("npcs", &["npcs"]),
        ] {
            match table.named(names) {
                Some(column) => {
                    self.guess(&format!("    {key}: {}", quoted(column)), "by its name")
                }
                None => self.found(&format!("    {key}: null"), "the logs have no such column"),
            }
        }
        Ok(())
    }

    /// Drafts the tables that lie beside the logs, and returns the logs that have robots.
    fn companions(&mut self, own: &Table, logs: &[&'a str]) -> Result<Vec<&'a str>, Problem> {
        let mut with_robots: Vec<&str> = self
            .tables()
            .filter(|(_, table)| table.named(&["robot"]).is_some())
            .map(|(path, _)| path)
            .collect();
        let shares_folder = distinct(logs.iter().map(|log| folder_of(log))).len() < logs.len();
        let has_trials = shares_folder && logs.iter().all(|log| paths::with_trial(log).is_some());
        for (key, word) in [("robots", "robot"), ("npcs", "npc"), ("events", "event")] {
            let name_of = |path: &'a str| &path[folder_of(path).len()..];
            let is_beside = |path: &str| {
                logs.iter().any(|log| folder_of(log) == folder_of(path)) && !logs.contains(&path)
            };
            let files: Vec<_> = self
                .tables()
                .filter(|(path, _)| is_beside(path) && name_of(path).to_lowercase().contains(word))
                .collect();
            let Some(&(first, table)) = files.first() else {
                continue;
            };
            let name = name_of(first);
            let spelt = name
                .to_ascii_lowercase()
                .find(word)
                .map_or(word, |at| &name[at..at + word.len()]);
            let pattern = match (has_trials, shares_folder) {
                (true, _) => format!("*{spelt}*{TRIAL}.*"),
                (_, true) => format!("{PARTICIPANT}_*{spelt}*"),
                _ => format!("*{spelt}*"),
            };
            self.text += &format!("  {key}:\n");
            self.guess(
                &format!("    path: {}", quoted(&pattern)),
                &format!("from each log's folder, such as {name}"),
            );
            let mut columns = vec![(
                "time",
                Some(table.time.clone())
                    .filter(|time| *time != own.time)
                    .map(|time| quoted(&time)),
            )];
            let mut add = |key, names: &[&str]| columns.push((key, table.named(names).map(quoted)));
            add("object", &OBJECT_COLUMNS);
            match key {
                "robots" => add("sees", &["sees", "seesplayer", "insight", "detected"]),
                "npcs" => [
                    ("alive", ["alive", "isalive"]),
                    ("visible", ["visible", "isvisible"]),
                ]
                .into_iter()
                .for_each(|(key, names)| add(key, &names)),
                _ => add("kind", &["event", "kind", "type", "eventtype"]),
            }
            columns.push((
                "position",
                (key != "events" && table.position != own.position)
                    .then(|| one_or_list(&table.position)),
            ));
            for (key, column) in columns {
                column.inspect(|column| self.guess(&format!("    {key}: {column}"), "by its name"));
            }
            if key == "events" {
                self.event_kinds(&files)?;
            } else if key == "robots" {
                with_robots.extend(logs.iter().filter(|log| {
                    files
                        .iter()
                        .any(|(path, _)| folder_of(path) == folder_of(log))
                }));
            }
        }
        Ok(with_robots)
    }

    fn event_kinds(&mut self, files: &[(&str, &Table)]) -> Result<(), Problem> {
        let mut kinds = std::collections::BTreeSet::new();
        for &(path, table) in files.iter().take(SAMPLED_LOGS) {
            if let Some(column) = table.named(&["event", "kind", "type", "eventtype"]) {
                kinds.extend(values_of(self.input(path), table, column)?);
            }
        }
        for (key, words) in [
            ("shot", &["shot", "fire"][..]),
            ("victim", &["victim", "hit", "down"]),
        ] {
            let own: Vec<String> = kinds
                .iter()
                .filter(|kind| words.iter().any(|word| kind.to_lowercase().contains(word)))
                .cloned()
                .collect();
            let setting = if own.is_empty() {
                format!("    # {key}:")
            } else {
                format!("    {key}: {}", one_or_list(&own))
            };
            self.guess(
                &setting,
                &format!(
                    "the kinds are {}; remove `events` if none is a shot",
                    some_of(&kinds)
                ),
            );
        }
        Ok(())
    }

    fn cohorts(&mut self, cohorts: &[(String, String)], with_robots: &[&str]) {
        self.text +=
            "\n# `none` means no robots; every other condition gets its own effects.\ncohorts:\n";
        for (name, pattern) in cohorts {
            let files = find(pattern, &Bindings::default(), &|path| {
                resolve(self.root, path)
            })
            .files;
            self.text += &format!("  {}:\n", quoted(name));
            self.guess(
                &format!("    path: {}", quoted(pattern)),
                &format!("it matches {}", count(files.len(), "file")),
            );
            if files
                .iter()
                .all(|(path, _)| with_robots.contains(&path.as_str()))
            {
                self.guess(
                    "    condition: robots",
                    "its logs have robots; name what they did",
                );
            } else {
                self.guess("    condition: none", "no robots were found");
            }
        }
    }
}
