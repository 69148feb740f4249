//! Policies as values.
//!
//! The engine's [`Policy`] has state and plays one episode at a time. A [`Strategy`] is what such a
//! policy is made from: its kind, with its goals, weights or tables. It can be cloned, shared
//! between threads, and stored in a forecast.
//!
//! The simple scripted policies are in `simulate`. Those that need more are here:
//!
//! - `lookahead` plans where to lay smoke, with the table that `occupancy` estimates.
//! - `network` is a trained Q-network, and `greedy` is the policy that acts by it.
//! - `aim_rule` is what the learner of points learns.
//! - `words` says what a strategy does.
//! - `stored` turns a strategy into JSON and back.

mod aim_rule;
mod greedy;
mod lookahead;
mod network;
mod occupancy;
mod stored;
mod words;

use std::sync::Arc;

pub use aim_rule::AimRule;
pub use greedy::{ActionChooser, GreedyPolicy, QArchitecture, StateEncoder};
pub use lookahead::{LOOK_EVERY_S, LookaheadWeights, Planner};
pub use network::QNetwork;
use rayon::prelude::*;
pub use stored::StoredPolicy;

use super::external::{ExternalPolicy, OneAtATime};
use crate::error::Result;
use crate::model::transitions::TransitionModel;
use crate::simulate::{
    Chase, Environment, Intercept, Patrol, Placement, Policy, Pursue, Scenario, ScriptedPolicy,
    Stay, Step,
};
use crate::study::EpisodeTotals;

/// Any way to steer the robots, with all the data that it needs.
#[derive(Clone)]
pub enum Strategy {
    /// Hold the starting places.
    Stay,
    /// Step toward the shooter's last known region.
    Pursue,
    /// Step toward the region that this model expects the shooter to enter next.
    Intercept(Arc<TransitionModel>),
    /// Step toward a fixed region for each robot.
    Goals(Placement),
    /// Hold posts, or patrol a round of stops.
    Rounds(Patrol),
    /// Follow or race the shooter on the floor plan, as the robots in VR did.
    Chase(Chase),
    /// Lay smoke where it will be needed.
    Lookahead {
        planner: Planner,
        weights: LookaheadWeights,
        /// What a robot does once it is near the shooter, where robots are in space.
        chase: Option<Chase>,
    },
    /// Take the action that a trained Q-network values most.
    Network(Arc<QNetwork>),
    /// Aim at the point that a learned rule gives.
    Aim(Arc<AimRule>),
    /// Ask a policy that lives outside this crate.
    External(Arc<ExternalPolicy>),
}

impl Strategy {
    /// The strategy of a script that the settings can name.
    ///
    /// Unless robots are `in_space`, a chase becomes pursuit or interception.
    pub fn from_script(
        script: &ScriptedPolicy,
        in_space: bool,
        transitions: &Arc<TransitionModel>,
    ) -> Self {
        match script.runnable_form(in_space) {
            ScriptedPolicy::Stay => Self::Stay,
            ScriptedPolicy::Pursue => Self::Pursue,
            ScriptedPolicy::Intercept => Self::Intercept(transitions.clone()),
            ScriptedPolicy::Chase(chase) => Self::Chase(chase),
            ScriptedPolicy::Patrol(patrol) => Self::Rounds(patrol),
        }
    }

    /// The chase that the robots follow, always or when they are near the shooter.
    fn chase(&self) -> Option<Chase> {
        match self {
            Self::Chase(chase) => Some(*chase),
            Self::Lookahead { chase, .. } => *chase,
            _ => None,
        }
    }

    /// Whether the robots aim at points by a rule that is no chase. Such a rule knows the shooter's
    /// latest point, and always goes at full speed.
    fn aims_freely(&self) -> bool {
        match self {
            Self::Aim(_) => true,
            Self::External(external) => external.encoder.aims_at_points(),
            _ => false,
        }
    }

    /// Whether the robots answer the shooter's turns sooner than the recorded ones did.
    pub fn reacts_faster(&self) -> bool {
        self.aims_freely() || self.chase().is_some_and(|chase| chase.reacts_faster())
    }

    /// Whether they chase at full speed while the shooter is out of their range.
    pub fn never_creeps(&self) -> bool {
        self.aims_freely() || self.chase().is_some_and(|chase| chase.hurries)
    }

    /// A fresh policy that the engine can run.
    pub fn policy(&self) -> Box<dyn Policy + '_> {
        match self {
            Self::Stay => Box::new(Stay),
            Self::Pursue => Box::new(Pursue),
            Self::Intercept(transitions) => Box::new(Intercept::new(transitions)),
            Self::Goals(goals) => Box::new(goals.clone()),
            Self::Rounds(patrol) => Box::new(patrol.clone()),
            Self::Chase(chase) => Box::new(*chase),
            Self::Lookahead {
                planner,
                weights,
                chase,
            } => Box::new(planner.policy(*weights, *chase)),
            Self::Network(network) => Box::new(network.policy()),
            Self::Aim(rule) => Box::new(rule.as_ref()),
            Self::External(external) => Box::new(OneAtATime::new(external)),
        }
    }

    /// Plays the episodes `0..episodes`, and returns the notes taken of each.
    ///
    /// An episode's notes begin empty, and `watch` may add to them after every step. While a robot
    /// stays, a step takes at most `every_s` seconds.
    pub fn play<Notes: Default + Send>(
        &self,
        scenario: &Scenario,
        episodes: usize,
        every_s: f64,
        watch: impl Fn(&mut Notes, &Environment, Step) + Sync,
    ) -> Result<Vec<Notes>> {
        match self {
            Self::External(external) => external.play(scenario, episodes, every_s, watch),
            // Chases are most of the work, and run faster when they are compiled into the engine.
            Self::Chase(chase) => scenario.each_episode(|| *chase, episodes, every_s, watch),
            _ => scenario.each_episode(|| self.policy(), episodes, every_s, watch),
        }
    }

    /// Calls `play`, which plays this strategy, on each case, and returns the results in order.
    ///
    /// The cases run in parallel, except under an external policy. That may draw random numbers of
    /// its own, so it must meet them one after another.
    pub fn map_cases<Case: Sync, T: Send>(
        &self,
        cases: &[Case],
        play: impl Fn(&Case) -> Result<T> + Sync + Send,
    ) -> Result<Vec<T>> {
        match self {
            Self::External(_) => cases.iter().map(play).collect(),
            _ => cases.par_iter().map(play).collect(),
        }
    }

    /// The victims of each of the episodes `0..episodes`.
    pub fn victims(&self, scenario: &Scenario, episodes: usize) -> Result<Vec<f64>> {
        let note_victims = |victims: &mut f64, environment: &Environment, _: Step| {
            *victims = environment.victims();
        };
        self.play(scenario, episodes, f64::INFINITY, note_victims)
    }

    /// All the totals, shots included, of each of the episodes `0..episodes`.
    pub fn episode_totals(
        &self,
        scenario: &Scenario,
        episodes: usize,
    ) -> Result<Vec<EpisodeTotals>> {
        let scenario = scenario.counting_shots();
        self.play(&scenario, episodes, f64::INFINITY, Scenario::note_totals)
    }
}
