//! The policies of the `policies` table, by name.

use super::evaluate::{Contender, listed};
use super::learn;
use super::search::Found;
use super::strategy::{Strategy, learn_planner};
use super::surrogate::Surrogate;
use crate::building::Region;
use crate::config::{Mobility, ModelKind};
use crate::error::{Problem, Result, suggestion};
use crate::simulate::{Chase, Goals, Script, one_for_each_robot};
use crate::study::distinct;
use crate::tables::Store;
use crate::text::{composed, joined};

/// The paper's strategies, the interceptor, the two real behaviours, and the posts and patrols of the settings.
pub fn declared_contenders(surrogate: &Surrogate, model: ModelKind) -> Result<Vec<Contender>> {
    let settings = &surrogate.settings;
    let building = &surrogate.study.building;
    let robots = surrogate.starts.len();
    let policy = &settings.policy;
    let mut contenders = vec![Contender::no_robots()];
    contenders.extend(
        Mobility::ALL
            .iter()
            .map(|&mobility| Contender::new("stay", mobility, Strategy::Stay)),
    );
    for (name, set, sign) in [
        ("low-impact", &policy.low_impact, 1.0),
        ("high-impact", &policy.high_impact, -1.0),
    ] {
        let goals = if set.is_empty() {
            ranked_goals(surrogate, sign)
        } else {
            building.stored_regions(set)?
        };
        one_for_each_robot(
            &format!("policy.{}", name.replace('-', "_")),
            goals.len(),
            robots,
        )?;
        for &mobility in Mobility::ALL {
            let detail = listed("goals", surrogate, &goals);
            let policy = Goals(goals.clone());
            contenders
                .push(Contender::new(name, mobility, Strategy::Goals(policy)).with_detail(detail));
        }
    }
    contenders.extend([
        Contender::new("pursue", Mobility::Single, Strategy::Pursue),
        Contender::pursuit(),
        Contender::new(
            "intercept",
            Mobility::Multi,
            Strategy::Intercept(surrogate.fitted.transitions.clone()),
        ),
        Contender::scripted(
            "follow",
            Script::Chase(Chase::follow(&settings.robots)),
            surrogate,
            model,
        ),
        Contender::race(surrogate, model),
    ]);
    for name in policy.posts.keys().chain(policy.patrols.keys()) {
        let script = Script::rounds(name, settings, building, robots)?;
        let (kind, stops) = Script::stops(name, settings);
        let detail = format!(
            "{kind} {}",
            joined(stops.iter().map(|round| joined(round, " ")), ", ")
        );
        contenders.push(Contender::scripted(name, script, surrogate, model).with_detail(detail));
    }
    Ok(contenders)
}

/// For each robot, the region of its own floor where smoke saves most (`sign` −1) or least (+1).
fn ranked_goals(surrogate: &Surrogate, sign: f64) -> Vec<Region> {
    let coefficients = surrogate.victim_coefficients();
    let score = |(allowed, k): (&bool, &f64)| {
        if *allowed {
            sign * k
        } else {
            f64::NEG_INFINITY
        }
    };
    let fleet = surrogate.fleet(Mobility::Single);
    fleet
        .ranges
        .iter()
        .map(|range| {
            Region(crate::stats::argmax(range.allowed.iter().zip(&coefficients).map(score)) as u16)
        })
        .collect()
}

/// Whether the policy of this name is one that the `policy` stage searches for.
pub fn is_searched(name: &str) -> bool {
    Found::NAMES.contains(&name)
}

/// A policy of the `policies` table, as it is under the `rate` model. Of two of one name, the multi-floor one is the default.
pub fn named(
    name: &str,
    mobility: Option<Mobility>,
    surrogate: &Surrogate,
    store: &Store,
) -> Result<Contender> {
    let mut contenders = declared_contenders(surrogate, ModelKind::Rate)?;
    if name == learn::NAME {
        contenders.push(learn::load(surrogate, store)?);
    } else if is_searched(name) {
        contenders.extend(
            Found::load(store)?
                .contenders(surrogate, &learn_planner(surrogate, ModelKind::Rate)?)?,
        );
    }
    contenders.retain(|contender| contender.mobility.is_some());
    let own: Vec<&Contender> = contenders
        .iter()
        .filter(|contender| composed(&contender.name) == composed(name))
        .collect();
    let chosen = own
        .iter()
        .rfind(|contender| mobility.is_none() || contender.mobility == mobility);
    let cause = match (chosen, own.first().and_then(|contender| contender.mobility)) {
        (Some(&contender), _) => return Ok(contender.clone()),
        (None, Some(only)) => format!("has only the mobility `{}`", only.name()),
        (None, None) if is_searched(name) => {
            "was not found by this study's search; `pipeline show policies` lists those that were"
                .into()
        }
        (None, None) => {
            let names = distinct(
                contenders
                    .iter()
                    .map(|contender| contender.name.as_str())
                    .chain(Found::NAMES)
                    .chain([learn::NAME]),
            );
            format!(
                "is not one of {}{}",
                joined(&names, ", "),
                suggestion(name, names.iter().copied())
            )
        }
    };
    Err(Problem::new(format!("--policy {name}"), cause).into())
}
