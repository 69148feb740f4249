//! Opens a calibrated study for policy work. That takes one of the user's files as well as the tables, so it is done here,
//! above both.

use crate::building::Region;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::ingest::read_paths;
use crate::policy::{NO_ROBOT_COHORT, Surrogate};
use crate::study::{InputFiles, load_building};
use crate::tables::Store;

impl Surrogate {
    /// Reads the derived folder as it is; [`run`](crate::run) brings it up to date. Fails if no cohort met robots.
    pub fn open(config: &Config) -> Result<Self> {
        surrogate(config, &pin_paths(config), &Store::open(&config.out))?
            .ok_or_else(|| Error::setting("cohorts", NO_ROBOT_COHORT))
    }
}

pub fn pin_paths(config: &Config) -> InputFiles {
    InputFiles::pin(config, config.settings.policy.paths.iter().cloned().collect())
}

/// `None` if no cohort met robots.
pub fn surrogate(config: &Config, files: &InputFiles, store: &Store) -> Result<Option<Surrogate>> {
    Surrogate::load(config, given_paths(config, files, store)?, store)
}

fn given_paths(config: &Config, files: &InputFiles, store: &Store) -> Result<Option<Vec<Vec<Region>>>> {
    let Some(file) = &config.settings.policy.paths else { return Ok(None) };
    Ok(Some(read_paths(file, &files.read(config, file)?, &load_building(store)?)?))
}
