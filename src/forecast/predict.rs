//! Simulates what a planned study should show under a policy.
//!
//! Both arms are played on the same episodes: the cohort with the policy's robots, and the control
//! without robots or with those of another policy. The fitted model gives each outcome's mean and
//! its spread between people. Bootstrap refits of the model give the calibration's error in that
//! mean.

use std::sync::Arc;

use rayon::prelude::*;

use super::distribution::{ArmPredictions, ArmSizes, OutcomeForecast};
use crate::calibrate::rate::{RateFitter, Refitter};
use crate::config::Mobility;
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::policy::{CandidatePolicy, Surrogate, refit_rates};
use crate::seed::Seed;
use crate::simulate::Scenario;
use crate::study::{EpisodeQuantity, EpisodeTotals, count_people, quantity_by_episode};
use crate::validate::prediction::{PredictiveDistribution, rescale_to_resampled_controls};
use crate::vocabulary::Outcome;

/// The outcomes that are forecast. Readers of a forecast rely on victims being the first.
const OUTCOMES: [Outcome; 3] = [Outcome::Victims, Outcome::Shots, Outcome::Visits];

/// The most episodes under each refit. All refits meet the same ones, so few are needed to show
/// how the refits differ.
const REFIT_EPISODES: usize = 200;

/// A policy, with the scenario in which its robots meet the planned study's episodes.
pub struct PlannedArm<'a> {
    pub candidate: &'a CandidatePolicy,
    pub scenario: Scenario,
}

impl<'a> PlannedArm<'a> {
    pub fn new(
        candidate: &'a CandidatePolicy,
        no_robots: &Scenario,
        surrogate: &Surrogate,
    ) -> Self {
        let fleet = surrogate.fleet(candidate.mobility.unwrap_or(Mobility::Multi));
        Self {
            candidate,
            scenario: no_robots.with_fleet(fleet),
        }
    }

    /// The totals of the episodes `0..episodes` under an outcome model.
    fn totals(&self, outcomes: &Arc<OutcomeModel>, episodes: usize) -> Result<Vec<EpisodeTotals>> {
        let scenario = self.scenario.with_outcomes(outcomes.clone());
        self.candidate.strategy.episode_totals(&scenario, episodes)
    }
}

/// Totals in the two arms, paired by their index: that of an episode, or of a refit.
#[derive(Default)]
struct PairedTotals {
    cohort: Vec<EpisodeTotals>,
    control: Vec<EpisodeTotals>,
}

/// One outcome's values in the two arms, and their differences.
struct PairedValues {
    cohort: Vec<f64>,
    control: Vec<f64>,
    difference: Vec<f64>,
}

impl PairedTotals {
    fn values(&self, outcome: Outcome) -> PairedValues {
        let cohort = quantity_by_episode(&self.cohort, EpisodeQuantity::Total(outcome));
        let control = quantity_by_episode(&self.control, EpisodeQuantity::Total(outcome));
        let difference = cohort.iter().zip(&control).map(|(a, b)| a - b).collect();

        PairedValues {
            cohort,
            control,
            difference,
        }
    }
}

/// The forecasts of victims, shots and visits, in that order. `seed` is that of the refits.
pub fn predict_outcomes(
    surrogate: &Surrogate,
    arm: &PlannedArm,
    against: Option<&PlannedArm>,
    sizes: ArmSizes,
    seed: Seed,
) -> Result<Vec<OutcomeForecast>> {
    let episodes = surrogate.settings.forecast.episodes;
    let fitted_on = count_people(&surrogate.study.all_episodes());
    let no_robots = PlannedArm {
        candidate: &CandidatePolicy::no_robots(),
        scenario: arm.scenario.without_robots(),
    };
    let by_refit = means_under_refits(surrogate, arm, against, &no_robots, seed)?;

    let fitted = &arm.scenario.outcomes;
    let by_episode = PairedTotals {
        cohort: arm.totals(fitted, episodes)?,
        control: against.unwrap_or(&no_robots).totals(fitted, episodes)?,
    };

    let mut forecasts = Vec::new();
    for outcome in OUTCOMES {
        let totals = by_episode.values(outcome);
        let means = by_refit.values(outcome);
        let predictions = ArmPredictions {
            cohort: PredictiveDistribution::new(&totals.cohort, &means.cohort, fitted_on),
            control: PredictiveDistribution::new(&totals.control, &means.control, fitted_on),
            difference: PredictiveDistribution::new(
                &totals.difference,
                &means.difference,
                fitted_on,
            ),
        };
        forecasts.push(OutcomeForecast::new(outcome, predictions, sizes));
    }
    Ok(forecasts)
}

/// The mean totals of the two arms under each of the `forecast.refits` refits.
fn means_under_refits(
    surrogate: &Surrogate,
    arm: &PlannedArm,
    against: Option<&PlannedArm>,
    no_robots: &PlannedArm,
    seed: Seed,
) -> Result<PairedTotals> {
    let settings = &surrogate.settings;
    let study = &surrogate.study;
    let recorded = study.all_episodes();
    let fitter = RateFitter::with_smoke(study, &recorded, settings, surrogate.fitted.rate.puffs);
    let refitter = Refitter::new(study, &fitter, settings);

    // A refit keeps its seed, which picks the same bootstrap sample again below.
    let refits: Vec<(Arc<OutcomeModel>, Seed)> = (0..settings.forecast.refits)
        .into_par_iter()
        .map(|number| {
            let sample_seed = seed.nth(number);
            let outcomes = refit_rates(surrogate, &refitter, sample_seed)?;
            Ok((Arc::new(outcomes), sample_seed))
        })
        .collect::<Result<_>>()?;

    let episodes = REFIT_EPISODES.min(settings.forecast.episodes);
    let strategy = &arm.candidate.strategy;
    let pairs_of_means = strategy.map_cases(&refits, |(outcomes, sample_seed)| {
        let mean_totals = |arm: &PlannedArm| -> Result<EpisodeTotals> {
            Ok(EpisodeTotals::mean(&arm.totals(outcomes, episodes)?))
        };
        let without_robots = mean_totals(no_robots)?;
        let rescaled = |with_robots: EpisodeTotals| {
            rescale_to_resampled_controls(
                [with_robots, without_robots],
                &recorded,
                &surrogate.batch,
                no_robots.scenario.length_s,
                *sample_seed,
            )
        };

        let [cohort, mut control] = rescaled(mean_totals(arm)?);
        if let Some(against) = against {
            [control, _] = rescaled(mean_totals(against)?);
        }
        Ok([cohort, control])
    })?;

    let mut means = PairedTotals::default();
    for [cohort, control] in pairs_of_means {
        means.cohort.push(cohort);
        means.control.push(control);
    }
    Ok(means)
}
