//! The validation table compares each model's cross-validated rollouts with the observed episodes
//! of one condition, by two-sample tests on the episodes' totals and by where the outcomes fell.
//!
//! ```text
//! equal means      Welch's t-test of   mean(y) − mean(x) = 0
//! equal spreads    Levene's test about the medians (Brown-Forsythe)
//! equivalence      two one-sided tests (TOST) of   |mean(y) − mean(x)| ≥ k · sd(x)
//! place            JSD(p, q) = √(½ KL(p ‖ m) + ½ KL(q ‖ m)),   m = (p + q) / 2
//! ```
//!
//! Here x are the observed totals of an outcome, y the simulated ones, and k is the setting
//! `validate.equivalence_margin_sd`. JSD is the Jensen-Shannon distance between the regions'
//! observed shares p of the outcome and their simulated shares q, with the Kullback-Leibler
//! divergence KL in bits. Even a perfect model has a JSD above 0, because the study is finite. That
//! noise floor is estimated by the bootstrap, as the JSD between the participants and resamples of
//! them.

use rayon::prelude::*;

use super::cross_validation::{Fold, ModelOnPaths, models_to_check};
use super::predictive;
use super::sample::EpisodeSample;
use crate::config::{Config, ValidateSettings};
use crate::error::Result;
use crate::seed::Seed;
use crate::stats::{
    Estimate, jensen_shannon_distance, levene_p, mean, quantile, resample, sd, sorted,
};
use crate::study::{Episode, Study, episodes_by_person};
use crate::tables::{CurveRow, ShareRow, ValidatedModel, ValidationRow};
use crate::vocabulary::{Outcome, PathKind};

/// The number of bootstrap samples behind the JSD's noise floor.
const NOISE_FLOOR_RESAMPLES: usize = 200;
/// The significance level of the equivalence test.
const EQUIVALENCE_LEVEL: f64 = 0.05;
/// Keeps the equivalence margin positive where the observed totals do not vary.
const MIN_MARGIN: f64 = 1e-6;

/// Rows of the three tables that come from the cross-validated rollouts.
#[derive(Default)]
pub struct ComparisonTables {
    pub validation: Vec<ValidationRow>,
    pub curves: Vec<CurveRow>,
    pub shares: Vec<ShareRow>,
}

impl ComparisonTables {
    pub fn append(&mut self, other: Self) {
        self.validation.extend(other.validation);
        self.curves.extend(other.curves);
        self.shares.extend(other.shares);
    }
}

/// Compares the episodes of one condition with the rollouts of every model that applies to it.
pub fn compare(
    config: &Config,
    study: &Study,
    folds: &[Fold],
    condition: &str,
) -> Result<ComparisonTables> {
    let settings = &config.settings;
    let building = &study.building;
    let seed = config.seed("validate");
    let episodes = study.select(|episode| episode.condition == condition);
    let observed = ObservedCondition::new(
        condition,
        &episodes,
        building.region_count(),
        &settings.validate,
        seed.child("noise floor"),
    );

    let compare_model = |checked: ModelOnPaths| {
        let simulated = rollouts_of_all_folds(config, folds, &episodes, checked)?;
        let mut tables = ComparisonTables {
            validation: observed.validation_rows(checked, &simulated),
            ..ComparisonTables::default()
        };

        if has_predictive_checks(checked) {
            let model = checked.model;
            let length_s = settings.episode.length_s;
            let seed = seed.child("bands");
            let people = observed.people.len();
            tables.curves =
                predictive::curves(model, &observed.sample, people, &simulated, length_s, seed);
            tables.shares = predictive::shares(model, building, &observed.sample, &simulated);
        }
        Ok(tables)
    };
    let by_model: Vec<ComparisonTables> = models_to_check(condition)
        .into_par_iter()
        .with_max_len(1)
        .map(compare_model)
        .collect::<Result<_>>()?;

    let mut all = ComparisonTables::default();
    for tables in by_model {
        all.append(tables);
    }
    Ok(all)
}

/// Pools the rollouts that each fold's models make for the participants whom they have not seen.
fn rollouts_of_all_folds(
    config: &Config,
    folds: &[Fold],
    episodes: &[&Episode],
    checked: ModelOnPaths,
) -> Result<EpisodeSample> {
    let by_fold: Vec<EpisodeSample> = folds
        .par_iter()
        .map(|fold| fold.rollouts(config, episodes, checked))
        .collect::<Result<_>>()?;

    let episodes = by_fold
        .into_iter()
        .flat_map(|sample| sample.episodes)
        .collect();
    Ok(EpisodeSample { episodes })
}

/// Only `rate` and the paper's best variant get predictive checks, and only on generated paths.
fn has_predictive_checks(checked: ModelOnPaths) -> bool {
    checked.paths == PathKind::Generated
        && [ValidatedModel::PUBLISHED, ValidatedModel::Rate].contains(&checked.model)
}

/// One condition's observed episodes, ready to be set against any model.
struct ObservedCondition<'a> {
    name: &'a str,
    sample: EpisodeSample,
    /// For each person, the indices of their episodes in the sample.
    people: Vec<Vec<usize>>,
    region_count: usize,
    /// The equivalence margin, in standard deviations of the observed totals.
    margin_sd: f64,
    /// For each of [`Outcome::OF_EPISODE`], the sorted JSDs between the participants and bootstrap
    /// samples of them.
    bootstrap_distances: [Vec<f64>; 4],
}

impl<'a> ObservedCondition<'a> {
    fn new(
        name: &'a str,
        episodes: &[&Episode],
        region_count: usize,
        settings: &ValidateSettings,
        seed: Seed,
    ) -> Self {
        let sample = EpisodeSample::observed(episodes);

        // Every outcome is measured on the same bootstrap samples.
        let people = episodes_by_person(episodes);
        let one_stratum = vec![(); people.len()];
        let mut rng = seed.rng();
        let mut resamples: Vec<Vec<usize>> = Vec::new();
        for _ in 0..NOISE_FLOOR_RESAMPLES {
            let drawn = resample(&one_stratum, &mut rng).into_iter();
            resamples.push(drawn.flat_map(|person| people[person].clone()).collect());
        }
        let bootstrap_distances = Outcome::OF_EPISODE
            .map(|outcome| distances_to_resamples(&sample, &resamples, outcome, region_count));

        Self {
            name,
            sample,
            people,
            region_count,
            margin_sd: settings.equivalence_margin_sd,
            bootstrap_distances,
        }
    }

    /// One row of the validation table for each outcome.
    fn validation_rows(
        &self,
        checked: ModelOnPaths,
        simulated: &EpisodeSample,
    ) -> Vec<ValidationRow> {
        Outcome::OF_EPISODE
            .into_iter()
            .zip(&self.bootstrap_distances)
            .map(|(outcome, distances)| self.validation_row(checked, simulated, outcome, distances))
            .collect()
    }

    fn validation_row(
        &self,
        checked: ModelOnPaths,
        simulated: &EpisodeSample,
        outcome: Outcome,
        bootstrap_distances: &[f64],
    ) -> ValidationRow {
        let observed = &self.sample;
        let observed_totals = observed.totals(outcome);
        let simulated_totals = simulated.totals(outcome);

        let mut person_means = Vec::new();
        for episodes in &self.people {
            let totals: Vec<f64> = episodes.iter().map(|&i| observed_totals[i]).collect();
            person_means.push(mean(&totals));
        }

        // An outcome that never occurred is not tested: zeros against zeros would pass every test.
        let has_occurred = observed_totals.iter().any(|&total| total > 0.0);
        let if_testable = |p: f64| if has_occurred { p } else { f64::NAN };

        let difference = Estimate::welch(&simulated_totals, &person_means);
        let margin = self.margin_sd * sd(&observed_totals);
        let tost_p = if_testable(difference.equivalence_p(margin.max(MIN_MARGIN)));
        let jsd = jensen_shannon_distance(
            &observed.by_region(outcome, self.region_count),
            &simulated.by_region(outcome, self.region_count),
        );

        ValidationRow {
            model: checked.model,
            paths: checked.paths,
            condition: self.name.into(),
            outcome,
            participants: self.people.len(),
            rollouts: simulated_totals.len(),
            observed_mean: mean(&observed_totals),
            observed_sd: sd(&observed_totals),
            mean: mean(&simulated_totals),
            sd: sd(&simulated_totals),
            welch_p: if_testable(difference.p_value()),
            levene_p: if_testable(levene_p(&simulated_totals, &observed_totals)),
            equivalent: tost_p < EQUIVALENCE_LEVEL,
            tost_p,
            margin,
            jsd,
            jsd_floor: quantile(bootstrap_distances, 0.5),
            jsd_floor_hi: quantile(bootstrap_distances, 0.95),
            observed_rho: observed.correlation_with_dwell(outcome),
            rho: simulated.correlation_with_dwell(outcome),
            visit_sd_ratio: sd(&simulated.by_visit(outcome)) / sd(&observed.by_visit(outcome)),
            matched: checked.model == ValidatedModel::Rate,
        }
    }
}

/// The JSDs of an outcome's shares by region between a sample and each of its resamples, sorted.
fn distances_to_resamples(
    sample: &EpisodeSample,
    resamples: &[Vec<usize>],
    outcome: Outcome,
    region_count: usize,
) -> Vec<f64> {
    let of_everyone = sample.by_region(outcome, region_count);
    let distances = resamples.iter().map(|indices| {
        let of_resample = sample.by_region_among(indices.iter().copied(), outcome, region_count);
        jensen_shannon_distance(&of_everyone, &of_resample)
    });

    sorted(distances)
}
