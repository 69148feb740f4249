//! The paper's simple strategies: robots stay, pursue the shooter, or go to fixed regions.
//!
//! Each decides by positions alone, so it need not be asked again until one of them changes. That
//! is why their patience is infinite.

use crate::building::Region;
use crate::simulate::{Action, Fleet, Policy, View};

/// The robots hold their places.
#[derive(Debug, Clone, Copy)]
pub struct Stay;

impl Policy for Stay {
    fn act(&mut self, _: &View, _: &mut [Action]) {}

    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }
}

/// Every robot steps toward the shooter's last known region.
#[derive(Debug, Clone, Copy)]
pub struct Pursue;

impl Policy for Pursue {
    #[inline]
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        let Some(shooter) = view.shooter() else {
            return;
        };

        for (robot, action) in actions.iter_mut().enumerate() {
            *action = view.step_toward(robot, shooter);
        }
    }

    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }
}

/// The paper's placement strategies. Each robot has a region as its goal, and steps toward it for
/// as long as that gets it nearer.
#[derive(Debug, Clone)]
pub struct Placement(pub Vec<Region>);

impl Placement {
    /// The regions that each robot of a fleet passes on the way to its goal.
    pub fn routes(&self, fleet: &Fleet) -> Vec<Vec<Region>> {
        let mut routes = Vec::new();
        for ((&start, range), &goal) in fleet.starts.iter().zip(&fleet.ranges).zip(&self.0) {
            let next = |&here: &Region| {
                let option = range.greedy_step(here, goal).checked_sub(1)?;
                Some(range.options(here)[option])
            };
            routes.push(std::iter::successors(Some(start), next).collect());
        }
        routes
    }
}

impl Policy for Placement {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        for (robot, (action, &goal)) in actions.iter_mut().zip(&self.0).enumerate() {
            *action = view.step_toward(robot, goal);
        }
    }

    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }
}
