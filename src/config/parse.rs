//! YAML text and `--set` overrides to [`Settings`], with errors that name the key.

use std::path::Path;

use serde_yaml::{Mapping, Value};

use super::Settings;
use crate::error::{Problem, suggestion};
use crate::{limits, text};

pub fn read(file: &Path, overrides: &[&str]) -> Result<Settings, Problem> {
    let name = file.display().to_string();
    let bytes = limits::read_at_most(file, limits::SETTINGS_BYTES).map_err(|cause| {
        let hint = if file.exists() { "" } else { "; name the settings with --config, or start with `pipeline init`" };
        Problem::new(&name, cause + hint)
    })?;
    let yaml = text::decode(&bytes).map_err(|cause| Problem::new(&name, cause))?;
    let mut tree = parse_tree(&yaml).map_err(|cause| Problem::new(&name, cause))?;
    for assignment in overrides {
        apply(&mut tree, assignment).map_err(|cause| Problem::new(format!("--set {assignment}"), cause))?;
    }
    typed(tree).map_err(|cause| {
        // Only the file's own text can give a line; if it is sound, an override is at fault.
        match serde_yaml::from_str::<Settings>(&yaml) {
            Err(error) if explain(&without_position(&error)) == cause => {
                Problem::new(&name, explain(&error.to_string()))
            }
            _ if overrides.is_empty() => Problem::new(&name, cause),
            _ => Problem::new(format!("{name} with --set"), cause),
        }
    })
}

fn parse_tree(yaml: &str) -> Result<Value, String> {
    check_nesting(yaml)?;
    let mut tree: Value = serde_yaml::from_str(yaml).map_err(|error| explain(&error.to_string()))?;
    tree.apply_merge().map_err(|error| error.to_string())?;
    Ok(tree)
}

/// The parser's time is quadratic in depth and its memory exponential in aliases, so both are bounded before it runs.
fn check_nesting(yaml: &str) -> Result<(), String> {
    let (mut brackets, mut aliases, mut indents) = (0_usize, 0, Vec::new());
    for (number, line) in yaml.lines().enumerate().filter(|(_, line)| !line.trim_start().starts_with('#')) {
        let indent = line.len() - line.trim_start().len();
        indents.retain(|&outer| outer < indent);
        indents.push(indent);
        let dashes = line.split_whitespace().take_while(|word| matches!(*word, "-" | "?")).count();
        aliases += line.split([' ', '[', '{', ',']).filter(|word| word.len() > 1 && word.starts_with('*')).count();
        let mut deepest = brackets;
        for character in line.chars() {
            match character {
                '[' | '{' => brackets += 1,
                ']' | '}' => brackets = brackets.saturating_sub(1),
                _ => {}
            }
            deepest = deepest.max(brackets);
        }
        if deepest + dashes + indents.len() > limits::YAML_DEPTH {
            return Err(format!("line {}: nesting is deeper than the limit of {}", number + 1, limits::YAML_DEPTH));
        }
        if aliases > limits::YAML_ALIASES {
            return Err(format!("line {}: more aliases than the limit of {}", number + 1, limits::YAML_ALIASES));
        }
    }
    Ok(())
}

fn apply(tree: &mut Value, assignment: &str) -> Result<(), String> {
    let (key, value) = assignment.split_once('=').ok_or("expected KEY=VALUE")?;
    if key.split('.').count() > limits::YAML_DEPTH {
        return Err(format!("nesting is deeper than the limit of {}", limits::YAML_DEPTH));
    }
    let mut node = tree;
    for part in key.trim().split('.') {
        if node.is_null() {
            *node = Mapping::new().into();
        }
        let section = node.as_mapping_mut().ok_or_else(|| format!("`{part}` is not inside a section"))?;
        let part = part.parse::<i64>().map_or_else(|_| Value::from(part), Value::from);
        node = section.entry(part).or_insert(Value::Null);
    }
    // A path or a title needs no quotes on the command line, even where YAML would want them.
    let structured = value.trim_start().starts_with(['[', '{', '"', '\'']);
    *node = match parse_tree(value) {
        Ok(parsed) if structured || !(parsed.is_mapping() || parsed.is_string()) => parsed,
        Err(cause) if structured => return Err(cause),
        _ => value.into(),
    };
    Ok(())
}

/// Goes through text, because only then does the parser name the path of a bad key.
fn typed(mut tree: Value) -> Result<Settings, String> {
    tidy(&mut tree);
    if tree.is_null() {
        return Ok(Settings::default());
    }
    let yaml = serde_yaml::to_string(&tree).map_err(|error| error.to_string())?;
    serde_yaml::from_str(&yaml).map_err(|error| explain(&without_position(&error)))
}

/// A known section whose lines are all commented out means its defaults, and a number in quotes is that number.
fn tidy(tree: &mut Value) {
    fn prune(tree: &mut Value, defaults: &Value) {
        if let Some(number) = tree.as_str().filter(|_| defaults.is_number()).and_then(|text| text.trim().parse().ok()) {
            *tree = Value::Number(number);
        }
        let Some(section) = tree.as_mapping_mut() else { return };
        section.retain(|key, value| !(value.is_null() && defaults.get(key).is_some()));
        for (key, value) in section {
            prune(value, defaults.get(key).unwrap_or(&Value::Null));
        }
    }
    // Numbers that have no default must still show as numbers.
    let mut defaults = Settings::default();
    (defaults.rate.puff_size, defaults.rate.puff_lifetime_s, defaults.robots.speed) = (Some(0.0), Some(0.0), Some(0.0));
    prune(tree, &serde_yaml::to_value(defaults).unwrap_or_default());
}

fn without_position(error: &serde_yaml::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

/// Adds the way out to the parser's message.
fn explain(message: &str) -> String {
    if message.contains("unknown field") || message.contains("unknown variant") {
        let mut quoted = message.split('`').skip(1).step_by(2);
        let typed = quoted.next().unwrap_or_default();
        let message = message.replace("unknown field", "unknown key").replace("unknown variant", "unknown value");
        return message + &suggestion(typed, quoted);
    }
    if message.contains("escape character") || message.contains("hexdecimal") || message.contains("hexadecimal") {
        return format!("{message}; write a path with backslashes in single quotes or none");
    }
    if message.contains("cannot start any token") || message.contains("tab character") {
        return format!("{message}; YAML is indented with spaces, not tabs");
    }
    message.to_owned()
}
