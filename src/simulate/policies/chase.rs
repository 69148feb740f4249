//! A chase is the family of behaviours that includes the two that were tried in VR, `race` and
//! `follow`. It aims at a point by linear extrapolation (dead reckoning), or keeps a distance:
//!
//! ```text
//! racing       goal = p(t − r) + lead · (p(t − r) − p(t − r − h)) / h
//! following    goal = p(t) + stand-off · (q − p(t)) / ‖q − p(t)‖
//! ```
//!
//! Here p(t) is the participant's last known point and q the robot's. The velocity is taken over h
//! seconds, and acted on r seconds later. A robot follows while it sees the participant, if it has
//! a stand-off, and otherwise races. It uses only what the real robots knew.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::config::RobotSettings;
use crate::simulate::{Action, Goal, Policy, View};

/// Of the pairs of h and r that were tried, these two came closest to the recorded robots' tracks.
const RECORDED_HEADING_S: f64 = 3.0;
const RECORDED_REACTION_S: f64 = 1.0;
/// Guards the division by the distance, for a robot that stands on the participant's point.
const MIN_DISTANCE: f64 = 1e-9;

/// A robot heads for where the participant will be if they keep going. One that sees them may keep
/// its distance instead.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Chase {
    /// The distance that a robot keeps while it sees them, in the logs' units. At 0 it races on.
    pub stand_off: f64,
    /// How many seconds ahead it aims.
    pub lead_s: f64,
    /// Whether it keeps its full speed while the participant is out of its range, where the real
    /// robots crept.
    pub hurries: bool,
    /// The seconds h over which it takes their heading and speed.
    #[serde(default = "recorded_heading_s")]
    pub heading_s: f64,
    /// The seconds r that it takes to react to those.
    #[serde(default = "recorded_reaction_s")]
    pub reaction_s: f64,
}

fn recorded_heading_s() -> f64 {
    RECORDED_HEADING_S
}

fn recorded_reaction_s() -> f64 {
    RECORDED_REACTION_S
}

impl Chase {
    /// Straight at the participant, at once and at full speed.
    pub const STRAIGHT: Self = Self {
        stand_off: 0.0,
        lead_s: 0.0,
        hurries: true,
        heading_s: RECORDED_HEADING_S,
        reaction_s: 0.0,
    };

    /// The recorded robots' `race`, which never keeps a distance.
    pub fn race(settings: &RobotSettings) -> Self {
        Self {
            stand_off: 0.0,
            lead_s: settings.lead_s,
            hurries: false,
            heading_s: RECORDED_HEADING_S,
            reaction_s: RECORDED_REACTION_S,
        }
    }

    /// The recorded robots' `follow`, which races only until it sees the participant.
    pub fn follow(settings: &RobotSettings) -> Self {
        Self {
            stand_off: settings.stand_off,
            ..Self::race(settings)
        }
    }

    /// Whether it answers a turn of the participant sooner than the recorded robots did.
    pub fn reacts_faster(&self) -> bool {
        self.reaction_s < RECORDED_REACTION_S || self.heading_s < RECORDED_HEADING_S
    }
}

impl Policy for Chase {
    /// A chase makes no moves to regions. It steers only by [`Policy::aim`].
    #[inline]
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    #[inline(always)]
    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let point = if self.stand_off > 0.0 && view.sees(robot) {
            let participant = view.shooter_point(0.0)?;
            let robot_point = view.point(robot)?;
            let distance = participant.distance(robot_point).max(MIN_DISTANCE);
            participant.toward(robot_point, self.stand_off / distance)
        } else {
            // A negative share of the way back to the earlier point leads ahead.
            let recent = view.shooter_point(self.reaction_s)?;
            let earlier = view.shooter_point(self.reaction_s + self.heading_s)?;
            recent.toward(earlier, -self.lead_s / self.heading_s)
        };

        let creeping = !self.hurries && !view.can_reach_shooter(robot);
        Some(Goal { point, creeping })
    }
}

impl fmt::Display for Chase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "stand-off {}, lead {} s", self.stand_off, self.lead_s)?;
        if self.reacts_faster() {
            write!(f, ", heading {} s", self.heading_s)?;
            write!(f, ", reaction {} s", self.reaction_s)?;
        }
        if self.hurries {
            write!(f, ", never creeping")?;
        }
        Ok(())
    }
}
