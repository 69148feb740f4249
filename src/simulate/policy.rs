//! The interface through which robots are steered: a [`Policy`] is shown a [`View`], and answers
//! with an [`Action`] or a [`Goal`] for each robot.

use super::View;
use crate::building::Point;

/// What one robot does next.
///
/// Action 0 is to stay, or to carry on with a move under way. Action n is to move to the robot's
/// n-th [option](View::options).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Action(pub usize);

impl Action {
    /// Stays, or carries on with a move under way. It is always allowed.
    pub const STAY: Self = Self(0);
}

/// A point for a robot to walk to. It goes round walls, and as near as its range allows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// The point on the floor plan, in the logs' units.
    pub point: Point,
    /// Whether the robot goes at the slow speed that the recorded robots kept while the participant
    /// was out of their range.
    pub creeping: bool,
}

impl Goal {
    /// A goal that the robot walks to at full speed.
    pub fn at(point: Point) -> Self {
        Self {
            point,
            creeping: false,
        }
    }
}

/// A way to steer the robots.
///
/// ```
/// use vr_surrogate::{Action, Policy, View};
///
/// /// Waits for half a minute, then pursues.
/// struct LateStart;
///
/// impl Policy for LateStart {
///     fn act(&mut self, view: &View, actions: &mut [Action]) {
///         if view.time_s() < 30.0 {
///             return;
///         }
///         let Some(shooter) = view.shooter() else { return };
///
///         for (robot, action) in actions.iter_mut().enumerate() {
///             *action = view.step_toward(robot, shooter);
///         }
///     }
/// }
/// ```
pub trait Policy {
    /// Called before each episode. Forget the last one here, or results will depend on the number
    /// of threads.
    fn reset(&mut self) {}

    /// Called whenever a robot is ready. `actions` has one entry for each robot, all set to
    /// [`Action::STAY`].
    fn act(&mut self, view: &View, actions: &mut [Action]);

    /// Called for each robot after [`act`](Self::act), where robots are [in space](View::point).
    ///
    /// A goal takes the place of any move, and holds until the next goal or move. The default gives
    /// none.
    fn aim(&mut self, _view: &View, _robot: usize) -> Option<Goal> {
        None
    }

    /// How long a robot that stays may be left unasked, while no other robot arrives and there is
    /// no news of the shooter.
    ///
    /// The default asks every tick. A policy that looks only at positions can give infinity, and
    /// runs several times as fast with the same results.
    fn patience_s(&self) -> f64 {
        0.0
    }
}

impl<P: Policy + ?Sized> Policy for Box<P> {
    fn reset(&mut self) {
        (**self).reset();
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        (**self).act(view, actions);
    }

    fn aim(&mut self, view: &View, robot: usize) -> Option<Goal> {
        (**self).aim(view, robot)
    }

    fn patience_s(&self) -> f64 {
        (**self).patience_s()
    }
}
