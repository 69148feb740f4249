//! Limits on users' files, far above real use, so that a bad file is refused quickly and in bounded memory.

use std::fs::File;
use std::io::{Read, Take};
use std::path::Path;

/// A log as text, which is read in pieces. Half an hour at 350 Hz with 100 columns is 0.6 GiB.
pub const LOG_BYTES: u64 = 16 << 30;
/// In a log as text or Parquet: 150 people for half an hour at 350 Hz.
pub const LOG_ROWS: usize = 100_000_000;
/// People in one table, and robots or NPCs around one of them.
pub const TRACKS: usize = 10_000;
/// Any other input file on disk, and a workbook or a column of Parquet once unpacked.
pub const FILE_BYTES: u64 = 256 << 20;
/// One line of a text file.
pub const LINE_BYTES: usize = 16 << 20;
/// In a table that is read whole: as many as a workbook can have.
pub const ROWS: usize = 1 << 20;
/// Cells that hold something, in one sheet.
pub const CELLS: usize = 8_000_000;
/// Rows or columns of a floor's grid.
pub const GRID_SIDE: usize = 2000;
pub const REGIONS: usize = 4000;
/// Of one room's outline.
pub const CORNERS: usize = 5000;
pub const FLOORS: usize = 32;
pub const NEIGHBOURS: usize = 64;
pub const ROBOTS: usize = 64;
pub const LOG_SECONDS: f64 = 86_400.0;
pub const SETTINGS_BYTES: u64 = 1 << 20;
pub const YAML_DEPTH: usize = 32;
/// The settings once their aliases are written out.
pub const YAML_EXPANDED_BYTES: usize = 16 << 20;

/// The open file, or why not.
pub fn open_at_most(path: &Path, limit: u64) -> Result<Take<File>, String> {
    let unreadable = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("is not a file".into());
    }
    if metadata.len() > limit {
        return Err(format!("is larger than the limit of {} MiB", limit >> 20));
    }
    Ok(File::open(path).map_err(unreadable)?.take(limit))
}

pub fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    open_at_most(path, limit)?
        .read_to_end(&mut bytes)
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(bytes)
}
