//! The forecasts that cohorts name in their settings, and whether those cohorts can test them.

use std::collections::BTreeMap;

use super::fingerprints::frames_of;
use super::record::Forecast;
use super::score::ScoreTables;
use crate::config::{Config, NO_ROBOTS, Settings};
use crate::error::{Error, Problem, Result};
use crate::study::{Frame, InputFiles, Study, distinct};
use crate::tables::{FORECAST_CHECKS, FORECAST_SCORES, LOGS, LogRow, Store};
use crate::text::{count, list_first_few};

/// Every forecast that a cohort names, each read once.
pub struct NamedForecasts {
    /// For each name, the forecast or the reason why it cannot be read.
    by_name: BTreeMap<String, Result<Forecast, Problem>>,
}

impl NamedForecasts {
    /// Reads the forecasts of `cohorts.NAME.forecast`. [`Self::problems`] reports any failure.
    pub fn read(config: &Config) -> Self {
        let cohorts = config.settings.cohorts.values();
        let names = distinct(cohorts.filter_map(|cohort| cohort.forecast.as_ref()));

        let mut by_name = BTreeMap::new();
        for name in names {
            by_name.insert(name.clone(), Forecast::read(config, name));
        }
        Self { by_name }
    }

    /// The forecasts as inputs of a stage, which goes stale when one of them changes.
    ///
    /// A forecast's seal stands for its content. For one that cannot be read, the problem does.
    pub fn as_stage_inputs(&self) -> InputFiles {
        let inputs = self.by_name.iter().map(|(name, forecast)| {
            let content = match forecast {
                Ok(forecast) => forecast.seal.clone(),
                Err(problem) => problem.to_string(),
            };
            (format!("forecast {name}"), content)
        });
        InputFiles(inputs.collect())
    }

    /// Every reason why a forecast cannot be scored on these logs: it cannot be read, it has no
    /// arm for a cohort, or it was fitted on the very cohort that is to test it.
    pub fn problems(&self, config: &Config, logs: &[(&LogRow, &[Frame])]) -> Vec<Problem> {
        let mut problems = Vec::new();
        for forecast in self.by_name.values() {
            if let Err(problem) = forecast {
                problems.push(problem.clone());
            }
        }

        for (cohort, cohort_settings) in &config.settings.cohorts {
            let Some(name) = &cohort_settings.forecast else {
                continue;
            };
            let Some(Ok(forecast)) = self.by_name.get(name) else {
                continue;
            };

            problems.extend(arm_problem(cohort, forecast, &config.settings));

            let fitted_on: Vec<&str> = logs
                .iter()
                .filter(|(log, _)| log.cohort == *cohort)
                .filter(|(log, frames)| forecast.fingerprints.includes(log, frames))
                .map(|(log, _)| log.participant.as_str())
                .collect();
            if !fitted_on.is_empty() {
                let cause = format!(
                    "`{name}` was fitted on {} of this cohort ({}), so the cohort cannot test it",
                    count(fitted_on.len(), "log"),
                    list_first_few(&fitted_on)
                );
                let setting = format!("cohorts.{cohort}.forecast");
                problems.push(Problem::new("settings", cause).at(setting));
            }
        }
        problems
    }

    /// Writes the tables `forecast_scores` and `forecast_checks`, as part of the `validate` stage.
    pub fn score(&self, config: &Config, store: &Store) -> Result<()> {
        let tables = self.score_tables(config, store)?;
        store.write(&FORECAST_SCORES, &tables.scores)?;
        store.write(&FORECAST_CHECKS, &tables.checks)
    }

    fn score_tables(&self, config: &Config, store: &Store) -> Result<ScoreTables> {
        let mut tables = ScoreTables::default();
        if self.by_name.is_empty() {
            return Ok(tables);
        }

        let study = Study::load(store, &config.settings)?;
        let rows = store.read(&LOGS)?;
        let logs: Vec<_> = rows
            .iter()
            .map(|log| (log, frames_of(log, &study)))
            .collect();
        let problems = self.problems(config, &logs);
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }

        for (name, forecast) in &self.by_name {
            let forecast = forecast.as_ref().map_err(Problem::clone)?;
            tables.add_forecast(name, forecast, config, &study, store)?;
        }
        Ok(tables)
    }
}

/// Why a cohort that names this forecast is in neither of its arms, if it is in neither.
fn arm_problem(name: &str, forecast: &Forecast, settings: &Settings) -> Option<Problem> {
    let cohort = &settings.cohorts[name];
    let problem = |key: &str, cause: String| {
        Some(Problem::new("settings", cause).at(format!("cohorts.{name}.{key}")))
    };

    if cohort.condition == NO_ROBOTS && forecast.against.is_some() {
        let cause = format!(
            "both arms of `{}` have robots, and this cohort has none",
            forecast.name
        );
        return problem("forecast", cause);
    }

    // A script that is not the forecast's is left to the checks of the scene.
    if settings.scripted_policy_of(cohort).is_none()
        && let Err(error) = forecast.arm_of(cohort.policy.as_deref())
    {
        return problem("policy", error.to_string());
    }
    None
}
