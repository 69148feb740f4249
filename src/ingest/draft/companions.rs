//! Drafts `logs.robots`, `logs.npcs` and `logs.events`, for the tables that lie beside the logs.

use std::collections::BTreeSet;

use super::paths::with_trial_placeholder;
use super::sample::distinct_values;
use super::survey::{SurveyedFolder, SurveyedTable};
use super::yaml::{DraftText, one_or_list, quoted};
use super::{ParticipantLogs, SAMPLED_LOGS};
use crate::error::Problem;
use crate::ingest::listing::{file_name, folder_of};
use crate::ingest::pattern::{PARTICIPANT, TRIAL};
use crate::study::distinct;
use crate::text::list_first_few;

/// Usual names of a column that tells robots or NPCs apart, or says whom an event concerns.
const OBJECT_COLUMNS: [&str; 6] = ["object", "objectname", "entity", "actor", "npc", "target"];
/// Usual names of the flag for whether a robot sees the participant.
const SIGHT_COLUMNS: [&str; 4] = ["sees", "seesplayer", "insight", "detected"];
/// Usual names of the column that says what kind of event a row is.
const EVENT_KIND_COLUMNS: [&str; 4] = ["event", "kind", "type", "eventtype"];

/// What a table beside the logs holds.
#[derive(Clone, Copy, PartialEq)]
pub enum CompanionKind {
    Robots,
    Npcs,
    Events,
}

impl CompanionKind {
    /// The key under `logs` in the settings.
    fn key(self) -> &'static str {
        match self {
            Self::Robots => "robots",
            Self::Npcs => "npcs",
            Self::Events => "events",
        }
    }

    /// The word by which such a file's name is recognised.
    fn word(self) -> &'static str {
        match self {
            Self::Robots => "robot",
            Self::Npcs => "npc",
            Self::Events => "event",
        }
    }
}

/// The tables of one kind, each with its path. They share a folder with some log, but are no logs.
pub(super) fn find_companions<'a>(
    kind: CompanionKind,
    folder: &'a SurveyedFolder,
    logs: &ParticipantLogs,
) -> Vec<(&'a str, &'a SurveyedTable)> {
    let mut companions = Vec::new();
    for (path, table) in folder.timed_tables() {
        let is_named_so = file_name(path).to_lowercase().contains(kind.word());
        let is_beside = |log: &&str| folder_of(log) == folder_of(path);
        if is_named_so && logs.paths.iter().any(is_beside) && !logs.paths.contains(&path) {
            companions.push((path, table));
        }
    }
    companions
}

/// Writes the settings for each kind of table that is there, going by the first of its files.
pub(super) fn write(
    text: &mut DraftText,
    folder: &SurveyedFolder,
    logs: &ParticipantLogs,
) -> Result<(), Problem> {
    for kind in [
        CompanionKind::Robots,
        CompanionKind::Npcs,
        CompanionKind::Events,
    ] {
        let files = find_companions(kind, folder, logs);
        let Some(&(first_path, table)) = files.first() else {
            continue;
        };

        let example = file_name(first_path);
        let pattern = path_pattern(kind, example, &logs.paths);
        text.line(&format!("  {}:", kind.key()));
        text.guess(
            &format!("    path: {}", quoted(&pattern)),
            &format!("from each log's folder, such as {example}"),
        );

        write_columns(text, kind, table, logs.table);
        if kind == CompanionKind::Events {
            write_event_kinds(text, folder, &files)?;
        }
    }
    Ok(())
}

/// The pattern that finds a log's own table of this kind, from the name of one such file.
fn path_pattern(kind: CompanionKind, example: &str, log_paths: &[&str]) -> String {
    // Patterns tell upper from lower case, so the word is spelt as in the example.
    let word = match example.to_ascii_lowercase().find(kind.word()) {
        Some(start) => &example[start..start + kind.word().len()],
        None => kind.word(),
    };

    // Where logs share a folder, the pattern must also say which of them a table belongs to.
    let folders = distinct(log_paths.iter().map(|log| folder_of(log)));
    let are_trials = log_paths
        .iter()
        .all(|log| with_trial_placeholder(log).is_some());
    if folders.len() == log_paths.len() {
        format!("*{word}*")
    } else if are_trials {
        format!("*{word}*{TRIAL}.*")
    } else {
        format!("{PARTICIPANT}_*{word}*")
    }
}

/// Writes the columns that are recognised. Time and position are left out if they are named as in
/// the logs.
fn write_columns(
    text: &mut DraftText,
    kind: CompanionKind,
    table: &SurveyedTable,
    log_table: &SurveyedTable,
) {
    if table.time != log_table.time {
        let setting = format!("    time: {}", quoted(&table.time));
        text.guess(&setting, "by its name");
    }

    let mut write_if_present = |key: &str, usual_names: &[&str]| {
        if let Some(column) = table.column_named(usual_names) {
            text.guess(&format!("    {key}: {}", quoted(column)), "by its name");
        }
    };
    write_if_present("object", &OBJECT_COLUMNS);
    match kind {
        CompanionKind::Robots => write_if_present("sees", &SIGHT_COLUMNS),
        CompanionKind::Npcs => {
            write_if_present("alive", &["alive", "isalive"]);
            write_if_present("visible", &["visible", "isvisible"]);
        }
        CompanionKind::Events => write_if_present("kind", &EVENT_KIND_COLUMNS),
    }

    if kind != CompanionKind::Events && table.position != log_table.position {
        let setting = format!("    position: {}", one_or_list(&table.position));
        text.guess(&setting, "by its name");
    }
}

/// Writes which kinds of event mean a shot and which a victim, from those in the first few files.
fn write_event_kinds(
    text: &mut DraftText,
    folder: &SurveyedFolder,
    files: &[(&str, &SurveyedTable)],
) -> Result<(), Problem> {
    let mut kinds = BTreeSet::new();
    for &(path, table) in files.iter().take(SAMPLED_LOGS) {
        if let Some(column) = table.column_named(&EVENT_KIND_COLUMNS) {
            kinds.extend(distinct_values(folder.input(path), table, column)?);
        }
    }

    let reason = format!(
        "the kinds are {}; remove `events` if none is a shot",
        list_first_few(&kinds)
    );
    let shot = event_setting("shot", &["shot", "fire"], &kinds);
    text.guess(&shot, &reason);
    let victim = event_setting("victim", &["victim", "hit", "down"], &kinds);
    text.guess(&victim, &reason);
    Ok(())
}

/// A line that lists under `key` the kinds that contain any of the `words`. If none does, the line
/// is commented out.
fn event_setting(key: &str, words: &[&str], kinds: &BTreeSet<String>) -> String {
    let matching: Vec<String> = kinds
        .iter()
        .filter(|kind| words.iter().any(|word| kind.to_lowercase().contains(word)))
        .cloned()
        .collect();

    if matching.is_empty() {
        format!("    # {key}:")
    } else {
        format!("    {key}: {}", one_or_list(&matching))
    }
}
