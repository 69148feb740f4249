//! Parses the tuples, vectors and lists of tuples that stand in a log's cells.
//!
//! - A *tuple* is any count of numbers in brackets: `(1.5, 2, 3, 1, 0)`.
//! - A *vector* is a position as a game engine or a language prints it: `X=1.5 Y=2 Z=3`.
//! - A *list* holds a tuple for each NPC or robot: `[(1, 2, 3, 1, 0), (4, 5, 6, 1, 1)]`.

use std::ops::Range;

use crate::text::excerpt;

/// The most that Excel keeps of a cell.
const EXCEL_CELL_CHARACTERS: usize = 32_767;

/// A type is taken for a vector if its name holds one of these. The name matters, since a colour
/// or a rotation has three numbers too.
const VECTOR_TYPE_WORDS: [&str; 5] = ["vec", "float", "double", "point", "array"];

/// What may stand between a vector's numbers. The first that occurs in the text is taken.
const VECTOR_SEPARATORS: [&str; 4] = [";", ", ", " ", ","];

/// The axes that a vector may name, once they are sorted. It may also name none.
const VALID_AXES: [&str; 4] = ["", "xy", "xz", "xyz"];

/// Reads one tuple into `values`, in place of what they held.
///
/// If semicolons stand between the numbers, a comma is the decimal mark.
pub fn parse_tuple(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    let Some(inner) = strip_brackets(text) else {
        return Err(format!(
            "expected a tuple in brackets, found {}",
            excerpt(text)
        ));
    };
    let mut rest = inner.trim();
    let has_semicolons = rest.bytes().any(|byte| byte == b';');
    let separator = if has_semicolons { b';' } else { b',' };

    values.clear();
    while !rest.is_empty() {
        // Fields are a few bytes long, for which a plain loop beats the library's search.
        let end = rest
            .bytes()
            .position(|byte| byte == separator)
            .unwrap_or(rest.len());
        let field = rest[..end].trim_ascii();
        let value = parse_number(field).ok_or_else(|| not_a_number(field, text))?;

        values.push(value);
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(())
}

/// Reads a vector into `values`, as Python, Unity, Unreal, Godot, .NET or JSON print it.
///
/// Numbers that are named by their axes are put in the order x, y, z.
pub fn parse_vector(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    if parse_tuple(text, values).is_ok() {
        // Where the comma is the decimal mark, Unity prints `(1,5, 2,0, 3,1)`. Read as a tuple,
        // that has too many numbers.
        let has_decimal_commas = values.len() > 3 && text.contains(", ");
        if !has_decimal_commas {
            return Ok(());
        }
    }

    match strip_type_name(text) {
        Some(bare) => parse_vector(&bare, values),
        None => parse_free_form_vector(text, values),
    }
}

/// Makes `(1, 2, 3)` of `Vector3(1, 2, 3)`, `array([1, 2, 3])` or `float3(1f, 2f, 3f)`.
/// `None` if the text does not begin with the name of a vector type.
fn strip_type_name(text: &str) -> Option<String> {
    let (name, rest) = text.split_once('(')?;
    let numbers = rest.strip_suffix(')')?.trim_matches(['[', ']']);

    let is_identifier = name.starts_with(char::is_alphabetic)
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || "._".contains(c));
    if !is_identifier {
        return None;
    }

    let name = name.to_lowercase();
    if !VECTOR_TYPE_WORDS.iter().any(|word| name.contains(word)) {
        return None;
    }

    // The replacements drop the `f` that C# writes after a float.
    Some(format!("({numbers})").replace("f,", ",").replace("f)", ")"))
}

/// One number of a vector.
struct VectorComponent {
    /// The name before the number, in lower case. It is empty if there is none.
    axis: String,
    value: f64,
}

/// Reads a vector that is no plain tuple: `X=1 Y=2 Z=3`, `<1, 2, 3>`, `{"x":1,"y":2}` and the like.
fn parse_free_form_vector(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    if text.starts_with(is_bracket) != text.ends_with(is_bracket) {
        return Err(format!("{} is cut off", excerpt(text)));
    }

    // Bring JSON's `"x": 1` to the form `x=1`.
    let inner = text
        .trim_matches(is_bracket)
        .replace('"', "")
        .replace(": ", "=")
        .replace(':', "=");
    let separator = VECTOR_SEPARATORS
        .into_iter()
        .find(|separator| inner.trim().contains(separator))
        .unwrap_or(",");

    let mut components = Vec::new();
    for field in inner.split(separator).map(str::trim) {
        // A run of spaces is one separator.
        if field.is_empty() && separator == " " {
            continue;
        }
        let (axis, digits) = field.split_once('=').unwrap_or(("", field));
        components.push(VectorComponent {
            axis: axis.trim_matches('\'').to_lowercase(),
            value: parse_number(digits).ok_or_else(|| not_a_number(field, text))?,
        });
    }
    components.sort_by(|a, b| a.axis.cmp(&b.axis));

    let has_enough_numbers = match components.len() {
        0 | 1 => false,
        // A bare `1,5` is one number with a decimal comma.
        2 => separator != "," || text.contains(is_bracket),
        _ => true,
    };
    let axes: String = components.iter().map(|part| part.axis.as_str()).collect();
    if !has_enough_numbers || !VALID_AXES.contains(&axes.as_str()) {
        return Err(format!(
            "expected a vector such as `(1, 2, 3)` or `X=1 Y=2 Z=3`, found {}",
            excerpt(text)
        ));
    }

    values.clear();
    values.extend(components.iter().map(|part| part.value));
    Ok(())
}

fn is_bracket(character: char) -> bool {
    "()[]{}<>".contains(character)
}

/// What stands between round or square brackets, or `None` if the text is not in a pair of them.
fn strip_brackets(text: &str) -> Option<&str> {
    let text = text.trim();
    match text.strip_prefix('(') {
        Some(rest) => rest.strip_suffix(')'),
        None => text.strip_prefix('[')?.strip_suffix(']'),
    }
}

/// Parses one field of a tuple or a vector. A truth value is 0 or 1, and a missing value is NaN.
fn parse_number(field: &str) -> Option<f64> {
    if let Ok(number) = fast_float2::parse(field) {
        return Some(number);
    }

    match field {
        "True" | "true" => Some(1.0),
        "False" | "false" => Some(0.0),
        "None" | "null" => Some(f64::NAN),
        // NumPy 2 prints its scalars as `np.float64(1.5)`.
        _ if field.starts_with("np.") => {
            let (_, rest) = field.split_once('(')?;
            fast_float2::parse(rest.strip_suffix(')')?).ok()
        }
        // It may have a decimal comma, or a typographic minus sign.
        _ => fast_float2::parse(field.replacen(',', ".", 1).replacen('−', "-", 1)).ok(),
    }
}

fn not_a_number(field: &str, text: &str) -> String {
    format!("{} in {} is not a number", excerpt(field), excerpt(text))
}

/// A list of tuples that is followed from row to row, to tell which tuples have changed.
///
/// Most stay as they were. To see that is far cheaper than to find a tuple's end and parse it.
#[derive(Default)]
pub struct TupleList {
    /// The latest list, without its outer brackets.
    text: String,
    /// Where each tuple lies in `text`.
    spans: Vec<Range<usize>>,
    /// The indices of the tuples that differ from those of the list before.
    changed: Vec<usize>,
}

impl TupleList {
    /// The number of tuples in the latest list.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The index and the text of each tuple that the last update added or changed.
    pub fn changed(&self) -> impl Iterator<Item = (usize, &str)> {
        self.changed
            .iter()
            .map(|&index| (index, &self.text[self.spans[index].clone()]))
    }

    /// Takes the next row's list. After an error the list is empty.
    pub fn update(&mut self, text: &str) -> Result<(), String> {
        let result = self.find_tuples(text);
        if result.is_err() {
            *self = Self::default();
        }
        result
    }

    /// Finds the tuples in `text`, comparing each with the one that had its index before.
    /// On an error the spans are left half old and half new.
    fn find_tuples(&mut self, text: &str) -> Result<(), String> {
        let inner = strip_brackets(text).ok_or_else(|| not_a_list(text))?;
        let bytes = inner.as_bytes();
        self.changed.clear();

        let mut position = 0;
        let mut index = 0;
        loop {
            // A comma or a semicolon may follow a tuple, but not come before the first.
            let is_separator = |byte: &&u8| {
                byte.is_ascii_whitespace() || (index > 0 && matches!(byte, b',' | b';'))
            };
            position += bytes[position..].iter().take_while(is_separator).count();
            if position == bytes.len() {
                break;
            }

            let rest = &bytes[position..];
            let length = match self.tuple_bytes(index) {
                Some(previous) if rest.starts_with(previous) => previous.len(),
                _ => {
                    self.changed.push(index);
                    tuple_length(rest).ok_or_else(|| not_a_list(text))?
                }
            };

            let span = position..position + length;
            match self.spans.get_mut(index) {
                Some(old_span) => *old_span = span,
                None => self.spans.push(span),
            }
            position += length;
            index += 1;
        }

        self.spans.truncate(index);
        inner.clone_into(&mut self.text);
        Ok(())
    }

    #[inline]
    fn tuple_bytes(&self, index: usize) -> Option<&[u8]> {
        let span = self.spans.get(index)?;
        Some(&self.text.as_bytes()[span.clone()])
    }
}

/// The length of the tuple with which `bytes` begin, brackets included.
/// `None` if they begin with no bracket, or if it is never closed.
fn tuple_length(bytes: &[u8]) -> Option<usize> {
    let open = bytes[0];
    let close = match open {
        b'(' => b')',
        b'[' => b']',
        _ => return None,
    };

    let mut depth = 0;
    for position in memchr::memchr2_iter(open, close, bytes) {
        depth += if bytes[position] == open { 1 } else { -1 };
        if depth == 0 {
            return Some(position + 1);
        }
    }
    None
}

/// The message for text that is no list of tuples. Its length may show that Excel cut it off.
fn not_a_list(text: &str) -> String {
    let near_excel_limit = EXCEL_CELL_CHARACTERS - 2..=EXCEL_CELL_CHARACTERS;
    if near_excel_limit.contains(&text.chars().count()) {
        return "the list is cut off at Excel's limit of 32,767 characters a cell; \
                export the log again as CSV or Parquet"
            .into();
    }

    format!(
        "expected a list of tuples such as `[(1, 2, 3)]`, found {} (is it cut off?)",
        excerpt(text)
    )
}
