//! A frame is one row of a log, placed in the building. This module also has the functions that
//! read the times and positions of an episode's frames.

use crate::building::{Point, Region};
use crate::stats::median;

/// The state of the scene at one moment: one row of a log, once a fast log is thinned.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Frame {
    pub time_s: f64,
    /// The participant's region. It is `None` if their position is missing or lies in no region.
    pub region: Option<Region>,
    /// The running count of shots.
    pub shots: usize,
    /// The running count of victims.
    pub victims: usize,
    /// The region of each robot that is in one.
    pub robot_regions: Vec<Region>,
    /// The regions with a living NPC (non-player character).
    pub living_in: Vec<Region>,
    /// The regions with a living NPC that is visible to the participant.
    pub visible_in: Vec<Region>,
    /// The regions with a victim.
    pub victims_in: Vec<Region>,
    /// The participant's position. It is `None` where the log has none, and throughout a derived
    /// folder that has no table of positions.
    pub point: Option<Point>,
    /// The position of each robot that has one in this frame.
    pub robot_fixes: Vec<RobotFix>,
}

/// Where one robot was in a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RobotFix {
    /// The robot's place in the log's list of robots, from 0.
    pub robot: usize,
    pub point: Point,
    /// Whether the robot saw the participant, if the log says.
    pub sees: Option<bool>,
}

/// The log's usual time between frames: the median, in seconds.
pub fn nominal_step_s(frames: &[Frame]) -> f64 {
    let steps_s: Vec<f64> = frames
        .windows(2)
        .map(|pair| pair[1].time_s - pair[0].time_s)
        .collect();
    median(&steps_s)
}

/// How many steps of `step_s` lie between a frame and the one before it. That is 1, or more where
/// frames were dropped. `frame` must not be the first.
pub fn steps_before_frame(frames: &[Frame], frame: usize, step_s: f64) -> usize {
    let elapsed_s = frames[frame].time_s - frames[frame - 1].time_s;
    let steps = (elapsed_s / step_s).round() as usize;
    steps.max(1)
}

/// The index of the frame nearest in time to each tick, from the first frame to the last.
pub fn frames_by_tick(frames: &[Frame], tick_s: f64) -> Vec<usize> {
    let start_s = frames[0].time_s;
    let end_s = frames[frames.len() - 1].time_s;
    let last_tick = ((end_s - start_s) / tick_s).round() as usize;

    let mut frame = 0;
    let mut nearest = Vec::new();
    for tick in 0..=last_tick {
        let time_s = start_s + tick as f64 * tick_s;
        while let Some(next) = frames.get(frame + 1)
            && next.time_s - time_s < time_s - frames[frame].time_s
        {
            frame += 1;
        }
        nearest.push(frame);
    }
    nearest
}

/// The participant's position in every frame. A frame without one takes the last that is known;
/// frames before the first known position take that one.
pub fn participant_points(frames: &[Frame]) -> Vec<Point> {
    let first_known = frames.iter().find_map(|frame| frame.point);

    let mut known = first_known.unwrap_or_default();
    let mut points = Vec::with_capacity(frames.len());
    for frame in frames {
        known = frame.point.unwrap_or(known);
        points.push(known);
    }
    points
}

/// The distance from `point` to the nearest robot that sees the participant, if any does.
pub fn distance_to_seeing_robot(fixes: &[RobotFix], point: Point) -> Option<f64> {
    fixes
        .iter()
        .filter(|fix| fix.sees == Some(true))
        .map(|fix| fix.point.distance(point))
        .reduce(f64::min)
}
