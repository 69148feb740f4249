//! The `policy` stage. Under each outcome model it searches for better policies, and then compares
//! them with the scripted ones.

use rayon::prelude::*;

use super::catalog::scripted_candidates;
use super::evaluate::{
    CandidatePolicy, Comparison, ReplayTables, sensitivity_rows, yardstick_rows,
};
use super::refits::RefitCache;
use super::search::SearchResults;
use super::strategy::Planner;
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, ModelKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::tables::{
    CHASE_SEARCH, PolicyRow, REPLAY, REPLAY_POINTS, SCRIPTED_POLICIES, SENSITIVITY, Store,
    YARDSTICKS,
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

    // Each model takes two steps: the searches, and the comparison.
    let steps = 2 * ModelKind::ALL.len();
    let progress = Progress::new("evaluating policies", steps, config.quiet);

    let mut rows = Vec::new();
    for comparison in Comparison::for_each_model(&surrogate, refits, config.seed("refits"))? {
        let planner = Planner::estimate(&surrogate, comparison.model)?;
        let mut candidates = scripted_candidates(&surrogate, comparison.model)?;
        let (found, chase_rows) = SearchResults::search(&surrogate, &comparison, &planner)?;
        progress.advance(1);

        candidates.extend(found.candidates(&surrogate.study.building, &planner)?);
        rows.extend(compare_all(&comparison, &candidates)?);

        // The other tables, and the policies that can be forecast, are the `rate` model's.
        if comparison.model == ModelKind::Rate {
            let lookahead = found.lookahead(&planner);
            write_context_tables(config, &surrogate, &comparison, &lookahead, store)?;
            store.write(&CHASE_SEARCH, &chase_rows)?;
            found.save(store)?;
            comparison.warn_of_extrapolation(&rows, store);
        }
        progress.advance(1);
    }
    store.write(&SCRIPTED_POLICIES, &rows)?;

    Ok(format!(
        "{} on {} each",
        count(rows.len(), "row"),
        count(surrogate.evaluation_episodes(), "episode")
    ))
}

/// Plays the policies in parallel, and returns their rows in order.
fn compare_all(comparison: &Comparison, candidates: &[CandidatePolicy]) -> Result<Vec<PolicyRow>> {
    let rows_by_candidate: Vec<Vec<PolicyRow>> = candidates
        .par_iter()
        .map(|candidate| comparison.rows(candidate))
        .collect::<Result<_>>()?;
    Ok(rows_by_candidate.concat())
}

/// Writes the yardsticks, and the sensitivity curves and replays of three featured policies.
fn write_context_tables(
    config: &Config,
    surrogate: &Surrogate,
    comparison: &Comparison,
    lookahead: &CandidatePolicy,
    store: &Store,
) -> Result<()> {
    let pursuit = CandidatePolicy::pursuit();
    let race = CandidatePolicy::race(surrogate, comparison.model);
    let featured = [&pursuit, lookahead, &race];

    let sensitivity = sensitivity_rows(surrogate, comparison, &featured)?;
    store.write(&SENSITIVITY, &sensitivity)?;

    let yardsticks = yardstick_rows(surrogate, comparison, config.seed("yardsticks"))?;
    store.write(&YARDSTICKS, &yardsticks)?;

    let replay = ReplayTables::record(comparison, &featured, &surrogate.study.plan)?;
    store.write(&REPLAY, &replay.frames)?;
    store.write(&REPLAY_POINTS, &replay.points)
}
