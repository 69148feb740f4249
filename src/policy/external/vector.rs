//! A vector environment, in Gymnasium's sense: many training episodes that are stepped side by side
//! for a learner outside this crate. Only the robots take the learner's actions.

use rayon::ThreadPool;

use super::observation::{Command, Interface, ObservationEncoder};
use super::threads::share_out;
use crate::config::{Mobility, ModelKind};
use crate::error::{Error, Result};
use crate::policy::refits::Refit;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Environment, Scenario, Step};
use crate::vocabulary::choice;

/// How many sub-environments a thread takes at a time.
const CHUNK_SIZE: usize = 8;

/// The scenarios that an outside learner trains on.
///
/// They have a seed of their own, so no evaluation or forecast meets one of their episodes.
pub struct TrainingScenarios {
    /// One scenario for each refit, or else the fitted model's alone.
    scenarios: Vec<Scenario>,
    encoder: ObservationEncoder,
}

impl TrainingScenarios {
    /// Each episode will take one of the `refits` at random, or the fitted model if there are none.
    pub fn new(
        surrogate: &Surrogate,
        model: ModelKind,
        mobility: Mobility,
        refits: &[Refit],
        interface: Interface,
    ) -> Result<Self> {
        let fitted = surrogate.generated_scenario(model, mobility, "arena")?;
        let encoder = ObservationEncoder::new(&fitted, interface)?;

        let scenarios = if refits.is_empty() {
            vec![fitted]
        } else {
            refits
                .iter()
                .map(|refit| refit.apply_to_generated(&fitted, surrogate))
                .collect()
        };
        Ok(Self { scenarios, encoder })
    }
}

choice!(
    /// How long a step lasts: one tick, or until a robot has a choice to make.
    ///
    /// Steps to a choice differ in length, so a learner must discount them by their seconds. One
    /// that discounts by steps learns to make them short, by standing still.
    StepLength {
        Tick = "tick",
        Choice = "choice",
    }
);

/// What a step or a reset did in one sub-environment, and where it left the episode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StepInfo {
    /// The time that the step took; 0 after a reset.
    pub seconds: f64,
    /// The victims to be expected in that time.
    pub expected_victims: f64,
    /// The victims of the visits that ended in the step.
    pub new_victims: f64,
    /// Seconds since the episode began.
    pub time_s: f64,
    /// The victims of all the visits that have ended in the episode.
    pub victims: f64,
    /// Whether the episode is over.
    pub is_done: bool,
    /// Whether the episode has reached its time limit.
    pub is_out_of_time: bool,
    /// The number of the episode's refit; 0 without refits.
    pub model: usize,
}

/// The result of a step or a reset in all sub-environments. Each vector holds theirs in order.
#[derive(Debug, PartialEq)]
pub struct StepBatch {
    /// The observations, laid end to end.
    pub observations: Vec<f32>,
    /// One entry for each sub-environment.
    pub infos: Vec<StepInfo>,
    /// For each robot of each sub-environment, whether its action was masked and so became a stay.
    pub masked: Vec<bool>,
}

/// One member of a vector environment, which plays its own stream of episodes.
struct SubEnvironment<'a> {
    environment: Environment<'a>,
    /// The seed of the stream.
    seed: Seed,
    episodes_begun: usize,
    /// Which of the training scenarios `environment` belongs to.
    scenario_index: usize,
}

impl<'a> SubEnvironment<'a> {
    fn new(training: &'a TrainingScenarios) -> Self {
        Self {
            environment: training.scenarios[0].environment(),
            seed: Seed(0),
            episodes_begun: 0,
            scenario_index: 0,
        }
    }

    /// Begins the stream's next episode, in a scenario that the episode's seed picks.
    fn begin_next_episode(&mut self, training: &'a TrainingScenarios) {
        let seed = self.seed.nth(self.episodes_begun);

        let scenario_index = (seed.child("model").0 % training.scenarios.len() as u64) as usize;
        if scenario_index != self.scenario_index {
            self.environment = training.scenarios[scenario_index].environment();
            self.scenario_index = scenario_index;
        }

        self.environment.reset(seed.0 as usize);
        self.episodes_begun += 1;
    }

    /// Sets the robots going, and notes in `masked` which of their actions were not allowed.
    fn take_answer(&mut self, encoder: &ObservationEncoder, answer: &[f32], masked: &mut [bool]) {
        for (robot, is_masked) in masked.iter_mut().enumerate() {
            let command = encoder.command(answer, robot);
            if let Command::Move(action) = command {
                *is_masked = self.environment.view().is_masked(robot, action);
            }
            command.carry_out(robot, &mut self.environment);
        }
    }

    fn step(&mut self, length: StepLength) -> StepInfo {
        let environment = &mut self.environment;
        let victims_before = environment.victims();
        let mut seconds = 0.0;
        let mut expected_victims = 0.0;
        let mut add_up = |step: Step| {
            seconds += step.seconds;
            expected_victims += step.expected_victims;
        };
        match length {
            StepLength::Tick => add_up(environment.run_one_tick()),
            StepLength::Choice => {
                environment.run_to_choice(f64::INFINITY, |_, step| add_up(step));
            }
        }

        StepInfo {
            seconds,
            expected_victims,
            new_victims: environment.victims() - victims_before,
            ..self.current_info()
        }
    }

    /// Where the episode stands, as after a step that took no time.
    fn current_info(&self) -> StepInfo {
        StepInfo {
            time_s: self.environment.elapsed_s(),
            victims: self.environment.victims(),
            is_done: self.environment.is_done(),
            is_out_of_time: self.environment.is_out_of_time(),
            model: self.scenario_index,
            ..StepInfo::default()
        }
    }
}

/// A batch of sub-environments that are reset and stepped together.
///
/// Each has its own stream of episodes, so its results depend neither on the size of the batch nor
/// on the threads. Where a method takes `helpers`, those threads work beside the caller's.
pub struct VectorEnvironment<'a> {
    training: &'a TrainingScenarios,
    step_length: StepLength,
    members: Vec<SubEnvironment<'a>>,
}

impl<'a> VectorEnvironment<'a> {
    /// Makes `count` sub-environments. They all play the same episodes until they are seeded.
    pub fn new(training: &'a TrainingScenarios, count: usize, step_length: StepLength) -> Self {
        Self {
            training,
            step_length,
            members: (0..count).map(|_| SubEnvironment::new(training)).collect(),
        }
    }

    /// The engine's environment behind one sub-environment; `None` if there is none of that index.
    pub fn environment(&self, index: usize) -> Option<&Environment<'a>> {
        self.members.get(index).map(|member| &member.environment)
    }

    /// Gives a new stream of episodes to each sub-environment that has a seed. Its next episode
    /// will be the first of that stream.
    pub fn seed(&mut self, seeds: &[Option<u64>]) {
        for (member, seed) in self.members.iter_mut().zip(seeds) {
            if let Some(seed) = *seed {
                member.seed = Seed(seed).child("player");
                member.episodes_begun = 0;
            }
        }
    }

    /// Begins the next episode in the `chosen` sub-environments, and observes all of them.
    pub fn reset(&mut self, chosen: &[bool], helpers: Option<&ThreadPool>) -> StepBatch {
        let training = self.training;
        self.advance_all(helpers, |index, member, _| {
            if chosen.get(index) == Some(&true) {
                member.begin_next_episode(training);
            }
            member.current_info()
        })
    }

    /// Takes the answer to each sub-environment's observation, laid end to end.
    ///
    /// One whose episode is over ignores its answer and begins the next, which Gymnasium calls
    /// next-step autoreset.
    pub fn step(&mut self, answers: &[f32], helpers: Option<&ThreadPool>) -> Result<StepBatch> {
        let training = self.training;
        let width = training.encoder.answer_width();
        let step_length = self.step_length;
        if answers.len() != self.members.len() * width {
            return Err(Error::other("there must be one action for each robot"));
        }

        let batch = self.advance_all(helpers, |index, member, masked| {
            if member.environment.is_done() {
                member.begin_next_episode(training);
                return member.current_info();
            }
            member.take_answer(
                &training.encoder,
                &answers[index * width..][..width],
                masked,
            );
            member.step(step_length)
        });
        Ok(batch)
    }

    /// Calls `advance` on each sub-environment, with its index and its robots' `masked` flags, and
    /// then observes it.
    fn advance_all(
        &mut self,
        helpers: Option<&ThreadPool>,
        advance: impl Fn(usize, &mut SubEnvironment<'a>, &mut [bool]) -> StepInfo + Sync,
    ) -> StepBatch {
        let encoder = &self.training.encoder;
        let count = self.members.len();
        let width = encoder.width();
        let robots = encoder.robots;
        let mut batch = StepBatch {
            observations: vec![0.0; count * width],
            infos: vec![StepInfo::default(); count],
            masked: vec![false; count * robots],
        };

        // A task is a chunk of sub-environments, with the slices of the batch that they write to.
        let inputs = self.members.chunks_mut(CHUNK_SIZE).enumerate();
        let info_chunks = batch.infos.chunks_mut(CHUNK_SIZE);
        let observation_chunks = batch.observations.chunks_mut(CHUNK_SIZE * width);
        let masked_chunks = batch.masked.chunks_mut(CHUNK_SIZE * robots);
        let outputs = info_chunks.zip(observation_chunks).zip(masked_chunks);

        share_out(inputs.zip(outputs), helpers, |(input, output)| {
            let (chunk, members) = input;
            let ((infos, observations), masked) = output;

            for (offset, member) in members.iter_mut().enumerate() {
                let masked = &mut masked[offset * robots..][..robots];
                infos[offset] = advance(chunk * CHUNK_SIZE + offset, member, masked);

                let observation = &mut observations[offset * width..][..width];
                encoder.observe(member.environment.view(), observation);
            }
        });
        batch
    }
}
