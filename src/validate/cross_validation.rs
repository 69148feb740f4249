//! Rollouts for held-out participants, from models that were fitted without their fold.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::sample::Sample;
use crate::calibrate;
use crate::calibrate::Fitted;
use crate::calibrate::rate::RateFitter;
use crate::config::{Config, Level, MoveChoice, NO_ROBOTS, Settings, TransitionKind, Variant};
use crate::error::Result;
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::rate::{Anchor, RateModel};
use crate::model::transitions::{Geography, TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::simulate::{Actor, generate, replay, replay_in};
use crate::study::{Episode, Length, Lengths, Study, batches, doses_by_visit, reference};
use crate::tables::{Store, ValidatedModel};
use crate::vocabulary::{Outcome, PathKind};

/// The models that a condition is checked with. Robots act on a path only in policy runs, so their cohorts are replayed.
pub fn trials(condition: &str) -> Vec<(ValidatedModel, PathKind)> {
    let paper = |level, robot_effect| {
        Variant::ALL
            .iter()
            .map(move |&variant| ValidatedModel::Paper {
                level,
                variant,
                robot_effect,
            })
    };
    let mut replayed: Vec<ValidatedModel> = match condition {
        NO_ROBOTS => Level::ALL
            .iter()
            .flat_map(|&level| paper(level, false))
            .collect(),
        _ => paper(Level::Region, false)
            .chain(paper(Level::Region, true))
            .collect(),
    };
    replayed.push(ValidatedModel::Rate);
    let on_our_paths = [
        ValidatedModel::PaperOnSamePaths,
        ValidatedModel::Unanchored,
        ValidatedModel::Rate,
    ];
    let generated = paper(Level::Region, false)
        .chain(on_our_paths)
        .filter(|_| condition == NO_ROBOTS);
    replayed
        .into_iter()
        .map(|model| (model, PathKind::Replayed))
        .chain(generated.map(|model| (model, PathKind::Generated)))
        .collect()
}

/// All that was fitted without one fold.
pub struct Fold {
    pub number: usize,
    paper_of_control: PaperFit,
    paper_of_all: PaperFit,
    /// The paper's model moves by the paper's network.
    paper_paths: TransitionModel,
    pub fitted: Fitted,
}

impl Fold {
    pub fn fit_all(
        config: &Config,
        study: &Study,
        geography: &Arc<Geography>,
        store: &Store,
    ) -> Result<Vec<Self>> {
        let settings = &config.settings;
        let building = &study.building;
        let fit = |number: usize| {
            let training = study.select(|episode| episode.fold != number);
            let load = |kind| TransitionModel::load(store, kind, geography, Some(number));
            let fitter = RateFitter::new(study, &training, settings);
            let paths = load(settings.transitions.model)?;
            Ok(Self {
                number,
                paper_of_control: calibrate::paper::fit(building, &reference(&training), settings)?,
                paper_of_all: calibrate::paper::fit(building, &training, settings)?,
                paper_paths: load(TransitionKind::Graphsage)?,
                fitted: Fitted::new(
                    study,
                    &fitter,
                    paths,
                    settings,
                    config.seed("anchor").nth(number),
                )?,
            })
        };
        study.folds().into_par_iter().map(fit).collect()
    }

    fn outcomes(
        &self,
        model: ValidatedModel,
        condition: &str,
        batch: &str,
        settings: &Settings,
    ) -> Result<OutcomeModel> {
        let building = &self.paper_paths.geography.building;
        let rate = || RateModel::new(self.fitted.rate.clone(), batch, Some(condition));
        let (level, variant, robot_effect) = match model {
            ValidatedModel::Rate => return Ok(OutcomeModel::Rate(rate())),
            ValidatedModel::Unanchored => {
                return Ok(OutcomeModel::Rate(
                    rate().with_anchor(Anchor::none(building.region_count())),
                ));
            }
            ValidatedModel::PaperOnSamePaths => (Level::Region, Variant::Sampling, false),
            ValidatedModel::Paper {
                level,
                variant,
                robot_effect,
            } => (level, variant, robot_effect),
        };
        let fit = if condition == NO_ROBOTS {
            &self.paper_of_control
        } else {
            &self.paper_of_all
        };
        PaperModel::new(
            fit,
            building,
            level,
            variant,
            robot_effect.then_some(condition),
            settings,
        )
        .map(OutcomeModel::Paper)
    }

    fn transitions(&self, model: ValidatedModel) -> &TransitionModel {
        if matches!(model, ValidatedModel::Paper { .. }) {
            &self.paper_paths
        } else {
            &self.fitted.transitions
        }
    }

    /// Whole episodes without robots, for nobody in particular.
    pub fn free_episodes(
        &self,
        settings: &Settings,
        model: ValidatedModel,
        batch: &str,
        lengths: &Lengths,
        count: usize,
        seed: Seed,
    ) -> Result<Sample> {
        let transitions = self.transitions(model);
        let outcomes = self.outcomes(model, NO_ROBOTS, batch, settings)?;
        let mut actor = Actor::new(
            &transitions.geography.building,
            &outcomes,
            Purpose::Rollout,
            settings.episode.tick_s,
        );
        let mut walker = Walker::new(transitions, MoveChoice::Sampling);
        let mut episodes = vec![Vec::new(); count];
        for (number, visits) in episodes.iter_mut().enumerate() {
            generate(
                &mut actor,
                &mut walker,
                lengths.of(number),
                seed.nth(number),
                visits,
            );
        }
        Ok(Sample(episodes))
    }

    /// Rollouts for those of `episodes`, all of one condition, that are in this fold.
    pub fn rollouts(
        &self,
        config: &Config,
        episodes: &[&Episode],
        model: ValidatedModel,
        paths: PathKind,
    ) -> Result<Sample> {
        let settings = &config.settings;
        let condition = episodes[0].condition.as_str();
        let transitions = self.transitions(model);
        let building = &transitions.geography.building;
        let length_s = settings.episode.length_s;
        let mut walker = Walker::new(transitions, MoveChoice::Sampling);
        let rollouts = if paths == PathKind::Replayed {
            settings.validate.rollouts
        } else {
            settings.validate.generated_rollouts
        };
        let mut sample = Sample::default();
        let own: Vec<&Episode> = episodes
            .iter()
            .copied()
            .filter(|episode| episode.fold == self.number)
            .collect();
        let mut by_batch = BTreeMap::new();
        for batch in batches(&own) {
            let outcomes = self.outcomes(model, condition, &batch, settings)?;
            by_batch.insert(batch, outcomes);
        }
        for episode in own {
            let mut actor = Actor::new(
                building,
                &by_batch[&episode.batch],
                Purpose::Rollout,
                settings.episode.tick_s,
            );
            let seed = config
                .seed("validate")
                .child(&episode.cohort)
                .child(&episode.participant);
            // A participant whose log was cut short, or ended in its own time, is compared with rollouts as long.
            let duration_s = Some(episode.total(Outcome::Dwell))
                .filter(|&duration_s| {
                    settings.lengths_vary() || Length::of(duration_s, settings) == Length::Short
                })
                .unwrap_or(length_s);
            let puffs = by_batch[&episode.batch]
                .puffs()
                .filter(|_| episode.has_robots());
            let doses = puffs.map(|shape| doses_by_visit(episode, shape));
            for rollout in 0..rollouts {
                let mut visits = Vec::new();
                match (paths, &doses) {
                    (PathKind::Replayed, Some(doses)) => {
                        visits = replay_in(&mut actor, episode, doses, length_s, seed.nth(rollout))
                    }
                    (PathKind::Replayed, None) => replay(
                        &mut actor,
                        episode,
                        length_s,
                        seed.nth(rollout),
                        &mut visits,
                    ),
                    (PathKind::Generated, _) => generate(
                        &mut actor,
                        &mut walker,
                        duration_s,
                        seed.nth(rollout),
                        &mut visits,
                    ),
                }
                sample.0.push(visits);
            }
        }
        Ok(sample)
    }
}
