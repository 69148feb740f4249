//! The `validate` stage sets simulated episodes against the observed ones, and writes a table for
//! each check. Each check has a module of its own:
//!
//! | module | question |
//! | --- | --- |
//! | `comparison` | Do the simulated totals have the observed means, spreads and places? |
//! | `predictive` | Could the observed study be one of many simulated studies of its size? |
//! | `scores` | Do the models predict held-out episodes as well as resampling real ones does? |
//! | `robots` | Do simulated robots behave like the recorded ones? |
//! | `time_use` | Do robots change where people spend their time, and does the simulator show it? |
//! | `dose_response` | Do victims fall with the dose of smoke in the simulator as they did in VR? |
//! | `placebo` | Does a model credit robots that nobody ever saw with an effect? |
//! | `cohorts` | Can each cohort be predicted from the others? |
//!
//! The first six share the models of `cross_validation`, each fitted without one fold. Last,
//! `verdicts` says which checks have passed.

mod cohort_forecast;
mod cohorts;
mod comparison;
mod cross_validation;
mod dose_response;
mod features;
mod placebo;
mod placebo_robots;
mod placebo_verdict;
pub mod prediction;
mod predictive;
mod robots;
mod sample;
mod scores;
mod time_use;
mod verdicts;

use std::sync::Arc;

use cohorts::CohortTables;
use comparison::ComparisonTables;
use cross_validation::Fold;
use placebo_verdict::PlaceboSplits;

use crate::calibrate::FittedModels;
use crate::config::{Config, NO_ROBOTS, Settings};
use crate::error::Result;
use crate::model::transitions::Geography;
use crate::progress::Progress;
use crate::study::{NO_VICTIMS_REASON, Study, distinct, people_under};
use crate::tables::{
    BACKTESTS, CHECKS, COHORT_CHECKS, DOSE_RESPONSE, EXPOSURES, PLACEBO, PLACEBO_POLICIES,
    PLACEBO_SUMMARY, PREDICTIVE_CHECKS, REGION_SHARES, ROBOT_BEHAVIOUR, SCORES, Store, TIME_USE,
    VALIDATION, VICTIMS_BY_MINUTE,
};
use crate::text::count;
use crate::vocabulary::{Outcome, Verdict};

/// Runs every check and writes its tables. Returns a line that sums the stage up.
pub fn run(config: &Config, store: &Store) -> Result<String> {
    let settings = &config.settings;
    let study = Study::load(store, settings)?;
    note_outcomes_never_seen(settings, &study, store);

    let geography = Arc::new(Geography::for_study(&study.building));
    let full_fit = FittedModels::load(store, &study, settings)?;

    let progress = Progress::in_parts(config.quiet);
    progress.begin("fitting without each fold", 0.2, study.folds().len());
    let folds = Fold::fit_all(config, &study, &geography, store, &progress)?;

    progress.begin("comparing with held-out people", 0.1, 1);
    let comparisons = cross_validate(config, &study, &folds, store)?;
    let scores = scores::compare(config, &study, &folds)?;
    store.write(&SCORES, &scores)?;

    progress.begin("checking the robots", 0.1, 1);
    let compare_robots = || match full_fit.rate.puffs {
        Some(shape) => robots::compare(config, &study, &folds, shape),
        None => Ok(Vec::new()),
    };
    let compare_time_use = || time_use::compare(config, &study, &folds);
    let (behaviour, time_use) = rayon::join(compare_robots, compare_time_use);
    store.write(&ROBOT_BEHAVIOUR, &behaviour?)?;
    store.write(&TIME_USE, &time_use?)?;

    let exposures = match full_fit.rate.puffs {
        Some(shape) => robots::exposures(&study, shape),
        None => Vec::new(),
    };
    store.write(&EXPOSURES, &exposures)?;

    let doses = dose_response::compare(config, &study, &folds, &full_fit.rate)?;
    store.write(&DOSE_RESPONSE, &doses.by_band)?;
    store.write(&VICTIMS_BY_MINUTE, &doses.by_minute)?;

    progress.begin("placebo test", 0.25, 1);
    test_placebo(config, &study, &full_fit, store, &progress)?;

    progress.begin("leaving out each cohort", 0.35, study.cohorts().len());
    leave_cohorts_out(config, &study, &geography, store, &progress)?;

    let checks = verdicts::judge(&study, &store.staged(), doses.check())?;
    store.write(&CHECKS, &checks)?;

    let folds = count(folds.len(), "fold");
    Ok(format!("{comparisons} comparisons over {folds}"))
}

/// Tells the user of each count that the logs record, but that is zero for every participant.
fn note_outcomes_never_seen(settings: &Settings, study: &Study, store: &Store) {
    for outcome in [Outcome::Shots, Outcome::Victims] {
        if settings.logs.records(outcome) && !study.has_any(outcome) {
            store.leave_out(
                &format!("checks of {}", outcome.name()),
                "no participant had any, so there is nothing to test",
            );
        }
    }
}

/// Writes the validation table and the predictive checks, and returns the number of comparisons.
fn cross_validate(config: &Config, study: &Study, folds: &[Fold], store: &Store) -> Result<usize> {
    let wanted_folds = config.settings.folds.count;
    if folds.is_empty() {
        store.leave_out("cross-validation", "all participants are in one fold");
    } else if folds.len() < wanted_folds {
        let empty_folds = wanted_folds - folds.len();
        store.leave_out(
            &format!("{empty_folds} of {wanted_folds} folds"),
            "no participant falls in them",
        );
    }
    if !study.has_control() {
        store.leave_out(
            "validation on generated paths",
            "it needs a cohort without robots",
        );
    }

    let mut tables = ComparisonTables::default();
    if !folds.is_empty() {
        for condition in conditions_control_first(study) {
            tables.append(comparison::compare(config, study, folds, condition)?);
        }
    }

    store.write(&VALIDATION, &tables.validation)?;
    store.write(&PREDICTIVE_CHECKS, &tables.curves)?;
    store.write(&REGION_SHARES, &tables.shares)?;
    Ok(tables.validation.len())
}

/// The study's conditions: the one without robots, and then the others by name.
fn conditions_control_first(study: &Study) -> Vec<&str> {
    let sort_keys = study
        .episodes
        .iter()
        .map(|episode| (episode.has_robots(), episode.condition.as_str()));

    distinct(sort_keys)
        .into_iter()
        .map(|(_, condition)| condition)
        .collect()
}

/// Runs the placebo test if the study allows it, warns of each failure, and writes its tables.
fn test_placebo(
    config: &Config,
    study: &Study,
    full_fit: &FittedModels,
    store: &Store,
    progress: &Progress,
) -> Result<()> {
    let settings = &config.settings;
    let tolerance_pct = settings.validate.placebo_tolerance_pct;

    let splits = match placebo_obstacle(study, settings) {
        Some(reason) => {
            store.leave_out("the placebo test", &reason);
            PlaceboSplits::default()
        }
        None => {
            let seed = config.seed("placebo");
            placebo::run(study, full_fit, settings, seed, progress)?
        }
    };

    let by_policy = splits.by_policy(tolerance_pct);
    for row in &by_policy {
        if row.verdict == Verdict::Failed {
            store.warn(format!(
                "the `{}` model fails the placebo test: imaginary robots that {} change victims \
                 by {:+.1}%",
                row.model.name(),
                row.policy,
                row.change_pct
            ));
        }
    }

    store.write(&PLACEBO, &splits.of_the_study)?;
    store.write(&PLACEBO_POLICIES, &by_policy)?;
    store.write(&PLACEBO_SUMMARY, &splits.by_model(tolerance_pct))
}

/// Why the placebo test cannot be run, if it cannot.
fn placebo_obstacle(study: &Study, settings: &Settings) -> Option<String> {
    let controls = people_under(&study.all_episodes(), NO_ROBOTS);

    if !settings.logs.records(Outcome::Victims) {
        Some(NO_VICTIMS_REASON.into())
    } else if controls < placebo::MIN_PARTICIPANTS {
        Some(format!(
            "it needs {} participants without robots",
            placebo::MIN_PARTICIPANTS
        ))
    } else if settings.validate.placebo_splits == 0 {
        Some("`validate.placebo_splits` is 0".into())
    } else {
        None
    }
}

/// Writes the cohort checks and the backtests, and tells the user of those that cannot be made.
fn leave_cohorts_out(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    store: &Store,
    progress: &Progress,
) -> Result<()> {
    let settings = &config.settings;
    let all_cohorts = study.cohorts();

    let mut tables = if all_cohorts.len() > 1 {
        cohorts::check_all(config, study, geography, progress)?
    } else {
        store.leave_out("cohort checks", "there is only one cohort");
        CohortTables::default()
    };

    for cohort in &all_cohorts {
        let member = cohort[0];
        if !member.has_robots() || cohorts::is_left_to_its_forecast(member, settings) {
            continue;
        }
        if let Some(reason) = cohorts::backtest_obstacle(member, study, settings) {
            store.leave_out(&format!("the backtest of {}", member.cohort), &reason);
        }
    }

    tables.backtests.retain(|row| study.has_any(row.outcome));
    store.write(&COHORT_CHECKS, &tables.checks)?;
    store.write(&BACKTESTS, &tables.backtests)
}
