//! Whole episodes without acting robots: along a recorded path, or on the simulator's own clock.

use super::actor::Actor;
use crate::building::{Region, Route};
use crate::model::Counts;
use crate::model::transitions::Walker;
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
        Self { region: visit.region, outcomes: visit.outcomes(), censored: visit.censored }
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
pub fn replay(actor: &mut Actor, episode: &Episode, length_s: f64, seed: Seed, visits: &mut Vec<SimulatedVisit>) {
    actor.reset(seed);
    visits.clear();
    visits.extend(episode.visits.iter().enumerate().map(|(index, visit)| {
        one_visit(actor, episode.route(index), episode.returns_to(index), length_s, visit.influence)
    }));
}

/// Chooses its own regions and stops at `length_s`, the last visit cut short.
pub fn generate(actor: &mut Actor, walker: &mut Walker, length_s: f64, seed: Seed, visits: &mut Vec<SimulatedVisit>) {
    let first = walker.start(seed);
    along(actor, [first].into_iter().chain(std::iter::from_fn(|| walker.step())), length_s, seed, visits);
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
    let (mut from, mut here, mut to, mut left_s) = (None, path.next(), path.next(), length_s);
    while let Some(through) = here.filter(|_| left_s > TIME_EPSILON_S) {
        let after = path.next();
        let mut visit = one_visit(actor, Route { from, through, to }, after == here, left_s, 0.0);
        // A last tick may reach past the limit.
        visit.outcomes.dwell_s = visit.outcomes.dwell_s.min(left_s);
        left_s -= visit.outcomes.dwell_s;
        visits.push(SimulatedVisit { censored: left_s <= TIME_EPSILON_S, ..visit });
        (from, here, to) = (here, to, after);
    }
}

#[inline]
fn one_visit(actor: &mut Actor, route: Route, returning: bool, limit_s: f64, influence: f64) -> SimulatedVisit {
    actor.enter(route, returning);
    let advance = actor.advance(limit_s, influence);
    let Counts { shots, victims } = actor.leave();
    SimulatedVisit {
        region: route.through,
        outcomes: ByOutcome { dwell_s: advance.seconds, shots, victims },
        censored: !advance.ended,
    }
}
