//! Anchors the `rate` model to the control cohorts' episode totals, by the method of simulated moments.
//!
//! The rates are fitted visit by visit and the paths move by move, each without the other. Run together they miss what
//! ties the two in a real person, and episode totals drift by up to a tenth. Seven numbers take that up: four levels
//! and three spreads of the person's multipliers.

use std::sync::Arc;

use rayon::prelude::*;

use super::rollout::along;
use super::{Actor, OutcomeModel, Purpose, RateModel, SimulatedVisit, Walker};
use crate::calibrate::rate::{Anchor, LEAVING, RateFit, SHOTS, VICTIMS, trait_of};
use crate::calibrate::transitions::TransitionModel;
use crate::config::{MoveChoice, Settings};
use crate::seed::Seed;
use crate::stats::{mean, sd};
use crate::study::{Episode, Outcome};

const EPISODES: usize = 3000;
const ROUNDS: usize = 10;
/// The unanchored model counts as this many participants, so that a handful cannot drag it far.
const PRIOR_PARTICIPANTS: f64 = 3.0;

/// An episode's visits, shots, victims, and seconds in rooms and in passages.
type Totals = [f64; 5];

fn totals(visits: impl Iterator<Item = SimulatedVisit>, rooms: &[bool]) -> Totals {
    visits.fold([0.0; 5], |mut sums, SimulatedVisit { region, outcomes: [dwell_s, shots, victims], .. }| {
        sums[if rooms[region.index()] { 3 } else { 4 }] += dwell_s;
        [sums[0] + 1.0, sums[1] + shots, sums[2] + victims, sums[3], sums[4]]
    })
}

/// Logs of: the means of visits, shots and victims; the time in rooms over that in passages; the three SDs over their means.
fn moments(episodes: &[Totals]) -> [f64; 7] {
    let [visits, shots, victims, rooms, passages] =
        [0, 1, 2, 3, 4].map(|part| episodes.iter().map(|totals| totals[part]).collect::<Vec<_>>());
    let spread = |values: &[f64]| sd(values) / mean(values);
    [
        mean(&visits),
        mean(&shots),
        mean(&victims),
        mean(&rooms) / mean(&passages),
        spread(&visits),
        spread(&shots),
        spread(&victims),
    ]
    .map(f64::ln)
}

/// `fit` anchored to the whole control episodes among `training`, on paths from `transitions`.
pub fn anchored(
    fit: RateFit,
    transitions: &TransitionModel,
    training: &[&Episode],
    settings: &Settings,
    seed: Seed,
) -> RateFit {
    let (building, length_s) = (&transitions.geography.building, settings.episode.length_s);
    let control = training
        .iter()
        .filter(|episode| !episode.has_robots() && (episode.total(Outcome::Dwell) / length_s - 1.0).abs() < 0.1);
    let observed: Vec<Totals> =
        control.map(|episode| totals(episode.visits.iter().map(SimulatedVisit::from), &fit.rooms)).collect();
    if observed.len() < 2 {
        return fit;
    }
    let longest = 2 * observed.iter().map(|totals| totals[0] as usize).max().unwrap_or(0).max(25);
    let draw = |walker: &mut Walker, episode| walker.path(seed.nth(episode), longest);
    let paths: Vec<_> =
        (0..EPISODES).into_par_iter().map_init(|| Walker::new(transitions, MoveChoice::Sampling), draw).collect();
    let shared = Arc::new(fit);
    let simulate = |anchor: Anchor| {
        let model = OutcomeModel::Rate(RateModel::new(shared.clone(), None).with_anchor(anchor));
        let play = |(actor, visits): &mut (Actor, Vec<_>), (episode, path): (usize, &Vec<_>)| {
            along(actor, path.iter().copied(), length_s, seed.nth(episode), visits);
            totals(visits.iter().copied(), &shared.rooms)
        };
        let new_actor = || (Actor::new(building, &model, Purpose::Rollout, settings.episode.tick_s), Vec::new());
        moments(&paths.par_iter().enumerate().map_init(new_actor, play).collect::<Vec<_>>())
    };

    let (mut anchor, trust) = (Anchor::NONE, observed.len() as f64 / (observed.len() as f64 + PRIOR_PARTICIPANTS));
    let (start, seen) = (simulate(anchor), moments(&observed));
    let wanted: [f64; 7] = std::array::from_fn(|index| start[index] + trust * (seen[index] - start[index]));
    let (passage, room) = (trait_of(LEAVING, false), trait_of(LEAVING, true));
    for round in 0..ROUNDS {
        let now = if round == 0 { start } else { simulate(anchor) };
        // A moment that the data cannot give, as with no victims at all, is left alone.
        let gaps: [f64; 7] =
            std::array::from_fn(|index| Some(wanted[index] - now[index]).filter(|gap| gap.is_finite()).unwrap_or(0.0));
        let [visits, shots, victims, room_time, visits_sd, shots_sd, victims_sd] = gaps;
        // Each number answers to the moment that it mostly governs. Victims answer weakly, since rooms empty.
        let steps = [
            (passage, visits + room_time / 2.0, visits_sd),
            (room, visits - room_time / 2.0, visits_sd),
            (SHOTS, shots, shots_sd),
            (VICTIMS, 1.5 * victims, 1.5 * victims_sd),
        ];
        for (own, level, spread) in steps {
            anchor.levels[own] = (anchor.levels[own] * level.exp()).clamp(0.4, 2.5);
            anchor.spreads[own] = (anchor.spreads[own] * spread.exp()).clamp(0.4, 2.5);
        }
    }
    RateFit { anchor, ..Arc::unwrap_or_clone(shared) }
}
