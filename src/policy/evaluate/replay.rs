//! One episode to watch, played by several policies.

use super::comparison::{Comparison, Contender};
use crate::building::{FloorPlan, Point, PuffShape};
use crate::error::Result;
use crate::policy::strategy::LOOK_EVERY_S;
use crate::simulate::Environment;
use crate::stats::{argmax, median};
use crate::tables::{ReplayPointRow, ReplayRow};
use crate::text::joined;
use crate::vocabulary::Thing;

const MOST_FRAMES: f64 = 300.0;

#[derive(Default)]
pub struct Replay {
    pub frames: Vec<ReplayRow>,
    /// Only where robots are in space.
    pub points: Vec<ReplayPointRow>,
}

impl Replay {
    /// Of the first episode with the median number of victims under pursuit.
    pub fn play(
        comparison: &Comparison,
        contenders: &[&Contender],
        plan: &FloorPlan,
    ) -> Result<Self> {
        let typical = median(&comparison.pursuit.victims);
        let episode = argmax(
            comparison
                .pursuit
                .victims
                .iter()
                .map(|victims| -(victims - typical).abs()),
        );
        let mut replay = Self::default();
        for contender in contenders {
            let scenario = comparison.scenario(contender.mobility);
            let name = &contender.name;
            let mut due_s = 0.0;
            let mut environment = scenario.environment();
            environment.run_watched(
                &mut contender.strategy.policy(),
                episode,
                LOOK_EVERY_S,
                |environment, step| {
                    if environment.view().time_s() >= due_s || step.done {
                        due_s =
                            environment.view().time_s() + 0.99 * scenario.length_s / MOST_FRAMES;
                        replay.add_frame(name, environment, plan);
                    }
                },
            )?;
            if let Some(PuffShape {
                size, lifetime_s, ..
            }) = scenario.outcomes.puffs()
            {
                replay
                    .points
                    .extend(environment.view().puffs().iter().map(|&(point, time_s)| {
                        ReplayPointRow {
                            until_s: time_s + lifetime_s,
                            size: size / plan.cell_size,
                            ..point_row(name, time_s, Thing::Puff, point, plan)
                        }
                    }));
            }
        }
        Ok(replay)
    }

    fn add_frame(&mut self, policy: &str, environment: &Environment, plan: &FloorPlan) {
        let view = environment.view();
        let building = &plan.building;
        self.frames.push(ReplayRow {
            policy: policy.into(),
            time_s: view.time_s(),
            region: building.id(environment.true_region()),
            robots: (0..view.robot_count())
                .map(|robot| building.id(view.position(robot)))
                .collect(),
            victims: environment.victims(),
            smoke_pct: joined(
                building
                    .regions()
                    .map(|region| (100.0 * view.influence(region)).round()),
                " ",
            ),
        });
        let row = |thing, point| point_row(policy, view.time_s(), thing, point, plan);
        self.points.extend(
            environment
                .true_place()
                .map(|(point, _)| row(Thing::Participant, point)),
        );
        for fix in view.fixes() {
            self.points.push(ReplayPointRow {
                robot: Some(fix.robot + 1),
                sees: fix.sees,
                ..row(Thing::Robot, fix.point)
            });
        }
    }
}

fn point_row(
    policy: &str,
    time_s: f64,
    thing: Thing,
    point: Point,
    plan: &FloorPlan,
) -> ReplayPointRow {
    let [row, column] = plan.in_cells(point);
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
