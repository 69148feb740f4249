//! Observed against simulated: cross-validation, predictive checks, the placebo test and the cohort checks.

mod cohorts;
mod cross_validation;
mod placebo;
mod predictive;
mod sample;

use std::sync::Arc;

use cross_validation::{Fold, trials};
use rayon::prelude::*;
use sample::{Reference, Sample};

use crate::config::Config;
use crate::error::Result;
use crate::model::rate::RateFit;
use crate::model::transitions::{Geography, TransitionModel};
use crate::study::{Study, distinct};
use crate::tables::{
    COHORT_CHECKS, PLACEBO, PLACEBO_SUMMARY, PREDICTIVE_CHECKS, REGION_SHARES, Store, VALIDATION, ValidatedModel,
};
use crate::vocabulary::PathKind;

pub fn run(config: &Config, store: &Store) -> Result<String> {
    let (settings, study) = (&config.settings, Study::load(store, &config.settings)?);
    let geography = Arc::new(Geography::of_study(&study.building));
    let transitions = Arc::new(TransitionModel::load(store, settings.transitions.model, &geography, None)?);
    let rate = RateFit::load(store, &study.building)?;
    let folds = Fold::fit_all(config, &study, &geography, store)?;
    let rows = cross_validate(config, &study, &folds, store)?;

    let control = study.select(|episode| !episode.has_robots()).len();
    let mut placebo = Vec::new();
    if control < placebo::LEAST_PARTICIPANTS {
        store.leave_out(
            "the placebo test",
            &format!("it needs {} participants without robots", placebo::LEAST_PARTICIPANTS),
        );
    } else if settings.validate.placebo_splits == 0 {
        store.leave_out("the placebo test", "`validate.placebo_splits` is 0");
    } else {
        placebo = placebo::run(config, &study, &transitions, &rate)?;
    }
    let verdicts = placebo::summarise(&placebo, settings.validate.placebo_tolerance_pct);
    for failed in verdicts.iter().filter(|verdict| !verdict.passed && verdict.change_pct.is_finite()) {
        store.warn(format!(
            "the `{}` model fails the placebo test: imaginary robots change victims by {:+.1}%",
            failed.model.name(),
            failed.change_pct
        ));
    }
    store.write(&PLACEBO, &placebo)?;
    store.write(&PLACEBO_SUMMARY, &verdicts)?;

    let several_cohorts = study.episodes.iter().any(|episode| episode.cohort != study.episodes[0].cohort);
    if !several_cohorts {
        store.leave_out("cohort checks", "there is only one cohort");
    }
    store.write(
        &COHORT_CHECKS,
        &if several_cohorts { cohorts::check(config, &study, &geography)? } else { Vec::new() },
    )?;
    Ok(format!("{rows} comparisons over {}", crate::text::count(folds.len(), "fold")))
}

/// Writes the validation table and the predictive checks, and returns the number of comparisons.
fn cross_validate(config: &Config, study: &Study, folds: &[Fold], store: &Store) -> Result<usize> {
    let (settings, building, seed) = (&config.settings, &study.building, config.seed("validate"));
    if folds.is_empty() {
        store.leave_out("cross-validation", "all participants are in one fold");
    } else if folds.len() < settings.folds.count {
        store.leave_out(
            &format!("{} of {} folds", settings.folds.count - folds.len(), settings.folds.count),
            "no participant falls in them",
        );
    }
    if !study.has_control() {
        store.leave_out("validation on generated paths", "it needs a cohort without robots");
    }
    let (mut rows, mut curves, mut shares) = (Vec::new(), Vec::new(), Vec::new());
    let conditions = distinct(study.episodes.iter().map(|episode| (episode.has_robots(), episode.condition.as_str())));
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
            let pictured =
                paths == PathKind::Generated && [ValidatedModel::PUBLISHED, ValidatedModel::Rate].contains(&model);
            let curves = pictured.then(|| {
                predictive::curves(model, &reference.sample, &sample, settings.episode.length_s, seed.child("bands"))
            });
            let shares = pictured.then(|| predictive::shares(model, building, &reference.sample, &sample));
            Ok((reference.compare(model, paths, &sample), curves, shares))
        };
        for (more_rows, more_curves, more_shares) in
            trials(condition).into_par_iter().with_max_len(1).map(trial).collect::<Result<Vec<_>>>()?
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
