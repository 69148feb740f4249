//! A scene has what an episode needs in order to be played on the floor plan, and not only on the
//! graph of regions: the plan, how robots move and see, and how people cross each region.

mod sight;
mod tracks;

use std::sync::Arc;

pub use sight::{SightLine, SightModel};
pub use tracks::TrackLibrary;

use super::parameters::{ParameterVectors, put_vector};
use crate::building::{FloorPlan, Point};
use crate::error::Result;
use crate::study::Episode;
use crate::tables::{ParameterRow, ROBOT_PARAMETERS, Store};

/// The floor plan, with the models of the robots and of the participant that move on it.
#[derive(Debug)]
pub struct Scene {
    pub plan: Arc<FloorPlan>,
    pub robots: RobotModel,
    pub tracks: TrackLibrary,
}

impl Scene {
    /// A scene in which simulated participants walk the recorded tracks of these episodes.
    pub fn new(plan: &Arc<FloorPlan>, robots: RobotModel, episodes: &[&Episode]) -> Arc<Self> {
        Arc::new(Self {
            plan: plan.clone(),
            robots,
            tracks: TrackLibrary::of(plan, episodes),
        })
    }
}

/// What was learned of the recorded robots.
#[derive(Debug, Clone)]
pub struct RobotModel {
    /// Their speed with a long way to go, in the logs' units a second.
    pub speed: f64,
    /// Their speed while the participant is out of their range, in the same units.
    pub creep_speed: f64,
    /// Where each robot usually began.
    pub starts: Vec<Point>,
    pub sight: SightModel,
}

impl RobotModel {
    /// The model as rows of the table of the robots' parameters, where floors count from 1.
    pub fn rows(&self) -> Vec<ParameterRow> {
        let start_xs = self.starts.iter().map(|start| start.x);
        let start_ys = self.starts.iter().map(|start| start.y);
        let start_floors = self.starts.iter().map(|start| start.floor as f64 + 1.0);
        let region_terms = self.sight.region_terms.iter().copied();

        let mut rows = Vec::new();
        put_vector(&mut rows, "speed", [self.speed]);
        put_vector(&mut rows, "creep_speed", [self.creep_speed]);
        put_vector(&mut rows, "start/x", start_xs);
        put_vector(&mut rows, "start/y", start_ys);
        put_vector(&mut rows, "start/floor", start_floors);
        put_vector(&mut rows, "sight/line", self.sight.weights);
        put_vector(&mut rows, "sight/region", region_terms);
        rows
    }

    /// Reads back what [`Self::rows`] wrote, for a building with so many regions.
    pub fn load(store: &Store, region_count: usize) -> Result<Self> {
        let parameters = ParameterVectors::load(store, &ROBOT_PARAMETERS)?;

        Self::from_parameters(&parameters, region_count)
            .ok_or_else(|| store.damaged(&ROBOT_PARAMETERS.file(), "does not fit the building"))
    }

    /// `None` if a parameter is missing, or has the wrong number of values.
    fn from_parameters(parameters: &ParameterVectors, region_count: usize) -> Option<Self> {
        let xs = parameters.of_any_length("start/x");
        let ys = parameters.of_any_length("start/y");
        let floors = parameters.of_any_length("start/floor");

        let mut starts = Vec::new();
        for ((&x, &y), &floor) in xs.iter().zip(ys).zip(floors) {
            let floor = (floor - 1.0) as usize;
            starts.push(Point { x, y, floor });
        }

        let weights = parameters.of_any_length("sight/line").try_into().ok()?;
        let region_terms = parameters.get("sight/region", region_count)?;

        Some(Self {
            speed: parameters.number("speed")?,
            creep_speed: parameters.number("creep_speed")?,
            starts,
            sight: SightModel::new(weights, region_terms.to_vec()),
        })
    }
}
