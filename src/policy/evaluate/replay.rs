//! Records one typical episode under several policies, for the report's animation.

use super::candidate::CandidatePolicy;
use super::comparison::Comparison;
use crate::building::{FloorPlan, Point, PuffShape};
use crate::error::Result;
use crate::policy::strategy::LOOK_EVERY_S;
use crate::simulate::{Environment, Scenario, Step, View};
use crate::stats::{argmax, median};
use crate::tables::{ReplayPointRow, ReplayRow};
use crate::text::joined;
use crate::vocabulary::ReplayMarker;

/// About the most frames that are recorded under one policy.
const MAX_FRAMES: f64 = 300.0;

/// The rows of the tables `replay` and `replay_points`.
#[derive(Default)]
pub struct ReplayTables {
    /// The regions of the participant and the robots, and the smoke, in each frame.
    pub frames: Vec<ReplayRow>,
    /// The exact places of the participant, robots and puffs. Empty unless robots are in space.
    pub points: Vec<ReplayPointRow>,
}

impl ReplayTables {
    /// Records each policy on the first episode whose victims under pursuit are nearest the median.
    pub fn record(
        comparison: &Comparison,
        candidates: &[&CandidatePolicy],
        plan: &FloorPlan,
    ) -> Result<Self> {
        let episode = nearest_to_median(&comparison.pursuit.victims);

        let mut tables = Self::default();
        for candidate in candidates {
            let scenario = comparison.scenario(candidate.mobility);
            tables.add_episode(candidate, &scenario, episode, plan)?;
        }
        Ok(tables)
    }

    /// Plays the episode under one policy, and adds its frames and its puffs.
    fn add_episode(
        &mut self,
        candidate: &CandidatePolicy,
        scenario: &Scenario,
        episode: usize,
        plan: &FloorPlan,
    ) -> Result<()> {
        // A little short, so that a step which ends just when a frame is due is not passed over.
        let frame_gap_s = 0.99 * scenario.length_s / MAX_FRAMES;
        let mut next_frame_s = 0.0;
        let watch = |environment: &Environment, step: Step| {
            let time_s = environment.view().time_s();
            if time_s >= next_frame_s || step.done {
                next_frame_s = time_s + frame_gap_s;
                self.add_frame(&candidate.name, environment, plan);
                self.add_positions(&candidate.name, environment, plan);
            }
        };

        let mut environment = scenario.environment();
        let mut policy = candidate.strategy.policy();
        environment.run_watched(&mut policy, episode, LOOK_EVERY_S, watch)?;

        if let Some(shape) = scenario.outcomes.puffs() {
            self.add_puffs(&candidate.name, environment.view(), shape, plan);
        }
        Ok(())
    }

    /// Adds the present regions of the participant and the robots, and the smoke in each region.
    fn add_frame(&mut self, policy: &str, environment: &Environment, plan: &FloorPlan) {
        let view = environment.view();
        let building = &plan.building;

        let robots = (0..view.robot_count())
            .map(|robot| building.id(view.position(robot)))
            .collect();
        let smoke_pct = building
            .regions()
            .map(|region| (100.0 * view.influence(region)).round());

        self.frames.push(ReplayRow {
            policy: policy.into(),
            time_s: view.time_s(),
            region: building.id(environment.true_region()),
            robots,
            victims: environment.victims(),
            smoke_pct: joined(smoke_pct, " "),
        });
    }

    /// Adds the present points of the participant and the robots, if they are in space.
    fn add_positions(&mut self, policy: &str, environment: &Environment, plan: &FloorPlan) {
        let view = environment.view();
        let time_s = view.time_s();

        if let Some((point, _)) = environment.true_place() {
            let row = point_row(policy, time_s, ReplayMarker::Participant, point, plan);
            self.points.push(row);
        }
        for fix in view.fixes() {
            self.points.push(ReplayPointRow {
                robot: Some(fix.robot + 1),
                sees: fix.sees,
                ..point_row(policy, time_s, ReplayMarker::Robot, fix.point, plan)
            });
        }
    }

    /// Adds every puff that the episode has had.
    fn add_puffs(&mut self, policy: &str, view: &View, shape: PuffShape, plan: &FloorPlan) {
        for &(point, time_s) in view.puffs() {
            self.points.push(ReplayPointRow {
                until_s: time_s + shape.lifetime_s,
                size: shape.size / plan.cell_size,
                ..point_row(policy, time_s, ReplayMarker::Puff, point, plan)
            });
        }
    }
}

/// The index of the value nearest to the median; the first of equals.
fn nearest_to_median(values: &[f64]) -> usize {
    let middle = median(values);
    argmax(values.iter().map(|value| -(value - middle).abs()))
}

/// A row of `replay_points` in which the columns that only robots or puffs have are empty.
fn point_row(
    policy: &str,
    time_s: f64,
    thing: ReplayMarker,
    point: Point,
    plan: &FloorPlan,
) -> ReplayPointRow {
    let [row, column] = plan.grid_coordinates(point);
    ReplayPointRow {
        policy: policy.into(),
        time_s,
        until_s: f64::NAN,
        thing,
        robot: None,
        sees: None,
        floor: point.floor + 1,
        row,
        column,
        size: f64::NAN,
    }
}
