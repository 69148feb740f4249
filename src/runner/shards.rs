//! Keeps the parts in `OUT/shards` to those of one run, so that a glob reads each episode once.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::simulate::Shard;
use crate::tables::write_atomically;

/// Says which split of which run the parts belong to.
const MARKER: &str = ".split";

/// Moves the parts of any other split or run into a folder of their own, and returns it if there were any.
pub fn set_aside_others(out: &Path, split: &str) -> Result<Option<PathBuf>> {
    let folder = out.join(Shard::FOLDER);
    if fs::read_to_string(folder.join(MARKER)).is_ok_and(|current| current == split) {
        return Ok(None);
    }
    let names = fs::read_dir(&folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name());
    let parts: Vec<_> = names
        .filter(|name| name.to_str().is_some_and(Shard::is_part))
        .collect();
    let mut unused = (1..)
        .map(|number| folder.join(format!("earlier-{number}")))
        .filter(|path| !path.exists());
    let aside = unused.next().filter(|_| !parts.is_empty());
    if let Some(aside) = &aside {
        fs::create_dir(aside).map_err(Error::io(aside))?;
        parts
            .iter()
            .try_for_each(|name| fs::rename(folder.join(name), aside.join(name)))
            .map_err(Error::io(aside))?;
    }
    write_atomically(&folder.join(MARKER), split.as_bytes())?;
    Ok(aside)
}
