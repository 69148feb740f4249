//! From a path as it is written to the file that it means.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use crate::text::composed;

/// Settings written on Windows must work elsewhere, and Windows accepts forward slashes too.
pub fn resolve(base: &Path, written: &str) -> PathBuf {
    if written == "." {
        base.to_owned()
    } else {
        as_on_disk(&base.join(at_home(written.replace('\\', "/").as_ref())))
    }
}

/// With the home folder in place of a leading `~`, which a shell leaves alone in a file and after `=`.
pub fn at_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.to_owned(),
    }
}

/// A file's name as the tables give it and as a user would type it. One that is not UTF-8 comes from an old archive, and
/// is taken as Windows-1252.
pub fn readable_name(name: &OsStr) -> String {
    match name.to_str() {
        Some(text) => composed(text),
        None => encoding_rs::WINDOWS_1252
            .decode_without_bom_handling(name.as_encoded_bytes())
            .0
            .into_owned(),
    }
}

/// The path itself if it exists, and otherwise with each name replaced by the one in its folder that reads the same.
fn as_on_disk(path: &Path) -> PathBuf {
    if path.as_os_str().is_ascii() || path.exists() {
        return path.to_owned();
    }
    let mut found = PathBuf::new();
    for part in path.components() {
        let mut name = part.as_os_str().to_owned();
        if matches!(part, Component::Normal(_)) && !found.join(part).exists() {
            let wanted = readable_name(&name);
            let entries = std::fs::read_dir(found.join("."));
            let names = entries
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.file_name());
            name = names
                .filter(|other| readable_name(other) == wanted)
                .min()
                .unwrap_or(name);
        }
        found.push(name);
    }
    found
}
