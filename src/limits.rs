//! Limits on users' files, far above real use, so that a bad file is refused quickly and in bounded memory.

use std::io::Read;
use std::path::Path;

/// An input file on disk, and a workbook or Parquet file once unpacked.
pub const FILE_BYTES: u64 = 256 << 20;
/// One line of a text file.
pub const LINE_BYTES: usize = 16 << 20;
pub const ROWS: usize = 200_000;
/// Cells that hold something, in one sheet.
pub const CELLS: usize = 4_000_000;
/// Rows or columns of a floor's grid.
pub const GRID_SIDE: usize = 2000;
pub const REGIONS: usize = 4000;
pub const NEIGHBOURS: usize = 64;
pub const ROBOTS: usize = 64;
pub const LOG_SECONDS: f64 = 86_400.0;
pub const SETTINGS_BYTES: u64 = 1 << 20;
pub const YAML_DEPTH: usize = 32;
/// The settings once their aliases are written out.
pub const YAML_EXPANDED_BYTES: usize = 16 << 20;

/// A file's bytes, or why not.
pub fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let unreadable = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("is not a file".into());
    }
    if metadata.len() > limit {
        return Err(format!("is larger than the limit of {} MiB", limit >> 20));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    std::fs::File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes)).map_err(unreadable)?;
    Ok(bytes)
}
