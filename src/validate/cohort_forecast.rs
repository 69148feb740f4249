//! Forecasts the mean totals of a cohort that was left out, from models fitted to the others.
//!
//! With robots, the prediction interval is that of [`super::prediction`], which takes the
//! calibration's error from bootstrap refits. Without robots no refit is needed:
//!
//! ```text
//! mean ± t · s · √(1 / n + 1 / k + 1 / m)
//! ```
//!
//! The mean and the standard deviation s are those of an outcome's total over m simulated episodes,
//! and t is the quantile of Student's distribution. The cohort has n participants, and the model's
//! level rests on k others. Both groups are taken to vary as the simulated people do.

use std::sync::Arc;

use rayon::prelude::*;

use super::prediction::{PredictiveDistribution, mean_total, rescale_to_resampled_controls};
use crate::calibrate;
use crate::calibrate::rate::{RateFitter, Refitter};
use crate::calibrate::{Deployment, FittedModels};
use crate::config::{PoolingLevel, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::paper::PaperModel;
use crate::model::rate::RateModel;
use crate::seed::Seed;
use crate::simulate::Scenario;
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{
    Episode, EpisodeQuantity, EpisodeTotals, LengthClass, Study, count_people, quantity_by_episode,
    reference_episodes, resample_episodes,
};
use crate::vocabulary::Outcome;

/// The episodes behind a forecast: enough that the Monte Carlo error is small beside a cohort's.
const EPISODES: usize = 1000;
/// The episodes under each refit. All refits meet the same ones, so few show how they differ.
const REFIT_EPISODES: usize = 100;

/// The forecast of a cohort's mean total of one outcome.
pub struct MeanForecast {
    pub outcome: Outcome,
    pub estimate: Estimate,
    /// The mean that the same model gives without robots.
    pub without_robots: f64,
}

/// A cohort, and the models that were fitted without it.
pub struct LeftOutCohort<'a> {
    study: &'a Study,
    pub settings: &'a Settings,
    pub cohort: &'a [&'a Episode],
    /// The episodes of all other cohorts.
    training: &'a [&'a Episode],
    fitted: &'a FittedModels,
    /// Episodes like the cohort's under the `rate` model, without robots.
    baseline: Scenario,
    /// The robots that the cohort met, or is taken to have met.
    pub deployment: Deployment,
    seed: Seed,
}

impl<'a> LeftOutCohort<'a> {
    pub fn new(
        study: &'a Study,
        settings: &'a Settings,
        cohort: &'a [&'a Episode],
        training: &'a [&'a Episode],
        fitted: &'a FittedModels,
        deployment: Deployment,
        seed: Seed,
    ) -> Self {
        let mut baseline = fitted
            .scenario(study, cohort[0], settings, seed)
            .with_paths_drawn(EPISODES);

        // No model says when an episode ends, so the cohort is forecast for the time that it took.
        let took_s = mean_total(cohort, Outcome::Dwell);
        let is_whole = LengthClass::classify(took_s, settings) == LengthClass::Whole;
        if settings.episode_lengths_vary() || !is_whole {
            baseline.length_s = took_s;
        }

        Self {
            study,
            settings,
            cohort,
            training,
            fitted,
            baseline,
            deployment,
            seed,
        }
    }

    /// Whether there are controls among the other cohorts, but none of this cohort's batch.
    pub fn is_across_batches(&self) -> bool {
        let batch = &self.cohort[0].batch;
        let controls = || self.training.iter().filter(|episode| !episode.has_robots());

        controls().next().is_some() && controls().all(|episode| episode.batch != *batch)
    }

    /// Forecasts each outcome under the `rate` model, as if the cohort had met no robots.
    pub fn forecast_without_robots(&self) -> Result<Vec<MeanForecast>> {
        let sample_sizes = [
            count_people(self.cohort),
            self.participants_behind_level(),
            EPISODES,
        ];
        let variance_factor: f64 = sample_sizes.iter().map(|&size| 1.0 / size as f64).sum();
        let freedom = (count_people(self.training) as f64 - 1.0).max(1.0);
        let simulated = self.simulate(&self.baseline, EPISODES)?;

        let mut forecasts = Vec::new();
        for outcome in Outcome::OF_EPISODE {
            let totals = quantity_by_episode(&simulated, EpisodeQuantity::Total(outcome));
            let estimate = Estimate {
                value: mean(&totals),
                se: (sample_variance(&totals) * variance_factor).sqrt(),
                degrees_of_freedom: freedom,
            };
            forecasts.push(MeanForecast {
                outcome,
                estimate,
                without_robots: estimate.value,
            });
        }
        Ok(forecasts)
    }

    /// How many participants set the model's level: the controls of the cohort's batch, or else all
    /// controls, or else everyone.
    fn participants_behind_level(&self) -> usize {
        let controls = reference_episodes(self.training);
        let mut in_batch = controls.clone();
        in_batch.retain(|episode| episode.batch == self.cohort[0].batch);

        if in_batch.is_empty() {
            count_people(&controls)
        } else {
            count_people(&in_batch)
        }
    }

    /// Forecasts each outcome with the cohort's robots, under the `rate` model.
    pub fn forecast_under_rate(&self, fitter: &RateFitter) -> Result<Vec<MeanForecast>> {
        let batch = &self.cohort[0].batch;
        let condition = &self.cohort[0].condition;
        let refitter = Refitter::new(self.study, fitter, self.settings);

        self.forecast_with_robots(&self.baseline, |seed| {
            let refit = self
                .fitted
                .refit(self.study, &refitter, self.settings, seed)?;
            let model = RateModel::new(Arc::new(refit), batch, Some(condition));
            let baseline = self.baseline.with_outcomes(OutcomeModel::Rate(model));

            let with_robots = self.refit_means(&self.add_robots(&baseline))?;
            let without_robots = self.refit_means(&baseline)?;
            let [with_robots, _] = rescale_to_resampled_controls(
                [with_robots, without_robots],
                self.training,
                batch,
                baseline.length_s,
                seed,
            );
            Ok(with_robots)
        })
    }

    /// Forecasts each outcome with the cohort's robots, under the paper's model.
    pub fn forecast_under_paper(&self) -> Result<Vec<MeanForecast>> {
        let baseline = self.paper_baseline(self.training)?;

        self.forecast_with_robots(&baseline, |seed| {
            let baseline = self.paper_baseline(&resample_episodes(self.training, seed))?;
            self.refit_means(&self.add_robots(&baseline))
        })
    }

    /// The scenario without robots, under the paper's model as fitted to these episodes.
    fn paper_baseline(&self, episodes: &[&Episode]) -> Result<Scenario> {
        let building = &self.study.building;
        let fit = calibrate::paper::fit(building, episodes, self.settings)?;
        let model = PaperModel::new(
            &fit,
            building,
            PoolingLevel::Region,
            self.settings.policy.variant,
            Some(&self.cohort[0].condition),
            self.settings,
        )?;

        Ok(self.baseline.with_outcomes(OutcomeModel::Paper(model)))
    }

    /// Forecasts each outcome with the cohort's robots added to `baseline`. `refit` gives the mean
    /// totals with robots, under a fit to the bootstrap sample that its seed stands for.
    fn forecast_with_robots(
        &self,
        baseline: &Scenario,
        refit: impl Fn(Seed) -> Result<EpisodeTotals> + Sync,
    ) -> Result<Vec<MeanForecast>> {
        let refit_means: Vec<EpisodeTotals> = (0..self.settings.validate.backtest_refits)
            .into_par_iter()
            .map(|number| refit(self.seed.child("refits").nth(number)))
            .collect::<Result<_>>()?;
        let with_robots = self.simulate(&self.add_robots(baseline), EPISODES)?;
        let without_robots = self.simulate(baseline, EPISODES)?;

        let mut forecasts = Vec::new();
        for outcome in Outcome::OF_EPISODE {
            let quantity = EpisodeQuantity::Total(outcome);
            let distribution = PredictiveDistribution::new(
                &quantity_by_episode(&with_robots, quantity),
                &quantity_by_episode(&refit_means, quantity),
                count_people(self.training),
            );
            forecasts.push(MeanForecast {
                outcome,
                estimate: distribution.cohort_mean(count_people(self.cohort)),
                without_robots: mean(&quantity_by_episode(&without_robots, quantity)),
            });
        }
        Ok(forecasts)
    }

    fn add_robots(&self, baseline: &Scenario) -> Scenario {
        baseline.with_fleet(self.deployment.fleet.clone())
    }

    /// The totals of a scenario's first episodes, with any robots following the cohort's policy.
    fn simulate(&self, scenario: &Scenario, episodes: usize) -> Result<Vec<EpisodeTotals>> {
        scenario.episode_totals(|| self.fitted.policy(&self.deployment, scenario), episodes)
    }

    /// The mean totals of a refitted scenario, over the few episodes that each refit meets.
    fn refit_means(&self, scenario: &Scenario) -> Result<EpisodeTotals> {
        let totals = self.simulate(scenario, REFIT_EPISODES)?;
        Ok(EpisodeTotals::mean(&totals))
    }
}
