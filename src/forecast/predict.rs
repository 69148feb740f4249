//! What a planned cohort should show under a policy.

use std::sync::Arc;

use rayon::prelude::*;

use super::record::{OutcomeForecast, RobotForecast};
use crate::calibrate::rate::RateFitter;
use crate::error::Result;
use crate::interrupt;
use crate::policy::{Strategy, Surrogate};
use crate::seed::Seed;
use crate::simulate::Scenario;
use crate::stats::{Estimate, sample_variance};
use crate::study::{Conduct, EpisodeTotals, Frame, Quantity, column};
use crate::validate::prediction::{Predictive, mean_totals, on_resampled_level};
use crate::vocabulary::{Measure, Outcome};

/// Every refit meets the same ones, so few are needed to show how the refits differ.
const REFIT_EPISODES: usize = 200;
const WATCHED_EPISODES: usize = 300;

/// The totals with robots and without.
fn both(
    strategy: &Strategy,
    scenario: &Scenario,
    episodes: usize,
) -> Result<[Vec<EpisodeTotals>; 2]> {
    Ok([
        strategy.episode_totals(scenario, episodes)?,
        Strategy::Stay.episode_totals(&scenario.without_robots(), episodes)?,
    ])
}

/// Victims first.
pub fn outcomes(
    surrogate: &Surrogate,
    strategy: &Strategy,
    scenario: &Scenario,
    arms: [usize; 2],
    seed: Seed,
) -> Result<Vec<OutcomeForecast>> {
    let study = &surrogate.study;
    let settings = &surrogate.settings;
    let everyone = surrogate.study.all();
    let fitter = RateFitter::with_smoke(study, &everyone, settings, surrogate.fitted.rate.puffs);
    let refit = |seed: Seed| {
        interrupt::check()?;
        let outcomes = surrogate.rate_outcomes(Arc::new(
            surrogate.fitted.refit(study, &fitter, settings, seed)?,
        ));
        Ok((scenario.with_outcomes(outcomes), seed))
    };
    let refitted: Vec<(Scenario, Seed)> = (0..settings.forecast.refits)
        .into_par_iter()
        .map(|number| refit(seed.nth(number)))
        .collect::<Result<_>>()?;
    let refits: Vec<[EpisodeTotals; 2]> = strategy.map_cases(&refitted, |(scenario, seed)| {
        let tallies = both(
            strategy,
            scenario,
            REFIT_EPISODES.min(settings.forecast.episodes),
        )?;
        Ok(on_resampled_level(
            tallies.map(|tallies| mean_totals(&tallies)),
            &everyone,
            &surrogate.batch,
            *seed,
        ))
    })?;
    let refits = [0, 1].map(|arm| refits.iter().map(|means| means[arm]).collect());
    let episodes = both(strategy, scenario, settings.forecast.episodes)?;
    let forecast = |outcome: Outcome| {
        let with_difference = |arms: &[Vec<EpisodeTotals>; 2]| {
            let [with, without] = arms
                .each_ref()
                .map(|tallies| column(tallies, Quantity::Total(outcome)));
            let difference = with
                .iter()
                .zip(&without)
                .map(|(with, without)| with - without)
                .collect();
            [with, without, difference]
        };
        let totals = with_difference(&episodes);
        let means = with_difference(&refits);
        let parts =
            [0, 1, 2].map(|part| Predictive::new(&totals[part], &means[part], everyone.len()));
        OutcomeForecast::new(outcome, parts, arms[0], arms[1])
    };
    Ok([Outcome::Victims, Outcome::Shots, Outcome::Visits]
        .map(forecast)
        .into())
}

/// That Welch's two-sided test at 5% finds the cohort below the controls. It averages the power over the doubt about the effect.
pub fn chance_of_success(forecast: &OutcomeForecast, [participants, controls]: [usize; 2]) -> f64 {
    let error =
        |parts: Predictive, size: usize| (parts.sd / (size as f64).sqrt(), size as f64 - 1.0);
    let (se, freedom) = error(forecast.cohort.parts, participants);
    let (control_se, control_freedom) = error(forecast.control.parts, controls);
    let test = Estimate {
        value: 0.0,
        se,
        freedom,
    }
    .with_error(control_se, control_freedom);
    forecast
        .difference
        .parts
        .with_luck(test.se.powi(2))
        .chance_below(test.quantile(0.025))
        .max(0.0)
}

/// Nothing where robots are not in space.
pub fn robots(strategy: &Strategy, scenario: &Scenario) -> Result<Vec<RobotForecast>> {
    let Some(shape) = scenario.outcomes.puffs() else {
        return Ok(Vec::new());
    };
    let episodes = strategy.play(
        scenario,
        WATCHED_EPISODES,
        0.0,
        |frames: &mut Vec<Frame>, environment, _| frames.push(environment.frame()),
    )?;
    let mut pooled = Conduct::default();
    let mut each = Vec::new();
    for frames in &episodes {
        let mut own = Conduct::default();
        own.add(frames, shape);
        pooled.add(frames, shape);
        each.push(own);
    }
    let forecast = |&measure: &Measure| {
        let values: Vec<f64> = each
            .iter()
            .map(|own| own.get(measure))
            .filter(|value| value.is_finite())
            .collect();
        RobotForecast {
            measure,
            value: pooled.get(measure),
            sd: sample_variance(&values).sqrt(),
        }
    };
    Ok(Measure::ALL
        .iter()
        .map(forecast)
        .filter(|row| (row.value + row.sd).is_finite())
        .collect())
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_chance_of_success_is_the_share_of_simulated_studies_that_succeed() {
        let part = |mean, sd, calibration_se| Predictive {
            mean,
            sd,
            calibration_se,
            episodes: 1 << 30,
            refits: 9999,
            fitted_on: 9999,
        };
        let forecast = OutcomeForecast::new(
            Outcome::Victims,
            [
                part(22.0, 9.0, 0.0),
                part(30.0, 12.0, 0.0),
                part(-8.0, 5.0, 3.0),
            ],
            25,
            20,
        );
        let mut rng = Seed(1).rng();
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let succeeds = |_: &usize| {
            let level = 22.0 + 3.0 * normal();
            let cohort: Vec<f64> = (0..25).map(|_| level + 9.0 * normal()).collect();
            let test = Estimate::welch(
                &cohort,
                &(0..20).map(|_| 30.0 + 12.0 * normal()).collect::<Vec<_>>(),
            );
            test.value < 0.0 && test.p_value() < 0.05
        };
        assert_close(
            chance_of_success(&forecast, [25, 20]),
            (0..10_000).filter(succeeds).count() as f64 / 1e4,
            0.02,
        );
    }
}
