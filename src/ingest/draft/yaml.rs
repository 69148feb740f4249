//! The text of drafted settings: lines of YAML, most with a comment that says where the value came
//! from.

use crate::text::joined;

/// The settings as far as they have been written.
#[derive(Default)]
pub struct DraftText {
    pub yaml: String,
    /// How many lines are marked as guesses.
    pub guesses: usize,
}

impl DraftText {
    /// Appends a line as it is.
    pub fn line(&mut self, line: &str) {
        self.yaml.push_str(line);
        self.yaml.push('\n');
    }

    /// Appends a setting that is no guess, with a remark in a comment.
    pub fn found(&mut self, setting: &str, remark: &str) {
        // A remark may quote the user's files, and a line break in it would end the comment.
        let remark = remark.replace(char::is_control, " ");
        self.line(&format!("{setting:<36} # {remark}"));
    }

    /// Appends a setting that the user must check, with the reason for guessing it.
    pub fn guess(&mut self, setting: &str, reason: &str) {
        self.guesses += 1;
        self.found(setting, &format!("GUESS: {reason}"));
    }
}

/// The text as a YAML value: in quotes, unless it is plain enough to stand anywhere without them.
pub fn quoted(text: &str) -> String {
    let has_only_plain_characters = text
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "_./-".contains(c));
    let has_another_meaning =
        text.is_empty() || text.starts_with('-') || text.eq_ignore_ascii_case("null");

    if has_only_plain_characters && !has_another_meaning {
        text.into()
    } else {
        // A string in JSON is also one in YAML.
        serde_json::json!(text).to_string()
    }
}

/// The names as a YAML list on one line.
pub fn list(names: &[impl AsRef<str>]) -> String {
    let items = names.iter().map(|name| quoted(name.as_ref()));
    format!("[{}]", joined(items, ", "))
}

/// A single name as a YAML value, or any other number of them as a list.
pub fn one_or_list(names: &[String]) -> String {
    match names {
        [only] => quoted(only),
        _ => list(names),
    }
}
