//! How forecasts fared in the cohorts that name them.

use std::collections::BTreeMap;

use super::conformity::{self, Finding};
use super::record::{Distribution, Forecast};
use crate::config::Config;
use crate::error::{Error, Problem, Result};
use crate::policy::Surrogate;
use crate::stats::Estimate;
use crate::study::{Episode, InputFiles};
use crate::tables::{
    FORECAST_CHECKS, FORECAST_SCORES, ForecastCheckRow, ForecastScoreRow, LOGS, LogRow, Store,
};
use crate::text::{count, some_of};
use crate::validate::prediction::mean_total;
use crate::vocabulary::Outcome;

/// The forecasts that the cohorts name, each read once.
pub struct Named(BTreeMap<String, Result<Forecast, Problem>>);

impl Named {
    pub fn read(config: &Config) -> Self {
        let names = crate::study::distinct(
            config
                .settings
                .cohorts
                .values()
                .flat_map(|cohort| &cohort.forecast),
        );
        Self(
            names
                .into_iter()
                .map(|name| (name.clone(), Forecast::read(config, name)))
                .collect(),
        )
    }

    /// By their seals, which stand for their content.
    pub fn pinned(&self) -> InputFiles {
        let pin = |(name, forecast): (&String, &Result<Forecast, Problem>)| {
            (
                format!("forecast {name}"),
                forecast
                    .as_ref()
                    .map_or_else(ToString::to_string, |forecast| forecast.seal.clone()),
            )
        };
        InputFiles(self.0.iter().map(pin).collect())
    }

    /// Why any of them cannot be scored on these logs.
    pub fn problems(&self, config: &Config, logs: &[&LogRow]) -> Vec<Problem> {
        let mut problems: Vec<Problem> = self
            .0
            .values()
            .filter_map(|forecast| forecast.as_ref().err().cloned())
            .collect();
        for (cohort, name) in config
            .settings
            .cohorts
            .iter()
            .filter_map(|(cohort, own)| Some((cohort, own.forecast.as_ref()?)))
        {
            let Some(Ok(forecast)) = self.0.get(name) else {
                continue;
            };
            let was_fitted = |log: &&&LogRow| {
                forecast
                    .fingerprints
                    .logs
                    .iter()
                    .any(|fitted| fitted.episode_digest == log.episode_digest)
            };
            let seen: Vec<&str> = logs
                .iter()
                .filter(|log| log.cohort == *cohort)
                .filter(was_fitted)
                .map(|log| log.participant.as_str())
                .collect();
            if !seen.is_empty() {
                let cause = format!(
                    "`{name}` was fitted on {} of this cohort ({}), so the cohort cannot test it",
                    count(seen.len(), "log"),
                    some_of(&seen)
                );
                problems
                    .push(Problem::new("settings", cause).at(format!("cohorts.{cohort}.forecast")));
            }
        }
        problems
    }

    /// Part of the `validate` stage.
    pub fn score(&self, config: &Config, store: &Store) -> Result<()> {
        let mut scores = Vec::new();
        let mut checks = Vec::new();
        if !self.0.is_empty() {
            let problems = self.problems(config, &store.read(&LOGS)?.iter().collect::<Vec<_>>());
            if !problems.is_empty() {
                return Err(Error::Input(problems));
            }
            let surrogate = Surrogate::open_in(config, None, store)?;
            for (name, forecast) in &self.0 {
                let forecast = forecast
                    .as_ref()
                    .map_err(|problem| Error::from(problem.clone()))?;
                Scoring {
                    name,
                    forecast,
                    surrogate: &surrogate,
                    store,
                }
                .add_to(&mut scores, &mut checks)?;
            }
        }
        store.write(&FORECAST_SCORES, &scores)?;
        store.write(&FORECAST_CHECKS, &checks)
    }
}

struct Scoring<'a> {
    name: &'a String,
    forecast: &'a Forecast,
    surrogate: &'a Surrogate,
    store: &'a Store,
}

impl Scoring<'_> {
    fn add_to(
        &self,
        scores: &mut Vec<ForecastScoreRow>,
        checks: &mut Vec<ForecastCheckRow>,
    ) -> Result<()> {
        let study = &self.surrogate.study;
        let cohorts = &self.surrogate.settings.cohorts;
        let names_it = |episode: &Episode| {
            cohorts
                .get(&episode.cohort)
                .is_some_and(|cohort| cohort.forecast.as_ref() == Some(self.name))
        };
        let controls = study.select(|episode| names_it(episode) && !episode.has_robots());
        let policy = self.forecast.thaw(self.surrogate, None);
        if let Err(cause) = &policy {
            self.store.leave_out(
                "the robots' progress toward their goals",
                &cause.to_string(),
            );
        }
        for own in study.cohorts().iter().filter(|own| names_it(own[0])) {
            let mut scene_agrees = true;
            let forecast = self.forecast;
            if own[0].has_robots() {
                let findings =
                    conformity::check(forecast, policy.as_ref().ok(), own, self.surrogate)?;
                let rows: Vec<_> = findings
                    .into_iter()
                    .map(|finding| self.check_row(own[0], finding))
                    .collect();
                let misses = some_of(
                    rows.iter()
                        .filter(|row| !row.agrees)
                        .map(|row| &row.measure),
                );
                scene_agrees = misses.is_empty();
                self.warn_of_differences(own[0], &misses);
                checks.extend(rows);
            }
            for planned in &forecast.outcomes {
                let outcome = planned.outcome;
                let arms = planned.for_arms(
                    own.len(),
                    if own[0].has_robots() {
                        controls.len().max(1)
                    } else {
                        own.len()
                    },
                );
                let row = |label: String, observed_mean: f64, predicted: &Distribution, p: f64| {
                    ForecastScoreRow {
                        forecast: self.name.clone(),
                        cohort: own[0].cohort.clone(),
                        outcome: label,
                        observed_mean,
                        predicted_mean: predicted.mean,
                        predicted_lo: predicted.lo,
                        predicted_hi: predicted.hi,
                        agrees: (predicted.lo..=predicted.hi).contains(&observed_mean),
                        scene_agrees,
                        policy: if own[0].has_robots() {
                            forecast.policy.clone()
                        } else {
                            "none".into()
                        },
                        participants: own.len(),
                        p,
                        seal: forecast.seal.clone(),
                    }
                };
                scores.push(row(
                    outcome.name().into(),
                    mean_total(own, outcome),
                    if own[0].has_robots() {
                        &arms.cohort
                    } else {
                        &arms.control
                    },
                    f64::NAN,
                ));
                if own[0].has_robots() && !controls.is_empty() {
                    let test = Estimate::welch(&totals(own, outcome), &totals(&controls, outcome));
                    scores.push(row(
                        format!("{}_difference", outcome.name()),
                        test.value,
                        &arms.difference,
                        test.p_value(),
                    ));
                }
            }
        }
        Ok(())
    }

    fn check_row(
        &self,
        episode: &Episode,
        Finding {
            measure,
            observed,
            expected,
            range: (lo, hi),
        }: Finding,
    ) -> ForecastCheckRow {
        let forecast = self.name.clone();
        let cohort = episode.cohort.clone();
        let agrees = (lo..=hi).contains(&observed);
        ForecastCheckRow {
            forecast,
            cohort,
            measure: measure.into(),
            observed,
            expected,
            lo,
            hi,
            agrees,
        }
    }

    fn warn_of_differences(
        &self,
        Episode {
            cohort, condition, ..
        }: &Episode,
        misses: &str,
    ) {
        let name = self.name;
        let planned = &self.forecast.condition;
        if !misses.is_empty() {
            self.store.warn(format!("the scene of cohort {cohort} did not do what the forecast {name} assumed ({misses}), so its outcomes are no test of the model"));
        }
        if condition != planned {
            self.store.warn(format!(
                "cohort {cohort} has the condition {condition}, but the forecast {name} was made for {planned}"
            ));
        }
    }
}

fn totals(episodes: &[&Episode], outcome: Outcome) -> Vec<f64> {
    episodes
        .iter()
        .map(|episode| episode.total(outcome))
        .collect()
}
