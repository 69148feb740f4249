//! A calibrated study in memory, for work outside the stages: forecasts, serving, and policies from
//! Python.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::open::GivenPaths;
use super::{
    Access, RunMode, Stage, StageRequest, ensure_calibrated, open_if_calibrated, prepare_for,
};
use crate::config::{Config, Mobility, ModelKind, NO_ROBOTS};
use crate::error::{Error, Result};
use crate::forecast::{Fingerprints, Forecast, PlannedStudy, RobotArm, RunnablePolicy};
use crate::policy::{
    CandidatePolicy, Comparison, DecisionCallback, ExternalPolicy, Interface, ObservationEncoder,
    RefitCache, Strategy, Surrogate, TrainingScenarios,
};
use crate::report::{EpisodeSnapshot, Picture};
use crate::serve::Service;
use crate::simulate::Environment;
use crate::study::{load_plan, load_scales};
use crate::tables::{FLOOR_PLAN, PlanRow, Store, TextGrid};
use crate::text::joined;
use crate::{policy, report};

/// A study's building and fitted models. Once they are read, it holds no lock on the derived
/// folder.
pub struct CalibratedStudy {
    /// The settings, with the scales that were measured from the data.
    config: Config,
    surrogate: Arc<Surrogate>,
    /// What identifies this calibration in forecasts and in the records of trials.
    fingerprints: Fingerprints,
    /// The table from which pictures of the building are drawn.
    floor_plan: Vec<PlanRow>,
    /// The models refitted to resampled participants, made when they are first needed.
    refits: RefitCache,
}

impl CalibratedStudy {
    /// A hash that changes with anything that [`Self::open`] would read. `None` while the
    /// calibration is stale.
    pub fn version(config: &Config) -> Result<Option<String>> {
        let scheduler = open_if_calibrated(config)?;
        Ok(scheduler.map(|scheduler| scheduler.version()))
    }

    /// Runs what is stale of the calibration. Many processes may ask at once.
    pub fn calibrate(config: &Config) -> Result<()> {
        ensure_calibrated(config)?;
        Ok(())
    }

    /// Reads the study, after running what is stale of its calibration.
    pub fn open(config: &Config) -> Result<Self> {
        let scheduler = ensure_calibrated(config)?;
        Self::read(config, &scheduler.store())
    }

    /// Reads the study together with a policy of the `policies` table.
    ///
    /// It first runs what is stale of the calibration, and of the stage that finds this policy, if
    /// any stage does.
    pub fn with_policy(
        config: &Config,
        name: &str,
        mobility: Option<Mobility>,
    ) -> Result<(Self, CandidatePolicy)> {
        Self::with_policy_of_flag("--policy", config, name, mobility)
    }

    /// The policy of this name that a forecast's controls are to meet, which is `None` for no
    /// robots. It runs what [`Self::with_policy`] does.
    pub fn policy_against(
        config: &Config,
        name: &str,
        mobility: Option<Mobility>,
    ) -> Result<Option<CandidatePolicy>> {
        if name == NO_ROBOTS {
            return Ok(None);
        }

        let (_, candidate) = Self::with_policy_of_flag("--against", config, name, mobility)?;
        Ok(Some(candidate))
    }

    fn with_policy_of_flag(
        flag: &str,
        config: &Config,
        name: &str,
        mobility: Option<Mobility>,
    ) -> Result<(Self, CandidatePolicy)> {
        let mut scheduler =
            prepare_for(config, Stage::Simulate, Access::Exclusive, RunMode::Execute)?;
        if policy::is_searched(name, &config.settings) {
            scheduler.process(Stage::Policy, StageRequest::Update)?;
        } else if policy::is_learned(name, &config.settings) {
            scheduler.process(Stage::Learn, StageRequest::Update)?;
        }

        let store = scheduler.store();
        let study = Self::read(config, &store)?;
        let candidate = policy::find_by_name(flag, name, mobility, &study.surrogate, &store)?;
        Ok((study, candidate))
    }

    fn read(config: &Config, store: &Store) -> Result<Self> {
        let config = load_scales(config, store)?;
        let paths = GivenPaths::read(&config).parse(store)?;
        let surrogate = Arc::new(Surrogate::load_required(&config, paths, store)?);

        let fingerprints = Fingerprints::new(&surrogate, store)?;
        let floor_plan = store.read(&FLOOR_PLAN)?;
        Ok(Self {
            config,
            surrogate,
            fingerprints,
            floor_plan,
            refits: RefitCache::default(),
        })
    }

    /// Forecasts a planned study of one policy against another or no robots, and writes the
    /// forecast. Returns it with the paths of its JSON file and its page.
    pub fn forecast(
        &self,
        plan: &PlannedStudy,
        candidate: &CandidatePolicy,
        against: Option<&CandidatePolicy>,
    ) -> Result<(Forecast, [PathBuf; 2])> {
        let forecast = plan.forecast(
            &self.config,
            &self.surrogate,
            candidate,
            against,
            &self.fingerprints,
        )?;

        let page = report::forecast::page(&forecast)?;
        let files = plan.write(&self.config, &forecast, &page)?;
        Ok((forecast, files))
    }

    /// Prepares a policy to drive the robots of a VR scene.
    pub fn service(&self, candidate: CandidatePolicy) -> Result<Service> {
        let mobility = candidate.mobility.unwrap_or(Mobility::Multi);
        let policy = RunnablePolicy::new(&self.surrogate, candidate.strategy, mobility)?;

        let about = json!({
            "policy": candidate.name,
            "mobility": candidate.mobility,
            "detail": candidate.detail,
            "calibration": self.fingerprints.calibration,
        });
        Ok(Service::new(policy, about))
    }
}

/// What policies that are written in Python need.
impl CalibratedStudy {
    /// What a policy observes, and how that is laid out as numbers.
    pub fn observation_encoder(
        &self,
        mobility: Mobility,
        interface: Interface,
    ) -> Result<ObservationEncoder> {
        let scenario = self.surrogate.scenario(ModelKind::Rate, mobility)?;
        ObservationEncoder::new(&scenario, interface)
    }

    /// The setting in which training episodes are played. With refits, each episode takes one of
    /// the refitted models.
    pub fn training_scenarios(
        &self,
        model: ModelKind,
        mobility: Mobility,
        with_refits: bool,
        interface: Interface,
    ) -> Result<TrainingScenarios> {
        if !with_refits {
            return TrainingScenarios::new(&self.surrogate, model, mobility, &[], interface);
        }

        let seed = self.config.seed("refits");
        let refits = &self.refits.get_or_fit(&self.surrogate, model, seed)?.refits;
        if refits.is_empty() {
            let cause = "is 0, so there are no refits to draw from";
            return Err(Error::setting("policy.refits", cause));
        }
        TrainingScenarios::new(&self.surrogate, model, mobility, refits, interface)
    }

    /// Wraps a Python policy so that it can be used as a built-in one is. `decide` calls the
    /// policy, and `frozen` is its pickle, for a forecast to keep.
    pub fn candidate(
        &self,
        name: &str,
        mobility: Mobility,
        interface: Interface,
        decide: DecisionCallback,
        frozen: Vec<u8>,
    ) -> Result<CandidatePolicy> {
        let external = ExternalPolicy {
            encoder: self.observation_encoder(mobility, interface)?,
            decide,
            pickle: frozen,
        };
        let strategy = Strategy::External(external.into());

        let candidate = CandidatePolicy::new(name, mobility, strategy);
        Ok(candidate.with_detail("written in Python".into()))
    }

    /// The row that a policy would have in the table `policies`.
    pub fn evaluate(&self, candidate: &CandidatePolicy, model: ModelKind) -> Result<TextGrid> {
        // A policy that aims at points cannot be played under every model.
        if let Strategy::External(external) = &candidate.strategy {
            let scenario = self.surrogate.scenario(model, Mobility::Multi)?;
            external.encoder.check_suits(&scenario)?;
        }

        let paths = Comparison::draw_paths(&self.surrogate)?;
        let seed = self.config.seed("refits");
        let comparison = Comparison::new(paths, model, &self.surrogate, &self.refits, seed)?;

        let rows = comparison.rows(candidate)?;
        Ok(TextGrid::from_rows(&rows))
    }

    /// Draws an episode as it stands: the smoke, the participant and the robots on the floor plan.
    pub fn picture(&self, environment: &Environment) -> Result<Picture> {
        let view = environment.view();
        let plan = &self.surrogate.study.plan;
        let building = &plan.building;

        let smoke = building
            .regions()
            .map(|region| (building.id(region), view.influence(region)))
            .collect();

        // Whoever has no exact position is drawn in the middle of their region.
        let participant = match environment.true_place() {
            Some((point, _)) => point,
            None => plan.centroid(environment.true_region()),
        };
        let robots = (0..view.robot_count())
            .map(|robot| {
                view.point(robot)
                    .unwrap_or(plan.centroid(view.position(robot)))
            })
            .collect();

        let moment = EpisodeSnapshot {
            time_s: environment.elapsed_s(),
            victims: environment.victims(),
            smoke,
            participant,
            robots,
        };
        moment.picture(plan, &self.floor_plan, &self.config.settings)
    }
}

impl Service {
    /// Prepares a policy of the `policies` table for serving, after running what is stale for it.
    pub fn for_policy(config: &Config, name: &str, mobility: Option<Mobility>) -> Result<Self> {
        let (study, candidate) = CalibratedStudy::with_policy(config, name, mobility)?;
        study.service(candidate)
    }

    /// Prepares the frozen policy of one of a forecast's arms for serving. `revived` is that
    /// policy, if it is written in Python.
    pub fn for_forecast(
        config: &Config,
        forecast: &Forecast,
        arm: &RobotArm,
        revived: Option<DecisionCallback>,
    ) -> Result<Self> {
        let load_stored = || {
            let store = Store::open(&config.out);
            let config = load_scales(config, &store)?;
            Ok(Arc::new(load_plan(&store, &config.settings.building)?))
        };
        let plan = forecast.find_plan(config, load_stored)?;
        let policy = forecast.restore_policy(arm, &config.settings, plan, revived)?;
        let overruled = policy.site.overruled_settings(&config.settings);

        let about = json!({
            "forecast": forecast.name,
            "seal": forecast.seal,
            "policy": arm.policy,
        });
        let mut service = Self::new(policy, about);

        if !overruled.is_empty() {
            service.warning = Some(format!(
                "the forecast keeps the {} that it was made with, and the settings now differ",
                joined(overruled, " and ")
            ));
        } else if arm.rules.site.is_none() {
            let warning = "this forecast is too old to hold `logs.up`, `visits` and the settings \
                           under `building`; keep them as they were when it was made";
            service.warning = Some(warning.into());
        }
        Ok(service)
    }
}
