//! The `rate` outcome model: a piecewise-exponential proportional-hazards model with frailties.
//!
//! Leaving a region, shots and victims are three counting processes. For person i, at time t into
//! a visit, each has the rate
//!
//! ```text
//! λ(t) = λ₀(route, kind of visit, bin of t) · f · b · uᵢ · exp(β · R(t) + βₛ · g(R̄(t)))
//!
//! λ₀    the baseline rate, constant within each bin of time
//! f     the factor of the stage of the episode at which the visit began, in this kind of space
//! b     the factor of the batch (the experiment) in this region, and of its anchor
//! uᵢ    the person's frailty: a log-normal multiplier with mean 1, drawn once an episode
//! R(t)  the robots' influence, which is the smoke that the person meets
//! β     the robots' effect in this region
//! R̄(t)  the mean of the influence over the episode so far
//! βₛ    the standing effect, which exists only where smoke is modelled as puffs
//! g     the shape of its dose-response curve (see the module `standing`)
//! ```
//!
//! The rate of victims is that for each person still at risk in the region. The rate of leaving has
//! two more factors, for the lengths of earlier visits (see [`CarriedPace`]).
//!
//! [`RateFit`] holds the estimates, [`RateModel`] picks one batch and condition from them, and
//! [`RateActor`] draws visits. `docs/rate-model.md` describes the model and its limits.

mod draw;
mod fit;
mod layout;
pub mod misses;
mod model;
mod numerics;
mod shared_intensities;
mod standing;
mod storage;
#[cfg(test)]
mod tests;

pub use draw::RateActor;
pub use fit::{
    Anchor, BatchAdjustment, CarriedPace, GammaShapes, MissesModel, RateFit, StageFactors,
    TimeEffect,
};
use fit::{carried_shot_rate, expected_misses};
pub use layout::{
    BIN_STARTS, BINS, ByFrailty, ByProcess, Familiarity, Frailty, Process, STAGES, SpaceKind,
    VisitKind, episode_stage,
};
use layout::{last_bin, rate_table_len};
pub use model::RateModel;
pub use numerics::expected_hits;
pub use standing::{DoseShape, StandingEffect};
