//! Observed against simulated: cross-validation, scores, predictive checks, the placebo test, the cohort checks and
//! backtests, and the robots' own behaviour.

mod cohorts;
mod cross_validation;
mod features;
mod placebo;
mod placebo_verdict;
pub mod prediction;
mod predictive;
mod robots;
mod sample;
mod scores;
mod time_use;

use std::sync::Arc;

use cohorts::Predictions;
use cross_validation::{Fold, trials};
use placebo_verdict::Splits;
use rayon::prelude::*;
use sample::{Reference, Sample};

use crate::calibrate::Fitted;
use crate::config::Config;
use crate::error::Result;
use crate::model::transitions::Geography;
use crate::study::{NO_VICTIMS, Study, distinct};
use crate::tables::{
    BACKTESTS, COHORT_CHECKS, PLACEBO, PLACEBO_POLICIES, PLACEBO_SUMMARY, PREDICTIVE_CHECKS,
    REGION_SHARES, ROBOT_BEHAVIOUR, SCORES, Store, TIME_USE, VALIDATION, ValidatedModel,
};
use crate::vocabulary::{Outcome, PathKind, Verdict};

pub fn run(config: &Config, store: &Store) -> Result<String> {
    let settings = &config.settings;
    let study = Study::load(store, &config.settings)?;
    for outcome in [Outcome::Shots, Outcome::Victims]
        .into_iter()
        .filter(|&outcome| settings.logs.records(outcome) && !study.has_any(outcome))
    {
        store.leave_out(
            &format!("checks of {}", outcome.name()),
            "no participant had any, so there is nothing to test",
        );
    }
    let geography = Arc::new(Geography::of_study(&study.building));
    let whole = Fitted::load(store, &study, settings)?;
    let folds = Fold::fit_all(config, &study, &geography, store)?;
    let rows = cross_validate(config, &study, &folds, store)?;
    store.write(&SCORES, &scores::compare(config, &study, &folds)?)?;
    let compare_robots = || {
        whole.rate.puffs.map_or(Ok(Vec::new()), |shape| {
            robots::compare(config, &study, &folds, shape)
        })
    };
    let (behaviour, time_use) =
        rayon::join(compare_robots, || time_use::compare(config, &study, &folds));
    store.write(&ROBOT_BEHAVIOUR, &behaviour?)?;
    store.write(&TIME_USE, &time_use?)?;
    test_placebo(config, &study, &whole, store)?;
    leave_cohorts_out(config, &study, &geography, store)?;
    Ok(format!(
        "{rows} comparisons over {}",
        crate::text::count(folds.len(), "fold")
    ))
}

fn test_placebo(config: &Config, study: &Study, whole: &Fitted, store: &Store) -> Result<()> {
    let settings = &config.settings.validate;
    let mut splits = Splits::default();
    if !config.settings.logs.records(Outcome::Victims) {
        store.leave_out("the placebo test", NO_VICTIMS);
    } else if study.select(|episode| !episode.has_robots()).len() < placebo::LEAST_PARTICIPANTS {
        store.leave_out(
            "the placebo test",
            &format!(
                "it needs {} participants without robots",
                placebo::LEAST_PARTICIPANTS
            ),
        );
    } else if settings.placebo_splits == 0 {
        store.leave_out("the placebo test", "`validate.placebo_splits` is 0");
    } else {
        splits = placebo::run(
            study,
            whole,
            &config.settings,
            config.seed("placebo"),
            config.quiet,
        )?;
    }
    let verdicts = splits.by_policy(settings.placebo_tolerance_pct);
    for failed in verdicts.iter().filter(|row| row.verdict == Verdict::Failed) {
        store.warn(format!(
            "the `{}` model fails the placebo test: imaginary robots that {} change victims by {:+.1}%",
            failed.model.name(),
            failed.policy,
            failed.change_pct
        ));
    }
    store.write(&PLACEBO, &splits.of_the_study)?;
    store.write(&PLACEBO_POLICIES, &verdicts)?;
    store.write(
        &PLACEBO_SUMMARY,
        &splits.by_model(settings.placebo_tolerance_pct),
    )
}

fn leave_cohorts_out(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    store: &Store,
) -> Result<()> {
    let all = study.cohorts();
    let mut predictions = Predictions::default();
    if all.len() > 1 {
        predictions = cohorts::predict(config, study, geography)?;
    } else {
        store.leave_out("cohort checks", "there is only one cohort");
    }
    for first in all
        .iter()
        .map(|own| own[0])
        .filter(|first| first.has_robots())
    {
        if !cohorts::is_left_to_its_forecast(first, &config.settings)
            && let Some(why) = cohorts::obstacle_to_backtest(first, study, &config.settings)
        {
            store.leave_out(&format!("the backtest of {}", first.cohort), &why);
        }
    }
    predictions
        .backtests
        .retain(|row| study.has_any(row.outcome));
    store.write(&COHORT_CHECKS, &predictions.checks)?;
    store.write(&BACKTESTS, &predictions.backtests)
}

/// Writes the validation table and the predictive checks, and returns the number of comparisons.
fn cross_validate(config: &Config, study: &Study, folds: &[Fold], store: &Store) -> Result<usize> {
    let settings = &config.settings;
    let building = &study.building;
    let seed = config.seed("validate");
    if folds.is_empty() {
        store.leave_out("cross-validation", "all participants are in one fold");
    } else if folds.len() < settings.folds.count {
        store.leave_out(
            &format!(
                "{} of {} folds",
                settings.folds.count - folds.len(),
                settings.folds.count
            ),
            "no participant falls in them",
        );
    }
    if !study.has_control() {
        store.leave_out(
            "validation on generated paths",
            "it needs a cohort without robots",
        );
    }
    let mut rows = Vec::new();
    let mut curves = Vec::new();
    let mut shares = Vec::new();
    let conditions = distinct(
        study
            .episodes
            .iter()
            .map(|episode| (episode.has_robots(), episode.condition.as_str())),
    );
    for (_, condition) in conditions.into_iter().filter(|_| !folds.is_empty()) {
        let episodes = study.select(|episode| episode.condition == condition);
        let reference = Reference::new(
            condition,
            &episodes,
            building.region_count(),
            &settings.validate,
            seed.child("noise floor"),
        );
        let trial = |(model, paths): (ValidatedModel, PathKind)| {
            let samples = folds
                .par_iter()
                .map(|fold| Ok(fold.rollouts(config, &episodes, model, paths)?.0))
                .collect::<Result<Vec<_>>>()?;
            let sample = Sample(samples.into_iter().flatten().collect());
            let pictured = paths == PathKind::Generated
                && [ValidatedModel::PUBLISHED, ValidatedModel::Rate].contains(&model);
            let curves = pictured.then(|| {
                predictive::curves(
                    model,
                    &reference.sample,
                    &sample,
                    settings.episode.length_s,
                    seed.child("bands"),
                )
            });
            let shares =
                pictured.then(|| predictive::shares(model, building, &reference.sample, &sample));
            Ok((reference.compare(model, paths, &sample), curves, shares))
        };
        for (more_rows, more_curves, more_shares) in trials(condition)
            .into_par_iter()
            .with_max_len(1)
            .map(trial)
            .collect::<Result<Vec<_>>>()?
        {
            rows.extend(more_rows);
            curves.extend(more_curves.into_iter().flatten());
            shares.extend(more_shares.into_iter().flatten());
        }
    }
    store.write(&VALIDATION, &rows)?;
    store.write(&PREDICTIVE_CHECKS, &curves)?;
    store.write(&REGION_SHARES, &shares)?;
    Ok(rows.len())
}
