//! What robots that knew each episode in advance could reach.

use rayon::prelude::*;

use crate::building::Region;
use crate::error::Result;
use crate::policy::strategy::LOOK_EVERY_S;
use crate::simulate::{Action, Environment, Policy, Pursue, Scenario, View};
use crate::stats::argmax;

/// The spans into which a foreseen episode is planned.
const SPANS: usize = 15;
/// The regions in most need of protection that a plan may send a robot to.
const FORESEEN_GOALS: usize = 6;

/// For each span and robot: a goal, or `None` to pursue.
struct GoalSchedule(Vec<Vec<Option<Region>>>);

impl Policy for GoalSchedule {
    fn patience_s(&self) -> f64 {
        LOOK_EVERY_S
    }

    fn act(&mut self, view: &View, actions: &mut [Action]) {
        Pursue.act(view, actions);
        let span = (view.time_s() / (view.time_s() + view.time_left_s()) * SPANS as f64) as usize;
        for (robot, (action, goal)) in actions
            .iter_mut()
            .zip(&self.0[span.min(SPANS - 1)])
            .enumerate()
        {
            *action = goal.map_or(*action, |goal| view.head_for(robot, goal));
        }
    }
}

/// The victims of each episode for robots that know it in advance, random numbers and all: it is replayed under
/// changed plans, and the best is kept. No real policy can do this, so it shows how much there is to gain at all.
pub fn with_foresight(scenario: &Scenario, episodes: usize) -> Result<Vec<f64>> {
    let solve = |environment: &mut Environment, episode: usize| {
        let mut plan = GoalSchedule(vec![vec![None; scenario.fleet.starts.len()]; SPANS]);
        let mut need = vec![0.0; scenario.building.region_count()];
        let mut best = environment.run_watched(&mut plan, episode, 0.0, |environment, step| {
            need[environment.true_region().index()] += step.expected_victims
        })?;
        let mut goals = vec![None];
        for _ in 0..FORESEEN_GOALS {
            let region = argmax(need.iter().copied());
            need[region] = f64::NEG_INFINITY;
            goals.push(Some(Region(region as u16)));
        }
        // Long changes first: one span alone is too short for a robot to get anywhere.
        for (length, start) in [4, 2, 1]
            .into_iter()
            .flat_map(|length| (0..SPANS).map(move |start| (length, start)))
        {
            for (robot, &goal) in (0..scenario.fleet.starts.len())
                .flat_map(|robot| goals.iter().map(move |goal| (robot, goal)))
            {
                let mut trial = GoalSchedule(plan.0.clone());
                trial
                    .0
                    .iter_mut()
                    .skip(start)
                    .take(length)
                    .for_each(|span| span[robot] = goal);
                let victims = if trial.0 == plan.0 {
                    best
                } else {
                    environment.run(&mut trial, episode)?
                };
                if victims < best {
                    plan = trial;
                    best = victims;
                }
            }
        }
        Ok(best)
    };
    (0..episodes)
        .into_par_iter()
        .map_init(|| scenario.environment(), solve)
        .collect()
}
