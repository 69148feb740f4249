//! Bytes to text, in the encodings that Windows and Excel write.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Follows a byte-order mark; without one, tries UTF-16 by its zero bytes, then UTF-8, then Windows-1252. Gives the
/// mark's length too.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    let zeros_from = |start: usize| bytes.iter().skip(start).step_by(2).take(64).filter(|&&byte| byte == 0).count();
    let half = bytes.len().min(128) / 4;
    Encoding::for_bom(bytes).unwrap_or_else(|| match std::str::from_utf8(bytes) {
        _ if zeros_from(1) > half => (UTF_16LE, 0),
        _ if zeros_from(0) > half => (UTF_16BE, 0),
        Ok(_) => (UTF_8, 0),
        Err(_) => (WINDOWS_1252, 0),
    })
}

/// Any bytes are valid Windows-1252, so another code page would pass for it.
pub fn is_guessed(bytes: &[u8]) -> bool {
    encoding_of(bytes).0 == WINDOWS_1252
}

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let (encoding, mark) = encoding_of(bytes);
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| format!("is not valid {} text", encoding.name()))?;
    if text.contains('\0') { Err("is not a text file".into()) } else { Ok(text) }
}

/// With each accent joined to its letter. macOS writes them apart in file names, and the two spellings look the same.
pub fn composed(text: &str) -> String {
    unicode_normalization::UnicodeNormalization::nfc(text).collect()
}

/// `1 log`, `2 logs`.
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The first few items, and how many more there are.
pub fn some_of<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 5;
    let mut items = items.into_iter();
    let shown = joined(items.by_ref().take(SHOWN), ", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub fn joined<T: std::fmt::Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    use std::fmt::Write;
    let mut text = String::new();
    for (index, item) in items.into_iter().enumerate() {
        let _ = write!(text, "{}{item}", if index == 0 { "" } else { separator });
    }
    text
}

/// The start of a user's text, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}
