//! The paper's strategies: staying, pursuing, and stepping toward fixed goals.

use crate::building::Region;
use crate::simulate::{Action, Policy, View};

/// The robots hold their places.
#[derive(Debug, Clone, Copy)]
pub struct Stay;

impl Policy for Stay {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    fn act(&mut self, _: &View, _: &mut [Action]) {}
}

/// Every robot steps toward the shooter's last known region.
#[derive(Debug, Clone, Copy)]
pub struct Pursue;

impl Policy for Pursue {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    #[inline]
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some(shooter) = view.shooter() else {
            return;
        };
        actions
            .iter_mut()
            .enumerate()
            .for_each(|(robot, action)| *action = view.step_toward(robot, shooter));
    }
}

/// The paper's placement strategies: each robot steps toward its goal as far as that gets it nearer.
#[derive(Debug, Clone)]
pub struct Goals(pub Vec<Region>);

impl Policy for Goals {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        actions
            .iter_mut()
            .zip(&self.0)
            .enumerate()
            .for_each(|(robot, (action, &goal))| *action = view.step_toward(robot, goal));
    }
}
