//! The `learn` stage: trains a Double DQN on practice episodes, then judges it as every other policy is judged.

mod buffer;
mod ddqn;

use ddqn::{CurvePoint, Learner};

use super::evaluate::{Comparison, Contender};
use super::refits::Refits;
use super::strategy::{Greedy, Network, Observer, Planner, Shape, Strategy, learn_planner};
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, LearnSettings, ModelKind, Observation};
use crate::error::Result;
use crate::progress::Progress;
use crate::simulate::Pursue;
use crate::stats::mean;
use crate::tables::{Checkpoint, LEARNED_POLICIES, LEARNING_CURVE, LearningRow, Store};

pub const NAME: &str = "ddqn";
const MODEL_FILE: &str = "models/ddqn.safetensors";

pub fn run(
    config: &Config,
    surrogate: Option<Surrogate>,
    refits: &Refits,
    store: &Store,
    checkpoint: &Checkpoint,
) -> Result<String> {
    let settings = &config.settings.learn;
    let leave_out = |why: &str| {
        store.leave_out("learning a policy", why);
        store
            .write(&LEARNED_POLICIES, &[])
            .map(|()| "nothing to learn".into())
    };
    let Some(surrogate) = surrogate else {
        return leave_out(why_no_policies(&config.settings));
    };
    let training = surrogate.generated(settings.model, settings.mobility, "training")?;
    let Some(shape) = Shape::new(&training, settings.observation, settings.width) else {
        return leave_out("there are too many robots to list their joint actions");
    };
    let planner = planner(&surrogate)?;
    let observer = || Observer::new(&shape, planner.as_ref());
    let practice_episodes = config.settings.policy.search_episodes;
    let practice = surrogate
        .practice_scenario(settings.model, settings.mobility)?
        .with_paths_drawn(practice_episodes);

    let new_learner = || Learner::new(settings, &shape, config.seed("learn"));
    let mut learner = checkpoint
        .load(store)
        .and_then(|bytes| new_learner().resumed(&bytes).ok())
        .unwrap_or_else(new_learner);
    let resumed_at = learner.trained_episodes();
    let progress = Progress::new("learning", settings.episodes, config.quiet);
    progress.advance(resumed_at);
    let mut environment = training.environment();
    let mut watcher = observer();
    while learner.standing.episodes < settings.warm_start_episodes {
        learner.play(&mut environment, &mut watcher)?;
    }
    while learner.trained_episodes() < settings.episodes {
        let count = settings
            .checkpoint_every
            .min(settings.episodes - learner.trained_episodes());
        let play = |_| {
            learner
                .play(&mut environment, &mut watcher)
                .inspect(|_| progress.advance(1))
        };
        let (rewards, victims): (Vec<f64>, Vec<f64>) =
            (0..count).map(play).collect::<Result<_>>()?;
        let greedy = mean(&practice.evaluate(
            || Greedy::new(observer(), &learner.online),
            practice_episodes,
        )?);
        if learner
            .standing
            .curve
            .iter()
            .all(|earlier| greedy < earlier.greedy_victims)
        {
            learner.best.clone_from(&learner.online);
        }
        learner.standing.curve.push(CurvePoint {
            episode: learner.trained_episodes(),
            epsilon: learner.epsilon(),
            reward: mean(&rewards),
            victims: mean(&victims),
            greedy_victims: greedy,
        });
        checkpoint.save(store, &learner.checkpoint())?;
    }
    drop(progress);

    let pursuit_victims = mean(&practice.evaluate(|| Pursue, practice_episodes)?);
    let point = |&CurvePoint {
                     episode,
                     epsilon,
                     reward,
                     victims,
                     greedy_victims,
                 }| LearningRow {
        episode,
        epsilon,
        reward,
        victims,
        greedy_victims,
        pursuit_victims,
    };
    store.write(
        &LEARNING_CURVE,
        &learner.standing.curve.iter().map(point).collect::<Vec<_>>(),
    )?;
    let network = Network {
        settings: settings.clone(),
        shape: shape.clone(),
        weights: learner.best.clone(),
        planner: planner.clone(),
    };
    store.write_bytes(MODEL_FILE, &network.encode())?;
    let contender = contender(network);
    let mut rows = Vec::new();
    for comparison in Comparison::both(&surrogate, refits, config.seed("refits"))? {
        rows.extend(comparison.rows(&contender)?);
        if comparison.model == ModelKind::Rate {
            comparison.warn_of_extrapolation(&rows, store);
        }
    }
    store.write(&LEARNED_POLICIES, &rows)?;
    let resumed = if resumed_at > 0 {
        format!(", resumed at {resumed_at}")
    } else {
        String::new()
    };
    Ok(format!(
        "trained for {} episodes{resumed}",
        settings.episodes
    ))
}

fn planner(surrogate: &Surrogate) -> Result<Option<Planner>> {
    let settings = &surrogate.settings.learn;
    (settings.observation == Observation::Rich)
        .then(|| learn_planner(surrogate, settings.model))
        .transpose()
}

fn contender(network: Network) -> Contender {
    let LearnSettings {
        model,
        observation,
        reward,
        mobility,
        ..
    } = network.settings;
    let detail = format!(
        "trained on `{}`, observation `{}`, reward `{}`",
        model.name(),
        observation.name(),
        reward.name()
    );
    Contender::new(NAME, mobility, Strategy::Network(network.into())).with_detail(detail)
}

/// As the stage left it.
pub fn load(surrogate: &Surrogate, store: &Store) -> Result<Contender> {
    let scenario = surrogate.scenario(ModelKind::Rate, surrogate.settings.learn.mobility)?;
    let network = Network::decode(
        &store.read_bytes(MODEL_FILE)?,
        &scenario,
        planner(surrogate)?,
    );
    network
        .map(contender)
        .map_err(|cause| store.damaged(MODEL_FILE, &cause))
}
