//! Hashes the sources and the dependencies' versions, so that a changed program re-runs its stages even under the same
//! version number.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> std::io::Result<()> {
    if path.is_file() {
        hasher.write(&std::fs::read(path)?);
        return Ok(());
    }
    let mut entries: Vec<_> = std::fs::read_dir(path)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<_>>()?;
    entries.sort();
    entries
        .iter()
        .try_for_each(|entry| hash_tree(entry, hasher))
}

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    // A crate that is built as someone's dependency may come without its lock file.
    for path in ["src", "Cargo.lock"]
        .map(Path::new)
        .into_iter()
        .filter(|path| path.exists())
    {
        hash_tree(path, &mut hasher)?;
        println!("cargo::rerun-if-changed={}", path.display());
    }

    println!(
        "cargo::rustc-env=SOURCE_HASH={:08x}",
        hasher.finish() as u32
    );
    Ok(())
}
