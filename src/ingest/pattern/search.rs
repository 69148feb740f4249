//! Finds the files that a pattern stands for, folder by folder.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use super::{Bindings, LetterCase, is_pattern, match_name};
use crate::config::readable_name;
use crate::ingest::passed_over::{
    TakenEntries, described_by_meta_file, is_hidden, reason_for_near_miss, stem_and_ending,
    without_digits,
};
use crate::text::compose_accents;

/// A file that matches a pattern.
pub struct MatchedFile {
    /// The path as the settings would write it.
    pub path: String,
    pub bindings: Bindings,
}

/// What a search for a pattern found on disk.
#[derive(Default)]
pub struct PatternMatches {
    /// The files, in the order of their names.
    pub files: Vec<MatchedFile>,
    /// The folders that name a participant or a trial, and hold no matching file.
    pub empty_folders: Vec<String>,
    /// The entries that seem to stand for a file that would match, each with why it is not read.
    pub near_misses: Vec<(MatchedFile, &'static str)>,
}

/// Finds the files that match a pattern. `resolve` leads from a written path to the one on disk.
pub fn find_files(
    pattern: &str,
    known: &Bindings,
    resolve: &dyn Fn(&str) -> PathBuf,
) -> PatternMatches {
    let pattern = compose_accents(pattern).replace('\\', "/");
    let parts: Vec<&str> = pattern.split('/').collect();

    let mut matches = PatternMatches::default();
    search_folder("", &parts, known, resolve, &mut matches);
    matches
}

/// Matches the first of a pattern's `parts` in `folder`, and the others in the folders below it.
/// `folder` is empty or ends in a slash.
fn search_folder(
    folder: &str,
    parts: &[&str],
    known: &Bindings,
    resolve: &dyn Fn(&str) -> PathBuf,
    matches: &mut PatternMatches,
) {
    let [part, parts_below @ ..] = parts else {
        return;
    };
    let is_last_part = parts_below.is_empty();

    // A folder that is there as written is not searched for, since the one above may be closed to
    // us.
    let mut names = Vec::new();
    if is_pattern(part) || is_last_part || !resolve(&format!("{folder}{part}")).exists() {
        let on_disk = resolve(if folder.is_empty() { "." } else { folder });
        names = names_in(&on_disk).unwrap_or_default();
    }

    let mut entries = matching_entries(&names, part, known);
    entries.retain(|(name, _)| {
        let path = format!("{folder}{name}");
        if is_last_part {
            resolve(&path).is_file()
        } else {
            // The start of a path need not be a folder: `//server` of `//server/share` is none.
            !is_pattern(part) || resolve(&path).is_dir()
        }
    });

    let taken = TakenEntries::new(entries.iter().map(|(name, _)| name.as_str()), is_last_part);
    for name in &names {
        let mut names_behind = taken.names_behind(name);
        if !taken.has(name) && is_in_another_case(name, part, known) {
            names_behind.push(name.clone());
        }
        let mut matching = names_behind
            .iter()
            .filter_map(|behind| match_name(part, behind, known, LetterCase::Ignored));
        if let Some(bindings) = matching.next() {
            let path = format!("{folder}{name}");
            let reason = if is_in_another_case(name, part, known) {
                "it matches the pattern only in another letter case, unlike the others"
            } else {
                reason_for_near_miss(&resolve(&path), name)
            };
            let file = MatchedFile { path, bindings };
            matches.near_misses.push((file, reason));
        }
    }

    for (name, bindings) in entries {
        let path = format!("{folder}{name}");
        if is_last_part {
            matches.files.push(MatchedFile { path, bindings });
            continue;
        }

        let files_before = matches.files.len();
        let subfolder = format!("{path}/");
        search_folder(&subfolder, parts_below, &bindings, resolve, matches);

        let binds_a_placeholder = bindings != *known;
        if binds_a_placeholder && matches.files.len() == files_before {
            matches.empty_folders.push(path);
        }
    }
}

/// Those of a folder's names that match a part of a pattern, each with its bindings. A part without
/// a wildcard is its own match if no name is.
///
/// Windows ignores letter case, but `P*.csv` is not meant to take `plan.csv` along with `P1.csv`.
/// So a name in another case matches only if none matches as written, or if it
/// [belongs with](belongs_with) those that do.
fn matching_entries(names: &[String], part: &str, known: &Bindings) -> Vec<(String, Bindings)> {
    let mut as_written = Vec::new();
    let mut in_another_case = Vec::new();
    for name in names.iter().filter(|name| is_candidate(name, part)) {
        if let Some(bindings) = match_name(part, name, known, LetterCase::Matters) {
            as_written.push((name.clone(), bindings));
        } else if let Some(bindings) = match_name(part, name, known, LetterCase::Ignored) {
            in_another_case.push((name.clone(), bindings));
        }
    }

    if !as_written.is_empty() {
        in_another_case.retain(|(name, _)| belongs_with(name, &as_written, part, known));
    }
    let mut entries = [as_written, in_another_case].concat();
    entries.sort_by(|(name, _), (other, _)| name.cmp(other));

    if entries.is_empty() && !is_pattern(part) {
        entries.push((part.to_owned(), known.clone()));
    }
    entries
}

fn is_in_another_case(name: &str, part: &str, known: &Bindings) -> bool {
    let matches = |case| match_name(part, name, known, case).is_some();
    is_candidate(name, part) && matches(LetterCase::Ignored) && !matches(LetterCase::Matters)
}

/// No wildcard matches a hidden file, and only a pattern that asks for them matches Unity's.
fn is_candidate(name: &str, part: &str) -> bool {
    let is_unasked_meta_file =
        described_by_meta_file(name).is_some() && described_by_meta_file(part).is_none();
    !is_pattern(part) || !(is_hidden(name) || is_unasked_meta_file)
}

/// Whether a name in another case belongs with the `others`, which match as written. It does if
/// only its ending is in another case, or if it is like one of them but for its digits. It does not
/// if it is a second spelling of one.
fn belongs_with(name: &str, others: &[(String, Bindings)], part: &str, known: &Bindings) -> bool {
    let lower_name = name.to_lowercase();
    let lower_others: Vec<String> = others
        .iter()
        .map(|(other, _)| other.to_lowercase())
        .collect();
    if lower_others.contains(&lower_name) {
        return false;
    }

    let (stem, _) = stem_and_ending(name);
    let (stem_pattern, _) = stem_and_ending(part);
    let shape = without_digits(&lower_name);
    match_name(stem_pattern, stem, known, LetterCase::Matters).is_some()
        || lower_others
            .iter()
            .any(|other| without_digits(other) == shape)
}

/// The names of a folder's entries, sorted. Unity's `.meta` file beside an entry is left out.
pub fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    // With the dot, an empty path is the current folder.
    for entry in std::fs::read_dir(folder.join("."))? {
        names.push(readable_name(&entry?.file_name()));
    }

    names.sort();

    let all: BTreeSet<String> = names.iter().cloned().collect();
    names.retain(|name| described_by_meta_file(name).is_none_or(|entry| !all.contains(entry)));
    Ok(names)
}
