//! The scripted policies steer the robots by fixed rules. Those that are searched for or learned
//! are in the crate's `policy` module.

mod baselines;
mod chase;
mod intercept;
mod patrol;
mod script;

pub use baselines::{Placement, Pursue, Stay};
pub use chase::Chase;
pub use intercept::Intercept;
pub use patrol::Patrol;
pub use script::{ScriptedPolicy, check_one_for_each_robot};
