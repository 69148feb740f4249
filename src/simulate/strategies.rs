//! Scripted strategies: goals, posts, patrols, and heading for the predicted region.

use super::{Action, Policy, View};
use crate::building::Region;
use crate::config::MoveChoice;
use crate::model::transitions::{TransitionModel, Walker};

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

/// Each robot goes round its stops by the quickest ways. A round of one stop is a fixed post.
#[derive(Debug, Clone)]
pub struct Patrol {
    pub rounds: Vec<Vec<Region>>,
    next_stops: Vec<usize>,
}

impl Patrol {
    pub fn new(rounds: Vec<Vec<Region>>) -> Self {
        Self {
            next_stops: vec![0; rounds.len()],
            rounds,
        }
    }

    pub fn of_posts(posts: &[Region]) -> Self {
        Self::new(posts.iter().map(|&post| vec![post]).collect())
    }
}

impl Policy for Patrol {
    fn patience_s(&self) -> f64 {
        if self.rounds.iter().all(|round| round.len() == 1) {
            f64::INFINITY
        } else {
            0.0
        }
    }

    fn reset(&mut self) {
        self.next_stops.fill(0);
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        for (robot, ((action, round), stop)) in actions
            .iter_mut()
            .zip(&self.rounds)
            .zip(&mut self.next_stops)
            .enumerate()
        {
            if view.options(robot).is_empty() {
                continue;
            }
            *action = view.head_for(robot, round[*stop]);
            // At the stop, or as near to it as the robot may go.
            if *action == Action::STAY && round.len() > 1 {
                *stop = (*stop + 1) % round.len();
                *action = view.head_for(robot, round[*stop]);
            }
        }
    }
}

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
