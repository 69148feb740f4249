//! The models behind `rate` as one whole, and the robots that a cohort met.

use std::sync::Arc;

use super::rate::{RateFitter, anchored};
use super::standing::Matching;
use super::{episodes_to_match, robots};
use crate::building::Region;
use crate::config::Settings;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::rate::{RateFit, RateModel};
use crate::model::scene::{RobotModel, Scene};
use crate::model::transitions::{Geography, TransitionModel};
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Policy, Scenario, Script, recorded_starts, robot_starts};
use crate::study::{Episode, Study, resample};
use crate::tables::{StandingRow, Store};

/// The most that are simulated in each round of matching the standing effects. A refit's own noise is far larger, so it
/// needs fewer.
const MATCHED_EPISODES: usize = 1200;
const REFIT_MATCHED_EPISODES: usize = 120;

pub struct Fitted {
    pub transitions: Arc<TransitionModel>,
    pub rate: Arc<RateFit>,
    /// `None` where smoke spreads by hops.
    pub scene: Option<Arc<Scene>>,
}

impl Fitted {
    /// Finishes a fit: its anchor, its robots and its standing effects. `transitions` must know only the fitter's episodes.
    pub fn new(
        study: &Study,
        fitter: &RateFitter,
        transitions: TransitionModel,
        settings: &Settings,
        seed: Seed,
    ) -> Result<Self> {
        let training = fitter.episodes;
        let rate = anchored(fitter.fit(), &transitions, training, settings, seed);
        let robots = rate
            .puffs
            .map(|_| robots::fit(&study.plan, training, settings.episode.tick_s));
        let scene = robots.map(|robots| Scene::new(&study.plan, robots, training));
        let fitted = Self {
            transitions: Arc::new(transitions),
            rate: Arc::new(rate),
            scene,
        };
        let rate = fitted
            .full_matching(study, training, settings, seed)
            .apply(RateFit::clone(&fitted.rate), training)?;
        Ok(Self {
            rate: Arc::new(rate),
            ..fitted
        })
    }

    /// How close the standing effects came. `training` and `seed` are those of the fit.
    pub fn standing_rows(
        &self,
        study: &Study,
        training: &[&Episode],
        settings: &Settings,
        seed: Seed,
    ) -> Result<Vec<StandingRow>> {
        self.full_matching(study, training, settings, seed)
            .rows(&self.rate, training)
    }

    /// As `calibrate` left them, fitted on everyone.
    pub fn load(store: &Store, study: &Study, settings: &Settings) -> Result<Self> {
        let building = &study.building;
        let geography = Arc::new(Geography::of_study(&study.building));
        let rate = RateFit::load(store, building)?;
        let robots = rate
            .puffs
            .map(|_| RobotModel::load(store, building.region_count()))
            .transpose()?;
        Ok(Self {
            transitions: Arc::new(TransitionModel::load(
                store,
                settings.transitions.model,
                &geography,
                None,
            )?),
            rate: Arc::new(rate),
            scene: robots.map(|robots| Scene::new(&study.plan, robots, &study.all())),
        })
    }

    /// The rates, β and the standing effects, fitted again to a bootstrap sample of the fitter's participants.
    pub fn refit(
        &self,
        study: &Study,
        fitter: &RateFitter,
        settings: &Settings,
        seed: Seed,
    ) -> Result<RateFit> {
        let matching = self.matching(
            study,
            settings,
            REFIT_MATCHED_EPISODES,
            seed.child("standing"),
        );
        matching.apply(
            self.with_our_anchors(fitter.refit(seed)),
            &resample(fitter.episodes, seed),
        )
    }

    /// The anchor sets the level of victims, and what another fit is asked for is their change.
    pub fn with_our_anchors(&self, mut fit: RateFit) -> RateFit {
        for (name, batch) in &mut fit.batches {
            batch.anchor.clone_from(&self.rate.batch(name).anchor);
        }
        fit
    }

    fn full_matching<'a>(
        &'a self,
        study: &'a Study,
        training: &[&Episode],
        settings: &'a Settings,
        seed: Seed,
    ) -> Matching<'a> {
        let with_robots = training
            .iter()
            .filter(|episode| episode.has_robots())
            .count();
        self.matching(
            study,
            settings,
            episodes_to_match(with_robots, MATCHED_EPISODES),
            seed.child("standing"),
        )
    }

    fn matching<'a>(
        &'a self,
        study: &'a Study,
        settings: &'a Settings,
        episodes: usize,
        seed: Seed,
    ) -> Matching<'a> {
        let paths = Paths::generated(self.transitions.clone(), &study.all());
        let drawn = self
            .scene
            .as_ref()
            .and_then(|_| paths.drawn(episodes, seed));
        Matching {
            study,
            settings,
            fitted: self,
            paths: Arc::new(drawn.unwrap_or(paths)),
            episodes,
            seed,
        }
    }

    /// Generated episodes in the batch and condition of `like`, as yet without robots.
    pub fn scenario(
        &self,
        study: &Study,
        like: &Episode,
        settings: &Settings,
        seed: Seed,
    ) -> Scenario {
        let outcomes = OutcomeModel::Rate(RateModel::new(
            self.rate.clone(),
            &like.batch,
            Some(&like.condition),
        ));
        let paths = Paths::generated(self.transitions.clone(), &study.all());
        Scenario::new(
            &study.building,
            &study.reach,
            outcomes,
            paths,
            settings,
            seed,
        )
        .with_scene(self.scene.clone())
    }

    pub fn policy(&self, deployment: &Deployment, scenario: &Scenario) -> Box<dyn Policy + '_> {
        deployment
            .script
            .policy(scenario.is_in_space(), &self.transitions)
    }
}

/// Robots and what they do: all that is known of a cohort before it is run.
pub struct Deployment {
    pub name: String,
    script: Script,
    pub fleet: Arc<Fleet>,
}

impl Deployment {
    pub fn new(name: &str, starts: &[Region], study: &Study, settings: &Settings) -> Result<Self> {
        let script = Script::named(name, settings, &study.building, starts.len())?;
        // `robots.speed` and `robots.delay_s` ask what other robots would do. These are the recorded ones.
        let fleet = Arc::new(Fleet {
            set_speed_cells: None,
            delay_ticks: 0,
            ..Fleet::new(&study.building, starts, script.mobility(), settings)
        });
        Ok(Self {
            name: name.into(),
            script,
            fleet,
        })
    }

    /// For one cohort's episodes, with as many robots as it had, where they began. `None` if it names no policy.
    pub fn of_cohort(own: &[&Episode], study: &Study, settings: &Settings) -> Result<Option<Self>> {
        let Some(name) = settings
            .cohorts
            .get(&own[0].cohort)
            .and_then(|cohort| cohort.policy.as_ref())
        else {
            return Ok(None);
        };
        let starts = recorded_starts(own).map_or_else(|| robot_starts(study, settings), Ok)?;
        Self::new(name, &starts, study, settings).map(Some)
    }
}
