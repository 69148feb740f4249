//! Everything besides the policy that the robots' decisions depend on.
//!
//! A forecast stores these as they were when it was made. Its policy therefore decides in the same
//! way after the settings have changed, or the models have been fitted again.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::site::SiteRules;
use crate::building::{FloorPlan, Point, PuffShape, RegionId};
use crate::config::{InfluenceSettings, Mobility, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::scene::{RobotModel, Scene, SightLine, SightModel};
use crate::policy::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Fleet, Paths, Scenario};
use crate::study::smoke_reach;

/// Where a forecast does not say, participants are taken to be at most so many times as fast as its
/// robots.
const TOP_SPEED_OVER_ROBOTS: f64 = 2.0;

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
    /// `None` in a forecast of release 0.1.0, which takes these from the settings of the day.
    #[serde(default)]
    pub site: Option<SiteRules>,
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
            site: Some(SiteRules::new(settings, &surrogate.study.plan)),
        }
    }

    /// The stored rules of the site, or else those of the settings.
    pub fn site_rules(&self, settings: &Settings, plan: &FloorPlan) -> SiteRules {
        if let Some(site) = &self.site {
            return site.clone();
        }

        // The top speed may have been measured from logs, which are not at hand.
        let mut settings = self.applied_to(settings);
        settings.episode.top_speed = TOP_SPEED_OVER_ROBOTS * self.speed_by_hops;
        SiteRules::new(&settings, plan)
    }

    /// A scenario with these rules, on the plan that they were made for.
    ///
    /// It is only for a `PolicyRunner`, which is told where everyone is and who sees whom. Its
    /// paths, its seed, and its models of outcomes and of sight are placeholders.
    pub(super) fn scenario(&self, settings: &Settings, plan: &Arc<FloorPlan>) -> Result<Scenario> {
        let building = &plan.building;
        let settings = self.applied_to(settings);
        let starts = building.stored_regions(&self.starts)?;
        let scene = self.space.as_ref().map(|space| space.scene(plan));
        let puffs = self.space.as_ref().map(|space| space.puffs);

        let without_robots = Scenario::new(
            building,
            &smoke_reach(building, &settings),
            OutcomeModel::of_smoke_alone(puffs),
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
    fn scene(&self, plan: &Arc<FloorPlan>) -> Arc<Scene> {
        let starts = self
            .starts
            .iter()
            .map(|&(x, y, floor)| Point { x, y, floor })
            .collect();
        let regions = plan.building.region_count();

        let robots = RobotModel {
            speed: self.speed,
            creep_speed: self.creep_speed,
            starts,
            sight: SightModel::new([0.0; SightLine::FEATURES], vec![0.0; regions]),
        };
        Scene::new(plan, robots, &[])
    }
}
