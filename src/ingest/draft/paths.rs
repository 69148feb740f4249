//! The pattern that a set of logs' paths follow.

use crate::ingest::pattern::{PARTICIPANT, TRIAL};
use crate::study::distinct;

/// Each cohort's name and pattern.
pub fn cohorts(paths: &[&str]) -> Vec<(String, String)> {
    let parts: Vec<Vec<&str>> = paths.iter().map(|path| path.split('/').collect()).collect();
    let depth = parts.iter().map(Vec::len).min().unwrap_or(0);
    let Some(first) =
        (0..depth).find(|&level| parts.iter().any(|path| path[level] != parts[0][level]))
    else {
        return vec![("main".into(), paths[0].into())];
    };
    if let Some(pattern) = pattern(&parts, first) {
        return vec![("main".into(), pattern)];
    }
    let folders = distinct(
        parts
            .iter()
            .filter(|path| path.len() > first + 1)
            .map(|path| path[first]),
    );
    let of_folder = |folder: &str| {
        let own: Vec<&str> = paths
            .iter()
            .zip(&parts)
            .filter(|(_, parts)| parts[first] == folder)
            .map(|(path, _)| *path)
            .collect();
        let named = |(name, pattern): (String, String)| {
            (
                if name == "main" {
                    folder.to_owned()
                } else {
                    format!("{folder}-{name}")
                },
                pattern,
            )
        };
        cohorts(&own).into_iter().map(named).collect::<Vec<_>>()
    };
    folders.into_iter().flat_map(of_folder).collect()
}

/// The pattern, if the name at this level is the participant and whatever else varies is a trial.
fn pattern(paths: &[Vec<&str>], level: usize) -> Option<String> {
    let depth = paths[0].len();
    if paths.iter().any(|path| path.len() != depth) {
        return None;
    }
    let names: Vec<&str> = paths.iter().map(|path| path[level]).collect();
    let suffix = if level + 1 == depth {
        common_suffix(&names)
    } else {
        ""
    };
    let is_one_each = distinct(&names).len() == names.len();
    let mut pattern: Vec<String> = paths[0][..level]
        .iter()
        .map(|part| part.to_string())
        .collect();
    pattern.push(format!("{PARTICIPANT}{suffix}"));
    for below in level + 1..depth {
        let as_is = distinct(paths.iter().map(|path| path[below].to_owned()));
        let with_name = distinct(
            paths
                .iter()
                .map(|path| path[below].replace(path[level], PARTICIPANT)),
        );
        let has_trial = pattern.iter().any(|part| part.contains(TRIAL));
        let trials =
            [&as_is, &with_name].map(|names| distinct(names.iter().map(|name| with_trial(name))));
        pattern.push(
            match (&as_is[..], &with_name[..], [&trials[0][..], &trials[1][..]]) {
                ([same], _, _) | (_, [same], _) => same.clone(),
                _ if is_one_each => {
                    "*".to_owned()
                        + common_suffix(&as_is.iter().map(String::as_str).collect::<Vec<_>>())
                }
                (_, _, [[Some(trial)], _] | [_, [Some(trial)]]) if !has_trial => trial.clone(),
                _ => return None,
            },
        );
    }
    Some(pattern.join("/"))
}

/// From a dot or an underscore on.
pub fn common_suffix<'a>(names: &[&'a str]) -> &'a str {
    let mut suffixes = names[0]
        .match_indices(['.', '_', '-'])
        .map(|(at, _)| &names[0][at..]);
    suffixes
        .find(|suffix| names.iter().all(|name| name.ends_with(suffix)))
        .unwrap_or("")
}

/// With `{trial}` in place of a word such as `T001`, `S002` or `trial3`.
pub fn with_trial(name: &str) -> Option<String> {
    let is_trial = |word: &&str| {
        let stem = word
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .to_lowercase();
        stem.len() < word.len()
            && (["trial", "run", "session", "block"].contains(&stem.as_str())
                || (word.len() == 4 && ["t", "s"].contains(&stem.as_str())))
    };
    name.rsplit(['_', '.', '-', ' '])
        .find(is_trial)
        .map(|word| name.replacen(word, TRIAL, 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_of_people_are_told_from_folders_of_cohorts() {
        let drafted = |paths: &str| {
            crate::text::joined(
                cohorts(&paths.split(' ').collect::<Vec<_>>())
                    .iter()
                    .map(|(name, path)| format!("{name}={path}")),
                " ",
            )
        };
        assert_eq!(
            drafted("d/A1/A1_x/log.csv d/B2/B2_x/log.csv"),
            "main=d/{participant}/{participant}_x/log.csv"
        );
        assert_eq!(
            drafted("P1_head.csv P2_head.csv"),
            "main={participant}_head.csv"
        );
        assert_eq!(
            drafted("a/P1.csv a/P2.csv b/P1.csv b/P3.csv"),
            "a=a/{participant}.csv b=b/{participant}.csv"
        );
        assert_eq!(
            drafted("1/h_T001.csv 1/h_T002.csv 2/h_T001.csv"),
            "main={participant}/h_{trial}.csv"
        );
        assert_eq!(
            drafted("a/1/h.csv a/2/h.csv b/3/h.csv b/4/h.csv"),
            "a=a/{participant}/h.csv b=b/{participant}/h.csv"
        );
        assert_eq!(drafted("all.txt"), "main=all.txt");
    }
}
