//! Visits under the `rate` model. Each visit has its own random numbers, drawn whatever the robots do; influence only
//! decides how far into them the rates reach. That makes runs of different policies paired.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::shared_intensities::SharedIntensities;
use super::{
    Anchor, BIN_STARTS, BINS, Batch, ByProcess, ByTrait, Misses, Occasion, Process, RateFit,
    Standing, Trait, last_bin,
};
use crate::building::Dose;
use crate::model::{Advance, Counts, Purpose};
use crate::seed::{Rng, Seed};

/// A fit in one batch, with the effects of one condition, or of none, ready to draw from.
#[derive(Debug, Clone)]
pub struct RateModel {
    pub fit: Arc<RateFit>,
    /// By region: β of each process.
    pub betas: Vec<ByProcess<f64>>,
    pub standing: Standing,
    /// By region: a visit's intensity of victims, times its shape.
    intensities: Vec<Gamma<f64>>,
    /// By region, in their place; empty unless the fit shares its intensities.
    shared: Vec<SharedIntensities>,
    batch: Batch,
}

impl RateModel {
    pub fn new(fit: Arc<RateFit>, batch: &str, condition: Option<&str>) -> Self {
        let regions = fit.pools.len();
        let betas = condition.and_then(|name| fit.effects.get(name));
        Self {
            betas: betas
                .cloned()
                .unwrap_or_else(|| vec![ByProcess::default(); regions]),
            standing: condition
                .and_then(|name| fit.standing.get(name))
                .cloned()
                .unwrap_or_else(|| Standing::none(regions)),
            intensities: fit
                .shapes
                .iter()
                .map(|shapes| gamma(shapes.victims))
                .collect(),
            shared: match fit.misses {
                Misses::ByLength(_) => Vec::new(),
                Misses::SharedIntensity => fit
                    .shapes
                    .iter()
                    .copied()
                    .map(SharedIntensities::new)
                    .collect(),
            },
            batch: fit.batch(batch).clone(),
            fit,
        }
    }

    pub fn with_anchor(self, anchor: Anchor) -> Self {
        Self {
            batch: Batch {
                anchor,
                ..self.batch
            },
            ..self
        }
    }
}

#[derive(Clone, Copy)]
struct RegionState {
    /// How many can still be hit there.
    at_risk: usize,
    visited: bool,
}

pub struct RateActor<'a> {
    model: &'a RateModel,
    purpose: Purpose,
    seed: Seed,
    /// This person's multipliers, times the length of a tick.
    person: ByTrait<f64>,
    /// Those of them that apply in the current region.
    scale: ByProcess<f64>,
    regions: Vec<RegionState>,
    people_left: usize,
    visits: usize,
    region: usize,
    rates: &'a [ByProcess<f64>],
    rng: Rng,
    ticks: usize,
    bin: usize,
    /// The visit ends in the tick in which the hazard of leaving has used this up.
    patience: f64,
    expected_shots: f64,
    victim_hazard: f64,
    /// The rate of leaving as the smoke last left it, over the table's.
    pace: f64,
}

impl<'a> RateActor<'a> {
    pub fn new(model: &'a RateModel, purpose: Purpose) -> Self {
        Self {
            model,
            purpose,
            seed: Seed(0),
            person: ByTrait::default(),
            scale: ByProcess::default(),
            regions: Vec::new(),
            people_left: 0,
            visits: 0,
            region: 0,
            rates: &[],
            rng: Seed(0).rng(),
            ticks: 0,
            bin: 0,
            patience: 0.0,
            expected_shots: 0.0,
            victim_hazard: 0.0,
            pace: 0.0,
        }
    }

    pub fn reset(&mut self, seed: Seed, rng: &mut Rng) {
        let RateModel {
            fit,
            batch: Batch { anchor, .. },
            ..
        } = self.model;
        let normals = ByTrait::from_fn(|_| rng.sample::<f64, _>(StandardNormal));
        for own in Trait::ALL {
            let mut log_multiplier = 0.0;
            for other in Trait::ALL {
                // Less half its variance, the exponential of a normal has mean 1.
                let weight = fit.cholesky[own][other] * anchor.spreads[own];
                log_multiplier += weight * (normals[other] - weight / 2.0);
            }
            self.person[own] = fit.tick_s * anchor.levels[own] * f64::exp(log_multiplier);
        }
        self.regions.clear();
        self.regions
            .extend(fit.pools.iter().map(|&pool| RegionState {
                at_risk: pool,
                visited: false,
            }));
        self.seed = seed;
        self.people_left = fit.people;
        self.visits = 0;
    }

    #[inline]
    pub fn enter(&mut self, region: usize, route: usize, returning: bool) {
        let fit = &*self.model.fit;
        let state = &mut self.regions[region];
        let occasion = Occasion::new(state.visited, state.at_risk, fit.pools[region], returning);
        state.visited = true;
        self.rates = &fit.rates[occasion.first_row(route)..][..BINS];
        for process in Process::ALL {
            self.scale[process] = self.person[Trait::of(process, fit.spaces[region])]
                * self.model.batch.levels[region][process];
        }
        self.scale[Process::Leaving] *= self.model.batch.anchor.regions[region];
        self.pace = self.scale[Process::Leaving];
        self.rng = self.seed.nth(self.visits).rng();
        self.patience = self.rng.sample(Exp1);
        self.region = region;
        self.visits += 1;
        self.ticks = 0;
        self.bin = 0;
        self.expected_shots = 0.0;
        self.victim_hazard = 0.0;
    }

    /// Time passes in whole ticks.
    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        let betas = &self.model.betas[self.region];
        let scale = if influence > 0.0 {
            self.scaled_by(|process| betas[process] * influence)
        } else {
            self.scale
        };
        self.advance_at(seconds, scale)
    }

    /// The same among puffs.
    #[inline(always)]
    pub fn advance_in(&mut self, seconds: f64, dose: Dose) -> Advance {
        let betas = &self.model.betas[self.region];
        let standing = &self.model.standing.betas[self.region];
        let so_far = dose.mean_influence().min(self.model.standing.ceiling);
        let scale = self
            .scaled_by(|process| betas[process] * dose.influence() + standing[process] * so_far);
        self.pace = scale[Process::Leaving];
        self.advance_at(seconds, scale)
    }

    #[inline(always)]
    fn scaled_by(&self, log_multiplier: impl Fn(Process) -> f64) -> ByProcess<f64> {
        let mut scale = self.scale;
        scale[Process::Leaving] *= multiplier(log_multiplier(Process::Leaving));
        scale[Process::Victims] *= multiplier(log_multiplier(Process::Victims));
        if self.purpose != Purpose::Policy {
            scale[Process::Shots] *= multiplier(log_multiplier(Process::Shots));
        }
        scale
    }

    /// How many more ticks the visit lasts if the smoke stays as it is: at least 1.
    #[inline]
    pub fn ticks_left(&self) -> f64 {
        let mut patience = self.patience / self.pace;
        let mut from = self.ticks;
        for (rates, &bin_end) in self.rates[self.bin..]
            .iter()
            .zip(&BIN_STARTS[self.bin + 1..])
        {
            let leaving = rates[Process::Leaving];
            let ticks = f64::from((bin_end - from) as u32);
            if patience < leaving * ticks {
                return f64::from((from - self.ticks) as u32 + (patience / leaving) as u32 + 1);
            }
            patience -= leaving * ticks;
            from = bin_end;
        }
        (from - self.ticks) as f64
            + (patience / self.rates[BINS - 1][Process::Leaving]).floor()
            + 1.0
    }

    #[inline(always)]
    fn advance_at(&mut self, seconds: f64, scale: ByProcess<f64>) -> Advance {
        let tick_s = self.model.fit.tick_s;
        let start = self.ticks;
        let hazard_before = self.victim_hazard;
        let last = start
            + if seconds == tick_s {
                1
            } else {
                ((seconds / tick_s + 0.5) as usize).max(1)
            };
        let mut ended = false;
        while self.ticks < last && !ended {
            let rates = &self.rates[self.bin];
            let bin_end = BIN_STARTS.get(self.bin + 1).copied().unwrap_or(usize::MAX);
            let leaving = rates[Process::Leaving] * scale[Process::Leaving];
            let mut ticks = last.min(bin_end) - self.ticks;
            ended = self.patience < leaving * ticks as f64;
            if ended {
                ticks = ticks.min((self.patience / leaving) as usize + 1);
            }
            self.patience -= leaving * ticks as f64;
            self.expected_shots += rates[Process::Shots] * scale[Process::Shots] * ticks as f64;
            self.victim_hazard += rates[Process::Victims] * scale[Process::Victims] * ticks as f64;
            self.ticks += ticks;
            self.bin += usize::from(self.ticks == bin_end);
        }
        // A rational stand-in for exp(−hazard) is close enough for a learner's reward, and far cheaper.
        let unhit = self.regions[self.region].at_risk as f64
            / (1.0 + hazard_before * (1.0 + 0.75 * hazard_before));
        Advance {
            seconds: (self.ticks - start) as f64 * tick_s,
            ended,
            expected_victims: unhit * (self.victim_hazard - hazard_before),
        }
    }

    #[inline]
    pub fn leave(&mut self) -> Counts {
        let shapes = self.model.fit.shapes[self.region];
        let shared = self
            .model
            .shared
            .get(self.region)
            .map(|shared| shared.draw(&mut self.rng));
        let intensity = match shared {
            Some(shared) => shared.victims * shapes.victims,
            None => self.rng.sample(self.model.intensities[self.region]),
        };
        // Scaled so that, over the intensity's distribution, a person is spared with probability exp(−hazard).
        let hazard = intensity * (self.victim_hazard / shapes.victims).min(700.0).exp_m1();
        let at_risk = self.regions[self.region].at_risk.min(self.people_left);
        // The victims are those whose exponential waiting time is within the hazard; these are the times in order.
        let mut victims = 0;
        let mut waited = 0.0;
        while victims < at_risk {
            waited += self.rng.sample::<f64, _>(Exp1) / (at_risk - victims) as f64;
            if waited >= hazard {
                break;
            }
            victims += 1;
        }
        self.regions[self.region].at_risk -= victims;
        self.people_left -= victims;
        if self.purpose == Purpose::Policy {
            return Counts {
                shots: f64::NAN,
                victims: victims as f64,
            };
        }
        let expected_victims = at_risk as f64 * -(-self.victim_hazard).exp_m1();
        if let Some(shared) = shared {
            let misses = poisson(
                shared.shots * (self.expected_shots - expected_victims).max(0.0),
                &mut self.rng,
            );
            return Counts {
                shots: victims as f64 + misses,
                victims: victims as f64,
            };
        }
        let (shape, factor) =
            shapes.of_misses(victims as f64, expected_victims, self.expected_shots);
        let zeal = factor
            * self.model.fit.misses.factor(last_bin(self.ticks))
            * self.rng.sample(gamma(shape))
            / shape;
        // Someone with a good aim has more hits on top of the usual misses. Taking them from the misses would leave none.
        let usual_hazard =
            self.victim_hazard * self.person[Trait::Shots] / self.person[Trait::Victims];
        let usual_victims = at_risk as f64 * -(-usual_hazard).exp_m1();
        let misses = poisson(
            zeal * (self.expected_shots - usual_victims).max(0.0),
            &mut self.rng,
        );
        Counts {
            shots: victims as f64 + misses,
            victims: victims as f64,
        }
    }
}

fn gamma(shape: f64) -> Gamma<f64> {
    Gamma::new(shape.max(1e-6), 1.0).expect("the shape is positive")
}

#[inline]
fn poisson(mean: f64, rng: &mut Rng) -> f64 {
    if mean > 12.0 {
        return rand_distr::Poisson::new(mean.min(1e9)).map_or(mean, |poisson| rng.sample(poisson));
    }
    let mut count = 0.0;
    let mut waited = rng.sample::<f64, _>(Exp1);
    while waited < mean {
        count += 1.0;
        waited += rng.sample::<f64, _>(Exp1);
    }
    count
}

/// eˣ, to six digits over the range of a robot effect, without a call into the maths library on every tick.
#[inline(always)]
fn multiplier(x: f64) -> f64 {
    if x.abs() > 3.0 {
        return x.exp();
    }
    let y = x / 16.0;
    let square = y * y;
    ((1.0 + y)
        + square * (0.5 + y * (1.0 / 6.0))
        + square * square * (1.0 / 24.0 + y * (1.0 / 120.0)))
        .powi(16)
}
