//! Opens a calibrated study for policy work.
//!
//! That takes the tables, and also a file of the user's if `policy.paths` names one. The module
//! `policy` reads no user's file, so the two are brought together here.

use crate::building::Region;
use crate::config::Config;
use crate::error::{Problem, Result};
use crate::ingest::read_paths;
use crate::policy::Surrogate;
use crate::study::{InputFiles, load_building, load_scales};
use crate::tables::Store;

impl Surrogate {
    /// Reads the derived folder as it is; [`run`](crate::run) brings it up to date. Fails if no
    /// cohort met robots.
    pub fn open(config: &Config) -> Result<Self> {
        let store = Store::open(&config.out);
        let paths = GivenPaths::read(config).parse(&store)?;
        let config = load_scales(config, &store)?;
        Self::load_required(&config, paths, &store)
    }
}

/// The file of `policy.paths`, as it was at one moment. Two stages fill one table from it, so both
/// must get the same version.
pub struct GivenPaths {
    /// The file's digest, by which the stages that use it go stale.
    pub files: InputFiles,
    /// `None` if the setting names no file.
    snapshot: Option<FileSnapshot>,
}

/// A file's content, or why it could not be read. Only a stage that needs the file reports that.
struct FileSnapshot {
    name: String,
    bytes: Result<Vec<u8>, Problem>,
}

impl GivenPaths {
    /// Reads the file that the settings name, if any, without parsing it.
    pub fn read(config: &Config) -> Self {
        let name = &config.settings.policy.paths;
        let files = InputFiles::pin(config, name.iter().cloned().collect());

        let snapshot = name.as_ref().map(|name| FileSnapshot {
            name: name.clone(),
            bytes: files.read(config, name),
        });
        Self { files, snapshot }
    }

    /// The regions of each path, in the building that `store` holds. `None` if no file is named.
    pub fn parse(&self, store: &Store) -> Result<Option<Vec<Vec<Region>>>> {
        let Some(snapshot) = &self.snapshot else {
            return Ok(None);
        };

        let bytes = snapshot.bytes.clone()?;
        let building = load_building(store)?;
        let paths = read_paths(&snapshot.name, &bytes, &building)?;
        Ok(Some(paths))
    }

    /// Loads the calibrated models together with these paths. `None` if no cohort met robots.
    pub fn load_surrogate(&self, config: &Config, store: &Store) -> Result<Option<Surrogate>> {
        let paths = self.parse(store)?;
        Surrogate::load(config, paths, store)
    }
}
