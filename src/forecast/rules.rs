//! Everything besides the policy that the robots' decisions depend on.
//!
//! A forecast stores these as they were when it was made. Its policy therefore decides in the same
//! way after the settings have changed, or the models have been fitted again.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::building::{Point, PuffShape, RegionId};
use crate::config::{InfluenceSettings, Mobility, Settings};
use crate::error::Result;
use crate::model::rate::RateFit;
use crate::model::scene::{RobotModel, Scene, SightLine, SightModel};
use crate::policy::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Scenario};
use crate::study::{Study, smoke_reach};

/// The settings and fitted values under which a frozen policy decides.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DecisionRules {
    /// The time limit of an episode, in seconds.
    pub length_s: f64,
    /// The seconds from one tick to the next.
    tick_s: f64,
    /// The setting `episode.crossing_scale`, which gives the two speeds below their units.
    crossing_scale: f64,
    /// How smoke spreads by hops.
    influence: InfluenceSettings,
    /// The region in which each robot starts.
    pub starts: Vec<RegionId>,
    pub mobility: Mobility,
    /// The setting `robots.speed`, if it was given.
    set_speed: Option<f64>,
    /// The setting `robots.speed_by_hops`.
    speed_by_hops: f64,
    /// The age of the robots' news of the participant, in seconds.
    pub delay_s: f64,
    /// `None` where smoke spreads by hops.
    pub space: Option<SpatialRules>,
}

/// The fitted values that robots on the floor plan need. Lengths are in the logs' units.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SpatialRules {
    pub puffs: PuffShape,
    speed: f64,
    /// The slow speed that robots keep while the participant is out of their range.
    creep_speed: f64,
    /// The recorded robots' starting points, each as x, y and the floor counted from 0.
    starts: Vec<(f64, f64, usize)>,
}

impl DecisionRules {
    /// The rules that hold in a surrogate now, for robots of this mobility.
    pub(super) fn new(surrogate: &Surrogate, mobility: Mobility) -> Self {
        let settings = &surrogate.settings;
        Self {
            length_s: settings.episode.length_s,
            tick_s: settings.episode.tick_s,
            crossing_scale: settings.episode.crossing_scale,
            influence: settings.influence.clone(),
            starts: surrogate.study.building.ids(&surrogate.starts),
            mobility,
            set_speed: settings.robots.speed,
            speed_by_hops: settings.robots.speed_by_hops,
            delay_s: settings.robots.delay_s,
            space: SpatialRules::new(surrogate),
        }
    }

    /// A scenario with these rules, in the surrogate's building.
    ///
    /// It is only for a `PolicyRunner`, which is told where everyone is
    /// and who sees whom. Its paths, its seed and its model of sight are placeholders.
    pub(super) fn scenario(&self, surrogate: &Surrogate) -> Result<Scenario> {
        let study = &surrogate.study;
        let building = &study.building;
        let settings = self.applied_to(&surrogate.settings);
        let starts = building.stored_regions(&self.starts)?;
        let scene = self.space.as_ref().map(|space| space.scene(study));

        let mut fit = RateFit::clone(&surrogate.fitted.rate);
        fit.puffs = self.space.as_ref().map(|space| space.puffs);

        let without_robots = Scenario::new(
            building,
            &smoke_reach(building, &settings),
            surrogate.rate_outcomes(Arc::new(fit)),
            Paths::Given(vec![starts.clone()]),
            &settings,
            Seed(0),
        );
        let fleet = Fleet::new(building, &starts, self.mobility, &settings);
        Ok(without_robots.with_scene(scene).with_fleet(fleet))
    }

    /// A copy of the settings in which the stored values replace the present ones.
    fn applied_to(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        settings.episode.length_s = self.length_s;
        settings.episode.tick_s = self.tick_s;
        settings.episode.crossing_scale = self.crossing_scale;
        settings.influence = self.influence.clone();
        settings.robots.speed = self.set_speed;
        settings.robots.speed_by_hops = self.speed_by_hops;
        settings.robots.delay_s = self.delay_s;
        settings
    }
}

impl SpatialRules {
    /// The surrogate's fitted values; `None` if its robots are not in space.
    fn new(surrogate: &Surrogate) -> Option<Self> {
        let puffs = surrogate.fitted.rate.puffs?;
        let robots = &surrogate.fitted.scene.as_ref()?.robots;
        let starts = robots
            .starts
            .iter()
            .map(|start| (start.x, start.y, start.floor))
            .collect();

        Some(Self {
            puffs,
            speed: robots.speed,
            creep_speed: robots.creep_speed,
            starts,
        })
    }

    /// A scene with these robots, a model of sight that is all zeros, and no recorded tracks.
    fn scene(&self, study: &Study) -> Arc<Scene> {
        let starts = self
            .starts
            .iter()
            .map(|&(x, y, floor)| Point { x, y, floor })
            .collect();
        let regions = study.building.region_count();

        let robots = RobotModel {
            speed: self.speed,
            creep_speed: self.creep_speed,
            starts,
            sight: SightModel::new([0.0; SightLine::FEATURES], vec![0.0; regions]),
        };
        Scene::new(&study.plan, robots, &[])
    }
}
