//! Measures how robots behaved, in the same way for recorded and for simulated episodes.

use super::{Frame, distance_to_seeing_robot, doses_by_frame, participant_points};
use crate::building::PuffShape;
use crate::stats::median;
use crate::vocabulary::RobotMeasure;

/// The robots' behaviour, pooled over the frames of the episodes that have been added.
#[derive(Default)]
pub struct RobotConduct {
    /// How many frames have been added.
    pub frames: f64,
    /// The participant's exposure to puffs, summed over the frames.
    total_exposure: f64,
    /// The distance to the nearest robot that sees the participant, in each frame where one does.
    seeing_distances: Vec<f64>,
    /// The distance that all robots covered, in the logs' units.
    total_travel: f64,
    /// The time in which they covered it, summed over the robots.
    robot_seconds: f64,
}

impl RobotConduct {
    /// Adds the frames of one episode.
    pub fn add_episode(&mut self, frames: &[Frame], shape: PuffShape) {
        let points = participant_points(frames);
        let frame_doses = doses_by_frame(frames, shape);
        for (index, frame) in frames.iter().enumerate() {
            self.frames += 1.0;
            self.total_exposure += frame_doses[index].exposure;
            if let Some(distance) = distance_to_seeing_robot(&frame.robot_fixes, points[index]) {
                self.seeing_distances.push(distance);
            }
        }

        for pair in frames.windows(2) {
            self.add_travel(&pair[0], &pair[1]);
        }
    }

    /// Adds the moves between two frames, of the robots that have the same place in both lists.
    fn add_travel(&mut self, earlier: &Frame, later: &Frame) {
        for (from, to) in earlier.robot_fixes.iter().zip(&later.robot_fixes) {
            if from.robot == to.robot {
                self.total_travel += from.point.distance(to.point);
                self.robot_seconds += later.time_s - earlier.time_s;
            }
        }
    }

    /// The value of one measure: the share of frames in which a robot sees the participant, the
    /// median distance in those frames, the mean exposure, or the robots' mean speed.
    pub fn measure(&self, measure: RobotMeasure) -> f64 {
        match measure {
            RobotMeasure::SightShare => self.seeing_distances.len() as f64 / self.frames,
            RobotMeasure::Distance => median(&self.seeing_distances),
            RobotMeasure::Exposure => self.total_exposure / self.frames,
            RobotMeasure::Speed => self.total_travel / self.robot_seconds,
        }
    }
}
