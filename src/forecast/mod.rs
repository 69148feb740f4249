//! Forecasts: what a planned cohort should show, frozen with its policy before the cohort is run, and scored after.

#![allow(missing_docs, reason = "not public interface")]

mod conformity;
mod predict;
mod record;
mod rules;
mod score;

use std::path::PathBuf;

pub use record::{Distribution, Fingerprints, Forecast};
use record::{FORMAT_VERSION, exists_already, path_of, write_new};
use rules::Rules;
pub use score::Named;

use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Error, Problem, Result};
use crate::policy::{Contender, Coverage, StoredPolicy, Surrogate};

/// The study that is planned.
pub struct PlannedStudy<'a> {
    pub name: &'a str,
    pub participants: usize,
    pub controls: usize,
}

impl PlannedStudy<'_> {
    /// The JSON and the page. It fails before any work is done if they could not be written.
    pub fn files(&self, config: &Config) -> Result<[PathBuf; 2]> {
        if self.participants.min(self.controls) < 2 {
            return Err(Problem::new(
                format!("forecast `{}`", self.name),
                "each arm needs at least 2 participants",
            )
            .into());
        }
        let json = path_of(config, self.name)?;
        let files = [json.clone(), json.with_extension("html")];
        files
            .iter()
            .find(|path| path.exists())
            .map_or(Ok(()), |path| Err(exists_already(path)))?;
        Ok(files)
    }

    pub fn forecast(
        &self,
        config: &Config,
        surrogate: &Surrogate,
        contender: &Contender,
        fingerprints: &Fingerprints,
    ) -> Result<Forecast> {
        let settings = &surrogate.settings;
        let study = &surrogate.study;
        let strategy = &contender.strategy;
        let mobility = contender.mobility.unwrap_or(Mobility::Multi);
        let arms = [self.participants, self.controls];
        // These episodes are not those on which the policy was chosen as the best.
        let scenario = surrogate
            .generated_scenario(ModelKind::Rate, mobility, "planned cohort")?
            .with_paths_drawn(settings.forecast.episodes);
        let outcomes = predict::outcomes(
            surrogate,
            strategy,
            &scenario,
            arms,
            config.seed("forecast"),
        )?;
        let beyond = Coverage::new(surrogate, scenario.outcomes.puffs())
            .extrapolation(&scenario, strategy)?;
        let forecast = Forecast {
            format_version: FORMAT_VERSION,
            seal: String::new(),
            name: self.name.into(),
            created: crate::text::now(),
            program: crate::PROGRAM.into(),
            title: settings.title.clone(),
            synthetic: settings.synthetic,
            seed: settings.seed,
            policy: contender.name.clone(),
            detail: contender.detail.clone(),
            condition: surrogate.condition.clone(),
            batch: surrogate.batch.clone(),
            participants: self.participants,
            controls: self.controls,
            chance_of_success: predict::chance_of_success(&outcomes[0], arms),
            beyond_data: beyond.flags().into_iter().map(String::from).collect(),
            outcomes,
            robots: predict::robots(strategy, &scenario)?,
            rules: Rules::of(surrogate, mobility),
            fingerprints: fingerprints.clone(),
            frozen_policy: StoredPolicy::new(strategy, &study.building),
        };
        forecast.sealed()
    }

    pub fn write(&self, config: &Config, forecast: &Forecast, page: &str) -> Result<[PathBuf; 2]> {
        let files = self.files(config)?;
        write_new(
            &files[0],
            &serde_json::to_vec_pretty(forecast).map_err(Error::other)?,
        )?;
        write_new(&files[1], page.as_bytes())?;
        Ok(files)
    }
}
