//! Anchors the `rate` model to the control cohorts' episode totals, by the method of simulated moments.
//!
//! The rates are fitted visit by visit and the paths move by move, each without the other. Run together they miss what
//! ties the two in a real person, and episode totals drift by up to a tenth. A level and a spread for each of a
//! person's multipliers take that up, and a factor on each region's rate of leaving holds its mean dwell.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::building::{Building, Region};
use crate::calibrate::episodes_to_match;
use crate::config::Settings;
use crate::model::rate::{Anchor, ByTrait, RateFit, RateModel, Trait};
use crate::model::transitions::TransitionModel;
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::simulate::{Actor, SimulatedVisit, along, total};
use crate::stats::{mean, sd};
use crate::study::{Episode, Lengths, whole_controls};
use crate::vocabulary::Outcome;

const MOST_EPISODES: usize = 2000;
const ROUNDS: usize = 8;
/// The unanchored model counts as this many participants, so that a handful cannot drag it far.
const PRIOR_PARTICIPANTS: f64 = 3.0;

/// In a region's mean dwell, it counts as this many visits.
const PRIOR_VISITS: f64 = 5.0;

/// No factor leaves this range.
const FACTORS: (f64, f64) = (0.4, 2.5);

/// Each multiplier answers to the total that it mostly governs, with this gain. Victims answer weakly, since rooms empty.
const LEVERS: [(Trait, Outcome, f64); 4] = [
    (Trait::PassagePace, Outcome::Visits, 1.0),
    (Trait::RoomPace, Outcome::Visits, 1.0),
    (Trait::Shots, Outcome::Shots, 1.0),
    (Trait::Victims, Outcome::Victims, 1.5),
];

#[derive(Clone, Copy, Default)]
struct RegionTime {
    visits: f64,
    seconds: f64,
}

/// What is matched, of a set of episodes.
struct Moments {
    /// Of the total that each multiplier governs.
    log_mean: ByTrait<f64>,
    /// The log of its SD over its mean.
    log_variation: ByTrait<f64>,
    regions: Vec<RegionTime>,
}

impl Moments {
    fn of(episodes: &[Vec<SimulatedVisit>], regions: usize) -> Self {
        let mut log_mean = ByTrait::default();
        let mut log_variation = ByTrait::default();
        for (own, outcome, _) in LEVERS {
            let totals: Vec<f64> = episodes
                .iter()
                .map(|visits| total(visits, outcome))
                .collect();
            log_mean[own] = mean(&totals).ln();
            log_variation[own] = (sd(&totals) / mean(&totals)).ln();
        }
        let mut regions = vec![RegionTime::default(); regions];
        for visit in episodes.iter().flatten() {
            regions[visit.region.index()].visits += 1.0;
            regions[visit.region.index()].seconds += visit.outcomes.dwell_s;
        }
        Self {
            log_mean,
            log_variation,
            regions,
        }
    }

    fn log_dwell(&self, region: usize) -> f64 {
        (self.regions[region].seconds / self.regions[region].visits).ln()
    }
}

/// The targets lie between the unanchored model's moments and the observed ones.
struct Targets {
    unanchored: Moments,
    observed: Moments,
    participants: f64,
}

impl Targets {
    /// How far a moment is from its target, which lies `trust` of the way to the observed one. A moment that the data
    /// cannot give, as with no victims at all, is left alone.
    fn gap(&self, now: &Moments, trust: f64, moment: impl Fn(&Moments) -> f64) -> f64 {
        let start = moment(&self.unanchored);
        let gap = start + trust * (moment(&self.observed) - start) - moment(now);
        if gap.is_finite() { gap } else { 0.0 }
    }

    /// Moves the anchor that gave `now` toward the targets.
    fn pull(&self, anchor: &mut Anchor, now: &Moments) {
        let trust = self.participants / (self.participants + PRIOR_PARTICIPANTS);
        for (own, _, gain) in LEVERS {
            nudge(
                &mut anchor.levels[own],
                gain * self.gap(now, trust, |moments| moments.log_mean[own]),
            );
            nudge(
                &mut anchor.spreads[own],
                gain * self.gap(now, trust, |moments| moments.log_variation[own]),
            );
        }
        let mut dwell_gaps = Vec::new();
        let mut weighted_gaps = 0.0;
        let mut seconds = 0.0;
        for (region, (observed, simulated)) in
            self.observed.regions.iter().zip(&now.regions).enumerate()
        {
            let trust = observed.visits / (observed.visits + PRIOR_VISITS);
            let gap = self.gap(now, trust, |moments| moments.log_dwell(region));
            dwell_gaps.push(gap);
            weighted_gaps += simulated.seconds * gap;
            seconds += simulated.seconds;
        }
        // What all regions have in common is the business of the level.
        let common = weighted_gaps / seconds;
        for (factor, gap) in anchor.regions.iter_mut().zip(dwell_gaps) {
            nudge(factor, common - gap);
        }
    }
}

fn nudge(factor: &mut f64, log_change: f64) {
    let (least, most) = FACTORS;
    *factor = (*factor * log_change.exp()).clamp(least, most);
}

/// The levels and spreads that were stopped at a limit before they reached their targets.
pub fn anchors_at_their_limit(anchor: &Anchor) -> Vec<String> {
    let (least, most) = FACTORS;
    let mut stopped = Vec::new();
    for (own, outcome, _) in LEVERS {
        for (moment, factor) in [
            ("mean", anchor.levels[own]),
            ("spread", anchor.spreads[own]),
        ] {
            if factor <= least || factor >= most {
                stopped.push(format!("the {moment} of {} (×{factor})", outcome.name()));
            }
        }
    }
    crate::study::distinct(stopped)
}

/// `fit` with each batch anchored to its whole control episodes among `training`, on paths from `transitions`.
pub fn anchored(
    fit: RateFit,
    transitions: &TransitionModel,
    training: &[&Episode],
    settings: &Settings,
    seed: Seed,
) -> RateFit {
    let control = whole_controls(training, settings);
    let longest = 2 * control
        .iter()
        .map(|episode| episode.visits.len())
        .max()
        .unwrap_or(0)
        .max(10);
    let paths = transitions.paths(
        episodes_to_match(control.len(), MOST_EPISODES),
        longest,
        seed,
    );
    let fit = Arc::new(fit);
    let mut anchors = BTreeMap::new();
    let building = &transitions.geography.building;
    let regions = fit.pools.len();
    for batch in fit.batches.keys() {
        let own = control.iter().filter(|episode| episode.batch == *batch);
        let observed: Vec<Vec<_>> = own
            .map(|episode| episode.visits.iter().map(SimulatedVisit::from).collect())
            .collect();
        let lengths = Lengths::new(
            observed.iter().map(|visits| total(visits, Outcome::Dwell)),
            settings,
        );
        let simulate = |anchor: &Anchor| {
            let model = RateModel::new(fit.clone(), batch, None).with_anchor(anchor.clone());
            Moments::of(
                &play(
                    building,
                    &OutcomeModel::Rate(model),
                    &paths,
                    &lengths,
                    settings,
                    seed,
                ),
                regions,
            )
        };
        if observed.len() >= 2 {
            anchors.insert(batch.clone(), solve(&observed, regions, simulate));
        }
    }
    // Most of an anchor makes up for the model's form, so a batch without a control borrows one.
    let mut fit = Arc::unwrap_or_clone(fit);
    for (name, batch) in &mut fit.batches {
        if let Some(anchor) = anchors.get(name).or(anchors.values().next()) {
            batch.anchor.clone_from(anchor);
        }
    }
    fit
}

fn solve(
    observed: &[Vec<SimulatedVisit>],
    regions: usize,
    simulate: impl Fn(&Anchor) -> Moments,
) -> Anchor {
    let mut anchor = Anchor::none(regions);
    let targets = Targets {
        unanchored: simulate(&anchor),
        observed: Moments::of(observed, regions),
        participants: observed.len() as f64,
    };
    targets.pull(&mut anchor, &targets.unanchored);
    for _ in 1..ROUNDS {
        let now = simulate(&anchor);
        targets.pull(&mut anchor, &now);
    }
    anchor
}

/// One episode along each path.
fn play(
    building: &Building,
    model: &OutcomeModel,
    paths: &[Vec<Region>],
    lengths: &Lengths,
    settings: &Settings,
    seed: Seed,
) -> Vec<Vec<SimulatedVisit>> {
    let new_actor = || Actor::new(building, model, Purpose::Rollout, settings.episode.tick_s);
    let play_one = |actor: &mut Actor, (episode, path): (usize, &Vec<Region>)| {
        let mut visits = Vec::with_capacity(path.len());
        along(
            actor,
            path.iter().copied(),
            lengths.of(episode),
            seed.nth(episode),
            &mut visits,
        );
        visits
    };
    paths
        .par_iter()
        .enumerate()
        .map_init(new_actor, play_one)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_that_is_stopped_at_its_limit_is_named() {
        let mut anchor = Anchor::none(3);
        nudge(&mut anchor.levels[Trait::Shots], 0.9);
        assert!(anchors_at_their_limit(&anchor).is_empty());
        nudge(&mut anchor.spreads[Trait::Victims], 1.0);
        assert_eq!(
            anchors_at_their_limit(&anchor),
            ["the spread of victims (×2.5)"]
        );
    }
}
