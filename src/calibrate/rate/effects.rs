//! Robot effects on one process: its rate is multiplied by exp(β × influence).
//!
//! Robots catch up with people who linger, so influence is high wherever someone has been for a while, even if robots
//! do nothing. The fit therefore also holds, for everyone, the influence that their own trail would have: `lingering`.

use super::design::{Design, Slice};
use super::factors::{Data, Factors};
use crate::stats::solve;

/// A normal prior with SD 3, which matters only where a condition has next to no events.
const PRIOR_PRECISION: f64 = 1.0 / 9.0;
/// In β; its standard error is fifty times this in a study of a hundred people.
const TOLERANCE: f64 = 5e-3;

#[derive(Debug, Clone)]
pub struct EffectFit {
    pub factors: Factors,
    /// One for each condition, then lingering's if the fit is adjusted.
    pub betas: Vec<f64>,
    /// Of the log-likelihood with the factors fitted anew at each β.
    curvature: Vec<Vec<f64>>,
}

/// The βs that apply to one person.
#[derive(Clone, Copy)]
struct Coefficients {
    robots: f32,
    lingering: f32,
}

impl Coefficients {
    fn of(design: &Design, betas: &[f64], person: usize) -> Self {
        let beta = |index: Option<usize>| {
            index
                .and_then(|index| betas.get(index))
                .map_or(0.0, |&beta| beta as f32)
        };
        Self {
            robots: beta(design.people[person].condition),
            lingering: beta(Some(design.conditions.len())),
        }
    }

    fn log_multiplier(self, slice: &Slice) -> f32 {
        self.robots * slice.influence + self.lingering * slice.lingering
    }
}

impl EffectFit {
    pub fn new(design: &Design, factors: Factors, adjusted: bool) -> Self {
        let weights = vec![1.0; design.people.len()];
        let mut fit = Self {
            factors,
            betas: vec![0.0; design.conditions.len() + usize::from(adjusted)],
            curvature: Vec::new(),
        };
        // The factors take up much of any change in β, so the plain information would give far too short a step.
        for _ in 0..2 {
            let score = fit.settle(design, &weights, 12);
            let column = |index: usize| {
                const NUDGE: f64 = 0.25;
                let mut nudged = fit.clone();
                nudged.betas[index] += NUDGE;
                nudged
                    .settle(design, &weights, 12)
                    .iter()
                    .zip(&score)
                    .map(|(nudged, score)| (score - nudged) / NUDGE)
                    .collect()
            };
            fit.curvature = (0..fit.betas.len()).map(column).collect();
            fit.step(&score);
        }
        fit.converge(design, &weights);
        fit
    }

    /// The fit to a bootstrap sample, from this one as a start. The priors stay.
    pub fn refit(&self, design: &Design, weights: &[f64]) -> Self {
        let mut fit = self.clone();
        fit.converge(design, weights);
        fit
    }

    fn converge(&mut self, design: &Design, weights: &[f64]) {
        let mut last_length = f64::INFINITY;
        for round in 0..25 {
            let score = self.settle(design, weights, if round == 0 { 6 } else { 4 });
            let length = self.step(&score);
            if length < TOLERANCE {
                break;
            }
            // Steps that do not shrink are overshooting: this sample is more curved than the one that was measured.
            if length > 0.8 * last_length {
                self.curvature
                    .iter_mut()
                    .flatten()
                    .for_each(|entry| *entry *= 2.0);
            }
            last_length = length;
        }
    }

    /// Newton's step, kept within 1. Returns its length.
    fn step(&mut self, score: &[f64]) -> f64 {
        let step = solve(self.curvature.clone(), score.to_vec());
        let length = step
            .iter()
            .fold(0.0, |longest: f64, part| longest.max(part.abs()));
        if !step.iter().all(|part| part.is_finite()) {
            return 0.0;
        }
        self.betas
            .iter_mut()
            .zip(step)
            .for_each(|(beta, part)| *beta += part / length.max(1.0));
        length
    }

    fn data<'a>(&self, design: &'a Design, weights: &'a [f64]) -> Data<'a> {
        let by_person: Vec<Coefficients> = (0..design.people.len())
            .map(|person| Coefficients::of(design, &self.betas, person))
            .collect();
        Data::new(design, weights, self.factors.process, |person, _, slice| {
            by_person[person].log_multiplier(slice)
        })
    }

    /// Calls `each(region, slice, observed, expected)` for every slice of one person.
    #[inline]
    pub fn for_each_slice(
        &self,
        design: &Design,
        person: usize,
        mut each: impl FnMut(usize, &Slice, f64, f64),
    ) {
        let process = self.factors.process;
        let own = Coefficients::of(design, &self.betas, person);
        for spell in &design.spells[design.people[person].spells.clone()] {
            for segment in &design.segments[spell.segments.clone()] {
                let rate =
                    self.factors.rates[segment.cell] * self.factors.people[person][segment.space];
                for slice in &design.slices[segment.slices.clone()] {
                    let expected =
                        rate * f64::from(slice.risk_s[process] * own.log_multiplier(slice).exp());
                    each(
                        spell.region.index(),
                        slice,
                        slice.events[process].into(),
                        expected,
                    );
                }
            }
        }
    }

    /// Fits the factors at the current β, and returns the slope of the log-likelihood in each β.
    fn settle(&mut self, design: &Design, weights: &[f64], sweeps: usize) -> Vec<f64> {
        let data = self.data(design, weights);
        self.factors.sweep(&data, sweeps);
        let mut score: Vec<f64> = self
            .betas
            .iter()
            .map(|beta| -PRIOR_PRECISION * self.factors.dispersion * beta)
            .collect();
        for (person, weight) in data.sampled() {
            let mut robots = 0.0;
            let mut lingering = 0.0;
            self.for_each_slice(design, person, |_, slice, observed, expected| {
                robots += (observed - expected) * f64::from(slice.influence);
                lingering += (observed - expected) * f64::from(slice.lingering);
            });
            for (index, part) in [
                (design.people[person].condition, robots),
                (Some(design.conditions.len()), lingering),
            ] {
                if let Some(total) = index.and_then(|index| score.get_mut(index)) {
                    *total += weight * part;
                }
            }
        }
        score
    }

    /// The penalised quasi-log-likelihood, up to a constant.
    pub fn log_likelihood(&self, design: &Design) -> f64 {
        let mut total = self.factors.log_prior();
        for person in 0..design.people.len() {
            self.for_each_slice(design, person, |_, _, observed, expected| {
                total += if observed > 0.0 && expected > 0.0 {
                    observed * expected.ln() - expected
                } else {
                    -expected
                };
            });
        }
        total / self.factors.dispersion
    }
}
