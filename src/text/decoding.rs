//! Turns bytes into text, in the encodings that Windows and Excel write.
//!
//! A byte-order mark decides the encoding. Without one, UTF-16 is recognised by its zero bytes. Any
//! other file is read as UTF-8, and as Windows-1252 from the first block that is not valid UTF-8.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much is decoded at a time. It is small enough to stay in the processor's cache.
const BLOCK_BYTES: usize = 1 << 17;

/// How much of a file's start is searched for the zero bytes of UTF-16.
const SAMPLE_BYTES: usize = 128;

/// Decodes the whole of a file's bytes.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let mut source = TextSource::new(bytes);
    let mut text = String::new();
    while !source.has_ended() {
        source.append_next_block(&mut text)?;
    }
    Ok(text)
}

/// Decodes a file a block at a time, so that a large one need not fit in memory.
pub struct TextSource<R> {
    bytes: R,
    /// The bytes that were read last.
    block: Vec<u8>,
    /// It is chosen by the first block.
    decoder: Option<Decoder>,
    /// Whether UTF-8 is only being tried, since nothing in the file names its encoding.
    is_tentative: bool,
    has_ended: bool,
}

impl<R: Read> TextSource<R> {
    pub fn new(bytes: R) -> Self {
        Self {
            bytes,
            block: Vec::new(),
            decoder: None,
            is_tentative: false,
            has_ended: false,
        }
    }

    /// Whether the file is being read as Windows-1252. That is only a guess: any bytes are valid in
    /// it, so another code page would pass for it.
    pub fn is_encoding_guessed(&self) -> bool {
        self.decoder
            .as_ref()
            .is_some_and(|decoder| decoder.encoding() == WINDOWS_1252)
    }

    /// Whether the last block has been read.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Reads the next block, and appends its text. An error is a cause, worded to follow the file's
    /// name.
    pub fn append_next_block(&mut self, text: &mut String) -> Result<(), String> {
        self.read_block().map_err(|error| error.to_string())?;

        let start = text.len();
        self.decode_block(text)?;

        if text[start..].contains('\0') {
            return Err("is not a text file".into());
        }
        Ok(())
    }

    fn read_block(&mut self) -> std::io::Result<()> {
        self.block.clear();
        self.block.reserve(BLOCK_BYTES);

        let mut next_bytes = self.bytes.by_ref().take(BLOCK_BYTES as u64);
        let length = next_bytes.read_to_end(&mut self.block)?;
        self.has_ended = length < BLOCK_BYTES;
        Ok(())
    }

    /// Appends the text of the block that was read last.
    fn decode_block(&mut self, text: &mut String) -> Result<(), String> {
        let decoder = self.decoder.get_or_insert_with(|| {
            let encoding = detect_encoding(&self.block);
            self.is_tentative = encoding.is_none();
            encoding.unwrap_or(UTF_8).new_decoder_with_bom_removal()
        });

        // The decoder writes only into spare capacity. No byte becomes more than three.
        let start = text.len();
        text.reserve(3 * self.block.len() + 16);

        loop {
            let (result, _) =
                decoder.decode_to_string_without_replacement(&self.block, text, self.has_ended);
            if result == DecoderResult::InputEmpty {
                return Ok(());
            }
            if !self.is_tentative {
                return Err(format!("is not valid {} text", decoder.encoding().name()));
            }

            // It is not UTF-8 after all, so the block is decoded again.
            text.truncate(start);
            *decoder = WINDOWS_1252.new_decoder_without_bom_handling();
            self.is_tentative = false;
        }
    }
}

/// The encoding that the start of a file shows, by a byte-order mark or by its zero bytes.
fn detect_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }

    // In UTF-16, an ASCII character is a pair of bytes of which the high one is zero.
    let sample = &start[..start.len().min(SAMPLE_BYTES)];
    let half_of_the_pairs = sample.len() / 4;
    let is_mostly_zero = |place_in_pair: usize| {
        let bytes = sample.iter().skip(place_in_pair).step_by(2);
        bytes.filter(|&&byte| byte == 0).count() > half_of_the_pairs
    };

    if is_mostly_zero(1) {
        Some(UTF_16LE)
    } else if is_mostly_zero(0) {
        Some(UTF_16BE)
    } else {
        None
    }
}
