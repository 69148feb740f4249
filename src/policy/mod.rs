//! Policies for the protective robots: what they are, how they are compared, and how better ones
//! are searched for and learned. Only defenders have objectives here.
//!
//! Imports run one way. Each module uses only those above it in this table.
//!
//! | module | job |
//! | --- | --- |
//! | `surrogate` | Opens a calibrated study, and builds the scenarios that policies play in. |
//! | `refits` | Fits the models again to bootstrap samples of the participants. |
//! | `external` | Lets code outside this crate observe episodes and steer the robots. |
//! | `strategy` | Holds any policy as a value that can be played and stored. |
//! | `parameter_file` | Keeps what a search or a learner found among the models. |
//! | `evaluate` | Compares policies on the same episodes, with intervals. |
//! | `search` | Tunes the scripted policies on practice episodes. |
//! | `learn` | Trains a Q-network, and a rule that aims at points. It is also the `learn` stage. |
//! | `design` | Ranks the VR studies that could be run next. |
//! | `catalog` | Lists the policies of the `policies` table, and finds one by name. |
//! | `stage` | Runs the `policy` stage. |

mod catalog;
mod design;
mod evaluate;
mod external;
pub mod learn;
mod parameter_file;
mod refits;
mod search;
mod stage;
mod strategy;
mod surrogate;

pub use catalog::{find_by_name, is_learned, is_searched};
pub use design::design_rows;
pub use evaluate::{CandidatePolicy, ChangeInVictims, Comparison, Coverage};
pub use external::{
    DecisionCallback, ExternalPolicy, Interface, ObservationEncoder, StepBatch, StepInfo,
    StepLength, TrainingScenarios, VectorEnvironment,
};
pub use refits::{RefitCache, refit_rates};
pub use stage::{compare_policies, run};
pub use strategy::{StoredPolicy, Strategy};
pub use surrogate::Surrogate;
