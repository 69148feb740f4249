//! Paths with wildcards, and the files that they stand for.
//!
//! In a pattern such as `study/{participant}/*/head_{trial}.csv`, a `*` matches any text within one
//! name. The placeholders `{participant}` and `{trial}` match one character or more, and remember
//! what they matched. Matching is a backtracking search.

mod search;

pub use search::{find_files, names_in};

use crate::study::TRIAL_SEPARATOR;
use crate::text::compose_accents;

pub const PARTICIPANT: &str = "{participant}";
pub const TRIAL: &str = "{trial}";

/// Matching one name takes at most this many steps, which only a pattern made to be slow uses up.
const MOST_STEPS: usize = 100_000;

/// Whether a capital and a small letter differ.
#[derive(Clone, Copy)]
enum LetterCase {
    Matters,
    Ignored,
}

impl LetterCase {
    /// What follows `start` in a name that begins with it.
    fn strip_prefix<'a>(self, name: &'a str, start: &str) -> Option<&'a str> {
        if let Self::Matters = self {
            return name.strip_prefix(start);
        }

        let mut rest = name.chars();
        for wanted in start.chars() {
            if !rest.next()?.to_lowercase().eq(wanted.to_lowercase()) {
                return None;
            }
        }
        Some(rest.as_str())
    }
}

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
            match_name(&pattern, &value, &Bindings::default(), LetterCase::Matters).is_some()
        }
    }
}

/// The bindings with which a name matches a pattern, if it does. They include the `known` ones. A
/// placeholder takes as little as it can, and `*` as much.
fn match_name(pattern: &str, name: &str, known: &Bindings, case: LetterCase) -> Option<Bindings> {
    let mut steps_left = MOST_STEPS;
    match_rest(pattern, name, known, case, &mut steps_left)
}

/// One step of the search: matches the pattern's first part, and recurses on what is left.
fn match_rest(
    pattern: &str,
    name: &str,
    known: &Bindings,
    case: LetterCase,
    steps_left: &mut usize,
) -> Option<Bindings> {
    *steps_left = steps_left.checked_sub(1)?;

    let Some((start, wildcard)) = first_wildcard(pattern) else {
        return case
            .strip_prefix(name, pattern)?
            .is_empty()
            .then(|| known.clone());
    };

    // Plain text must be there.
    if start > 0 {
        let (text, pattern) = pattern.split_at(start);
        return match_rest(
            pattern,
            case.strip_prefix(name, text)?,
            known,
            case,
            steps_left,
        );
    }

    let pattern = &pattern[wildcard.len()..];
    if wildcard == "*" {
        let pattern = pattern.trim_start_matches('*');
        let mut longest_first = cut_points(name).rev();
        return longest_first
            .find_map(|cut| match_rest(pattern, &name[cut..], known, case, steps_left));
    }

    // So must the value of a placeholder that is already bound.
    if let Some(value) = known.get(wildcard) {
        return match_rest(
            pattern,
            case.strip_prefix(name, value)?,
            known,
            case,
            steps_left,
        );
    }

    let mut shortest_first = cut_points(name).skip(1);
    shortest_first.find_map(|cut| {
        let (value, name) = name.split_at(cut);
        match_rest(
            pattern,
            name,
            &known.with(wildcard, value),
            case,
            steps_left,
        )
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

#[cfg(test)]
mod tests {
    use super::*;

    /// What `{participant}` stands for, if the name matches.
    fn participant(pattern: &str, name: &str) -> Option<String> {
        let bindings = match_name(pattern, name, &Bindings::default(), LetterCase::Matters)?;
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
