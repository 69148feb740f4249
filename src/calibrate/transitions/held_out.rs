//! Has the models and the baselines predict moves that they were not fitted on: those of a
//! held-out fold of participants, and those of external traces from other buildings.

use std::sync::Arc;

use rayon::prelude::*;

use super::baselines::{MarkovChain, RuleOfThumb};
use super::scoring::{Difficulty, EpisodePredictions, MovePrediction};
use super::{DEFAULT_MODEL, NETWORK_MODEL, fit, sightings};
use crate::building::Building;
use crate::config::{Config, TransitionKind};
use crate::error::Result;
use crate::model::transitions::{
    Geography, PredictionBuffers, TransitionModel, for_each_move, steps_of,
};
use crate::study::{Episode, Study, TraceStep, load_traces, reference_episodes};
use crate::tables::Store;

/// The name of the external traces, where the tables of scores would have a cohort or a condition.
const TRACES_DATASET: &str = "traces";

/// The name of the `default` model when its sightings are late, and by how many seconds they are.
const OLD_SIGHTINGS_MODEL: &str = "default/2s-old";
const SIGHTING_DELAY_S: f64 = 2.0;

/// The external traces: paths from outside the VR study, each with a name and its own building.
pub struct ExternalTraces(Vec<(String, Building, Vec<TraceStep>)>);

impl ExternalTraces {
    /// Reads the traces that were ingested. There may be none.
    pub fn load(store: &Store) -> Result<Self> {
        load_traces(store).map(Self)
    }
}

/// Anything that gives the probabilities of the next move.
#[derive(Clone, Copy)]
enum MovePredictor<'a> {
    Learned {
        name: &'static str,
        model: &'a TransitionModel,
    },
    Markov(&'a MarkovChain),
    Rule(&'a RuleOfThumb),
}

impl MovePredictor<'_> {
    /// Its name in the tables of scores.
    fn name(self) -> &'static str {
        match self {
            Self::Learned { name, .. } => name,
            Self::Markov(_) => MarkovChain::NAME,
            Self::Rule(rule) => rule.name,
        }
    }
}

/// A recorded path whose moves are to be predicted. The names are those of [`EpisodePredictions`].
struct HeldOutPath<'a> {
    dataset: &'a str,
    pool: &'a str,
    episode: &'a str,
    person: &'a str,
    geography: &'a Geography,
    steps: Vec<TraceStep>,
    with_robots: bool,
}

impl<'a> HeldOutPath<'a> {
    fn from_episode(episode: &'a Episode, geography: &'a Geography) -> Self {
        Self {
            dataset: &episode.cohort,
            pool: &episode.condition,
            episode: &episode.participant,
            person: &episode.person,
            geography,
            steps: steps_of(episode),
            with_robots: episode.has_robots(),
        }
    }

    /// Predicts each move of the path from what had happened before it.
    fn predict(&self, predictor: MovePredictor) -> EpisodePredictions {
        let geography = self.geography;
        let mut buffers = PredictionBuffers::default();
        let mut moves = Vec::new();

        for_each_move(geography, &self.steps, |history, chosen| {
            let mut probabilities = Vec::new();
            match predictor {
                MovePredictor::Learned { model, .. } => model.scorer.predict(
                    geography,
                    history,
                    self.with_robots,
                    &mut buffers,
                    &mut probabilities,
                ),
                MovePredictor::Markov(chain) => {
                    chain.predict(geography, history, &mut probabilities)
                }
                MovePredictor::Rule(rule) => rule.predict(geography, history, &mut probabilities),
            }

            moves.push(MovePrediction {
                visit: history.visit as usize,
                probabilities,
                chosen,
                difficulty: Difficulty::of_move_from(history.current, geography),
            });
        });

        EpisodePredictions {
            dataset: self.dataset.into(),
            pool: self.pool.into(),
            episode: self.episode.into(),
            person: self.person.into(),
            model: predictor.name(),
            moves,
        }
    }
}

/// Predicts the episodes of one fold by both learned models, which must have been fitted without
/// it, and by the baselines, which are fitted here.
pub fn predict_fold(
    study: &Study,
    fold: usize,
    default: &TransitionModel,
    network: &TransitionModel,
) -> Vec<EpisodePredictions> {
    let geography = &*default.geography;
    let training = reference_episodes(&study.select(|episode| episode.fold != fold));
    let rules = RuleOfThumb::fit_all(geography, &training);
    let chain = MarkovChain::fit(geography, &training);

    let mut predictors = vec![
        MovePredictor::Learned {
            name: DEFAULT_MODEL,
            model: default,
        },
        MovePredictor::Learned {
            name: NETWORK_MODEL,
            model: network,
        },
        MovePredictor::Markov(&chain),
    ];
    predictors.extend(rules.iter().map(MovePredictor::Rule));

    let mut predictions = Vec::new();
    for episode in study.select(|episode| episode.fold == fold) {
        let path = HeldOutPath::from_episode(episode, geography);
        for &predictor in &predictors {
            predictions.push(path.predict(predictor));
        }
    }
    predictions
}

/// Predicts the external traces by the network and by the rules of thumb.
///
/// Only those can be carried to another building, because they name no region.
pub fn predict_traces(
    study: &Study,
    traces: &ExternalTraces,
    network: &TransitionModel,
) -> Vec<EpisodePredictions> {
    let rules = RuleOfThumb::fit_all(
        &network.geography,
        &reference_episodes(&study.all_episodes()),
    );

    let mut predictors = vec![MovePredictor::Learned {
        name: NETWORK_MODEL,
        model: network,
    }];
    predictors.extend(rules.iter().map(MovePredictor::Rule));

    let mut predictions = Vec::new();
    for (name, building, steps) in &traces.0 {
        let path = HeldOutPath {
            dataset: TRACES_DATASET,
            pool: TRACES_DATASET,
            episode: name,
            person: name,
            geography: &Geography::for_trace(building),
            steps: steps.clone(),
            with_robots: false,
        };
        for &predictor in &predictors {
            predictions.push(path.predict(predictor));
        }
    }
    predictions
}

/// Cross-validates the `default` model as if every sighting were reported late.
///
/// People look where they are about to go, so the last sightings before a move partly give it
/// away. This shows how well the model does without them.
pub fn predict_with_old_sightings(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
) -> Vec<EpisodePredictions> {
    let delayed: Vec<Episode> = study
        .episodes
        .iter()
        .map(|episode| sightings::with_delayed_sightings(episode, SIGHTING_DELAY_S))
        .collect();

    study
        .folds()
        .into_par_iter()
        .with_max_len(1)
        .flat_map_iter(|fold| predict_delayed_fold(config, &delayed, fold, geography))
        .collect()
}

/// Fits the `default` model to the `delayed` episodes outside a fold, and predicts those in it.
fn predict_delayed_fold(
    config: &Config,
    delayed: &[Episode],
    fold: usize,
    geography: &Arc<Geography>,
) -> Vec<EpisodePredictions> {
    let (held_out, training): (Vec<&Episode>, Vec<&Episode>) =
        delayed.iter().partition(|episode| episode.fold == fold);

    // The seed is that of the same fold's model with timely sightings.
    let (model, _) = fit(
        TransitionKind::Default,
        geography,
        &training,
        Some(fold),
        &config.settings.transitions,
        config.seed(DEFAULT_MODEL).nth(fold + 1),
    );
    let predictor = MovePredictor::Learned {
        name: OLD_SIGHTINGS_MODEL,
        model: &model,
    };

    held_out
        .into_iter()
        .map(|episode| HeldOutPath::from_episode(episode, geography).predict(predictor))
        .filter(|episode| !episode.moves.is_empty())
        .collect()
}
