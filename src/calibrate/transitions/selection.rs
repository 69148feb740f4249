//! Greedy forward selection of the network's features, within a nested cross-validation.
//!
//! ```text
//! S₀ = ∅        Sₖ = Sₖ₋₁ ∪ { the feature f for which Sₖ₋₁ ∪ {f} has the least validation loss }
//! ```
//!
//! `Sₖ` is the set of features after step `k`. A new network is trained for each set that is
//! tried. Log loss decides and not accuracy, because on a few hundred moves it is far steadier,
//! and because simulations draw from the probabilities.
//!
//! Every fold selects for itself, on its own validation fold, and is then scored on its test
//! fold. Pooling the validation folds first would let each participant help to choose the
//! features that they are scored with.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fit::ValidationSplit;
use super::graphsage_loss::{BatchRunner, move_examples};
use super::graphsage_training::train;
use super::scoring::MoveScores;
use crate::config::{Config, Feature, GraphsageSettings};
use crate::error::{Error, Result};
use crate::model::transitions::Geography;
use crate::progress::Progress;
use crate::stats::{argmax, mean, sd};
use crate::study::{Episode, Study, distinct, reference_episodes};
use crate::tables::{
    Checkpoint, FEATURE_RANKING, FEATURE_SELECTION, SelectionRow, SelectionStepRow, Store,
};

/// Each thread trains about this many networks between two checkpoints.
const NETWORKS_PER_THREAD: usize = 4;

/// One set of features to try for one test fold.
struct FeatureSet {
    test_fold: usize,
    /// The features that the fold has chosen in the steps before.
    chosen: Vec<Feature>,
    /// The feature that is tried in addition.
    added: Feature,
}

/// The scores of the network that was trained on one set of features.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct FeatureSetScores {
    validation: MoveScores,
    test: MoveScores,
}

/// Selects the features and writes the tables. Returns a line that says how much work was done.
///
/// A run that was interrupted goes on from its `checkpoint`.
pub fn run(config: &Config, store: &Store, checkpoint: &Checkpoint) -> Result<String> {
    let study = Study::load(store, &config.settings)?;
    let control = reference_episodes(&study.all_episodes());
    let folds = distinct(control.iter().map(|episode| episode.fold));
    if folds.len() < 3 {
        return Err(Error::setting(
            "folds",
            "feature selection needs participants in three folds: \
             to train, to select and to test",
        ));
    }

    let steps = config.settings.select_features.max_features;
    let network_count = (0..steps)
        .map(|step| (Feature::ALL.len() - step) * folds.len())
        .sum();

    let finished = load_finished(store, checkpoint);
    let resumed: usize = finished.iter().map(Vec::len).sum();
    let progress = Progress::new("selecting features", network_count, config.quiet);
    progress.advance(resumed);

    let mut selector = FeatureSelector {
        config,
        store,
        checkpoint,
        geography: Geography::for_study(&study.building),
        control,
        finished,
        progress,
    };
    let rows = selector.select(&folds, steps)?;
    store.write(&FEATURE_SELECTION, &rows)?;
    store.write(&FEATURE_RANKING, &ranking(&rows, steps))?;

    let mut summary = format!("trained {} networks", rows.len() - resumed);
    if resumed > 0 {
        summary += &format!(", took {resumed} from an interrupted run");
    }
    Ok(summary)
}

/// The scores in the checkpoint, or none if it is missing or cannot be read.
fn load_finished(store: &Store, checkpoint: &Checkpoint) -> Vec<Vec<FeatureSetScores>> {
    match checkpoint.load(store) {
        Some(bytes) => serde_json::from_slice(&bytes).unwrap_or_default(),
        None => Vec::new(),
    }
}

/// A selection in progress.
struct FeatureSelector<'a> {
    config: &'a Config,
    store: &'a Store,
    checkpoint: &'a Checkpoint,
    geography: Geography,
    /// The episodes that are used: those without robots, or all if there are none such.
    control: Vec<&'a Episode>,
    /// For each step, the scores of the sets tried so far, in order. This is the checkpoint.
    finished: Vec<Vec<FeatureSetScores>>,
    progress: Progress,
}

impl FeatureSelector<'_> {
    /// Has each fold choose so many features. Returns a row for each set that was tried.
    fn select(&mut self, folds: &[usize], steps: usize) -> Result<Vec<SelectionRow>> {
        let mut chosen_by_fold = vec![Vec::new(); folds.len()];
        let mut rows = Vec::new();

        for step in 0..steps {
            let sets = sets_to_try(folds, &chosen_by_fold);
            self.score_remaining_sets(step, &sets)?;

            // The sets, and so their scores, come fold by fold.
            let per_fold = Feature::ALL.len() - step;
            let scores = self.finished[step].chunks(per_fold);
            let by_fold = sets.chunks(per_fold).zip(scores);

            for (chosen, (sets, scores)) in chosen_by_fold.iter_mut().zip(by_fold) {
                let best = argmax(scores.iter().map(|scores| -scores.validation.log_loss()));
                chosen.push(sets[best].added);

                for (index, (set, scores)) in sets.iter().zip(scores).enumerate() {
                    rows.push(SelectionRow {
                        fold: set.test_fold,
                        step: step + 1,
                        feature: set.added.name().into(),
                        chosen: index == best,
                        validation_accuracy: scores.validation.accuracy(),
                        validation_log_loss: scores.validation.log_loss(),
                        test_moves: scores.test.moves,
                        test_accuracy: scores.test.accuracy(),
                        test_log_loss: scores.test.log_loss(),
                    });
                }
            }
        }
        Ok(rows)
    }

    /// Scores those of a step's `sets` that are not finished yet, and saves checkpoints on the way.
    fn score_remaining_sets(&mut self, step: usize, sets: &[FeatureSet]) -> Result<()> {
        if self.finished.len() <= step {
            self.finished.resize(step + 1, Vec::new());
        }
        let done = self.finished[step].len().min(sets.len());

        let batch_size = NETWORKS_PER_THREAD * rayon::current_num_threads();
        for batch in sets[done..].chunks(batch_size) {
            let scores: Vec<FeatureSetScores> = batch
                .par_iter()
                .with_max_len(1)
                .map(|set| score_set(set, &self.geography, &self.control, self.config))
                .collect();
            self.finished[step].extend(scores);

            let bytes = serde_json::to_vec(&self.finished).map_err(Error::other)?;
            self.checkpoint.save(self.store, &bytes)?;
            self.progress.advance(batch.len());
        }
        Ok(())
    }
}

/// For each fold in turn, its chosen features together with each one that it has not chosen.
fn sets_to_try(folds: &[usize], chosen_by_fold: &[Vec<Feature>]) -> Vec<FeatureSet> {
    let mut sets = Vec::new();
    for (&test_fold, chosen) in folds.iter().zip(chosen_by_fold) {
        for &added in Feature::ALL {
            if !chosen.contains(&added) {
                sets.push(FeatureSet {
                    test_fold,
                    chosen: chosen.clone(),
                    added,
                });
            }
        }
    }
    sets
}

/// Trains a network on one set of features, and scores it on the validation and the test fold.
fn score_set(
    set: &FeatureSet,
    geography: &Geography,
    control: &[&Episode],
    config: &Config,
) -> FeatureSetScores {
    let mut features = set.chosen.clone();
    features.push(set.added);

    let (test_episodes, others): (Vec<&Episode>, Vec<&Episode>) = control
        .iter()
        .partition(|episode| episode.fold == set.test_fold);
    let split = ValidationSplit::new(&others, Some(set.test_fold));
    let training = move_examples(geography, &features, &split.training);
    let validation = move_examples(geography, &features, &split.validation);
    let test = move_examples(geography, &features, &test_episodes);

    // The final epochs would train on the validation fold, which is the judge here.
    let settings = GraphsageSettings {
        final_epochs: 0,
        ..config.settings.transitions.graphsage.clone()
    };
    let seed = config.seed("select-features").nth(set.test_fold);
    let (network, _) = train(&features, &training, &validation, &[], &settings, seed);

    let mut runner = BatchRunner::default();
    FeatureSetScores {
        validation: runner.evaluate(&network, &validation).total(),
        test: runner.evaluate(&network, &test).total(),
    }
}

/// Ranks the features by the mean step at which the folds chose them.
///
/// Row `k` has the `k`-th feature, beside the test scores that the folds had with `k` features.
fn ranking(rows: &[SelectionRow], steps: usize) -> Vec<SelectionStepRow> {
    let chosen: Vec<&SelectionRow> = rows.iter().filter(|row| row.chosen).collect();

    let mut ranked: Vec<(&str, f64)> = Feature::ALL
        .iter()
        .map(|feature| (feature.name(), mean_step(&chosen, feature.name(), steps)))
        .collect();
    ranked.sort_by(|(_, a), (_, b)| a.total_cmp(b));

    let mut table = Vec::new();
    for (step, (feature, mean_step)) in (1..=steps).zip(ranked) {
        let mut by_fold = chosen.clone();
        by_fold.retain(|row| row.step == step);
        let accuracies: Vec<f64> = by_fold.iter().map(|row| row.test_accuracy).collect();
        let log_losses: Vec<f64> = by_fold.iter().map(|row| row.test_log_loss).collect();
        let moves: Vec<f64> = by_fold.iter().map(|row| row.test_moves as f64).collect();

        table.push(SelectionStepRow {
            step,
            feature: feature.into(),
            mean_step,
            test_accuracy: weighted_mean(&accuracies, &moves),
            test_accuracy_sd: sd(&accuracies),
            test_log_loss: weighted_mean(&log_losses, &moves),
        });
    }
    table
}

/// The mean over the folds of the step at which a feature was chosen. A fold that never chose it
/// counts as choosing it one step after the last.
fn mean_step(chosen: &[&SelectionRow], feature: &str, steps: usize) -> f64 {
    let fold_count = chosen.iter().filter(|row| row.step == 1).count();

    let mut total = 0;
    let mut folds_without = fold_count;
    for row in chosen.iter().filter(|row| row.feature == feature) {
        total += row.step;
        folds_without -= 1;
    }
    total += folds_without * (steps + 1);

    total as f64 / fold_count as f64
}

fn weighted_mean(values: &[f64], weights: &[f64]) -> f64 {
    let products: Vec<f64> = values
        .iter()
        .zip(weights)
        .map(|(value, weight)| value * weight)
        .collect();
    mean(&products) / mean(weights)
}
