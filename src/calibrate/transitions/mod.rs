//! Where people go next: the models, their cross-validation, and their scores on external traces.

mod baselines;
mod blend_training;
mod fit;
mod graphsage_training;
mod route_effect;
mod scoring;
pub mod selection;
mod sightings;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use baselines::{Markov, Rule};
pub use fit::fit;
use rayon::prelude::*;
use scoring::{Prediction, Scored};

use crate::config::{Config, NO_ROBOTS, TransitionKind};
use crate::error::Result;
use crate::model::transitions::{
    Geography, History, Scratch, TransitionModel, for_each_move, steps_of,
};
use crate::progress::Progress;
use crate::study::{Episode, Study, TraceStep, load_traces, reference, robot_conditions};
use crate::tables::{
    RELIABILITY, ROUTE_EFFECTS, RouteEffectRow, Store, TRAINING_CURVES, TRANSITION_SCORES,
    TRANSITION_SUMMARY, TRANSITION_TESTS, TrainingRow,
};

const TRACE_SET: &str = "traces";
const DEFAULT: &str = "default";
/// People look where they are about to go, so the last sightings before a move partly give it away.
const DEFAULT_EARLIER: (&str, f64) = ("default/2s-old", 2.0);
const NETWORK: &str = "graphsage";

/// Fits both models without each fold and on everyone, saves them, and scores every model on what it did not see.
/// Returns the one that rollouts use.
pub fn calibrate(
    config: &Config,
    study: &Study,
    traces: &Traces,
    store: &Store,
) -> Result<TransitionModel> {
    let geography = Arc::new(Geography::of_study(&study.building));
    let held_out: Vec<Option<usize>> = [None]
        .into_iter()
        .chain(study.folds().into_iter().map(Some))
        .collect();
    let kinds = [TransitionKind::Graphsage, TransitionKind::Default];
    let jobs: Vec<_> = kinds
        .into_iter()
        .flat_map(|kind| held_out.iter().map(move |&fold| (kind, fold)))
        .collect();
    let progress = Progress::new("fitting transitions", jobs.len(), config.quiet);
    let fit_one = |&(kind, fold): &(TransitionKind, Option<usize>)| {
        let seed = config
            .seed(kind.name())
            .nth(fold.map_or(0, |fold| fold + 1));
        let fitted = fit(
            kind,
            &geography,
            &study.select(|e| Some(e.fold) != fold),
            fold,
            &config.settings.transitions,
            seed,
        );
        progress.advance(1);
        fitted
    };
    let fitted: Vec<_> = jobs.par_iter().with_max_len(1).map(fit_one).collect();
    let mut curves = Vec::new();
    for ((_, fold), (model, curve)) in jobs.iter().zip(&fitted) {
        model.save(store, *fold)?;
        curves.extend(curve.iter().zip(1..).map(|(point, epoch)| TrainingRow {
            fold: fold.map_or("all".into(), |fold| fold.to_string()),
            epoch,
            training_loss: point.training_loss,
            validation_loss: point.validation_loss,
            validation_accuracy: point.validation_accuracy,
        }));
    }
    let score = |(index, &fold): (usize, &Option<usize>)| {
        let network = &fitted[index].0;
        let default = &fitted[held_out.len() + index].0;
        match fold {
            Some(fold) => score_fold(study, fold, default, network),
            None => score_traces(study, traces, network),
        }
    };
    let mut scored: Vec<Scored> = held_out
        .par_iter()
        .enumerate()
        .flat_map_iter(score)
        .filter(|one| !one.predictions.is_empty())
        .collect();
    scored.extend(score_with_old_sightings(config, study, &geography));
    scored.sort_by(|a, b| (&a.dataset, &a.episode).cmp(&(&b.dataset, &b.episode)));
    if held_out.len() == 1 {
        store.leave_out(
            "cross-validation of the transition models",
            "all participants are in one fold",
        );
    }
    let main_pool = if study.has_control() {
        NO_ROBOTS
    } else {
        &study.episodes[0].condition
    };
    store.write(&TRAINING_CURVES, &curves)?;
    store.write(
        &TRANSITION_SCORES,
        &scored.iter().map(Scored::row).collect::<Vec<_>>(),
    )?;
    store.write(&TRANSITION_SUMMARY, &scoring::summaries(&scored))?;
    store.write(
        &TRANSITION_TESTS,
        &scoring::comparisons(&scored, &[DEFAULT, NETWORK]),
    )?;
    store.write(
        &RELIABILITY,
        &scoring::reliability(&scored, main_pool, &[DEFAULT, NETWORK, Markov::NAME]),
    )?;
    store.write(
        &ROUTE_EFFECTS,
        &route_effects(config, study, &geography, &scored),
    )?;
    let in_use = jobs
        .iter()
        .position(|&job| job == (config.settings.transitions.model, None));
    Ok(fitted[in_use.expect("both kinds are fitted on everyone")]
        .0
        .clone())
}

pub struct Traces(Vec<(String, crate::building::Building, Vec<TraceStep>)>);

impl Traces {
    pub fn load(store: &Store) -> Result<Self> {
        load_traces(store).map(Self)
    }
}

type Predictor<'a> = (&'static str, Box<dyn FnMut(&History, &mut Vec<f32>) + 'a>);

fn learned<'a>(
    name: &'static str,
    model: &'a TransitionModel,
    geography: &'a Geography,
    robots: bool,
) -> Predictor<'a> {
    let mut scratch = Scratch::default();
    (
        name,
        Box::new(move |history, out| {
            model
                .scorer
                .predict(geography, history, robots, &mut scratch, out)
        }),
    )
}

fn by_rule<'a>(rule: &'a Rule, geography: &'a Geography) -> Predictor<'a> {
    (
        rule.name,
        Box::new(move |history, out| rule.predict(geography, history, out)),
    )
}

fn score(
    geography: &Geography,
    steps: &[TraceStep],
    [dataset, pool, episode]: [&str; 3],
    (model, mut predict): Predictor,
) -> Scored {
    let mut predictions = Vec::new();
    for_each_move(geography, steps, |history, chosen| {
        let mut probabilities = Vec::new();
        predict(history, &mut probabilities);
        predictions.push(Prediction {
            visit: history.visit as usize,
            probabilities,
            chosen,
            easy: geography.is_easy(history.current),
        });
    });
    Scored {
        dataset: dataset.into(),
        pool: pool.into(),
        episode: episode.into(),
        model,
        predictions,
    }
}

fn score_fold(
    study: &Study,
    fold: usize,
    default: &TransitionModel,
    network: &TransitionModel,
) -> Vec<Scored> {
    let geography = &*default.geography;
    let training = reference(&study.select(|episode| episode.fold != fold));
    let rules = Rule::fit_all(geography, &training);
    let markov = Markov::fit(geography, &training);
    let mut scored = Vec::new();
    for episode in study.select(|episode| episode.fold == fold) {
        let chain: Predictor = (
            Markov::NAME,
            Box::new(|history, out| markov.predict(geography, history, out)),
        );
        let predictors = [
            learned(DEFAULT, default, geography, episode.has_robots()),
            learned(NETWORK, network, geography, false),
            chain,
        ];
        let predictors = predictors
            .into_iter()
            .chain(rules.iter().map(|rule| by_rule(rule, geography)));
        let steps = steps_of(episode);
        let names = [&*episode.cohort, &episode.condition, &episode.participant];
        scored.extend(predictors.map(|predictor| score(geography, &steps, names, predictor)));
    }
    scored
}

/// The default model, fitted and scored as if every sighting were reported late.
fn score_with_old_sightings(
    config: &Config,
    study: &Study,
    geography: &Arc<Geography>,
) -> Vec<Scored> {
    let (name, age_s) = DEFAULT_EARLIER;
    let delayed: Vec<Episode> = study
        .episodes
        .iter()
        .map(|episode| sightings::delayed(episode, age_s))
        .collect();
    let of_fold = |fold: usize| {
        let (held_out, training): (Vec<&Episode>, Vec<&Episode>) =
            delayed.iter().partition(|episode| episode.fold == fold);
        let kind = TransitionKind::Default;
        let seed = config.seed(DEFAULT).nth(fold + 1);
        let (model, _) = fit(
            kind,
            geography,
            &training,
            Some(fold),
            &config.settings.transitions,
            seed,
        );
        let of_episode = |episode: &Episode| {
            let names = [&*episode.cohort, &episode.condition, &episode.participant];
            score(
                geography,
                &steps_of(episode),
                names,
                learned(name, &model, geography, episode.has_robots()),
            )
        };
        held_out
            .into_iter()
            .map(of_episode)
            .filter(|one| !one.predictions.is_empty())
            .collect::<Vec<_>>()
    };
    study
        .folds()
        .into_par_iter()
        .with_max_len(1)
        .flat_map_iter(of_fold)
        .collect()
}

/// Only models that name no region can be carried to another building.
fn score_traces(study: &Study, traces: &Traces, network: &TransitionModel) -> Vec<Scored> {
    let rules = Rule::fit_all(&network.geography, &reference(&study.all()));
    let mut scored = Vec::new();
    for (name, building, steps) in &traces.0 {
        let geography = Geography::of_trace(building);
        let predictors = [learned(NETWORK, network, &geography, false)]
            .into_iter()
            .chain(rules.iter().map(|rule| by_rule(rule, &geography)));
        scored
            .extend(predictors.map(|predictor| {
                score(&geography, steps, [TRACE_SET, TRACE_SET, name], predictor)
            }));
    }
    scored
}

fn route_effects(
    config: &Config,
    study: &Study,
    geography: &Geography,
    scored: &[Scored],
) -> Vec<RouteEffectRow> {
    let effect = |condition: String| {
        let of = |episode: &Episode| {
            scored.iter().find(|one| {
                (one.model, &one.dataset, &one.episode)
                    == (DEFAULT, &episode.cohort, &episode.participant)
            })
        };
        let pairs: Vec<_> = study
            .select(|e| e.condition == condition)
            .into_iter()
            .filter_map(|episode| Some((episode, of(episode)?)))
            .collect();
        let window_s = config.settings.influence.window_s;
        let seed = config.seed("route effect");
        (pairs.len() > 1).then(|| {
            route_effect::estimate(&condition, &pairs, geography, &study.reach, window_s, seed)
        })
    };
    robot_conditions(&study.all())
        .into_iter()
        .filter_map(effect)
        .collect()
}
