//! Content hashes, on which staleness rests.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Digests {
    /// Of every byte: shows that a file is intact.
    pub whole: String,
    /// Of a Parquet file without its footer. The footer says where a table came from; leaving it out lets a stage
    /// stay fresh when an earlier one ran again and wrote the same rows.
    pub content: String,
}

pub fn hex(hasher: &blake3::Hasher) -> String {
    hasher.finalize().to_hex()[..32].to_owned()
}

pub fn hash(bytes: &[u8]) -> String {
    hex(blake3::Hasher::new().update(bytes))
}

pub fn digest_file(path: &Path) -> io::Result<Digests> {
    digest(File::open(path)?)
}

pub(super) fn digest_bytes(bytes: &[u8]) -> io::Result<Digests> {
    digest(Cursor::new(bytes))
}

fn digest(mut source: impl Read + Seek) -> io::Result<Digests> {
    let length = source.seek(SeekFrom::End(0))?;
    let mut tail = [0; 8];
    if length >= 8 {
        source.seek(SeekFrom::End(-8))?;
        source.read_exact(&mut tail)?;
    }
    let footer = match tail {
        [a, b, c, d, b'P', b'A', b'R', b'1'] => u64::from(u32::from_le_bytes([a, b, c, d])) + 8,
        _ => 0,
    };
    source.rewind()?;
    let mut hasher = blake3::Hasher::new();
    let content = hex(hasher.update_reader(source.by_ref().take(length.saturating_sub(footer)))?);
    Ok(Digests {
        whole: hex(hasher.update_reader(source)?),
        content,
    })
}
