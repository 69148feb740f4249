//! Plays an episode tick by tick, and records it in the form that a real one has.
//!
//! The engine draws a visit's counts only when it ends. In the frames, its victims are shared among
//! its ticks by systematic sampling:
//!
//! ```text
//! victims after k ticks = ⌊ V · (e₁ + … + eₖ) / (e₁ + … + eₙ) + U ⌋
//! ```
//!
//! V is the visit's victims, eᵢ the number expected in tick i of its n, and U is uniform on (0, 1).
//! So a tick gets a whole number, whose mean is in proportion to eᵢ. The model does not tell the
//! shots expected in a tick, so a visit's shots all show on the frame that closes it.

use super::Environment;
use crate::error::Result;
use crate::model::Counts;
use crate::seed::Seed;
use crate::simulate::{Action, Policy};
use crate::study::{Frame, Visit};

/// What has been noted of the episode under way.
#[derive(Default)]
pub(super) struct Recording {
    /// The visits that are over.
    visits: Vec<Visit>,
    /// How long the present visit has lasted.
    dwell_s: f64,
    /// The robots' influence, integrated over that time.
    influence_integral: f64,
}

/// Playing a scenario that is [recorded](crate::simulate::Scenario::recorded).
impl Environment<'_> {
    /// Plays an episode, and returns its visits. Each has its mean influence, and counts its frames
    /// in ticks.
    pub(crate) fn record_visits(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
    ) -> Result<Vec<Visit>> {
        self.record(policy, episode, |_, _| ())
    }

    /// Plays an episode in space. Returns its visits, and a frame for its start and for each tick.
    pub(crate) fn record_visits_and_frames(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
    ) -> Result<(Vec<Visit>, Vec<Frame>)> {
        let mut frames = Vec::new();
        let mut expected_victims = Vec::new();
        let visits = self.record(policy, episode, |environment, expected| {
            frames.push(Frame {
                region: Some(environment.true_region()),
                ..environment.frame()
            });
            expected_victims.push(expected);
        })?;

        let seed = self.seed.child("sharing");
        add_running_counts(&mut frames, &visits, &expected_victims, seed);
        Ok((visits, frames))
    }

    /// The participant's mean exposure so far, in puffs. It is NaN where smoke spreads by hops.
    pub(crate) fn mean_exposure(&self) -> f64 {
        match self.true_place() {
            Some((_, dose)) => dose.mean_so_far,
            None => f64::NAN,
        }
    }

    /// Plays an episode, and returns its visits. `watch` is called at the start and after each
    /// tick, with the victims expected since the call before.
    fn record(
        &mut self,
        policy: &mut impl Policy,
        episode: usize,
        mut watch: impl FnMut(&Self, f64),
    ) -> Result<Vec<Visit>> {
        self.reset(episode);
        self.recording = Some(Recording::default());
        policy.reset();
        watch(self, 0.0);

        let mut actions = vec![Action::STAY; self.view.robots.len()];
        while !self.done {
            // In space, a moving robot can be given a goal too.
            if self.view.has_ready_robot() || self.view.space.is_some() {
                self.view.apply_policy(policy, &mut actions)?;
            }
            let step = self.pass_time(1, 1);
            watch(self, step.expected_victims);
        }

        Ok(self.recording.take().unwrap_or_default().visits)
    }
}

/// What the engine notes as time passes. It notes nothing unless an episode is being recorded.
impl Environment<'_> {
    /// Notes that the present visit went on for `seconds` under this influence.
    #[inline]
    pub(super) fn note_time(&mut self, seconds: f64, influence: f64) {
        if let Some(recording) = &mut self.recording {
            // By hops, rounding can leave an influence a little below zero.
            recording.influence_integral += influence.max(0.0) * seconds;
            recording.dwell_s += seconds;
        }
    }

    /// Notes that the present visit is over, and had these counts.
    #[inline]
    pub(super) fn note_end_of_visit(&mut self, counts: Counts) {
        let Some(recording) = &mut self.recording else {
            return;
        };
        let number = recording.visits.len();
        let previous = recording.visits.last();
        let start_s = previous.map_or(0.0, |visit| visit.start_s + visit.dwell_s);

        // A last tick may reach past the limit.
        let time_left_s = self.view.scenario.length_s - start_s;
        let influence = if recording.dwell_s > 0.0 {
            recording.influence_integral / recording.dwell_s
        } else {
            0.0
        };

        recording.visits.push(Visit {
            region: self.path[number],
            start_s,
            dwell_s: recording.dwell_s.min(time_left_s),
            shots: counts.shots as usize,
            victims: counts.victims as usize,
            influence,
            bridged: false,
            jump: false,
            censored: self.done && self.view.tick >= self.last_tick,
            first_frame: self.entry_ticks[number],
            closing_frame: self.view.tick,
        });
        recording.dwell_s = 0.0;
        recording.influence_integral = 0.0;
    }
}

/// Gives the frames their running counts. `expected_victims` has, for each frame, the number
/// expected in the tick that it ends.
fn add_running_counts(
    frames: &mut [Frame],
    visits: &[Visit],
    expected_victims: &[f64],
    seed: Seed,
) {
    for (number, visit) in visits.iter().enumerate() {
        let shots_before = frames[visit.first_frame].shots;
        let victims_before = frames[visit.first_frame].victims;
        let later_frames = visit.first_frame + 1..=visit.closing_frame;
        let expected_in_visit: f64 = expected_victims[later_frames.clone()].iter().sum();
        let offset = seed.nth(number).uniform();

        let mut expected_so_far = 0.0;
        for frame in later_frames {
            expected_so_far += expected_victims[frame];

            // Where none are expected the share is NaN, which is cast to 0.
            let share = expected_so_far / expected_in_visit;
            let victims = (visit.victims as f64 * share + offset) as usize;
            frames[frame].victims = victims_before + victims.min(visit.victims);
            frames[frame].shots = shots_before;
        }

        frames[visit.closing_frame].shots = shots_before + visit.shots;
        frames[visit.closing_frame].victims = victims_before + visit.victims;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::building::Region;
    use crate::testing::assert_close;

    #[test]
    fn a_visits_victims_fall_in_its_ticks_in_proportion_to_those_expected() {
        const DRAWS: usize = 4000;
        let expected_victims = [0.0, 0.1, 0.0, 0.3];
        let visit = Visit {
            region: Region(0),
            start_s: 0.0,
            dwell_s: 1.5,
            shots: 5,
            victims: 3,
            influence: 0.0,
            bridged: false,
            jump: false,
            censored: true,
            first_frame: 0,
            closing_frame: 3,
        };

        let mut in_first_tick = 0;
        for draw in 0..DRAWS {
            let mut frames = vec![Frame::default(); 4];
            add_running_counts(&mut frames, &[visit], &expected_victims, Seed(1).nth(draw));

            in_first_tick += frames[1].victims;
            assert_eq!(frames[2].victims, frames[1].victims);
            assert_eq!((frames[3].shots, frames[3].victims), (5, 3));
        }

        assert_close(in_first_tick as f64 / DRAWS as f64, 0.75, 0.03);
    }
}
