//! Everything that a run with robots needs but a policy, and the evaluation of one.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Environment, Fleet, Policy, Step};
use crate::building::{Building, Reach, Region};
use crate::config::Settings;
use crate::error::Result;
use crate::interrupt;
use crate::model::scene::Scene;
use crate::model::transitions::TransitionModel;
use crate::model::{OutcomeModel, Purpose};
use crate::seed::Seed;
use crate::study::EpisodeTotals;

#[derive(Debug)]
pub enum Paths {
    /// Episode n takes path n, counting round.
    Given(Vec<Vec<Region>>),
    /// Drawn as each episode goes. The number is how many visits to draw when that is done in advance.
    Generated(Arc<TransitionModel>, usize),
}

impl Paths {
    /// Paths of three times the most visits that anyone made, so that time runs out before they do.
    pub fn generated(model: Arc<TransitionModel>, episodes: &[&crate::study::Episode]) -> Self {
        Self::Generated(
            model,
            3 * episodes
                .iter()
                .map(|episode| episode.visits.len())
                .max()
                .unwrap_or(0)
                .max(25),
        )
    }

    /// Those of the first episodes; `None` if they are given already.
    pub fn drawn(&self, episodes: usize, seed: Seed) -> Option<Self> {
        let Self::Generated(model, visits) = self else {
            return None;
        };
        Some(Self::Given(model.paths(episodes, *visits, seed)))
    }
}

/// A building, an outcome model, a fleet of robots and a stream of episodes.
///
/// An episode's number fixes its path and its random numbers, so results of two policies are paired.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) building: Arc<Building>,
    pub(crate) reach: Arc<Reach>,
    pub(crate) outcomes: Arc<OutcomeModel>,
    pub(crate) fleet: Arc<Fleet>,
    /// Robots are in it if the outcome model has puffs.
    pub(crate) scene: Option<Arc<Scene>>,
    pub(crate) paths: Arc<Paths>,
    pub(crate) purpose: Purpose,
    pub(crate) tick_s: f64,
    pub(crate) length_s: f64,
    pub(crate) window_ticks: usize,
    pub(crate) seed: Seed,
}

impl Scenario {
    /// Without robots.
    pub(crate) fn new(
        building: &Building,
        reach: &Reach,
        outcomes: OutcomeModel,
        paths: Paths,
        settings: &Settings,
        seed: Seed,
    ) -> Self {
        let tick_s = settings.episode.tick_s;
        let length_s = settings.episode.length_s;
        Self {
            building: Arc::new(building.clone()),
            reach: Arc::new(reach.clone()),
            outcomes: Arc::new(outcomes),
            fleet: Arc::default(),
            scene: None,
            paths: Arc::new(paths),
            purpose: Purpose::Policy,
            tick_s,
            length_s,
            window_ticks: (settings.influence.window_s / tick_s).round() as usize,
            seed,
        }
    }

    pub(crate) fn with_fleet(&self, fleet: impl Into<Arc<Fleet>>) -> Self {
        Self {
            fleet: fleet.into(),
            ..self.clone()
        }
    }

    pub(crate) fn with_scene(self, scene: Option<Arc<Scene>>) -> Self {
        Self { scene, ..self }
    }

    pub(crate) fn is_in_space(&self) -> bool {
        self.scene.is_some() && self.outcomes.puffs().is_some()
    }

    pub(crate) fn with_outcomes(&self, outcomes: impl Into<Arc<OutcomeModel>>) -> Self {
        Self {
            outcomes: outcomes.into(),
            ..self.clone()
        }
    }

    /// The same episodes with the first paths drawn now, once, for all the policies that will meet them.
    pub(crate) fn with_paths_drawn(&self, episodes: usize) -> Self {
        Self {
            paths: self
                .paths
                .drawn(episodes, self.seed)
                .map_or(self.paths.clone(), Arc::new),
            ..self.clone()
        }
    }

    /// The building in which the episodes take place.
    pub fn building(&self) -> &Building {
        &self.building
    }

    /// The same episodes with no robots: the baseline for any policy.
    pub fn without_robots(&self) -> Self {
        self.with_fleet(Fleet::default())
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
        self.each_episode(
            new_policy,
            episodes,
            f64::INFINITY,
            |victims, environment, _| *victims = environment.victims(),
        )
    }

    /// The same with every total, shots included.
    pub(crate) fn episode_totals<P: Policy>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: usize,
    ) -> Result<Vec<EpisodeTotals>> {
        self.counting_shots()
            .each_episode(new_policy, episodes, f64::INFINITY, Self::note_totals)
    }

    /// How long a robot that stays is left unasked.
    pub(super) fn wait_ticks(&self, patience_s: f64) -> u32 {
        ((patience_s / self.tick_s) as u32).clamp(1, 1 << 24)
    }

    pub(crate) fn counting_shots(&self) -> Self {
        Self {
            purpose: Purpose::Rollout,
            ..self.clone()
        }
    }

    pub(crate) fn note_totals(tally: &mut EpisodeTotals, environment: &Environment, step: Step) {
        if step.done {
            *tally = environment.totals();
        }
    }

    /// Each episode's notes, which `watch` may add to after every step. While a robot stays, a step takes at most `every_s`.
    pub(crate) fn each_episode<P: Policy, Notes: Default + Send>(
        &self,
        new_policy: impl Fn() -> P + Sync,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        let run = |(environment, policy): &mut (Environment, P), episode| {
            interrupt::check()?;
            let mut notes = Notes::default();
            environment.run_watched(policy, episode, every_s, |environment, step| {
                watch(&mut notes, environment, step)
            })?;
            Ok(notes)
        };
        (0..episodes)
            .into_par_iter()
            .with_min_len(16)
            .map_init(|| (self.environment(), new_policy()), run)
            .collect()
    }
}
