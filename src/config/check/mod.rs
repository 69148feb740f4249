//! Rules on the values of settings, beyond their types.
//!
//! Checking never stops at the first broken rule, so that the user can mend them all at once.

mod inputs;
mod logs;
mod models;
mod policies;
mod ranges;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Settings;

/// The newest version of the settings' format that this program reads.
const NEWEST_FORMAT: u32 = 1;

/// A rule that the settings break.
pub struct Violation {
    /// The dotted key of the setting at fault.
    pub key: String,
    /// What is wrong with it, worded to follow the key.
    pub cause: String,
}

/// Checks every rule, and returns those that are broken.
pub fn violations(settings: &Settings) -> Vec<Violation> {
    let mut checker = Checker::default();

    checker.require_within("format", settings.format, 1..=NEWEST_FORMAT);
    ranges::check(settings, &mut checker);
    inputs::check(settings, &mut checker);
    logs::check(&settings.logs, &mut checker);
    models::check(settings, &mut checker);
    policies::check(settings, &mut checker);

    checker.violations
}

/// Collects the broken rules, in the order in which they are checked.
#[derive(Default)]
struct Checker {
    violations: Vec<Violation>,
}

impl Checker {
    /// Notes that the setting `key` breaks a rule.
    fn refuse(&mut self, key: &str, cause: impl Into<String>) {
        self.violations.push(Violation {
            key: key.to_owned(),
            cause: cause.into(),
        });
    }

    /// Refuses a value outside `range`. NaN lies in no range, so it is refused too.
    fn require_within<T: PartialOrd + Display>(
        &mut self,
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) {
        if !range.contains(&value) {
            let (low, high) = range.into_inner();
            self.refuse(key, format!("must be from {low} to {high}, but is {value}"));
        }
    }

    /// Refuses each value of a list, or the value of an option, that is outside `range`.
    fn require_all_within<'a, T: PartialOrd + Display + Copy + 'a>(
        &mut self,
        key: &str,
        values: impl IntoIterator<Item = &'a T>,
        range: RangeInclusive<T>,
    ) {
        for &value in values {
            self.require_within(key, value, range.clone());
        }
    }

    /// Refuses a path that is blank, or in which YAML has taken a backslash for an escape.
    fn require_path(&mut self, key: &str, path: &str) {
        if path.trim().is_empty() {
            self.refuse(key, "a path is required");
        }
        if path.contains(comes_from_an_escape) {
            self.refuse(
                key,
                "has a control character; in double quotes a backslash is an escape, \
                 so use single quotes or none",
            );
        }
    }
}

/// Whether a character is a control character, or what YAML makes of `\_`, `\L` or `\P`.
fn comes_from_an_escape(character: char) -> bool {
    character.is_control() || matches!(character, '\u{a0}' | '\u{2028}' | '\u{2029}')
}

/// Whether some value occurs more than once.
fn has_duplicates<T: Ord>(values: &[T]) -> bool {
    let distinct: BTreeSet<&T> = values.iter().collect();
    distinct.len() < values.len()
}
