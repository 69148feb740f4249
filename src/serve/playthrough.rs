//! A playthrough is an episode from the start of the scene's clock. Its frames may come at any
//! rate, and may be lost, repeated or wrongly timed, whereas the policy must be given every tick
//! exactly once.

use super::positions::LocatedFrame;
use super::tracking::{ParticipantTracker, Sighting};
use crate::forecast::RunnablePolicy;
use crate::simulate::{PolicyRunner, StandingOrder};

/// An episode's memory grows with its ticks, so they are limited: to four hours, at 0.5 s each.
const MAX_TICKS: usize = 28_800;
/// A longer silence counts as this many ticks, and is believed only from the second frame after it.
const MAX_GAP_TICKS: usize = 120;

/// The policy's state in one playthrough.
pub struct Playthrough<'a> {
    runner: PolicyRunner<'a>,
    participant: ParticipantTracker<'a>,
    tick_s: f64,
    /// The scene's time at tick 0.
    start_s: f64,
    /// The scene's time in the latest frame that was accepted.
    latest_s: f64,
    /// How many ticks the policy has been given.
    ticks: usize,
    /// In how many of the latest ticks the participant's point was only the last known one.
    unseen_ticks: usize,
    /// The time of a frame that came after a long silence, and that no other has confirmed yet.
    unconfirmed_s: Option<f64>,
}

impl<'a> Playthrough<'a> {
    /// A playthrough that begins at this time of the scene. It has had no frame yet.
    pub fn new(start_s: f64, policy: &'a RunnablePolicy) -> Self {
        Self {
            runner: policy.runner(),
            participant: ParticipantTracker::new(policy),
            tick_s: policy.scenario.tick_s,
            start_s,
            latest_s: f64::NEG_INFINITY,
            ticks: 0,
            unseen_ticks: 0,
            unconfirmed_s: None,
        }
    }

    /// Whether it has got beyond its first tick.
    pub fn is_under_way(&self) -> bool {
        self.ticks > 1
    }

    pub fn latest_s(&self) -> f64 {
        self.latest_s
    }

    /// Whether the participant's latest position was a jump that is not believed yet.
    pub fn doubts_a_jump(&self) -> bool {
        self.participant.doubts_a_jump()
    }

    /// A robot's standing order. Before the first tick it is to stand still.
    pub fn order(&self, robot: usize) -> StandingOrder {
        let mut order = self.runner.order(robot);
        if self.ticks == 0 {
            order.speed = 0.0;
        }
        order
    }

    /// Gives the policy each tick up to this frame's. A tick whose own frame was lost takes this
    /// one, as in the logs. A frame that is no later than the latest changes nothing.
    pub fn advance(&mut self, frame: &LocatedFrame) -> Result<(), String> {
        let tick_s = self.tick_s;
        if frame.time_s <= self.latest_s {
            return Ok(());
        }

        // A half rounds to the nearest tick, and one more counts tick 0.
        let ticks_by_now = ((frame.time_s - self.start_s) / tick_s + 1.5) as usize;
        let mut ticks_due = ticks_by_now.saturating_sub(self.ticks);

        if ticks_due > MAX_GAP_TICKS {
            // One wild time must not make all the frames that follow it late.
            let is_confirmed = self.confirms_jump(frame.time_s);
            self.unconfirmed_s = Some(frame.time_s);
            if !is_confirmed {
                return Ok(());
            }

            // The clock is shifted, so that this frame falls at the end of the longest gap.
            ticks_due = MAX_GAP_TICKS;
            self.start_s = frame.time_s - (self.ticks + MAX_GAP_TICKS - 1) as f64 * tick_s;
        }

        if self.ticks + ticks_due > MAX_TICKS {
            return Err(format!(
                "the episode has lasted more than the limit of {} s; begin another",
                MAX_TICKS as f64 * tick_s
            ));
        }
        self.latest_s = frame.time_s;
        self.unconfirmed_s = None;

        // Until the participant is first found, the ticks wait.
        let sighting = self.participant.observe(frame);
        let Some(point) = self.participant.point(frame) else {
            return Ok(());
        };

        let unseen_ticks = std::mem::take(&mut self.unseen_ticks);
        match sighting {
            Sighting::Unseen => self.unseen_ticks = unseen_ticks + ticks_due,
            Sighting::Walked => self.runner.bridge_gap(unseen_ticks, point),
            Sighting::Jumped => self.runner.note_jump(point),
        }

        for _ in 0..ticks_due {
            let entered = self
                .participant
                .regions_entered(frame, self.ticks as f64 * tick_s);
            self.ticks += 1;
            self.runner
                .tick(&entered, point, &frame.reports)
                .map_err(|error| error.to_string())?;
        }
        Ok(())
    }

    /// Whether a frame at this time comes soon after the unconfirmed one, and so shows that the
    /// scene's clock really has jumped.
    fn confirms_jump(&self, time_s: f64) -> bool {
        let Some(earlier_s) = self.unconfirmed_s else {
            return false;
        };

        let max_gap_s = MAX_GAP_TICKS as f64 * self.tick_s;
        earlier_s < time_s && time_s - earlier_s < max_gap_s
    }
}
