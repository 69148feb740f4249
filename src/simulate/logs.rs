//! Simulated robots are written into frames as a log would have them, so that the same code can
//! measure them and the recorded ones.

use super::{Action, Environment, Policy, Scenario, View};
use crate::error::Result;
use crate::seed::Seed;
use crate::study::{Episode, Frame, frames_by_tick, participant_points};

impl Scenario {
    /// Runs this scenario's robots, which must be in space, against a recorded participant, who
    /// takes no notice of them. Returns the episode's frames with these robots in place of its own.
    pub(crate) fn run_against_recording(
        &self,
        policy: &mut impl Policy,
        episode: &Episode,
        seed: Seed,
    ) -> Result<Vec<Frame>> {
        let points = participant_points(&episode.frames);
        let frame_at_tick = frames_by_tick(&episode.frames, self.tick_s);

        let mut view = View::new(self);
        let mut actions = vec![Action::STAY; self.fleet.starts.len()];
        view.reset(seed);
        policy.reset();

        let mut fixes_by_tick = Vec::new();
        for (tick, &frame) in frame_at_tick.iter().enumerate() {
            view.tick = tick;
            view.walk_and_look(points[frame]);

            // The robots know of the visits that had begun one delay ago.
            if let Some(known_tick) = tick.checked_sub(self.fleet.delay_ticks) {
                while let Some(visit) = episode.visits.get(view.trail.len())
                    && visit.first_frame <= frame_at_tick[known_tick]
                {
                    view.extend_trail(visit.region, known_tick);
                }
            }

            fixes_by_tick.push(view.fixes());
            view.apply_policy(policy, &mut actions)?;
        }

        // Each frame gets the robots of the tick that is nearest to it.
        let mut frames = episode.frames.clone();
        for frame in &mut frames {
            let elapsed_s = frame.time_s - episode.frames[0].time_s;
            let tick = (elapsed_s / self.tick_s).round() as usize;
            frame.robot_fixes.clone_from(&fixes_by_tick[tick]);
        }
        Ok(frames)
    }
}

impl Environment<'_> {
    /// Plays an episode in space, and returns a frame for each tick.
    pub(crate) fn play_into_frames(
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

    /// The present moment as a frame, with only its time, the shooter's point and the robots'
    /// fixes.
    pub(crate) fn frame(&self) -> Frame {
        let view = self.view();

        Frame {
            time_s: view.time_s(),
            point: self.true_place().map(|(point, _)| point),
            robot_fixes: view.fixes(),
            ..Frame::default()
        }
    }
}
