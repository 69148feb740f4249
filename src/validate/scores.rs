//! Proper scoring rules and a classifier two-sample test, on held-out participants without robots.
//!
//! ```text
//! energy score   ES(y) = E‖X − y‖ − ½ E‖X − X′‖
//! AUC            P(f(Y) > f(X)) + ½ P(f(Y) = f(X))
//! ```
//!
//! Here y describes one held-out episode and Y any of them, and X and X′ describe independent
//! simulated episodes of the same batch. An episode is described by its victims, for which the
//! energy score is the continuous ranked probability score (CRPS); by its standardised totals; or
//! by its standardised features. Lower scores are better.
//!
//! f is the log odds of being real, from a ridge logistic classifier on the features. The area
//! under its ROC curve (AUC) is 0.5 if it cannot tell real episodes from simulated ones. A second
//! AUC uses the basic features alone.
//!
//! Two baselines give the scores a scale. Resampled training episodes show what is good, and a
//! model that is broken on purpose shows what is bad.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::cross_validation::Fold;
use super::features;
use super::sample::EpisodeSample;
use crate::building::Building;
use crate::config::{Config, Settings};
use crate::error::Result;
use crate::seed::{Rng, Seed};
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{Estimate, Standardiser, TwoSampleClassifier, energy_scores, mean};
use crate::study::{ByOutcome, Episode, EpisodeLengths, Study, batches, whole_controls};
use crate::tables::{ScoreRow, ValidatedModel};
use crate::vocabulary::{Forecaster, Outcome, Score, Verdict};

/// An AUC up to this passes.
const MAX_PASSING_AUC: f64 = 0.6;
/// Each model simulates this many episodes for each of `validate.generated_rollouts`, within the
/// two limits below. Half of them train the classifier.
const DRAWS_PER_ROLLOUT: usize = 16;
const MIN_DRAWS: usize = 40;
const MAX_DRAWS: usize = 4000;

/// For each model and score, the value of every held-out participant. The participants are in the
/// same order throughout, so that two models' values are paired.
type ParticipantScores = BTreeMap<(Forecaster, Score), Vec<f64>>;

/// Scores every model on the held-out participants of all folds: a row for each model and score.
pub fn compare(config: &Config, study: &Study, folds: &[Fold]) -> Result<Vec<ScoreRow>> {
    let splits = train_test_splits(study, folds, &config.settings);
    let by_split: Vec<ParticipantScores> = splits
        .par_iter()
        .with_max_len(1)
        .map(|split| split.score_all_models(config, &study.building))
        .collect::<Result<_>>()?;

    let mut pooled = ParticipantScores::new();
    for (key, values) in by_split.into_iter().flatten() {
        pooled.entry(key).or_default().extend(values);
    }

    let people: Vec<&String> = splits
        .iter()
        .flat_map(|split| &split.held_out_people)
        .collect();
    for values in pooled.values_mut() {
        *values = mean_of_each_person(values, &people);
    }

    let mut rows = Vec::new();
    for (&(model, score), values) in &pooled {
        if score == Score::CrpsVictims && !study.has_any(Outcome::Victims) {
            continue;
        }
        let baseline = &pooled[&(Forecaster::Resampled, score)];
        rows.push(score_row(model, score, values, baseline));
    }
    Ok(rows)
}

/// Averages the episodes' `values` by the `people` who played them.
fn mean_of_each_person(values: &[f64], people: &[&String]) -> Vec<f64> {
    let mut by_person: BTreeMap<&String, Vec<f64>> = BTreeMap::new();
    for (person, &value) in people.iter().zip(values) {
        by_person.entry(person).or_default().push(value);
    }
    by_person.values().map(|values| mean(values)).collect()
}

/// Splits the whole control episodes of each batch by each fold, where both sides have enough.
fn train_test_splits<'a>(
    study: &Study,
    folds: &'a [Fold],
    settings: &Settings,
) -> Vec<TrainTestSplit<'a>> {
    let controls = whole_controls(&study.all_episodes(), settings);

    let mut splits = Vec::new();
    for fold in folds {
        for batch in batches(&controls) {
            let (held_out, training): (Vec<&Episode>, Vec<&Episode>) = controls
                .iter()
                .filter(|episode| episode.batch == batch)
                .partition(|episode| episode.fold == fold.number);

            if training.len() > 1 && !held_out.is_empty() {
                splits.push(TrainTestSplit {
                    fold,
                    batch,
                    training: EpisodeSample::observed(&training),
                    held_out: EpisodeSample::observed(&held_out),
                    held_out_people: held_out.iter().map(|e| e.person.clone()).collect(),
                });
            }
        }
    }
    splits
}

/// Sums up the participants' `values` of one score, and judges the model by them.
///
/// Participants are the independent units. `baseline` has the values that resampling gets for the
/// same participants, so the difference from it is paired.
fn score_row(model: Forecaster, score: Score, values: &[f64], baseline: &[f64]) -> ScoreRow {
    let estimate = Estimate::of_mean(values);
    let (lo, hi) = estimate.interval_95();
    let difference = Estimate::paired(values, baseline);
    let (vs_resampled_lo, vs_resampled_hi) = difference.interval_95();

    let is_auc = matches!(score, Score::Auc | Score::AucBasic);
    let verdict = if model == Forecaster::Resampled {
        Verdict::Untested
    } else if is_auc {
        Verdict::against_limit(estimate.value, lo, MAX_PASSING_AUC)
    } else {
        Verdict::against_limit(difference.value, vs_resampled_lo, 0.0)
    };

    // A t interval can reach beyond the values that a score can have.
    let lo = lo.clamp(0.0, f64::INFINITY);
    let hi = if is_auc { hi.clamp(0.0, 1.0) } else { hi };

    ScoreRow {
        model,
        score,
        value: estimate.value,
        lo,
        hi,
        vs_resampled: difference.value,
        vs_resampled_lo,
        vs_resampled_hi,
        verdict,
        participants: values.len(),
    }
}

/// The whole control episodes of one batch, parted by one fold.
struct TrainTestSplit<'a> {
    fold: &'a Fold,
    batch: String,
    training: EpisodeSample,
    held_out: EpisodeSample,
    /// Who played each held-out episode.
    held_out_people: Vec<String>,
}

impl TrainTestSplit<'_> {
    /// Draws episodes from each model and baseline, and scores them against the held-out ones.
    fn score_all_models(&self, config: &Config, building: &Building) -> Result<ParticipantScores> {
        let settings = &config.settings;
        let fold = self.fold;
        let seed = config.seed("scores").child(&self.batch).nth(fold.number);
        let draws =
            (DRAWS_PER_ROLLOUT * settings.validate.generated_rollouts).clamp(MIN_DRAWS, MAX_DRAWS);
        let lengths =
            EpisodeLengths::new(self.training.totals(Outcome::Dwell).into_iter(), settings);
        let generate =
            |model| fold.generate_controls(settings, model, &self.batch, &lengths, draws, seed);

        let rate = generate(ValidatedModel::Rate)?;
        let broken = with_outcomes_shuffled(&rate, seed.child("broken"));
        let resampled = draw_with_replacement(&self.training, draws, seed.child("resampled"));
        let samples = [
            (Forecaster::Broken, broken),
            (Forecaster::Rate, rate),
            (
                Forecaster::Unanchored,
                generate(ValidatedModel::Unanchored)?,
            ),
            (Forecaster::Paper, generate(ValidatedModel::PUBLISHED)?),
            (Forecaster::Resampled, resampled),
        ];

        let mut scores = ParticipantScores::new();
        for (model, simulated) in samples {
            for (score, values) in self.score(&simulated, building, settings) {
                scores.insert((model, score), values);
            }
        }
        Ok(scores)
    }

    /// Each score of one model's episodes, with a value for each held-out participant.
    ///
    /// The scales and the classifier come from the training participants, so the held-out ones
    /// inform nothing.
    fn score(
        &self,
        simulated: &EpisodeSample,
        building: &Building,
        settings: &Settings,
    ) -> [(Score, Vec<f64>); 5] {
        let is_movement_alone = settings.logs.is_movement_alone();
        let describe_course = if is_movement_alone {
            features::of_movement_alone
        } else {
            features::of_episode
        };
        let describe_basics = if is_movement_alone {
            features::basic_of_movement_alone
        } else {
            features::basic_of_episode
        };

        let victims = self.describe(simulated, |visits| vec![total(visits, Outcome::Victims)]);
        let totals = self.describe(simulated, count_totals).standardised();
        let features = self
            .describe(simulated, |visits| describe_course(visits, building))
            .standardised();
        let basic_features = self
            .describe(simulated, |visits| describe_basics(visits, building))
            .standardised();

        [
            (Score::CrpsVictims, victims.energy_scores()),
            (Score::EnergyTotals, totals.energy_scores()),
            (Score::EnergyFeatures, features.energy_scores()),
            (Score::Auc, features.auc_placements()),
            (Score::AucBasic, basic_features.auc_placements()),
        ]
    }

    /// Turns each training, held-out and simulated episode into a vector of numbers.
    fn describe(
        &self,
        simulated: &EpisodeSample,
        describe_episode: impl Fn(&[SimulatedVisit]) -> Vec<f64>,
    ) -> EpisodeVectors {
        let describe_sample = |sample: &EpisodeSample| {
            let episodes = sample.episodes.iter();
            episodes.map(|visits| describe_episode(visits)).collect()
        };

        EpisodeVectors {
            training: describe_sample(&self.training),
            held_out: describe_sample(&self.held_out),
            simulated: describe_sample(simulated),
        }
    }
}

/// An episode's numbers of visits, shots and victims.
fn count_totals(visits: &[SimulatedVisit]) -> Vec<f64> {
    vec![
        total(visits, Outcome::Visits),
        total(visits, Outcome::Shots),
        total(visits, Outcome::Victims),
    ]
}

/// Three samples in which each episode is described by a vector of the same quantities.
struct EpisodeVectors {
    training: Vec<Vec<f64>>,
    held_out: Vec<Vec<f64>>,
    simulated: Vec<Vec<f64>>,
}

impl EpisodeVectors {
    /// Centres and scales each quantity by its mean and SD among the training episodes.
    fn standardised(self) -> Self {
        let scale = Standardiser::fit(&self.training);
        Self {
            training: scale.apply(&self.training),
            held_out: scale.apply(&self.held_out),
            simulated: scale.apply(&self.simulated),
        }
    }

    /// The energy score of the simulated episodes, at each held-out one.
    fn energy_scores(&self) -> Vec<f64> {
        energy_scores(&self.simulated, &self.held_out)
    }

    /// For each held-out episode, the share of simulated ones that the classifier finds less real.
    /// The mean of these placement values is the AUC.
    fn auc_placements(&self) -> Vec<f64> {
        let (to_learn_from, to_test_on) = self.simulated.split_at(self.simulated.len() / 2);
        let classifier = TwoSampleClassifier::fit(&self.training, to_learn_from);
        classifier.placements(&self.held_out, to_test_on)
    }
}

/// The good baseline: `count` of the sample's own episodes, drawn with replacement.
fn draw_with_replacement(sample: &EpisodeSample, count: usize, seed: Seed) -> EpisodeSample {
    let mut rng = seed.rng();

    let mut episodes = Vec::new();
    for _ in 0..count {
        let index = rng.random_range(0..sample.episodes.len());
        episodes.push(sample.episodes[index].clone());
    }
    EpisodeSample { episodes }
}

/// The bad baseline: every total stays as it was, but the dwells, shots and victims of an episode
/// are each dealt to its visits at random.
fn with_outcomes_shuffled(sample: &EpisodeSample, seed: Seed) -> EpisodeSample {
    let mut broken = sample.clone();
    let mut rng = seed.rng();

    for visits in &mut broken.episodes {
        let dwells_s = shuffled_values(visits, Outcome::Dwell, &mut rng);
        let shots = shuffled_values(visits, Outcome::Shots, &mut rng);
        let victims = shuffled_values(visits, Outcome::Victims, &mut rng);

        for (index, visit) in visits.iter_mut().enumerate() {
            visit.outcomes = ByOutcome {
                dwell_s: dwells_s[index],
                shots: shots[index],
                victims: victims[index],
            };
        }
    }
    broken
}

fn shuffled_values(visits: &[SimulatedVisit], outcome: Outcome, rng: &mut Rng) -> Vec<f64> {
    let mut values: Vec<f64> = visits.iter().map(|visit| visit.get(outcome)).collect();
    values.shuffle(rng);
    values
}
