//! Replaces files so that a reader sees the old file or the new one, and never a part of it.
//!
//! The new file is written beside its place and then renamed. Its temporary name is fixed, so two
//! programs must not replace one file at once: in the derived folder, the lock sees to that.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// What is added to a file's name while it is being written.
pub const PARTIAL_ENDING: &str = ".pipeline-partial";

/// Writes `bytes` to `path`, creating its folder if need be.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, |partial| fs::write(partial, bytes)).map_err(Error::io(path))
}

/// Moves a finished file into place, also when a link puts that place on another disk.
pub fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => replace(to, |partial| {
            fs::copy(from, partial)?;
            Ok(())
        }),
        result => result,
    }
}

/// Calls `write` with a temporary path beside `path`, and renames the result to `path`.
fn replace(path: &Path, write: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL_ENDING);
    let partial = PathBuf::from(partial);

    fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
    let result = write(&partial).and_then(|()| fs::rename(&partial, path));

    if result.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    }
    result
}
