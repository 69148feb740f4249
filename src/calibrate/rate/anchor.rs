//! Anchors the `rate` model to the control cohorts' episode totals, by the method of simulated moments.
//!
//! The rates are fitted visit by visit and the paths move by move, each without the other. Run together they miss what
//! ties the two in a real person, and episode totals drift by up to a tenth. A level and a spread for each of a
//! person's multipliers take that up, and a factor on each region's rate of leaving holds its mean dwell.

use std::sync::Arc;

use rayon::prelude::*;

use crate::config::{MoveChoice, Settings};
use crate::model::rate::{Anchor, LEAVING, RateFit, RateModel, SHOTS, VICTIMS, trait_of};
use crate::model::transitions::{TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::simulate::{Actor, SimulatedVisit, along};
use crate::stats::{mean, sd};
use crate::study::{Episode, Outcome};

const EPISODES: usize = 2000;
const ROUNDS: usize = 8;
/// The unanchored model counts as this many participants, so that a handful cannot drag it far.
const PRIOR_PARTICIPANTS: f64 = 3.0;

/// In a region's mean dwell, it counts as this many visits.
const PRIOR_VISITS: f64 = 5.0;

struct Moments {
    /// For visits, shots and victims an episode: the log of the mean, and of the SD over the mean.
    totals: [[f64; 2]; 3],
    /// By region: visits and seconds.
    regions: Vec<[f64; 2]>,
}

impl Moments {
    fn of(episodes: &[Vec<SimulatedVisit>], regions: usize) -> Self {
        let totals = [Outcome::Visits, Outcome::Shots, Outcome::Victims].map(|outcome| {
            let totals: Vec<f64> =
                episodes.iter().map(|visits| visits.iter().map(|visit| visit.get(outcome)).sum()).collect();
            [mean(&totals).ln(), (sd(&totals) / mean(&totals)).ln()]
        });
        let mut regions = vec![[0.0; 2]; regions];
        for visit in episodes.iter().flatten() {
            let [visits, seconds] = &mut regions[visit.region.index()];
            (*visits, *seconds) = (*visits + 1.0, *seconds + visit.get(Outcome::Dwell));
        }
        Self { totals, regions }
    }

    fn log_dwell(&self, region: usize) -> f64 {
        (self.regions[region][1] / self.regions[region][0]).ln()
    }
}

/// How far `now` is from its target, which lies this share of the way from `start` to `seen`. A moment that the data
/// cannot give, as with no victims at all, is left alone.
fn gap([start, seen, now]: [f64; 3], trust: f64) -> f64 {
    Some(start + trust * (seen - start) - now).filter(|gap| gap.is_finite()).unwrap_or(0.0)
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
    let observed: Vec<Vec<_>> =
        control.map(|episode| episode.visits.iter().map(SimulatedVisit::from).collect()).collect();
    if observed.len() < 2 {
        return fit;
    }
    let longest = 2 * observed.iter().map(Vec::len).max().unwrap_or(0).max(10);
    let draw = |walker: &mut Walker, episode| walker.path(seed.nth(episode), longest);
    let paths: Vec<_> =
        (0..EPISODES).into_par_iter().map_init(|| Walker::new(transitions, MoveChoice::Sampling), draw).collect();
    let shared = Arc::new(fit);
    let regions = building.region_count();
    let simulate = |anchor: &Anchor| {
        let model = OutcomeModel::Rate(RateModel::new(shared.clone(), None).with_anchor(anchor.clone()));
        let play = |actor: &mut Actor, (episode, path): (usize, &Vec<_>)| {
            let mut visits = Vec::with_capacity(longest);
            along(actor, path.iter().copied(), length_s, seed.nth(episode), &mut visits);
            visits
        };
        let new_actor = || Actor::new(building, &model, Purpose::Rollout, settings.episode.tick_s);
        Moments::of(&paths.par_iter().enumerate().map_init(new_actor, play).collect::<Vec<_>>(), regions)
    };

    let (mut anchor, trust) =
        (Anchor::none(regions), observed.len() as f64 / (observed.len() as f64 + PRIOR_PARTICIPANTS));
    let (start, seen) = (simulate(&anchor), Moments::of(&observed, regions));
    let nudge = |factor: &mut f64, by: f64| *factor = (*factor * by.exp()).clamp(0.4, 2.5);
    for round in 0..ROUNDS {
        let now = if round == 0 { &start } else { &simulate(&anchor) };
        // Each number answers to the moment that it mostly governs. Victims answer weakly, since rooms empty.
        for (own, total, gain) in
            [(trait_of(LEAVING, false), 0, 1.0), (trait_of(LEAVING, true), 0, 1.0), (SHOTS, 1, 1.0), (VICTIMS, 2, 1.5)]
        {
            let [level, spread] =
                [0, 1].map(|part| gain * gap([&start, &seen, now].map(|moments| moments.totals[total][part]), trust));
            nudge(&mut anchor.levels[own], level);
            nudge(&mut anchor.spreads[own], spread);
        }
        let dwell_gap = |region: usize| {
            gap(
                [&start, &seen, now].map(|moments| moments.log_dwell(region)),
                seen.regions[region][0] / (seen.regions[region][0] + PRIOR_VISITS),
            )
        };
        // What all regions have in common is the business of the level.
        let common = (0..regions).map(|region| now.regions[region][1] * dwell_gap(region)).sum::<f64>()
            / now.regions.iter().map(|sums| sums[1]).sum::<f64>();
        anchor.regions.iter_mut().enumerate().for_each(|(region, factor)| nudge(factor, common - dwell_gap(region)));
    }
    RateFit { anchor, ..Arc::unwrap_or_clone(shared) }
}
