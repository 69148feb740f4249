//! A scenario holds everything that a run with robots needs except a policy, and evaluates policies
//! by Monte Carlo simulation.
//!
//! All policies meet the same episodes with the same random numbers (common random numbers), so the
//! difference between two of them can be taken episode by episode.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Environment, Fleet, Policy, Step};
use crate::building::{Building, Region, SmokeReach};
use crate::config::{MoveChoice, Settings};
use crate::error::Result;
use crate::interrupt;
use crate::model::scene::Scene;
use crate::model::transitions::{DrawnPaths, TransitionModel};
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::study::{Episode, EpisodeTotals};

/// More ticks than any episode has.
pub(super) const UNLIMITED_TICKS: u32 = 1 << 24;

/// A path that is kept has up to this many times the most visits that anyone made, so that
/// time runs out before the path does.
const PATH_LENGTH_FACTOR: usize = 3;
/// The most visits that anyone made are taken to be at least this many.
const MIN_LONGEST_PATH: usize = 25;
/// A thread plays at least this many episodes with each environment and policy that it sets up.
const MIN_EPISODES_PER_TASK: usize = 16;

/// Where the participant's paths through the building come from.
#[derive(Debug)]
pub enum Paths {
    /// Episode n takes path n. After the last path they begin again with the first.
    Given(Vec<Vec<Region>>),
    /// Paths are drawn from the model as each episode goes. The number is the most visits that a
    /// path gets if it is kept instead.
    Generated(Arc<TransitionModel>, usize),
    /// The same paths for a fixed number of episodes, each drawn once and then kept.
    Drawn(DrawnPaths),
}

impl Paths {
    /// Paths from this model, which are long enough for people like those of `episodes`.
    pub fn generated(model: Arc<TransitionModel>, episodes: &[&Episode]) -> Self {
        let longest = episodes
            .iter()
            .map(|episode| episode.visits.len())
            .fold(MIN_LONGEST_PATH, usize::max);

        Self::Generated(model, PATH_LENGTH_FACTOR * longest)
    }

    /// The paths of the first episodes, to be drawn only once. `None` if they are fixed already.
    pub fn drawn_once(&self, episodes: usize, seed: Seed) -> Option<Self> {
        match self {
            Self::Given(_) | Self::Drawn(_) => None,
            Self::Generated(model, visits) => {
                let paths = DrawnPaths::new(model.clone(), episodes, *visits, seed);
                Some(Self::Drawn(paths))
            }
        }
    }
}

/// A building, an outcome model, a fleet of robots and a stream of episodes.
///
/// An episode's number fixes its path and its random numbers, so the results of two policies are
/// paired.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) building: Arc<Building>,
    /// How smoke by hops spreads from each region to the others.
    pub(crate) reach: Arc<SmokeReach>,
    pub(crate) outcomes: Arc<OutcomeModel>,
    pub(crate) fleet: Arc<Fleet>,
    /// What robots in space need. It is used only if the outcome model has puffs.
    pub(crate) scene: Option<Arc<Scene>>,
    pub(crate) paths: Arc<Paths>,
    /// How a path that is generated as the episode goes takes its next region.
    pub(crate) moves: MoveChoice,
    /// Whether the participant walks a track on the floor plan even if no robot is there to see it.
    pub(crate) always_tracks: bool,
    /// Whether shots are drawn too, or only victims.
    pub(crate) purpose: Purpose,
    pub(crate) tick_s: f64,
    /// The time limit of an episode.
    pub(crate) length_s: f64,
    /// For how many ticks smoke by hops lasts.
    pub(crate) window_ticks: usize,
    pub(crate) seed: Seed,
}

impl Scenario {
    /// A scenario without robots, in which only victims are drawn.
    pub(crate) fn new(
        building: &Building,
        reach: &SmokeReach,
        outcomes: OutcomeModel,
        paths: Paths,
        settings: &Settings,
        seed: Seed,
    ) -> Self {
        let tick_s = settings.episode.tick_s;

        Self {
            building: Arc::new(building.clone()),
            reach: Arc::new(reach.clone()),
            outcomes: Arc::new(outcomes),
            fleet: Arc::default(),
            scene: None,
            paths: Arc::new(paths),
            moves: MoveChoice::Sampling,
            always_tracks: false,
            purpose: Purpose::Policy,
            tick_s,
            length_s: settings.episode.length_s,
            window_ticks: (settings.influence.window_s / tick_s).round() as usize,
            seed,
        }
    }

    /// The same episodes with other robots.
    pub(crate) fn with_fleet(&self, fleet: impl Into<Arc<Fleet>>) -> Self {
        Self {
            fleet: fleet.into(),
            ..self.clone()
        }
    }

    /// The same episodes with no robots: the baseline for any policy.
    pub fn without_robots(&self) -> Self {
        self.with_fleet(Fleet::default())
    }

    pub(crate) fn with_scene(self, scene: Option<Arc<Scene>>) -> Self {
        Self { scene, ..self }
    }

    /// The same paths and random numbers under another outcome model.
    pub(crate) fn with_outcomes(&self, outcomes: impl Into<Arc<OutcomeModel>>) -> Self {
        Self {
            outcomes: outcomes.into(),
            ..self.clone()
        }
    }

    /// The same scenario with the paths of the first episodes drawn once, for all the policies
    /// that will meet them.
    pub(crate) fn with_paths_drawn(&self, episodes: usize) -> Self {
        let mut scenario = self.clone();
        if let Some(paths) = self.paths.drawn_once(episodes, self.seed) {
            scenario.paths = Arc::new(paths);
        }
        scenario
    }

    /// The same scenario with whole counts of shots and victims drawn, as in a rollout.
    pub(crate) fn counting_shots(&self) -> Self {
        Self {
            purpose: Purpose::Rollout,
            ..self.clone()
        }
    }

    /// The same scenario with episodes of this length, and with all that recording them needs.
    pub(crate) fn recorded(&self, length_s: f64) -> Self {
        Self {
            length_s,
            always_tracks: true,
            ..self.counting_shots()
        }
    }

    /// The building in which the episodes take place.
    pub fn building(&self) -> &Building {
        &self.building
    }

    /// Whether robots walk on the floor plan and leave puffs. Otherwise they move by hops.
    pub(crate) fn is_in_space(&self) -> bool {
        self.scene.is_some() && self.outcomes.puffs().is_some()
    }

    /// For how many ticks a robot that stays is left unasked, given a policy's patience.
    pub(super) fn wait_ticks(&self, patience_s: f64) -> u32 {
        ((patience_s / self.tick_s) as u32).clamp(1, UNLIMITED_TICKS)
    }

    /// An environment to reset and step by hand. It begins at the start of episode 0.
    pub fn environment(&self) -> Environment<'_> {
        Environment::new(self)
    }

    /// The victims of episodes `0..episodes`, run in parallel with policies made by `new_policy`.
    ///
    /// Fails if a policy picks an action that is masked.
    pub fn evaluate<P: Policy>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: usize,
    ) -> Result<Vec<f64>> {
        let note_victims = |victims: &mut f64, environment: &Environment, _: Step| {
            *victims = environment.victims();
        };
        self.each_episode(new_policy, episodes, f64::INFINITY, note_victims)
    }

    /// Like [`Self::evaluate`], but for any range of episodes, and returns the victims to be
    /// expected in each. Those have the same mean with far less noise, which suits a search.
    pub(crate) fn expected_victims<P: Policy>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: Range<usize>,
    ) -> Result<Vec<f64>> {
        episodes
            .into_par_iter()
            .with_min_len(MIN_EPISODES_PER_TASK)
            .map_init(
                || (self.environment(), new_policy()),
                |(environment, policy), episode| environment.run_for_expected(policy, episode),
            )
            .collect()
    }

    /// Like [`Self::evaluate`], but returns all the totals of each episode, shots included.
    pub(crate) fn episode_totals<P: Policy>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: usize,
    ) -> Result<Vec<EpisodeTotals>> {
        self.counting_shots()
            .each_episode(new_policy, episodes, f64::INFINITY, Self::note_totals)
    }

    /// A `watch` for [`Self::each_episode`] that keeps the totals at the end of the episode.
    pub(crate) fn note_totals(totals: &mut EpisodeTotals, environment: &Environment, step: Step) {
        if step.done {
            *totals = environment.totals();
        }
    }

    /// Plays episodes `0..episodes` in parallel, and returns the notes that were taken on each.
    ///
    /// `watch` may add to an episode's notes after every step. While a robot stays, a step takes at
    /// most `every_s`.
    pub(crate) fn each_episode<P: Policy, Notes: Default + Send>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        let set_up = || (self.environment(), new_policy());
        let play = |(environment, policy): &mut (Environment, P), episode| {
            interrupt::check()?;

            let mut notes = Notes::default();
            environment.run_watched(policy, episode, every_s, |environment, step| {
                watch(&mut notes, environment, step)
            })?;
            Ok(notes)
        };

        (0..episodes)
            .into_par_iter()
            .with_min_len(MIN_EPISODES_PER_TASK)
            .map_init(set_up, play)
            .collect()
    }
}
