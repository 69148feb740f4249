//! Robot strategies: their evaluation, the search for better ones, and learning. Only defenders have objectives here.

mod context;
mod coverage;
mod forecast;
pub mod learn;
mod lookahead;
mod refits;
mod search;
mod strategies;
mod surrogate;
mod trial;

use forecast::Forecast;
use lookahead::Lookahead;
use rayon::prelude::*;
pub use refits::Refits;
use strategies::{Goals, Intercept, Patrol};
pub use surrogate::{NO_ROBOT_COHORT, Surrogate};
use trial::{Contender, Trial};

use crate::building::{Region, RegionId};
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::simulate::{Pursue, Stay};
use crate::tables::{REPLAY, SCRIPTED_POLICIES, SENSITIVITY, Store, YARDSTICKS};
use crate::text::{count, joined};

/// The forecast has thousands of cells to fill, so it takes this many times the episodes of a search.
const FORECAST_EPISODES: usize = 8;

/// The stage: every scripted policy under both outcome models.
pub fn run(config: &Config, surrogate: Option<Surrogate>, refits: &Refits, store: &Store) -> Result<String> {
    let Some(surrogate) = surrogate else {
        store.leave_out("robot policies", NO_ROBOT_COHORT);
        store.write(&SCRIPTED_POLICIES, &[])?;
        return Ok("no policies".into());
    };
    let (search_episodes, mut rows) = (config.settings.policy.search_episodes, Vec::new());
    let declared = declared_contenders(&surrogate)?;
    let progress = Progress::new("evaluating policies", 2 * (declared.len() + 2), config.quiet);
    for trial in Trial::both(&surrogate, refits, config.seed("refits"))? {
        let practice = surrogate.practice_scenario(trial.model, Mobility::Multi)?.with_paths_drawn(search_episodes);
        let posts = search::best_posts(&practice, search_episodes)?;
        let forecast = learn_forecast(&surrogate, trial.model)?;
        let weights = search::tune_lookahead(&practice, &forecast, search_episodes)?;
        let best_posts = Contender::new("best-posts", Mobility::Multi, || Patrol::of_posts(&posts))
            .with_detail(listed("posts", &surrogate, &posts));
        let lookahead =
            Contender::new("lookahead", Mobility::Multi, || Lookahead::new(&forecast, &surrogate.study.reach, weights))
                .with_detail(weights.to_string());
        let evaluate = |contender: &Contender| trial.rows(contender).inspect(|_| progress.advance(1));
        let searched = [&best_posts, &lookahead].into_par_iter().map(evaluate);
        rows.extend(declared.par_iter().map(evaluate).chain(searched).collect::<Result<Vec<_>>>()?.concat());
        if trial.model == ModelKind::Rate {
            let featured = [&Contender::pursuit(), &lookahead];
            store.write(&SENSITIVITY, &context::sensitivity(&surrogate, &trial, &featured)?)?;
            store.write(&YARDSTICKS, &context::yardsticks(&surrogate, &trial, config.seed("yardsticks"))?)?;
            store.write(&REPLAY, &context::replay(&trial, &featured)?)?;
            trial.warn_of_extrapolation(&rows, store);
        }
    }
    store.write(&SCRIPTED_POLICIES, &rows)?;
    Ok(format!("{} on {} each", count(rows.len(), "row"), count(surrogate.episodes(), "episode")))
}

fn learn_forecast(surrogate: &Surrogate, model: ModelKind) -> Result<Forecast> {
    Forecast::learn(
        &surrogate.generated(model, Mobility::Multi, "forecast")?,
        FORECAST_EPISODES * surrogate.settings.policy.search_episodes,
    )
}

fn listed(what: &str, surrogate: &Surrogate, regions: &[Region]) -> String {
    format!("{what} {}", joined(surrogate.study.building.ids(regions), ", "))
}

/// The paper's strategies, the interceptor, and the posts and patrols of the settings.
fn declared_contenders(surrogate: &Surrogate) -> Result<Vec<Contender<'_>>> {
    let (policy, building, robots) = (&surrogate.settings.policy, &surrogate.study.building, surrogate.starts.len());
    let regions = |ids: &[RegionId]| ids.iter().map(|&id| building.stored_region(id)).collect::<Result<Vec<Region>>>();
    let one_each = |key: String, given: usize| {
        if given == robots {
            Ok(())
        } else {
            Err(Error::setting(
                &key,
                format!("needs one entry for each of the {}, but has {given}", count(robots, "robot")),
            ))
        }
    };
    let mut contenders = vec![Contender::no_robots()];
    contenders.extend(Mobility::ALL.iter().map(|&mobility| Contender::new("stay", mobility, || Stay)));
    for (name, set, sign) in [("low-impact", &policy.low_impact, 1.0), ("high-impact", &policy.high_impact, -1.0)] {
        let goals = if set.is_empty() { ranked_goals(surrogate, sign) } else { regions(set)? };
        one_each(format!("policy.{}", name.replace('-', "_")), goals.len())?;
        for &mobility in Mobility::ALL {
            let (detail, policy) = (listed("goals", surrogate, &goals), Goals(goals.clone()));
            contenders.push(Contender::new(name, mobility, move || policy.clone()).with_detail(detail));
        }
    }
    contenders.extend([Contender::new("pursue", Mobility::Single, || Pursue), Contender::pursuit()]);
    contenders.push(Contender::new("intercept", Mobility::Multi, || Intercept::new(&surrogate.transitions)));
    let posts = policy
        .posts
        .iter()
        .map(|(name, posts)| ("posts", name, posts.iter().map(|&post| vec![post]).collect::<Vec<_>>()));
    for (kind, name, rounds) in
        posts.chain(policy.patrols.iter().map(|(name, rounds)| ("patrols", name, rounds.clone())))
    {
        one_each(format!("policy.{kind}.{name}"), rounds.len())?;
        let detail = format!("{kind} {}", joined(rounds.iter().map(|round| joined(round, " ")), ", "));
        let patrol = Patrol::new(rounds.iter().map(|round| regions(round)).collect::<Result<_>>()?);
        contenders.push(Contender::new(name, Mobility::Multi, move || patrol.clone()).with_detail(detail));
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
