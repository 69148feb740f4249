//! The Python-style tuples in a log's cells: `(1.5, 2, 3)` and `[(1, 2, 3, 1, 0), ...]`.

use crate::text::excerpt;

/// The most that Excel keeps of a cell.
const EXCEL_CELL_CHARACTERS: usize = 32_767;

fn unbracket(text: &str) -> Option<&str> {
    let text = text.trim();
    text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or_else(|| text.strip_prefix('[')?.strip_suffix(']'))
}

fn number(field: &str) -> Option<f64> {
    fast_float2::parse(field).ok().or_else(|| match field {
        "True" | "true" => Some(1.0),
        "False" | "false" => Some(0.0),
        "None" | "null" => Some(f64::NAN),
        // NumPy 2 prints its scalars as `np.float64(1.5)`.
        _ if field.starts_with("np.") => fast_float2::parse(field.split_once('(')?.1.strip_suffix(')')?).ok(),
        _ => fast_float2::parse(field.replacen(',', ".", 1).replacen('−', "-", 1)).ok(),
    })
}

/// Reads one tuple into `values`. With semicolons between its numbers, a comma is the decimal sign.
pub fn parse_tuple(text: &str, values: &mut Vec<f64>) -> Result<(), String> {
    let inner = unbracket(text).ok_or_else(|| format!("expected a tuple in brackets, found {}", excerpt(text)))?.trim();
    let separator = if inner.bytes().any(|byte| byte == b';') { b';' } else { b',' };
    values.clear();
    let mut rest = inner;
    while !rest.is_empty() {
        // Fields are a few bytes long, for which a plain loop beats the library's search.
        let end = rest.bytes().position(|byte| byte == separator).unwrap_or(rest.len());
        let field = rest[..end].trim_ascii();
        values.push(number(field).ok_or_else(|| format!("{} in {} is not a number", excerpt(field), excerpt(text)))?);
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(())
}

/// Splits a list into the text of its tuples. `tuples` may hold an earlier list's: a tuple that has not changed is
/// then left as it is, which is far cheaper than finding its end.
pub fn split_list<'a>(text: &'a str, tuples: &mut Vec<&'a str>) -> Result<(), String> {
    let cut_off = || match text.chars().count() {
        length if length + 2 >= EXCEL_CELL_CHARACTERS && length <= EXCEL_CELL_CHARACTERS => {
            "the list is cut off at Excel's limit of 32,767 characters a cell; export the log again as CSV or Parquet"
                .to_owned()
        }
        _ => format!("expected a list of tuples such as `[(1, 2, 3)]`, found {} (is it cut off?)", excerpt(text)),
    };
    let inner = unbracket(text).ok_or_else(cut_off)?;
    let bytes = inner.as_bytes();
    let (mut at, mut count) = (0, 0);
    loop {
        at += bytes[at..]
            .iter()
            .take_while(|&&byte| byte.is_ascii_whitespace() || (at > 0 && matches!(byte, b',' | b';')))
            .count();
        count += 1;
        if let Some(same) = tuples.get(count - 1).filter(|earlier| bytes[at..].starts_with(earlier.as_bytes())) {
            at += same.len();
            continue;
        }
        let (open, close) = match bytes.get(at) {
            None => {
                tuples.truncate(count - 1);
                return Ok(());
            }
            Some(b'(') => (b'(', b')'),
            Some(b'[') => (b'[', b']'),
            Some(_) => return Err(cut_off()),
        };
        let mut depth = 1;
        let closes = |&index: &usize| {
            depth += if bytes[at + 1 + index] == open { 1 } else { -1 };
            depth == 0
        };
        let end = at + 2 + memchr::memchr2_iter(open, close, &bytes[at + 1..]).find(closes).ok_or_else(cut_off)?;
        tuples.resize(tuples.len().max(count), "");
        tuples[count - 1] = &inner[at..end];
        at = end;
    }
}
