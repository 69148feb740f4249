//! Draws visits from the `paper` model.
//!
//! A visit's outcomes without robots, X, are drawn when it begins. The robots' influence R may then
//! change from moment to moment, so the visit is played in shares. A step of Δt seconds completes
//!
//! ```text
//! share = Δt / (X_dwell + k_dwell · R)
//! ```
//!
//! of it, and adds `share · (X + k · R)` to each count, where k is the region's slope on influence.
//! The visit ends when its shares add up to 1.

use super::{PaperModel, VisitDistribution};
use crate::config::PaperVariant;
use crate::model::{Advance, Counts, Purpose};
use crate::seed::Rng;
use crate::study::ByOutcome;

/// One simulated participant under the `paper` model, which remembers nothing between visits.
///
/// For each visit, call [`enter`](Self::enter), [`advance`](Self::advance) until it ends, and
/// [`leave`](Self::leave).
#[derive(Clone, Copy)]
pub struct PaperActor<'a> {
    model: &'a PaperModel,
    purpose: Purpose,
    tick_s: f64,

    // The current visit.
    distribution: &'a VisitDistribution,
    /// The region's slopes k.
    slopes: ByOutcome<f64>,
    /// The outcomes X that the visit would have without robots.
    without_robots: ByOutcome<f64>,
    /// The dwell below which no influence can push the visit.
    shortest_s: f64,
    /// The share of the visit that is still to come, from 1 down to 0.
    share_left: f64,
    /// The shots and victims so far.
    counts: Counts,
}

impl<'a> PaperActor<'a> {
    /// Makes an actor that has yet to [`enter`](Self::enter) its first region.
    pub fn new(model: &'a PaperModel, purpose: Purpose, tick_s: f64) -> Self {
        Self {
            model,
            purpose,
            tick_s,
            distribution: &model.distributions[0],
            slopes: ByOutcome::default(),
            without_robots: ByOutcome::default(),
            shortest_s: 0.0,
            share_left: 0.0,
            counts: Counts::default(),
        }
    }

    /// Begins a visit to `region` along `route`, both given by their indices.
    #[inline]
    pub fn enter(&mut self, region: usize, route: usize, rng: &mut Rng) {
        let distribution = &self.model.distributions[route];
        self.without_robots = draw_outcomes(distribution, self.model.variant, rng);
        self.shortest_s = match self.purpose {
            Purpose::Policy => self.tick_s,
            Purpose::Rollout => distribution.shortest_s,
        };

        self.distribution = distribution;
        self.slopes = self.model.slopes[region];
        self.share_left = 1.0;
        self.counts = Counts::default();
    }

    /// Lets up to `seconds` pass under a constant `influence`.
    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        let whole_visit = self.outcomes_under(influence);
        let seconds_left = self.share_left * whole_visit.dwell_s;

        let ended = seconds_left <= seconds;
        let (seconds_passed, share) = if ended {
            (seconds_left, self.share_left)
        } else {
            (seconds, seconds / whole_visit.dwell_s)
        };

        let added = Counts {
            shots: share * whole_visit.shots,
            victims: share * whole_visit.victims,
        };
        self.share_left -= share;
        self.counts += added;

        Advance {
            seconds: seconds_passed,
            ended,
            expected_victims: added.victims,
        }
    }

    /// The outcomes X + k · R that the visit would have if it were all spent under `influence`.
    #[inline(always)]
    fn outcomes_under(&self, influence: f64) -> ByOutcome<f64> {
        let dwell_s = self.without_robots.dwell_s + self.slopes.dwell_s * influence;
        let shots = self.without_robots.shots + self.slopes.shots * influence;
        let victims = self.without_robots.victims + self.slopes.victims * influence;

        let upper = &self.distribution.upper_bounds;
        ByOutcome {
            dwell_s: fast_clamp(dwell_s, self.shortest_s, upper.dwell_s),
            shots: fast_clamp(shots, 0.0, upper.shots),
            victims: fast_clamp(victims, 0.0, upper.victims),
        }
    }

    /// The visit's counts. They are rounded, except when a policy is judged.
    #[inline]
    pub fn leave(&self) -> Counts {
        match self.purpose {
            Purpose::Policy => self.counts,
            Purpose::Rollout => Counts {
                shots: round_count(self.counts.shots),
                victims: round_count(self.counts.victims),
            },
        }
    }
}

/// Draws the outcomes that a visit would have without robots.
#[inline(always)]
fn draw_outcomes(
    distribution: &VisitDistribution,
    variant: PaperVariant,
    rng: &mut Rng,
) -> ByOutcome<f64> {
    let marginals = &distribution.marginals;
    match variant {
        PaperVariant::Means => marginals.map(|marginal| marginal.centre()),
        PaperVariant::Sampling => ByOutcome {
            dwell_s: marginals.dwell_s.sample(rng),
            shots: marginals.shots.sample(rng),
            victims: marginals.victims.sample(rng),
        },
        PaperVariant::Coupling => {
            let dwell_s = marginals.dwell_s.sample(rng);
            let shots = distribution.rates.shots * dwell_s;
            let victims = distribution.rates.victims * dwell_s;
            ByOutcome {
                dwell_s,
                shots,
                victims: victims.min(distribution.upper_bounds.victims),
            }
        }
    }
}

/// Rounds a count, which is never negative, without a call into the maths library.
#[inline(always)]
fn round_count(count: f64) -> f64 {
    f64::from((count + 0.5) as u32)
}

/// Keeps `value` between `low` and `high`.
///
/// It is written so that each bound becomes one instruction; `clamp` and `max` also look for NaN.
#[inline(always)]
fn fast_clamp(value: f64, low: f64, high: f64) -> f64 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}
