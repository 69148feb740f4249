//! How robots behaved, whether recorded or simulated.

use super::{Frame, doses, nearest_seeing, points_of};
use crate::building::PuffShape;
use crate::stats::median;
use crate::vocabulary::Measure;

/// Sums over the frames of some episodes.
#[derive(Default)]
pub struct Conduct {
    pub frames: f64,
    exposure: f64,
    /// To the nearest robot that sees, in each frame in which one does.
    distances: Vec<f64>,
    travel: f64,
    robot_seconds: f64,
}

impl Conduct {
    pub fn add(&mut self, frames: &[Frame], shape: PuffShape) {
        for ((frame, point), dose) in frames
            .iter()
            .zip(points_of(frames))
            .zip(doses(frames, shape))
        {
            self.frames += 1.0;
            self.exposure += dose.exposure;
            self.distances.extend(nearest_seeing(&frame.fixes, point));
        }
        for pair in frames.windows(2) {
            for (before, now) in pair[0]
                .fixes
                .iter()
                .zip(&pair[1].fixes)
                .filter(|(before, now)| before.robot == now.robot)
            {
                self.travel += before.point.distance(now.point);
                self.robot_seconds += pair[1].time_s - pair[0].time_s;
            }
        }
    }

    pub fn get(&self, measure: Measure) -> f64 {
        match measure {
            Measure::SightShare => self.distances.len() as f64 / self.frames,
            Measure::Distance => median(&self.distances),
            Measure::Exposure => self.exposure / self.frames,
            Measure::Speed => self.travel / self.robot_seconds,
        }
    }
}
