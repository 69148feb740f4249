//! Greedy forward selection of the network's features.
//!
//! Every fold selects for itself, on its own validation fold, and is then scored on its test fold. Pooling the
//! validation folds first would let each participant help choose the features that they are scored with.

use rayon::prelude::*;

use super::fit::split_for_validation;
use super::graphsage_training::{Batcher, samples, train};
use super::scoring::Tally;
use crate::config::{Config, Feature, GraphsageSettings};
use crate::error::{Error, Result};
use crate::model::transitions::Geography;
use crate::progress::Progress;
use crate::stats::{argmax, mean, sd};
use crate::study::{Episode, Study, distinct, reference};
use crate::tables::{
    Checkpoint, FEATURE_RANKING, FEATURE_SELECTION, SelectionRow, SelectionStepRow, Store,
};

/// The scores of one trained network.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
struct Trial {
    validation: Tally,
    test: Tally,
}

pub fn run(config: &Config, store: &Store, checkpoint: &Checkpoint) -> Result<String> {
    let study = Study::load(store, &config.settings)?;
    let geography = Geography::of_study(&study.building);
    let control = reference(&study.all());
    let folds = distinct(control.iter().map(|episode| episode.fold));
    if folds.len() < 3 {
        return Err(Error::setting(
            "folds",
            "feature selection needs participants in three folds: to train, to select and to test",
        ));
    }
    let steps = config.settings.select_features.max_features;
    // Finished trials, step by step, each step's in the order of its jobs.
    let mut done: Vec<Vec<Trial>> = checkpoint
        .load(store)
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
        .unwrap_or_default();
    let resumed = done.iter().map(Vec::len).sum::<usize>();
    let progress = Progress::new(
        "selecting features",
        (0..steps)
            .map(|step| (Feature::ALL.len() - step) * folds.len())
            .sum(),
        config.quiet,
    );
    progress.advance(resumed);

    let mut chosen = vec![Vec::new(); folds.len()];
    let mut rows = Vec::new();
    for step in 0..steps {
        let unused = |fold: usize| {
            Feature::ALL
                .iter()
                .filter(|feature| !chosen[fold].contains(*feature))
                .map(|&feature| (fold, feature))
                .collect::<Vec<_>>()
        };
        let jobs: Vec<(usize, Feature)> = (0..folds.len()).flat_map(unused).collect();
        done.resize(done.len().max(step + 1), Vec::new());
        for batch in
            jobs[done[step].len().min(jobs.len())..].chunks(4 * rayon::current_num_threads())
        {
            let trial = |&(fold, feature): &(usize, Feature)| {
                trial(
                    &geography,
                    &control,
                    folds[fold],
                    &[&chosen[fold][..], &[feature]].concat(),
                    config,
                )
            };
            done[step].extend(
                batch
                    .par_iter()
                    .with_max_len(1)
                    .map(trial)
                    .collect::<Vec<_>>(),
            );
            checkpoint.save(store, &serde_json::to_vec(&done).map_err(Error::other)?)?;
            progress.advance(batch.len());
        }
        let candidates = Feature::ALL.len() - step;
        for (jobs, trials) in jobs.chunks(candidates).zip(done[step].chunks(candidates)) {
            // Log loss decides: on a few hundred moves it is far steadier than accuracy, and rollouts sample.
            let best = argmax(trials.iter().map(|trial| -trial.validation.log_loss()));
            chosen[jobs[best].0].push(jobs[best].1);
            rows.extend(jobs.iter().zip(trials).enumerate().map(
                |(index, (&(fold, feature), trial))| SelectionRow {
                    fold: folds[fold],
                    step: step + 1,
                    feature: feature.name().into(),
                    chosen: index == best,
                    validation_accuracy: trial.validation.accuracy(),
                    validation_log_loss: trial.validation.log_loss(),
                    test_moves: trial.test.moves,
                    test_accuracy: trial.test.accuracy(),
                    test_log_loss: trial.test.log_loss(),
                },
            ));
        }
    }
    store.write(&FEATURE_SELECTION, &rows)?;
    store.write(&FEATURE_RANKING, &ranking(&rows, steps))?;
    let taken = if resumed > 0 {
        format!(", took {resumed} from an interrupted run")
    } else {
        String::new()
    };
    Ok(format!("trained {} networks{taken}", rows.len() - resumed))
}

fn trial(
    geography: &Geography,
    control: &[&Episode],
    fold: usize,
    features: &[Feature],
    config: &Config,
) -> Trial {
    let (test, rest): (Vec<&Episode>, Vec<&Episode>) =
        control.iter().partition(|episode| episode.fold == fold);
    let (training, validation) = split_for_validation(&rest, Some(fold));
    let [training, validation, test] =
        [training, validation, test].map(|part| samples(geography, features, &part));
    // The validation fold is the judge here, so it is never trained on.
    let settings = GraphsageSettings {
        final_epochs: 0,
        ..config.settings.transitions.graphsage.clone()
    };
    let (network, _) = train(
        features,
        &training,
        &validation,
        &[],
        &settings,
        config.seed("select-features").nth(fold),
    );
    let [validation, test] = [validation, test].map(|part| {
        let [hard, easy] = Batcher::default().evaluate(&network, &part);
        hard + easy
    });
    Trial { validation, test }
}

/// Features by the mean step at which the folds chose them, beside the held-out score with that many features.
fn ranking(rows: &[SelectionRow], steps: usize) -> Vec<SelectionStepRow> {
    let at_step = |step: usize| {
        rows.iter()
            .filter(move |row| row.chosen && row.step == step)
    };
    let folds = at_step(1).count();
    let mean_step = |name: &str| {
        let steps_taken: Vec<usize> = rows
            .iter()
            .filter(|row| row.chosen && row.feature == name)
            .map(|row| row.step)
            .collect();
        (steps_taken.iter().sum::<usize>() + (folds - steps_taken.len()) * (steps + 1)) as f64
            / folds as f64
    };
    let mut order: Vec<(&str, f64)> = Feature::ALL
        .iter()
        .map(|feature| (feature.name(), mean_step(feature.name())))
        .collect();
    order.sort_by(|a, b| a.1.total_cmp(&b.1));
    let row = |((feature, mean_step), step): ((&str, f64), usize)| {
        let column = |of: &dyn Fn(&SelectionRow) -> f64| at_step(step).map(of).collect::<Vec<_>>();
        let pooled = |of: fn(&SelectionRow) -> f64| {
            mean(&column(&|row| of(row) * row.test_moves as f64))
                / mean(&column(&|row| row.test_moves as f64))
        };
        let test_accuracy = pooled(|row| row.test_accuracy);
        let test_log_loss = pooled(|row| row.test_log_loss);
        SelectionStepRow {
            step,
            feature: feature.into(),
            mean_step,
            test_accuracy,
            test_accuracy_sd: sd(&column(&|row| row.test_accuracy)),
            test_log_loss,
        }
    };
    order.into_iter().zip(1..=steps).map(row).collect()
}
