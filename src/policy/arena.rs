//! Training episodes for a learner outside this crate, many side by side. Only the robots take its actions.

#![allow(missing_docs, reason = "not public interface")]

use rayon::ThreadPool;
use rayon::prelude::*;

use super::external::{LEAST_FOR_A_THREAD, stay_where_masked};
use super::refits::Refit;
use super::{Senses, Surrogate};
use crate::config::{Mobility, ModelKind};
use crate::error::{Error, Result};
use crate::seed::Seed;
use crate::simulate::{Action, Environment, Scenario};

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
            _ => refits.iter().map(|refit| refit.apply_to_generated(&fitted, surrogate)).collect(),
        };
        Ok(Self { scenarios, senses })
    }
}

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
    actions: Vec<Action>,
}

impl<'a> Player<'a> {
    fn begin_next(&mut self, arena: &'a Arena) {
        let seed = self.stream.nth(self.begun);
        let model = (seed.child("model").0 % arena.scenarios.len() as u64) as usize;
        if model != self.model {
            (self.environment, self.model) = (arena.scenarios[model].environment(), model);
        }
        self.environment.reset(seed.0 as usize);
        self.begun += 1;
    }

    fn step(&mut self, chosen: &[usize], masked: &mut [bool]) -> Result<Turn> {
        stay_where_masked(self.environment.view(), chosen, &mut self.actions);
        for (robot, action) in self.actions.iter().enumerate() {
            masked[robot] = action.0 != chosen[robot];
        }
        let (victims_before, mut seconds, mut expected_victims) = (self.environment.victims(), 0.0, 0.0);
        self.environment.step_to_choice(&self.actions, f64::INFINITY, |_, step| {
            seconds += step.seconds;
            expected_victims += step.expected_victims;
        })?;
        let new_victims = self.environment.victims() - victims_before;
        Ok(Turn { seconds, expected_victims, new_victims, ..self.standing() })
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
    players: Vec<Player<'a>>,
}

impl<'a> Players<'a> {
    pub fn new(arena: &'a Arena, count: usize) -> Self {
        let player = |_| Player {
            environment: arena.scenarios[0].environment(),
            stream: Seed(0),
            begun: 0,
            model: 0,
            actions: vec![Action::STAY; arena.senses.robots],
        };
        Self { arena, players: (0..count).map(player).collect() }
    }

    pub fn environment(&self, player: usize) -> Option<&Environment<'a>> {
        self.players.get(player).map(|player| &player.environment)
    }

    /// A player with a seed will start afresh, on that seed's episodes.
    pub fn seed(&mut self, seeds: &[Option<u64>]) {
        for (player, seed) in self.players.iter_mut().zip(seeds) {
            if let Some(seed) = *seed {
                (player.stream, player.begun) = (Seed(seed).child("player"), 0);
            }
        }
    }

    /// The chosen players begin their next episodes.
    pub fn reset(&mut self, chosen: &[bool], pool: Option<&ThreadPool>) -> Result<Round> {
        let arena = self.arena;
        self.round(pool, |number, player, _| {
            if chosen.get(number) == Some(&true) {
                player.begin_next(arena);
            }
            Ok(player.standing())
        })
    }

    /// Takes an action for each robot of each player. One whose episode is over begins the next instead.
    pub fn step(&mut self, actions: &[usize], pool: Option<&ThreadPool>) -> Result<Round> {
        let (arena, robots) = (self.arena, self.arena.senses.robots);
        if actions.len() != self.players.len() * robots {
            return Err(Error::other("there must be one action for each robot"));
        }
        self.round(pool, |number, player, masked| {
            if player.environment.is_done() {
                player.begin_next(arena);
                return Ok(player.standing());
            }
            player.step(&actions[number * robots..][..robots], masked)
        })
    }

    /// Without a pool it stays on this thread.
    fn round(
        &mut self,
        pool: Option<&ThreadPool>,
        play: impl Fn(usize, &mut Player<'a>, &mut [bool]) -> Result<Turn> + Sync,
    ) -> Result<Round> {
        let (senses, count) = (&self.arena.senses, self.players.len());
        let (width, robots) = (senses.width(), senses.robots);
        let mut round = Round {
            observations: vec![0.0; count * width],
            turns: vec![Turn::default(); count],
            masked: vec![false; count * robots],
        };
        let mut seats: Vec<_> = (self.players.iter_mut().enumerate().zip(&mut round.turns))
            .zip(round.observations.chunks_mut(width).zip(round.masked.chunks_mut(robots)))
            .map(|(((number, player), turn), (observation, masked))| Seat { number, player, turn, observation, masked })
            .collect();
        let take_turn = |seat: &mut Seat<'_, 'a>| {
            *seat.turn = play(seat.number, seat.player, seat.masked)?;
            senses.observe(seat.player.environment.view(), seat.observation);
            Ok::<(), Error>(())
        };
        match pool {
            Some(pool) => {
                pool.install(|| seats.par_iter_mut().with_min_len(LEAST_FOR_A_THREAD).try_for_each(take_turn))?
            }
            None => seats.iter_mut().try_for_each(take_turn)?,
        }
        Ok(round)
    }
}

/// One player, with its share of a [`Round`].
struct Seat<'round, 'a> {
    number: usize,
    player: &'round mut Player<'a>,
    turn: &'round mut Turn,
    observation: &'round mut [f32],
    masked: &'round mut [bool],
}
