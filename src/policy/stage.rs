//! The `policy` stage. Under each outcome model it searches for better policies, and then compares
//! them with the scripted ones. Last, it ranks the VR studies that could test them.

use rayon::prelude::*;

use super::catalog::{gives_way, scripted_candidates};
use super::design::{ScoredPolicy, design_rows};
use super::evaluate::{
    CandidatePolicy, Comparison, PolicyScores, ReplayTables, sensitivity_rows, yardstick_rows,
};
use super::refits::RefitCache;
use super::search::SearchResults;
use super::strategy::Planner;
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, ModelKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::tables::{
    CHASE_SEARCH, ChaseRow, DESIGNS, PolicyRow, REPLAY, REPLAY_POINTS, SCRIPTED_POLICIES,
    SENSITIVITY, Store, YARDSTICKS,
};
use crate::text::count;

/// Runs the stage, and returns a line that sums it up.
///
/// `surrogate` is `None` for a study that can have no policies, whose table is left empty.
pub fn run(
    config: &Config,
    surrogate: Option<Surrogate>,
    refits: &RefitCache,
    store: &Store,
) -> Result<String> {
    let Some(surrogate) = surrogate else {
        store.leave_out("robot policies", why_no_policies(&config.settings));
        store.write(&SCRIPTED_POLICIES, &[])?;
        return Ok("no policies".into());
    };

    if surrogate.people_with_robots() < 2 {
        let condition = &surrogate.condition;
        store.leave_out(
            "the policies' intervals",
            &format!("only one participant met robots under {condition}, and they need two"),
        );
    }

    let progress = Progress::in_parts(config.quiet);
    progress.begin("refitting to resampled people", 0.15, 1);
    let comparisons = Comparison::for_each_model(&surrogate, refits, config.seed("refits"))?;

    let mut rows = Vec::new();
    for comparison in &comparisons {
        let compared = compare_policies(&surrogate, comparison, &progress)?;
        rows.extend(compared.rows);

        // The other tables, and the policies that can be forecast, are the `rate` model's.
        if comparison.model == ModelKind::Rate {
            write_designs(config, &surrogate, &compared.policies, store)?;
            let lookahead = &compared.lookahead;
            write_context_tables(config, &surrogate, comparison, lookahead, store, &progress)?;
            store.write(&CHASE_SEARCH, &compared.chase_rows)?;
            compared.found.save(store)?;
            comparison.warn_of_extrapolation(&rows, store);
        }
    }
    store.write(&SCRIPTED_POLICIES, &rows)?;

    Ok(format!(
        "{} on {} each",
        count(rows.len(), "row"),
        count(surrogate.evaluation_episodes(), "episode")
    ))
}

/// The scripted and the searched policies under one outcome model, and how they fared.
pub struct ComparedPolicies {
    pub policies: Vec<ScoredPolicy>,
    rows: Vec<PolicyRow>,
    found: SearchResults,
    chase_rows: Vec<ChaseRow>,
    lookahead: CandidatePolicy,
}

/// Searches for policies under the comparison's model, and plays them and the scripted ones.
pub fn compare_policies(
    surrogate: &Surrogate,
    comparison: &Comparison,
    progress: &Progress,
) -> Result<ComparedPolicies> {
    let [search_share, comparison_share] = match comparison.model {
        ModelKind::Paper => [0.03, 0.07],
        ModelKind::Rate => [0.12, 0.38],
    };

    progress.begin("searching for policies", search_share, 1);
    let planner = Planner::estimate(surrogate, comparison.model)?;
    let mut candidates = scripted_candidates(surrogate, comparison.model)?;
    let (found, chase_rows) = SearchResults::search(surrogate, comparison, &planner)?;

    let mut searched = found.candidates(&surrogate.study.building, &planner)?;
    searched.retain(|candidate| !gives_way(&candidate.name, &surrogate.settings));
    candidates.extend(searched);

    // Policies that are alike follow each other, and only the first of them is played.
    let groups: Vec<&[CandidatePolicy]> = candidates
        .chunk_by(|a, b| comparison.are_alike(a, b))
        .collect();
    progress.begin("comparing policies", comparison_share, groups.len());
    let scores_by_group: Vec<PolicyScores> = groups
        .par_iter()
        .map(|group| comparison.scores(&group[0]))
        .inspect(|_| progress.advance(1))
        .collect::<Result<_>>()?;

    let mut policies = Vec::new();
    for (group, scores) in groups.into_iter().zip(scores_by_group) {
        for candidate in group {
            policies.push(ScoredPolicy {
                candidate: candidate.clone(),
                scores: scores.clone(),
            });
        }
    }
    let rows: Vec<Vec<PolicyRow>> = policies
        .par_iter()
        .map(|policy| comparison.rows_from(&policy.candidate, &policy.scores))
        .collect::<Result<_>>()?;

    Ok(ComparedPolicies {
        policies,
        rows: rows.concat(),
        lookahead: found.lookahead(&planner),
        found,
        chase_rows,
    })
}

/// Writes the studies that could be run next. With one person to go by, nothing can be said of any.
fn write_designs(
    config: &Config,
    surrogate: &Surrogate,
    policies: &[ScoredPolicy],
    store: &Store,
) -> Result<()> {
    if surrogate.people_with_robots() < 2 {
        store.leave_out(
            "the next study's design",
            "it needs the policies' intervals",
        );
        return store.write(&DESIGNS, &[]);
    }

    let designs = design_rows(policies, &surrogate.settings, config.seed("designs"));
    store.write(&DESIGNS, &designs)
}

/// Writes the yardsticks, and the sensitivity curves and replays of three featured policies.
fn write_context_tables(
    config: &Config,
    surrogate: &Surrogate,
    comparison: &Comparison,
    lookahead: &CandidatePolicy,
    store: &Store,
    progress: &Progress,
) -> Result<()> {
    let pursuit = CandidatePolicy::pursuit();
    let race = CandidatePolicy::race(surrogate, comparison.model);
    let featured = [&pursuit, lookahead, &race];

    progress.begin("varying the robots", 0.19, 1);
    let sensitivity = sensitivity_rows(surrogate, comparison, &featured, progress)?;
    store.write(&SENSITIVITY, &sensitivity)?;

    progress.begin("measuring what foresight is worth", 0.06, 1);
    let yardsticks = yardstick_rows(surrogate, comparison, config.seed("yardsticks"))?;
    store.write(&YARDSTICKS, &yardsticks)?;

    let replay = ReplayTables::record(comparison, &featured, &surrogate.study.plan)?;
    store.write(&REPLAY, &replay.frames)?;
    store.write(&REPLAY_POINTS, &replay.points)
}
