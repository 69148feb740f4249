//! Scores a forecast against the cohorts that name it.
//!
//! The scene of a cohort with robots is checked first. Then each observed mean is set against its
//! 95% prediction interval, which is worked out again for the numbers who took part. If controls
//! name the forecast too, so is the difference between the arms.

use super::conformity::{SceneCheck, check_scene};
use super::distribution::{ArmSizes, MeanDistribution};
use super::record::Forecast;
use crate::error::Result;
use crate::policy::Surrogate;
use crate::stats::{ClusteredSample, Estimate};
use crate::study::{Episode, SharedTime, count_people, person_numbers};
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
        surrogate: &Surrogate,
        store: &Store,
    ) -> Result<()> {
        let study = &surrogate.study;
        let names_forecast = |episode: &Episode| {
            let cohort = surrogate.settings.cohorts.get(&episode.cohort);
            cohort.is_some_and(|cohort| cohort.forecast.as_deref() == Some(name))
        };
        let controls = study.select(|episode| names_forecast(episode) && !episode.has_robots());

        // A policy that cannot be run here, such as one in Python, costs only one of the checks.
        let policy = match forecast.restore_policy(surrogate, None) {
            Ok(policy) => Some(policy),
            Err(error) => {
                let what = "the robots' progress toward their goals";
                store.leave_out(what, &error.to_string());
                None
            }
        };

        for episodes in &study.cohorts() {
            if !names_forecast(episodes[0]) {
                continue;
            }
            let mut cohort = TestCohort {
                forecast_name: name,
                forecast,
                episodes,
                scene_agrees: true,
            };

            if cohort.has_robots() {
                let checks = check_scene(forecast, policy.as_ref(), episodes, &study.plan)?;
                let check_rows: Vec<_> = checks.iter().map(|c| cohort.check_row(c)).collect();
                cohort.scene_agrees = check_rows.iter().all(|row| row.agrees);
                cohort.warn_of_departures(&check_rows, store);

                self.checks.extend(check_rows);
                self.scores.extend(cohort.scores_with_robots(&controls));
            } else {
                self.scores.extend(cohort.scores_as_control());
            }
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
    episodes: &'a [&'a Episode],
    /// Whether its scene passed every check. A control cohort has none to fail.
    scene_agrees: bool,
}

impl TestCohort<'_> {
    fn name(&self) -> &str {
        &self.episodes[0].cohort
    }

    fn has_robots(&self) -> bool {
        self.episodes[0].has_robots()
    }

    /// Scores each outcome's mean and, if there are controls, its difference from theirs.
    fn scores_with_robots(&self, controls: &[&Episode]) -> Vec<ForecastScoreRow> {
        let sizes = ArmSizes {
            participants: count_people(self.episodes),
            controls: count_people(controls).max(1),
        };

        let mut rows = Vec::new();
        for planned in &self.forecast.outcomes {
            let outcome = planned.outcome;
            let predicted = planned.resized(sizes);
            let observed = mean_total(self.episodes, outcome);
            rows.push(self.score_row(outcome.name(), observed, &predicted.cohort));

            if !controls.is_empty() {
                let test = difference(self.episodes, controls, outcome);

                let label = format!("{}_difference", outcome.name());
                rows.push(ForecastScoreRow {
                    p: test.p_value(),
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
            participants: count_people(self.episodes),
            controls: count_people(self.episodes),
        };

        let mut rows = Vec::new();
        for planned in &self.forecast.outcomes {
            let predicted = planned.resized(sizes);
            let observed = mean_total(self.episodes, planned.outcome);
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
        let policy = if self.has_robots() {
            self.forecast.policy.as_str()
        } else {
            "none"
        };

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
            participants: count_people(self.episodes),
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
    let time = SharedTime::in_batch(&both, &cohort[0].batch);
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
