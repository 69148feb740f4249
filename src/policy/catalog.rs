//! The list of the policies in the `policies` table, and the way to find one by its name.

use super::evaluate::CandidatePolicy;
use super::learn;
use super::search::{STAIRS_CHASE, SearchResults};
use super::strategy::{Planner, Strategy};
use super::surrogate::Surrogate;
use crate::building::Region;
use crate::config::{Mobility, ModelKind, Settings};
use crate::error::{Problem, Result, did_you_mean};
use crate::simulate::{Chase, Placement, ScriptedPolicy, check_one_for_each_robot};
use crate::stats::argmax;
use crate::study::distinct;
use crate::tables::Store;
use crate::text::{compose_accents, joined};

/// The policies that need no search or training, in the order of their rows.
pub fn scripted_candidates(
    surrogate: &Surrogate,
    model: ModelKind,
) -> Result<Vec<CandidatePolicy>> {
    let settings = &surrogate.settings;
    let mut candidates = vec![CandidatePolicy::no_robots()];

    // The paper's strategies.
    for &mobility in Mobility::ALL {
        candidates.push(CandidatePolicy::new("stay", mobility, Strategy::Stay));
    }
    candidates.extend(impact_candidates(surrogate, Impact::Low)?);
    candidates.extend(impact_candidates(surrogate, Impact::High)?);
    candidates.push(CandidatePolicy::new(
        "pursue",
        Mobility::Single,
        Strategy::Pursue,
    ));
    candidates.push(CandidatePolicy::pursuit());

    // Pursuit of the region that the shooter is expected to enter next.
    let intercept = Strategy::Intercept(surrogate.fitted.transitions.clone());
    candidates.push(CandidatePolicy::new(
        "intercept",
        Mobility::Multi,
        intercept,
    ));

    // The two behaviours that were tried in VR.
    let follow = ScriptedPolicy::Chase(Chase::follow(&settings.robots));
    candidates.push(CandidatePolicy::scripted(
        "follow", follow, surrogate, model,
    ));
    candidates.push(CandidatePolicy::race(surrogate, model));

    // The user's own posts and patrols.
    let policy = &settings.policy;
    for name in policy.posts.keys().chain(policy.patrols.keys()) {
        candidates.push(rounds_candidate(name, surrogate, model)?);
    }
    Ok(candidates)
}

/// Which of the paper's two placements: where smoke helps least, or where it helps most.
#[derive(Clone, Copy)]
enum Impact {
    Low,
    High,
}

/// The policy `low-impact` or `high-impact`, once for each mobility.
fn impact_candidates(surrogate: &Surrogate, impact: Impact) -> Result<Vec<CandidatePolicy>> {
    let building = &surrogate.study.building;
    let policy = &surrogate.settings.policy;
    let (name, setting, set_goals) = match impact {
        Impact::Low => ("low-impact", "policy.low_impact", &policy.low_impact),
        Impact::High => ("high-impact", "policy.high_impact", &policy.high_impact),
    };

    let goals = if set_goals.is_empty() {
        goals_by_impact(surrogate, impact)
    } else {
        building.stored_regions(set_goals)?
    };
    check_one_for_each_robot(setting, goals.len(), surrogate.starts.len())?;

    let mut candidates = Vec::new();
    for &mobility in Mobility::ALL {
        let strategy = Strategy::Goals(Placement(goals.clone()));
        let candidate = CandidatePolicy::new(name, mobility, strategy);
        candidates.push(candidate.with_regions_as_detail("goals", &goals, building));
    }
    Ok(candidates)
}

/// For each robot, the region of its own floor where smoke spares the fewest or the most victims,
/// by the `paper` model's coefficients.
fn goals_by_impact(surrogate: &Surrogate, impact: Impact) -> Vec<Region> {
    // A coefficient is a change in victims, so it is lowest where smoke helps most.
    let coefficients = surrogate.victim_coefficients();
    let sign = match impact {
        Impact::Low => 1.0,
        Impact::High => -1.0,
    };

    let mut goals = Vec::new();
    for range in &surrogate.fleet(Mobility::Single).ranges {
        let regions = range.allowed.iter().zip(&coefficients);
        let scores = regions.map(|(&is_allowed, coefficient)| {
            if is_allowed {
                sign * coefficient
            } else {
                f64::NEG_INFINITY
            }
        });
        goals.push(Region(argmax(scores) as u16));
    }
    goals
}

/// The policy of this name in `policy.posts` or `policy.patrols`.
fn rounds_candidate(
    name: &str,
    surrogate: &Surrogate,
    model: ModelKind,
) -> Result<CandidatePolicy> {
    let settings = &surrogate.settings;
    let robots = surrogate.starts.len();
    let script = ScriptedPolicy::patrol(name, settings, &surrogate.study.building, robots)?;

    let (kind, stops) = ScriptedPolicy::stops(name, settings);
    let rounds = stops.iter().map(|round| joined(round, " "));
    let detail = format!("{kind} {}", joined(rounds, ", "));

    Ok(CandidatePolicy::scripted(name, script, surrogate, model).with_detail(detail))
}

/// Whether the policy of this name is one that the `policy` stage searches for.
pub fn is_searched(name: &str, settings: &Settings) -> bool {
    SearchResults::POLICY_NAMES.contains(&name) && !gives_way(name, settings)
}

/// Whether it is one that the `learn` stage trains.
pub fn is_learned(name: &str, settings: &Settings) -> bool {
    [learn::DDQN, learn::LEARNED].contains(&name) && !gives_way(name, settings)
}

/// Whether a built-in policy is left out, because one of the user's posts or patrols has its name
/// and its mobility. The settings may not use the names of the other multi-floor policies at all.
pub fn gives_way(name: &str, settings: &Settings) -> bool {
    let mut users_names = settings.policy.post_and_patrol_names();
    [STAIRS_CHASE, learn::LEARNED].contains(&name) && users_names.any(|other| other == name)
}

/// Finds a policy of the `policies` table, as it is under the `rate` model. An error names the
/// `flag` that asked for it.
///
/// If the name has both mobilities and none is asked for, this is the multi-floor one. A searched
/// or learned policy is read from `store`, so its stage must have run.
pub fn find_by_name(
    flag: &str,
    name: &str,
    mobility: Option<Mobility>,
    surrogate: &Surrogate,
    store: &Store,
) -> Result<CandidatePolicy> {
    let mut candidates = scripted_candidates(surrogate, ModelKind::Rate)?;
    if is_learned(name, &surrogate.settings) {
        candidates.extend(learn::load(name, surrogate, store)?);
    } else if is_searched(name, &surrogate.settings) {
        let found = SearchResults::load(store)?;
        let planner = Planner::estimate(surrogate, ModelKind::Rate)?;
        candidates.extend(found.candidates(&surrogate.study.building, &planner)?);
    }

    // The baseline has no robots to steer.
    candidates.retain(|candidate| candidate.mobility.is_some());

    let namesakes: Vec<&CandidatePolicy> = candidates
        .iter()
        .filter(|candidate| compose_accents(&candidate.name) == compose_accents(name))
        .collect();

    // Multi-floor policies are listed after single-floor ones, so look from the end.
    let chosen = namesakes
        .iter()
        .rfind(|candidate| mobility.is_none() || candidate.mobility == mobility);
    if let Some(&candidate) = chosen {
        return Ok(candidate.clone());
    }

    let cause = match namesakes.first().and_then(|candidate| candidate.mobility) {
        Some(only) => format!("has only the mobility `{}`", only.name()),
        None => why_unknown(name, &candidates),
    };
    Err(Problem::new(format!("{flag} {name}"), cause).into())
}

/// Tells the user why none of the candidates has this name.
fn why_unknown(name: &str, candidates: &[CandidatePolicy]) -> String {
    if SearchResults::POLICY_NAMES.contains(&name) || name == learn::LEARNED {
        return "was not found by this study's search or training; \
                `pipeline show policies` lists those that were"
            .into();
    }

    let all_names = candidates
        .iter()
        .map(|candidate| candidate.name.as_str())
        .chain(SearchResults::POLICY_NAMES)
        .chain([learn::DDQN, learn::LEARNED]);
    let names = distinct(all_names);
    let hint = did_you_mean(name, names.iter().copied());
    format!("is not one of {}{hint}", joined(&names, ", "))
}
