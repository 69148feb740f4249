//! Infers the cohorts, and the pattern of each one's paths, from the paths of the logs.
//!
//! The paths are compared level by level. The first level at which they differ names the
//! participant, if whatever else differs can be explained: as that name again, as a trial, or by a
//! `*` where each participant has one file. Otherwise that level names the cohorts, and each of its
//! folders is treated in the same way.

use crate::ingest::pattern::{PARTICIPANT, TRIAL};
use crate::study::distinct;

/// The name of a study's only cohort.
const ONLY_COHORT: &str = "main";

/// A cohort that the logs' paths suggest.
pub struct InferredCohort {
    pub name: String,
    /// The cohort's `path` in the settings.
    pub pattern: String,
}

impl InferredCohort {
    fn only(pattern: String) -> Self {
        Self {
            name: ONLY_COHORT.into(),
            pattern,
        }
    }
}

/// The cohorts into which these logs fall. There must be at least one path.
pub fn infer_cohorts(paths: &[&str]) -> Vec<InferredCohort> {
    let split_paths: Vec<Vec<&str>> = paths.iter().map(|path| path.split('/').collect()).collect();
    let Some(level) = first_varying_level(&split_paths) else {
        return vec![InferredCohort::only(paths[0].into())];
    };
    if let Some(pattern) = participant_pattern(&split_paths, level) {
        return vec![InferredCohort::only(pattern)];
    }

    let going_deeper = split_paths.iter().filter(|parts| parts.len() > level + 1);
    let folders = distinct(going_deeper.map(|parts| parts[level]));

    let mut cohorts = Vec::new();
    for folder in folders {
        let paths_in_folder: Vec<&str> = paths
            .iter()
            .zip(&split_paths)
            .filter(|(_, parts)| parts[level] == folder)
            .map(|(path, _)| *path)
            .collect();

        for mut cohort in infer_cohorts(&paths_in_folder) {
            cohort.name = if cohort.name == ONLY_COHORT {
                folder.to_owned()
            } else {
                format!("{folder}-{}", cohort.name)
            };
            cohorts.push(cohort);
        }
    }
    cohorts
}

/// The first level at which the paths do not all have the same name.
fn first_varying_level(paths: &[Vec<&str>]) -> Option<usize> {
    let common_depth = paths.iter().map(Vec::len).min().unwrap_or(0);
    (0..common_depth).find(|&level| paths.iter().any(|path| path[level] != paths[0][level]))
}

/// One pattern for all the paths, in which the name at `level` is the participant's. It is `None`
/// if that leaves some difference between them unexplained.
fn participant_pattern(paths: &[Vec<&str>], level: usize) -> Option<String> {
    let depth = paths[0].len();
    if paths.iter().any(|path| path.len() != depth) {
        return None;
    }

    let participants: Vec<&str> = paths.iter().map(|path| path[level]).collect();
    let is_file_name = level + 1 == depth;
    let suffix = if is_file_name {
        common_suffix(&participants)
    } else {
        ""
    };
    let is_one_file_each = distinct(&participants).len() == participants.len();

    let shared_folders = &paths[0][..level];
    let mut pattern: Vec<String> = shared_folders.iter().map(|&name| name.into()).collect();
    pattern.push(format!("{PARTICIPANT}{suffix}"));

    for lower_level in level + 1..depth {
        let names = distinct(paths.iter().map(|path| path[lower_level]));
        let names_with_participant = distinct(
            paths
                .iter()
                .map(|path| path[lower_level].replace(path[level], PARTICIPANT)),
        );

        let part = if let [name] = names[..] {
            name.to_owned()
        } else if let [name] = &names_with_participant[..] {
            name.clone()
        } else if is_one_file_each {
            format!("*{}", common_suffix(&names))
        } else if pattern.iter().any(|part| part.contains(TRIAL)) {
            // Only one level can name the trial.
            return None;
        } else {
            trial_pattern(&names).or_else(|| trial_pattern(&names_with_participant))?
        };
        pattern.push(part);
    }
    Some(pattern.join("/"))
}

/// The pattern of names that differ only in their trial, if these do.
fn trial_pattern(names: &[impl AsRef<str>]) -> Option<String> {
    let patterns = names
        .iter()
        .map(|name| with_trial_placeholder(name.as_ref()));

    match &distinct(patterns)[..] {
        [only] => only.clone(),
        _ => None,
    }
}

/// The longest ending that all names share and that begins with a dot, an underscore or a hyphen.
fn common_suffix<'a>(names: &[&'a str]) -> &'a str {
    let first = names[0];
    first
        .match_indices(['.', '_', '-'])
        .map(|(start, _)| &first[start..])
        .find(|suffix| names.iter().all(|name| name.ends_with(suffix)))
        .unwrap_or("")
}

/// The name with `{trial}` in place of a word that numbers a trial, if it has one.
pub fn with_trial_placeholder(name: &str) -> Option<String> {
    let mut words_from_last = name.rsplit(['_', '.', '-', ' ']);
    let word = words_from_last.find(|word| is_trial_word(word))?;
    Some(name.replacen(word, TRIAL, 1))
}

/// Whether a word numbers a trial, as `trial3`, `T001` and `S002` do.
fn is_trial_word(word: &str) -> bool {
    let stem = word
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .to_lowercase();
    let ends_in_a_number = stem.len() < word.len();

    match stem.as_str() {
        "trial" | "run" | "session" | "block" => ends_in_a_number,
        // The Unity Experiment Framework writes one letter and three digits.
        "t" | "s" => ends_in_a_number && word.len() == 4,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cohorts for paths that are separated by spaces, each as `NAME=PATTERN`.
    fn inferred(paths: &str) -> String {
        let paths: Vec<&str> = paths.split(' ').collect();
        let cohorts: Vec<String> = infer_cohorts(&paths)
            .iter()
            .map(|cohort| format!("{}={}", cohort.name, cohort.pattern))
            .collect();
        cohorts.join(" ")
    }

    #[test]
    fn files_and_folders_of_people_make_one_cohort() {
        assert_eq!(
            inferred("d/A1/A1_x/log.csv d/B2/B2_x/log.csv"),
            "main=d/{participant}/{participant}_x/log.csv"
        );
        assert_eq!(
            inferred("P1_head.csv P2_head.csv"),
            "main={participant}_head.csv"
        );
        assert_eq!(
            inferred("1/h_T001.csv 1/h_T002.csv 2/h_T001.csv"),
            "main={participant}/h_{trial}.csv"
        );
        assert_eq!(inferred("all.txt"), "main=all.txt");
    }

    #[test]
    fn folders_that_hold_several_people_are_cohorts() {
        assert_eq!(
            inferred("a/P1.csv a/P2.csv b/P1.csv b/P3.csv"),
            "a=a/{participant}.csv b=b/{participant}.csv"
        );
        assert_eq!(
            inferred("a/1/h.csv a/2/h.csv b/3/h.csv b/4/h.csv"),
            "a=a/{participant}/h.csv b=b/{participant}/h.csv"
        );
    }
}
