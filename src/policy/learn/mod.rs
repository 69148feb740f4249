//! The `learn` stage. It trains a Q-network for the robots, and then judges it as every other
//! policy is judged.
//!
//! Training has episodes of its own. At each checkpoint the greedy policy plays the practice
//! episodes, and the network that does best there is the one that is kept. `ddqn` holds the
//! algorithm, and `buffer` its replay buffer.

mod buffer;
mod ddqn;

use std::sync::Arc;

use ddqn::{CurvePoint, Learner};

use super::evaluate::{CandidatePolicy, Comparison};
use super::refits::RefitCache;
use super::strategy::{GreedyPolicy, Planner, QArchitecture, QNetwork, StateEncoder, Strategy};
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, ModelKind, ObservationKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::simulate::{Pursue, Scenario};
use crate::stats::mean;
use crate::tables::{Checkpoint, LEARNED_POLICIES, LEARNING_CURVE, LearningRow, Store};

/// The learned policy's name in the `policies` table.
pub const NAME: &str = "ddqn";

const MODEL_FILE: &str = "models/ddqn.safetensors";

/// Runs the stage, from the checkpoint if there is one, and returns a line that sums it up.
///
/// `surrogate` is `None` for a study that can have no policies, whose table is left empty.
pub fn run(
    config: &Config,
    surrogate: Option<Surrogate>,
    refits: &RefitCache,
    store: &Store,
    checkpoint: &Checkpoint,
) -> Result<String> {
    let settings = &config.settings.learn;
    let Some(surrogate) = surrogate else {
        return leave_out(store, why_no_policies(&config.settings));
    };
    let scenario = surrogate.generated_scenario(settings.model, settings.mobility, "training")?;
    let Some(architecture) = QArchitecture::new(&scenario, settings.observation, settings.width)
    else {
        let why = "there are too many robots to list their joint actions";
        return leave_out(store, why);
    };

    let planner = observation_planner(&surrogate)?;
    let practice_episodes = config.settings.policy.search_episodes;
    let practice = surrogate
        .practice_scenario(settings.model, settings.mobility)?
        .with_paths_drawn(practice_episodes);
    let training = TrainingRun {
        config,
        architecture: &architecture,
        planner: planner.as_ref(),
        scenario,
        practice,
        practice_episodes,
    };

    let mut learner = training.resume_or_start(checkpoint.load(store));
    let resumed_at = learner.trained_episodes();
    training.train(&mut learner, checkpoint, store)?;
    store.write(&LEARNING_CURVE, &training.learning_curve(&learner)?)?;

    let network = QNetwork {
        settings: settings.clone(),
        architecture: architecture.clone(),
        weights: learner.best_weights().to_vec(),
        planner: planner.clone(),
    };
    store.write_bytes(MODEL_FILE, &network.encode())?;
    write_comparison(config, &surrogate, refits, &candidate(network), store)?;

    let mut summary = format!("trained for {} episodes", settings.episodes);
    if resumed_at > 0 {
        summary += &format!(", resumed at {resumed_at}");
    }
    Ok(summary)
}

/// Reads the learned policy that the stage wrote.
pub fn load(surrogate: &Surrogate, store: &Store) -> Result<CandidatePolicy> {
    let scenario = surrogate.scenario(ModelKind::Rate, surrogate.settings.learn.mobility)?;
    let bytes = store.read_bytes(MODEL_FILE)?;
    let planner = observation_planner(surrogate)?;

    let network = QNetwork::decode(&bytes, &scenario, planner)
        .map_err(|cause| store.damaged(MODEL_FILE, &cause))?;
    Ok(candidate(network))
}

/// What stays the same throughout training.
struct TrainingRun<'a> {
    config: &'a Config,
    architecture: &'a QArchitecture,
    planner: Option<&'a Planner>,
    /// The episodes that the learner learns from.
    scenario: Scenario,
    /// The episodes on which checkpoints are compared.
    practice: Scenario,
    practice_episodes: usize,
}

impl<'a> TrainingRun<'a> {
    /// The learner of a checkpoint, or a new one if there is no checkpoint that can be read.
    fn resume_or_start(&self, checkpoint: Option<Vec<u8>>) -> Learner<'a> {
        let config = self.config;
        let seed = config.seed("learn");
        let new_learner = || Learner::new(&config.settings.learn, self.architecture, seed);

        if let Some(bytes) = checkpoint
            && let Ok(resumed) = new_learner().resume(&bytes)
        {
            return resumed;
        }
        new_learner()
    }

    /// Plays the episodes that are left, and saves a checkpoint every `learn.checkpoint_every`.
    fn train(&self, learner: &mut Learner, checkpoint: &Checkpoint, store: &Store) -> Result<()> {
        let settings = &self.config.settings.learn;
        let progress = Progress::new("learning", settings.episodes, self.config.quiet);
        progress.advance(learner.trained_episodes());

        let mut environment = self.scenario.environment();
        let mut encoder = self.encoder();
        while learner.is_in_warm_start() {
            learner.play_episode(&mut environment, &mut encoder)?;
        }

        while learner.trained_episodes() < settings.episodes {
            let episodes_left = settings.episodes - learner.trained_episodes();
            let mut rewards = Vec::new();
            let mut victims = Vec::new();
            for _ in 0..settings.checkpoint_every.min(episodes_left) {
                let reward = learner.play_episode(&mut environment, &mut encoder)?;
                rewards.push(reward);
                victims.push(environment.victims());
                progress.advance(1);
            }

            let point = CurvePoint {
                episode: learner.trained_episodes(),
                epsilon: learner.epsilon(),
                reward: mean(&rewards),
                victims: mean(&victims),
                greedy_victims: self.practice_victims(learner.online_weights())?,
            };
            learner.record(point);
            checkpoint.save(store, &learner.checkpoint())?;
        }
        Ok(())
    }

    fn encoder(&self) -> StateEncoder<'a> {
        StateEncoder::new(self.architecture, self.planner)
    }

    /// The mean victims on the practice episodes, under the greedy policy of these weights.
    fn practice_victims(&self, weights: &[f32]) -> Result<f64> {
        let new_policy = || GreedyPolicy::new(self.encoder(), weights);
        let victims = self.practice.evaluate(new_policy, self.practice_episodes)?;
        Ok(mean(&victims))
    }

    /// The rows of the `learning_curve` table, which show pursuit's victims for comparison.
    fn learning_curve(&self, learner: &Learner) -> Result<Vec<LearningRow>> {
        let pursuit = self.practice.evaluate(|| Pursue, self.practice_episodes)?;
        let pursuit_victims = mean(&pursuit);

        let rows = learner.curve().iter().map(|point| LearningRow {
            episode: point.episode,
            epsilon: point.epsilon,
            reward: point.reward,
            victims: point.victims,
            greedy_victims: point.greedy_victims,
            pursuit_victims,
        });
        Ok(rows.collect())
    }
}

/// Ends the stage with an empty table, and tells the user why.
fn leave_out(store: &Store, why: &str) -> Result<String> {
    store.leave_out("learning a policy", why);
    store.write(&LEARNED_POLICIES, &[])?;
    Ok("nothing to learn".into())
}

/// Compares the learned policy under each outcome model, and writes its rows.
fn write_comparison(
    config: &Config,
    surrogate: &Surrogate,
    refits: &RefitCache,
    candidate: &CandidatePolicy,
    store: &Store,
) -> Result<()> {
    let mut rows = Vec::new();
    for comparison in Comparison::for_each_model(surrogate, refits, config.seed("refits"))? {
        rows.extend(comparison.rows(candidate)?);
        if comparison.model == ModelKind::Rate {
            comparison.warn_of_extrapolation(&rows, store);
        }
    }
    store.write(&LEARNED_POLICIES, &rows)
}

/// The planner that a rich observation needs; `None` for the paper's observation.
fn observation_planner(surrogate: &Surrogate) -> Result<Option<Planner>> {
    let settings = &surrogate.settings.learn;
    match settings.observation {
        ObservationKind::Paper => Ok(None),
        ObservationKind::Rich => Planner::estimate(surrogate, settings.model).map(Some),
    }
}

/// A trained network as a policy of the `policies` table.
fn candidate(network: QNetwork) -> CandidatePolicy {
    let settings = &network.settings;
    let mobility = settings.mobility;
    let detail = format!(
        "trained on `{}`, observation `{}`, reward `{}`",
        settings.model.name(),
        settings.observation.name(),
        settings.reward.name()
    );

    let strategy = Strategy::Network(Arc::new(network));
    CandidatePolicy::new(NAME, mobility, strategy).with_detail(detail)
}
