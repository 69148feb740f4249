//! The value of one cell of a table, whatever format it came from.

use std::borrow::Cow;
use std::fmt;

use super::DecimalMark;

/// What tools write in place of a missing value, in any case.
const MISSING_WORDS: [&str; 8] = [
    "nan",
    "-nan",
    "-nan(ind)",
    "na",
    "n/a",
    "#n/a",
    "none",
    "null",
];
const TRUE_WORDS: [&str; 2] = ["true", "yes"];
const FALSE_WORDS: [&str; 3] = ["false", "no", "--"];

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
/// Ctrl-Z, with which DOS programs end a file.
const END_OF_FILE_MARK: char = '\u{1a}';

/// The value of a cell that is not blank.
///
/// `T` holds the text. A stored sheet owns it, while a streamed row lends it to save a copy.
#[derive(Debug, Clone, PartialEq)]
pub enum SheetCell<T = String> {
    /// A value that the file's format stores as a number.
    Number(f64),
    /// Text, which may spell a number. In a sheet or a streamed row it is trimmed and never empty.
    Text(T),
    /// A date, a time of day or a duration, in seconds from some zero. It is never taken for a
    /// number or an id.
    Clock(f64),
    /// A description of something that stands in place of a value, such as an uncalculated
    /// formula. It is an error only in a column that is used.
    Unreadable(&'static str),
}

impl fmt::Display for SheetCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().fmt(f)
    }
}

impl<T: AsRef<str>> SheetCell<T> {
    /// The cell written out. A time or an unreadable value gives a description, for messages.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.as_ref().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Clock(_) => "a date or time of day".into(),
            Self::Unreadable(what) => (*what).into(),
        }
    }

    /// The text, if the cell is stored as text.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text.as_ref()),
            _ => None,
        }
    }

    /// Whether the cell is NaN, or a word such as `NA` that stands for a missing value.
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Number(number) => number.is_nan(),
            Self::Text(text) => is_one_of(text.as_ref(), &MISSING_WORDS),
            _ => false,
        }
    }

    /// Reads 0 or 1, or a word such as `true` or `no`. Anything else gives `None`.
    pub fn flag(&self, mark: DecimalMark) -> Option<bool> {
        if let Some(number) = mark.whole_number_in(self) {
            return match number {
                0 => Some(false),
                1 => Some(true),
                _ => None,
            };
        }

        let text = self.as_text()?;
        if is_one_of(text, &TRUE_WORDS) {
            Some(true)
        } else if is_one_of(text, &FALSE_WORDS) {
            Some(false)
        } else {
            None
        }
    }
}

#[inline]
fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// The text without white space and invisible marks at either end.
#[inline]
pub(super) fn trimmed(text: &str) -> &str {
    // Most cells have nothing to trim, which two bytes show without decoding any character.
    if let [first, .., last] = text.as_bytes()
        && first.is_ascii_graphic()
        && last.is_ascii_graphic()
    {
        return text;
    }

    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, BYTE_ORDER_MARK | ZERO_WIDTH_SPACE | END_OF_FILE_MARK)
    })
}
