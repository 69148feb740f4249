//! Replaces files so that a reader sees the old file or the new one, and never a part of it.
//!
//! The new file is written beside its place and then renamed. Its temporary name is fixed, so two
//! programs must not replace one file at once: in the derived folder, the lock sees to that.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::held::patiently;
use crate::error::{Error, Result};

/// What is added to a file's name while it is being written.
pub const PARTIAL_ENDING: &str = ".pipeline-partial";

/// Writes `bytes` to `path`, creating its folder if need be.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, |partial| fs::write(partial, bytes)).map_err(Error::io(path))
}

/// Moves a finished file into place, also when a link puts that place on another disk.
pub fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => replace(to, |partial| {
            fs::copy(from, partial)?;
            Ok(())
        }),
        result => result,
    }
}

/// Moves each file to its place, given as `(from, to)`. If one cannot be moved, the places of the
/// others get back what they had. Meanwhile that is kept in `spare_folder`.
pub fn move_all_or_none(moves: &[(PathBuf, PathBuf)], spare_folder: &Path) -> Result<()> {
    let mut replaced = Vec::new();

    for (number, (from, to)) in moves.iter().enumerate() {
        let spare = spare_folder.join(number.to_string());
        if let Err(error) = move_keeping_the_old(from, to, &spare) {
            put_back(&replaced);
            return Err(Error::io(to)(error));
        }
        replaced.push((to.as_path(), spare));
    }
    Ok(())
}

/// Like [`move_file`], but whatever file is at `to` lives on as `spare`.
fn move_keeping_the_old(from: &Path, to: &Path, spare: &Path) -> io::Result<()> {
    fs::create_dir_all(to.parent().unwrap_or(Path::new(".")))?;

    // A link costs nothing, but not every disk has them.
    if to.is_file() && fs::hard_link(to, spare).is_err() {
        patiently(to, || fs::copy(to, spare))?;
    }
    move_file(from, to)
}

/// Gives each place its spare file again, or empties it if it had none.
fn put_back(replaced: &[(&Path, PathBuf)]) {
    // The first error is the one to report. A file that stays new shows its stage to be stale.
    for (place, spare) in replaced {
        if spare.symlink_metadata().is_ok() {
            let _ = move_file(spare, place);
        } else {
            let _ = remove_file(place);
        }
    }
}

/// Removes a file, once no other program holds it.
pub fn remove_file(path: &Path) -> Result<()> {
    patiently(path, || fs::remove_file(path)).map_err(Error::io(path))
}

fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(to, || fs::rename(from, to))
}

/// Calls `write` with a temporary path beside `path`, and renames the result to `path`.
fn replace(path: &Path, write: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL_ENDING);
    let partial = PathBuf::from(partial);

    fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
    let result = write(&partial).and_then(|()| rename(&partial, path));

    if result.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    }
    result
}
