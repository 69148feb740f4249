//! Small tools for text: decoding users' files, comparing names, and wording messages.

mod decoding;

use std::fmt::{Display, Write};
use std::path::{MAIN_SEPARATOR_STR, Path};

use chrono::{DateTime, Utc};
use unicode_normalization::UnicodeNormalization;

pub use decoding::{TextSource, decode};

/// The text with each accent joined to its letter, which is Unicode's normal form C.
///
/// macOS writes the two apart in file names, and both spellings look the same.
pub fn compose_accents(text: &str) -> String {
    text.nfc().collect()
}

/// A number with its noun, as in `1 log` and `2 logs`.
pub fn count(number: usize, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

/// Lists the first few items, and says how many more there are.
pub fn list_first_few<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const MAX_SHOWN: usize = 5;

    let mut items = items.into_iter();
    let shown = joined(items.by_ref().take(MAX_SHOWN), ", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Prints the items one after another, with `separator` between them.
pub fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    let mut text = String::new();
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            text.push_str(separator);
        }
        // Writing to a string cannot fail.
        let _ = write!(text, "{item}");
    }
    text
}

/// The start of a user's text, in backticks and on one line, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const MAX_CHARACTERS: usize = 40;

    let mut characters = text.chars();
    let mut shown = String::new();
    for character in characters.by_ref().take(MAX_CHARACTERS) {
        shown.push(if character.is_control() {
            ' '
        } else {
            character
        });
    }

    if characters.next().is_some() {
        shown.push('…');
    }
    format!("`{shown}`")
}

/// A path with this system's separator throughout. Settings and tables write `/` on every system.
pub fn shown_path(path: &Path) -> String {
    path.to_string_lossy().replace('/', MAIN_SEPARATOR_STR)
}

/// The current date and time in UTC, as ISO 8601.
pub fn utc_timestamp() -> String {
    let since_1970 = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    let milliseconds = since_1970.as_millis() as i64;
    iso_8601(DateTime::from_timestamp_millis(milliseconds).unwrap_or_default())
}

pub fn iso_8601(time: DateTime<Utc>) -> String {
    // It is chrono's debug form that follows ISO 8601.
    format!("{time:?}")
}
