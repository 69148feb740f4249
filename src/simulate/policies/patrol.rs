//! Posts and patrols.

use crate::building::Region;
use crate::simulate::{Action, Policy, View};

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
