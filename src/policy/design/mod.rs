//! Which VR study to run next: the rows of the `designs` table.
//!
//! A design has two arms, which share `design.participants` people. An arm is no robots, a
//! behaviour that some cohort has met, or one of the best policies that none has. Designs are
//! ranked by how much they would teach about the best policy, which `diagnosis` works out.

mod diagnosis;

use diagnosis::{ArmOutcomes, diagnose};
use rayon::prelude::*;

use super::evaluate::{CandidatePolicy, PolicyScores};
use crate::config::{Mobility, Settings};
use crate::seed::Seed;
use crate::simulate::ScriptedPolicy;
use crate::stats::mean;
use crate::tables::DesignRow;

/// So many untried policies of each mobility may be arms. A lab whose robots cannot take the stairs
/// then has a choice too.
const NEW_ARMS_PER_MOBILITY: usize = 2;

/// A study settles something if it has the customary chance of success, or halves the doubt.
const ENOUGH_CHANCE: f64 = 0.8;
const ENOUGH_DOUBT_REMOVED_PCT: f64 = 50.0;

/// A policy, with how it fared under the `rate` model.
pub struct ScoredPolicy {
    pub candidate: CandidatePolicy,
    pub scores: PolicyScores,
}

/// Every design, the most instructive first. `policies` must include the one without robots.
///
/// There are none if the simulated episodes have no victims.
pub fn design_rows(policies: &[ScoredPolicy], settings: &Settings, seed: Seed) -> Vec<DesignRow> {
    let arms = choose_arms(policies, settings);
    let Some(best) = arms.iter().find(|arm| arm.candidate.mobility.is_some()) else {
        return Vec::new();
    };
    let Some(no_robots) = arms.iter().find(|arm| arm.candidate.mobility.is_none()) else {
        return Vec::new();
    };
    let targets =
        ArmOutcomes::new(&best.scores).log_ratios_to(&ArmOutcomes::new(&no_robots.scores));

    // Robots that are expected to do harm are still the arm under test.
    let mut pairs = Vec::new();
    for (index, &first) in arms.iter().enumerate() {
        for &second in &arms[index + 1..] {
            match first.candidate.mobility {
                Some(mobility) => pairs.push((first, mobility, second)),
                None => pairs.extend(second.candidate.mobility.map(|own| (second, own, first))),
            }
        }
    }

    // Every design gets the same random numbers, so that luck hardly changes their order.
    let participants = settings.design.participants;
    let people = [participants.div_ceil(2), participants / 2];
    let diagnosed = pairs.par_iter().map(|&(first, mobility, second)| {
        let outcomes = [first, second].map(|arm| ArmOutcomes::new(&arm.scores));
        let diagnosis = diagnose(outcomes.each_ref(), people, &targets, seed);

        DesignRow {
            policy: first.candidate.name.clone(),
            against: second.candidate.name.clone(),
            participants,
            chance_of_success: diagnosis.chance_of_success,
            doubt_removed_pct: 100.0 * diagnosis.doubt_removed,
            mobility,
            against_mobility: second.candidate.mobility.map_or("", Mobility::name).into(),
            change_pct: 100.0 * (first.mean_victims() / second.mean_victims() - 1.0),
            best_policy: best.candidate.name.clone(),
            recommended: false,
        }
    });

    let mut rows: Vec<DesignRow> = diagnosed.collect();
    rank_and_recommend(&mut rows);
    rows
}

impl ScoredPolicy {
    fn mean_victims(&self) -> f64 {
        mean(&self.scores.victims)
    }

    /// Whether the robots of some cohort followed this policy.
    fn was_tried(&self, settings: &Settings) -> bool {
        let name = self.candidate.name.as_str();
        let is_named = |cohort| settings.scripted_policy_of(cohort) == Some(name);

        settings.cohorts.values().any(is_named)
            && self.candidate.mobility == Some(ScriptedPolicy::mobility_of(name))
    }
}

/// The policies that may be arms, with the fewest victims first. Each has a name of its own.
fn choose_arms<'a>(policies: &'a [ScoredPolicy], settings: &Settings) -> Vec<&'a ScoredPolicy> {
    let mut ranked: Vec<&ScoredPolicy> = policies.iter().collect();
    ranked.retain(|policy| policy.mean_victims() > 0.0);
    ranked.sort_by(|a, b| a.mean_victims().total_cmp(&b.mean_victims()));

    let is_known =
        |policy: &&ScoredPolicy| policy.candidate.mobility.is_none() || policy.was_tried(settings);
    let mut arms: Vec<&ScoredPolicy> = ranked.iter().copied().filter(is_known).collect();

    for &mobility in Mobility::ALL {
        let wanted = arms.len() + NEW_ARMS_PER_MOBILITY;
        for &policy in &ranked {
            // In a building of one floor, two names can stand for the same policy.
            let is_like = |arm: &&ScoredPolicy| {
                let has_robots = arm.candidate.mobility.is_some();
                arm.candidate.name == policy.candidate.name
                    || (has_robots && arm.scores.victims == policy.scores.victims)
            };
            if policy.candidate.mobility == Some(mobility)
                && arms.len() < wanted
                && !arms.iter().any(is_like)
            {
                arms.push(policy);
            }
        }
    }

    arms.sort_by(|a, b| a.mean_victims().total_cmp(&b.mean_victims()));
    arms
}

/// Sorts designs by the doubt that they remove, or by their chance where that is unknown. The first
/// that would settle something is recommended.
fn rank_and_recommend(rows: &mut [DesignRow]) {
    // `max` turns NaN into 0.
    rows.sort_by(|a, b| {
        let by_doubt = b
            .doubt_removed_pct
            .max(0.0)
            .total_cmp(&a.doubt_removed_pct.max(0.0));
        by_doubt.then(b.chance_of_success.total_cmp(&a.chance_of_success))
    });

    let settles_something = |row: &&mut DesignRow| {
        row.chance_of_success >= ENOUGH_CHANCE || row.doubt_removed_pct >= ENOUGH_DOUBT_REMOVED_PCT
    };
    if let Some(row) = rows.iter_mut().find(settles_something) {
        row.recommended = true;
    }
}
