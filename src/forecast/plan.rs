//! A planned study, and the steps that make and write its forecast.

use std::path::PathBuf;

use super::distribution::ArmSizes;
use super::file::{FORMAT_VERSION, already_exists, forecast_path, write_new};
use super::fingerprints::Fingerprints;
use super::predict::predict_outcomes;
use super::record::Forecast;
use super::robots::predict_robots;
use super::rules::DecisionRules;
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Error, Problem, Result};
use crate::policy::{CandidatePolicy, Coverage, StoredPolicy, Surrogate};

/// A VR study with two arms that has not been run yet.
pub struct PlannedStudy<'a> {
    /// The forecast's name, which its files take.
    pub name: &'a str,
    /// How many participants will meet the robots.
    pub participants: usize,
    /// How many will meet no robots.
    pub controls: usize,
}

impl PlannedStudy<'_> {
    /// The paths of the forecast's JSON file and of its page, in that order.
    ///
    /// It fails if an arm is too small, the name does not suit a file, or either file exists. Call
    /// it first, to learn that before any work is done.
    pub fn files(&self, config: &Config) -> Result<[PathBuf; 2]> {
        if self.participants.min(self.controls) < 2 {
            let subject = format!("forecast `{}`", self.name);
            return Err(Problem::new(subject, "each arm needs at least 2 participants").into());
        }

        let json = forecast_path(config, self.name)?;
        let page = json.with_extension("html");
        for path in [&json, &page] {
            if path.exists() {
                return Err(already_exists(path).into());
            }
        }
        Ok([json, page])
    }

    /// Simulates the study under a policy, and returns the sealed forecast.
    pub fn forecast(
        &self,
        config: &Config,
        surrogate: &Surrogate,
        candidate: &CandidatePolicy,
        fingerprints: &Fingerprints,
    ) -> Result<Forecast> {
        if surrogate.people_with_robots() < 2 {
            let cause = format!(
                "only one participant met robots under {}, and its intervals need two",
                surrogate.condition
            );
            return Err(Problem::new(format!("forecast `{}`", self.name), cause).into());
        }

        let settings = &surrogate.settings;
        let strategy = &candidate.strategy;
        let mobility = candidate.mobility.unwrap_or(Mobility::Multi);
        let sizes = ArmSizes {
            participants: self.participants,
            controls: self.controls,
        };

        // Fresh episodes, since those on which the policy was chosen as the best would flatter it.
        let scenario = surrogate
            .generated_scenario(ModelKind::Rate, mobility, "planned cohort")?
            .with_paths_drawn(settings.forecast.episodes);

        let seed = config.seed("forecast");
        let outcomes = predict_outcomes(surrogate, strategy, &scenario, sizes, seed)?;
        let victims = &outcomes[0];

        let coverage = Coverage::new(surrogate, scenario.outcomes.puffs());
        let flags = coverage.extrapolation(&scenario, strategy)?.flags();

        let forecast = Forecast {
            format_version: FORMAT_VERSION,
            seal: String::new(),
            name: self.name.into(),
            created: crate::text::utc_timestamp(),
            program: crate::PROGRAM.into(),
            title: settings.title.clone(),
            synthetic: settings.synthetic,
            seed: settings.seed,
            policy: candidate.name.clone(),
            detail: candidate.detail.clone(),
            condition: surrogate.condition.clone(),
            batch: surrogate.batch.clone(),
            participants: self.participants,
            controls: self.controls,
            chance_of_success: victims.chance_of_success(sizes),
            beyond_data: flags.into_iter().map(String::from).collect(),
            outcomes,
            robots: predict_robots(strategy, &scenario)?,
            rules: DecisionRules::new(surrogate, mobility),
            fingerprints: fingerprints.clone(),
            frozen_policy: StoredPolicy::new(strategy, &surrogate.study.building),
        };
        forecast.sealed()
    }

    /// Writes the forecast and its HTML page to the [files](Self::files), and returns their paths.
    pub fn write(&self, config: &Config, forecast: &Forecast, page: &str) -> Result<[PathBuf; 2]> {
        let [json_path, page_path] = self.files(config)?;
        let json = serde_json::to_vec_pretty(forecast).map_err(Error::other)?;

        write_new(&json_path, &json)?;
        write_new(&page_path, page.as_bytes())?;
        Ok([json_path, page_path])
    }
}
