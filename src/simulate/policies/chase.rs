//! The two behaviours that were tried in VR, and their kin. They use what the real robots knew: where the participant is
//! and has just been, and whether they see them.

use crate::config::RobotSettings;
use crate::simulate::{Action, Goal, Policy, View};

/// The participant's velocity is taken over this long, and a robot acts on it this much later. Of the pairs tried, these
/// came closest to the recorded robots' tracks.
const HEADING_S: f64 = 3.0;
const REACTION_S: f64 = 1.0;

/// A robot heads for where the participant will be if they keep going. One that sees them may keep its distance instead.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Chase {
    /// The distance that a robot keeps while it sees them, in the logs' units; at 0 it races on.
    pub stand_off: f64,
    /// How far ahead it looks.
    pub lead_s: f64,
    /// Whether it keeps its full speed while the participant is out of its range, where the real robots crept.
    pub hurries: bool,
}

impl Chase {
    pub fn follow(settings: &RobotSettings) -> Self {
        Self {
            stand_off: settings.stand_off,
            ..Self::race(settings)
        }
    }

    pub fn race(settings: &RobotSettings) -> Self {
        Self {
            stand_off: 0.0,
            lead_s: settings.lead_s,
            hurries: false,
        }
    }
}

impl Policy for Chase {
    #[inline]
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    #[inline]
    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        let now = view.shooter_point(0.0)?;
        let own = view.point(robot)?;
        let point = if self.stand_off > 0.0 && view.sees(robot) {
            now.toward(own, self.stand_off / now.distance(own).max(1e-9))
        } else {
            let lately = view.shooter_point(REACTION_S)?;
            let before = view.shooter_point(REACTION_S + HEADING_S)?;
            lately.toward(before, -self.lead_s / HEADING_S)
        };
        Some(Goal {
            point,
            creeping: !self.hurries && !view.can_reach(robot, now),
        })
    }
}

impl std::fmt::Display for Chase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hurry = if self.hurries { ", never creeping" } else { "" };
        write!(
            f,
            "stand-off {}, lead {} s{hurry}",
            self.stand_off, self.lead_s
        )
    }
}
