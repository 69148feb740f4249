//! Hashes the sources and the dependencies' versions into `SOURCE_HASH`, so that a changed program
//! runs its stages again even under the same version number.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();

    for name in ["src", "Cargo.lock"] {
        // A crate that is built as someone's dependency may come without its lock file.
        let path = Path::new(name);
        if path.exists() {
            hash_tree(path, &mut hasher)?;
            println!("cargo::rerun-if-changed={name}");
        }
    }

    let short_hash = hasher.finish() as u32;
    println!("cargo::rustc-env=SOURCE_HASH={short_hash:08x}");
    Ok(())
}

/// Feeds the hasher a file, or every file under a folder.
fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        hasher.write(&fs::read(path)?);
        return Ok(());
    }

    // A folder lists its entries in no fixed order.
    let mut children = Vec::new();
    for entry in fs::read_dir(path)? {
        children.push(entry?.path());
    }
    children.sort();

    for child in children {
        hash_tree(&child, hasher)?;
    }
    Ok(())
}
