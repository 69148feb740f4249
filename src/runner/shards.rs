//! Keeps the parts in `OUT/shards` to those of one run, so that a glob reads each episode once.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::simulate::Shard;
use crate::tables::{move_file, write_atomically};

/// The file that says which split of which run the parts beside it belong to.
const MARKER: &str = ".split";

/// Claims the shards' folder for `split`, a text that identifies a run and its number of parts.
///
/// The parts of any other split are moved into a new folder, which is returned if there were any.
pub fn set_aside_other_splits(out: &Path, split: &str) -> Result<Option<PathBuf>> {
    let folder = out.join(Shard::FOLDER);
    let marker = folder.join(MARKER);
    if fs::read_to_string(&marker).is_ok_and(|current| current == split) {
        return Ok(None);
    }

    let parts = part_names(&folder);
    let aside = if parts.is_empty() {
        None
    } else {
        Some(move_aside(&folder, &parts)?)
    };

    write_atomically(&marker, split.as_bytes())?;
    Ok(aside)
}

/// The file names of the parts in a folder. There are none if it cannot be read.
fn part_names(folder: &Path) -> Vec<OsString> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };

    entries
        .filter_map(|entry| entry.ok())
        .map(|entry| entry.file_name())
        .filter(|name| name.to_str().is_some_and(Shard::is_shard_file))
        .collect()
}

/// Moves files of `folder` into its first unused subfolder `earlier-N`, and returns that.
fn move_aside(folder: &Path, names: &[OsString]) -> Result<PathBuf> {
    let aside = (1..)
        .map(|number| folder.join(format!("earlier-{number}")))
        .find(|path| !path.exists())
        .expect("the numbers do not run out");

    fs::create_dir(&aside).map_err(Error::io(&aside))?;
    for name in names {
        let part = folder.join(name);
        move_file(&part, &aside.join(name)).map_err(Error::io(&part))?;
    }
    Ok(aside)
}
