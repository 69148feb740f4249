//! What puts an episode in space: the plan, how robots move and see, and how people cross each region.

mod sight;
mod tracks;

use std::sync::Arc;

pub use sight::{Sight, SightLine};
pub use tracks::Tracks;

use super::parameters::{Vectors, put};
use crate::building::{FloorPlan, Point};
use crate::error::Result;
use crate::study::Episode;
use crate::tables::{ParameterRow, ROBOT_PARAMETERS, Store};

#[derive(Debug)]
pub struct Scene {
    pub plan: Arc<FloorPlan>,
    pub robots: RobotModel,
    pub tracks: Tracks,
}

impl Scene {
    /// With the tracks of these episodes.
    pub fn new(plan: &Arc<FloorPlan>, robots: RobotModel, episodes: &[&Episode]) -> Arc<Self> {
        Arc::new(Self {
            plan: plan.clone(),
            robots,
            tracks: Tracks::of(plan, episodes),
        })
    }
}

/// What was learned of the recorded robots.
#[derive(Debug, Clone)]
pub struct RobotModel {
    /// In the logs' units a second: with a long way to go, and while the participant is out of their range.
    pub speed: f64,
    pub creep_speed: f64,
    /// Where each usually began.
    pub starts: Vec<Point>,
    pub sight: Sight,
}

impl RobotModel {
    pub fn rows(&self) -> Vec<ParameterRow> {
        let mut rows = Vec::new();
        put(&mut rows, "speed", [self.speed]);
        put(&mut rows, "creep_speed", [self.creep_speed]);
        put(
            &mut rows,
            "start/x",
            self.starts.iter().map(|start| start.x),
        );
        put(
            &mut rows,
            "start/y",
            self.starts.iter().map(|start| start.y),
        );
        put(
            &mut rows,
            "start/floor",
            self.starts.iter().map(|start| start.floor as f64 + 1.0),
        );
        put(&mut rows, "sight/line", self.sight.weights);
        put(
            &mut rows,
            "sight/region",
            self.sight.regions.iter().copied(),
        );
        rows
    }

    pub fn load(store: &Store, regions: usize) -> Result<Self> {
        Self::from_vectors(&Vectors::load(store, &ROBOT_PARAMETERS)?, regions)
            .ok_or_else(|| store.damaged(&ROBOT_PARAMETERS.file(), "does not fit the building"))
    }

    fn from_vectors(vectors: &Vectors, regions: usize) -> Option<Self> {
        let mut starts = Vec::new();
        for ((&x, &y), &floor) in vectors
            .all("start/x")
            .iter()
            .zip(vectors.all("start/y"))
            .zip(vectors.all("start/floor"))
        {
            starts.push(Point {
                x,
                y,
                floor: (floor - 1.0) as usize,
            });
        }
        Some(Self {
            speed: vectors.number("speed")?,
            creep_speed: vectors.number("creep_speed")?,
            starts,
            sight: Sight::new(
                vectors.all("sight/line").try_into().ok()?,
                vectors.get("sight/region", regions)?.to_vec(),
            ),
        })
    }
}
