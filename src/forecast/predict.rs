//! Simulates what a planned study should show under a policy.
//!
//! Both arms are played on the same episodes: the cohort with the policy's robots, and the control
//! without robots. The fitted model gives each outcome's mean and its spread between people.
//! Bootstrap refits of the model give the calibration's error in that mean.

use rayon::prelude::*;

use super::distribution::{ArmPredictions, ArmSizes, OutcomeForecast};
use crate::calibrate::rate::{RateFitter, Refitter};
use crate::error::Result;
use crate::policy::{Strategy, Surrogate, refit_rates};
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
    /// Plays the episodes `0..episodes` with the strategy's robots, and again without robots.
    fn simulate(strategy: &Strategy, scenario: &Scenario, episodes: usize) -> Result<Self> {
        Ok(Self {
            cohort: strategy.episode_totals(scenario, episodes)?,
            control: Strategy::Stay.episode_totals(&scenario.without_robots(), episodes)?,
        })
    }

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
    strategy: &Strategy,
    scenario: &Scenario,
    sizes: ArmSizes,
    seed: Seed,
) -> Result<Vec<OutcomeForecast>> {
    let episodes = surrogate.settings.forecast.episodes;
    let fitted_on = count_people(&surrogate.study.all_episodes());
    let by_refit = means_under_refits(surrogate, strategy, scenario, seed)?;
    let by_episode = PairedTotals::simulate(strategy, scenario, episodes)?;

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
    strategy: &Strategy,
    scenario: &Scenario,
    seed: Seed,
) -> Result<PairedTotals> {
    let settings = &surrogate.settings;
    let study = &surrogate.study;
    let recorded = study.all_episodes();
    let fitter = RateFitter::with_smoke(study, &recorded, settings, surrogate.fitted.rate.puffs);
    let refitter = Refitter::new(study, &fitter, settings);

    // A refit keeps its seed, which picks the same bootstrap sample again below.
    let refits: Vec<(Scenario, Seed)> = (0..settings.forecast.refits)
        .into_par_iter()
        .map(|number| {
            let sample_seed = seed.nth(number);
            let outcomes = refit_rates(surrogate, &refitter, sample_seed)?;
            Ok((scenario.with_outcomes(outcomes), sample_seed))
        })
        .collect::<Result<_>>()?;

    let episodes = REFIT_EPISODES.min(settings.forecast.episodes);
    let batch = &surrogate.batch;
    let pairs_of_means = strategy.map_cases(&refits, |(refitted, sample_seed)| {
        let totals = PairedTotals::simulate(strategy, refitted, episodes)?;
        let means = [
            EpisodeTotals::mean(&totals.cohort),
            EpisodeTotals::mean(&totals.control),
        ];
        Ok(rescale_to_resampled_controls(
            means,
            &recorded,
            batch,
            refitted.length_s,
            *sample_seed,
        ))
    })?;

    let mut means = PairedTotals::default();
    for [cohort, control] in pairs_of_means {
        means.cohort.push(cohort);
        means.control.push(control);
    }
    Ok(means)
}
