//! Posts and patrols send each robot to regions that were chosen beforehand, whatever the shooter
//! does.

use crate::building::Region;
use crate::simulate::{Action, Policy, View};

/// Each robot goes round its stops by the quickest ways. A round of one stop is a fixed post.
#[derive(Debug, Clone)]
pub struct Patrol {
    /// Each robot's stops, in the order in which it visits them.
    pub rounds: Vec<Vec<Region>>,
    /// For each robot, the index in its round of the stop that it is heading for.
    next_stops: Vec<usize>,
}

impl Patrol {
    pub fn new(rounds: Vec<Vec<Region>>) -> Self {
        Self {
            next_stops: vec![0; rounds.len()],
            rounds,
        }
    }

    /// Each robot goes to one post and stays there.
    pub fn of_posts(posts: &[Region]) -> Self {
        Self::new(posts.iter().map(|&post| vec![post]).collect())
    }
}

impl Policy for Patrol {
    fn reset(&mut self) {
        self.next_stops.fill(0);
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        for (robot, (action, round)) in actions.iter_mut().zip(&self.rounds).enumerate() {
            if view.options(robot).is_empty() {
                continue;
            }

            let next_stop = &mut self.next_stops[robot];
            *action = view.head_for(robot, round[*next_stop]);

            // A robot that would stay is at its stop, or as near to it as it may go.
            if *action == Action::STAY && round.len() > 1 {
                *next_stop = (*next_stop + 1) % round.len();
                *action = view.head_for(robot, round[*next_stop]);
            }
        }
    }

    fn patience_s(&self) -> f64 {
        let has_only_posts = self.rounds.iter().all(|round| round.len() == 1);
        if has_only_posts { f64::INFINITY } else { 0.0 }
    }
}
