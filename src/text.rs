//! Bytes to text, in the encodings that Windows and Excel write.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Small enough to stay in the processor's cache.
const BLOCK_BYTES: u64 = 1 << 17;

/// Decodes a file a block at a time. It follows a byte-order mark; without one, it tries UTF-16 by its zero bytes, then
/// UTF-8, then Windows-1252.
pub struct TextSource<R> {
    bytes: R,
    block: Vec<u8>,
    /// With whether the file says that this is its encoding.
    decoder: Option<(Decoder, bool)>,
    ended: bool,
}

fn decoder_for(start: &[u8]) -> (Decoder, bool) {
    let zeros_from = |first: usize| {
        start
            .iter()
            .skip(first)
            .step_by(2)
            .take(64)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let half = start.len().min(128) / 4;
    let encoding = match Encoding::for_bom(start) {
        Some((marked, _)) => Some(marked),
        None if zeros_from(1) > half => Some(UTF_16LE),
        None if zeros_from(0) > half => Some(UTF_16BE),
        None => None,
    };
    (
        encoding.unwrap_or(UTF_8).new_decoder_with_bom_removal(),
        encoding.is_some(),
    )
}

impl<R: Read> TextSource<R> {
    pub fn new(bytes: R) -> Self {
        Self {
            bytes,
            block: Vec::new(),
            decoder: None,
            ended: false,
        }
    }

    /// Any bytes are valid Windows-1252, so another code page would pass for it.
    pub fn is_guessed(&self) -> bool {
        self.decoder
            .as_ref()
            .is_some_and(|(decoder, _)| decoder.encoding() == WINDOWS_1252)
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Appends the next block.
    pub fn append_to(&mut self, text: &mut String) -> Result<(), String> {
        self.block.clear();
        self.block.reserve(BLOCK_BYTES as usize);
        let read = self
            .bytes
            .by_ref()
            .take(BLOCK_BYTES)
            .read_to_end(&mut self.block);
        self.ended = (read.map_err(|error| error.to_string())? as u64) < BLOCK_BYTES;
        let (decoder, is_known) = self.decoder.get_or_insert_with(|| decoder_for(&self.block));
        let before = text.len();
        // No byte becomes more than three.
        text.reserve(3 * self.block.len() + 16);
        while decoder
            .decode_to_string_without_replacement(&self.block, text, self.ended)
            .0
            != DecoderResult::InputEmpty
        {
            if *is_known {
                return Err(format!("is not valid {} text", decoder.encoding().name()));
            }
            text.truncate(before);
            *decoder = WINDOWS_1252.new_decoder_without_bom_handling();
            *is_known = true;
        }
        if text[before..].contains('\0') {
            Err("is not a text file".into())
        } else {
            Ok(())
        }
    }
}

pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let mut source = TextSource::new(bytes);
    let mut text = String::new();
    while !source.has_ended() {
        source.append_to(&mut text)?;
    }
    Ok(text)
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
    let shown: String = text
        .chars()
        .take(40)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    format!(
        "`{shown}{}`",
        if text.chars().nth(40).is_some() {
            "…"
        } else {
            ""
        }
    )
}

/// The date and time in UTC, as ISO 8601.
pub fn now() -> String {
    let since_1970 = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    format!(
        "{:?}",
        chrono::DateTime::from_timestamp_millis(since_1970.as_millis() as i64).unwrap_or_default()
    )
}
