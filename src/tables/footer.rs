//! The footer of a Parquet file, handled as bytes.
//!
//! A Parquet file ends with its metadata, then the metadata's length in four bytes, then `PAR1`.

const MAGIC: &[u8; 4] = b"PAR1";

/// The bytes that follow the metadata.
pub(super) const TAIL_BYTES: usize = 8;

/// The length of the metadata, or `None` if these are not the last bytes of a Parquet file.
pub(super) fn metadata_length(tail: &[u8; TAIL_BYTES]) -> Option<u32> {
    let length = tail.strip_suffix(MAGIC)?;
    Some(u32::from_le_bytes(length.try_into().ok()?))
}

/// A table's bytes, with `new_seed` in its metadata in place of `old_seed`.
///
/// The bytes are edited because decoding the table and writing it again could cut its pages
/// differently, and it must equal the file that a run from nothing writes.
pub fn with_seed(mut bytes: Vec<u8>, old_seed: u64, new_seed: u64) -> Vec<u8> {
    let old_entry = seed_entry(old_seed);
    let new_entry = seed_entry(new_seed);

    let Some(old_length) = bytes.last_chunk().and_then(metadata_length) else {
        return bytes;
    };
    let Some(start) = memchr::memmem::rfind(&bytes, &old_entry) else {
        return bytes;
    };
    let new_length = old_length + new_entry.len() as u32 - old_entry.len() as u32;

    bytes.truncate(bytes.len() - TAIL_BYTES);
    bytes.splice(start..start + old_entry.len(), new_entry);
    bytes.extend(new_length.to_le_bytes());
    bytes.extend(MAGIC);
    bytes
}

/// The metadata's entry for the seed, in Thrift's compact encoding: the key and then the value,
/// each as a marker, its length, and its text.
fn seed_entry(seed: u64) -> Vec<u8> {
    const TEXT_MARKER: u8 = 0x18;

    let mut entry = Vec::new();
    for text in ["seed", &seed.to_string()] {
        entry.push(TEXT_MARKER);
        entry.push(text.len() as u8);
        entry.extend(text.as_bytes());
    }
    entry
}
