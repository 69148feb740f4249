//! Double DQN (van Hasselt and others), with masked joint actions and prioritised replay.
//!
//! A transition goes from a state `s`, by a joint action `a`, to the state `s′`. It takes `t`
//! seconds and earns the reward `r`. The online network `Q` is fitted by Huber's loss to
//!
//! ```text
//! y = r − ρ·t + γᵗ · Q_target(s′, argmax Q(s′, a′))
//! ```
//!
//! where the argmax is over the actions `a′` that are not masked. Robots decide at uneven times, so
//! the discount `γ` is per second, as in a semi-Markov decision process. `Q_target` is a slowly
//! moving average of `Q`.
//!
//! Training begins with a warm start, in which the robots mostly pursue and nothing is fitted. `ρ`
//! is its reward per second. Subtracting that (reward centring) changes no policy's rank, and
//! spares the network from spending its first hundred thousand updates on learning a constant.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::buffer::{DrawnRow, ReplayBuffer};
use crate::config::{LearnSettings, ObservationKind, RewardKind};
use crate::error::Result;
use crate::nn::kernel::update_moving_average;
use crate::nn::{Adam, MlpPass, Tensors};
use crate::policy::strategy::{ActionChooser, QArchitecture, StateEncoder};
use crate::seed::{Rng, Seed};
use crate::simulate::{Action, Environment, Policy, Pursue, Step};

/// Exploration reaches its floor after this share of the episodes, which leaves the rest to refine
/// a nearly greedy policy.
const EXPLORING_SHARE: f64 = 0.5;

/// The share of random actions in the warm start, so that it shows more than one action in a state.
const WARM_START_EPSILON: f64 = 0.2;

/// This is added to each error, so that a transition which is fitted well can still be drawn.
const PRIORITY_OFFSET: f32 = 1e-3;

/// Where training stands, apart from its tensors. A checkpoint stores these fields by name.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct TrainingState {
    /// The episodes played, the warm start's included.
    episodes: usize,
    /// The transitions that were ever added to the replay buffer.
    steps: usize,
    /// The gradient steps taken.
    updates: usize,
    /// The total reward of the warm start.
    warm_reward: f64,
    /// The total seconds of the warm start.
    warm_seconds: f64,
    curve: Vec<CurvePoint>,
}

/// A point of the learning curve.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct CurvePoint {
    /// The episodes played since the warm start.
    pub episode: usize,
    /// The chance of a random action by then.
    pub epsilon: f64,
    /// The mean reward of the training episodes since the point before.
    pub reward: f64,
    /// The mean victims of those episodes.
    pub victims: f64,
    /// The mean victims on the practice episodes, without exploration.
    pub greedy_victims: f64,
}

/// A row of the replay buffer, read as the transition that it holds.
///
/// The row is the state, the next state, and then the four numbers below.
struct Transition<'a> {
    observation: &'a [f32],
    next_observation: &'a [f32],
    /// The number of actions that each robot has in the next state.
    next_action_counts: &'a [f32],
    joint_action: usize,
    reward: f32,
    seconds: f32,
    /// The factor on the next state's value.
    discount: f32,
}

impl<'a> Transition<'a> {
    fn row_width(architecture: &QArchitecture) -> usize {
        2 * architecture.state_width() + 4
    }

    #[inline]
    fn read(row: &'a [f32], architecture: &QArchitecture) -> Self {
        let (state, rest) = row.split_at(architecture.state_width());
        let (next_state, numbers) = rest.split_at(architecture.state_width());
        let (next_observation, next_action_counts) = next_state.split_at(architecture.inputs);

        Self {
            observation: &state[..architecture.inputs],
            next_observation,
            next_action_counts,
            joint_action: numbers[0] as usize,
            reward: numbers[1],
            seconds: numbers[2],
            discount: numbers[3],
        }
    }
}

/// The buffers of one gradient step, which are reused from step to step.
#[derive(Default)]
struct Minibatch {
    drawn: Vec<DrawnRow>,
    /// The drawn transitions' observations, laid end to end.
    observations: Vec<f32>,
    next_observations: Vec<f32>,
    /// The online network's pass over the observations.
    online_pass: MlpPass,
    /// The online network's pass over the next observations.
    next_online_pass: MlpPass,
    /// The target network's pass over the next observations.
    next_target_pass: MlpPass,
    /// The gradient of the loss with respect to the Q-values.
    q_gradient: Vec<f32>,
    /// The gradient of the loss with respect to the weights.
    weight_gradient: Vec<f32>,
}

/// A Q-network in training, with its optimiser and its replay buffer.
pub struct Learner<'a> {
    settings: &'a LearnSettings,
    architecture: &'a QArchitecture,
    seed: Seed,
    state: TrainingState,
    /// The weights that act and are fitted.
    online: Vec<f32>,
    /// The moving average of the online weights.
    target: Vec<f32>,
    /// The weights that have done best on the practice episodes.
    best: Vec<f32>,
    adam: Adam,
    replay: ReplayBuffer,
    minibatch: Minibatch,
}

impl<'a> Learner<'a> {
    /// A learner with random weights and an empty replay buffer.
    pub fn new(settings: &'a LearnSettings, architecture: &'a QArchitecture, seed: Seed) -> Self {
        let weight_count = architecture.layout.size();
        let mut online = vec![0.0; weight_count];
        let mut rng = seed.child("weights").rng();
        architecture.mlp.initialise(&mut online, &mut rng);

        Self {
            settings,
            architecture,
            seed,
            state: TrainingState::default(),
            target: online.clone(),
            best: online.clone(),
            online,
            adam: Adam::new(weight_count),
            replay: ReplayBuffer::new(Transition::row_width(architecture), settings.replay),
            minibatch: Minibatch {
                weight_gradient: vec![0.0; weight_count],
                ..Minibatch::default()
            },
        }
    }

    pub fn online_weights(&self) -> &[f32] {
        &self.online
    }

    /// The weights at the point of the curve with the fewest victims on the practice episodes.
    pub fn best_weights(&self) -> &[f32] {
        &self.best
    }

    pub fn curve(&self) -> &[CurvePoint] {
        &self.state.curve
    }

    pub fn is_in_warm_start(&self) -> bool {
        self.state.episodes < self.settings.warm_start_episodes
    }

    /// The episodes played since the warm start.
    pub fn trained_episodes(&self) -> usize {
        self.state
            .episodes
            .saturating_sub(self.settings.warm_start_episodes)
    }

    /// The share of training that is done, from 0 to 1.
    fn progress(&self) -> f64 {
        self.trained_episodes() as f64 / self.settings.episodes as f64
    }

    /// The chance of a random action. It falls linearly from 1 to `learn.final_epsilon`.
    pub fn epsilon(&self) -> f64 {
        1.0 + (self.settings.final_epsilon - 1.0) * (self.progress() / EXPLORING_SHARE).min(1.0)
    }

    /// Adds a point to the learning curve, and keeps the online weights if it is the best so far.
    pub fn record(&mut self, point: CurvePoint) {
        let is_best = self
            .curve()
            .iter()
            .all(|earlier| point.greedy_victims < earlier.greedy_victims);
        if is_best {
            self.best.clone_from(&self.online);
        }
        self.state.curve.push(point);
    }

    /// Plays the next episode to its end, learns from it, and returns its total reward.
    pub fn play_episode(
        &mut self,
        environment: &mut Environment,
        encoder: &mut StateEncoder,
    ) -> Result<f64> {
        let is_warm_start = self.is_in_warm_start();
        let epsilon = if is_warm_start {
            WARM_START_EPSILON
        } else {
            self.epsilon()
        };
        let mut rng = self.seed.nth(self.state.episodes).rng();
        let mut chooser = ActionChooser::default();
        let mut actions = vec![Action::STAY; self.architecture.robots];
        let mut state = Vec::new();
        let mut next_state = Vec::new();
        let mut total_reward = 0.0;

        environment.reset(self.state.episodes);
        encoder.reset();
        encoder.encode(environment.view(), &mut state);

        loop {
            // Choose ε-greedily.
            let view = environment.view();
            actions.fill(Action::STAY);
            if rng.random::<f64>() < epsilon {
                for (robot, action) in actions.iter_mut().enumerate() {
                    *action = Action(rng.random_range(0..=view.options(robot).len()));
                }
            } else if is_warm_start {
                Pursue.act(view, &mut actions);
            } else {
                chooser.choose(self.architecture, &self.online, &state, &mut actions);
            }

            // Act, and remember what came of it.
            let step = environment.step(&actions)?;
            encoder.encode(environment.view(), &mut next_state);
            let reward = self.reward(environment, step);
            self.remember(&mut state, &next_state, &actions, reward, step);
            std::mem::swap(&mut state, &mut next_state);
            total_reward += reward;

            // Learn.
            if is_warm_start {
                self.state.warm_reward += reward;
                self.state.warm_seconds += step.seconds;
            } else if self.state.steps.is_multiple_of(self.settings.train_every) {
                self.update(&mut rng);
                chooser.clear_cache();
            }

            if step.done {
                self.state.episodes += 1;
                return Ok(total_reward);
            }
        }
    }

    /// The robots' reward for the step that was just taken.
    fn reward(&self, environment: &Environment, step: Step) -> f64 {
        match self.settings.reward {
            RewardKind::Distance => -step.seconds * self.mean_distance(environment),
            RewardKind::Victims => -step.expected_victims,
        }
    }

    /// The robots' mean hops to the shooter, over the building's diameter.
    fn mean_distance(&self, environment: &Environment) -> f64 {
        let view = environment.view();
        let shooter = environment.true_region();
        let robots = self.architecture.robots;

        let total_hops: usize = (0..robots)
            .map(|robot| view.building().hops(view.position(robot), shooter))
            .sum();
        total_hops as f64 / (robots as f64 * f64::from(self.architecture.diameter))
    }

    /// Adds a [`Transition`] to the replay buffer.
    ///
    /// `row` holds the state in which the actions were taken. The rest is appended to it there,
    /// which saves a copy.
    fn remember(
        &mut self,
        row: &mut Vec<f32>,
        next_state: &[f32],
        actions: &[Action],
        reward: f64,
        step: Step,
    ) {
        // The time limit ends an episode, but a learner that cannot see the clock must not learn
        // that it does. Only the rich observation has the clock.
        let is_terminal = step.done && self.settings.observation == ObservationKind::Rich;
        let discount = if is_terminal {
            0.0
        } else {
            self.settings.discount.powf(step.seconds)
        };

        row.extend_from_slice(next_state);
        row.extend([
            self.architecture.joint_action(actions) as f32,
            reward as f32,
            step.seconds as f32,
            discount as f32,
        ]);
        self.replay.add(row);
        self.state.steps += 1;
    }

    /// Takes one gradient step on a minibatch, and moves the target network toward the online one.
    fn update(&mut self, rng: &mut Rng) {
        self.draw_minibatch(rng);
        self.differentiate_loss();

        let minibatch = &mut self.minibatch;
        self.architecture.mlp.backward(
            &self.online,
            &minibatch.observations,
            &minibatch.q_gradient,
            &mut minibatch.online_pass,
            &mut minibatch.weight_gradient,
        );

        let settings = self.settings;
        let gradient = &mut minibatch.weight_gradient;
        self.adam
            .step(&mut self.online, gradient, settings.learning_rate);

        let target_update = settings.target_update as f32;
        update_moving_average(&mut self.target, target_update, &self.online);
        self.state.updates += 1;
    }

    /// Draws transitions by their priorities, and gathers their observations.
    fn draw_minibatch(&mut self, rng: &mut Rng) {
        let Minibatch {
            drawn,
            observations,
            next_observations,
            ..
        } = &mut self.minibatch;
        self.replay.draw(self.settings.batch, rng, drawn);

        observations.clear();
        next_observations.clear();
        for row in drawn.iter() {
            let transition = Transition::read(self.replay.row(row.index), self.architecture);
            observations.extend_from_slice(transition.observation);
            next_observations.extend_from_slice(transition.next_observation);
        }
    }

    /// Computes the minibatch's `q_gradient`, and gives each of its transitions a new priority.
    fn differentiate_loss(&mut self) {
        let settings = self.settings;
        let architecture = self.architecture;
        let reward_rate = (self.state.warm_reward / self.state.warm_seconds.max(1.0)) as f32;
        // The exponent of the importance weights rises to 1, where they undo all the bias.
        let beta = settings.priority_beta + (1.0 - settings.priority_beta) * self.progress();

        let mlp = &architecture.mlp;
        let batch = &mut self.minibatch;
        let next_inputs = &batch.next_observations;
        let q = mlp.forward(&self.online, &batch.observations, &mut batch.online_pass);
        let next_q = mlp.forward(&self.online, next_inputs, &mut batch.next_online_pass);
        let next_q_target = mlp.forward(&self.target, next_inputs, &mut batch.next_target_pass);

        let chances = batch.drawn.iter().map(|row| row.relative_chance);
        let least_chance = chances.fold(f32::INFINITY, f32::min);
        let batch_size = batch.drawn.len() as f32;
        batch.q_gradient.clear();
        batch.q_gradient.resize(q.len(), 0.0);

        for (position, row) in batch.drawn.iter().enumerate() {
            let transition = Transition::read(self.replay.row(row.index), architecture);
            let first_output = position * architecture.outputs;
            let taken = first_output + transition.joint_action;

            // The online network picks the next action, and the target network values it.
            let next_action = architecture
                .best_joint_action(&next_q[first_output..], transition.next_action_counts);
            let next_value = next_q_target[first_output + next_action];
            let centred_reward = transition.reward - reward_rate * transition.seconds;
            let td_error = q[taken] - (centred_reward + transition.discount * next_value);

            // The slope of Huber's loss, weighted to undo the bias of drawing by priority.
            let importance = (least_chance / row.relative_chance).powf(beta as f32);
            batch.q_gradient[taken] = td_error.clamp(-1.0, 1.0) * importance / batch_size;

            let priority = (td_error.abs() + PRIORITY_OFFSET).powf(settings.priority_alpha as f32);
            self.replay.set_priority(row.index, priority);
        }
    }

    /// The whole learner as a safetensors file. It includes the replay buffer, so that a resumed
    /// run ends exactly as an unbroken one would.
    pub fn checkpoint(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.put("online", &self.online);
        tensors.put("target", &self.target);
        tensors.put("best", &self.best);
        tensors.put("adam.mean", &self.adam.mean);
        tensors.put("adam.square", &self.adam.mean_square);
        self.replay.save(&mut tensors);
        tensors.encode(&self.state)
    }

    /// Turns a new learner into the one that wrote this [checkpoint](Self::checkpoint).
    pub fn resume(mut self, checkpoint: &[u8]) -> Result<Self, String> {
        let (mut tensors, state) = Tensors::decode::<TrainingState>(checkpoint)?;

        self.online = tensors.take("online")?;
        self.target = tensors.take("target")?;
        self.best = tensors.take("best")?;
        self.adam = Adam {
            mean: tensors.take("adam.mean")?,
            mean_square: tensors.take("adam.square")?,
            steps: state.updates,
        };
        self.replay.restore(&mut tensors, state.steps)?;
        self.state = state;
        Ok(self)
    }
}
