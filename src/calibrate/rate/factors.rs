//! One process's rate as a product of partially pooled factors.
//!
//! Each factor has a gamma prior with mean 1, so given the others its best value is
//! `(observed + strength) / (expected + strength)`. A fit goes round the terms, setting each in turn.

use enum_map::EnumMap;

use super::design::{Design, Slice};
use super::terms::{BATCH_TERM, Situation, TERMS};
use crate::model::rate::{Process, Space};

/// Keeps a process without a single event at a rate near zero, and not at zero.
const LEAST_EVENTS: f64 = 1e-6;
/// So strong a prior leaves a term's factors all but at 1, and the sweeps pass it over.
const SWITCHED_OFF: f64 = 2000.0;

#[derive(Debug, Clone)]
pub struct Factors {
    pub process: Process,
    scale: f64,
    terms: [Vec<f64>; TERMS],
    /// By cell: the scale times the cell's factors.
    pub rates: Vec<f64>,
    /// Each person's factors. Only leaving tells the kinds of space apart.
    pub people: Vec<BySpace<f64>>,
    /// The priors, in events.
    strengths: [f64; TERMS],
    person_strengths: BySpace<f64>,
    /// How much more a visit's count varies than a Poisson count.
    pub dispersion: f64,
}

/// What a fit is fitted to.
pub struct Data<'a> {
    pub design: &'a Design,
    /// How often each person is in the sample.
    pub weights: &'a [f64],
    /// By segment: the time at risk, with the covariates' multipliers applied.
    pub risk_s: Vec<f64>,
}

impl<'a> Data<'a> {
    /// `log_multiplier(person, region, slice)` is the covariates' part of the log rate.
    pub fn new(
        design: &'a Design,
        weights: &'a [f64],
        process: Process,
        log_multiplier: impl Fn(usize, usize, &Slice) -> f32,
    ) -> Self {
        let mut risk_s = vec![0.0; design.segments.len()];
        for (index, person) in design
            .people
            .iter()
            .enumerate()
            .filter(|(index, _)| weights[*index] > 0.0)
        {
            for spell in &design.spells[person.spells.clone()] {
                for segment in spell.segments.clone() {
                    let slices = &design.slices[design.segments[segment].slices.clone()];
                    let at_risk = slices.iter().map(|slice| {
                        slice.risk_s[process]
                            * log_multiplier(index, spell.region.index(), slice).exp()
                    });
                    risk_s[segment] = at_risk.sum::<f32>().into();
                }
            }
        }
        Self {
            design,
            weights,
            risk_s,
        }
    }

    /// The people in the sample, with their weights.
    pub fn sampled(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.weights
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, weight)| *weight > 0.0)
    }
}

type BySpace<T> = EnumMap<Space, T>;

/// A level's events, the expected ones without its own factor.
#[derive(Debug, Clone, Copy, Default)]
pub struct Events {
    pub observed: f64,
    pub expected: f64,
}

impl Factors {
    /// Fits from nothing, learning each term's prior from how much its levels differ once the coarser terms are in.
    /// It uses the first `terms` terms.
    pub fn learn(data: &Data, process: Process, terms: usize) -> Self {
        let design = data.design;
        let flat = Self {
            process,
            scale: 1.0,
            terms: design.level_counts.map(|levels| vec![1.0; levels]),
            rates: vec![1.0; design.cell_count()],
            people: vec![BySpace::from_fn(|_| 1.0); design.people.len()],
            strengths: [SWITCHED_OFF; TERMS],
            person_strengths: BySpace::from_fn(|_| SWITCHED_OFF),
            dispersion: 1.0,
        };
        // The priors need the counts' noise, which a rough fit gives well enough.
        let (dispersion, person_dispersion) = if process == Process::Leaving {
            (1.0, 1.0)
        } else {
            let mut rough = Self {
                person_strengths: BySpace::from_fn(|_| 10.0),
                ..flat.clone()
            };
            rough.strengths[..terms].fill(10.0);
            rough.sweep(data, 6);
            rough.dispersions(data)
        };

        let mut fit = Self { dispersion, ..flat };
        let observed = fit.observed_by_level(data);
        let risk_s = fit.risk_by_cell(data);
        fit.sweep_terms(design, &observed, &risk_s);
        for term in 0..terms {
            let expected = fit.expected_by_level(design, &risk_s, term);
            let levels: Vec<Events> = observed[term]
                .iter()
                .zip(expected)
                .map(|(&observed, expected)| Events { observed, expected })
                .collect();
            fit.strengths[term] = learn_strength(&levels, dispersion);
            // One prior for a term cannot suit both rooms, which are alike, and passages, which differ tenfold. Each
            // region's totals are what the simulator is asked for, so the last term is held by one event's worth at most.
            // So is the level of a batch, or a difference between batches would pass for an effect.
            if term == TERMS - 1 || (term == BATCH_TERM && design.batches.len() > 1) {
                fit.strengths[term] = fit.strengths[term].min(dispersion);
            }
            (0..2).for_each(|_| fit.sweep_terms(design, &observed, &risk_s));
        }
        for _ in 0..3 {
            fit.person_strengths = fit
                .person_totals(data)
                .map(|_, totals| learn_strength(&totals, person_dispersion));
            fit.sweep(data, 4);
        }
        fit
    }

    /// The same with each person's level all but free, so that nothing is learned from differences between people.
    pub fn with_free_people(&self) -> Self {
        Self {
            person_strengths: BySpace::from_fn(|_| 0.01),
            ..self.clone()
        }
    }

    pub fn sweep(&mut self, data: &Data, times: usize) {
        let observed = self.observed_by_level(data);
        for _ in 0..times {
            self.sweep_terms(data.design, &observed, &self.risk_by_cell(data));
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

    /// The events of some segments, without the person's factor.
    pub fn totals(&self, data: &Data, segments: std::ops::Range<usize>) -> Events {
        let mut events = Events::default();
        for (segment, risk_s) in data.design.segments[segments.clone()]
            .iter()
            .zip(&data.risk_s[segments])
        {
            events.observed += segment.events[self.process];
            events.expected += self.rates[segment.cell] * risk_s;
        }
        events
    }

    /// The log of the factors' prior density, up to a constant.
    pub fn log_prior(&self) -> f64 {
        let of = |factors: &[f64], strength: f64| {
            strength
                * factors
                    .iter()
                    .map(|factor| factor.ln() - factor + 1.0)
                    .sum::<f64>()
        };
        let of_people = |&space: &Space| {
            of(
                &self
                    .people
                    .iter()
                    .map(|factors| factors[space])
                    .collect::<Vec<_>>(),
                self.person_strengths[space],
            )
        };
        self.spaces().iter().map(of_people).sum::<f64>()
            + self
                .terms
                .iter()
                .zip(self.strengths)
                .map(|(factors, strength)| of(factors, strength))
                .sum::<f64>()
    }

    /// By term and level: the events.
    fn observed_by_level(&self, data: &Data) -> [Vec<f64>; TERMS] {
        let mut observed = data.design.level_counts.map(|levels| vec![0.0; levels]);
        for (person, weight) in data.sampled() {
            let segments = data.design.segments[data.design.people[person].segments.clone()].iter();
            for segment in segments.filter(|segment| segment.events[self.process] > 0.0) {
                for (observed, levels) in observed.iter_mut().zip(&data.design.levels) {
                    observed[levels[segment.cell] as usize] +=
                        weight * segment.events[self.process];
                }
            }
        }
        observed
    }

    /// By cell: the time at risk times the people's factors.
    fn risk_by_cell(&self, data: &Data) -> Vec<f64> {
        let mut cells = vec![0.0; self.rates.len()];
        for (person, weight) in data.sampled() {
            let factors = self.people[person].map(|_, factor| weight * factor);
            let segments = data.design.people[person].segments.clone();
            for (segment, risk_s) in data.design.segments[segments.clone()]
                .iter()
                .zip(&data.risk_s[segments])
            {
                cells[segment.cell] += factors[segment.space] * risk_s;
            }
        }
        cells
    }

    /// The events expected at each level of a term, without the level's own factor.
    fn expected_by_level(&self, design: &Design, risk_s: &[f64], term: usize) -> Vec<f64> {
        // Neighbouring cells mostly share a level. Four sums side by side keep them from waiting for each other.
        let mut sums = vec![[0.0; 4]; self.terms[term].len()];
        for (cell, ((&level, risk_s), rate)) in design.levels[term]
            .iter()
            .zip(risk_s)
            .zip(&self.rates)
            .enumerate()
        {
            sums[level as usize][cell % 4] += rate * risk_s;
        }
        sums.iter()
            .zip(&self.terms[term])
            .map(|(sums, factor)| sums.iter().sum::<f64>() / factor)
            .collect()
    }

    /// The kinds of space in which a person has a factor of their own.
    fn spaces(&self) -> &'static [Space] {
        if self.process == Process::Leaving {
            &[Space::Passage, Space::Room]
        } else {
            &[Space::Passage]
        }
    }

    /// By person. Where the process does not tell the kinds of space apart, both hold the sum.
    fn person_totals(&self, data: &Data) -> BySpace<Vec<Events>> {
        let mut totals = BySpace::from_fn(|_| vec![Events::default(); self.people.len()]);
        let tells_apart = self.spaces().len() > 1;
        for (person, _) in data.sampled() {
            let segments = data.design.people[person].segments.clone();
            for (segment, risk_s) in data.design.segments[segments.clone()]
                .iter()
                .zip(&data.risk_s[segments])
            {
                let total = &mut totals[if tells_apart {
                    segment.space
                } else {
                    Space::Passage
                }][person];
                total.observed += segment.events[self.process];
                total.expected += self.rates[segment.cell] * risk_s;
            }
        }
        if !tells_apart {
            totals[Space::Room] = totals[Space::Passage].clone();
        }
        totals
    }

    fn rescale(&mut self, by: f64) {
        self.scale *= by;
        self.rates.iter_mut().for_each(|rate| *rate *= by);
    }

    fn sweep_terms(&mut self, design: &Design, observed: &[Vec<f64>; TERMS], risk_s: &[f64]) {
        let expected: f64 = risk_s
            .iter()
            .zip(&self.rates)
            .map(|(risk_s, rate)| risk_s * rate)
            .sum();
        self.rescale(
            (observed[0].iter().sum::<f64>() + LEAST_EVENTS)
                / (expected + LEAST_EVENTS * self.scale),
        );
        for (term, strength) in self
            .strengths
            .into_iter()
            .enumerate()
            .filter(|(_, strength)| *strength < SWITCHED_OFF)
        {
            let expected = self.expected_by_level(design, risk_s, term);
            let best: Vec<f64> = observed[term]
                .iter()
                .zip(expected)
                .map(|(o, e)| (o + strength) / (e + strength))
                .collect();
            let changes: Vec<f64> = best
                .iter()
                .zip(&self.terms[term])
                .map(|(best, old)| best / old)
                .collect();
            self.rates
                .iter_mut()
                .zip(&design.levels[term])
                .for_each(|(rate, &level)| *rate *= changes[level as usize]);
            // Moving the factors' mean into the scale changes no rate and suits the prior best. Left to the sweeps,
            // that shift would take hundreds of them.
            let mean = crate::stats::mean(&best);
            self.scale *= mean;
            self.terms[term] = best.into_iter().map(|factor| factor / mean).collect();
        }
    }

    fn sweep_people(&mut self, data: &Data) {
        let totals = self.person_totals(data);
        let strengths = self.person_strengths;
        for (person, factors) in self.people.iter_mut().enumerate() {
            for (space, factor) in factors {
                let Events { observed, expected } = totals[space][person];
                *factor = (observed + strengths[space]) / (expected + strengths[space]);
            }
        }
        // The same shift as for a term.
        let in_passages = strengths[Space::Passage];
        let in_rooms = strengths[Space::Room];
        let mut weighted = 0.0;
        let mut weights = 0.0;
        for (person, weight) in data.sampled() {
            let factors = self.people[person];
            weighted +=
                weight * (factors[Space::Passage] * in_passages + factors[Space::Room] * in_rooms);
            weights += weight * (in_passages + in_rooms);
        }
        let mean = weighted / weights;
        self.people
            .iter_mut()
            .flat_map(BySpace::values_mut)
            .for_each(|factor| *factor /= mean);
        self.rescale(mean);
    }

    /// The variance of a visit's count over its mean: for a typical visit, and for a person's total, which the big
    /// visits rule.
    fn dispersions(&self, data: &Data) -> (f64, f64) {
        let mut damped_squares = LEAST_EVENTS;
        let mut damped_means = LEAST_EVENTS;
        let mut squares = LEAST_EVENTS;
        let mut means = LEAST_EVENTS;
        for (person, _) in data.sampled() {
            for spell in &data.design.spells[data.design.people[person].spells.clone()] {
                let Events { observed, expected } = self.totals(data, spell.segments.clone());
                let expected = expected * self.people[person][Space::Passage];
                let square = (observed - expected).powi(2);
                let damping = 1.0 / (1.0 + expected);
                damped_squares += square * damping;
                damped_means += expected * damping;
                squares += square;
                means += expected;
            }
        }
        (
            (damped_squares / damped_means).max(1.0),
            (squares / means).max(1.0),
        )
    }
}

/// Empirical Bayes for one term: the prior under which the shrunk factors vary just as much as it predicts.
fn learn_strength(levels: &[Events], dispersion: f64) -> f64 {
    let mut strength = dispersion;
    for _ in 0..40 {
        let spread: f64 = levels
            .iter()
            .map(|level| ((level.observed - level.expected) / (level.expected + strength)).powi(2))
            .sum();
        let information: f64 = levels
            .iter()
            .map(|level| level.expected / (level.expected + strength))
            .sum();
        strength = (dispersion * (information + LEAST_EVENTS) / (spread + LEAST_EVENTS / 1e4))
            .clamp(0.2, SWITCHED_OFF);
    }
    strength
}
