//! Whole episodes without acting robots: along a recorded path, or on the simulator's own clock.

use super::actor::Actor;
use crate::building::{Dose, Region, Route};
use crate::model::transitions::Walker;
use crate::model::{Advance, Counts};
use crate::seed::Seed;
use crate::study::{ByOutcome, Episode, Visit};
use crate::vocabulary::Outcome;

/// Sums of ticks miss the time limit by a rounding error.
pub const TIME_EPSILON_S: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SimulatedVisit {
    pub region: Region,
    pub outcomes: ByOutcome<f64>,
    pub censored: bool,
}

impl From<&Visit> for SimulatedVisit {
    fn from(visit: &Visit) -> Self {
        Self {
            region: visit.region,
            outcomes: visit.outcomes(),
            censored: visit.censored,
        }
    }
}

impl SimulatedVisit {
    pub fn get(&self, outcome: Outcome) -> f64 {
        self.outcomes.get(outcome)
    }
}

/// An outcome's sum over an episode.
pub fn total(visits: &[SimulatedVisit], outcome: Outcome) -> f64 {
    visits.iter().map(|visit| visit.get(outcome)).sum()
}

/// Follows a participant's regions and influence. Only a single visit is held to `length_s`.
pub fn replay(
    actor: &mut Actor,
    episode: &Episode,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    actor.reset(seed);
    visits.clear();
    visits.extend(episode.visits.iter().enumerate().map(|(index, visit)| {
        one_visit(
            actor,
            episode.route(index),
            episode.returns_to(index),
            |actor| actor.advance(length_s, visit.influence),
        )
    }));
}

/// The same among puffs, with a dose for each visit.
pub fn replay_in(
    actor: &mut Actor,
    episode: &Episode,
    doses: &[Dose],
    length_s: f64,
    seed: Seed,
) -> Vec<SimulatedVisit> {
    actor.reset(seed);
    let visit = |(index, &dose)| {
        one_visit(
            actor,
            episode.route(index),
            episode.returns_to(index),
            |actor| actor.advance_in(length_s, dose),
        )
    };
    doses.iter().enumerate().map(visit).collect()
}

/// Chooses its own regions and stops at `length_s`, the last visit cut short.
pub fn generate(
    actor: &mut Actor,
    walker: &mut Walker,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    let first = walker.start(seed);
    along(
        actor,
        [first]
            .into_iter()
            .chain(std::iter::from_fn(|| walker.step())),
        length_s,
        seed,
        visits,
    );
}

/// Follows a path until it ends or `length_s` is up.
pub fn along(
    actor: &mut Actor,
    mut path: impl Iterator<Item = Region>,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    actor.reset(seed);
    visits.clear();
    let mut from = None;
    let mut here = path.next();
    let mut to = path.next();
    let mut left_s = length_s;
    while let Some(through) = here.filter(|_| left_s > TIME_EPSILON_S) {
        let after = path.next();
        let mut visit = one_visit(actor, Route { from, through, to }, after == here, |actor| {
            actor.advance(left_s, 0.0)
        });
        // A last tick may reach past the limit.
        visit.outcomes.dwell_s = visit.outcomes.dwell_s.min(left_s);
        left_s -= visit.outcomes.dwell_s;
        visits.push(SimulatedVisit {
            censored: left_s <= TIME_EPSILON_S,
            ..visit
        });
        from = here;
        here = to;
        to = after;
    }
}

#[inline]
fn one_visit(
    actor: &mut Actor,
    route: Route,
    returning: bool,
    spend: impl FnOnce(&mut Actor) -> Advance,
) -> SimulatedVisit {
    actor.enter(route, returning);
    let advance = spend(actor);
    let Counts { shots, victims } = actor.leave();
    SimulatedVisit {
        region: route.through,
        outcomes: ByOutcome {
            dwell_s: advance.seconds,
            shots,
            victims,
        },
        censored: !advance.ended,
    }
}
