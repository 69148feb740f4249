//! Draws the victims and the misses of a visit that is over, from the hazards that it summed up.

use rand::RngExt;

use super::RateActor;
use crate::model::rate::misses::{SequentialMisses, VisitBeforeMisses};
use crate::model::rate::numerics::{draw_hits, draw_poisson, expected_hits, unit_scale_gamma};
use crate::model::rate::{BIN_STARTS, Frailty, MissesModel, Process, expected_misses, last_bin};
use crate::model::{Counts, Purpose};

/// The exponential of a number a little above this overflows an `f64`.
const MAX_EXPONENT: f64 = 700.0;

impl RateActor<'_> {
    /// Draws the visit's victims, and then its misses.
    #[inline]
    pub(super) fn draw_counts(&mut self) -> Counts {
        let shape = self.model.fit.shapes[self.region].victims;

        // Draw G. Only some stored models draw an intensity of misses along with it.
        let shared_intensities = self.model.shared_intensities.get(self.region);
        let intensities = shared_intensities.map(|shared| shared.draw(&mut self.rng));
        let gamma = match intensities {
            Some(intensities) => intensities.victims * shape,
            None => self.rng.sample(self.model.victim_gammas[self.region]),
        };

        // With this scaling, a person's chance of being spared, averaged over G, is exp(−Λ).
        let hazard = gamma * (self.victim_hazard / shape).min(MAX_EXPONENT).exp_m1();
        let at_risk = self.regions[self.region].at_risk.min(self.people_left);
        let hits = draw_hits(at_risk, hazard, &mut self.rng);
        self.regions[self.region].at_risk -= hits;
        self.people_left -= hits;

        let victims = hits as f64;
        if self.purpose == Purpose::Policy {
            return Counts {
                shots: f64::NAN,
                victims,
            };
        }

        if let MissesModel::Sequential(weights) = &self.model.fit.misses {
            return Counts {
                shots: victims + self.draw_sequential_misses(weights, hits) as f64,
                victims,
            };
        }

        // A stored model that lacks them has Poisson misses with a random mean.
        let expected_victims = expected_hits(at_risk as f64, self.victim_hazard);
        let mean_misses = match intensities {
            Some(intensities) => {
                intensities.misses * (self.expected_shots - expected_victims).max(0.0)
            }
            None => self.draw_mean_misses(victims, expected_victims, at_risk as f64),
        };
        Counts {
            shots: victims + draw_poisson(mean_misses, &mut self.rng),
            victims,
        }
    }

    /// Draws the misses of a visit that had these `victims`, and adds the visit to the history.
    fn draw_sequential_misses(&mut self, weights: &SequentialMisses, victims: usize) -> usize {
        let tick_s = self.model.fit.tick_s;
        let frailty = self.frailties[Frailty::Shots] / tick_s;
        let visit = VisitBeforeMisses {
            dwell_s: self.ticks as f64 * tick_s,
            victims,
            expected_shots: self.expected_shots,
            usual_shots: self.hazard_without_smoke(Process::Shots) / frailty,
            history: self.shot_history,
        };

        let misses = weights.draw(&visit, &mut self.rng);
        self.shot_history.record(visit.dwell_s, victims, misses);
        misses
    }

    /// The Λ that `process` would have reached in this visit without smoke.
    ///
    /// It is summed here, so that the ticks of a policy's run need not.
    #[inline]
    fn hazard_without_smoke(&self, process: Process) -> f64 {
        let mut baseline_sum = 0.0;
        let mut bin_end = self.ticks;
        for bin in (0..=self.bin).rev() {
            let ticks = (bin_end - BIN_STARTS[bin]) as f64;
            baseline_sum += self.baseline[bin][process] * ticks;
            bin_end = BIN_STARTS[bin];
        }
        baseline_sum * self.clear_multipliers[process]
    }

    /// Draws the Poisson mean of the visit's misses. It is a gamma variable, which makes the misses
    /// negative binomial.
    #[inline]
    fn draw_mean_misses(&mut self, victims: f64, expected_victims: f64, at_risk: f64) -> f64 {
        let fit = &*self.model.fit;
        let shapes = fit.shapes[self.region];

        let misses = shapes.misses_given(
            victims,
            expected_victims,
            self.expected_shots,
            self.carried_misses,
        );
        let length_factor = fit.misses.length_factor(last_bin(self.ticks));
        let gamma = self.rng.sample(unit_scale_gamma(misses.shape));
        let intensity = misses.mean_factor * length_factor * gamma / misses.shape;

        let expected = match &fit.hit_shares {
            Some(shares) => expected_misses(
                self.expected_shots,
                shares[self.region],
                self.aim_in_smoke(),
            ),
            None => self.shots_less_usual_hits(at_risk),
        };
        intensity * expected + self.carried_misses * gamma / misses.shape
    }

    /// s: the factor by which smoke has changed Λ_victims in this visit, over that for Λ_shots.
    #[inline]
    fn aim_in_smoke(&self) -> f64 {
        let clear_shots = self.hazard_without_smoke(Process::Shots);
        let clear_victims = self.hazard_without_smoke(Process::Victims);

        // Smoke has no factor on a rate of 0.
        let aim = (self.victim_hazard / clear_victims) / (self.expected_shots / clear_shots);
        if aim.is_finite() { aim } else { 1.0 }
    }

    /// The expected misses of a stored model without hit shares: the shots, less the hits of
    /// someone who shoots as much with the usual aim.
    #[inline]
    fn shots_less_usual_hits(&self, at_risk: f64) -> f64 {
        let hazard_with_usual_aim =
            self.victim_hazard * self.frailties[Frailty::Shots] / self.frailties[Frailty::Victims];
        let hits_with_usual_aim = expected_hits(at_risk, hazard_with_usual_aim);

        (self.expected_shots - hits_with_usual_aim).max(0.0)
    }
}
