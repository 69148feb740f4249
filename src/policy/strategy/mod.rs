//! Any policy of the `policies` table as a value, with all that it needs.

mod greedy;
mod lookahead;
mod network;
mod occupancy;
mod stored;

use std::sync::Arc;

use rayon::prelude::*;

pub use greedy::{Chooser, Greedy, Observer, Shape};
use lookahead::Lookahead;
pub use lookahead::{LOOK_EVERY_S, Weights};
pub use network::Network;
use occupancy::Prospects;
pub use stored::Stored;

use crate::building::Reach;
use crate::config::{Mobility, ModelKind};
use crate::error::Result;
use crate::model::transitions::TransitionModel;
use crate::policy::external::External;
use crate::policy::surrogate::Surrogate;
use crate::simulate::{
    Chase, Environment, Goals, Intercept, Patrol, Policy, Pursue, Scenario, Script, Stay, Step,
};
use crate::study::EpisodeTotals;

#[derive(Clone)]
pub enum Strategy {
    Stay,
    Pursue,
    Intercept(Arc<TransitionModel>),
    Goals(Goals),
    Rounds(Patrol),
    Chase(Chase),
    Lookahead {
        planner: Planner,
        weights: Weights,
        chase: Option<Chase>,
    },
    Network(Arc<Network>),
    External(Arc<External>),
}

/// What a policy plans with.
#[derive(Clone)]
pub struct Planner {
    pub prospects: Arc<Prospects>,
    pub reach: Arc<Reach>,
}

impl Planner {
    pub fn with(&self, weights: Weights) -> Lookahead<'_> {
        Lookahead::new(&self.prospects, &self.reach, weights)
    }
}

/// The prospects have thousands of cells to fill, so they take this many times the episodes of a search.
const PROSPECT_EPISODES: usize = 8;

pub fn learn_planner(surrogate: &Surrogate, model: ModelKind) -> Result<Planner> {
    let scenario = surrogate.generated(model, Mobility::Multi, "forecast")?;
    let prospects = Prospects::learn(
        &scenario,
        PROSPECT_EPISODES * surrogate.settings.policy.search_episodes,
    )?;
    Ok(Planner {
        prospects: Arc::new(prospects),
        reach: scenario.reach,
    })
}

impl Strategy {
    pub fn of_script(script: &Script, in_space: bool, transitions: &Arc<TransitionModel>) -> Self {
        match script.where_robots_are(in_space) {
            Script::Stay => Self::Stay,
            Script::Pursue => Self::Pursue,
            Script::Intercept => Self::Intercept(transitions.clone()),
            Script::Chase(chase) => Self::Chase(chase),
            Script::Rounds(patrol) => Self::Rounds(patrol),
        }
    }

    pub fn policy(&self) -> Box<dyn Policy + '_> {
        match self {
            Self::Stay => Box::new(Stay),
            Self::Pursue => Box::new(Pursue),
            Self::Intercept(model) => Box::new(Intercept::new(model)),
            Self::Goals(goals) => Box::new(goals.clone()),
            Self::Rounds(patrol) => Box::new(patrol.clone()),
            Self::Chase(chase) => Box::new(*chase),
            Self::Lookahead {
                planner,
                weights,
                chase,
            } => Box::new(planner.with(*weights).chasing(*chase)),
            Self::Network(network) => Box::new(network.policy()),
            Self::External(external) => Box::new(&**external),
        }
    }

    /// Plays the episodes `0..episodes`. Each has notes of its own, which `watch` may add to after every step; while a
    /// robot stays, a step takes at most `every_s`.
    pub fn play<Notes: Default + Send>(
        &self,
        scenario: &Scenario,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        match self {
            Self::External(external) => external.play(scenario, episodes, every_s, watch),
            _ => scenario.each_episode(|| self.policy(), episodes, every_s, watch),
        }
    }

    /// `play` for each case, in parallel. An external policy may draw random numbers of its own, so it meets them in order.
    pub fn in_each<Case: Sync, T: Send>(
        &self,
        cases: &[Case],
        play: impl Fn(&Case) -> Result<T> + Sync + Send,
    ) -> Result<Vec<T>> {
        match self {
            Self::External(_) => cases.iter().map(play).collect(),
            _ => cases.par_iter().map(play).collect(),
        }
    }

    pub fn victims(&self, scenario: &Scenario, episodes: usize) -> Result<Vec<f64>> {
        self.play(
            scenario,
            episodes,
            f64::INFINITY,
            |victims, environment, _| *victims = environment.victims(),
        )
    }

    pub fn episode_totals(
        &self,
        scenario: &Scenario,
        episodes: usize,
    ) -> Result<Vec<EpisodeTotals>> {
        self.play(
            &scenario.counting_shots(),
            episodes,
            f64::INFINITY,
            Scenario::note_totals,
        )
    }
}
