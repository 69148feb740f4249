//! Paths with wildcards, and the files that they stand for.
//!
//! In a pattern such as `study/{participant}/*/head_{trial}.csv`, a `*` matches any text within one
//! name. The placeholders `{participant}` and `{trial}` match one character or more, and remember
//! what they matched. Matching is a backtracking search.

use std::io;
use std::path::{Path, PathBuf};

use super::passed_over::{TakenEntries, is_hidden, reason_for_near_miss};
use crate::config::readable_name;
use crate::study::TRIAL_SEPARATOR;
use crate::text::compose_accents;

pub const PARTICIPANT: &str = "{participant}";
pub const TRIAL: &str = "{trial}";

/// Matching one name takes at most this many steps, which only a pattern made to be slow uses up.
const MOST_STEPS: usize = 100_000;

/// What the placeholders stand for. One that comes twice must stand for the same both times.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bindings {
    pub participant: Option<String>,
    pub trial: Option<String>,
}

impl Bindings {
    /// The name of this person's episode: `PERSON`, or `PERSON/TRIAL` if a trial is bound.
    pub fn episode_name(&self, person: &str) -> String {
        match &self.trial {
            Some(trial) => format!("{person}{TRIAL_SEPARATOR}{trial}"),
            None => person.into(),
        }
    }

    /// The value of a placeholder, which is [`TRIAL`] or [`PARTICIPANT`].
    fn get(&self, placeholder: &str) -> Option<&str> {
        match placeholder {
            TRIAL => self.trial.as_deref(),
            _ => self.participant.as_deref(),
        }
    }

    /// A copy in which the placeholder stands for `value`.
    fn with(&self, placeholder: &str, value: &str) -> Self {
        let mut bindings = self.clone();
        match placeholder {
            TRIAL => bindings.trial = Some(value.to_owned()),
            _ => bindings.participant = Some(value.to_owned()),
        }
        bindings
    }
}

/// Whether the text has a `*` or a placeholder.
pub fn is_pattern(text: &str) -> bool {
    text.contains('*') || text.contains(PARTICIPANT) || text.contains(TRIAL)
}

/// Whether a cell's value is the wanted one, which may hold `*`, in upper or lower case.
#[inline]
pub fn is_like(wanted: &str, value: &str) -> bool {
    // This is asked of every row of a log, so the usual forms are answered without allocating.
    match wanted.split_once('*') {
        None => {
            wanted.eq_ignore_ascii_case(value)
                || (!wanted.is_ascii() && compose_accents(wanted) == compose_accents(value))
        }
        Some((prefix, "")) if prefix.is_ascii() => value
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        Some(_) => {
            let pattern = compose_accents(wanted).to_lowercase();
            let value = compose_accents(value).to_lowercase();
            match_name(&pattern, &value, &Bindings::default()).is_some()
        }
    }
}

/// The bindings with which a name matches a pattern, if it does. They include the `known` ones. A
/// placeholder takes as little as it can, and `*` as much.
fn match_name(pattern: &str, name: &str, known: &Bindings) -> Option<Bindings> {
    let mut steps_left = MOST_STEPS;
    match_rest(pattern, name, known, &mut steps_left)
}

/// One step of the search: matches the pattern's first part, and recurses on what is left.
fn match_rest(
    pattern: &str,
    name: &str,
    known: &Bindings,
    steps_left: &mut usize,
) -> Option<Bindings> {
    *steps_left = steps_left.checked_sub(1)?;

    let Some((start, wildcard)) = first_wildcard(pattern) else {
        return (pattern == name).then(|| known.clone());
    };

    // Plain text must be there as it is.
    if start > 0 {
        let (text, pattern) = pattern.split_at(start);
        return match_rest(pattern, name.strip_prefix(text)?, known, steps_left);
    }

    let pattern = &pattern[wildcard.len()..];
    if wildcard == "*" {
        let pattern = pattern.trim_start_matches('*');
        let mut longest_first = cut_points(name).rev();
        return longest_first.find_map(|cut| match_rest(pattern, &name[cut..], known, steps_left));
    }

    // So must the value of a placeholder that is already bound.
    if let Some(value) = known.get(wildcard) {
        return match_rest(pattern, name.strip_prefix(value)?, known, steps_left);
    }

    let mut shortest_first = cut_points(name).skip(1);
    shortest_first.find_map(|cut| {
        let (value, name) = name.split_at(cut);
        match_rest(pattern, name, &known.with(wildcard, value), steps_left)
    })
}

/// Where the first `*` or placeholder of a pattern begins, and which it is.
fn first_wildcard(pattern: &str) -> Option<(usize, &'static str)> {
    ["*", PARTICIPANT, TRIAL]
        .into_iter()
        .filter_map(|wildcard| Some((pattern.find(wildcard)?, wildcard)))
        .min()
}

/// Every offset at which a name can be cut in two, from 0 to its length.
fn cut_points(name: &str) -> impl DoubleEndedIterator<Item = usize> {
    let starts = name.char_indices().map(|(offset, _)| offset);
    starts.chain([name.len()])
}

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

    // A folder that is written out is not searched for, since the one above may be closed to us.
    let mut names = Vec::new();
    if is_pattern(part) || is_last_part {
        let on_disk = resolve(if folder.is_empty() { "." } else { folder });
        names = names_in(&on_disk).unwrap_or_default();
    }

    let mut entries = matching_entries(&names, part, known);
    entries.retain(|(name, _)| {
        let path = format!("{folder}{name}");
        if is_last_part {
            resolve(&path).is_file()
        } else {
            // The path is empty where a pattern begins with a slash.
            path.is_empty() || resolve(&path).is_dir()
        }
    });

    let taken = TakenEntries::new(entries.iter().map(|(name, _)| name.as_str()), is_last_part);
    for name in &names {
        let names_behind = taken.names_behind(name);
        let mut matching = names_behind
            .iter()
            .filter_map(|behind| match_name(part, behind, known));
        if let Some(bindings) = matching.next() {
            let path = format!("{folder}{name}");
            let reason = reason_for_near_miss(&resolve(&path), name);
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
/// a wildcard is its own match.
fn matching_entries(names: &[String], part: &str, known: &Bindings) -> Vec<(String, Bindings)> {
    if !is_pattern(part) {
        return vec![(part.to_owned(), known.clone())];
    }

    let mut entries = Vec::new();
    for name in names.iter().filter(|name| !is_hidden(name)) {
        if let Some(bindings) = match_name(part, name, known) {
            entries.push((name.clone(), bindings));
        }
    }
    entries
}

/// The names of a folder's entries, sorted.
pub fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    // With the dot, an empty path is the current folder.
    for entry in std::fs::read_dir(folder.join("."))? {
        names.push(readable_name(&entry?.file_name()));
    }

    names.sort();
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What `{participant}` stands for, if the name matches.
    fn participant(pattern: &str, name: &str) -> Option<String> {
        let bindings = match_name(pattern, name, &Bindings::default())?;
        Some(bindings.participant.unwrap_or_default())
    }

    #[test]
    fn placeholders_take_what_a_person_would_read() {
        for (pattern, name, expected) in [
            ("{participant}_*.csv", "P1_head_2.csv", "P1"),
            ("*_{participant}.csv", "head_log_Zoë.csv", "Zoë"),
            ("{participant}-{participant}", "a-b-a-b", "a-b"),
        ] {
            assert_eq!(participant(pattern, name).unwrap(), expected);
        }
    }

    #[test]
    fn a_placeholder_has_one_value_that_is_not_empty() {
        assert_eq!(participant("{participant}-{participant}", "a-b"), None);
        assert_eq!(participant("{participant}.csv", ".csv"), None);
    }

    #[test]
    fn a_pattern_made_to_be_slow_is_given_up() {
        let name = "a".repeat(250);
        assert_eq!(participant("*a*a*a*a*a*a*a*a*a*a*a*a*b", &name), None);
    }

    #[test]
    fn values_match_in_any_case_but_only_as_a_whole() {
        assert!(is_like("robot*", "Robot 2"));
        assert!(is_like("*Bot", "robot"));
        assert!(!is_like("robot", "robot2"));
    }
}
