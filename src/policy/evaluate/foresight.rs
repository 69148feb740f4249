//! What robots could reach if they knew each episode in advance, random numbers and all.
//!
//! This is hindsight optimisation, by a local search. An episode is cut into spans of equal time,
//! and a schedule tells each robot in each span either to pursue or to head for a goal. Starting
//! from pursuit throughout, the episode is played again under one change after another, and a
//! change is kept if it spares victims.
//!
//! No real policy can do this, so the result shows how much there is to gain. Since the search is
//! local, it is not a bound.

use rayon::prelude::*;

use crate::building::Region;
use crate::error::Result;
use crate::policy::strategy::LOOK_EVERY_S;
use crate::simulate::{Action, Environment, Policy, Pursue, Scenario, View};
use crate::stats::argmax;

/// The number of spans into which an episode is cut.
const SPANS: usize = 15;

/// How many of the regions in most need of protection are tried as goals.
const GOAL_REGIONS: usize = 6;

/// How many spans a change covers, in each pass of the search. Long changes come first, since one
/// span alone is too short for a robot to get anywhere.
const CHANGE_LENGTHS: [usize; 3] = [4, 2, 1];

/// A plan for the robots in one episode.
#[derive(Clone, PartialEq)]
struct GoalSchedule {
    /// For each span and each robot, a goal, or `None` to pursue.
    goals: Vec<Vec<Option<Region>>>,
}

impl GoalSchedule {
    fn pursuit(robots: usize) -> Self {
        Self {
            goals: vec![vec![None; robots]; SPANS],
        }
    }

    /// A copy in which a robot has this goal for `length` spans from `start`, or to the end.
    fn with_goal(&self, robot: usize, goal: Option<Region>, start: usize, length: usize) -> Self {
        let mut changed = self.clone();
        for span in changed.goals.iter_mut().skip(start).take(length) {
            span[robot] = goal;
        }
        changed
    }
}

impl Policy for GoalSchedule {
    fn patience_s(&self) -> f64 {
        LOOK_EVERY_S
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        Pursue.act(view, actions);

        let share_elapsed = view.time_s() / (view.time_s() + view.time_left_s());
        let span = ((share_elapsed * SPANS as f64) as usize).min(SPANS - 1);
        for (robot, goal) in self.goals[span].iter().enumerate() {
            if let Some(goal) = *goal {
                actions[robot] = view.head_for(robot, goal);
            }
        }
    }
}

/// The victims of each of the episodes `0..episodes`, under the best schedule found for it.
pub fn victims_with_foresight(scenario: &Scenario, episodes: usize) -> Result<Vec<f64>> {
    (0..episodes)
        .into_par_iter()
        .map_init(
            || scenario.environment(),
            |environment, episode| search_schedules(scenario, environment, episode),
        )
        .collect()
}

/// Searches for the robots' best schedule in one episode, and returns its victims.
fn search_schedules(
    scenario: &Scenario,
    environment: &mut Environment,
    episode: usize,
) -> Result<f64> {
    let robots = scenario.fleet.starts.len();
    let mut best = GoalSchedule::pursuit(robots);

    // A first run shows where protection is needed.
    let mut needs = vec![0.0; scenario.building.region_count()];
    let mut best_victims = environment.run_watched(&mut best, episode, 0.0, |state, step| {
        needs[state.true_region().index()] += step.expected_victims;
    })?;
    let goals = goals_to_try(needs);

    for length in CHANGE_LENGTHS {
        for start in 0..SPANS {
            for robot in 0..robots {
                for &goal in &goals {
                    let mut changed = best.with_goal(robot, goal, start, length);
                    if changed == best {
                        continue;
                    }

                    let victims = environment.run(&mut changed, episode)?;
                    if victims < best_victims {
                        best = changed;
                        best_victims = victims;
                    }
                }
            }
        }
    }
    Ok(best_victims)
}

/// Pursuit, and then the regions in most need of protection. `needs` holds each region's.
fn goals_to_try(mut needs: Vec<f64>) -> Vec<Option<Region>> {
    let mut goals = vec![None];
    for _ in 0..GOAL_REGIONS {
        let neediest = argmax(needs.iter().copied());
        needs[neediest] = f64::NEG_INFINITY;
        goals.push(Some(Region(neediest as u16)));
    }
    goals
}
