//! Opens a calibrated study for policy work. That takes one of the user's files as well as the tables, so it is done here,
//! above both.

use crate::building::Region;
use crate::config::Config;
use crate::error::{Problem, Result};
use crate::ingest::read_paths;
use crate::policy::Surrogate;
use crate::study::{InputFiles, load_building, load_scales};
use crate::tables::Store;

impl Surrogate {
    /// Reads the derived folder as it is; [`run`](crate::run) brings it up to date. Fails if no cohort met robots.
    pub fn open(config: &Config) -> Result<Self> {
        let store = Store::open(&config.out);
        let paths = GivenPaths::read(config).paths(&store)?;
        Self::open_in(&load_scales(config, &store)?, paths, &store)
    }
}

/// The file of `policy.paths` at one moment. Two stages fill one table from it, so both must get the same version.
pub struct GivenPaths {
    pub files: InputFiles,
    content: Option<(String, Result<Vec<u8>, Problem>)>,
}

impl GivenPaths {
    pub fn read(config: &Config) -> Self {
        let file = &config.settings.policy.paths;
        let files = InputFiles::pin(config, file.iter().cloned().collect());
        Self {
            content: file
                .as_ref()
                .map(|file| (file.clone(), files.read(config, file))),
            files,
        }
    }

    /// `None` if no cohort met robots.
    pub fn surrogate(&self, config: &Config, store: &Store) -> Result<Option<Surrogate>> {
        Surrogate::load(config, self.paths(store)?, store)
    }

    pub fn paths(&self, store: &Store) -> Result<Option<Vec<Vec<Region>>>> {
        let Some((file, bytes)) = &self.content else {
            return Ok(None);
        };
        Ok(Some(read_paths(
            file,
            &bytes.clone()?,
            &load_building(store)?,
        )?))
    }
}
