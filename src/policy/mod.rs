//! Robot strategies: their evaluation, the search for better ones, and learning. Only defenders have objectives here.

mod context;
mod coverage;
mod found;
pub mod learn;
mod lookahead;
mod prospects;
mod refits;
mod replay;
mod search;
mod surrogate;
mod trial;

use found::Found;
use prospects::Prospects;
use rayon::prelude::*;
pub use refits::Refits;
use replay::Replay;
pub use surrogate::{Surrogate, why_no_policies};
use trial::{Contender, Trial};

use crate::building::Region;
use crate::config::{Config, Mobility, ModelKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::simulate::{Chase, Goals, Intercept, Pursue, Script, Stay, one_for_each_robot};
use crate::tables::{CHASE_SEARCH, REPLAY, REPLAY_POINTS, SCRIPTED_POLICIES, SENSITIVITY, Store, YARDSTICKS};
use crate::text::{count, joined};

/// The prospects have thousands of cells to fill, so they take this many times the episodes of a search.
const PROSPECT_EPISODES: usize = 8;

/// The stage: every scripted policy under both outcome models.
pub fn run(config: &Config, surrogate: Option<Surrogate>, refits: &Refits, store: &Store) -> Result<String> {
    let Some(surrogate) = surrogate else {
        store.leave_out("robot policies", why_no_policies(&config.settings));
        store.write(&SCRIPTED_POLICIES, &[])?;
        return Ok("no policies".into());
    };
    let (progress, mut rows) =
        (Progress::new("evaluating policies", 2 * ModelKind::ALL.len(), config.quiet), Vec::new());
    for trial in Trial::both(&surrogate, refits, config.seed("refits"))? {
        let prospects = learn_prospects(&surrogate, trial.model)?;
        let mut contenders = declared_contenders(&surrogate, trial.model)?;
        let found = Found::by_search(&surrogate, &trial, &prospects)?;
        progress.advance(1);
        contenders.extend(found.contenders(&surrogate, &prospects));
        rows.extend(contenders.par_iter().map(|contender| trial.rows(contender)).collect::<Result<Vec<_>>>()?.concat());
        if trial.model == ModelKind::Rate {
            let featured = [
                &Contender::pursuit(),
                &found.lookahead(&surrogate, &prospects),
                &Contender::race(&surrogate, trial.model),
            ];
            store.write(&SENSITIVITY, &context::sensitivity(&surrogate, &trial, &featured)?)?;
            store.write(&YARDSTICKS, &context::yardsticks(&surrogate, &trial, config.seed("yardsticks"))?)?;
            let replay = Replay::play(&trial, &featured, &surrogate.study.plan)?;
            store.write(&REPLAY, &replay.frames)?;
            store.write(&REPLAY_POINTS, &replay.points)?;
            store.write(&CHASE_SEARCH, &found.chase_rows())?;
            trial.warn_of_extrapolation(&rows, store);
        }
        progress.advance(1);
    }
    store.write(&SCRIPTED_POLICIES, &rows)?;
    Ok(format!("{} on {} each", count(rows.len(), "row"), count(surrogate.episodes(), "episode")))
}

fn learn_prospects(surrogate: &Surrogate, model: ModelKind) -> Result<Prospects> {
    Prospects::learn(
        &surrogate.generated(model, Mobility::Multi, "forecast")?,
        PROSPECT_EPISODES * surrogate.settings.policy.search_episodes,
    )
}

fn listed(what: &str, surrogate: &Surrogate, regions: &[Region]) -> String {
    format!("{what} {}", joined(surrogate.study.building.ids(regions), ", "))
}

/// The paper's strategies, the interceptor, the two real behaviours, and the posts and patrols of the settings.
fn declared_contenders(surrogate: &Surrogate, model: ModelKind) -> Result<Vec<Contender<'_>>> {
    let (settings, building, robots) = (&surrogate.settings, &surrogate.study.building, surrogate.starts.len());
    let policy = &settings.policy;
    let mut contenders = vec![Contender::no_robots()];
    contenders.extend(Mobility::ALL.iter().map(|&mobility| Contender::new("stay", mobility, || Stay)));
    for (name, set, sign) in [("low-impact", &policy.low_impact, 1.0), ("high-impact", &policy.high_impact, -1.0)] {
        let goals = if set.is_empty() { ranked_goals(surrogate, sign) } else { building.stored_regions(set)? };
        one_for_each_robot(&format!("policy.{}", name.replace('-', "_")), goals.len(), robots)?;
        for &mobility in Mobility::ALL {
            let (detail, policy) = (listed("goals", surrogate, &goals), Goals(goals.clone()));
            contenders.push(Contender::new(name, mobility, move || policy.clone()).with_detail(detail));
        }
    }
    contenders.extend([
        Contender::new("pursue", Mobility::Single, || Pursue),
        Contender::pursuit(),
        Contender::new("intercept", Mobility::Multi, || Intercept::new(&surrogate.fitted.transitions)),
        Contender::scripted("follow", Script::Chase(Chase::follow(&settings.robots)), surrogate, model),
        Contender::race(surrogate, model),
    ]);
    for name in policy.posts.keys().chain(policy.patrols.keys()) {
        let (script, (kind, stops)) =
            (Script::rounds(name, settings, building, robots)?, Script::stops(name, settings));
        let detail = format!("{kind} {}", joined(stops.iter().map(|round| joined(round, " ")), ", "));
        contenders.push(Contender::scripted(name, script, surrogate, model).with_detail(detail));
    }
    Ok(contenders)
}

/// For each robot, the region of its own floor where smoke saves most (`sign` −1) or least (+1).
fn ranked_goals(surrogate: &Surrogate, sign: f64) -> Vec<Region> {
    let coefficients = surrogate.victim_coefficients();
    let score = |(allowed, k): (&bool, &f64)| if *allowed { sign * k } else { f64::NEG_INFINITY };
    let fleet = surrogate.fleet(Mobility::Single);
    fleet
        .ranges
        .iter()
        .map(|range| Region(crate::stats::argmax(range.allowed.iter().zip(&coefficients).map(score)) as u16))
        .collect()
}
