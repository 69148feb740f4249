//! Draws visits from the `rate` model.
//!
//! With Λ for a rate summed over the visit so far (its cumulative hazard):
//!
//! ```text
//! once an episode   log u ~ multivariate normal, with E[u] = 1     the person's frailties
//! on entering       T ~ Exponential(1)
//! on each tick      the visit ends if Λ_leaving has passed T       inversion of the hazard
//! on leaving        G ~ Gamma(k, 1)
//!                   V ~ Binomial(n, 1 − exp(−G · (exp(Λ_victims / k) − 1)))
//!                   shots = V + misses                             see the module `misses`
//!
//! n   the people at risk in the region
//! k   the region's gamma shape: the smaller it is, the more the victims come in bursts
//! V   the visit's victims, whose mean is n · (1 − exp(−Λ_victims)) whatever k is
//! ```
//!
//! Each visit has its own stream of random numbers, which is the same whatever the robots do. Their
//! influence only changes how fast the hazards grow. Runs of different policies are thus paired
//! (the method of common random numbers).

mod counts;

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use super::misses::ShotHistory;
use super::numerics::fast_exp;
use super::{
    BIN_STARTS, BINS, ByFrailty, ByProcess, Familiarity, Frailty, Process, RateModel, SpaceKind,
    StageFactors, VisitKind, carried_shot_rate, episode_stage,
};
use crate::building::Dose;
use crate::model::{Advance, Counts, Purpose};
use crate::seed::{Rng, Seed};

/// What the episode so far has done to one region.
#[derive(Clone, Copy)]
struct RegionState {
    /// How many people can still be hit there.
    at_risk: usize,
    visited: bool,
    /// The ticks that the finished visits to it lasted in all.
    ticks: u32,
}

/// One simulated participant under the `rate` model.
///
/// Call [`reset`](Self::reset) to begin an episode. Then, for each visit, call
/// [`enter`](Self::enter), [`advance`](Self::advance) until it ends, and [`leave`](Self::leave).
pub struct RateActor<'a> {
    model: &'a RateModel,
    purpose: Purpose,

    // The episode.
    /// The seed from which each visit's random numbers are derived.
    seed: Seed,
    /// The person's frailties times the length of a tick, so that they turn a rate a second into a
    /// hazard a tick.
    frailties: ByFrailty<f64>,
    regions: Vec<RegionState>,
    /// How many people in the whole building have not been hit.
    people_left: usize,
    visits_begun: usize,
    /// The ticks that the finished visits lasted in all.
    episode_ticks: usize,
    /// The factor that the last visit's length puts on the next one's rate of leaving.
    carried_pace: f64,
    /// The shooting so far, on which sequential misses depend.
    shot_history: ShotHistory,
    /// a, what the last visit's shots add to the mean of negative binomial misses. Like the shots,
    /// it is NaN when a policy is judged.
    carried_misses: f64,

    // The current visit.
    region: usize,
    /// n, the people who were at risk there when it began.
    at_risk: f64,
    /// The baseline rates of this route and kind of visit, for each bin of time.
    baseline: &'a [ByProcess<f64>],
    /// What turns a baseline rate into this person's hazard a tick here, without smoke.
    clear_multipliers: ByProcess<f64>,
    /// The multiplier on the baseline rate of leaving, with the puffs last met.
    leaving_multiplier: f64,
    rng: Rng,
    /// The ticks that the visit has lasted.
    ticks: usize,
    /// The bin of time in which the next tick falls.
    bin: usize,
    /// T − Λ_leaving. The visit ends in the tick that uses this up.
    hazard_until_leaving: f64,
    /// Λ_shots, which is also the number of shots that are expected so far.
    expected_shots: f64,
    /// Λ_victims, for each person at risk.
    victim_hazard: f64,
}

impl<'a> RateActor<'a> {
    /// Makes an actor that has yet to be [`reset`](Self::reset) for its first episode.
    pub fn new(model: &'a RateModel, purpose: Purpose) -> Self {
        Self {
            model,
            purpose,
            seed: Seed(0),
            frailties: ByFrailty::default(),
            regions: Vec::new(),
            people_left: 0,
            visits_begun: 0,
            episode_ticks: 0,
            carried_pace: 1.0,
            shot_history: ShotHistory::default(),
            carried_misses: 0.0,
            region: 0,
            at_risk: 0.0,
            baseline: &[],
            clear_multipliers: ByProcess::default(),
            leaving_multiplier: 0.0,
            rng: Seed(0).rng(),
            ticks: 0,
            bin: 0,
            hazard_until_leaving: 0.0,
            expected_shots: 0.0,
            victim_hazard: 0.0,
        }
    }

    /// Begins an episode with a new person, drawn with `rng`, whose visits will draw from `seed`.
    pub fn reset(&mut self, seed: Seed, rng: &mut Rng) {
        self.draw_frailties(rng);

        let fit = &self.model.fit;
        let untouched_regions = fit.pools.iter().map(|&pool| RegionState {
            at_risk: pool,
            visited: false,
            ticks: 0,
        });
        self.regions.clear();
        self.regions.extend(untouched_regions);

        self.seed = seed;
        self.people_left = fit.people;
        self.visits_begun = 0;
        self.episode_ticks = 0;
        self.carried_pace = 1.0;
        self.shot_history = ShotHistory::default();
        self.carried_misses = 0.0;
    }

    /// Draws the person's correlated log-normal frailties, as the anchor adjusts them.
    #[inline]
    fn draw_frailties(&mut self, rng: &mut Rng) {
        let fit = &self.model.fit;
        let anchor = &self.model.batch.anchor;
        let normals = ByFrailty::from_fn(|_| rng.sample::<f64, _>(StandardNormal));

        for frailty in Frailty::ALL {
            let mut log_frailty = 0.0;
            for column in Frailty::ALL {
                // For a standard normal z, exp(w · z − w² / 2) has mean 1.
                let loading = fit.cholesky[frailty][column] * anchor.spreads[frailty];
                log_frailty += loading * (normals[column] - loading / 2.0);
            }
            self.frailties[frailty] = fit.tick_s * anchor.levels[frailty] * f64::exp(log_frailty);
        }
    }

    /// Begins a visit to `region` along `route`, both given by their indices.
    ///
    /// `returning` says whether the path comes back to this region after one step away.
    #[inline]
    pub fn enter(&mut self, region: usize, route: usize, returning: bool) {
        let fit = &*self.model.fit;
        let batch = &self.model.batch;

        // Look up the baseline rates for this kind of visit.
        let state = &mut self.regions[region];
        let kind = VisitKind {
            familiarity: Familiarity::new(state.visited, state.at_risk, fit.pools[region]),
            returning,
        };
        let earlier_ticks = state.ticks;
        state.visited = true;
        self.baseline = &fit.baseline_rates[kind.first_row(route)..][..BINS];

        // Gather the multipliers that stay the same throughout the visit.
        let space = fit.spaces[region];
        let stage = episode_stage(self.visits_begun, self.episode_ticks);
        let stage_factors = &fit.stage_factors.rows[StageFactors::row(space, stage)];
        for process in Process::ALL {
            let frailty = self.frailties[Frailty::acting_on(process, space)];
            self.clear_multipliers[process] =
                frailty * batch.levels[region][process] * stage_factors[process];
        }
        self.clear_multipliers[Process::Leaving] *=
            batch.anchor.regions[region] * self.carried_pace;
        if space == SpaceKind::Room && earlier_ticks > 0 {
            let earlier_s = f64::from(earlier_ticks) * fit.tick_s;
            self.clear_multipliers[Process::Leaving] *=
                fit.carried_pace.same_room.factor(earlier_s);
        }
        self.leaving_multiplier = self.clear_multipliers[Process::Leaving];

        // The visit's random numbers depend only on its place in the episode.
        self.rng = self.seed.nth(self.visits_begun).rng();
        self.hazard_until_leaving = self.rng.sample(Exp1);
        self.visits_begun += 1;

        self.region = region;
        self.at_risk = self.regions[region].at_risk as f64;
        self.ticks = 0;
        self.bin = 0;
        self.expected_shots = 0.0;
        self.victim_hazard = 0.0;
    }

    /// Lets up to `seconds` pass under a constant `influence` of smoke that spreads by hops.
    ///
    /// Time passes in whole ticks, and at least one.
    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        let betas = &self.model.betas[self.region];
        let multipliers = if influence > 0.0 {
            self.multipliers_with(|process| betas[process] * influence)
        } else {
            self.clear_multipliers
        };
        self.accumulate_hazards(seconds, multipliers)
    }

    /// Lets up to `seconds` pass under a constant `dose` of puffs, with their standing effect.
    #[inline(always)]
    pub fn advance_among_puffs(&mut self, seconds: f64, dose: Dose) -> Advance {
        if dose == Dose::default() {
            self.leaving_multiplier = self.clear_multipliers[Process::Leaving];
            return self.accumulate_hazards(seconds, self.clear_multipliers);
        }

        let betas = &self.model.betas[self.region];
        let standing_betas = &self.model.standing.betas[self.region];
        let responses = self.model.standing.responses(dose.mean_influence());

        let mut influences = ByProcess::from_fn(|_| dose.influence());
        influences[Process::Leaving] = dose.influence().min(self.model.fit.leaving_ceiling);

        let multipliers = self.multipliers_with(|process| {
            betas[process] * influences[process] + standing_betas[process] * responses[process]
        });
        self.leaving_multiplier = multipliers[Process::Leaving];
        self.accumulate_hazards(seconds, multipliers)
    }

    /// The visit's multipliers when smoke adds `log_effect` to the logarithm of each rate.
    #[inline(always)]
    fn multipliers_with(&self, log_effect: impl Fn(Process) -> f64) -> ByProcess<f64> {
        let mut multipliers = self.clear_multipliers;
        multipliers[Process::Leaving] *= fast_exp(log_effect(Process::Leaving));
        multipliers[Process::Victims] *= fast_exp(log_effect(Process::Victims));

        // Policies are judged without drawing shots.
        if self.purpose != Purpose::Policy {
            multipliers[Process::Shots] *= fast_exp(log_effect(Process::Shots));
        }
        multipliers
    }

    /// Adds to the three cumulative hazards until `seconds` have passed or the visit ends.
    #[inline(always)]
    fn accumulate_hazards(&mut self, seconds: f64, multipliers: ByProcess<f64>) -> Advance {
        let tick_s = self.model.fit.tick_s;
        let hazard_before = self.victim_hazard;

        // With robots nearly every step is a single tick, which needs no loop.
        let (seconds, ended) = if seconds == tick_s {
            (tick_s, self.accumulate_one_tick(multipliers))
        } else {
            let start_tick = self.ticks;
            let ticks = ((seconds / tick_s + 0.5) as usize).max(1);
            let ended = self.accumulate_until(start_tick + ticks, multipliers);
            ((self.ticks - start_tick) as f64 * tick_s, ended)
        };

        // A share exp(−Λ) of the people at risk had not been hit when this step began. The
        // rational function is close enough to that for a learner's reward, and far cheaper.
        let not_yet_hit = self.at_risk / (1.0 + hazard_before * (1.0 + 0.75 * hazard_before));
        Advance {
            seconds,
            ended,
            expected_victims: not_yet_hit * (self.victim_hazard - hazard_before),
        }
    }

    /// Adds one tick to the cumulative hazards. Returns whether the visit ends in it.
    #[inline(always)]
    fn accumulate_one_tick(&mut self, multipliers: ByProcess<f64>) -> bool {
        let rates = &self.baseline[self.bin];
        self.hazard_until_leaving -= rates[Process::Leaving] * multipliers[Process::Leaving];
        self.expected_shots += rates[Process::Shots] * multipliers[Process::Shots];
        self.victim_hazard += rates[Process::Victims] * multipliers[Process::Victims];

        self.ticks += 1;
        self.bin += usize::from(BIN_STARTS.get(self.bin + 1) == Some(&self.ticks));
        self.hazard_until_leaving < 0.0
    }

    /// Adds the visit's ticks up to `stop_tick`, or to its end. Returns whether it has ended.
    fn accumulate_until(&mut self, stop_tick: usize, multipliers: ByProcess<f64>) -> bool {
        // The rates are constant within a bin, so each pass takes all the ticks in one bin.
        let mut ended = false;
        while self.ticks < stop_tick && !ended {
            let rates = &self.baseline[self.bin];
            let leaving_per_tick = rates[Process::Leaving] * multipliers[Process::Leaving];
            let shots_per_tick = rates[Process::Shots] * multipliers[Process::Shots];
            let victims_per_tick = rates[Process::Victims] * multipliers[Process::Victims];

            let bin_end = BIN_STARTS.get(self.bin + 1).copied().unwrap_or(usize::MAX);
            let mut ticks = stop_tick.min(bin_end) - self.ticks;
            ended = self.hazard_until_leaving < leaving_per_tick * ticks as f64;
            if ended {
                let ticks_survived = (self.hazard_until_leaving / leaving_per_tick) as usize;
                ticks = ticks.min(ticks_survived + 1);
            }

            self.hazard_until_leaving -= leaving_per_tick * ticks as f64;
            self.expected_shots += shots_per_tick * ticks as f64;
            self.victim_hazard += victims_per_tick * ticks as f64;
            self.ticks += ticks;
            self.bin += usize::from(self.ticks == bin_end);
        }
        ended
    }

    /// How many more ticks the visit will last if the puffs stay as they are. It is at least 1.
    #[inline]
    pub fn ticks_left(&self) -> f64 {
        // Work on the scale of the baseline, and go through the bins until the hazard is used up.
        let mut hazard_left = self.hazard_until_leaving / self.leaving_multiplier;
        let mut tick = self.ticks;

        let bin_ends = &BIN_STARTS[self.bin + 1..];
        for (rates, &bin_end) in self.baseline[self.bin..].iter().zip(bin_ends) {
            let rate = rates[Process::Leaving];
            let bin_hazard = rate * f64::from((bin_end - tick) as u32);
            if hazard_left < bin_hazard {
                let ticks_before_bin = (tick - self.ticks) as u32;
                let ticks_in_bin = (hazard_left / rate) as u32;
                return f64::from(ticks_before_bin + ticks_in_bin + 1);
            }
            hazard_left -= bin_hazard;
            tick = bin_end;
        }

        // The last bin has no end.
        let last_rate = self.baseline[BINS - 1][Process::Leaving];
        (tick - self.ticks) as f64 + (hazard_left / last_rate).floor() + 1.0
    }

    /// Ends the visit and draws its counts. When a policy is judged, the shots are NaN.
    #[inline]
    pub fn leave(&mut self) -> Counts {
        let fit = &*self.model.fit;
        let counts = self.draw_counts();

        // Keep what bears on later visits.
        let dwell_s = self.ticks as f64 * fit.tick_s;
        self.episode_ticks += self.ticks;
        let state = &mut self.regions[self.region];
        state.ticks = state.ticks.saturating_add(self.ticks as u32);
        self.carried_pace = fit.carried_pace.last_visit.factor(dwell_s);
        self.carried_misses = fit.carried_shots_s * carried_shot_rate(counts.shots, dwell_s);
        counts
    }
}
