//! For each cohort, what models fitted without it predict of it. For one that met robots, that is the backtest: a
//! forecast in closed loop from the name of their policy.

use std::sync::Arc;

use rayon::prelude::*;

use super::prediction::{Predictive, mean_total, mean_totals, on_resampled_level};
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::calibrate::{Deployment, Fitted};
use crate::config::{Config, Level, ModelKind, Settings};
use crate::error::Result;
use crate::model::OutcomeModel;
use crate::model::paper::PaperModel;
use crate::model::rate::RateModel;
use crate::model::transitions::Geography;
use crate::seed::Seed;
use crate::simulate::{Scenario, robot_starts};
use crate::stats::{Estimate, mean, sample_variance};
use crate::study::{Episode, EpisodeTotals, Quantity, Study, column, reference, resample};
use crate::tables::{BacktestRow, CohortCheckRow};
use crate::vocabulary::Outcome;

/// Enough that the simulation's own error is small beside a cohort's.
const EPISODES: usize = 1000;
/// Every refit meets the same ones, so few are needed to show how the refits differ.
const REFIT_EPISODES: usize = 100;

#[derive(Default)]
pub struct Predictions {
    pub checks: Vec<CohortCheckRow>,
    pub backtests: Vec<BacktestRow>,
}

/// The study must have two cohorts or more.
pub fn predict(config: &Config, study: &Study, geography: &Arc<Geography>) -> Result<Predictions> {
    let mut cohorts = study.cohorts();
    cohorts.retain(|own| !is_left_to_its_forecast(own[0], &config.settings));
    let each = cohorts
        .into_par_iter()
        .with_max_len(1)
        .map(|own| predict_one(config, study, geography, &own));
    let mut all = Predictions::default();
    for own in each.collect::<Result<Vec<_>>>()? {
        all.checks.extend(own.checks);
        all.backtests.extend(own.backtests);
    }
    Ok(all)
}

/// Its robots ran a policy that only the forecast holds, so no other cohort can say what to expect of it.
pub fn is_left_to_its_forecast(own: &Episode, settings: &Settings) -> bool {
    let cohort = settings.cohorts.get(&own.cohort);
    own.has_robots()
        && cohort.is_some_and(|cohort| cohort.forecast.is_some() && cohort.policy.is_none())
}

/// Why a robot cohort has no backtest, if it has none.
pub fn obstacle_to_backtest(own: &Episode, study: &Study, settings: &Settings) -> Option<String> {
    let Episode {
        cohort, condition, ..
    } = own;
    if !study
        .episodes
        .iter()
        .any(|other| other.condition == *condition && other.cohort != *cohort)
    {
        return Some(format!(
            "it cannot be tested, since no other cohort has the condition {condition}"
        ));
    }
    let named = settings
        .cohorts
        .get(cohort)
        .is_some_and(|cohort| cohort.policy.is_some());
    (!named).then(|| format!("`cohorts.{cohort}.policy` does not say what its robots did"))
}

fn predict_one(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    own: &[&Episode],
) -> Result<Predictions> {
    let settings = &config.settings;
    let first = own[0];
    let seed = config.seed("cohort checks").child(&first.cohort);
    let others = study.select(|e| e.cohort != first.cohort);
    let (transitions, _) = calibrate::transitions::fit(
        settings.transitions.model,
        geography,
        &others,
        None,
        &settings.transitions,
        seed,
    );
    let fitter = RateFitter::new(study, &others, settings);
    let fitted = Fitted::new(study, &fitter, transitions, settings, seed.child("anchor"))?;
    let mut alone = fitted
        .scenario(study, first, settings, seed)
        .with_paths_drawn(EPISODES);
    // No model says when an episode ends, so the cohort is forecast for the time that it took.
    if settings.lengths_vary() {
        alone.length_s = mean_total(own, Outcome::Dwell);
    }
    let named = Deployment::of_cohort(own, study, settings)?;
    let is_named = named.is_some();
    let deployment = named.map_or_else(
        || Deployment::new("pursue", &robot_starts(study, settings)?, study, settings),
        Ok,
    )?;
    let test = LeftOut {
        study,
        settings,
        own,
        others: &others,
        fitted: &fitted,
        alone,
        deployment,
        seed,
    };

    let alike = others
        .iter()
        .filter(|episode| episode.condition == first.condition)
        .count();
    let mut basis = match (first.has_robots(), alike) {
        (true, 1..) if is_named => {
            format!(
                "{}, with the effect seen in the condition's other cohorts",
                test.deployment.name
            )
        }
        (true, 1..) => {
            "single-floor pursuit, with the effect seen in the condition's other cohorts".into()
        }
        (true, 0) => "no robots, since no other cohort has this condition".into(),
        (false, 1..) => "no robots".into(),
        (false, 0) => "no robots, inferred from robot cohorts alone".to_owned(),
    };
    if test.is_across_batches() {
        basis += ", on the levels of another batch";
    }
    let mut predictions = Predictions::default();
    let forecasts = if first.has_robots() && alike > 0 {
        test.under_rate(&fitter)?
    } else {
        test.without_robots()?
    };
    predictions.checks.extend(
        forecasts
            .iter()
            .map(|forecast| test.check_row(forecast, &basis)),
    );
    if first.has_robots() && alike > 0 && is_named {
        predictions
            .backtests
            .extend(test.backtest_rows(ModelKind::Rate, &forecasts));
        predictions
            .backtests
            .extend(test.backtest_rows(ModelKind::Paper, &test.under_paper()?));
    }
    Ok(predictions)
}

/// A cohort's mean total of one outcome.
struct Forecast {
    outcome: Outcome,
    estimate: Estimate,
    without_robots: f64,
}

struct LeftOut<'a> {
    study: &'a Study,
    settings: &'a Settings,
    own: &'a [&'a Episode],
    others: &'a [&'a Episode],
    fitted: &'a Fitted,
    /// Under `rate`, without robots.
    alone: Scenario,
    deployment: Deployment,
    seed: Seed,
}

impl LeftOut<'_> {
    fn play(&self, scenario: &Scenario, episodes: usize) -> Result<Vec<EpisodeTotals>> {
        scenario.episode_totals(|| self.fitted.policy(&self.deployment, scenario), episodes)
    }

    fn means(&self, scenario: &Scenario) -> Result<EpisodeTotals> {
        Ok(mean_totals(&self.play(scenario, REFIT_EPISODES)?))
    }

    fn with_robots(&self, alone: &Scenario) -> Scenario {
        alone.with_fleet(self.deployment.fleet.clone())
    }

    /// Both the cohort's mean and the model's level are means of people who vary as the simulated ones do.
    fn without_robots(&self) -> Result<Vec<Forecast>> {
        let control = reference(self.others);
        let in_batch = control
            .iter()
            .filter(|episode| episode.batch == self.own[0].batch)
            .count();
        let informing = if in_batch > 0 {
            in_batch
        } else {
            control.len()
        };
        let shares: f64 = [self.own.len(), informing, EPISODES]
            .iter()
            .map(|&n| 1.0 / n as f64)
            .sum();
        let freedom = (self.others.len() as f64 - 1.0).max(1.0);
        let tallies = self.play(&self.alone, EPISODES)?;
        let forecast = |outcome: Outcome| {
            let totals = column(&tallies, Quantity::Total(outcome));
            let estimate = Estimate {
                value: mean(&totals),
                se: (sample_variance(&totals) * shares).sqrt(),
                freedom,
            };
            Forecast {
                outcome,
                estimate,
                without_robots: estimate.value,
            }
        };
        Ok(Outcome::OF_EPISODE.map(forecast).into())
    }

    fn under_rate(&self, fitter: &RateFitter) -> Result<Vec<Forecast>> {
        let Episode {
            batch, condition, ..
        } = self.own[0];
        self.with_refits(&self.alone, |seed| {
            let fit = Arc::new(self.fitted.refit(self.study, fitter, self.settings, seed)?);
            let alone = self.alone.with_outcomes(OutcomeModel::Rate(RateModel::new(
                fit,
                batch,
                Some(condition),
            )));
            let means = [self.means(&self.with_robots(&alone))?, self.means(&alone)?];
            Ok(on_resampled_level(means, self.others, batch, seed)[0])
        })
    }

    fn under_paper(&self) -> Result<Vec<Forecast>> {
        let building = &self.study.building;
        let settings = self.settings;
        let condition = self.own[0].condition.as_str();
        let fitted_on = |episodes: &[&Episode]| {
            let fit = calibrate::paper::fit(building, episodes, settings)?;
            let model = PaperModel::new(
                &fit,
                building,
                Level::Region,
                settings.policy.variant,
                Some(condition),
                settings,
            )?;
            Result::<_>::Ok(self.alone.with_outcomes(OutcomeModel::Paper(model)))
        };
        self.with_refits(&fitted_on(self.others)?, |seed| {
            self.means(&self.with_robots(&fitted_on(&resample(self.others, seed))?))
        })
    }

    /// `refit` gives the means under a resample of the other cohorts.
    fn with_refits(
        &self,
        alone: &Scenario,
        refit: impl Fn(Seed) -> Result<EpisodeTotals> + Sync,
    ) -> Result<Vec<Forecast>> {
        let seeds = (0..self.settings.validate.backtest_refits)
            .into_par_iter()
            .map(|n| self.seed.child("refits").nth(n));
        let refits: Vec<EpisodeTotals> = seeds.map(&refit).collect::<Result<_>>()?;
        let with = self.play(&self.with_robots(alone), EPISODES)?;
        let without = self.play(alone, EPISODES)?;
        let mut forecasts = Vec::new();
        for outcome in Outcome::OF_EPISODE {
            let [with, without, refits] =
                [&with, &without, &refits].map(|tallies| column(tallies, Quantity::Total(outcome)));
            let estimate =
                Predictive::new(&with, &refits, self.others.len()).of_cohort(self.own.len());
            forecasts.push(Forecast {
                outcome,
                estimate,
                without_robots: mean(&without),
            });
        }
        Ok(forecasts)
    }

    /// Whether the only controls left are of other batches.
    fn is_across_batches(&self) -> bool {
        let controls = || self.others.iter().filter(|episode| !episode.has_robots());
        controls().next().is_some() && controls().all(|episode| episode.batch != self.own[0].batch)
    }

    fn check_row(&self, forecast: &Forecast, basis: &str) -> CohortCheckRow {
        let observed_mean = mean_total(self.own, forecast.outcome);
        let (low, high) = forecast.estimate.interval_95();
        // A simulated episode lasts the set length exactly; a real one, to within its last frames.
        let slack = if forecast.outcome == Outcome::Dwell {
            2.0 * self.settings.episode.tick_s
        } else {
            0.0
        };
        let predicted_lo = low - slack;
        let predicted_hi = high + slack;
        CohortCheckRow {
            cohort: self.own[0].cohort.clone(),
            outcome: forecast.outcome,
            observed_mean,
            predicted_mean: forecast.estimate.value,
            predicted_lo,
            predicted_hi,
            agrees: (predicted_lo..=predicted_hi).contains(&observed_mean),
            basis: basis.into(),
            across_batches: self.is_across_batches(),
        }
    }

    /// An episode's length is set, so there is nothing to forecast of it.
    fn backtest_rows(&self, model: ModelKind, forecasts: &[Forecast]) -> Vec<BacktestRow> {
        let mut rows = Vec::new();
        for forecast in forecasts
            .iter()
            .filter(|forecast| forecast.outcome != Outcome::Dwell)
        {
            let check = self.check_row(forecast, "");
            rows.push(BacktestRow {
                model,
                cohort: check.cohort,
                policy: self.deployment.name.clone(),
                outcome: check.outcome,
                observed_mean: check.observed_mean,
                predicted_mean: check.predicted_mean,
                predicted_lo: check.predicted_lo,
                predicted_hi: check.predicted_hi,
                agrees: check.agrees,
                without_robots: forecast.without_robots,
                participants: self.own.len(),
            });
        }
        rows
    }
}
