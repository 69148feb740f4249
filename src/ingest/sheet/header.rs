//! Finds a sheet's header among any titles and comments, and matches names to its headings.
//!
//! A name matches in any case, with any spaces and joining marks, and with or without a unit.

use super::{Line, Sheet};
use crate::text::compose_accents;

/// How far down a header may stand, in lines that hold something.
const HEADER_WITHIN_LINES: usize = 50;

/// Text of this many bytes or more is not taken for a heading.
pub(super) const HEADING_LIMIT_BYTES: usize = 200;

/// The form in which columns' names are compared: in lower case, without spaces, `_`, `-` and
/// quotes, and without the `#` of a header that is a comment.
pub fn normalise_name(name: &str) -> String {
    let letters: String = name
        .trim_start_matches('#')
        .chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-' | '"'))
        .flat_map(char::to_lowercase)
        .collect();
    compose_accents(&letters)
}

/// Splits a heading such as `x/m`, `Time (ms)` or `t [s]` into its name and its unit.
/// The unit is empty if there is none.
pub fn split_unit(heading: &str) -> (&str, &str) {
    let (name, unit) = heading.split_once(['/', '(', '[']).unwrap_or((heading, ""));
    (name.trim(), unit.trim_end_matches([')', ']']).trim())
}

/// The indices of the columns with this name. Failing any, those with this name and a unit.
pub(super) fn columns_named(header: &Line, name: &str) -> Vec<usize> {
    let name = normalise_name(name);

    let exact = columns_where(header, |heading| normalise_name(heading) == name);
    if !exact.is_empty() {
        return exact;
    }

    columns_where(header, |heading| {
        let (without_unit, _) = split_unit(heading);
        normalise_name(without_unit) == name
    })
}

/// The indices of the columns whose headings pass a test.
fn columns_where(header: &Line, is_match: impl Fn(&str) -> bool) -> Vec<usize> {
    let mut columns = Vec::new();
    for (column, cell) in &header.cells {
        if let Some(heading) = cell.as_text()
            && heading.len() < HEADING_LIMIT_BYTES
            && is_match(heading)
        {
            columns.push(*column);
        }
    }
    columns
}

/// A line that may be the header.
pub(super) struct HeaderCandidate {
    /// Its index among the sheet's lines.
    pub index: usize,
    /// How many of the required columns it names.
    names_found: usize,
}

/// The first of the lines that name the most `required` columns. `None` if the sheet is empty.
pub(super) fn best_header(sheet: &Sheet, required: &[&str]) -> Option<HeaderCandidate> {
    let mut best: Option<HeaderCandidate> = None;

    for (index, line) in sheet.lines.iter().take(HEADER_WITHIN_LINES).enumerate() {
        let names_found = required
            .iter()
            .filter(|name| !columns_named(line, name).is_empty())
            .count();
        if best
            .as_ref()
            .is_none_or(|best| names_found > best.names_found)
        {
            best = Some(HeaderCandidate { index, names_found });
        }
    }

    best
}

/// Whether one line near the top names all the `required` columns.
pub(super) fn has_header(sheet: &Sheet, required: &[&str]) -> bool {
    best_header(sheet, required).is_some_and(|header| header.names_found == required.len())
}
