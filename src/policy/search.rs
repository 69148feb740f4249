//! Searches over the defenders' choices, on practice episodes only.

use rayon::prelude::*;

use super::coverage::Coverage;
use super::lookahead::{LOOK_EVERY_S, Weights};
use super::strategy::{Planner, Strategy};
use super::trial::change;
use crate::building::Region;
use crate::config::RobotSettings;
use crate::error::Result;
use crate::simulate::{Action, Chase, Environment, Patrol, Policy, Pursue, Scenario, View};
use crate::stats::{argmax, mean};
use crate::tables::ChaseRow;

/// Regions that go on from a rough screening to the full trial.
const FINALISTS: usize = 6;

/// Moves one robot's post at a time to where it does most good, twice round the fleet.
pub fn best_posts(scenario: &Scenario, episodes: usize) -> Result<Vec<Region>> {
    let mut posts = scenario.fleet.starts.clone();
    for robot in (0..posts.len()).cycle().take(2 * posts.len()) {
        let victims = |post: Region, episodes: usize| {
            let mut trial = posts.clone();
            trial[robot] = post;
            scenario
                .evaluate(|| Patrol::of_posts(&trial), episodes)
                .map(|victims| (mean(&victims), post))
        };
        let ranked = |candidates: Vec<Region>, episodes: usize| -> Result<Vec<Region>> {
            let mut scores = candidates
                .into_par_iter()
                .map(|post| victims(post, episodes))
                .collect::<Result<Vec<_>>>()?;
            scores.sort_by(|a, b| a.0.total_cmp(&b.0));
            Ok(scores
                .into_iter()
                .map(|(_, post)| post)
                .take(FINALISTS)
                .collect())
        };
        let allowed = scenario
            .building
            .regions()
            .filter(|region| scenario.fleet.ranges[robot].allowed[region.index()])
            .collect();
        posts[robot] = ranked(ranked(allowed, episodes.div_ceil(4))?, episodes)?[0];
    }
    Ok(posts)
}

/// Halves or doubles one weight at a time, then does the same in smaller steps.
pub fn tune_lookahead(
    scenario: &Scenario,
    planner: &Planner,
    chase: Option<Chase>,
    episodes: usize,
) -> Result<Weights> {
    let victims = |weights: Weights| {
        scenario
            .evaluate(|| planner.with(weights).chasing(chase), episodes)
            .map(|victims| mean(&victims))
    };
    let mut best = (Weights::START, victims(Weights::START)?);
    for step in [2.0, 1.4] {
        for (_, field) in Weights::FIELDS {
            for factor in [step, 1.0 / step] {
                let mut trial = best.0;
                *field(&mut trial) *= factor;
                let score = victims(trial)?;
                if score < best.1 {
                    best = (trial, score);
                    break;
                }
            }
        }
    }
    Ok(best.0)
}

/// The stand-offs and leads that are tried, as multiples of the settings'.
const STAND_OFFS: [f64; 4] = [0.0, 0.25, 0.5, 1.0];
const LEADS: [f64; 5] = [0.0, 0.25, 0.5, 1.0, 2.0];

/// Every variation on following and racing, best first.
pub fn chases(
    scenario: &Scenario,
    settings: &RobotSettings,
    coverage: &Coverage,
    episodes: usize,
) -> Result<Vec<(Chase, ChaseRow)>> {
    let mut chases = Vec::new();
    for hurries in [false, true] {
        for stand_off in STAND_OFFS.map(|factor| factor * settings.stand_off) {
            chases.extend(LEADS.map(|factor| Chase {
                stand_off,
                lead_s: factor * settings.lead_s,
                hurries,
            }));
        }
    }
    let race = scenario.evaluate(|| Chase::race(settings), episodes)?;
    let trial = |chase: Chase| {
        let victims = scenario.evaluate(|| chase, episodes)?;
        let Chase {
            stand_off,
            lead_s,
            hurries,
        } = chase;
        let beyond_data = coverage
            .shares_beyond(scenario, &Strategy::Chase(chase))?
            .flags()
            .join(", ");
        Ok((
            chase,
            ChaseRow {
                stand_off,
                lead_s,
                hurries,
                victims_mean: mean(&victims),
                vs_race_pct: change(&victims, &race).value,
                beyond_data,
            },
        ))
    };
    let mut tried = chases
        .into_par_iter()
        .map(trial)
        .collect::<Result<Vec<_>>>()?;
    tried.sort_by(|(_, a), (_, b)| a.victims_mean.total_cmp(&b.victims_mean));
    Ok(tried)
}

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
