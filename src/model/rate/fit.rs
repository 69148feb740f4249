//! The estimated parameters of the `rate` model.
//!
//! The parent module gives the formula in which they appear. `calibrate::rate` estimates them.

use std::collections::BTreeMap;

use super::misses::SequentialMisses;
use super::numerics::fast_exp;
use super::{ByFrailty, ByProcess, STAGES, SpaceKind, StandingEffect};
use crate::building::PuffShape;

/// No more than this share of a visit's shots is expected to hit.
const MAX_HIT_SHARE: f64 = 0.95;

/// A visit counts as at least this long when its rate of shots is carried over.
const MIN_CARRYING_DWELL_S: f64 = 0.5;

/// Every parameter of the `rate` model, for all the batches and conditions of a study.
#[derive(Debug, Clone, PartialEq)]
pub struct RateFit {
    /// The adjustments for each batch, by its name. There is at least one.
    pub batches: BTreeMap<String, BatchAdjustment>,
    /// The length of a tick in seconds. The bins of time are counted in ticks.
    pub tick_s: f64,
    /// The baseline rates λ₀ in events a second, for each route, kind of visit and bin of time.
    /// The rate of victims is that for each person at risk.
    pub baseline_rates: Vec<ByProcess<f64>>,
    /// The factors on those rates for the stage of the episode.
    pub stage_factors: StageFactors,
    /// How the rate of leaving depends on the lengths of earlier visits.
    pub carried_pace: CarriedPace,
    /// Each region's *pool*: the number of people at risk there when an episode begins.
    pub pools: Vec<usize>,
    /// The number of people in the building. No episode has more victims.
    pub people: usize,
    /// How much the counts vary from visit to visit, in each region.
    pub shapes: Vec<GammaShapes>,
    /// How the shots that hit nobody are drawn.
    pub misses: MissesModel,
    /// For [`MissesModel::ByLength`], the share h of shots that hit someone without smoke, in each
    /// region. Without it, as many misses are expected as the shots exceed the hits.
    pub hit_shares: Option<Vec<f64>>,
    /// For [`MissesModel::ByLength`], κ: the seconds for which the last visit's rate of shots
    /// carries over, as further misses.
    pub carried_shots_s: f64,
    /// The lower Cholesky factor of the covariance of a person's log frailties.
    pub cholesky: ByFrailty<ByFrailty<f64>>,
    /// Whether each region is a passage or a room.
    pub spaces: Vec<SpaceKind>,
    /// The robots' effect β in each region, by the name of the condition.
    pub effects: BTreeMap<String, Vec<ByProcess<f64>>>,
    /// The influence past which β changes the rate of leaving no further. It may be infinite.
    ///
    /// Someone who stays near a robot gathers smoke without bound. Where β is negative they would
    /// then never leave, at influences that no participant met.
    pub leaving_ceiling: f64,
    /// The size and lifetime of puffs of smoke, or `None` if smoke spreads by hops between regions.
    pub puffs: Option<PuffShape>,
    /// The standing effect of each condition that has one. Without puffs, none has.
    pub standing: BTreeMap<String, StandingEffect>,
}

impl RateFit {
    /// A fit that has nothing but its puffs.
    pub fn without_regions(puffs: Option<PuffShape>) -> Self {
        Self {
            batches: BTreeMap::from([(String::new(), BatchAdjustment::neutral(0))]),
            tick_s: f64::NAN,
            baseline_rates: Vec::new(),
            stage_factors: StageFactors::default(),
            carried_pace: CarriedPace::default(),
            pools: Vec::new(),
            people: 0,
            shapes: Vec::new(),
            misses: MissesModel::SharedIntensity,
            hit_shares: None,
            carried_shots_s: 0.0,
            cholesky: ByFrailty::default(),
            spaces: Vec::new(),
            effects: BTreeMap::new(),
            leaving_ceiling: f64::INFINITY,
            puffs,
            standing: BTreeMap::new(),
        }
    }

    /// The batch called `name`. For a batch that the fit never saw, the first one stands in.
    pub fn batch(&self, name: &str) -> &BatchAdjustment {
        self.batches
            .get(name)
            .or(self.batches.values().next())
            .expect("a fit has a batch")
    }
}

/// A factor on each rate, for each kind of space and stage of the episode. By default all are 1.
#[derive(Debug, Clone, PartialEq)]
pub struct StageFactors {
    /// The stages in passages, and then those in rooms.
    pub rows: Vec<ByProcess<f64>>,
}

impl StageFactors {
    pub const ROWS: usize = SpaceKind::ALL.len() * STAGES;

    /// The index of the row for one stage in one kind of space.
    #[inline]
    pub fn row(space: SpaceKind, stage: usize) -> usize {
        space as usize * STAGES + stage
    }
}

impl Default for StageFactors {
    fn default() -> Self {
        Self {
            rows: vec![ByProcess::from_fn(|_| 1.0); Self::ROWS],
        }
    }
}

/// How earlier visits bear on the rate of leaving. By default they do not.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CarriedPace {
    /// The effect of the last visit's dwell. Its slope is negative if long visits follow long ones.
    pub last_visit: TimeEffect,
    /// The effect of the time already spent in a room, on a revisit to it. Its slope is positive if
    /// those who only looked in before now stay the longest.
    pub same_room: TimeEffect,
}

/// The factor exp(θ · (ln(1 + d) − m)) that a time of d seconds puts on a rate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TimeEffect {
    /// θ.
    pub slope: f64,
    /// m, the value of ln(1 + d) that leaves the rate as it is.
    pub centre: f64,
}

impl TimeEffect {
    #[inline]
    pub fn factor(self, seconds: f64) -> f64 {
        fast_exp(self.slope * (seconds.ln_1p() - self.centre))
    }
}

/// How the rates in one batch (the cohorts of one experiment) differ from the baseline.
#[derive(Debug, Clone, PartialEq)]
pub struct BatchAdjustment {
    /// A factor on each rate, in each region.
    pub levels: Vec<ByProcess<f64>>,
    pub anchor: Anchor,
}

impl BatchAdjustment {
    /// A batch that leaves the baseline as it is.
    pub fn neutral(region_count: usize) -> Self {
        Self {
            levels: vec![ByProcess::from_fn(|_| 1.0); region_count],
            anchor: Anchor::none(region_count),
        }
    }
}

/// Corrections that make the totals of simulated episodes match those of a batch's controls.
#[derive(Debug, Clone, PartialEq)]
pub struct Anchor {
    /// A factor on the mean of each frailty.
    pub levels: ByFrailty<f64>,
    /// A factor on the standard deviation of each frailty's logarithm.
    pub spreads: ByFrailty<f64>,
    /// A factor on each region's rate of leaving.
    pub regions: Vec<f64>,
}

impl Anchor {
    /// The anchor that corrects nothing: all its factors are 1.
    pub fn none(region_count: usize) -> Self {
        let ones = ByFrailty::from_fn(|_| 1.0);
        Self {
            levels: ones,
            spreads: ones,
            regions: vec![1.0; region_count],
        }
    }
}

/// The shapes of the gamma variables that make a visit's counts overdispersed.
///
/// A small shape means that events come in bursts. All but the victims' shape are for stored models
/// with [`MissesModel::ByLength`]. Given a visit's V victims, its misses are negative binomial, with
///
/// ```text
/// shape = c₂ · (c + V)
/// mean  ∝ (c + V) / (c + E)        where c = c₀ + c₁ · Λₛ
/// ```
///
/// Here E is the expected number of victims and Λₛ that of shots. This is a conjugate update in
/// which c acts as a prior count: a visit with more victims than expected also has more misses.
///
/// Shots that carry over from the visit before add a to the mean, and c₁ · c₂ · a to the shape.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GammaShapes {
    /// The shape k of the gamma variable that multiplies a visit's hazard of victims.
    pub victims: f64,
    /// c₀, the constant part of the prior count.
    pub prior_count: f64,
    /// c₁, what each expected shot adds to the prior count.
    pub prior_count_per_shot: f64,
    /// c₂, what each unit of the prior count, and each victim, adds to the misses' shape.
    pub misses: f64,
}

/// The negative binomial distribution of a visit's misses, once its victims are known.
#[derive(Debug, Clone, Copy)]
pub struct MissesGivenVictims {
    pub shape: f64,
    /// A factor on the expected misses. It averages 1, since the victims average their expectation.
    pub mean_factor: f64,
}

impl GammaShapes {
    /// The shapes of a model whose misses need none.
    pub fn of_victims(victims: f64) -> Self {
        Self {
            victims,
            prior_count: 0.0,
            prior_count_per_shot: 0.0,
            misses: 1.0,
        }
    }

    /// Updates the distribution of a visit's misses with the number of victims that it had.
    #[inline]
    pub fn misses_given(
        self,
        victims: f64,
        expected_victims: f64,
        expected_shots: f64,
        carried_misses: f64,
    ) -> MissesGivenVictims {
        let prior_count = self.prior_count + self.prior_count_per_shot * expected_shots;
        let carried_count = self.prior_count_per_shot * carried_misses;
        MissesGivenVictims {
            shape: self.misses * (prior_count + victims + carried_count),
            mean_factor: (prior_count + victims) / (prior_count + expected_victims),
        }
    }
}

/// The rate of shots that a visit hands on to the next. κ times this is a, the misses carried over.
#[inline]
pub fn carried_shot_rate(shots: f64, dwell_s: f64) -> f64 {
    shots / dwell_s.max(MIN_CARRYING_DWELL_S)
}

/// M = Λₛ · (1 − h · s): the misses that are expected before a visit's victims are known.
///
/// `aim_in_smoke` is s, the smoke's factor on the rate of victims over its factor on that of shots.
#[inline]
pub fn expected_misses(expected_shots: f64, hit_share: f64, aim_in_smoke: f64) -> f64 {
    expected_shots * (1.0 - (hit_share * aim_in_smoke).min(MAX_HIT_SHARE))
}

/// How a visit's misses, the shots that hit nobody, are drawn.
#[derive(Debug, Clone, PartialEq)]
pub enum MissesModel {
    /// One at a time, by a sequential logit.
    Sequential(Box<SequentialMisses>),
    /// From a negative binomial distribution, given the victims and with a factor for each bin of
    /// time in which a visit can end. This is for stored models that lack the sequential logit.
    ByLength(Vec<f64>),
    /// From one gamma intensity, whose shape is stored in the place of c₀. This is for stored
    /// models that lack the factors by length.
    SharedIntensity,
}

impl MissesModel {
    /// The factor on the expected misses of a visit that ends in `last_bin`.
    pub fn length_factor(&self, last_bin: usize) -> f64 {
        match self {
            Self::ByLength(factors) => factors[last_bin],
            Self::Sequential(_) | Self::SharedIntensity => 1.0,
        }
    }
}
