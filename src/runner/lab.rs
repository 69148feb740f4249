//! A calibrated study in memory, for work outside the stages: forecasts, serving, and policies from Python. It holds no lock.

#![allow(missing_docs, reason = "not public interface")]

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::open::GivenPaths;
use super::{Access, Stage, Wish, calibrated, prepared};
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Error, Result};
use crate::forecast::{Fingerprints, Forecast, PlannedStudy};
use crate::policy::{
    Arena, Comparison, Contender, Decide, External, Refits, Senses, Strategy, Surrogate,
};
use crate::report::{Moment, Picture};
use crate::serve::Service;
use crate::simulate::Environment;
use crate::study::load_scales;
use crate::tables::{FLOOR_PLAN, PlanRow, Store, TextGrid};
use crate::{policy, report};

pub struct Lab {
    config: Config,
    surrogate: Arc<Surrogate>,
    fingerprints: Fingerprints,
    floor_plan: Vec<PlanRow>,
    refits: Refits,
}

impl Lab {
    /// It changes with anything that [`Self::open`] would read. `None` while the calibration is stale.
    pub fn version(config: &Config) -> Result<Option<String>> {
        let (pass, is_current) = prepared(config, Stage::Simulate, Access::WaitTogether, true)?;
        Ok(is_current.then(|| pass.version()))
    }

    /// Runs what is stale of the calibration. Many processes may ask at once.
    pub fn calibrate(config: &Config) -> Result<()> {
        calibrated(config).map(drop)
    }

    pub fn open(config: &Config) -> Result<Self> {
        let pass = calibrated(config)?;
        Self::read(config, &pass.store())
    }

    /// With a policy of the `policies` table. It runs what is stale of the stage that finds that policy, if any does.
    pub fn with_policy(
        config: &Config,
        name: &str,
        mobility: Option<Mobility>,
    ) -> Result<(Self, Contender)> {
        let (mut pass, _) = prepared(config, Stage::Simulate, Access::Write, false)?;
        if policy::is_searched(name) {
            pass.stage(Stage::Policy, Wish::Update)?;
        } else if name == policy::learn::NAME {
            pass.stage(Stage::Learn, Wish::Update)?;
        }
        let store = pass.store();
        let lab = Self::read(config, &store)?;
        let contender = policy::named(name, mobility, &lab.surrogate, &store)?;
        Ok((lab, contender))
    }

    fn read(config: &Config, store: &Store) -> Result<Self> {
        let (config, paths) = (
            load_scales(config, store)?,
            GivenPaths::read(config).paths(store)?,
        );
        let surrogate = Arc::new(Surrogate::open_in(&config, paths, store)?);
        let fingerprints = Fingerprints::of(&surrogate, store)?;
        let floor_plan = store.read(&FLOOR_PLAN)?;
        Ok(Self {
            config,
            surrogate,
            fingerprints,
            floor_plan,
            refits: Refits::default(),
        })
    }

    /// Makes a forecast and writes its two files.
    pub fn forecast(
        &self,
        plan: &PlannedStudy,
        contender: &Contender,
    ) -> Result<(Forecast, [PathBuf; 2])> {
        let forecast =
            plan.forecast(&self.config, &self.surrogate, contender, &self.fingerprints)?;
        let files = plan.write(&self.config, &forecast, &report::forecast::page(&forecast)?)?;
        Ok((forecast, files))
    }

    pub fn service(
        &self,
        Contender {
            name,
            mobility,
            detail,
            strategy,
            ..
        }: Contender,
    ) -> Result<Service> {
        let scenario = self
            .surrogate
            .scenario(ModelKind::Rate, mobility.unwrap_or(Mobility::Multi))?;
        let about = json!({"policy": name, "mobility": mobility, "detail": detail, "calibration": self.fingerprints.calibration});
        Ok(Service {
            surrogate: self.surrogate.clone(),
            strategy,
            scenario,
            about,
        })
    }
}

/// For policies from Python.
impl Lab {
    pub fn senses(&self, mobility: Mobility, clock: bool) -> Result<Senses> {
        Ok(Senses::new(
            &self.surrogate.scenario(ModelKind::Rate, mobility)?,
            clock,
        ))
    }

    pub fn arena(
        &self,
        model: ModelKind,
        mobility: Mobility,
        with_refits: bool,
        clock: bool,
    ) -> Result<Arena> {
        let refits = if with_refits {
            self.refits
                .of(&self.surrogate, model, self.config.seed("refits"))?
        } else {
            &[]
        };
        if with_refits && refits.is_empty() {
            return Err(Error::setting(
                "policy.refits",
                "is 0, so there are no refits to draw from",
            ));
        }
        Arena::new(&self.surrogate, model, mobility, refits, clock)
    }

    pub fn contender(
        &self,
        name: &str,
        mobility: Mobility,
        clock: bool,
        decide: Decide,
        frozen: Vec<u8>,
    ) -> Result<Contender> {
        let external = External {
            senses: self.senses(mobility, clock)?,
            decide,
            frozen,
        };
        Ok(
            Contender::new(name, mobility, Strategy::External(external.into()))
                .with_detail("written in Python".into()),
        )
    }

    /// The row that the contender would have in `policies`.
    pub fn evaluate(&self, contender: &Contender, model: ModelKind) -> Result<TextGrid> {
        let paths = Comparison::paths(&self.surrogate)?;
        let trial = Comparison::on(
            paths,
            model,
            &self.surrogate,
            &self.refits,
            self.config.seed("refits"),
        )?;
        Ok(TextGrid::of(&trial.rows(contender)?))
    }

    pub fn picture(&self, environment: &Environment) -> Result<Picture> {
        let view = environment.view();
        let plan = &self.surrogate.study.plan;
        let robot = |robot| {
            view.point(robot)
                .unwrap_or(plan.centroid(view.position(robot)))
        };
        let moment = Moment {
            time_s: environment.elapsed_s(),
            victims: environment.victims(),
            smoke: plan
                .building
                .regions()
                .map(|region| (plan.building.id(region), view.influence(region)))
                .collect(),
            participant: environment
                .true_place()
                .map_or(plan.centroid(environment.true_region()), |(point, _)| point),
            robots: (0..view.robot_count()).map(robot).collect(),
        };
        moment.picture(plan, &self.floor_plan, &self.config.settings)
    }
}

impl Service {
    pub fn of_policy(config: &Config, name: &str, mobility: Option<Mobility>) -> Result<Self> {
        let (lab, contender) = Lab::with_policy(config, name, mobility)?;
        lab.service(contender)
    }

    /// Of the study it needs only the building, so logs that arrive during the trial cost no calibration. `revived` is
    /// the forecast's policy, if that is in Python.
    pub fn of_forecast(
        config: &Config,
        forecast: &Forecast,
        revived: Option<Decide>,
    ) -> Result<Self> {
        let surrogate = Surrogate::open(config)
            .map(Arc::new)
            .or_else(|_| Lab::open(config).map(|lab| lab.surrogate))?;
        let (strategy, scenario) = forecast.thaw(&surrogate, revived)?;
        let about =
            json!({"forecast": forecast.name, "seal": forecast.seal, "policy": forecast.policy});
        Ok(Self {
            surrogate,
            strategy,
            scenario,
            about,
        })
    }
}
