//! Tells one person's rows, and the texts that name them, from everyone else's.

use std::collections::BTreeSet;

use crate::study::person_name;
use crate::tables::{AnyRow, LogRow, hash};
use crate::text::compose_accents;

/// The columns by which a table's rows can be somebody's. [`Person::owns`] says how.
pub const PERSONAL_COLUMNS: [&str; 4] = ["participant", "dataset", "file", "message"];

/// A log that the study has, or once had.
#[derive(Clone)]
pub struct KnownLog {
    pub cohort: String,
    /// The person's name, without a trial's.
    pub name: String,
    pub path: String,
    /// The hash of its episode. It is empty if the log was never read.
    pub episode_digest: String,
}

impl KnownLog {
    pub fn unread(cohort: &str, participant: &str, path: &str) -> Self {
        Self {
            cohort: compose_accents(cohort),
            name: compose_accents(person_name(participant)),
            path: compose_accents(path),
            episode_digest: String::new(),
        }
    }

    pub fn from_row(row: &LogRow) -> Self {
        Self {
            episode_digest: row.episode_digest.clone(),
            ..Self::unread(&row.cohort, &row.participant, &row.file)
        }
    }

    /// Its person, as `COHORT/PARTICIPANT`.
    pub fn label(&self) -> String {
        format!("{}/{}", self.cohort, self.name)
    }
}

/// A participant of one cohort, with all their trials.
pub struct Person {
    pub cohort: String,
    pub name: String,
    /// The logs and the folders that are theirs alone.
    pub paths: BTreeSet<String>,
    spellings: Vec<Spelling>,
}

/// One way in which a text can name the person.
struct Spelling {
    text: String,
    /// Other people's names and paths that contain it, as `P1-b` and `spring/P1` contain `P1`.
    lookalikes: BTreeSet<String>,
}

impl Person {
    /// The person of this cohort and name. `logs` are those of everyone, theirs included.
    pub fn new(cohort: &str, name: &str, logs: &[KnownLog]) -> Self {
        let (theirs, others): (Vec<&KnownLog>, Vec<&KnownLog>) = logs
            .iter()
            .partition(|log| log.cohort == cohort && log.name == name);

        let other_paths: BTreeSet<&str> = others
            .iter()
            .flat_map(|log| folders_and_file(&log.path))
            .collect();
        let mut paths = BTreeSet::new();
        for log in theirs {
            for path in folders_and_file(&log.path) {
                let is_personal = path == log.path || path.contains(name);
                if is_personal && !other_paths.contains(path) {
                    paths.insert(path.to_owned());
                }
            }
        }

        // A bare number could be any number.
        let is_number = name.chars().all(|character| character.is_ascii_digit());
        let bare_name = if is_number {
            format!("participant {name}")
        } else {
            name.to_owned()
        };
        let mut texts = vec![format!("{cohort}/{name}"), bare_name];
        texts.extend(paths.iter().cloned());

        Self {
            cohort: cohort.to_owned(),
            name: name.to_owned(),
            paths,
            spellings: texts
                .into_iter()
                .map(|text| Spelling::among(text, &others))
                .collect(),
        }
    }

    /// `COHORT/PARTICIPANT`.
    pub fn label(&self) -> String {
        format!("{}/{}", self.cohort, self.name)
    }

    /// What stands for the person once their name may no longer be kept.
    pub fn digest(&self) -> String {
        hash(self.label().as_bytes())
    }

    /// Whether the episode of this cohort and participant is one of theirs.
    pub fn is(&self, cohort: &str, participant: &str) -> bool {
        let reads_as = |text: &str, wanted: &str| {
            text == wanted || (!text.is_ascii() && compose_accents(text) == wanted)
        };
        reads_as(person_name(participant), &self.name) && reads_as(cohort, &self.cohort)
    }

    /// Whether a table's row is of one of their episodes or files, or is a message that names them.
    pub fn owns(&self, row: &AnyRow) -> bool {
        if let Some(is_theirs) = self.has_episode_in(row) {
            return is_theirs;
        }

        let text = row.text("message").or(row.text("file"));
        text.is_some_and(|text| self.is_named_in(text))
    }

    /// Whether a row's episode is theirs. `None` if the table's rows are not those of episodes.
    pub fn has_episode_in(&self, row: &AnyRow) -> Option<bool> {
        let cohort = row.text("cohort").or(row.text("dataset"))?;
        let participant = row.text("participant").or(row.text("episode"))?;
        Some(self.is(cohort, participant))
    }

    /// Whether a text has their name, or the path of something of theirs.
    pub fn is_named_in(&self, text: &str) -> bool {
        let text = compose_accents(text);
        self.spellings.iter().any(|spelling| spelling.is_in(&text))
    }
}

impl Spelling {
    fn among(text: String, others: &[&KnownLog]) -> Self {
        let mut lookalikes = BTreeSet::new();
        for log in others {
            let mut candidates = vec![log.name.clone(), log.label()];
            candidates.extend(folders_and_file(&log.path).into_iter().map(str::to_owned));

            candidates.retain(|other| other.contains(&text) && *other != text);
            lookalikes.extend(candidates);
        }
        Self { text, lookalikes }
    }

    fn is_in(&self, text: &str) -> bool {
        for (start, found) in text.match_indices(&self.text) {
            let before = &text[..start];
            let after = &text[start + found.len()..];

            let is_whole = !runs_on(before, found) && !runs_on(found, after);
            if is_whole && !self.is_part_of_lookalike(before, after) {
                return true;
            }
        }
        false
    }

    /// Whether the spelling, with these texts on its two sides, is part of someone else's.
    fn is_part_of_lookalike(&self, before: &str, after: &str) -> bool {
        self.lookalikes.iter().any(|lookalike| {
            lookalike.match_indices(&self.text).any(|(start, found)| {
                let its_end = &lookalike[start + found.len()..];
                before.ends_with(&lookalike[..start]) && after.starts_with(its_end)
            })
        })
    }
}

/// Whether a word or a number goes on from one text into the next, as from `P1` into `0`.
fn runs_on(first: &str, second: &str) -> bool {
    let Some((last, next)) = first.chars().next_back().zip(second.chars().next()) else {
        return false;
    };
    let is_one_word = last.is_alphabetic() && next.is_alphabetic();
    let is_one_number = last.is_numeric() && next.is_numeric();
    is_one_word || is_one_number
}

/// The path of each folder on the way to a file, and then the file's own.
fn folders_and_file(path: &str) -> Vec<&str> {
    let mut paths: Vec<&str> = path
        .match_indices('/')
        .map(|(slash, _)| &path[..slash])
        .collect();
    paths.push(path);
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    fn person(cohort: &str, name: &str) -> Person {
        let logs = [
            KnownLog::unread("a", "P1/T1", "a/P1/T1.csv"),
            KnownLog::unread("a", "P1-b", "a/P1-b/T1.csv"),
            KnownLog::unread("b", "P1", "second/P1.csv"),
            KnownLog::unread("c", "3", "S03/head.csv"),
            KnownLog::unread("d", "7", "all.csv"),
            KnownLog::unread("d", "8", "all.csv"),
        ];
        Person::new(cohort, name, &logs)
    }

    #[test]
    fn a_name_is_not_found_within_another_persons() {
        let person = person("a", "P1");

        for text in ["a/P1/T2 is short", "P1, P2", "~$P1.xlsx", "P1_robot.csv"] {
            assert!(person.is_named_in(text), "{text}");
        }
        for text in ["a/P10", "a/P1-b/T1.csv", "b/P1", "second/P1.csv", "MP1"] {
            assert!(!person.is_named_in(text), "{text}");
        }
    }

    #[test]
    fn a_number_names_someone_only_with_their_cohort_or_their_path() {
        assert!(person("c", "3").is_named_in("S03/events.csv"));
        assert!(person("c", "3").is_named_in("c/3 removed"));
        assert!(!person("c", "3").is_named_in("3 frames in region 3"));

        assert!(person("d", "7").is_named_in("all.csv: participant 7: is short"));
        assert!(!person("d", "7").is_named_in("all.csv: participant 8: is short"));
    }
}
