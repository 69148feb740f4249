//! Anchors the `rate` model to the controls' episode totals, by the method of simulated moments.
//!
//! The rates are fitted visit by visit and the paths move by move, each without the other. Run
//! together they miss what ties the two in a real person, and episode totals drift by up to a
//! tenth. The *anchor* is a set of factors that take this up. Each answers to one moment:
//!
//! ```text
//! a frailty's level            the mean of the episode total that the frailty governs
//! a frailty's spread           that total's coefficient of variation
//! a region's rate of leaving   the region's mean dwell
//! ```
//!
//! With m for the logarithm of a moment, each round simulates episodes and then sets
//!
//! ```text
//! target = m_unanchored + w · (m_observed − m_unanchored),    w = n / (n + n₀)
//! factor ← factor · exp(gain · (target − m_simulated))
//!
//! n    the participants, or the visits to the region, behind the observed moment
//! n₀   how many of them the unanchored model counts as
//! ```
//!
//! Every round uses the same paths and random numbers, so only the anchor moves the moments.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::building::Building;
use crate::calibrate::episodes_to_match;
use crate::config::Settings;
use crate::model::rate::{Anchor, ByFrailty, Frailty, RateFit, RateModel};
use crate::model::transitions::{DrawnPaths, TransitionModel};
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::simulate::{Actor, SimulatedVisit, follow_path, total};
use crate::stats::{mean, sd};
use crate::study::{Episode, EpisodeLengths, distinct, whole_controls};
use crate::vocabulary::Outcome;

/// How often the anchor is moved toward its targets.
const ROUNDS: usize = 8;
/// The most episodes that are simulated in a round.
const MAX_EPISODES: usize = 2000;
/// The fewest visits that a generated path has.
const MIN_PATH_VISITS: usize = 20;
/// A batch needs this many controls for their totals to have a spread.
const MIN_CONTROLS: usize = 2;

/// The unanchored model counts as this many participants, so that a handful cannot drag it far.
const PRIOR_PARTICIPANTS: f64 = 3.0;
/// In a region's mean dwell, the unanchored model counts as this many visits.
const PRIOR_VISITS: f64 = 5.0;

/// No factor of an anchor goes below this.
const MIN_FACTOR: f64 = 0.4;
/// No factor of an anchor goes above this.
const MAX_FACTOR: f64 = 2.5;

/// The episode total that a frailty mostly governs, and to which it is therefore matched.
fn governed_total(frailty: Frailty) -> Outcome {
    match frailty {
        Frailty::PassagePace | Frailty::RoomPace => Outcome::Visits,
        Frailty::Shots => Outcome::Shots,
        Frailty::Victims => Outcome::Victims,
    }
}

/// How far the logarithm of a frailty's factor moves for each unit of gap in its moment.
fn gain(frailty: Frailty) -> f64 {
    match frailty {
        // Victims answer weakly to their rate, since rooms empty.
        Frailty::Victims => 1.5,
        _ => 1.0,
    }
}

/// Anchors each batch of `fit` to those of its controls among `training` that ran their course.
///
/// The simulated episodes follow paths that are drawn from `transitions`.
pub fn anchored(
    fit: RateFit,
    transitions: &Arc<TransitionModel>,
    training: &[&Episode],
    settings: &Settings,
    seed: Seed,
) -> RateFit {
    let controls = whole_controls(training, settings);
    let paths = draw_paths(transitions, &controls, seed);
    let fit = Arc::new(fit);

    let mut anchors = BTreeMap::new();
    for batch in fit.batches.keys() {
        let observed: Vec<Vec<SimulatedVisit>> = controls
            .iter()
            .filter(|episode| episode.batch == *batch)
            .map(|episode| episode.visits.iter().map(SimulatedVisit::from).collect())
            .collect();
        if observed.len() < MIN_CONTROLS {
            continue;
        }

        let durations_s = observed.iter().map(|visits| total(visits, Outcome::Dwell));
        let simulator = BatchSimulator {
            building: &transitions.geography.building,
            model: RateModel::new(fit.clone(), batch, None),
            paths: &paths,
            lengths: EpisodeLengths::new(durations_s, settings),
            tick_s: settings.episode.tick_s,
            seed,
        };
        anchors.insert(batch.clone(), match_moments(&observed, &simulator));
    }

    // Most of an anchor makes up for the model's form, so a batch without controls borrows one.
    let borrowed = mean_anchor(&anchors.values().collect::<Vec<_>>(), fit.pools.len());
    let mut fit = Arc::unwrap_or_clone(fit);
    for (name, batch) in &mut fit.batches {
        batch.anchor = anchors.get(name).unwrap_or(&borrowed).clone();
    }
    fit
}

/// The geometric mean of each factor over some anchors. Without any, every factor is 1.
fn mean_anchor(anchors: &[&Anchor], region_count: usize) -> Anchor {
    let power = 1.0 / anchors.len() as f64;

    let mut mean = Anchor::none(region_count);
    for anchor in anchors {
        for frailty in Frailty::ALL {
            mean.levels[frailty] *= anchor.levels[frailty].powf(power);
            mean.spreads[frailty] *= anchor.spreads[frailty].powf(power);
        }
        for (factor, own_factor) in mean.regions.iter_mut().zip(&anchor.regions) {
            *factor *= own_factor.powf(power);
        }
    }
    mean
}

/// Draws the paths of the simulated episodes, with twice as many visits as any control made.
fn draw_paths(transitions: &Arc<TransitionModel>, controls: &[&Episode], seed: Seed) -> DrawnPaths {
    let most_visits = controls.iter().map(|episode| episode.visits.len()).max();
    let path_visits = (2 * most_visits.unwrap_or(0)).max(MIN_PATH_VISITS);
    let episodes = episodes_to_match(controls.len(), MAX_EPISODES);
    DrawnPaths::new(transitions.clone(), episodes, path_visits, seed)
}

/// Finds the anchor under which the simulated episodes resemble the `observed` ones.
fn match_moments(observed: &[Vec<SimulatedVisit>], simulator: &BatchSimulator) -> Anchor {
    let region_count = simulator.model.fit.pools.len();
    let simulate = |anchor: &Anchor| EpisodeMoments::new(&simulator.run(anchor), region_count);

    let mut anchor = Anchor::none(region_count);
    let targets = MomentTargets {
        unanchored: simulate(&anchor),
        observed: EpisodeMoments::new(observed, region_count),
        participants: observed.len() as f64,
    };

    // The first round's simulation is the unanchored one.
    targets.adjust(&mut anchor, &targets.unanchored);
    for _ in 1..ROUNDS {
        let simulated = simulate(&anchor);
        targets.adjust(&mut anchor, &simulated);
    }
    anchor
}

/// Simulates one batch's episodes without robots, always with the same paths and random numbers.
struct BatchSimulator<'a> {
    building: &'a Building,
    model: RateModel,
    paths: &'a DrawnPaths,
    lengths: EpisodeLengths,
    tick_s: f64,
    seed: Seed,
}

impl BatchSimulator<'_> {
    /// The visits of one episode along each path, under `anchor`.
    fn run(&self, anchor: &Anchor) -> Vec<Vec<SimulatedVisit>> {
        let model = OutcomeModel::Rate(self.model.clone().with_anchor(anchor.clone()));
        let new_actor = || Actor::new(self.building, &model, Purpose::Rollout, self.tick_s);

        (0..self.paths.count())
            .into_par_iter()
            .map_init(new_actor, |actor, episode| {
                let length_s = self.lengths.for_episode(episode);
                let seed = self.seed.nth(episode);
                let mut visits = Vec::new();
                follow_path(
                    actor,
                    self.paths.regions(episode),
                    length_s,
                    seed,
                    &mut visits,
                );
                visits
            })
            .collect()
    }
}

/// The visits that some episodes made to one region, and their total dwell.
#[derive(Clone, Copy, Default)]
struct RegionTime {
    visits: f64,
    seconds: f64,
}

/// The moments that are matched, of a set of observed or simulated episodes.
struct EpisodeMoments {
    /// The logarithm of the mean of the total that each frailty governs.
    log_mean: ByFrailty<f64>,
    /// The logarithm of that total's coefficient of variation, its SD over its mean.
    log_variation: ByFrailty<f64>,
    regions: Vec<RegionTime>,
}

impl EpisodeMoments {
    fn new(episodes: &[Vec<SimulatedVisit>], region_count: usize) -> Self {
        let mut log_mean = ByFrailty::default();
        let mut log_variation = ByFrailty::default();
        for frailty in Frailty::ALL {
            let totals: Vec<f64> = episodes
                .iter()
                .map(|visits| total(visits, governed_total(frailty)))
                .collect();
            log_mean[frailty] = mean(&totals).ln();
            log_variation[frailty] = (sd(&totals) / mean(&totals)).ln();
        }

        let mut regions = vec![RegionTime::default(); region_count];
        for visit in episodes.iter().flatten() {
            let time = &mut regions[visit.region.index()];
            time.visits += 1.0;
            time.seconds += visit.outcomes.dwell_s;
        }

        Self {
            log_mean,
            log_variation,
            regions,
        }
    }

    fn log_mean_dwell(&self, region: usize) -> f64 {
        let time = self.regions[region];
        (time.seconds / time.visits).ln()
    }
}

/// The two sets of moments between which the targets lie.
struct MomentTargets {
    unanchored: EpisodeMoments,
    observed: EpisodeMoments,
    /// The number of people behind the observed moments.
    participants: f64,
}

impl MomentTargets {
    /// Moves `anchor`, which gave the `simulated` moments, toward the targets.
    fn adjust(&self, anchor: &mut Anchor, simulated: &EpisodeMoments) {
        self.adjust_frailties(anchor, simulated);
        self.adjust_regions(anchor, simulated);
    }

    /// Moves each frailty's level and spread.
    fn adjust_frailties(&self, anchor: &mut Anchor, simulated: &EpisodeMoments) {
        let weight = self.participants / (self.participants + PRIOR_PARTICIPANTS);
        for frailty in Frailty::ALL {
            let mean_gap = self.gap(simulated, weight, |moments| moments.log_mean[frailty]);
            move_factor(&mut anchor.levels[frailty], gain(frailty) * mean_gap);

            let spread_gap = self.gap(simulated, weight, |moments| moments.log_variation[frailty]);
            move_factor(&mut anchor.spreads[frailty], gain(frailty) * spread_gap);
        }
    }

    /// Moves each region's factor on the rate of leaving.
    fn adjust_regions(&self, anchor: &mut Anchor, simulated: &EpisodeMoments) {
        let mut gaps = Vec::new();
        for (region, observed) in self.observed.regions.iter().enumerate() {
            let weight = observed.visits / (observed.visits + PRIOR_VISITS);
            gaps.push(self.gap(simulated, weight, |moments| moments.log_mean_dwell(region)));
        }

        // The gap that all regions have in common is left to the frailties' levels.
        let mut weighted_gaps = 0.0;
        let mut seconds = 0.0;
        for (time, gap) in simulated.regions.iter().zip(&gaps) {
            weighted_gaps += time.seconds * gap;
            seconds += time.seconds;
        }
        let common_gap = weighted_gaps / seconds;

        // A longer dwell needs a lower rate of leaving, hence the sign.
        for (factor, gap) in anchor.regions.iter_mut().zip(gaps) {
            move_factor(factor, common_gap - gap);
        }
    }

    /// How far one `simulated` moment is below its target, which lies a share `weight` of the way
    /// from the unanchored moment to the observed one.
    ///
    /// A moment that the data cannot give, as with no victims at all, has no gap.
    fn gap(
        &self,
        simulated: &EpisodeMoments,
        weight: f64,
        moment: impl Fn(&EpisodeMoments) -> f64,
    ) -> f64 {
        let unanchored = moment(&self.unanchored);
        let target = unanchored + weight * (moment(&self.observed) - unanchored);

        let gap = target - moment(simulated);
        if gap.is_finite() { gap } else { 0.0 }
    }
}

/// Adds `log_change` to a factor's logarithm, as far as the limits allow.
fn move_factor(factor: &mut f64, log_change: f64) {
    *factor = (*factor * log_change.exp()).clamp(MIN_FACTOR, MAX_FACTOR);
}

/// Describes each level and spread of `anchor` that stopped at a limit, for a warning.
pub fn anchors_at_their_limit(anchor: &Anchor) -> Vec<String> {
    let mut descriptions = Vec::new();
    for frailty in Frailty::ALL {
        let outcome = governed_total(frailty).name();
        let factors = [
            ("mean", anchor.levels[frailty]),
            ("spread", anchor.spreads[frailty]),
        ];
        for (moment, factor) in factors {
            if factor <= MIN_FACTOR || factor >= MAX_FACTOR {
                descriptions.push(format!("the {moment} of {outcome} (×{factor})"));
            }
        }
    }

    // The two paces govern the same total, and may give the same words.
    distinct(descriptions)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_borrowed_anchor_is_the_same_in_whatever_order_the_batches_come() {
        let mut first = Anchor::none(1);
        first.levels[Frailty::Victims] = 2.25;
        let mut second = Anchor::none(1);
        second.regions[0] = 0.25;

        let borrowed = mean_anchor(&[&first, &second], 1);

        assert_eq!(borrowed, mean_anchor(&[&second, &first], 1));
        assert_eq!(borrowed.levels[Frailty::Victims], 1.5);
        assert_eq!(borrowed.regions, [0.5]);
        assert_eq!(mean_anchor(&[], 1), Anchor::none(1));
    }

    #[test]
    fn a_factor_that_is_stopped_at_its_limit_is_named() {
        let mut anchor = Anchor::none(3);

        // exp(0.9) is just below the limit of 2.5, and exp(1) is above it.
        move_factor(&mut anchor.levels[Frailty::Shots], 0.9);
        assert!(anchors_at_their_limit(&anchor).is_empty());

        move_factor(&mut anchor.spreads[Frailty::Victims], 1.0);
        assert_eq!(
            anchors_at_their_limit(&anchor),
            ["the spread of victims (×2.5)"]
        );
    }
}
