//! A planned study, and the steps that make and write its forecast.

use std::path::PathBuf;

use super::distribution::ArmSizes;
use super::file::{FIRST_FORMAT, LATEST_FORMAT, already_exists, forecast_path, write_new};
use super::fingerprints::Fingerprints;
use super::predict::{PlannedArm, predict_outcomes};
use super::record::{Forecast, RobotArm};
use super::robots::predict_robots;
use super::rules::DecisionRules;
use crate::config::{Config, Mobility, ModelKind};
use crate::error::{Error, Problem, Result};
use crate::policy::{CandidatePolicy, Coverage, StoredPolicy, Surrogate};

/// A VR study with two arms that has not been run yet.
pub struct PlannedStudy<'a> {
    /// The forecast's name, which its files take.
    pub name: &'a str,
    /// How many participants will meet the policy under test.
    pub participants: usize,
    /// How many will be its controls.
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

    /// Simulates the study, and returns the sealed forecast. The participants meet the `candidate`,
    /// and the controls the policy that it is tested `against`, or no robots.
    pub fn forecast(
        &self,
        config: &Config,
        surrogate: &Surrogate,
        candidate: &CandidatePolicy,
        against: Option<&CandidatePolicy>,
        fingerprints: &Fingerprints,
    ) -> Result<Forecast> {
        if against.is_some_and(|against| against.name == candidate.name) {
            let cause = format!(
                "both arms have the policy `{}`, and cohorts tell the arms apart by that name",
                candidate.name
            );
            return Err(Problem::new(format!("forecast `{}`", self.name), cause).into());
        }
        if surrogate.people_with_robots() < 2 {
            let cause = format!(
                "only one participant met robots under {}, and its intervals need two",
                surrogate.condition
            );
            return Err(Problem::new(format!("forecast `{}`", self.name), cause).into());
        }

        let settings = &surrogate.settings;
        let sizes = ArmSizes {
            participants: self.participants,
            controls: self.controls,
        };

        // Fresh episodes, since those on which the policy was chosen as the best would flatter it.
        let no_robots = surrogate
            .generated_scenario(ModelKind::Rate, Mobility::Multi, "planned cohort")?
            .without_robots()
            .with_paths_drawn(settings.forecast.episodes);
        let arm = PlannedArm::new(candidate, &no_robots, surrogate);
        let against = against.map(|against| PlannedArm::new(against, &no_robots, surrogate));

        let seed = config.seed("forecast");
        let outcomes = predict_outcomes(surrogate, &arm, against.as_ref(), sizes, seed)?;
        let victims = &outcomes[0];

        let forecast = Forecast {
            format_version: if against.is_some() {
                LATEST_FORMAT
            } else {
                FIRST_FORMAT
            },
            seal: String::new(),
            name: self.name.into(),
            created: crate::text::utc_timestamp(),
            program: crate::PROGRAM.into(),
            title: settings.title.clone(),
            synthetic: settings.synthetic,
            seed: settings.seed,
            arm: freeze(&arm, surrogate)?,
            against: against.map(|arm| freeze(&arm, surrogate)).transpose()?,
            condition: surrogate.condition.clone(),
            batch: surrogate.batch.clone(),
            participants: self.participants,
            controls: self.controls,
            chance_of_success: victims.chance_of_success(sizes),
            outcomes,
            fingerprints: fingerprints.clone(),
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

/// An arm as the forecast stores it: its policy, and how its robots are expected to behave.
fn freeze(arm: &PlannedArm, surrogate: &Surrogate) -> Result<RobotArm> {
    let PlannedArm {
        candidate,
        scenario,
    } = arm;
    let strategy = &candidate.strategy;

    let coverage = Coverage::new(surrogate, scenario.outcomes.puffs());
    let flags = coverage.extrapolation(scenario, strategy)?.flags();

    Ok(RobotArm {
        policy: candidate.name.clone(),
        detail: candidate.detail.clone(),
        behaviour: candidate.behaviour(),
        beyond_data: flags.into_iter().map(String::from).collect(),
        robots: predict_robots(strategy, scenario)?,
        rules: DecisionRules::new(surrogate, candidate.mobility.unwrap_or(Mobility::Multi)),
        frozen_policy: StoredPolicy::new(strategy, &surrogate.study.building),
    })
}
