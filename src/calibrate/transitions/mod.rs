//! Calibrates where people go next: fits the transition models, and scores them by
//! cross-validation and on external traces.
//!
//! Both kinds of model are fitted once on everyone, for simulating, and once without each fold
//! of participants, for predicting that fold's moves. Simpler `baselines` are scored beside them.

mod baselines;
mod fit;
mod graphsage_loss;
mod graphsage_training;
mod held_out;
mod hybrid_logit_training;
mod route_effect;
mod score_tables;
mod scoring;
pub mod selection;
mod sightings;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use baselines::MarkovChain;
pub use fit::fit;
use graphsage_training::EpochScores;
pub use held_out::ExternalTraces;
use rayon::prelude::*;
use scoring::EpisodePredictions;

use crate::config::{Config, NO_ROBOTS, TransitionKind};
use crate::error::Result;
use crate::model::transitions::{Geography, TransitionModel};
use crate::progress::Progress;
use crate::study::Study;
use crate::tables::{
    RELIABILITY, ROUTE_EFFECTS, Store, TRAINING_CURVES, TRANSITION_SCORES, TRANSITION_SUMMARY,
    TRANSITION_TESTS, TrainingRow,
};

// The names of the two learned models in the tables of scores.
const DEFAULT_MODEL: &str = "default";
const NETWORK_MODEL: &str = "graphsage";

/// One of the models that calibration fits.
struct FoldModel {
    kind: TransitionKind,
    /// The fold that it was fitted without, or `None` if it was fitted on everyone.
    test_fold: Option<usize>,
    model: TransitionModel,
    /// The scores after each epoch of training. Only the network has any.
    training_curve: Vec<EpochScores>,
}

/// Fits and saves the transition models, and writes every model's scores on moves that it did
/// not see.
///
/// Returns the model that simulations use: the kind in the settings, fitted on everyone.
pub fn calibrate(
    config: &Config,
    study: &Study,
    traces: &ExternalTraces,
    store: &Store,
    progress: &Progress,
) -> Result<TransitionModel> {
    let geography = Arc::new(Geography::for_study(&study.building));
    let folds = study.folds();
    let mut test_folds = vec![None];
    test_folds.extend(folds.iter().copied().map(Some));

    let models = fit_all(config, study, &geography, &test_folds, progress);
    for fitted in &models {
        fitted.model.save(store, fitted.test_fold)?;
    }

    let mut predictions = predict_held_out(study, traces, &models, &test_folds);
    predictions.extend(held_out::predict_with_old_sightings(
        config, study, &geography,
    ));
    predictions.sort_by(|a, b| (&a.dataset, &a.episode).cmp(&(&b.dataset, &b.episode)));
    if folds.is_empty() {
        store.leave_out(
            "cross-validation of the transition models",
            "all participants are in one fold",
        );
    }

    store.write(&TRAINING_CURVES, &training_rows(&models))?;
    write_scores(study, &predictions, store)?;
    let route_effects = route_effect::estimate_all(config, study, &geography, &predictions);
    store.write(&ROUTE_EFFECTS, &route_effects)?;

    let kind_in_use = config.settings.transitions.model;
    Ok(find_model(&models, kind_in_use, None).clone())
}

/// Fits both kinds of model without each of the `test_folds`, in parallel.
fn fit_all(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
    test_folds: &[Option<usize>],
    progress: &Progress,
) -> Vec<FoldModel> {
    let mut jobs = Vec::new();
    for kind in [TransitionKind::Graphsage, TransitionKind::Default] {
        for &test_fold in test_folds {
            jobs.push((kind, test_fold));
        }
    }

    let settings = &config.settings.transitions;
    progress.set_steps(jobs.len());
    jobs.par_iter()
        .with_max_len(1)
        .map(|&(kind, test_fold)| {
            let episodes = study.select(|episode| Some(episode.fold) != test_fold);
            let seed_number = test_fold.map_or(0, |fold| fold + 1);
            let seed = config.seed(kind.name()).nth(seed_number);

            let (model, training_curve) =
                fit(kind, geography, &episodes, test_fold, settings, seed);
            progress.advance(1);
            FoldModel {
                kind,
                test_fold,
                model,
                training_curve,
            }
        })
        .collect()
}

fn find_model(
    models: &[FoldModel],
    kind: TransitionKind,
    test_fold: Option<usize>,
) -> &TransitionModel {
    let fitted = models
        .iter()
        .find(|fitted| fitted.kind == kind && fitted.test_fold == test_fold)
        .expect("both kinds are fitted on everyone, and without each fold");
    &fitted.model
}

/// Has each model predict what it did not see: its test fold, or the external traces if it was
/// fitted on everyone. Episodes without a move are left out.
fn predict_held_out(
    study: &Study,
    traces: &ExternalTraces,
    models: &[FoldModel],
    test_folds: &[Option<usize>],
) -> Vec<EpisodePredictions> {
    test_folds
        .par_iter()
        .flat_map_iter(|&test_fold| {
            let network = find_model(models, TransitionKind::Graphsage, test_fold);
            let default = find_model(models, TransitionKind::Default, test_fold);
            match test_fold {
                Some(fold) => held_out::predict_fold(study, fold, default, network),
                None => held_out::predict_traces(study, traces, network),
            }
        })
        .filter(|episode| !episode.moves.is_empty())
        .collect()
}

/// A row for each epoch of each model's training.
fn training_rows(models: &[FoldModel]) -> Vec<TrainingRow> {
    let mut rows = Vec::new();
    for fitted in models {
        let fold = match fitted.test_fold {
            Some(fold) => fold.to_string(),
            None => "all".to_owned(),
        };
        for (scores, epoch) in fitted.training_curve.iter().zip(1..) {
            rows.push(TrainingRow {
                fold: fold.clone(),
                epoch,
                training_loss: scores.training_loss,
                validation_loss: scores.validation_loss,
                validation_accuracy: scores.validation_accuracy,
            });
        }
    }
    rows
}

/// Writes the tables that say how good the predictions were.
fn write_scores(study: &Study, predictions: &[EpisodePredictions], store: &Store) -> Result<()> {
    let by_episode: Vec<_> = predictions.iter().map(score_tables::episode_row).collect();
    store.write(&TRANSITION_SCORES, &by_episode)?;

    store.write(&TRANSITION_SUMMARY, &score_tables::summaries(predictions))?;

    let comparisons = score_tables::comparisons(predictions, &[DEFAULT_MODEL, NETWORK_MODEL]);
    store.write(&TRANSITION_TESTS, &comparisons)?;

    // Reliability is shown for one condition: the control, if the study has one.
    let condition = if study.has_control() {
        NO_ROBOTS
    } else {
        &study.episodes[0].condition
    };
    let models = [DEFAULT_MODEL, NETWORK_MODEL, MarkovChain::NAME];
    let reliability = score_tables::reliability(predictions, condition, &models);
    store.write(&RELIABILITY, &reliability)?;
    Ok(())
}
