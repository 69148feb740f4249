//! The event engine turns fitted models into episodes. Validation, policy evaluation and learning
//! all run on it.
//!
//! An [`Actor`] is the simulated participant, who makes one visit after another. It can be run in
//! two ways:
//!
//! - A *rollout* has no acting robots, so each visit is drawn in one piece. See `rollout`.
//! - An [`Environment`] plays a [`Scenario`] tick by tick, while a [`Policy`] steers the robots by
//!   what its [`View`] shows.
//!
//! Robots have two forms. *By hops*, a robot is in a region and no more, and its smoke spreads to
//! the regions nearby. *In space*, it walks on the floor plan, looks for the participant, and
//! leaves puffs of smoke.
//!
//! The pipeline's `simulate` stage, which writes episodes to tables, is in `stage`.

mod actor;
mod environment;
mod fleet;
mod logs;
mod policies;
mod policy;
mod policy_runner;
mod robot;
mod robot_range;
mod rollout;
mod scenario;
mod shard;
mod space;
mod stage;
#[cfg(test)]
mod tests;
mod track_position;
mod view;

pub use actor::Actor;
pub use environment::{Environment, Step};
pub use fleet::{Fleet, recorded_starts, robot_starts, stance};
pub use policies::{
    Chase, Intercept, Patrol, Placement, Pursue, ScriptedPolicy, Stay, check_one_for_each_robot,
};
pub use policy::{Action, Goal, Policy};
pub use policy_runner::{PolicyRunner, StandingOrder};
pub use rollout::{
    SimulatedVisit, TIME_EPSILON_S, follow_path, generate, replay, replay_among_puffs, total,
};
pub use scenario::{Paths, Scenario};
pub use shard::Shard;
pub use stage::{CohortRobots, run};
pub use view::View;
