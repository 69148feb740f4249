//! Hashes of files' contents. A stage is stale when the hash of something that it read has changed.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::footer::{TAIL_BYTES, metadata_length};
use super::held::patiently;

/// The hexadecimal digits that are kept of a BLAKE3 hash: its first 128 bits.
pub(super) const HASH_LENGTH: usize = 32;

/// Two hashes of one file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Digests {
    /// The hash of every byte, which shows that the file is intact.
    pub whole: String,
    /// The hash of a Parquet file without its footer, or of the whole of any other file.
    ///
    /// The footer says where a table came from. Leaving it out lets a stage stay fresh when an
    /// earlier one ran again and wrote the same rows.
    pub content: String,
}

/// The hash of all that `hasher` has been given so far, as text.
pub fn hex(hasher: &blake3::Hasher) -> String {
    hasher.finalize().to_hex()[..HASH_LENGTH].to_owned()
}

pub fn hash(bytes: &[u8]) -> String {
    hex(blake3::Hasher::new().update(bytes))
}

pub fn digest_file(path: &Path) -> io::Result<Digests> {
    patiently(path, || digest(File::open(path)?))
}

pub(super) fn digest_bytes(bytes: &[u8]) -> io::Result<Digests> {
    digest(Cursor::new(bytes))
}

/// Gives both hashes from one pass over the file.
fn digest(mut file: impl Read + Seek) -> io::Result<Digests> {
    let content_length = length_without_footer(&mut file)?;
    file.rewind()?;

    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(file.by_ref().take(content_length))?;
    let content = hex(&hasher);

    hasher.update_reader(file)?;
    let whole = hex(&hasher);

    Ok(Digests { whole, content })
}

fn length_without_footer(file: &mut (impl Read + Seek)) -> io::Result<u64> {
    let length = file.seek(SeekFrom::End(0))?;
    let Some(tail_start) = length.checked_sub(TAIL_BYTES as u64) else {
        return Ok(length);
    };

    let mut tail = [0; TAIL_BYTES];
    file.seek(SeekFrom::Start(tail_start))?;
    file.read_exact(&mut tail)?;

    match metadata_length(&tail) {
        Some(metadata) => Ok(tail_start.saturating_sub(metadata.into())),
        None => Ok(length),
    }
}
