//! The policy `ddqn`: a Q-network that moves the robots from region to region.
//!
//! At each checkpoint the greedy policy plays the practice episodes, and the network that does best
//! there is the one that is kept.

use std::sync::Arc;

use super::DDQN;
use super::ddqn::{CurvePoint, Learner};
use crate::config::{Config, ModelKind, ObservationKind};
use crate::error::Result;
use crate::policy::evaluate::CandidatePolicy;
use crate::policy::strategy::{
    GreedyPolicy, Planner, QArchitecture, QNetwork, StateEncoder, Strategy,
};
use crate::policy::surrogate::Surrogate;
use crate::progress::Progress;
use crate::simulate::{Pursue, Scenario};
use crate::stats::mean;
use crate::tables::{Checkpoint, LEARNING_CURVE, LearningRow, Store};

const MODEL_FILE: &str = "models/ddqn.safetensors";

/// A network that has been trained.
pub struct TrainedNetwork {
    pub candidate: CandidatePolicy,
    /// The episodes that a checkpoint had already played.
    pub resumed_at: usize,
}

/// Trains the network, from the checkpoint if there is one, and writes it with its learning curve.
///
/// It is `None` if there are too many robots to list their joint actions.
pub fn train(
    config: &Config,
    surrogate: &Surrogate,
    store: &Store,
    checkpoint: &Checkpoint,
    progress: &Progress,
) -> Result<Option<TrainedNetwork>> {
    let settings = &config.settings.learn;
    let scenario = surrogate.generated_scenario(settings.model, settings.mobility, "training")?;
    let Some(architecture) = QArchitecture::new(&scenario, settings.observation, settings.width)
    else {
        return Ok(None);
    };

    let planner = observation_planner(surrogate)?;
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
    training.train(&mut learner, checkpoint, store, progress)?;
    store.write(&LEARNING_CURVE, &training.learning_curve(&learner)?)?;

    let network = QNetwork {
        settings: settings.clone(),
        architecture: architecture.clone(),
        weights: learner.best_weights().to_vec(),
        planner: planner.clone(),
    };
    store.write_bytes(MODEL_FILE, &network.encode())?;

    Ok(Some(TrainedNetwork {
        candidate: candidate(network),
        resumed_at,
    }))
}

/// Reads the network that [`train`] wrote.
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
    fn train(
        &self,
        learner: &mut Learner,
        checkpoint: &Checkpoint,
        store: &Store,
        progress: &Progress,
    ) -> Result<()> {
        let settings = &self.config.settings.learn;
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
    CandidatePolicy::new(DDQN, mobility, strategy).with_detail(detail)
}
