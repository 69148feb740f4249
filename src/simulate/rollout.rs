//! A rollout is a whole episode without acting robots, so each of its visits is drawn in one piece.
//!
//! A *replayed* rollout makes every visit of a recorded episode, under the smoke that was recorded,
//! however long that takes. A *generated* one chooses its own regions, and stops when time is up.

use super::actor::Actor;
use crate::building::{Dose, Region, Route};
use crate::model::transitions::Walker;
use crate::model::{Advance, Counts};
use crate::seed::Seed;
use crate::study::{ByOutcome, Episode, Visit};
use crate::vocabulary::Outcome;

/// A time below this counts as none, since sums of ticks miss the time limit by a rounding error.
pub const TIME_EPSILON_S: f64 = 1e-9;

/// As much of a visit as the simulator knows. A recorded visit can be reduced to it too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SimulatedVisit {
    pub region: Region,
    pub outcomes: ByOutcome<f64>,
    /// Whether a time limit cut the visit short.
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
    /// The visit's value of one outcome.
    pub fn get(&self, outcome: Outcome) -> f64 {
        self.outcomes.get(outcome)
    }
}

/// An outcome's sum over an episode's visits.
pub fn total(visits: &[SimulatedVisit], outcome: Outcome) -> f64 {
    visits.iter().map(|visit| visit.get(outcome)).sum()
}

/// Replays a recorded episode's regions, each under its recorded influence, and puts the result in
/// `visits`. `length_s` limits each single visit, and not the episode.
pub fn replay(
    actor: &mut Actor,
    episode: &Episode,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    actor.reset(seed);
    visits.clear();

    for (index, recorded) in episode.visits.iter().enumerate() {
        let route = episode.route(index);
        actor.enter(route, episode.returns_after(index));
        let advance = actor.advance(length_s, recorded.influence);
        visits.push(close_visit(actor, route.through, advance));
    }
}

/// Like [`replay`], but among puffs: `doses` has the dose of each recorded visit.
pub fn replay_among_puffs(
    actor: &mut Actor,
    episode: &Episode,
    doses: &[Dose],
    length_s: f64,
    seed: Seed,
) -> Vec<SimulatedVisit> {
    actor.reset(seed);

    let mut visits = Vec::with_capacity(doses.len());
    for (index, &dose) in doses.iter().enumerate() {
        let route = episode.route(index);
        actor.enter(route, episode.returns_after(index));
        let advance = actor.advance_among_puffs(length_s, dose);
        visits.push(close_visit(actor, route.through, advance));
    }
    visits
}

/// Generates an episode of `length_s` on a path that the walker draws, and puts it in `visits`.
pub fn generate(
    actor: &mut Actor,
    walker: &mut Walker,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    let first = walker.start(seed);
    let path = std::iter::once(first).chain(std::iter::from_fn(|| walker.step()));
    follow_path(actor, path, length_s, seed, visits);
}

/// Follows a path without smoke until it ends or `length_s` is up, and puts the result in `visits`.
pub fn follow_path(
    actor: &mut Actor,
    mut path: impl Iterator<Item = Region>,
    length_s: f64,
    seed: Seed,
    visits: &mut Vec<SimulatedVisit>,
) {
    actor.reset(seed);
    visits.clear();

    // A visit depends on the region before it and on the two after it.
    let mut previous = None;
    let mut current = path.next();
    let mut next = path.next();
    let mut left_s = length_s;

    while let Some(region) = current
        && left_s > TIME_EPSILON_S
    {
        let after_next = path.next();
        let route = Route {
            from: previous,
            through: region,
            to: next,
        };
        let returning = after_next == current;

        actor.enter(route, returning);
        let advance = actor.advance(left_s, 0.0);
        let mut visit = close_visit(actor, region, advance);

        // A last tick may reach past the limit.
        visit.outcomes.dwell_s = visit.outcomes.dwell_s.min(left_s);
        left_s -= visit.outcomes.dwell_s;
        visit.censored = left_s <= TIME_EPSILON_S;
        visits.push(visit);

        previous = current;
        current = next;
        next = after_next;
    }
}

/// Leaves a visit that was spent in one `advance`, and returns its record.
#[inline]
fn close_visit(actor: &mut Actor, region: Region, advance: Advance) -> SimulatedVisit {
    let Counts { shots, victims } = actor.leave();

    SimulatedVisit {
        region,
        outcomes: ByOutcome {
            dwell_s: advance.seconds,
            shots,
            victims,
        },
        censored: !advance.ended,
    }
}
