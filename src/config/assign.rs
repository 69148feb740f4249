//! Applies `--set KEY=VALUE` to the tree of the settings file.
//!
//! The dots of a key part its sections, but a name that the user chose may hold dots too, as in
//! `cohorts.2025.10.path`. So a key is first split at every dot, and its parts are joined again
//! where the tree calls for it.

use super::tree::{Node, too_deep};
use super::{Cohort, TraceCase, TraceSite};
use crate::limits;
use crate::text::compose_accents;

/// The characters that end a part of a key.
const SEPARATORS: [char; 2] = ['.', '='];

const QUOTES: [char; 2] = ['"', '\''];

/// Sets one value, making the sections on the way to it. Returns the keys that lead to the value,
/// from the outermost inwards.
pub fn assign(tree: &mut Node, assignment: &str) -> Result<Vec<String>, String> {
    let (parts, value) = split_assignment(assignment).ok_or("expected KEY=VALUE")?;
    if parts.len() > limits::YAML_DEPTH {
        return Err(too_deep());
    }

    let mut node = tree;
    let mut remaining = &parts[..];
    let mut keys = Vec::new();
    while let Some(part) = remaining.first() {
        let Some(entries) = open_section(node) else {
            return Err(format!("`{part}` is not inside a section"));
        };

        let (index, parts_used) = match find_entry(entries, remaining) {
            Some(found) => found,
            None => {
                let parts_used = parts_in_new_key(&keys, remaining);
                entries.push((remaining[..parts_used].join("."), Node::Blank));
                (entries.len() - 1, parts_used)
            }
        };

        let (key, child) = &mut entries[index];
        keys.push(key.clone());
        node = child;
        remaining = &remaining[parts_used..];
    }

    *node = parse_value(value)?;
    Ok(keys)
}

/// Makes a node a section if it can be one, and returns its entries.
fn open_section(node: &mut Node) -> Option<&mut Vec<(String, Node)>> {
    match node {
        Node::Blank | Node::Null => *node = Node::Section(Vec::new()),
        Node::Ambiguous { parsed, .. } => *node = std::mem::replace(parsed, Node::Blank),
        _ => {}
    }

    match node {
        Node::Section(entries) => Some(entries),
        _ => None,
    }
}

/// Finds the entry with the longest name that `parts` begin with. Returns its index, and how many
/// parts its name takes.
fn find_entry(entries: &[(String, Node)], parts: &[&str]) -> Option<(usize, usize)> {
    for parts_used in (1..=parts.len()).rev() {
        let name = compose_accents(&parts[..parts_used].join("."));
        if let Some(index) = entries
            .iter()
            .position(|(key, _)| compose_accents(key) == name)
        {
            return Some((index, parts_used));
        }
    }
    None
}

/// How many of the remaining parts make up a key that `section` does not have yet.
///
/// That is one, except in the sections where the user names things. There it is all of them, but
/// for a last one that is a setting of such a thing.
fn parts_in_new_key(section: &[String], remaining: &[&str]) -> usize {
    let settings_of_entry = match section.join(".").as_str() {
        "cohorts" => serde_json::json!(Cohort::default()),
        "traces.sites" => serde_json::json!(TraceSite::default()),
        "traces.cases" => serde_json::json!(TraceCase::default()),
        "policy.posts" | "policy.patrols" => serde_json::Value::Null,
        _ => return 1,
    };

    match remaining {
        [_, .., last] if settings_of_entry.get(last).is_some() => remaining.len() - 1,
        _ => remaining.len(),
    }
}

/// Splits an assignment into the parts of its dotted key, and its value. `None` if it has no `=`.
fn split_assignment(assignment: &str) -> Option<(Vec<&str>, &str)> {
    let mut parts = Vec::new();
    let mut rest = assignment.trim_start();
    loop {
        let (part, after) = split_quoted_part(rest).or_else(|| split_plain_part(rest))?;
        parts.push(part);

        // `after` begins with the separator.
        rest = &after[1..];
        if after.starts_with('=') {
            return Some((parts, rest));
        }
    }
}

/// Splits off a leading part in quotes, which may hold dots and `=`.
fn split_quoted_part(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|first| QUOTES.contains(first))?;
    let (part, after) = text[1..].split_once(quote)?;
    after.starts_with(SEPARATORS).then_some((part, after))
}

/// Splits off all that stands before the next separator, without the spaces before a `=`.
fn split_plain_part(text: &str) -> Option<(&str, &str)> {
    let (part, after) = text.split_at(text.find(SEPARATORS)?);
    if after.starts_with('=') {
        Some((part.trim_end(), after))
    } else {
        Some((part, after))
    }
}

/// Reads the text after `=`. A path or a title needs no quotes here, even where YAML would want
/// them.
fn parse_value(text: &str) -> Result<Node, String> {
    let trimmed = text.trim();
    if trimmed.is_empty() {
        return Ok(Node::Blank);
    }
    if matches!(trimmed, "~" | "null" | "Null" | "NULL") {
        return Ok(Node::Null);
    }
    if trimmed.starts_with(QUOTES) {
        return Node::parse(text);
    }

    let looks_nested = trimmed.starts_with(['[', '{']) || trimmed.starts_with("- ");
    if looks_nested && let Ok(parsed) = Node::parse(text) {
        return Ok(Node::Ambiguous {
            text: text.to_owned(),
            parsed: Box::new(parsed),
        });
    }
    Ok(Node::Scalar(text.to_owned()))
}
