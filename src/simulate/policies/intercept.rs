//! Heading for the predicted region.

use crate::building::Region;
use crate::config::MoveChoice;
use crate::model::transitions::{TransitionModel, Walker};
use crate::simulate::{Action, Policy, View};

/// Every robot heads for the region that the transition model expects the shooter to enter next.
pub struct Intercept<'a> {
    walker: Walker<'a>,
    followed: usize,
    expected: Option<Region>,
}

impl<'a> Intercept<'a> {
    pub fn new(model: &'a TransitionModel) -> Self {
        Self {
            walker: Walker::new(model, MoveChoice::Greedy),
            followed: 0,
            expected: None,
        }
    }
}

impl Policy for Intercept<'_> {
    fn patience_s(&self) -> f64 {
        f64::INFINITY
    }

    fn reset(&mut self) {
        self.followed = 0;
        self.expected = None;
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        for &region in &view.trail()[self.followed..] {
            self.expected = self
                .walker
                .follow(region, self.followed == 0)
                .or(Some(region));
            self.followed += 1;
        }
        let Some(goal) = self.expected else { return };
        actions
            .iter_mut()
            .enumerate()
            .for_each(|(robot, action)| *action = view.step_toward(robot, goal));
    }
}
