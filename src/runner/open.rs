//! Opens a calibrated study for policy work. That takes one of the user's files as well as the tables, so it is done here,
//! above both.

use std::path::PathBuf;

use serde_json::json;

use super::{Access, Pass, Stage, Wish, prepared};
use crate::building::Region;
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Problem, Result};
use crate::forecast::{Forecast, Plan};
use crate::ingest::read_paths;
use crate::policy::{Contender, Surrogate};
use crate::serve::Service;
use crate::study::{InputFiles, load_building, load_scales};
use crate::tables::Store;
use crate::{policy, report};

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
        Self { content: file.as_ref().map(|file| (file.clone(), files.read(config, file))), files }
    }

    /// `None` if no cohort met robots.
    pub fn surrogate(&self, config: &Config, store: &Store) -> Result<Option<Surrogate>> {
        Surrogate::load(config, self.paths(store)?, store)
    }

    fn paths(&self, store: &Store) -> Result<Option<Vec<Vec<Region>>>> {
        let Some((file, bytes)) = &self.content else { return Ok(None) };
        Ok(Some(read_paths(file, &bytes.clone()?, &load_building(store)?)?))
    }
}

/// A study that is up to date. The folder cannot change while this is held.
pub struct Ready<'a> {
    pub surrogate: Surrogate,
    /// It has noted all that the surrogate was read from.
    pub store: Store,
    _pass: Pass<'a>,
}

impl<'a> Ready<'a> {
    /// Runs what is stale of the calibration, and of the stage that finds the policy of this name, if any does.
    pub fn new(config: &'a Config, policy: Option<&str>) -> Result<Self> {
        let (mut pass, _) = prepared(config, Stage::Simulate, Access::Write, false)?;
        match policy {
            Some(name) if policy::is_searched(name) => drop(pass.stage(Stage::Policy, Wish::Update)?),
            Some(policy::learn::NAME) => drop(pass.stage(Stage::Learn, Wish::Update)?),
            _ => {}
        }
        let store = pass.store();
        Ok(Self { surrogate: Surrogate::open_in(&load_scales(config, &store)?, None, &store)?, store, _pass: pass })
    }

    /// It lets go of the folder.
    pub fn service(self, Contender { name, mobility, detail, strategy, .. }: Contender) -> Result<Service> {
        let scenario = self.surrogate.scenario(ModelKind::Rate, mobility.unwrap_or(Mobility::Multi))?;
        let about =
            json!({"policy": name, "mobility": mobility, "detail": detail, "calibration": self.store.fingerprint()});
        Ok(Service { surrogate: self.surrogate, strategy, scenario, about })
    }

    /// Makes a forecast and writes its two files.
    pub fn forecast(&self, config: &Config, plan: &Plan, contender: &Contender) -> Result<(Forecast, [PathBuf; 2])> {
        let forecast = plan.forecast(config, &self.surrogate, contender, &self.store)?;
        let files = plan.write(config, &forecast, &report::forecast::page(&forecast)?)?;
        Ok((forecast, files))
    }
}

impl Service {
    pub fn of_policy(config: &Config, name: &str, mobility: Option<Mobility>) -> Result<Self> {
        let ready = Ready::new(config, Some(name))?;
        let contender = policy::named(name, mobility, &ready.surrogate, &ready.store)?;
        ready.service(contender)
    }

    /// Of the study it needs only the building, so logs that arrive during the trial cost no calibration.
    pub fn of_forecast(config: &Config, forecast: &Forecast) -> Result<Self> {
        let surrogate = Surrogate::open(config).or_else(|_| Ready::new(config, None).map(|ready| ready.surrogate))?;
        let (strategy, scenario) = forecast.thaw(&surrogate)?;
        let about = json!({"forecast": forecast.name, "seal": forecast.seal, "policy": forecast.policy});
        Ok(Self { surrogate, strategy, scenario, about })
    }
}
