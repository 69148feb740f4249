//! Learns from the recorded robots where they start, how fast they go, and when they see the
//! participant.
//!
//! ```text
//! start         the recorded start that is nearest to the median one
//! speed         the mean speed while moving with a long way to go
//! creep speed   the mean speed while moving with the participant out of the robot's range
//! sight         a logistic regression, which the `sight` module fits
//! ```

mod sight;

use std::collections::BTreeMap;

use sight::SightTable;

use crate::building::{FloorPlan, Point, Zones};
use crate::model::scene::{RobotModel, SightLine};
use crate::stats::{mean, median, quantile, sorted};
use crate::study::{Episode, Frame, commonest, frames_by_tick};

/// A robot has a long way to go if its distance from the participant is at least this quantile of
/// all such distances.
const FAR_QUANTILE: f64 = 0.9;

/// Fits the robots' model. Some of `episodes` must have robots with a sight flag.
pub fn fit(plan: &FloorPlan, episodes: &[&Episode], tick_s: f64) -> RobotModel {
    let mut observations = RobotObservations::default();
    for episode in episodes {
        if episode.has_robots() {
            observations.add_episode(plan, episode, tick_s);
        }
    }

    // A creep is never faster than the full speed, and is that speed if it was never seen.
    let speed = full_speed(&observations.steps);
    let out_of_range_speed = mean_moving_speed(&observations.steps, |step| !step.in_range);
    let creep_speed = out_of_range_speed.unwrap_or(speed).min(speed);

    let starts = observations.starts.values();
    RobotModel {
        speed,
        creep_speed,
        starts: starts.map(|points| usual_point(points)).collect(),
        sight: observations.sight.fit(plan.building.region_count()),
    }
}

/// What the recorded robots were seen to do.
#[derive(Default)]
struct RobotObservations {
    /// Each robot's first position in each episode, by the robot's number.
    starts: BTreeMap<usize, Vec<Point>>,
    steps: Vec<RobotStep>,
    sight: SightTable,
}

/// One robot's move from one tick to the next.
struct RobotStep {
    /// In the logs' units a second.
    speed: f64,
    /// The distance from where the robot set out to the participant.
    distance: f64,
    /// Whether the participant was somewhere that the robot could go.
    in_range: bool,
}

impl RobotObservations {
    /// Adds the start and the track of each robot in `episode`.
    fn add_episode(&mut self, plan: &FloorPlan, episode: &Episode, tick_s: f64) {
        let mut first_positions = BTreeMap::new();
        for fix in episode.frames.iter().flat_map(|frame| &frame.robot_fixes) {
            first_positions.entry(fix.robot).or_insert(fix.point);
        }

        let frame_at_each_tick: Vec<&Frame> = frames_by_tick(&episode.frames, tick_s)
            .into_iter()
            .map(|frame| &episode.frames[frame])
            .collect();

        for (robot, start) in first_positions {
            self.starts.entry(robot).or_default().push(start);
            self.add_track(plan, &frame_at_each_tick, robot, start);
        }
    }

    /// Adds the steps and the sightings of one robot, from an episode's frame at each tick.
    fn add_track(&mut self, plan: &FloorPlan, frames: &[&Frame], robot: usize, start: Point) {
        let Some(start_region) = plan.region_at(plan.open_square_of(start)) else {
            return;
        };
        let allowed_regions = Zones::new(&plan.building).allowed_in_own_zone(robot, start_region);
        let walkways = plan.walkways(&allowed_regions);
        let fix_in = |frame: &Frame| {
            frame
                .robot_fixes
                .iter()
                .find(|fix| fix.robot == robot)
                .copied()
        };

        for (earlier, later) in frames.iter().zip(frames.iter().skip(1)) {
            // In some logs frames come less often than ticks, and a repeated one says nothing new.
            let seconds = later.time_s - earlier.time_s;
            if seconds <= 0.0 {
                continue;
            }
            let Some(before) = fix_in(earlier) else {
                continue;
            };
            let Some(after) = fix_in(later) else {
                continue;
            };
            let Some(participant) = later.point else {
                continue;
            };

            let robot_square = plan.open_square_of(after.point);
            let participant_square = plan.open_square_of(participant);
            if let Some(line) = SightLine::between(plan, robot_square, participant_square) {
                let saw_before = before.sees == Some(true);
                let sees_now = after.sees == Some(true);
                self.sight.add(line, saw_before, sees_now);
            }

            self.steps.push(RobotStep {
                speed: before.point.distance(after.point) / seconds,
                distance: before.point.distance(participant),
                in_range: walkways.is_walkable(plan.index(participant_square)),
            });
        }
    }
}

/// The mean speed with a long way to go, or failing that the mean over all moves.
fn full_speed(steps: &[RobotStep]) -> f64 {
    let in_range = steps.iter().filter(|step| step.in_range);
    let distances = sorted(in_range.map(|step| step.distance));
    let far = quantile(&distances, FAR_QUANTILE);

    mean_moving_speed(steps, |step| step.in_range && step.distance >= far)
        .or_else(|| mean_moving_speed(steps, |_| true))
        .unwrap_or(0.0)
}

/// The mean speed of the `wanted` steps in which the robot moved, or `None` if there are none.
fn mean_moving_speed(steps: &[RobotStep], wanted: impl Fn(&RobotStep) -> bool) -> Option<f64> {
    let speeds: Vec<f64> = steps
        .iter()
        .filter(|step| step.speed > 0.0 && wanted(step))
        .map(|step| step.speed)
        .collect();

    if speeds.is_empty() {
        None
    } else {
        Some(mean(&speeds))
    }
}

/// Of the `points` on the commonest floor, the one that is nearest to their median.
///
/// Unlike the median itself, a recorded point is somewhere that a robot can stand.
fn usual_point(points: &[Point]) -> Point {
    let floors: Vec<_> = points.iter().map(|point| point.floor).collect();
    let floor = commonest(&floors).unwrap_or(0);
    let mut on_floor = points.to_vec();
    on_floor.retain(|point| point.floor == floor);

    let xs: Vec<f64> = on_floor.iter().map(|point| point.x).collect();
    let ys: Vec<f64> = on_floor.iter().map(|point| point.y).collect();
    let centre = Point {
        x: median(&xs),
        y: median(&ys),
        floor,
    };

    on_floor
        .into_iter()
        .min_by(|a, b| a.distance(centre).total_cmp(&b.distance(centre)))
        .unwrap_or(centre)
}
