//! The `policy` stage.

use rayon::prelude::*;

use super::catalog::declared_contenders;
use super::evaluate::{Comparison, Contender, Replay, context};
use super::refits::Refits;
use super::search::Found;
use super::strategy::learn_planner;
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, ModelKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::tables::{
    CHASE_SEARCH, REPLAY, REPLAY_POINTS, SCRIPTED_POLICIES, SENSITIVITY, Store, YARDSTICKS,
};
use crate::text::count;

/// The stage: every scripted policy under both outcome models.
pub fn run(
    config: &Config,
    surrogate: Option<Surrogate>,
    refits: &Refits,
    store: &Store,
) -> Result<String> {
    let Some(surrogate) = surrogate else {
        store.leave_out("robot policies", why_no_policies(&config.settings));
        store.write(&SCRIPTED_POLICIES, &[])?;
        return Ok("no policies".into());
    };
    let progress = Progress::new(
        "evaluating policies",
        2 * ModelKind::ALL.len(),
        config.quiet,
    );
    let mut rows = Vec::new();
    for comparison in Comparison::both(&surrogate, refits, config.seed("refits"))? {
        let planner = learn_planner(&surrogate, comparison.model)?;
        let mut contenders = declared_contenders(&surrogate, comparison.model)?;
        let (found, chases) = Found::by_search(&surrogate, &comparison, &planner)?;
        progress.advance(1);
        contenders.extend(found.contenders(&surrogate, &planner)?);
        rows.extend(
            contenders
                .par_iter()
                .map(|contender| comparison.rows(contender))
                .collect::<Result<Vec<_>>>()?
                .concat(),
        );
        if comparison.model == ModelKind::Rate {
            let featured = [
                &Contender::pursuit(),
                &found.lookahead(&planner),
                &Contender::race(&surrogate, comparison.model),
            ];
            store.write(
                &SENSITIVITY,
                &context::sensitivity(&surrogate, &comparison, &featured)?,
            )?;
            store.write(
                &YARDSTICKS,
                &context::yardsticks(&surrogate, &comparison, config.seed("yardsticks"))?,
            )?;
            let replay = Replay::play(&comparison, &featured, &surrogate.study.plan)?;
            store.write(&REPLAY, &replay.frames)?;
            store.write(&REPLAY_POINTS, &replay.points)?;
            store.write(&CHASE_SEARCH, &chases)?;
            found.save(store)?;
            comparison.warn_of_extrapolation(&rows, store);
        }
        progress.advance(1);
    }
    store.write(&SCRIPTED_POLICIES, &rows)?;
    Ok(format!(
        "{} on {} each",
        count(rows.len(), "row"),
        count(surrogate.episodes(), "episode")
    ))
}
