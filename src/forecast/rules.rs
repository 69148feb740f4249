//! Everything besides the policy that the robots' decisions depend on, as it was when a forecast was made.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::building::{Point, PuffShape, RegionId};
use crate::config::{InfluenceSettings, Mobility};
use crate::error::Result;
use crate::model::rate::RateFit;
use crate::model::scene::{RobotModel, Scene, Sight, SightLine};
use crate::policy::Surrogate;
use crate::simulate::{Fleet, Paths, Scenario};
use crate::study::reach;

/// Lengths are in the logs' units, and the speeds of `robots` in those of `crossing_scale`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Rules {
    pub length_s: f64,
    tick_s: f64,
    crossing_scale: f64,
    influence: InfluenceSettings,
    pub starts: Vec<RegionId>,
    pub mobility: Mobility,
    set_speed: Option<f64>,
    speed_by_hops: f64,
    pub delay_s: f64,
    /// `None` where smoke spreads by hops.
    pub space: Option<Space>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Space {
    pub puffs: PuffShape,
    speed: f64,
    creep_speed: f64,
    /// x, y and the floor from 0.
    starts: Vec<(f64, f64, usize)>,
}

impl Rules {
    pub fn of(surrogate: &Surrogate, mobility: Mobility) -> Self {
        let settings = &surrogate.settings;
        let fitted = &surrogate.fitted;
        let space = fitted
            .rate
            .puffs
            .zip(fitted.scene.as_ref())
            .map(|(puffs, scene)| Space {
                puffs,
                speed: scene.robots.speed,
                creep_speed: scene.robots.creep_speed,
                starts: scene
                    .robots
                    .starts
                    .iter()
                    .map(|start| (start.x, start.y, start.floor))
                    .collect(),
            });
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
            space,
        }
    }

    /// For a [`Pilot`](crate::simulate::Pilot) only: it has no paths, and a scene says itself who sees whom.
    pub fn scenario(&self, surrogate: &Surrogate) -> Result<Scenario> {
        let study = &surrogate.study;
        let mut settings = surrogate.settings.clone();
        settings.episode.length_s = self.length_s;
        settings.episode.tick_s = self.tick_s;
        settings.episode.crossing_scale = self.crossing_scale;
        settings.influence = self.influence.clone();
        settings.robots.speed = self.set_speed;
        settings.robots.speed_by_hops = self.speed_by_hops;
        settings.robots.delay_s = self.delay_s;
        let building = &study.building;
        let starts = study.building.stored_regions(&self.starts)?;
        let scene = self.space.as_ref().map(|space| {
            let starts = space
                .starts
                .iter()
                .map(|&(x, y, floor)| Point { x, y, floor })
                .collect();
            let sight = Sight::new(
                [0.0; SightLine::FEATURES],
                vec![0.0; building.region_count()],
            );
            Scene::new(
                &study.plan,
                RobotModel {
                    speed: space.speed,
                    creep_speed: space.creep_speed,
                    starts,
                    sight,
                },
                &[],
            )
        });
        let fit = RateFit {
            puffs: self.space.as_ref().map(|space| space.puffs),
            ..RateFit::clone(&surrogate.fitted.rate)
        };
        let outcomes = surrogate.rate_outcomes(Arc::new(fit));
        let paths = Paths::Given(vec![starts.clone()]);
        let scenario = Scenario::new(
            building,
            &reach(building, &settings),
            outcomes,
            paths,
            &settings,
            crate::seed::Seed(0),
        );
        Ok(scenario.with_scene(scene).with_fleet(Fleet::new(
            building,
            &starts,
            self.mobility,
            &settings,
        )))
    }
}
