//! Leave-one-cohort-out cross-validation: each cohort is predicted by models fitted without it.
//!
//! ```text
//! the cohort agrees   if   low ≤ its observed mean total ≤ high
//! ```
//!
//! Here low and high are the ends of the 95% prediction interval of `cohort_forecast`. For a cohort
//! that met robots, this is the backtest: the robots are simulated in closed loop, from nothing but
//! the name of their policy.

use std::sync::Arc;

use rayon::prelude::*;

use super::cohort_forecast::{LeftOutCohort, MeanForecast};
use super::prediction::mean_total;
use crate::calibrate;
use crate::calibrate::rate::RateFitter;
use crate::calibrate::{Deployment, FittedModels};
use crate::config::{Config, ModelKind, Settings};
use crate::error::Result;
use crate::model::transitions::Geography;
use crate::progress::Progress;
use crate::simulate::robot_starts;
use crate::study::{Episode, Study, count_people, people_under};
use crate::tables::{BacktestRow, CohortCheckRow};
use crate::vocabulary::Outcome;

/// A simulated episode lasts the set length exactly, and a real one to within its last frames. So
/// the interval for the length is widened by this many ticks at each end.
const LENGTH_SLACK_TICKS: f64 = 2.0;

/// Rows of the two tables that come from leaving cohorts out.
#[derive(Default)]
pub struct CohortTables {
    pub checks: Vec<CohortCheckRow>,
    pub backtests: Vec<BacktestRow>,
}

/// Leaves out each cohort in turn. The study must have two cohorts or more.
pub fn check_all(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    progress: &Progress,
) -> Result<CohortTables> {
    let mut cohorts = study.cohorts();
    cohorts.retain(|cohort| !is_left_to_its_forecast(cohort[0], &config.settings));

    let by_cohort: Vec<CohortTables> = cohorts
        .into_par_iter()
        .with_max_len(1)
        .map(|cohort| check_cohort(config, study, geography, &cohort))
        .inspect(|_| progress.advance(1))
        .collect::<Result<_>>()?;

    let mut all = CohortTables::default();
    for tables in by_cohort {
        all.checks.extend(tables.checks);
        all.backtests.extend(tables.backtests);
    }
    Ok(all)
}

/// Whether the robots of this member's cohort ran a policy that only a frozen forecast holds. No
/// other cohort can then say what to expect of it.
pub fn is_left_to_its_forecast(member: &Episode, settings: &Settings) -> bool {
    let Some(cohort) = settings.cohorts.get(&member.cohort) else {
        return false;
    };
    member.has_robots()
        && cohort.forecast.is_some()
        && settings.scripted_policy_of(cohort).is_none()
}

/// Why the robot cohort of this member has no backtest, if it has none.
pub fn backtest_obstacle(member: &Episode, study: &Study, settings: &Settings) -> Option<String> {
    let cohort = &member.cohort;
    let condition = &member.condition;

    let others = study.select(|other| other.cohort != *cohort);
    let lack = match people_under(&others, condition) {
        0 => Some("no other cohort has"),
        1 => Some("only one participant of the other cohorts has"),
        _ => None,
    };
    if let Some(lack) = lack {
        return Some(format!(
            "it cannot be tested, since {lack} the condition {condition}"
        ));
    }

    if settings.scripted_policy_of_named(cohort).is_none() {
        return Some(format!(
            "`cohorts.{cohort}.policy` does not say what its robots did"
        ));
    }
    None
}

/// Fits every model without one cohort, and sets their forecasts against it.
fn check_cohort(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    cohort: &[&Episode],
) -> Result<CohortTables> {
    let settings = &config.settings;
    let seed = config.seed("cohort checks").child(&cohort[0].cohort);
    let training = study.select(|episode| episode.cohort != cohort[0].cohort);

    let (transitions, _) = calibrate::transitions::fit(
        settings.transitions.model,
        geography,
        &training,
        None,
        &settings.transitions,
        seed,
    );
    let fitter = RateFitter::new(study, &training, settings);
    let anchor_seed = seed.child("anchor");
    let fitted = if cohort[0].has_robots() {
        FittedModels::new(study, &fitter, transitions, settings, anchor_seed)?
    } else {
        FittedModels::without_standing_effects(study, &fitter, transitions, settings, anchor_seed)
    };

    // Robots whose policy the settings do not name are taken to pursue.
    let named_deployment = Deployment::for_cohort(cohort, study, settings)?;
    let basis = ForecastBasis::of(cohort[0], &training, named_deployment.as_ref());
    let deployment = match named_deployment {
        Some(deployment) => deployment,
        None => Deployment::new("pursue", &robot_starts(study, settings)?, study, settings)?,
    };

    let left_out = LeftOutCohort::new(
        study, settings, cohort, &training, &fitted, deployment, seed,
    );
    let forecasts = match basis {
        ForecastBasis::NamedPolicy | ForecastBasis::AssumedPursuit => {
            left_out.forecast_under_rate(&fitter)?
        }
        _ => left_out.forecast_without_robots()?,
    };

    let mut tables = CohortTables::default();
    let description = basis.describe(&left_out);
    for forecast in &forecasts {
        let row = check_row(&left_out, forecast, &description);
        tables.checks.push(row);
    }

    if basis == ForecastBasis::NamedPolicy {
        let under_paper = left_out.forecast_under_paper()?;
        tables.backtests = backtest_rows(&left_out, ModelKind::Rate, &forecasts);
        let paper_rows = backtest_rows(&left_out, ModelKind::Paper, &under_paper);
        tables.backtests.extend(paper_rows);
    }
    Ok(tables)
}

/// What the other cohorts allow a cohort's forecast to rest on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ForecastBasis {
    /// It met robots whose policy is named, and another cohort had its condition: a backtest.
    NamedPolicy,
    /// It met robots whose policy is not named, and another cohort had its condition.
    AssumedPursuit,
    /// It met robots, but no other cohort shows their effect.
    UnseenCondition,
    /// It met robots, and only one other person shows their effect, which gives it no interval.
    ConditionSeenOnce,
    /// It met no robots, and neither did some other cohort.
    OtherControls,
    /// It is the only cohort that met no robots.
    RobotCohortsOnly,
}

impl ForecastBasis {
    fn of(member: &Episode, training: &[&Episode], named: Option<&Deployment>) -> Self {
        let others_alike = people_under(training, &member.condition);

        match (member.has_robots(), others_alike) {
            (true, 0) => Self::UnseenCondition,
            (true, 1) => Self::ConditionSeenOnce,
            (true, _) if named.is_some() => Self::NamedPolicy,
            (true, _) => Self::AssumedPursuit,
            (false, 0) => Self::RobotCohortsOnly,
            (false, _) => Self::OtherControls,
        }
    }

    /// The text of the `basis` column.
    fn describe(self, left_out: &LeftOutCohort) -> String {
        let with_effect = |policy: &str| {
            format!("{policy}, with the effect seen in the condition's other cohorts")
        };
        let mut text = match self {
            Self::NamedPolicy => with_effect(&left_out.deployment.name),
            Self::AssumedPursuit => with_effect("single-floor pursuit"),
            Self::UnseenCondition => "no robots, since no other cohort has this condition".into(),
            Self::ConditionSeenOnce => "no robots, since only one other person met them".into(),
            Self::OtherControls => "no robots".into(),
            Self::RobotCohortsOnly => "no robots, inferred from robot cohorts alone".into(),
        };

        if left_out.is_across_batches() {
            text += ", on the levels of another batch";
        }
        text
    }
}

/// Sets the cohort's observed mean against its forecast.
fn check_row(left_out: &LeftOutCohort, forecast: &MeanForecast, basis: &str) -> CohortCheckRow {
    let observed_mean = mean_total(left_out.cohort, forecast.outcome);

    let slack = if forecast.outcome == Outcome::Dwell {
        LENGTH_SLACK_TICKS * left_out.settings.episode.tick_s
    } else {
        0.0
    };
    let (low, high) = forecast.estimate.interval_95();
    let predicted_lo = low - slack;
    let predicted_hi = high + slack;

    CohortCheckRow {
        cohort: left_out.cohort[0].cohort.clone(),
        outcome: forecast.outcome,
        observed_mean,
        predicted_mean: forecast.estimate.value,
        predicted_lo,
        predicted_hi,
        agrees: (predicted_lo..=predicted_hi).contains(&observed_mean),
        basis: basis.into(),
        across_batches: left_out.is_across_batches(),
    }
}

/// One model's rows of the backtest.
fn backtest_rows(
    left_out: &LeftOutCohort,
    model: ModelKind,
    forecasts: &[MeanForecast],
) -> Vec<BacktestRow> {
    let mut rows = Vec::new();
    for forecast in forecasts {
        // An episode's length is set, so there is nothing to forecast of it.
        if forecast.outcome == Outcome::Dwell {
            continue;
        }

        let check = check_row(left_out, forecast, "");
        rows.push(BacktestRow {
            model,
            cohort: check.cohort,
            policy: left_out.deployment.name.clone(),
            outcome: check.outcome,
            observed_mean: check.observed_mean,
            predicted_mean: check.predicted_mean,
            predicted_lo: check.predicted_lo,
            predicted_hi: check.predicted_hi,
            agrees: check.agrees,
            without_robots: forecast.without_robots,
            participants: count_people(left_out.cohort),
        });
    }
    rows
}
