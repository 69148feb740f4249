//! Leads from a path as it is written to the file that it means.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use encoding_rs::WINDOWS_1252;

use crate::text::compose_accents;

/// The file that a path from the settings means, if it is relative to `base`.
pub fn resolve_path(base: &Path, written: &str) -> PathBuf {
    if written == "." {
        return base.to_owned();
    }

    // Settings written on Windows must work elsewhere, and Windows accepts forward slashes too.
    let portable = written.replace('\\', "/");
    let path = base.join(expand_home(Path::new(&portable)));
    as_spelt_on_disk(&path)
}

/// Puts the home folder in place of a leading `~`, which a shell leaves alone in a file and
/// after `=`.
pub fn expand_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.to_owned(),
    }
}

/// A file's name as the tables give it, and as a user would type it.
pub fn readable_name(name: &OsStr) -> String {
    if let Some(text) = name.to_str() {
        return compose_accents(text);
    }

    // A name that is not UTF-8 comes from an old archive.
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(name.as_encoded_bytes());
    text.into_owned()
}

/// The path itself if it exists. Otherwise each name in it is replaced by the one in its folder
/// that reads the same, but has its accents stored in another way.
fn as_spelt_on_disk(path: &Path) -> PathBuf {
    if path.as_os_str().is_ascii() || path.exists() {
        return path.to_owned();
    }

    let mut found = PathBuf::new();
    for component in path.components() {
        if let Component::Normal(name) = component
            && !found.join(name).exists()
            && let Some(lookalike) = find_lookalike(&found, name)
        {
            found.push(lookalike);
        } else {
            found.push(component);
        }
    }
    found
}

/// The name in `folder` that reads the same as `name`. Of several, it is the first in sorted order.
fn find_lookalike(folder: &Path, name: &OsStr) -> Option<OsString> {
    let wanted = readable_name(name);

    // The dot makes an empty path mean the working folder.
    let entries = std::fs::read_dir(folder.join(".")).ok()?;
    entries
        .filter_map(Result::ok)
        .map(|entry| entry.file_name())
        .filter(|other| readable_name(other) == wanted)
        .min()
}
