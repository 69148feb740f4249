//! Checks that can fail: proper scores of simulated episodes against held-out controls, and a classifier that tries to
//! tell the two apart. Resampled training episodes show what is good, and a model that is broken on purpose what is bad.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::cross_validation::Fold;
use super::features;
use super::sample::Sample;
use crate::building::Building;
use crate::config::Config;
use crate::error::Result;
use crate::seed::Seed;
use crate::simulate::{SimulatedVisit, total};
use crate::stats::{Classifier, Estimate, Standardiser, energy_scores};
use crate::study::{ByOutcome, Episode, Lengths, Study, batches, whole_controls};
use crate::tables::{ScoreRow, ValidatedModel};
use crate::vocabulary::{Forecaster, Outcome, Score, Verdict};

/// An AUC up to this passes.
const MOST_AUC: f64 = 0.6;
/// Episodes drawn for each of `validate.generated_rollouts`, within these limits. Half of them train the classifier.
const DRAWS_A_ROLLOUT: usize = 16;
const DRAWS: (usize, usize) = (40, 4000);

/// Each held-out participant's own score, in one order throughout.
type Marks = BTreeMap<(Forecaster, Score), Vec<f64>>;

/// The whole control episodes of one batch, parted by one fold.
struct Heat<'a> {
    fold: &'a Fold,
    batch: String,
    training: Sample,
    held_out: Sample,
}

pub fn compare(config: &Config, study: &Study, folds: &[Fold]) -> Result<Vec<ScoreRow>> {
    let control = whole_controls(&study.all(), &config.settings);
    let mut heats = Vec::new();
    for fold in folds {
        for batch in batches(&control) {
            let own = control.iter().filter(|episode| episode.batch == batch);
            let (held_out, training): (Vec<&Episode>, Vec<&Episode>) =
                own.partition(|episode| episode.fold == fold.number);
            if training.len() > 1 && !held_out.is_empty() {
                heats.push(Heat {
                    fold,
                    batch,
                    training: Sample::observed(&training),
                    held_out: Sample::observed(&held_out),
                });
            }
        }
    }
    let each = heats
        .par_iter()
        .with_max_len(1)
        .map(|heat| heat.marks(config, &study.building));
    let mut all = Marks::new();
    for (key, marks) in each.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
        all.entry(key).or_default().extend(marks);
    }
    all.retain(|&(_, score), _| score != Score::CrpsVictims || study.has_any(Outcome::Victims));
    Ok(all
        .iter()
        .map(|(&(model, score), marks)| {
            row(model, score, marks, &all[&(Forecaster::Resampled, score)])
        })
        .collect())
}

/// Participants are the independent units, and the difference from resampling is paired by them.
fn row(model: Forecaster, score: Score, marks: &[f64], of_resampled: &[f64]) -> ScoreRow {
    let estimate = Estimate::of_mean(marks);
    let difference = Estimate::paired(marks, of_resampled);
    let (lo, hi) = estimate.interval_95();
    let (vs_resampled_lo, vs_resampled_hi) = difference.interval_95();
    ScoreRow {
        model,
        score,
        value: estimate.value,
        lo: lo.clamp(0.0, f64::INFINITY),
        hi: if score == Score::Auc {
            hi.clamp(0.0, 1.0)
        } else {
            hi
        },
        vs_resampled: difference.value,
        vs_resampled_lo,
        vs_resampled_hi,
        verdict: match (score, model) {
            (_, Forecaster::Resampled) => Verdict::Untested,
            (Score::Auc, _) => Verdict::of(estimate.value, lo, MOST_AUC),
            _ => Verdict::of(difference.value, vs_resampled_lo, 0.0),
        },
        participants: marks.len(),
    }
}

impl Heat<'_> {
    fn marks(&self, config: &Config, building: &Building) -> Result<Marks> {
        let seed = config
            .seed("scores")
            .child(&self.batch)
            .nth(self.fold.number);
        let count =
            (DRAWS_A_ROLLOUT * config.settings.validate.generated_rollouts).clamp(DRAWS.0, DRAWS.1);
        let lengths = Lengths::new(
            self.training.totals(Outcome::Dwell).into_iter(),
            &config.settings,
        );
        let draw = |model| {
            self.fold
                .free_episodes(&config.settings, model, &self.batch, &lengths, count, seed)
        };
        let rate = draw(ValidatedModel::Rate)?;
        let mut rng = seed.child("resampled").rng();
        let resampled =
            (0..count).map(|_| self.training.0[rng.random_range(0..self.training.0.len())].clone());
        let samples = [
            (
                Forecaster::Broken,
                with_outcomes_misplaced(&rate, seed.child("broken")),
            ),
            (Forecaster::Rate, rate),
            (Forecaster::Unanchored, draw(ValidatedModel::Unanchored)?),
            (Forecaster::Paper, draw(ValidatedModel::PUBLISHED)?),
            (Forecaster::Resampled, Sample(resampled.collect())),
        ];
        let mut marks = Marks::new();
        for (model, simulated) in samples {
            marks.extend(
                self.scores(
                    &simulated,
                    building,
                    config.settings.logs.is_movement_alone(),
                )
                .map(|(score, own)| ((model, score), own)),
            );
        }
        Ok(marks)
    }

    /// The scales and the classifier come from the training participants, so the held-out ones inform nothing.
    fn scores(
        &self,
        simulated: &Sample,
        building: &Building,
        is_movement_alone: bool,
    ) -> [(Score, Vec<f64>); 4] {
        let described = |describe: &dyn Fn(&[SimulatedVisit]) -> Vec<f64>| {
            [&self.training, &self.held_out, simulated].map(|sample| {
                sample
                    .0
                    .iter()
                    .map(|visits| describe(visits))
                    .collect::<Vec<_>>()
            })
        };
        let standardised = |describe: &dyn Fn(&[SimulatedVisit]) -> Vec<f64>| {
            let rows = described(describe);
            let scale = Standardiser::of(&rows[0]);
            rows.map(|rows| scale.apply(&rows))
        };
        let [_, real_victims, victims] = described(&|visits| vec![total(visits, Outcome::Victims)]);
        let [_, real_totals, totals] = standardised(&|visits| {
            [Outcome::Visits, Outcome::Shots, Outcome::Victims]
                .map(|outcome| total(visits, outcome))
                .into()
        });
        let [training, real_features, features] = standardised(&|visits| {
            if is_movement_alone {
                features::of_movement(visits, building)
            } else {
                features::of(visits, building)
            }
        });
        let (to_learn_from, to_test_on) = features.split_at(features.len() / 2);
        [
            (Score::CrpsVictims, energy_scores(&victims, &real_victims)),
            (Score::EnergyTotals, energy_scores(&totals, &real_totals)),
            (
                Score::EnergyFeatures,
                energy_scores(&features, &real_features),
            ),
            (
                Score::Auc,
                Classifier::fit(&training, to_learn_from).placements(&real_features, to_test_on),
            ),
        ]
    }
}

/// Every total stays as it was, but a visit's dwell, shots and victims are each dealt to a visit at random.
fn with_outcomes_misplaced(sample: &Sample, seed: Seed) -> Sample {
    let mut broken = sample.clone();
    let mut rng = seed.rng();
    for visits in &mut broken.0 {
        let [dwells, shots, victims] = Outcome::OF_VISIT.map(|outcome| {
            let mut values: Vec<f64> = visits.iter().map(|visit| visit.get(outcome)).collect();
            values.shuffle(&mut rng);
            values
        });
        for (index, visit) in visits.iter_mut().enumerate() {
            visit.outcomes = ByOutcome {
                dwell_s: dwells[index],
                shots: shots[index],
                victims: victims[index],
            };
        }
    }
    broken
}
