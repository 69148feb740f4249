//! Decides where the participant is, from positions that a tracker may have lost or garbled.
//!
//! A position is believed if they could have got there from the last one that was:
//!
//! ```text
//! distance ≤ 2 · top speed · (time since then + ¼ s)
//! ```
//!
//! Any other is a *jump*, and so is one in a far region of another floor. People do teleport in VR,
//! so a jump is believed once it has lasted a second.

use super::positions::{LocatedFrame, Place};
use crate::building::{Point, Region};
use crate::forecast::RunnablePolicy;
use crate::regionize::RegionTracker;

/// Someone may be so many times as fast as the study's top speed.
const SPEED_MARGIN: f64 = 2.0;
/// Allows for trackers that update more slowly than frames are sent.
const SLACK_S: f64 = 0.25;
/// A jump is believed after this long. It is under a second, to allow for a clock's jitter.
const DOUBT_S: f64 = 0.9;
/// A move between two frames crosses at most one region.
const MAX_HOPS: usize = 2;

/// What a frame says of the participant.
#[derive(Clone, Copy, PartialEq)]
pub enum Sighting {
    /// Nothing that is believed.
    Unseen,
    /// They are where they could have walked to.
    Walked,
    /// They are where they have jumped to, and stayed.
    Jumped,
}

/// Follows the participant through one playthrough.
pub struct ParticipantTracker<'a> {
    policy: &'a RunnablePolicy,
    /// Finds their visits by the rules that cut logs into visits.
    regions: RegionTracker,
    /// The last place that was believed, and the scene's time then.
    known: Option<(Place, f64)>,
    /// The time since which every position has been a jump.
    jumping_since_s: Option<f64>,
    /// Whether they have been found again since the last tick, after a time without news.
    was_found_again: bool,
}

impl<'a> ParticipantTracker<'a> {
    pub fn new(policy: &'a RunnablePolicy) -> Self {
        Self {
            policy,
            regions: RegionTracker::default(),
            known: None,
            jumping_since_s: None,
            was_found_again: false,
        }
    }

    /// Whether the latest position was a jump that is not believed yet.
    pub fn doubts_a_jump(&self) -> bool {
        self.jumping_since_s.is_some()
    }

    /// Takes in a frame that is later than any before.
    pub fn observe(&mut self, frame: &LocatedFrame) -> Sighting {
        let time_s = frame.time_s;
        let jumping_since_s = self.jumping_since_s.take().unwrap_or(time_s);
        let Some(place) = frame.participant else {
            return Sighting::Unseen;
        };

        let mut sighting = Sighting::Walked;
        if let Some((known, known_s)) = self.known {
            // A jump does not become a walk by lasting. A scene that names the region is believed.
            let available_s = jumping_since_s - known_s;
            let is_jump = frame.named_region.is_none() && self.is_jump(known, place, available_s);
            if is_jump && time_s - jumping_since_s < DOUBT_S {
                self.jumping_since_s = Some(jumping_since_s);
                return Sighting::Unseen;
            }
            if is_jump {
                sighting = Sighting::Jumped;
            }
            self.was_found_again |= time_s - known_s > DOUBT_S;
        }

        self.known = Some((place, time_s));
        sighting
    }

    fn is_jump(&self, from: Place, to: Place, elapsed_s: f64) -> bool {
        let reach = SPEED_MARGIN * self.policy.site.top_speed * (elapsed_s + SLACK_S);
        if from.point.distance(to.point) > reach {
            return true;
        }

        let building = &self.policy.plan.building;
        let is_far = |(from, to)| building.hops(from, to) > MAX_HOPS;
        from.point.floor != to.point.floor && from.region.zip(to.region).is_some_and(is_far)
    }

    /// Their last known point, or else the middle of the region that the frame names. `None` if
    /// nothing is known of them yet.
    pub fn point(&self, frame: &LocatedFrame) -> Option<Point> {
        match self.known {
            Some((place, _)) => Some(place.point),
            None => Some(self.policy.plan.centroid(frame.named_region?)),
        }
    }

    /// The regions that they enter in the tick at `tick_s`, for which this frame stands.
    pub fn regions_entered(&mut self, frame: &LocatedFrame, tick_s: f64) -> Vec<Region> {
        if let Some(region) = frame.named_region {
            return self.regions.set_region(region);
        }

        // While there was no news they may have gone anywhere, so a far region is believed at once.
        let mut rules = self.policy.site.visits.clone();
        if self.was_found_again {
            rules.jump_after_s = 0.0;
            self.was_found_again = false;
        }

        let region = self.known.and_then(|(place, _)| place.region);
        let building = &self.policy.plan.building;
        self.regions.observe(region, tick_s, building, &rules)
    }
}
