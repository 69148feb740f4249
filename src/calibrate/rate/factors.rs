//! One process's rate as a product of partially pooled factors.
//!
//! Each factor has a gamma prior with mean 1, so given the others its best value is
//! `(observed + strength) / (expected + strength)`. A fit goes round the terms, setting each in turn.

use super::design::{Design, Step};
use super::terms::{Situation, TERMS};
use crate::model::rate::LEAVING;

/// Keeps a process without a single event at a rate near zero, and not at zero.
const LEAST_EVENTS: f64 = 1e-6;
/// So strong a prior leaves a term's factors all but at 1, and the sweeps pass it over.
const SWITCHED_OFF: f64 = 2000.0;

#[derive(Debug, Clone)]
pub struct Factors {
    pub process: usize,
    scale: f64,
    terms: [Vec<f64>; TERMS],
    /// By cell: the scale times the cell's factors.
    pub rates: Vec<f64>,
    /// Each person's factor in passages and in rooms. Only leaving tells the two apart.
    pub people: Vec<[f64; 2]>,
    /// The priors, in events.
    strengths: [f64; TERMS],
    person_strengths: [f64; 2],
    /// How much more a visit's count varies than a Poisson count.
    pub dispersion: f64,
}

/// What a fit is fitted to.
pub struct Data<'a> {
    pub design: &'a Design,
    /// How often each person is in the sample.
    pub weights: &'a [f64],
    /// By segment, with the covariates' multipliers applied.
    pub exposure: Vec<f64>,
}

impl<'a> Data<'a> {
    /// `log_multiplier(person, region, step)` is the covariates' part of the log rate.
    pub fn new(
        design: &'a Design,
        weights: &'a [f64],
        process: usize,
        log_multiplier: impl Fn(usize, usize, &Step) -> f32,
    ) -> Self {
        let mut exposure = vec![0.0; design.segments.len()];
        for (index, person) in design.people.iter().enumerate().filter(|(index, _)| weights[*index] > 0.0) {
            for stay in &design.stays[person.stays.clone()] {
                for segment in stay.segments.clone() {
                    let steps = &design.steps[design.segments[segment].steps.clone()];
                    let at_risk = steps
                        .iter()
                        .map(|step| step.exposure[process] * log_multiplier(index, stay.region.index(), step).exp());
                    exposure[segment] = at_risk.sum::<f32>().into();
                }
            }
        }
        Self { design, weights, exposure }
    }

    /// The people in the sample, with their weights.
    pub fn sampled(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.weights.iter().copied().enumerate().filter(|(_, weight)| *weight > 0.0)
    }
}

/// A level's observed and expected events, the expected ones without its own factor.
type Totals = Vec<[f64; 2]>;

impl Factors {
    /// Fits from nothing, learning each term's prior from how much its levels differ once the coarser terms are in.
    /// It uses the first `terms` terms.
    pub fn learn(data: &Data, process: usize, terms: usize) -> Self {
        let design = data.design;
        let flat = Self {
            process,
            scale: 1.0,
            terms: design.level_counts.map(|levels| vec![1.0; levels]),
            rates: vec![1.0; design.cell_count()],
            people: vec![[1.0; 2]; design.people.len()],
            strengths: [SWITCHED_OFF; TERMS],
            person_strengths: [SWITCHED_OFF; 2],
            dispersion: 1.0,
        };
        // The priors need the counts' noise, which a rough fit gives well enough.
        let (dispersion, person_dispersion) = if process == LEAVING {
            (1.0, 1.0)
        } else {
            let mut rough = Self { person_strengths: [10.0; 2], ..flat.clone() };
            rough.strengths[..terms].fill(10.0);
            rough.sweep(data, 6);
            rough.dispersions(data)
        };

        let mut fit = Self { dispersion, ..flat };
        let (observed, exposure) = (fit.observed_by_level(data), fit.cell_exposure(data));
        fit.sweep_terms(design, &observed, &exposure);
        for term in 0..terms {
            let expected = fit.expected_by_level(design, &exposure, term);
            fit.strengths[term] =
                learn_strength(&observed[term].iter().zip(expected).map(|(&o, e)| [o, e]).collect(), dispersion);
            // One prior for a term cannot suit both rooms, which are alike, and passages, which differ tenfold. Each
            // region's totals are what the simulator is asked for, so the last term is held by one event's worth at most.
            if term == TERMS - 1 {
                fit.strengths[term] = fit.strengths[term].min(dispersion);
            }
            (0..2).for_each(|_| fit.sweep_terms(design, &observed, &exposure));
        }
        for _ in 0..3 {
            fit.person_strengths = fit.person_totals(data).map(|totals| learn_strength(&totals, person_dispersion));
            fit.sweep(data, 4);
        }
        fit
    }

    pub fn sweep(&mut self, data: &Data, times: usize) {
        let observed = self.observed_by_level(data);
        for _ in 0..times {
            self.sweep_terms(data.design, &observed, &self.cell_exposure(data));
            self.sweep_people(data);
        }
    }

    /// The rate in any situation; a level that never occurred has the factor 1.
    pub fn rate(&self, design: &Design, situation: Situation) -> f64 {
        design
            .known_levels(situation)
            .zip(&self.terms)
            .filter_map(|(level, factors)| Some(factors[level? as usize]))
            .product::<f64>()
            * self.scale
    }

    /// Observed and expected events over some segments, without the person's factor.
    pub fn totals(&self, data: &Data, segments: std::ops::Range<usize>) -> [f64; 2] {
        let pairs = data.design.segments[segments.clone()].iter().zip(&data.exposure[segments]);
        pairs.fold([0.0; 2], |[observed, expected], (segment, exposure)| {
            [observed + segment.events[self.process], expected + self.rates[segment.cell] * exposure]
        })
    }

    /// The log of the factors' prior density, up to a constant.
    pub fn log_prior(&self) -> f64 {
        let of = |factors: &[f64], strength: f64| {
            strength * factors.iter().map(|factor| factor.ln() - factor + 1.0).sum::<f64>()
        };
        let people = |place: usize| {
            of(&self.people.iter().map(|factors| factors[place]).collect::<Vec<_>>(), self.person_strengths[place])
        };
        (0..self.places()).map(people).sum::<f64>()
            + self.terms.iter().zip(self.strengths).map(|(factors, strength)| of(factors, strength)).sum::<f64>()
    }

    /// By term and level: the events.
    fn observed_by_level(&self, data: &Data) -> [Vec<f64>; TERMS] {
        let mut observed = data.design.level_counts.map(|levels| vec![0.0; levels]);
        for (person, weight) in data.sampled() {
            let segments = data.design.segments[data.design.people[person].segments.clone()].iter();
            for segment in segments.filter(|segment| segment.events[self.process] > 0.0) {
                for (observed, levels) in observed.iter_mut().zip(&data.design.levels) {
                    observed[levels[segment.cell] as usize] += weight * segment.events[self.process];
                }
            }
        }
        observed
    }

    /// By cell: the exposure times the people's factors.
    fn cell_exposure(&self, data: &Data) -> Vec<f64> {
        let mut cells = vec![0.0; self.rates.len()];
        for (person, weight) in data.sampled() {
            let (factors, segments) =
                (self.people[person].map(|factor| weight * factor), data.design.people[person].segments.clone());
            for (segment, exposure) in data.design.segments[segments.clone()].iter().zip(&data.exposure[segments]) {
                cells[segment.cell] += factors[usize::from(segment.in_room)] * exposure;
            }
        }
        cells
    }

    /// The events expected at each level of a term, without the level's own factor.
    fn expected_by_level(&self, design: &Design, exposure: &[f64], term: usize) -> Vec<f64> {
        // Neighbouring cells mostly share a level. Four sums side by side keep them from waiting for each other.
        let mut sums = vec![[0.0; 4]; self.terms[term].len()];
        for (cell, ((&level, exposure), rate)) in design.levels[term].iter().zip(exposure).zip(&self.rates).enumerate()
        {
            sums[level as usize][cell % 4] += rate * exposure;
        }
        sums.iter().zip(&self.terms[term]).map(|(sums, factor)| sums.iter().sum::<f64>() / factor).collect()
    }

    /// How many factors a person has.
    fn places(&self) -> usize {
        if self.process == LEAVING { 2 } else { 1 }
    }

    /// In passages and in rooms; where the process does not tell them apart, both are the sum.
    fn person_totals(&self, data: &Data) -> [Totals; 2] {
        let mut totals = [0, 1].map(|_| vec![[0.0; 2]; self.people.len()]);
        for (person, _) in data.sampled() {
            let segments = data.design.people[person].segments.clone();
            for (segment, exposure) in data.design.segments[segments.clone()].iter().zip(&data.exposure[segments]) {
                let total = &mut totals[usize::from(segment.in_room && self.places() > 1)][person];
                *total = [total[0] + segment.events[self.process], total[1] + self.rates[segment.cell] * exposure];
            }
        }
        if self.places() == 1 {
            totals[1] = totals[0].clone();
        }
        totals
    }

    fn rescale(&mut self, by: f64) {
        self.scale *= by;
        self.rates.iter_mut().for_each(|rate| *rate *= by);
    }

    fn sweep_terms(&mut self, design: &Design, observed: &[Vec<f64>; TERMS], exposure: &[f64]) {
        let expected: f64 = exposure.iter().zip(&self.rates).map(|(exposure, rate)| exposure * rate).sum();
        self.rescale((observed[0].iter().sum::<f64>() + LEAST_EVENTS) / (expected + LEAST_EVENTS * self.scale));
        for (term, strength) in self.strengths.into_iter().enumerate().filter(|(_, strength)| *strength < SWITCHED_OFF)
        {
            let expected = self.expected_by_level(design, exposure, term);
            let best: Vec<f64> =
                observed[term].iter().zip(expected).map(|(o, e)| (o + strength) / (e + strength)).collect();
            let changes: Vec<f64> = best.iter().zip(&self.terms[term]).map(|(best, old)| best / old).collect();
            self.rates.iter_mut().zip(&design.levels[term]).for_each(|(rate, &level)| *rate *= changes[level as usize]);
            // Moving the factors' mean into the scale changes no rate and suits the prior best. Left to the sweeps,
            // that shift would take hundreds of them.
            let mean = crate::stats::mean(&best);
            self.scale *= mean;
            self.terms[term] = best.into_iter().map(|factor| factor / mean).collect();
        }
    }

    fn sweep_people(&mut self, data: &Data) {
        let (totals, strengths) = (self.person_totals(data), self.person_strengths);
        for (person, factors) in self.people.iter_mut().enumerate() {
            *factors = [0, 1].map(|place| {
                (totals[place][person][0] + strengths[place]) / (totals[place][person][1] + strengths[place])
            });
        }
        // The same shift as for a term.
        let sum = |of: &dyn Fn(usize) -> [f64; 2]| {
            data.sampled().map(|(p, weight)| weight * (of(p)[0] * strengths[0] + of(p)[1] * strengths[1])).sum::<f64>()
        };
        let mean = sum(&|person| self.people[person]) / sum(&|_| [1.0; 2]);
        self.people.as_flattened_mut().iter_mut().for_each(|factor| *factor /= mean);
        self.rescale(mean);
    }

    /// The variance of a visit's count over its mean: for a typical visit, and for a person's total, which the big
    /// visits rule.
    fn dispersions(&self, data: &Data) -> (f64, f64) {
        let mut sums = [LEAST_EVENTS; 4];
        for (person, _) in data.sampled() {
            for stay in &data.design.stays[data.design.people[person].stays.clone()] {
                let [observed, expected] = self.totals(data, stay.segments.clone());
                let expected = expected * self.people[person][0];
                let (square, damping) = ((observed - expected).powi(2), 1.0 / (1.0 + expected));
                sums = [sums[0] + square * damping, sums[1] + expected * damping, sums[2] + square, sums[3] + expected];
            }
        }
        ((sums[0] / sums[1]).max(1.0), (sums[2] / sums[3]).max(1.0))
    }
}

/// Empirical Bayes for one term: the prior under which the shrunk factors vary just as much as it predicts.
fn learn_strength(levels: &Totals, dispersion: f64) -> f64 {
    let mut strength = dispersion;
    for _ in 0..40 {
        let spread: f64 = levels.iter().map(|[o, e]| ((o - e) / (e + strength)).powi(2)).sum();
        let information: f64 = levels.iter().map(|[_, e]| e / (e + strength)).sum();
        strength = (dispersion * (information + LEAST_EVENTS) / (spread + LEAST_EVENTS / 1e4)).clamp(0.2, SWITCHED_OFF);
    }
    strength
}
