//! Reads a datagram as JSON, with the liberties that game engines take.

use serde_json::Value;

/// The largest datagram that is accepted. It has room for the most robots that a study may have.
const MAX_DATAGRAM_BYTES: usize = 16 << 10;

/// A datagram's JSON, or why it has none. A number that is not finite is read as `null`.
pub fn decode(datagram: &[u8]) -> Result<Value, String> {
    if datagram.len() > MAX_DATAGRAM_BYTES {
        return Err(format!(
            "the datagram is larger than the limit of {MAX_DATAGRAM_BYTES} bytes"
        ));
    }

    // .NET may put a byte-order mark first, and C a zero last.
    let byte_order_mark = "\u{feff}".as_bytes();
    let text = datagram.strip_prefix(byte_order_mark).unwrap_or(datagram);
    let text = text.strip_suffix(&[0]).unwrap_or(text);

    serde_json::from_slice(text)
        .or_else(|_| serde_json::from_slice(&with_null_for_non_finite(text)))
        .map_err(|error| format!("the datagram is not JSON: {error}"))
}

/// Whether a word stands for NaN or an infinity, as C, C#, Python or JavaScript write them.
pub fn is_non_finite(word: &str) -> bool {
    // Microsoft's C library writes `-nan(ind)`.
    let number = word.split('(').next().unwrap_or(word);
    let is_symbol = matches!(number, "∞" | "-∞");
    is_symbol
        || number
            .parse::<f64>()
            .is_ok_and(|number| !number.is_finite())
}

/// The text with `null` in the place of each such word outside its strings. JSON has none of them.
fn with_null_for_non_finite(mut text: &[u8]) -> Vec<u8> {
    let mut mended = Vec::with_capacity(text.len());

    while !text.is_empty() {
        let (token, rest) = text.split_at(token_length(text));
        if str::from_utf8(token).is_ok_and(is_non_finite) {
            mended.extend(b"null");
        } else {
            mended.extend(token);
        }
        text = rest;
    }
    mended
}

/// The length of the string, the bare word or the single sign with which a text begins.
fn token_length(text: &[u8]) -> usize {
    if text[0] != b'"' {
        let ends_a_word = |byte: &u8| b"\"[]{},:".contains(byte) || byte.is_ascii_whitespace();
        let word_length = text.iter().position(ends_a_word).unwrap_or(text.len());
        return word_length.max(1);
    }

    let mut index = 1;
    while index < text.len() && text[index] != b'"' {
        index += if text[index] == b'\\' { 2 } else { 1 };
    }
    text.len().min(index + 1)
}
