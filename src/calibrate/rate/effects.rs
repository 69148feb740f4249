//! Estimates the robots' effect on one process, by penalised profile likelihood.
//!
//! ```text
//! rate = (the factors' rate) · exp(β · R + γ · Q)
//!
//! R   the robots' influence              β   its coefficient, one for each condition
//! Q   the person's lingering             γ   its coefficient, the same for everyone
//! ```
//!
//! Robots catch up with people who linger, so R is high wherever someone has been for a while, even
//! if robots do nothing. Q adjusts for that confounding: it is the influence that the person's own
//! trail would have, and the people who met no robots have it too.
//!
//! The factors are nuisance parameters, and are fitted again at each value of the coefficients. The
//! coefficients take quasi-Newton steps, with the Poisson score
//!
//! ```text
//! ∂ℓ/∂β = Σ (observed − expected) · R        over the slices; likewise for γ, with Q
//! ```
//!
//! and a curvature that is measured by finite differences of that score.

use super::design::RateDesign;
use super::factors::Factors;
use super::sample::WeightedSample;
use super::slices::TimeSlice;
use crate::stats::solve;

/// Each coefficient has a normal prior with SD 3, which matters only if there are next to no
/// events.
const PRIOR_PRECISION: f64 = 1.0 / 9.0;

/// A fit has converged once a step is shorter than this. The standard error of β is fifty times as
/// large in a study of a hundred people.
const TOLERANCE: f64 = 5e-3;
const MAX_STEPS: usize = 25;
/// A step longer than this share of the one before is a sign that the curvature is wrong.
const SLOW_RATIO: f64 = 0.8;
/// No coefficient moves by more than this in one step.
const MAX_MOVE: f64 = 1.0;

/// The curvature is measured at the start, and again after a first step that is longer than this.
const LONG_STEP: f64 = 0.5;
/// The change in a coefficient over which the curvature is measured.
const FINITE_DIFFERENCE: f64 = 0.25;

/// The sweeps of the factors before a score that is used to measure the curvature.
const SWEEPS_FOR_CURVATURE: usize = 12;
/// The sweeps before the first step toward convergence, and before each later one.
const SWEEPS_FOR_FIRST_STEP: usize = 6;
const SWEEPS_FOR_LATER_STEPS: usize = 4;

/// Whether the regression has the term γ · Q.
#[derive(Debug, Clone, Copy)]
pub enum Adjustment {
    ForLingering,
    /// The confounded estimate, which is reported only for comparison.
    Unadjusted,
}

/// The coefficients of one process, and the factors that go with them.
#[derive(Debug, Clone)]
pub struct EffectFit {
    pub factors: Factors,
    /// The β of each condition, followed by γ if the fit is adjusted for lingering.
    pub coefficients: Vec<f64>,
    /// Minus the second derivatives of the profile log-likelihood in the coefficients.
    curvature: Vec<Vec<f64>>,
}

/// One slice of time, with the number of events that a fit expects in it.
pub struct FittedSlice {
    pub region: usize,
    /// The index in the episode of the frame with which the slice begins.
    pub frame: usize,
    pub influence: f64,
    pub observed: f64,
    pub expected: f64,
}

impl FittedSlice {
    #[inline]
    pub fn residual(&self) -> f64 {
        self.observed - self.expected
    }
}

/// The coefficients that apply to one person. Each is 0 where it does not apply.
#[derive(Clone, Copy)]
struct PersonCoefficients {
    beta: f32,
    gamma: f32,
}

impl PersonCoefficients {
    /// β · R + γ · Q.
    #[inline]
    fn linear_predictor(self, slice: &TimeSlice) -> f32 {
        self.beta * slice.influence + self.gamma * slice.lingering
    }
}

impl EffectFit {
    /// Fits the coefficients to all of the design's people, starting from zero and from `factors`.
    pub fn new(design: &RateDesign, factors: Factors, adjustment: Adjustment) -> Self {
        let coefficient_count = match adjustment {
            Adjustment::ForLingering => design.conditions.len() + 1,
            Adjustment::Unadjusted => design.conditions.len(),
        };
        let mut fit = Self {
            factors,
            coefficients: vec![0.0; coefficient_count],
            curvature: Vec::new(),
        };

        let weights = design.unit_weights();
        if fit.measure_curvature_and_step(design, &weights) > LONG_STEP {
            fit.measure_curvature_and_step(design, &weights);
        }
        fit.converge(design, &weights);
        fit
    }

    /// Takes a step with a newly measured curvature, and returns its length.
    fn measure_curvature_and_step(&mut self, design: &RateDesign, weights: &[f64]) -> f64 {
        let score = self.fit_factors_and_score(design, weights, SWEEPS_FOR_CURVATURE);
        self.curvature = self.measure_curvature(design, weights, &score);
        longest_move(&self.take_newton_step(&score))
    }

    /// The fit to a `design` that differs from this fit's `own` only in its smoke.
    ///
    /// It starts from this fit. A covariate that is so many times as large gets a coefficient that
    /// is as many times smaller, so that the effect is about the same to begin with.
    pub fn refit_to_other_smoke(&self, own: &RateDesign, design: &RateDesign) -> Self {
        let mut scales = Vec::new();
        for (size, own_size) in design.covariate_sizes().iter().zip(own.covariate_sizes()) {
            let scale = size / own_size;
            scales.push(if scale.is_normal() { scale } else { 1.0 });
        }

        let mut start = self.clone();
        for (row, coefficient) in start.coefficients.iter_mut().enumerate() {
            *coefficient /= scales[row];
            for (entry, scale) in start.curvature[row].iter_mut().zip(&scales) {
                *entry *= scales[row] * scale;
            }
        }
        start.refit(design, &design.unit_weights())
    }

    /// The fit to a bootstrap sample. It starts from this fit, and keeps its priors.
    pub fn refit(&self, design: &RateDesign, weights: &[f64]) -> Self {
        let mut fit = self.clone();
        fit.converge(design, weights);
        fit
    }

    /// How fast the current `score` falls as each coefficient rises and the factors follow it.
    ///
    /// The factors absorb much of any change in β, so the Fisher information at fixed factors would
    /// give far too short a step.
    fn measure_curvature(
        &self,
        design: &RateDesign,
        weights: &[f64],
        score: &[f64],
    ) -> Vec<Vec<f64>> {
        let mut curvature = Vec::new();
        for index in 0..self.coefficients.len() {
            let mut shifted = self.clone();
            shifted.coefficients[index] += FINITE_DIFFERENCE;
            let shifted_score =
                shifted.fit_factors_and_score(design, weights, SWEEPS_FOR_CURVATURE);

            let slopes = score
                .iter()
                .zip(shifted_score)
                .map(|(before, after)| (before - after) / FINITE_DIFFERENCE);
            curvature.push(slopes.collect());
        }
        curvature
    }

    /// Takes steps with the stored curvature until they become negligible.
    fn converge(&mut self, design: &RateDesign, weights: &[f64]) {
        let mut sweeps = SWEEPS_FOR_FIRST_STEP;
        let mut last_step: Option<Vec<f64>> = None;

        for _ in 0..MAX_STEPS {
            let score = self.fit_factors_and_score(design, weights, sweeps);
            let step = self.take_newton_step(&score);
            if longest_move(&step) < TOLERANCE {
                break;
            }

            if let Some(last_step) = &last_step {
                let correction = curvature_correction(last_step, &step);
                for entry in self.curvature.iter_mut().flatten() {
                    *entry *= correction;
                }
            }
            last_step = Some(step);
            sweeps = SWEEPS_FOR_LATER_STEPS;
        }
    }

    /// Takes Newton's step, shortened so that no coefficient moves by more than [`MAX_MOVE`].
    ///
    /// Returns the step before shortening. One that is not finite is not taken, and is all zeros.
    fn take_newton_step(&mut self, score: &[f64]) -> Vec<f64> {
        let step = solve(self.curvature.clone(), score.to_vec());
        if !step.iter().all(|change| change.is_finite()) {
            return vec![0.0; step.len()];
        }

        let shortening = (longest_move(&step) / MAX_MOVE).max(1.0);
        for (coefficient, change) in self.coefficients.iter_mut().zip(&step) {
            *coefficient += change / shortening;
        }
        step
    }

    /// Fits the factors at the current coefficients, and returns the score in each coefficient.
    fn fit_factors_and_score(
        &mut self,
        design: &RateDesign,
        weights: &[f64],
        sweeps: usize,
    ) -> Vec<f64> {
        let process = self.factors.process;
        let sample = self.sample_with_offsets(design, weights);
        self.factors.sweep(&sample, sweeps);

        // The prior's part. The data's part is not divided by the dispersion, so this one is
        // multiplied by it.
        let mut score: Vec<f64> = self
            .coefficients
            .iter()
            .map(|coefficient| -PRIOR_PRECISION * self.factors.dispersion * coefficient)
            .collect();

        for (person, weight) in sample.people() {
            let mut beta_score = 0.0;
            let mut gamma_score = 0.0;
            for segment in design.segments_of(person) {
                let rate = self.factors.rate_in(segment, person);
                let risks_s = &sample.slice_risk_s[segment.slices.clone()];

                for (slice, &risk_s) in design.slices_of(segment).iter().zip(risks_s) {
                    let residual = f64::from(slice.events[process]) - rate * f64::from(risk_s);
                    beta_score += residual * f64::from(slice.influence);
                    gamma_score += residual * f64::from(slice.lingering);
                }
            }

            if let Some(condition) = design.people[person].condition {
                score[condition] += weight * beta_score;
            }
            if let Some(total_gamma_score) = score.get_mut(design.conditions.len()) {
                *total_gamma_score += weight * gamma_score;
            }
        }
        score
    }

    /// The sample with β · R + γ · Q, at the current coefficients, as its offset.
    fn sample_with_offsets<'a>(
        &self,
        design: &'a RateDesign,
        weights: &'a [f64],
    ) -> WeightedSample<'a> {
        let by_person: Vec<PersonCoefficients> = (0..design.people.len())
            .map(|person| self.person_coefficients(design, person))
            .collect();

        WeightedSample::new(design, weights, self.factors.process, |person, _, slice| {
            by_person[person].linear_predictor(slice)
        })
    }

    fn person_coefficients(&self, design: &RateDesign, person: usize) -> PersonCoefficients {
        let condition = design.people[person].condition;
        let beta = condition.map(|condition| self.coefficients[condition]);
        let gamma = self.coefficients.get(design.conditions.len()).copied();
        PersonCoefficients {
            beta: beta.unwrap_or(0.0) as f32,
            gamma: gamma.unwrap_or(0.0) as f32,
        }
    }

    /// Calls `each` on every slice of one person, in order of time.
    #[inline]
    pub fn for_each_slice(
        &self,
        design: &RateDesign,
        person: usize,
        mut each: impl FnMut(FittedSlice),
    ) {
        let process = self.factors.process;
        let coefficients = self.person_coefficients(design, person);

        for visit in design.visits_of(person) {
            for segment in &design.segments[visit.segments.clone()] {
                let rate = self.factors.rate_in(segment, person);
                for slice in design.slices_of(segment) {
                    let smoke_multiplier = coefficients.linear_predictor(slice).exp();
                    each(FittedSlice {
                        region: visit.region.index(),
                        frame: slice.frame as usize,
                        influence: f64::from(slice.influence),
                        observed: f64::from(slice.events[process]),
                        expected: rate * f64::from(slice.risk_s[process] * smoke_multiplier),
                    });
                }
            }
        }
    }

    /// The Poisson log-likelihood plus the factors' log prior, over the dispersion: the penalised
    /// quasi-log-likelihood, up to a constant.
    pub fn log_likelihood(&self, design: &RateDesign) -> f64 {
        let mut total = self.factors.log_prior();
        for person in 0..design.people.len() {
            self.for_each_slice(design, person, |slice| {
                if slice.observed > 0.0 && slice.expected > 0.0 {
                    total += slice.observed * slice.expected.ln() - slice.expected;
                } else {
                    total -= slice.expected;
                }
            });
        }
        total / self.factors.dispersion
    }

    /// The percentage by which the rate changes at the mean influence under one condition.
    ///
    /// Unlike β, this can be compared between forms of smoke, whose influences differ in scale.
    pub fn change_pct_at_mean_influence(&self, design: &RateDesign, condition: usize) -> f64 {
        let log_change = self.coefficients[condition] * design.mean_influence(condition);
        100.0 * log_change.exp_m1()
    }
}

/// The length of a step: the most that it moves any coefficient.
fn longest_move(step: &[f64]) -> f64 {
    step.iter().map(|change| change.abs()).fold(0.0, f64::max)
}

/// What to multiply the curvature by after these two steps. They shrink quickly if it is right.
fn curvature_correction(last_step: &[f64], step: &[f64]) -> f64 {
    let last_length = longest_move(last_step);
    if longest_move(step) <= SLOW_RATIO * last_length {
        return 1.0;
    }

    let alignment: f64 = last_step.iter().zip(step).map(|(a, b)| a * b).sum();
    if alignment < 0.0 {
        // The last step overshot, so the likelihood is more curved than was measured.
        2.0
    } else if last_length <= MAX_MOVE {
        // It fell far short, although it was taken whole.
        0.5
    } else {
        1.0
    }
}

#[cfg(test)]
mod tests {
    use super::super::factors_ignoring_smoke;
    use super::super::terms::TermSet;
    use super::*;
    use crate::building::PuffShape;
    use crate::config::Settings;
    use crate::model::rate::Process;
    use crate::synth::Robots;
    use crate::testing::{assert_close, synthetic_study_with_robots};

    #[test]
    fn a_refit_finds_the_maximum_even_if_its_curvature_is_far_off() {
        let study = synthetic_study_with_robots(Robots::Race, 12, [0.0, 0.0, -1.0], 1);
        let episodes = study.all_episodes();
        let settings = Settings::default();
        let shape = PuffShape {
            size: 9.0,
            lifetime_s: 60.0,
            every_s: 2.0,
        };

        let mut design = RateDesign::new(&study.building, &episodes, &settings);
        let terms = TermSet::for_puffs(&settings);
        let factors = factors_ignoring_smoke(&design, Process::Victims, terms);
        design.set_smoke_by_puffs(&episodes, shape);
        let fit = EffectFit::new(&design, factors, Adjustment::ForLingering);

        for error in [0.25, 10.0] {
            let mut start = fit.clone();
            start.coefficients[0] += 0.5;
            for entry in start.curvature.iter_mut().flatten() {
                *entry *= error;
            }

            let refit = start.refit(&design, &design.unit_weights());

            assert_close(refit.coefficients[0], fit.coefficients[0], 0.05);
        }
    }
}
