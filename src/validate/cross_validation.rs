//! K-fold cross-validation over participants: every model is fitted once without each fold, and
//! then simulates episodes (rollouts) for the participants of that fold.
//!
//! A rollout either replays the participant's recorded path and draws only the outcomes of its
//! visits, or generates a path of its own too.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::sample::EpisodeSample;
use crate::building::Building;
use crate::calibrate;
use crate::calibrate::FittedModels;
use crate::calibrate::rate::RateFitter;
use crate::config::{
    Config, MoveChoice, NO_ROBOTS, PaperVariant, PoolingLevel, Settings, TransitionKind,
};
use crate::error::Result;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{Anchor, RateModel};
use crate::model::transitions::{Geography, TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::progress::Progress;
use crate::seed::Seed;
use crate::simulate::{Actor, SimulatedVisit, generate, replay, replay_among_puffs};
use crate::study::{
    Episode, EpisodeLengths, LengthClass, Study, batches, doses_by_visit, reference_episodes,
};
use crate::tables::{Store, ValidatedModel};
use crate::vocabulary::{Outcome, PathKind};

/// A model to be checked, and the kind of path on which it is run.
#[derive(Debug, Clone, Copy)]
pub struct ModelOnPaths {
    pub model: ValidatedModel,
    pub paths: PathKind,
}

/// The models with which a condition is checked, in the order of the validation table.
///
/// A rollout has no acting robots, so a condition with robots is only replayed, under the smoke
/// that was recorded.
pub fn models_to_check(condition: &str) -> Vec<ModelOnPaths> {
    let mut replayed = Vec::new();
    let mut generated = Vec::new();

    if condition == NO_ROBOTS {
        for &level in PoolingLevel::ALL {
            replayed.extend(paper_variants(level, false));
        }
        generated.extend(paper_variants(PoolingLevel::Region, false));
        generated.extend([
            ValidatedModel::PaperOnSamePaths,
            ValidatedModel::Unanchored,
            ValidatedModel::Rate,
        ]);
    } else {
        for robot_effect in [false, true] {
            replayed.extend(paper_variants(PoolingLevel::Region, robot_effect));
        }
    }
    replayed.push(ValidatedModel::Rate);

    let mut checked = Vec::new();
    for (paths, models) in [
        (PathKind::Replayed, replayed),
        (PathKind::Generated, generated),
    ] {
        for model in models {
            checked.push(ModelOnPaths { model, paths });
        }
    }
    checked
}

/// Every variant of the paper's model at one level, with or without the robots' effect.
fn paper_variants(level: PoolingLevel, robot_effect: bool) -> impl Iterator<Item = ValidatedModel> {
    PaperVariant::ALL
        .iter()
        .map(move |&variant| ValidatedModel::Paper {
            level,
            variant,
            robot_effect,
        })
}

/// All the models that were fitted without one fold of participants.
pub struct Fold {
    /// The number of the fold that is held out.
    pub number: usize,
    /// The paper's outcome model, fitted to the training participants without robots.
    paper_on_controls: PaperFit,
    /// The paper's outcome model, fitted to all training participants.
    paper_on_everyone: PaperFit,
    /// The paper's transition model, a GraphSAGE network.
    paper_transitions: TransitionModel,
    /// The `rate` model, with the transition model that the settings choose.
    pub fitted: FittedModels,
}

impl Fold {
    /// Fits the models of every fold, in parallel.
    pub fn fit_all(
        config: &Config,
        study: &Study,
        geography: &Arc<Geography>,
        store: &Store,
        progress: &Progress,
    ) -> Result<Vec<Self>> {
        study
            .folds()
            .into_par_iter()
            .map(|number| Self::fit(number, config, study, geography, store))
            .inspect(|_| progress.advance(1))
            .collect()
    }

    /// Fits the outcome models without one fold. Its transition models are read from the store.
    fn fit(
        number: usize,
        config: &Config,
        study: &Study,
        geography: &Arc<Geography>,
        store: &Store,
    ) -> Result<Self> {
        let settings = &config.settings;
        let building = &study.building;
        let training = study.select(|episode| episode.fold != number);
        let load_transitions = |kind| TransitionModel::load(store, kind, geography, Some(number));

        let fitter = RateFitter::new(study, &training, settings);
        let transitions = load_transitions(settings.transitions.model)?;
        let anchor_seed = config.seed("anchor").nth(number);

        Ok(Self {
            number,
            paper_on_controls: calibrate::paper::fit(
                building,
                &reference_episodes(&training),
                settings,
            )?,
            paper_on_everyone: calibrate::paper::fit(building, &training, settings)?,
            paper_transitions: load_transitions(TransitionKind::Graphsage)?,
            fitted: FittedModels::new(study, &fitter, transitions, settings, anchor_seed)?,
        })
    }

    /// Those of the episodes that this fold holds out.
    pub fn held_out<'a>(&self, episodes: &[&'a Episode]) -> Vec<&'a Episode> {
        episodes
            .iter()
            .copied()
            .filter(|episode| episode.fold == self.number)
            .collect()
    }

    /// Generates `count` whole episodes without robots, for a batch but for nobody in particular.
    pub fn generate_controls(
        &self,
        settings: &Settings,
        model: ValidatedModel,
        batch: &str,
        lengths: &EpisodeLengths,
        count: usize,
        seed: Seed,
    ) -> Result<EpisodeSample> {
        let transitions = self.transition_model(model);
        let outcomes = self.outcome_model(model, NO_ROBOTS, batch, settings)?;
        let mut actor = new_actor(&transitions.geography.building, &outcomes, settings);
        let mut walker = Walker::new(transitions, MoveChoice::Sampling);

        let mut episodes = vec![Vec::new(); count];
        for (number, visits) in episodes.iter_mut().enumerate() {
            let length_s = lengths.for_episode(number);
            generate(&mut actor, &mut walker, length_s, seed.nth(number), visits);
        }
        Ok(EpisodeSample { episodes })
    }

    /// Simulates several rollouts for each of the `episodes` that this fold holds out. The episodes
    /// must all be of one condition.
    pub fn rollouts(
        &self,
        config: &Config,
        episodes: &[&Episode],
        checked: ModelOnPaths,
    ) -> Result<EpisodeSample> {
        let settings = &config.settings;
        let condition = episodes[0].condition.as_str();
        let held_out = self.held_out(episodes);

        let transitions = self.transition_model(checked.model);
        let mut walker = Walker::new(transitions, MoveChoice::Sampling);
        let mut outcomes_by_batch = BTreeMap::new();
        for batch in batches(&held_out) {
            let outcomes = self.outcome_model(checked.model, condition, &batch, settings)?;
            outcomes_by_batch.insert(batch, outcomes);
        }

        let mut sample = EpisodeSample::default();
        for episode in held_out {
            let outcomes = &outcomes_by_batch[&episode.batch];
            let mut actor = new_actor(&transitions.geography.building, outcomes, settings);
            let seed = config
                .seed("validate")
                .child(&episode.cohort)
                .child(&episode.participant);

            let rollouts = match checked.paths {
                PathKind::Replayed => {
                    replayed_rollouts(&mut actor, outcomes, episode, settings, seed)
                }
                PathKind::Generated => {
                    generated_rollouts(&mut actor, &mut walker, episode, settings, seed)
                }
            };
            sample.episodes.extend(rollouts);
        }
        Ok(sample)
    }

    /// The model of a visit's outcomes, for people of this condition and batch.
    fn outcome_model(
        &self,
        model: ValidatedModel,
        condition: &str,
        batch: &str,
        settings: &Settings,
    ) -> Result<OutcomeModel> {
        let building = &self.paper_transitions.geography.building;
        let paper_fit = if condition == NO_ROBOTS {
            &self.paper_on_controls
        } else {
            &self.paper_on_everyone
        };

        let rate = || RateModel::new(self.fitted.rate.clone(), batch, Some(condition));
        let paper = |level, variant, effect_of| {
            PaperModel::new(paper_fit, building, level, variant, effect_of, settings)
                .map(OutcomeModel::Paper)
        };

        match model {
            ValidatedModel::Rate => Ok(OutcomeModel::Rate(rate())),
            ValidatedModel::Unanchored => {
                let no_anchor = Anchor::none(building.region_count());
                Ok(OutcomeModel::Rate(rate().with_anchor(no_anchor)))
            }
            ValidatedModel::PaperOnSamePaths => {
                paper(PoolingLevel::Region, PaperVariant::Sampling, None)
            }
            ValidatedModel::Paper {
                level,
                variant,
                robot_effect,
            } => paper(level, variant, robot_effect.then_some(condition)),
        }
    }

    /// The model that chooses the next region on generated paths.
    fn transition_model(&self, model: ValidatedModel) -> &TransitionModel {
        if matches!(model, ValidatedModel::Paper { .. }) {
            &self.paper_transitions
        } else {
            &self.fitted.transitions
        }
    }
}

fn new_actor<'a>(
    building: &'a Building,
    outcomes: &'a OutcomeModel,
    settings: &Settings,
) -> Actor<'a> {
    let tick_s = settings.episode.tick_s;
    Actor::new(building, outcomes, Purpose::Rollout, tick_s)
}

/// Rollouts along a participant's recorded path, under the smoke that they met.
fn replayed_rollouts(
    actor: &mut Actor,
    outcomes: &OutcomeModel,
    episode: &Episode,
    settings: &Settings,
    seed: Seed,
) -> Vec<Vec<SimulatedVisit>> {
    let length_s = settings.episode.length_s;
    let doses = match outcomes.puffs() {
        Some(shape) if episode.has_robots() => Some(doses_by_visit(episode, shape)),
        _ => None,
    };

    let mut rollouts = vec![Vec::new(); settings.validate.rollouts];
    for (number, visits) in rollouts.iter_mut().enumerate() {
        let seed = seed.nth(number);
        match &doses {
            Some(doses) => *visits = replay_among_puffs(actor, episode, doses, length_s, seed),
            None => replay(actor, episode, length_s, seed, visits),
        }
    }
    rollouts
}

/// Rollouts that choose their own paths, to be compared with one participant.
fn generated_rollouts(
    actor: &mut Actor,
    walker: &mut Walker,
    episode: &Episode,
    settings: &Settings,
    seed: Seed,
) -> Vec<Vec<SimulatedVisit>> {
    let length_s = generated_length_s(episode, settings);

    let mut rollouts = vec![Vec::new(); settings.validate.generated_rollouts];
    for (number, visits) in rollouts.iter_mut().enumerate() {
        generate(actor, walker, length_s, seed.nth(number), visits);
    }
    rollouts
}

/// How long the generated episodes last that are compared with a recorded one. A log that was cut
/// short, or that ended in its own time, is compared with episodes as long.
pub fn generated_length_s(episode: &Episode, settings: &Settings) -> f64 {
    let recorded_s = episode.total(Outcome::Dwell);
    let is_short = LengthClass::classify(recorded_s, settings) == LengthClass::Short;

    if is_short || settings.episode_lengths_vary() {
        recorded_s
    } else {
        settings.episode.length_s
    }
}
