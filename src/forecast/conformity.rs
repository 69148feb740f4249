//! Checks whether a cohort's VR scene did what the forecast assumed (a manipulation check).
//!
//! A miss here is the scene's fault, and is no evidence about the model. One of the checks replays
//! the logs to the frozen policy, to see whether the robots did as it would have told them:
//!
//! ```text
//! progress = Σ distance made good toward the policy's goal / Σ ordered speed · tick
//! ```
//!
//! The sums run over each robot's ticks, apart from those in which it is about to arrive. This
//! rests on no model of the participant or of sight.

use super::record::{RobotArm, RunnablePolicy};
use crate::building::{Point, Region};
use crate::error::Result;
use crate::simulate::StandingOrder;
use crate::study::{Episode, RobotConduct, commonest, frames_by_tick, participant_points};
use crate::validate::prediction::mean_total;
use crate::vocabulary::Outcome;

/// The accepted range of progress. Robots that turn and speed up lose some distance, and the
/// engine's ways round walls are not quite the shortest.
const ACCEPTED_PROGRESS: (f64, f64) = (0.7, 1.3);

/// Within this many cells of its goal, a robot is taken to be there.
const ARRIVED_CELLS: f64 = 2.0;

/// One measure of the scene, beside what the forecast expected of it.
pub struct SceneCheck {
    pub measure: &'static str,
    pub observed: f64,
    pub expected: f64,
    /// The lowest and the highest value that are accepted.
    pub accepted: (f64, f64),
}

/// Checks the scene of one cohort's episodes. A measure that the logs do not give is left out.
///
/// `policy` is the arm's own, if it can be run here.
pub fn check_scene(
    arm: &RobotArm,
    policy: Option<&RunnablePolicy>,
    episodes: &[&Episode],
) -> Result<Vec<SceneCheck>> {
    let rules = &arm.rules;
    let planned_robots = rules.starts.len() as f64;

    let mut checks = vec![
        SceneCheck {
            measure: "robots",
            observed: usual_robot_count(episodes) as f64,
            expected: planned_robots,
            accepted: (planned_robots, planned_robots),
        },
        SceneCheck {
            measure: "length_s",
            observed: mean_total(episodes, Outcome::Dwell),
            expected: rules.length_s,
            accepted: (0.9 * rules.length_s, 1.1 * rules.length_s),
        },
    ];

    if let Some(policy) = policy {
        let mut progress = GoalProgress::default();
        for episode in episodes {
            progress.add_episode(episode, policy)?;
        }
        checks.push(SceneCheck {
            measure: "progress",
            observed: progress.made / progress.due,
            expected: 1.0,
            accepted: ACCEPTED_PROGRESS,
        });
    }

    if let Some(space) = &rules.space {
        let mut conduct = RobotConduct::default();
        for episode in episodes {
            conduct.add_episode(&episode.frames, space.puffs);
        }
        for predicted in &arm.robots {
            checks.push(SceneCheck {
                measure: predicted.measure.name(),
                observed: conduct.measure(predicted.measure),
                expected: predicted.value,
                accepted: predicted.accepted_range(episodes.len()),
            });
        }
    }

    checks.retain(|check| check.observed.is_finite());
    Ok(checks)
}

/// The commonest number of robots in an episode, which is the most that any of its frames shows.
fn usual_robot_count(episodes: &[&Episode]) -> usize {
    let counts: Vec<usize> = episodes
        .iter()
        .filter_map(|episode| {
            episode
                .frames
                .iter()
                .map(|frame| frame.robot_fixes.len())
                .max()
        })
        .collect();
    commonest(&counts).unwrap_or(0)
}

/// The two sums of the measure `progress`, in the logs' units.
#[derive(Default)]
struct GoalProgress {
    /// How much nearer the robots came to their goals.
    made: f64,
    /// How much nearer they would have come at the ordered speed.
    due: f64,
}

/// What the policy told a robot in the last tick, and how far the robot then had to walk.
struct OrderUnderWay {
    order: StandingOrder,
    distance_left: f64,
}

impl GoalProgress {
    /// Replays one episode to the policy, tick by tick.
    fn add_episode(&mut self, episode: &Episode, policy: &RunnablePolicy) -> Result<()> {
        let RunnablePolicy { scenario, plan, .. } = policy;
        let participant_points = participant_points(&episode.frames);
        let mut runner = policy.runner();
        let mut visits_to_come = episode.visits.as_slice();
        let mut last_orders: Vec<OrderUnderWay> = Vec::new();

        for frame in frames_by_tick(&episode.frames, scenario.tick_s) {
            let fixes = &episode.frames[frame].robot_fixes;
            if fixes.len() != scenario.fleet.starts.len() {
                // Without the planned robots in this frame, the last orders cannot be judged.
                last_orders.clear();
                continue;
            }

            // Measure how far each robot has come since its last order.
            for (robot, last) in last_orders.iter().enumerate() {
                let stride = last.order.speed * scenario.tick_s;
                if last.distance_left > stride + ARRIVED_CELLS * plan.cell_size {
                    let distance_left =
                        runner.distance_left(robot, fixes[robot].point, &last.order);
                    self.made = self.made + last.distance_left - distance_left;
                    self.due += stride;
                }
            }

            // Tell the runner what has happened by this frame.
            let begun = visits_to_come.partition_point(|visit| visit.first_frame <= frame);
            let (new_visits, later_visits) = visits_to_come.split_at(begun);
            visits_to_come = later_visits;
            let entered: Vec<Region> = new_visits.iter().map(|visit| visit.region).collect();
            let reports: Vec<(Point, bool)> = fixes
                .iter()
                .map(|fix| (fix.point, fix.sees == Some(true)))
                .collect();
            runner.tick(&entered, participant_points[frame], &reports)?;

            // Note its new orders.
            last_orders.clear();
            for (robot, fix) in fixes.iter().enumerate() {
                let order = runner.order(robot);
                last_orders.push(OrderUnderWay {
                    order,
                    distance_left: runner.distance_left(robot, fix.point, &order),
                });
            }
        }
        Ok(())
    }
}
