//! Fits one transition model, of either kind.

use std::sync::Arc;

use super::graphsage_training::{Epoch, samples, train};
use super::{blend_training, sightings};
use crate::config::{Feature, TransitionKind, TransitionSettings};
use crate::model::transitions::{Geography, Scorer, Sightings, TransitionModel, ViewBank};
use crate::seed::Seed;
use crate::study::{Episode, distinct, reference};

/// Splits off a validation fold: the one after `test_fold`, or the first. With one fold, it serves as both parts.
pub fn split_for_validation<'a>(
    episodes: &[&'a Episode],
    test_fold: Option<usize>,
) -> (Vec<&'a Episode>, Vec<&'a Episode>) {
    let folds = distinct(episodes.iter().map(|episode| episode.fold));
    let fold = folds
        .iter()
        .copied()
        .find(|&fold| Some(fold) > test_fold)
        .or(folds.first().copied());
    let (validation, training): (Vec<_>, Vec<_>) = episodes
        .iter()
        .partition(|episode| Some(episode.fold) == fold);
    (
        if training.is_empty() {
            validation.clone()
        } else {
            training
        },
        validation,
    )
}

/// Fits to `episodes`, which must not hold the test fold.
pub fn fit(
    kind: TransitionKind,
    geography: &Arc<Geography>,
    episodes: &[&Episode],
    test_fold: Option<usize>,
    settings: &TransitionSettings,
    seed: Seed,
) -> (TransitionModel, Vec<Epoch>) {
    let control = reference(episodes);
    let regions = geography.building.region_count();
    let (scorer, curve, targets, victims) = match kind {
        TransitionKind::Graphsage => {
            let (training, validation) = split_for_validation(&control, test_fold);
            let features = &settings.graphsage.features;
            let [training, validation] =
                [training, validation].map(|part| samples(geography, features, &part));
            let others: Vec<&Episode> = episodes
                .iter()
                .copied()
                .filter(|e| e.has_robots() && !control[0].has_robots())
                .collect();
            let (network, curve) = train(
                features,
                &training,
                &validation,
                &samples(geography, features, &others),
                &settings.graphsage,
                seed,
            );
            let victims = features
                .contains(&Feature::HasDead)
                .then(|| sightings::of_victims(regions, &control));
            (
                Scorer::Graphsage(Box::new(network)),
                curve,
                sightings::of_targets(regions, &control),
                victims,
            )
        }
        TransitionKind::Default => {
            let (training, validation) = split_for_validation(episodes, test_fold);
            let blend =
                blend_training::fit(geography, &training, &validation, &settings.default, seed);
            (
                Scorer::Default(blend),
                Vec::new(),
                Sightings::default(),
                None,
            )
        }
    };
    let views = if kind == TransitionKind::Default {
        sightings::whole_views(geography, &control)
    } else {
        ViewBank::default()
    };
    let starts = control
        .iter()
        .map(|episode| episode.visits[0].region)
        .collect();
    let robots = control.iter().any(|episode| episode.has_robots());
    (
        TransitionModel {
            geography: geography.clone(),
            scorer,
            starts,
            targets,
            victims: victims.unwrap_or_default(),
            views,
            robots,
        },
        curve,
    )
}
