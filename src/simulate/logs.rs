//! Simulated robots as a log would have them, so that the same code measures them and the recorded ones.

use super::{Action, Environment, Policy, Scenario, View};
use crate::error::Result;
use crate::seed::Seed;
use crate::study::{Episode, Frame, frames_by_tick, points_of};

impl Scenario {
    /// A recorded episode's frames with this scenario's robots, which must be in space, in place of its own. They go
    /// after the recorded participant, who takes no notice of them.
    pub(crate) fn shadow(
        &self,
        policy: &mut impl Policy,
        episode: &Episode,
        seed: Seed,
    ) -> Result<Vec<Frame>> {
        let points = points_of(&episode.frames);
        let by_tick = frames_by_tick(&episode.frames, self.tick_s);
        let mut view = View::new(self);
        let mut actions = vec![Action::STAY; self.fleet.starts.len()];
        view.reset(seed);
        policy.reset();
        let mut fixes = Vec::new();
        for (tick, &frame) in by_tick.iter().enumerate() {
            view.tick = tick;
            view.move_on(points[frame]);
            if let Some(heard) = tick.checked_sub(self.fleet.delay_ticks) {
                while let Some(visit) = episode
                    .visits
                    .get(view.trail.len())
                    .filter(|visit| visit.first_frame <= by_tick[heard])
                {
                    view.trail.push(visit.region);
                    view.entered = heard;
                }
            }
            fixes.push(view.fixes());
            view.consult(policy, &mut actions)?;
        }
        let mut frames = episode.frames.clone();
        for frame in &mut frames {
            let tick = ((frame.time_s - episode.frames[0].time_s) / self.tick_s).round() as usize;
            frame.fixes.clone_from(&fixes[tick]);
        }
        Ok(frames)
    }
}

impl Environment<'_> {
    /// Plays an episode, and returns a frame for each tick, with its time and everyone's point.
    pub(crate) fn record(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
    ) -> Result<Vec<Frame>> {
        let mut frames = Vec::new();
        self.run_watched(policy, episode, 0.0, |environment, _| {
            frames.push(environment.frame())
        })?;
        Ok(frames)
    }

    pub(crate) fn frame(&self) -> Frame {
        let view = self.view();
        let point = self.true_place().map(|(point, _)| point);
        Frame {
            time_s: view.time_s(),
            point,
            fixes: view.fixes(),
            ..Frame::default()
        }
    }
}
