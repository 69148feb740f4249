//! Searches over the defenders' choices, on practice episodes only.

mod results;

use rayon::prelude::*;
pub use results::Found;

use super::evaluate::{Coverage, change};
use super::strategy::{Planner, Strategy, Weights};
use crate::building::Region;
use crate::config::RobotSettings;
use crate::error::Result;
use crate::simulate::{Chase, Patrol, Scenario};
use crate::stats::mean;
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

