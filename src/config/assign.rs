//! `--set KEY=VALUE`, applied to the tree of the settings file.

use super::tree::{Node, too_deep};
use super::{Cohort, TraceCase, TraceSite};
use crate::limits;
use crate::text::composed;

/// Sets one value, and returns the keys that lead to it.
pub fn assign(tree: &mut Node, assignment: &str) -> Result<Vec<String>, String> {
    let (parts, value) = split(assignment).ok_or("expected KEY=VALUE")?;
    if parts.len() > limits::YAML_DEPTH {
        return Err(too_deep());
    }
    let mut node = tree;
    let mut rest = &parts[..];
    let mut keys = Vec::new();
    while let Some(part) = rest.first() {
        match node {
            Node::Blank | Node::Null => *node = Node::Section(Vec::new()),
            Node::Typed(_, parsed) => *node = std::mem::replace(parsed, Node::Blank),
            _ => {}
        }
        let Node::Section(entries) = node else {
            return Err(format!("`{part}` is not inside a section"));
        };
        // A name may hold dots. The longest that is there already is meant.
        let find = |length: usize| {
            let name = composed(&rest[..length].join("."));
            Some((
                length,
                entries.iter().position(|(key, _)| composed(key) == name)?,
            ))
        };
        let (length, index) = (1..=rest.len())
            .rev()
            .find_map(find)
            .unwrap_or((new_key_length(&keys, rest), entries.len()));
        if index == entries.len() {
            entries.push((rest[..length].join("."), Node::Blank));
        }
        keys.push(entries[index].0.clone());
        node = &mut entries[index].1;
        rest = &rest[length..];
    }
    *node = value_of(value)?;
    Ok(keys)
}

/// The parts of the dotted key, and the value. A part in quotes may hold dots and `=`.
fn split(assignment: &str) -> Option<(Vec<&str>, &str)> {
    let mut parts = Vec::new();
    let mut rest = assignment.trim_start();
    loop {
        let quoted = ['"', '\'']
            .iter()
            .find_map(|&quote| rest.strip_prefix(quote)?.split_once(quote));
        let (part, after) = match quoted.filter(|(_, after)| after.starts_with(['.', '='])) {
            Some(quoted) => quoted,
            None => match rest.split_at(rest.find(['.', '='])?) {
                (last, after) if after.starts_with('=') => (last.trim_end(), after),
                inner => inner,
            },
        };
        parts.push(part);
        rest = &after[1..];
        if after.starts_with('=') {
            return Some((parts, rest));
        }
    }
}

/// How many of the remaining parts make up a key that is not there yet. Where the user names things, that is all of them
/// but a last one that is a setting of such a thing.
fn new_key_length(section: &[String], rest: &[&str]) -> usize {
    let settings = match section.join(".").as_str() {
        "cohorts" => serde_json::json!(Cohort::default()),
        "traces.sites" => serde_json::json!(TraceSite::default()),
        "traces.cases" => serde_json::json!(TraceCase::default()),
        "policy.posts" | "policy.patrols" => serde_json::Value::Null,
        _ => return 1,
    };
    match rest {
        [_, .., last] if settings.get(last).is_some() => rest.len() - 1,
        _ => rest.len(),
    }
}

/// A path or a title needs no quotes on the command line, even where YAML would want them.
fn value_of(text: &str) -> Result<Node, String> {
    Ok(match text.trim() {
        "" => Node::Blank,
        "~" | "null" | "Null" | "NULL" => Node::Null,
        quoted if quoted.starts_with(['"', '\'']) => Node::parse(text)?,
        nested if nested.starts_with(['[', '{']) || nested.starts_with("- ") => {
            match Node::parse(text) {
                Ok(parsed) => Node::Typed(text.to_owned(), Box::new(parsed)),
                Err(_) => Node::Scalar(text.to_owned()),
            }
        }
        _ => Node::Scalar(text.to_owned()),
    })
}
