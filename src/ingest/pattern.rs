//! Paths with `*`, `{participant}` and `{trial}`, and the files that they stand for.

use std::path::Path;

use crate::config::readable_name;
use crate::text::composed;

pub const PARTICIPANT: &str = "{participant}";
pub const TRIAL: &str = "{trial}";

/// Matching takes at most this many steps, which only a pattern made to be slow can use up.
const MOST_STEPS: usize = 100_000;

/// What the placeholders stand for. One that comes twice must stand for the same both times.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bindings {
    pub participant: Option<String>,
    pub trial: Option<String>,
}

pub fn is_pattern(text: &str) -> bool {
    text.contains('*') || text.contains(PARTICIPANT) || text.contains(TRIAL)
}

/// Whether a cell's value is the wanted one, which may hold `*`, in any case.
#[inline]
pub fn is_like(wanted: &str, value: &str) -> bool {
    match wanted.split_once('*') {
        None => {
            wanted.eq_ignore_ascii_case(value)
                || (!wanted.is_ascii() && composed(wanted) == composed(value))
        }
        Some((start, "")) if start.is_ascii() => value
            .get(..start.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(start)),
        _ => bind(
            &composed(wanted).to_lowercase(),
            &composed(value).to_lowercase(),
            &Bindings::default(),
        )
        .is_some(),
    }
}

/// The bindings with which one name matches, if it does. A placeholder takes as little as it can, and `*` as much.
pub fn bind(pattern: &str, name: &str, known: &Bindings) -> Option<Bindings> {
    search(pattern, name, known.clone(), &mut { MOST_STEPS })
}

fn search(pattern: &str, name: &str, known: Bindings, steps: &mut usize) -> Option<Bindings> {
    *steps = steps.checked_sub(1)?;
    let cuts = || name.char_indices().map(|(at, _)| at).chain([name.len()]);
    let Some((at, marker)) = ["*", PARTICIPANT, TRIAL]
        .into_iter()
        .filter_map(|marker| Some((pattern.find(marker)?, marker)))
        .min()
    else {
        return (pattern == name).then_some(known);
    };
    let rest = &pattern[at + marker.len()..];
    match (
        marker,
        if marker == TRIAL {
            &known.trial
        } else {
            &known.participant
        },
    ) {
        _ if at > 0 => search(
            &pattern[at..],
            name.strip_prefix(&pattern[..at])?,
            known,
            steps,
        ),
        ("*", _) => cuts().rev().find_map(|cut| {
            search(
                rest.trim_start_matches('*'),
                &name[cut..],
                known.clone(),
                steps,
            )
        }),
        (_, Some(value)) => search(
            rest,
            name.strip_prefix(value.as_str())?,
            known.clone(),
            steps,
        ),
        (_, None) => cuts().skip(1).find_map(|cut| {
            let mut more = known.clone();
            *(if marker == TRIAL {
                &mut more.trial
            } else {
                &mut more.participant
            }) = Some(name[..cut].to_owned());
            search(rest, &name[cut..], more, steps)
        }),
    }
}

#[derive(Default)]
pub struct Found {
    /// Each as the settings would write it, in the order of the names.
    pub files: Vec<(String, Bindings)>,
    /// The folders that name a participant and hold no such file.
    pub empty_folders: Vec<String>,
}

/// `resolve` leads from a written path to the one on disk.
pub fn find(
    pattern: &str,
    known: &Bindings,
    resolve: &dyn Fn(&str) -> std::path::PathBuf,
) -> Found {
    let pattern = composed(pattern).replace('\\', "/");
    let mut found = Found::default();
    descend(
        "",
        &pattern.split('/').collect::<Vec<_>>(),
        known,
        resolve,
        &mut found,
    );
    found
}

/// `above` is empty or ends in a slash.
fn descend(
    above: &str,
    parts: &[&str],
    known: &Bindings,
    resolve: &dyn Fn(&str) -> std::path::PathBuf,
    found: &mut Found,
) {
    let [part, below @ ..] = parts else { return };
    let mut matching = vec![(part.to_string(), known.clone())];
    if is_pattern(part) {
        let names =
            names_in(&resolve(if above.is_empty() { "." } else { above })).unwrap_or_default();
        let shown = names
            .into_iter()
            .filter(|name| !name.starts_with('.') && !name.starts_with("~$"));
        matching = shown
            .filter_map(|name| bind(part, &name, known).map(|bindings| (name, bindings)))
            .collect();
    }
    for (name, bindings) in matching {
        let path = format!("{above}{name}");
        let before = found.files.len();
        if below.is_empty() {
            found
                .files
                .extend(resolve(&path).is_file().then_some((path, bindings)));
        } else if path.is_empty() || resolve(&path).is_dir() {
            descend(&format!("{path}/"), below, &bindings, resolve, found);
            if found.files.len() == before && known.participant != bindings.participant {
                found.empty_folders.push(path);
            }
        }
    }
}

/// In order.
pub fn names_in(folder: &Path) -> std::io::Result<Vec<String>> {
    let entries =
        std::fs::read_dir(folder.join("."))?.map(|entry| Ok(readable_name(&entry?.file_name())));
    let mut names = entries.collect::<std::io::Result<Vec<String>>>()?;
    names.sort();
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_take_what_a_person_would_read() {
        let participant = |pattern, name| {
            bind(pattern, name, &Bindings::default())
                .map(|found| found.participant.unwrap_or_default())
        };
        assert_eq!(
            participant("{participant}_*.csv", "P1_head_2.csv").unwrap(),
            "P1"
        );
        assert_eq!(
            participant("*_{participant}.csv", "head_log_Zoë.csv").unwrap(),
            "Zoë"
        );
        assert_eq!(
            participant("{participant}-{participant}", "a-b-a-b").unwrap(),
            "a-b"
        );
        assert_eq!(
            [
                participant("{participant}-{participant}", "a-b"),
                participant("{participant}.csv", ".csv")
            ],
            [None, None]
        );
        assert_eq!(
            participant("*a*a*a*a*a*a*a*a*a*a*a*a*b", &"a".repeat(250)),
            None
        );
        assert!(
            is_like("robot*", "Robot 2") && is_like("*Bot", "robot") && !is_like("robot", "robot2")
        );
    }
}
