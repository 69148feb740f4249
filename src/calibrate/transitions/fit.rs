//! Fits one transition model, of either kind.
//!
//! A simulated path stands for someone who meets no robots. So where it starts, and what it sees,
//! are taken from the *control* episodes: those without robots, or all if there are none such.

use std::sync::Arc;

use super::graphsage_loss::move_examples;
use super::graphsage_training::{self, EpochScores};
use super::{hybrid_logit_training, sightings};
use crate::config::{Feature, GraphsageSettings, TransitionKind, TransitionSettings};
use crate::model::transitions::graphsage::Graphsage;
use crate::model::transitions::{Geography, Scorer, Sightings, TransitionModel, ViewBank};
use crate::seed::Seed;
use crate::study::{Episode, distinct, reference_episodes};

/// Fits a model of this `kind` to `episodes`, which must not include the `test_fold`.
///
/// Returns it with the scores after each epoch of training, which only the network has.
pub fn fit(
    kind: TransitionKind,
    geography: &Arc<Geography>,
    episodes: &[&Episode],
    test_fold: Option<usize>,
    settings: &TransitionSettings,
    seed: Seed,
) -> (TransitionModel, Vec<EpochScores>) {
    let control = reference_episodes(episodes);
    let region_count = geography.building.region_count();

    match kind {
        TransitionKind::Graphsage => {
            let settings = &settings.graphsage;
            let (network, curve) = fit_network(geography, episodes, test_fold, settings, seed);

            let scorer = Scorer::Graphsage(Box::new(network));
            let mut model = model_without_sightings(geography, scorer, &control);
            model.target_sightings = sightings::fit_target_sightings(region_count, &control);
            if settings.features.contains(&Feature::HasDead) {
                model.victim_sightings = sightings::fit_victim_sightings(region_count, &control);
            }
            (model, curve)
        }
        TransitionKind::Default => {
            let split = ValidationSplit::new(episodes, test_fold);
            let logit = hybrid_logit_training::fit(geography, &split, &settings.default, seed);

            let mut model = model_without_sightings(geography, Scorer::Default(logit), &control);
            model.views = sightings::collect_views(geography, &control);
            (model, Vec::new())
        }
    }
}

/// Trains the network on the control episodes. Those with robots join in for the final epochs.
fn fit_network(
    geography: &Geography,
    episodes: &[&Episode],
    test_fold: Option<usize>,
    settings: &GraphsageSettings,
    seed: Seed,
) -> (Graphsage, Vec<EpochScores>) {
    let control = reference_episodes(episodes);
    let split = ValidationSplit::new(&control, test_fold);

    // If every episode has robots, then all of them are among the control episodes already.
    let outside_control: Vec<&Episode> = episodes
        .iter()
        .copied()
        .filter(|episode| episode.has_robots() && !control[0].has_robots())
        .collect();

    let features = &settings.features;
    let training = move_examples(geography, features, &split.training);
    let validation = move_examples(geography, features, &split.validation);
    let extra = move_examples(geography, features, &outside_control);
    graphsage_training::train(features, &training, &validation, &extra, settings, seed)
}

/// A model whose paths start where the `control` episodes did, and as yet see nothing.
fn model_without_sightings(
    geography: &Arc<Geography>,
    scorer: Scorer,
    control: &[&Episode],
) -> TransitionModel {
    let starts = control.iter().map(|episode| episode.visits[0].region);
    TransitionModel {
        geography: Arc::clone(geography),
        scorer,
        starts: starts.collect(),
        target_sightings: Sightings::default(),
        victim_sightings: Sightings::default(),
        views: ViewBank::default(),
        with_robots: control.iter().any(|episode| episode.has_robots()),
    }
}

/// Episodes, divided into those to train on and one fold on which to judge the training.
pub struct ValidationSplit<'a> {
    pub training: Vec<&'a Episode>,
    pub validation: Vec<&'a Episode>,
}

impl<'a> ValidationSplit<'a> {
    /// Sets aside the fold after `test_fold` for validation, or else the first fold.
    ///
    /// If there is only one fold, it serves as both parts.
    pub fn new(episodes: &[&'a Episode], test_fold: Option<usize>) -> Self {
        let folds = distinct(episodes.iter().map(|episode| episode.fold));
        let next_fold = test_fold.and_then(|test| folds.iter().find(|&&fold| fold > test));
        let validation_fold = next_fold.or(folds.first()).copied();

        let (validation, mut training): (Vec<&Episode>, Vec<&Episode>) = episodes
            .iter()
            .partition(|episode| Some(episode.fold) == validation_fold);
        if training.is_empty() {
            training.clone_from(&validation);
        }

        Self {
            training,
            validation,
        }
    }
}
