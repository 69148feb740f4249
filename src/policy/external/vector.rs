//! Training episodes for a learner outside this crate, many side by side. Only the robots take its actions.

#![allow(missing_docs, reason = "not public interface")]

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use super::observation::Senses;
use crate::config::{Mobility, ModelKind};
use crate::error::{Error, Result};
use crate::policy::refits::Refit;
use crate::policy::surrogate::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Action, Environment, Scenario, Step};
use crate::vocabulary::choice;

/// A thread takes so many players at a time.
const PLAYERS_A_PIECE: usize = 8;
const LONGEST_SPIN: Duration = Duration::from_micros(100);

/// The episodes to learn on. They have a seed of their own, so no evaluation or forecast meets one of them.
pub struct Arena {
    /// The fitted model's, or one for each refit.
    scenarios: Vec<Scenario>,
    pub senses: Senses,
}

impl Arena {
    /// Each episode has one of the refits, or without any the fitted model.
    pub fn new(
        surrogate: &Surrogate,
        model: ModelKind,
        mobility: Mobility,
        refits: &[Refit],
        clock: bool,
    ) -> Result<Self> {
        let fitted = surrogate.generated(model, mobility, "arena")?;
        let senses = Senses::new(&fitted, clock);
        let scenarios = match refits {
            [] => vec![fitted],
            _ => refits
                .iter()
                .map(|refit| refit.apply_to_generated(&fitted, surrogate))
                .collect(),
        };
        Ok(Self { scenarios, senses })
    }
}

choice!(
    /// How long a step lasts. A learner that discounts by steps of unequal length learns to make them short, by standing still.
    StepLength { Tick = "tick", Choice = "choice" });

/// Where a step or a reset left one player.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Turn {
    pub seconds: f64,
    pub expected_victims: f64,
    /// Of the visits that ended in it.
    pub new_victims: f64,
    pub time_s: f64,
    pub victims: f64,
    pub is_done: bool,
    pub is_out_of_time: bool,
    /// Which of the arena's models the episode has.
    pub model: usize,
}

/// Every player's, one after another.
#[derive(Debug, PartialEq)]
pub struct Round {
    pub observations: Vec<f32>,
    pub turns: Vec<Turn>,
    /// For each robot: whether its action was masked, and so became a stay.
    pub masked: Vec<bool>,
}

struct Player<'a> {
    environment: Environment<'a>,
    /// Its episodes follow from this, in order.
    stream: Seed,
    begun: usize,
    model: usize,
}

impl<'a> Player<'a> {
    fn begin_next(&mut self, arena: &'a Arena) {
        let seed = self.stream.nth(self.begun);
        let model = (seed.child("model").0 % arena.scenarios.len() as u64) as usize;
        if model != self.model {
            self.environment = arena.scenarios[model].environment();
            self.model = model;
        }
        self.environment.reset(seed.0 as usize);
        self.begun += 1;
    }

    fn step(&mut self, actions: &[usize], length: StepLength, masked: &mut [bool]) -> Turn {
        for (robot, &action) in actions.iter().enumerate() {
            masked[robot] = self.environment.view().is_masked(robot, Action(action));
        }
        let victims_before = self.environment.victims();
        let mut seconds = 0.0;
        let mut expected_victims = 0.0;
        let mut add = |step: Step| {
            seconds += step.seconds;
            expected_victims += step.expected_victims;
        };
        match length {
            StepLength::Tick => add(self.environment.step_tick(actions)),
            StepLength::Choice => {
                self.environment
                    .step_to_choice(actions, f64::INFINITY, |_, step| add(step))
            }
        }
        let new_victims = self.environment.victims() - victims_before;
        Turn {
            seconds,
            expected_victims,
            new_victims,
            ..self.standing()
        }
    }

    fn standing(&self) -> Turn {
        let environment = &self.environment;
        Turn {
            time_s: environment.elapsed_s(),
            victims: environment.victims(),
            is_done: environment.is_done(),
            is_out_of_time: environment.is_out_of_time(),
            model: self.model,
            ..Turn::default()
        }
    }
}

/// Each has episodes of its own, so results depend neither on their number nor on the threads.
pub struct Players<'a> {
    arena: &'a Arena,
    step_length: StepLength,
    players: Vec<Player<'a>>,
}

impl<'a> Players<'a> {
    pub fn new(arena: &'a Arena, count: usize, step_length: StepLength) -> Self {
        let player = |_| Player {
            environment: arena.scenarios[0].environment(),
            stream: Seed(0),
            begun: 0,
            model: 0,
        };
        Self {
            arena,
            step_length,
            players: (0..count).map(player).collect(),
        }
    }

    pub fn environment(&self, player: usize) -> Option<&Environment<'a>> {
        self.players.get(player).map(|player| &player.environment)
    }

    /// A player with a seed will start afresh, on that seed's episodes.
    pub fn seed(&mut self, seeds: &[Option<u64>]) {
        for (player, seed) in self.players.iter_mut().zip(seeds) {
            if let Some(seed) = *seed {
                player.stream = Seed(seed).child("player");
                player.begun = 0;
            }
        }
    }

    /// The chosen players begin their next episodes.
    pub fn reset(&mut self, chosen: &[bool], helpers: Option<&ThreadPool>) -> Round {
        let arena = self.arena;
        self.round(helpers, |number, player, _| {
            if chosen.get(number) == Some(&true) {
                player.begin_next(arena);
            }
            player.standing()
        })
    }

    /// Takes an action for each robot of each player. One whose episode is over begins the next instead.
    pub fn step(&mut self, actions: &[usize], helpers: Option<&ThreadPool>) -> Result<Round> {
        let arena = self.arena;
        let robots = self.arena.senses.robots;
        let length = self.step_length;
        if actions.len() != self.players.len() * robots {
            return Err(Error::other("there must be one action for each robot"));
        }
        Ok(self.round(helpers, |number, player, masked| {
            if player.environment.is_done() {
                player.begin_next(arena);
                return player.standing();
            }
            player.step(&actions[number * robots..][..robots], length, masked)
        }))
    }

    fn round(
        &mut self,
        helpers: Option<&ThreadPool>,
        play: impl Fn(usize, &mut Player<'a>, &mut [bool]) -> Turn + Sync,
    ) -> Round {
        let senses = &self.arena.senses;
        let count = self.players.len();
        let width = senses.width();
        let robots = senses.robots;
        let mut observations = vec![0.0; count * width];
        let mut turns = vec![Turn::default(); count];
        let mut masked = vec![false; count * robots];
        let inputs = self.players.chunks_mut(PLAYERS_A_PIECE).enumerate();
        let outputs = (turns.chunks_mut(PLAYERS_A_PIECE))
            .zip(observations.chunks_mut(PLAYERS_A_PIECE * width))
            .zip(masked.chunks_mut(PLAYERS_A_PIECE * robots));
        share_out(
            inputs.zip(outputs),
            helpers,
            |((piece, players), ((turns, observations), masked))| {
                for (index, player) in players.iter_mut().enumerate() {
                    turns[index] = play(
                        piece * PLAYERS_A_PIECE + index,
                        player,
                        &mut masked[index * robots..][..robots],
                    );
                    senses.observe(
                        player.environment.view(),
                        &mut observations[index * width..][..width],
                    );
                }
            },
        );
        Round {
            observations,
            turns,
            masked,
        }
    }
}

/// A round takes about as long as a sleeping thread takes to wake, so this thread begins at once and the helpers join in
/// when they can. They work from the other end, which keeps most players in the cache of one core.
fn share_out<Piece>(
    pieces: impl DoubleEndedIterator<Item = Piece> + Send,
    helpers: Option<&ThreadPool>,
    work: impl Fn(Piece) + Sync,
) {
    let Some(helpers) = helpers else {
        return pieces.for_each(work);
    };
    let pieces = Mutex::new(pieces);
    let at_work = AtomicUsize::new(helpers.current_num_threads());
    let first = || pieces.lock().ok()?.next();
    let last = || pieces.lock().ok()?.next_back();
    helpers.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| {
            std::iter::from_fn(last).for_each(&work);
            at_work.fetch_sub(1, Ordering::Relaxed);
        });
        std::iter::from_fn(first).for_each(&work);
        // The scope's own wait would put this thread to sleep.
        let since = Instant::now();
        while at_work.load(Ordering::Relaxed) > 0 && since.elapsed() < LONGEST_SPIN {
            std::hint::spin_loop();
        }
    });
}
