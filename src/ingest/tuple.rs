//! The vectors and lists of tuples in a log's cells: `(1.5, 2, 3)`, `X=1.5 Y=2 Z=3` and `[(1, 2, 3, 1, 0), ...]`.

use std::ops::Range;

use crate::text::excerpt;

/// The most that Excel keeps of a cell.
const EXCEL_CELL_CHARACTERS: usize = 32_767;

fn unbracket(text: &str) -> Option<&str> {
    let text = text.trim();
    text.strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or_else(|| text.strip_prefix('[')?.strip_suffix(']'))
}

fn number(field: &str) -> Option<f64> {
    fast_float2::parse(field).ok().or_else(|| match field {
        "True" | "true" => Some(1.0),
        "False" | "false" => Some(0.0),
        "None" | "null" => Some(f64::NAN),
        // NumPy 2 prints its scalars as `np.float64(1.5)`.
        _ if field.starts_with("np.") => {
            fast_float2::parse(field.split_once('(')?.1.strip_suffix(')')?).ok()
        }
        _ => fast_float2::parse(field.replacen(',', ".", 1).replacen('−', "-", 1)).ok(),
    })
}

/// Reads one tuple into `values`. With semicolons between its numbers, a comma is the decimal sign.
pub fn parse_tuple(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    let inner = unbracket(text)
        .ok_or_else(|| format!("expected a tuple in brackets, found {}", excerpt(text)))?
        .trim();
    let separator = if inner.bytes().any(|byte| byte == b';') {
        b';'
    } else {
        b','
    };
    values.clear();
    let mut rest = inner;
    while !rest.is_empty() {
        // Fields are a few bytes long, for which a plain loop beats the library's search.
        let end = rest
            .bytes()
            .position(|byte| byte == separator)
            .unwrap_or(rest.len());
        let field = rest[..end].trim_ascii();
        values.push(
            number(field).ok_or_else(|| {
                format!("{} in {} is not a number", excerpt(field), excerpt(text))
            })?,
        );
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(())
}

/// `(1, 2, 3)` from `Vector3(1, 2, 3)`, `array([1, 2, 3])` or `float3(1f, 2f, 3f)`.
fn without_type_name(text: &str) -> Option<String> {
    let (name, rest) = text.split_once('(')?;
    let is_name = name.starts_with(char::is_alphabetic)
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || "._".contains(c));
    let numbers = rest
        .strip_suffix(')')
        .filter(|_| is_name)?
        .trim_matches(['[', ']']);
    // Only a vector's: a colour or an angle has three numbers too.
    let is_vector = ["vec", "float", "double", "point", "array"]
        .iter()
        .any(|word| name.to_lowercase().contains(word));
    is_vector.then(|| format!("({numbers})").replace("f,", ",").replace("f)", ")"))
}

/// Reads a vector as Python, Unity, Unreal, Godot, .NET or JSON print it. Numbers that are named go in the order of their axes.
pub fn parse_vector(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    let as_tuple = parse_tuple(text, values);
    // Where the comma is the decimal sign, Unity prints `(1,5, 2,0, 3,1)`.
    if as_tuple.is_ok() && !(values.len() > 3 && text.contains(", ")) {
        return as_tuple;
    }
    if let Some(bare) = without_type_name(text) {
        return parse_vector(&bare, values);
    }
    let is_bracket = |c: char| "()[]{}<>".contains(c);
    let inner = text
        .trim_matches(is_bracket)
        .replace('"', "")
        .replace(": ", "=")
        .replace(':', "=");
    if text.starts_with(is_bracket) != text.ends_with(is_bracket) {
        return Err(format!("{} is cut off", excerpt(text)));
    }
    let separator = [";", ", ", " ", ","]
        .into_iter()
        .find(|separator| inner.trim().contains(separator));
    let mut named = Vec::new();
    for field in inner
        .split(separator.unwrap_or(","))
        .map(str::trim)
        .filter(|field| !field.is_empty() || separator != Some(" "))
    {
        let (axis, digits) = field.split_once('=').unwrap_or(("", field));
        let value = number(digits)
            .ok_or_else(|| format!("{} in {} is not a number", excerpt(field), excerpt(text)))?;
        named.push((axis.trim_matches('\'').to_lowercase(), value));
    }
    named.sort_by(|a, b| a.0.cmp(&b.0));
    // A bare `1,5` is one number.
    let is_vector = named.len() > 2
        || (named.len() == 2 && (separator != Some(",") || text.contains(is_bracket)));
    if !is_vector
        || !["", "xy", "xz", "xyz"].contains(
            &named
                .iter()
                .map(|(axis, _)| axis.as_str())
                .collect::<String>()
                .as_str(),
        )
    {
        return Err(format!(
            "expected a vector such as `(1, 2, 3)` or `X=1 Y=2 Z=3`, found {}",
            excerpt(text)
        ));
    }
    values.clear();
    values.extend(named.iter().map(|(_, value)| value));
    Ok(())
}

/// A list of tuples that changes little from row to row.
#[derive(Default)]
pub struct TupleList {
    text: String,
    spans: Vec<Range<usize>>,
    /// The tuples that differ from those of the list before.
    changed: Vec<usize>,
}

impl TupleList {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Each with its place in the list.
    pub fn changed(&self) -> impl Iterator<Item = (usize, &str)> {
        self.changed
            .iter()
            .map(|&index| (index, &self.text[self.spans[index].clone()]))
    }

    /// Takes the next row's list. To see that a tuple is as it was is far cheaper than to find its end.
    pub fn update(&mut self, text: &str) -> Result<(), String> {
        let result = self.split(text);
        if result.is_err() {
            *self = Self::default();
        }
        result
    }

    fn split(&mut self, text: &str) -> Result<(), String> {
        let inner = unbracket(text).ok_or_else(|| cut_off(text))?;
        let bytes = inner.as_bytes();
        let mut at = 0;
        let mut count = 0;
        self.changed.clear();
        loop {
            let is_between = |byte: &&u8| {
                byte.is_ascii_whitespace() || (count > 0 && matches!(byte, b',' | b';'))
            };
            at += bytes[at..].iter().take_while(is_between).count();
            if at == bytes.len() {
                break;
            }
            let before = self
                .spans
                .get(count)
                .map(|span| &self.text.as_bytes()[span.clone()]);
            let length = match before.filter(|before| bytes[at..].starts_with(before)) {
                Some(same) => same.len(),
                None => {
                    self.changed.push(count);
                    tuple_length(&bytes[at..]).ok_or_else(|| cut_off(text))?
                }
            };
            self.spans.resize(self.spans.len().max(count + 1), 0..0);
            self.spans[count] = at..at + length;
            at += length;
            count += 1;
        }
        self.spans.truncate(count);
        inner.clone_into(&mut self.text);
        Ok(())
    }
}

fn tuple_length(bytes: &[u8]) -> Option<usize> {
    let (open, close) = [(b'(', b')'), (b'[', b']')]
        .into_iter()
        .find(|(open, _)| *open == bytes[0])?;
    let mut depth = 0;
    let closes = |&index: &usize| {
        depth += if bytes[index] == open { 1 } else { -1 };
        depth == 0
    };
    Some(1 + memchr::memchr2_iter(open, close, bytes).find(closes)?)
}

fn cut_off(text: &str) -> String {
    if (EXCEL_CELL_CHARACTERS - 2..=EXCEL_CELL_CHARACTERS).contains(&text.chars().count()) {
        "the list is cut off at Excel's limit of 32,767 characters a cell; export the log again as CSV or Parquet"
            .into()
    } else {
        format!(
            "expected a list of tuples such as `[(1, 2, 3)]`, found {} (is it cut off?)",
            excerpt(text)
        )
    }
}
