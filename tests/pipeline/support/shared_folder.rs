//! Where the shared folder is. It holds real data and released samples, which are not part of the
//! repository and are read in place.
//!
//! The benchmarks include this file too.

use std::env;
use std::path::{Path, PathBuf};

/// The environment variable that names the shared folder.
pub const VARIABLE: &str = "VR_SURROGATE_SHARED";
const DEFAULT: &str = "../shared";

/// The shared folder, which need not exist. A relative name starts at the repository's root.
pub fn path() -> PathBuf {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    match env::var_os(VARIABLE) {
        Some(folder) if !folder.is_empty() => repository.join(folder),
        _ => repository.join(DEFAULT),
    }
}
