//! Robot effects on one process: its rate is multiplied by exp(β × influence).
//!
//! Robots catch up with people who linger, so influence is high wherever someone has been for a while, even if robots
//! do nothing. The fit therefore also holds, for everyone, the influence that their own trail would have: `lingering`.

use super::design::{Design, Step};
use super::factors::{Data, Factors};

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

fn coefficients(design: &Design, betas: &[f64], person: usize) -> [f32; 2] {
    let of = |index: Option<usize>| index.and_then(|index| betas.get(index)).map_or(0.0, |&beta| beta as f32);
    [of(design.people[person].condition), of(Some(design.conditions.len()))]
}

fn log_multiplier([robots, lingering]: [f32; 2], step: &Step) -> f32 {
    robots * step.influence + lingering * step.lingering
}

impl EffectFit {
    pub fn new(design: &Design, factors: Factors, adjusted: bool) -> Self {
        let weights = vec![1.0; design.people.len()];
        let mut fit =
            Self { factors, betas: vec![0.0; design.conditions.len() + usize::from(adjusted)], curvature: Vec::new() };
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
                self.curvature.iter_mut().flatten().for_each(|entry| *entry *= 2.0);
            }
            last_length = length;
        }
    }

    /// Newton's step, kept within 1. Returns its length.
    fn step(&mut self, score: &[f64]) -> f64 {
        let step = solve(self.curvature.clone(), score.to_vec());
        let length = step.iter().fold(0.0, |longest: f64, part| longest.max(part.abs()));
        if !step.iter().all(|part| part.is_finite()) {
            return 0.0;
        }
        self.betas.iter_mut().zip(step).for_each(|(beta, part)| *beta += part / length.max(1.0));
        length
    }

    fn data<'a>(&self, design: &'a Design, weights: &'a [f64]) -> Data<'a> {
        let by_person: Vec<[f32; 2]> =
            (0..design.people.len()).map(|person| coefficients(design, &self.betas, person)).collect();
        Data::new(design, weights, self.factors.process, |person, _, step| log_multiplier(by_person[person], step))
    }

    /// Calls `each(region, step, observed, expected)` for every step of one person.
    #[inline]
    fn for_each_step(&self, design: &Design, person: usize, mut each: impl FnMut(usize, &Step, f64, f64)) {
        let (process, own) = (self.factors.process, coefficients(design, &self.betas, person));
        for stay in &design.stays[design.people[person].stays.clone()] {
            for segment in &design.segments[stay.segments.clone()] {
                let rate = self.factors.rates[segment.cell] * self.factors.people[person][usize::from(segment.in_room)];
                for step in &design.steps[segment.steps.clone()] {
                    let expected = rate * f64::from(step.exposure[process] * log_multiplier(own, step).exp());
                    each(stay.region.index(), step, step.events[process].into(), expected);
                }
            }
        }
    }

    /// Fits the factors at the current β, and returns the slope of the log-likelihood in each β.
    fn settle(&mut self, design: &Design, weights: &[f64], sweeps: usize) -> Vec<f64> {
        let data = self.data(design, weights);
        self.factors.sweep(&data, sweeps);
        let mut score: Vec<f64> =
            self.betas.iter().map(|beta| -PRIOR_PRECISION * self.factors.dispersion * beta).collect();
        for (person, weight) in data.sampled() {
            let (mut robots, mut lingering) = (0.0, 0.0);
            self.for_each_step(design, person, |_, step, observed, expected| {
                robots += (observed - expected) * f64::from(step.influence);
                lingering += (observed - expected) * f64::from(step.lingering);
            });
            for (index, part) in [(design.people[person].condition, robots), (Some(design.conditions.len()), lingering)]
            {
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
            self.for_each_step(design, person, |_, _, observed, expected| {
                total += if observed > 0.0 && expected > 0.0 { observed * expected.ln() - expected } else { -expected };
            });
        }
        total / self.factors.dispersion
    }

    /// A condition's β in each region, shrunk toward the shared one, and the SD between regions.
    ///
    /// Each region's departure is a one-step estimate with a variance clustered by person; the SD is DerSimonian and
    /// Laird's.
    pub fn by_region(&self, design: &Design, weights: &[f64], condition: usize) -> (Vec<f64>, f64) {
        let regions = design.pools.len();
        // By person and region: Σ residual, Σ residual × R, Σ expected, Σ expected × R, Σ expected × R².
        let sums_of = |person: usize| {
            let (mut sums, treated) = (vec![[0.0; 5]; regions], design.people[person].condition == Some(condition));
            self.for_each_step(design, person, |region, step, observed, expected| {
                let (influence, residual) =
                    (if treated { f64::from(step.influence) } else { 0.0 }, observed - expected);
                let parts =
                    [residual, residual * influence, expected, expected * influence, expected * influence * influence];
                sums[region].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            });
            (weights[person], sums)
        };
        let people: Vec<_> = (0..design.people.len()).filter(|&person| weights[person] > 0.0).map(sums_of).collect();
        // `(departure, precision)`.
        let departure = |region: usize| {
            let total = |of: &dyn Fn(&[f64; 5]) -> f64| {
                people.iter().map(|(weight, sums)| weight * of(&sums[region])).sum::<f64>()
            };
            let mean_influence = total(&|sums| sums[3]) / total(&|sums| sums[2]);
            let information = total(&|sums| sums[4] - mean_influence * sums[3]);
            let score = |sums: &[f64; 5]| sums[1] - mean_influence * sums[0];
            let variance = total(&|sums| score(sums).powi(2)).max(self.factors.dispersion * information);
            if information > 1e-9 {
                (total(&score) / information, information * information / variance)
            } else {
                (0.0, 0.0)
            }
        };
        let departures: Vec<(f64, f64)> = (0..regions).map(departure).collect();
        let sum = |of: &dyn Fn(f64, f64) -> f64| {
            departures.iter().map(|&(departure, precision)| of(departure, precision)).sum::<f64>()
        };
        let precision = sum(&|_, w| w).max(1e-12);
        let centre = sum(&|b, w| w * b) / precision;
        let excess = sum(&|b, w| w * (b - centre).powi(2)) - (sum(&|_, w| f64::from(w > 0.0)) - 1.0).max(0.0);
        let variance = (excess / (precision - sum(&|_, w| w * w) / precision).max(1e-3)).max(0.0);
        let shrunk = |&(b, w): &(f64, f64)| self.betas[condition] + variance * w / (1.0 + variance * w) * (b - centre);
        (departures.iter().map(shrunk).collect(), variance.sqrt())
    }
}

/// Gaussian elimination, for a system of a few unknowns whose matrix is close to positive definite.
fn solve(mut matrix: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    for pivot in 0..right.len() {
        let row = matrix[pivot].clone();
        for other in (0..right.len()).filter(|&other| other != pivot) {
            let factor = matrix[other][pivot] / row[pivot];
            matrix[other].iter_mut().zip(&row).for_each(|(value, above)| *value -= factor * above);
            right[other] -= factor * right[pivot];
        }
    }
    right.iter().enumerate().map(|(index, value)| value / matrix[index][index]).collect()
}
