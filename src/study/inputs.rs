//! Users' files, pinned by their content for the length of a run.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::config::Config;
use crate::error::Problem;
use crate::limits;
use crate::tables::hash;

/// The hash of each input file, by its path as the settings give it.
#[derive(Debug, Clone, Default)]
pub struct InputFiles(pub BTreeMap<String, String>);

const UNREADABLE: &str = "unreadable";

fn read(config: &Config, file: &str) -> Result<Vec<u8>, Problem> {
    limits::read_at_most(&config.input_path(file), limits::FILE_BYTES).map_err(|cause| Problem::new(file, cause))
}

impl InputFiles {
    /// A file that cannot be read is reported by whoever needs it.
    pub fn pin(config: &Config, files: Vec<String>) -> Self {
        let pin = |file: String| {
            let digest = read(config, &file).map_or(UNREADABLE.into(), |bytes| hash(&bytes));
            (file, digest)
        };
        Self(files.into_par_iter().map(pin).collect())
    }

    pub fn is_readable(&self, file: &str) -> bool {
        self.digest(file) != UNREADABLE
    }

    pub fn digest(&self, file: &str) -> &str {
        self.0.get(file).map_or(UNREADABLE, String::as_str)
    }

    /// The bytes that were pinned. Results from any others would be recorded under the wrong hash.
    pub fn read(&self, config: &Config, file: &str) -> Result<Vec<u8>, Problem> {
        let bytes = read(config, file)?;
        if hash(&bytes) != self.digest(file) {
            return Err(Problem::new(file, "changed during the run; run again once it is saved"));
        }
        Ok(bytes)
    }
}
