//! Limits on users' files. They are far above real use, and are there so that a bad file is refused
//! quickly and in bounded memory.

use std::fs::File;
use std::io::{self, Read, Take};
use std::path::Path;

use crate::text::shown_path;

const MIB: usize = 1 << 20;

/// The largest log as text, which is read in pieces: 16 GiB. Half an hour at 350 Hz with 100
/// columns is 0.6 GiB.
pub const LOG_BYTES: u64 = 16 << 30;

/// The most rows in a log as text or Parquet: 150 people for half an hour at 350 Hz.
pub const LOG_ROWS: usize = 100_000_000;

/// The longest time that a log may span: a day.
pub const LOG_SECONDS: f64 = 86_400.0;

/// The most people in one table, and the most robots or NPCs around one of them.
pub const TRACKS: usize = 10_000;

/// The most robots in a log or in the settings.
pub const ROBOTS: usize = 64;

/// The largest input file other than a log as text, and the largest workbook or column of Parquet
/// once it is unpacked.
pub const FILE_BYTES: u64 = 256 * MIB as u64;

/// The longest line of a text file.
pub const LINE_BYTES: usize = 16 * MIB;

/// The most rows in a table that is read whole: as many as a workbook can have.
pub const ROWS: usize = 1 << 20;

/// The most cells that hold something, in one sheet.
pub const CELLS: usize = 8_000_000;

/// The most rows or columns in a floor's grid.
pub const GRID_SIDE: usize = 2000;

/// The most regions in a building.
pub const REGIONS: usize = 4000;

/// The most corners in one room's outline.
pub const CORNERS: usize = 5000;

/// The most floors in a building.
pub const FLOORS: usize = 32;

/// The most neighbours of one region.
pub const NEIGHBOURS: usize = 64;

/// The largest settings file.
pub const SETTINGS_BYTES: u64 = MIB as u64;

/// The deepest nesting of lists and sections in the settings.
pub const YAML_DEPTH: usize = 32;

/// The largest size of the settings once their aliases are written out.
pub const YAML_EXPANDED_BYTES: usize = 16 * MIB;

/// Opens a file of at most `limit` bytes. The reader stops there even if the file grows.
///
/// An error is a cause, worded to follow the file's name.
pub fn open_at_most(path: &Path, limit: u64) -> Result<Take<File>, String> {
    let metadata = std::fs::metadata(path).map_err(|error| cannot_read(path, error))?;
    if !metadata.is_file() {
        return Err("is not a file".into());
    }
    if metadata.len() > limit {
        let mebibytes = limit / MIB as u64;
        return Err(format!("is larger than the limit of {mebibytes} MiB"));
    }

    let file = File::open(path).map_err(|error| cannot_read(path, error))?;
    Ok(file.take(limit))
}

/// Reads the whole of a file of at most `limit` bytes.
pub fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let mut file = open_at_most(path, limit)?;

    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)
        .map_err(|error| cannot_read(path, error))?;
    Ok(bytes)
}

fn cannot_read(path: &Path, error: io::Error) -> String {
    format!("cannot read {}: {error}", shown_path(path))
}
