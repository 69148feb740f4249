//! One episode of a trial. Its frames may come at any rate, and may be lost, repeated or wrongly
//! timed, whereas the policy must be given every tick exactly once.

use serde_json::Value;

use super::ServedPolicy;
use super::positions::LocatedFrame;
use super::protocol::FrameRequest;
use crate::building::Region;
use crate::regionize::RegionTracker;
use crate::simulate::{PolicyRunner, StandingOrder};

/// An episode's memory grows with its ticks, so they are limited: to four hours, at 0.5 s each.
const MAX_TICKS: usize = 28_800;
/// A longer silence counts as this many ticks, and is believed only from the second frame after it.
const MAX_GAP_TICKS: usize = 120;

/// An episode that a scene is playing.
pub struct LiveEpisode<'a> {
    /// The name or number that the scene gave it.
    pub name: Value,
    served: &'a ServedPolicy<'a>,
    runner: PolicyRunner<'a>,
    /// Finds the participant's visits by the rules that cut logs into visits.
    follower: RegionTracker,
    /// The scene's time at tick 0.
    start_s: f64,
    /// The scene's time in the latest frame that was accepted.
    latest_s: f64,
    /// How many ticks the policy has been given.
    ticks: usize,
    /// The time of a frame that came after a long silence, and that no other has confirmed yet.
    unconfirmed_s: Option<f64>,
}

impl<'a> LiveEpisode<'a> {
    /// The episode that begins with this request. It has had no tick yet.
    pub fn new(request: &FrameRequest, served: &'a ServedPolicy<'a>) -> Self {
        Self {
            name: request.episode.clone(),
            served,
            runner: PolicyRunner::new(served.scenario, served.plan, served.strategy.policy()),
            follower: RegionTracker::default(),
            start_s: request.time,
            latest_s: request.time,
            ticks: 0,
            unconfirmed_s: None,
        }
    }

    /// Whether it has got beyond its first tick.
    pub fn is_under_way(&self) -> bool {
        self.ticks > 1
    }

    /// Whether a request is from before the latest frame.
    pub fn is_late(&self, request: &FrameRequest) -> bool {
        request.time < self.latest_s
    }

    /// A robot's standing order.
    pub fn order(&self, robot: usize) -> StandingOrder {
        self.runner.order(robot)
    }

    /// Gives the policy each tick up to this frame's. A tick whose own frame was lost takes this
    /// one, as in the logs.
    pub fn advance(&mut self, request: &FrameRequest, frame: &LocatedFrame) -> Result<(), String> {
        let tick_s = self.served.scenario.tick_s;

        // A half rounds to the nearest tick, and one more counts tick 0.
        let ticks_by_now = ((request.time - self.start_s) / tick_s + 1.5) as usize;
        let mut ticks_due = ticks_by_now.saturating_sub(self.ticks);

        if ticks_due > MAX_GAP_TICKS {
            // One wild time must not make all the frames that follow it late.
            let is_confirmed = self.confirms_jump(request.time);
            self.unconfirmed_s = Some(request.time);
            if !is_confirmed {
                return Ok(());
            }

            // The clock is shifted, so that this frame falls at the end of the longest gap.
            ticks_due = MAX_GAP_TICKS;
            self.start_s = request.time - (self.ticks + MAX_GAP_TICKS - 1) as f64 * tick_s;
        }

        if self.ticks + ticks_due > MAX_TICKS {
            return Err(format!(
                "the episode has lasted more than the limit of {} s; begin another",
                MAX_TICKS as f64 * tick_s
            ));
        }
        self.latest_s = request.time;
        self.unconfirmed_s = None;

        for _ in 0..ticks_due {
            let entered = self.follow_participant(request, frame);
            self.ticks += 1;
            self.runner
                .tick(&entered, frame.participant, &frame.robots)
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

        let max_gap_s = MAX_GAP_TICKS as f64 * self.served.scenario.tick_s;
        earlier_s < time_s && time_s - earlier_s < max_gap_s
    }

    /// Notes where the participant is in the coming tick, and returns the regions that they enter.
    fn follow_participant(&mut self, request: &FrameRequest, frame: &LocatedFrame) -> Vec<Region> {
        // A region that the scene names is believed at once.
        if request.region.is_some()
            && let Some(region) = frame.region
        {
            return self.follower.set_region(region);
        }

        let scenario = self.served.scenario;
        let time_s = self.ticks as f64 * scenario.tick_s;
        let rules = &self.served.settings.visits;
        self.follower
            .observe(frame.region, time_s, &scenario.building, rules)
    }
}
