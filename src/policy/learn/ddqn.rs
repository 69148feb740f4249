//! Double DQN with masked joint actions and prioritised replay.
//!
//! Robots decide at uneven times, so a step's reward and discount go by the seconds that it took.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::buffer::Replay;
use crate::config::{LearnSettings, Observation, Reward};
use crate::error::Result;
use crate::nn::kernel::blend_toward;
use crate::nn::{Adam, MlpPass, Tensors};
use crate::policy::strategy::{Chooser, Observer, Shape};
use crate::seed::{Rng, Seed};
use crate::simulate::{Action, Environment, Policy, Pursue};

/// Exploration reaches its floor after this share of the episodes, leaving the rest to refine a near-greedy policy.
const EXPLORING_SHARE: f64 = 0.5;
/// The share of random actions in the warm start, so that it shows more than one action in each state.
const WARM_EPSILON: f64 = 0.2;
/// Keeps a transition that is fitted well from never being drawn again.
const LEAST_ERROR: f32 = 1e-3;

/// Where training stands, apart from its tensors.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Standing {
    /// Episodes played, the warm start's included.
    pub episodes: usize,
    steps: usize,
    updates: usize,
    /// The warm start's total reward and seconds. Taking their ratio off every reward changes no policy's rank, and
    /// spares the network from spending its first hundred thousand updates on learning a constant.
    warm_reward: f64,
    warm_seconds: f64,
    /// Rows of the learning curve.
    pub curve: Vec<CurvePoint>,
}

/// Means over the episodes since the point before.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct CurvePoint {
    pub episode: usize,
    pub epsilon: f64,
    pub reward: f64,
    pub victims: f64,
    /// On the practice episodes, without exploring.
    pub greedy_victims: f64,
}

pub struct Learner<'a> {
    settings: &'a LearnSettings,
    shape: &'a Shape,
    seed: Seed,
    pub standing: Standing,
    pub online: Vec<f32>,
    target: Vec<f32>,
    /// The network that has done best on the practice episodes.
    pub best: Vec<f32>,
    adam: Adam,
    /// Rows of state, next state, joint action, reward, seconds and the discount of what follows.
    replay: Replay,
    batch: Batch,
}

#[derive(Default)]
struct Batch {
    drawn: Vec<(usize, f32)>,
    observations: Vec<f32>,
    next_observations: Vec<f32>,
    now_pass: MlpPass,
    choice_pass: MlpPass,
    target_pass: MlpPass,
    d_values: Vec<f32>,
    gradient: Vec<f32>,
}

impl<'a> Learner<'a> {
    pub fn new(settings: &'a LearnSettings, shape: &'a Shape, seed: Seed) -> Self {
        let mut online = vec![0.0; shape.layout.size()];
        shape
            .network
            .initialise(&mut online, &mut seed.child("weights").rng());
        let replay = Replay::new(2 * shape.state_width() + 4, settings.replay);
        let batch = Batch {
            gradient: vec![0.0; online.len()],
            ..Batch::default()
        };
        Self {
            settings,
            shape,
            seed,
            standing: Standing::default(),
            target: online.clone(),
            best: online.clone(),
            adam: Adam::new(online.len()),
            online,
            replay,
            batch,
        }
    }

    /// Episodes played since the warm start.
    pub fn trained_episodes(&self) -> usize {
        self.standing
            .episodes
            .saturating_sub(self.settings.warm_start_episodes)
    }

    fn progress(&self) -> f64 {
        self.trained_episodes() as f64 / self.settings.episodes as f64
    }

    pub fn epsilon(&self) -> f64 {
        1.0 + (self.settings.final_epsilon - 1.0) * (self.progress() / EXPLORING_SHARE).min(1.0)
    }

    /// Plays and learns from the next episode. Returns its reward and its victims.
    pub fn play(
        &mut self,
        environment: &mut Environment,
        observer: &mut Observer,
    ) -> Result<(f64, f64)> {
        let settings = self.settings;
        let shape = self.shape;
        let episode = self.standing.episodes;
        let warming = episode < settings.warm_start_episodes;
        let epsilon = if warming {
            WARM_EPSILON
        } else {
            self.epsilon()
        };
        let mut rng = self.seed.nth(episode).rng();
        let mut state = Vec::new();
        let mut next = Vec::new();
        let mut actions = vec![Action::STAY; shape.robots];
        let mut chooser = Chooser::default();
        let mut total_reward = 0.0;
        environment.reset(episode);
        observer.reset();
        observer.observe(environment.view(), &mut state);
        loop {
            let view = environment.view();
            actions.fill(Action::STAY);
            if rng.random::<f64>() < epsilon {
                actions.iter_mut().enumerate().for_each(|(robot, action)| {
                    *action = Action(rng.random_range(0..=view.options(robot).len()))
                });
            } else if warming {
                Pursue.act(view, &mut actions);
            } else {
                chooser.choose(shape, &self.online, &state, &mut actions);
            }
            let step = environment.step(&actions)?;
            observer.observe(environment.view(), &mut next);
            let reward = match settings.reward {
                Reward::Distance => -step.seconds * self.mean_distance(environment),
                Reward::Victims => -step.expected_victims,
            };
            // The time limit ends an episode, but a learner that cannot see the clock must not learn that it does.
            let is_end = step.done && settings.observation == Observation::Rich;
            let discount = if is_end {
                0.0
            } else {
                settings.discount.powf(step.seconds)
            };
            state.extend_from_slice(&next);
            state.extend([
                shape.joint(&actions) as f32,
                reward as f32,
                step.seconds as f32,
                discount as f32,
            ]);
            self.replay.add(&state);
            std::mem::swap(&mut state, &mut next);
            total_reward += reward;
            self.standing.steps += 1;
            if warming {
                self.standing.warm_reward += reward;
                self.standing.warm_seconds += step.seconds;
            } else if self.standing.steps.is_multiple_of(settings.train_every) {
                self.update(&mut rng);
                chooser.forget();
            }
            if step.done {
                self.standing.episodes += 1;
                return Ok((total_reward, environment.victims()));
            }
        }
    }

    /// The robots' mean hops to the shooter, over the diameter.
    fn mean_distance(&self, environment: &Environment) -> f64 {
        let view = environment.view();
        let robots = self.shape.robots;
        let hops: usize = (0..robots)
            .map(|robot| {
                view.building()
                    .hops(view.position(robot), environment.true_region())
            })
            .sum();
        hops as f64 / (robots as f64 * f64::from(self.shape.diameter))
    }

    fn update(&mut self, rng: &mut Rng) {
        let settings = self.settings;
        let shape = self.shape;
        let width = self.shape.state_width();
        let correction =
            (settings.priority_beta + (1.0 - settings.priority_beta) * self.progress()) as f32;
        let usual_reward = (self.standing.warm_reward / self.standing.warm_seconds.max(1.0)) as f32;
        let Batch {
            drawn,
            observations,
            next_observations,
            now_pass,
            choice_pass,
            target_pass,
            d_values,
            gradient,
        } = &mut self.batch;
        self.replay.draw(settings.batch, rng, drawn);
        for (observations, start) in [(&mut *observations, 0), (&mut *next_observations, width)] {
            observations.clear();
            drawn.iter().for_each(|&(row, _)| {
                observations.extend_from_slice(&self.replay.row(row)[start..][..shape.inputs])
            });
        }
        let values = shape.network.forward(&self.online, observations, now_pass);
        // The online network picks the next action, and the target network values it.
        let choice_values = shape
            .network
            .forward(&self.online, next_observations, choice_pass);
        let target_values = shape
            .network
            .forward(&self.target, next_observations, target_pass);
        let least_chance = drawn
            .iter()
            .map(|&(_, chance)| chance)
            .fold(f32::INFINITY, f32::min);
        d_values.clear();
        d_values.resize(values.len(), 0.0);
        for (&(index, chance), first) in drawn.iter().zip((0..).step_by(shape.outputs)) {
            let row = self.replay.row(index);
            let [action, reward, seconds, discount] =
                [0, 1, 2, 3].map(|field| row[2 * width + field]);
            let next_action = shape.best(
                &choice_values[first..],
                &row[width + shape.inputs..2 * width],
            );
            let wanted =
                reward - usual_reward * seconds + discount * target_values[first + next_action];
            let error = values[first + action as usize] - wanted;
            // Huber's loss, weighted to undo the bias of drawing by priority.
            d_values[first + action as usize] = error.clamp(-1.0, 1.0)
                * (least_chance / chance).powf(correction)
                / drawn.len() as f32;
            self.replay.set_priority(
                index,
                (error.abs() + LEAST_ERROR).powf(settings.priority_alpha as f32),
            );
        }
        shape
            .network
            .backward(&self.online, observations, d_values, now_pass, gradient);
        self.adam
            .step(&mut self.online, gradient, settings.learning_rate);
        blend_toward(
            &mut self.target,
            settings.target_update as f32,
            &self.online,
        );
        self.standing.updates += 1;
    }

    /// Everything, the replay buffer included, so that a resumed run ends exactly as an unbroken one would.
    pub fn checkpoint(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        for (name, values) in [
            ("online", &self.online),
            ("target", &self.target),
            ("best", &self.best),
            ("adam.mean", &self.adam.mean),
            ("adam.square", &self.adam.square),
        ] {
            tensors.put(name, values);
        }
        self.replay.save(&mut tensors);
        tensors.encode(&self.standing)
    }

    pub fn resumed(mut self, checkpoint: &[u8]) -> Result<Self, String> {
        let (mut tensors, standing) = Tensors::decode::<Standing>(checkpoint)?;
        self.online = tensors.take("online")?;
        self.target = tensors.take("target")?;
        self.best = tensors.take("best")?;
        self.adam = Adam {
            mean: tensors.take("adam.mean")?,
            square: tensors.take("adam.square")?,
            steps: standing.updates,
        };
        self.replay.restore(&mut tensors, standing.steps)?;
        Ok(Self { standing, ..self })
    }
}
