//! Finding and reading the files that tests need.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::shared_folder;

/// A file or folder within this repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file or folder within the shared folder. The test fails if it is not there.
#[track_caller]
pub fn shared(path: &str) -> PathBuf {
    let path = shared_folder::path().join(path);
    assert!(
        path.exists(),
        "this test needs {}, which is missing. Set {} to the shared folder: see CONTRIBUTING.md",
        path.display(),
        shared_folder::VARIABLE
    );
    path
}

/// The bytes of every file under `root`, at any depth, by its path from `root`.
pub fn files_under(root: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    let mut folders = vec![root.to_owned()];

    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                folders.push(path);
            } else {
                let from_root = path.strip_prefix(root).unwrap().to_owned();
                files.insert(from_root, fs::read(&path).unwrap());
            }
        }
    }
    files
}
