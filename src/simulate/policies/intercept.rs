//! Interception sends the robots to where the shooter is expected next, rather than to where they
//! were last heard of.

use crate::building::Region;
use crate::config::MoveChoice;
use crate::model::transitions::{TransitionModel, Walker};
use crate::simulate::{Action, Policy, View};

/// Every robot heads for the region that the transition model expects the shooter to enter next.
pub struct Intercept<'a> {
    /// Is led along the shooter's known trail, and gives the likeliest next region.
    walker: Walker<'a>,
    /// How many regions of the trail the walker has been led through.
    regions_followed: usize,
    /// Where the robots are heading; `None` until the first news of the shooter.
    goal: Option<Region>,
}

impl<'a> Intercept<'a> {
    pub fn new(model: &'a TransitionModel) -> Self {
        Self {
            walker: Walker::new(model, MoveChoice::Greedy),
            regions_followed: 0,
            goal: None,
        }
    }

    /// Brings the prediction up to date with the part of the trail that is new.
    fn follow_trail(&mut self, trail: &[Region]) {
        for &region in &trail[self.regions_followed..] {
            let is_first = self.regions_followed == 0;
            let predicted = self.walker.observe_and_predict(region, is_first);

            self.goal = Some(predicted.unwrap_or(region));
            self.regions_followed += 1;
        }
    }
}

impl Policy for Intercept<'_> {
    fn reset(&mut self) {
        self.regions_followed = 0;
        self.goal = None;
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        self.follow_trail(view.trail());
        let Some(goal) = self.goal else {
            return;
        };

        for (robot, action) in actions.iter_mut().enumerate() {
            *action = view.step_toward(robot, goal);
        }
    }

    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }
}
