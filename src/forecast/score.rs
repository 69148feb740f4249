//! Scores a forecast against the cohorts that name it.
//!
//! The scene of a cohort with robots is checked first. Then each observed mean is set against its
//! 95% prediction interval, which is worked out again for the numbers who took part. If controls
//! name the forecast too, so is the difference between the arms.

use super::conformity::{SceneCheck, check_scene};
use super::distribution::{ArmSizes, MeanDistribution};
use super::record::{Forecast, RobotArm};
use crate::config::{Cohort, Config, NO_ROBOTS};
use crate::error::Result;
use crate::stats::{ClusteredSample, Estimate};
use crate::study::{Episode, SharedTime, Study, count_people, person_numbers};
use crate::tables::{ForecastCheckRow, ForecastScoreRow, Store};
use crate::text::list_first_few;
use crate::validate::prediction::mean_total;
use crate::vocabulary::Outcome;

/// The rows of the tables `forecast_scores` and `forecast_checks`.
#[derive(Default)]
pub struct ScoreTables {
    pub scores: Vec<ForecastScoreRow>,
    pub checks: Vec<ForecastCheckRow>,
}

impl ScoreTables {
    /// Adds the rows of every cohort that names this forecast. Warnings go to `store`.
    pub fn add_forecast(
        &mut self,
        name: &str,
        forecast: &Forecast,
        config: &Config,
        study: &Study,
        store: &Store,
    ) -> Result<()> {
        let mut cohorts = Vec::new();
        for episodes in study.cohorts() {
            let settings = config.settings.cohorts.get(&episodes[0].cohort);
            if let Some(settings) = settings
                && settings.forecast.as_deref() == Some(name)
            {
                cohorts.push(TestCohort::new(name, forecast, settings, episodes));
            }
        }

        for cohort in &mut cohorts {
            self.checks
                .extend(cohort.check_its_scene(config, study, store)?);
        }

        let controls: Vec<&TestCohort> =
            cohorts.iter().filter(|cohort| cohort.is_control).collect();
        for cohort in &cohorts {
            if cohort.is_control {
                self.scores.extend(cohort.scores_as_control());
            } else {
                self.scores.extend(cohort.scores_beside(&controls));
            }
        }

        if let Some(against) = &forecast.against
            && controls.is_empty()
        {
            store.warn(format!(
                "no cohort of the forecast {name} has `policy: {}`, so its arms are not compared",
                against.policy
            ));
        }
        Ok(())
    }
}

/// A recorded cohort, with the forecast that it tests.
struct TestCohort<'a> {
    /// The forecast's name as the cohort's settings give it.
    forecast_name: &'a str,
    forecast: &'a Forecast,
    /// The cohort's episodes, of which there is at least one.
    episodes: Vec<&'a Episode>,
    /// The robots that it was to meet, if any.
    arm: Option<&'a RobotArm>,
    /// Whether it is in the controls' arm.
    is_control: bool,
    /// Whether its scene passed every check. A cohort without robots has none to fail.
    scene_agrees: bool,
}

impl<'a> TestCohort<'a> {
    /// A cohort with robots is a control if it names the policy that the forecast is against.
    fn new(
        forecast_name: &'a str,
        forecast: &'a Forecast,
        settings: &Cohort,
        episodes: Vec<&'a Episode>,
    ) -> Self {
        let is_its_policy = |arm: &&RobotArm| settings.policy.as_ref() == Some(&arm.policy);
        let against = forecast.against.as_ref().filter(is_its_policy);
        let has_robots = episodes[0].has_robots();

        Self {
            forecast_name,
            forecast,
            episodes,
            arm: has_robots.then(|| against.unwrap_or(&forecast.arm)),
            is_control: !has_robots || against.is_some(),
            scene_agrees: true,
        }
    }

    fn name(&self) -> &str {
        &self.episodes[0].cohort
    }

    /// Checks the scene, warns of any departure from the plan, and returns the checks' rows.
    fn check_its_scene(
        &mut self,
        config: &Config,
        study: &Study,
        store: &Store,
    ) -> Result<Vec<ForecastCheckRow>> {
        let Some(arm) = self.arm else {
            return Ok(Vec::new());
        };

        // A policy that cannot be run here, such as one in Python, costs only one of the checks.
        let restore = || {
            let plan = self.forecast.find_plan(config, || Ok(study.plan.clone()))?;
            self.forecast
                .restore_policy(arm, &config.settings, plan, None)
        };
        let policy = match restore() {
            Ok(policy) => Some(policy),
            Err(error) => {
                let what = "the robots' progress toward their goals";
                store.leave_out(what, &error.to_string());
                None
            }
        };

        let checks = check_scene(arm, policy.as_ref(), &self.episodes)?;
        let rows: Vec<_> = checks.iter().map(|check| self.check_row(check)).collect();
        self.scene_agrees = rows.iter().all(|row| row.agrees);
        self.warn_of_departures(&rows, store);
        Ok(rows)
    }

    /// Scores each outcome's mean and, if there are controls, its difference from theirs.
    fn scores_beside(&self, control_cohorts: &[&Self]) -> Vec<ForecastScoreRow> {
        let mut controls = Vec::new();
        let mut all_scenes_agree = self.scene_agrees;
        for cohort in control_cohorts {
            controls.extend(&cohort.episodes);
            all_scenes_agree &= cohort.scene_agrees;
        }

        let sizes = ArmSizes {
            participants: count_people(&self.episodes),
            controls: count_people(&controls).max(1),
        };

        let mut rows = Vec::new();
        for planned in &self.forecast.outcomes {
            let outcome = planned.outcome;
            let predicted = planned.resized(sizes);
            let observed = mean_total(&self.episodes, outcome);
            rows.push(self.score_row(outcome.name(), observed, &predicted.cohort));

            if !controls.is_empty() {
                let test = difference(&self.episodes, &controls, outcome);

                let label = format!("{}_difference", outcome.name());
                rows.push(ForecastScoreRow {
                    p: test.p_value(),
                    scene_agrees: all_scenes_agree,
                    ..self.score_row(&label, test.value, &predicted.difference)
                });
            }
        }
        rows
    }

    /// Scores each outcome's mean against the forecast for the controls.
    fn scores_as_control(&self) -> Vec<ForecastScoreRow> {
        // Only the size of the control arm matters here.
        let sizes = ArmSizes {
            participants: count_people(&self.episodes),
            controls: count_people(&self.episodes),
        };

        let mut rows = Vec::new();
        for planned in &self.forecast.outcomes {
            let predicted = planned.resized(sizes);
            let observed = mean_total(&self.episodes, planned.outcome);
            rows.push(self.score_row(planned.outcome.name(), observed, &predicted.control));
        }
        rows
    }

    /// A row of `forecast_scores` without a p-value, which only a difference has.
    fn score_row(
        &self,
        label: &str,
        observed: f64,
        predicted: &MeanDistribution,
    ) -> ForecastScoreRow {
        let policy = self.arm.map_or(NO_ROBOTS, |arm| &arm.policy);

        ForecastScoreRow {
            forecast: self.forecast_name.into(),
            cohort: self.name().into(),
            outcome: label.into(),
            observed_mean: observed,
            predicted_mean: predicted.mean,
            predicted_lo: predicted.lo,
            predicted_hi: predicted.hi,
            agrees: (predicted.lo..=predicted.hi).contains(&observed),
            scene_agrees: self.scene_agrees,
            policy: policy.into(),
            participants: count_people(&self.episodes),
            p: f64::NAN,
            seal: self.forecast.seal.clone(),
        }
    }

    fn check_row(&self, check: &SceneCheck) -> ForecastCheckRow {
        let (lo, hi) = check.accepted;
        ForecastCheckRow {
            forecast: self.forecast_name.into(),
            cohort: self.name().into(),
            measure: check.measure.into(),
            observed: check.observed,
            expected: check.expected,
            lo,
            hi,
            agrees: (lo..=hi).contains(&check.observed),
        }
    }

    /// Warns if the scene failed a check, or the cohort's condition is not the planned one.
    fn warn_of_departures(&self, checks: &[ForecastCheckRow], store: &Store) {
        let cohort = self.name();
        let forecast = self.forecast_name;

        if !self.scene_agrees {
            let failed = checks.iter().filter(|row| !row.agrees);
            let measures = list_first_few(failed.map(|row| &row.measure));
            store.warn(format!(
                "the scene of cohort {cohort} did not do what the forecast {forecast} assumed \
                 ({measures}), so its outcomes are no test of the model"
            ));
        }

        let condition = &self.episodes[0].condition;
        let planned = &self.forecast.condition;
        if condition != planned {
            store.warn(format!(
                "cohort {cohort} has the condition {condition}, \
                 but the forecast {forecast} was made for {planned}"
            ));
        }
    }
}

/// A cohort's mean total less that of its controls, over the time that they share. Its error is
/// clustered by person.
fn difference(cohort: &[&Episode], controls: &[&Episode], outcome: Outcome) -> Estimate {
    let both = [cohort, controls].concat();
    let time = SharedTime::of(&both);
    let people = person_numbers(&both);
    let (in_cohort, in_controls) = people.split_at(cohort.len());

    Estimate::of_clustered_means(&[
        ClusteredSample {
            weight: 1.0,
            values: time.sums(cohort, |visit| visit.get(outcome)),
            clusters: in_cohort.to_vec(),
        },
        ClusteredSample {
            weight: -1.0,
            values: time.sums(controls, |visit| visit.get(outcome)),
            clusters: in_controls.to_vec(),
        },
    ])
}
