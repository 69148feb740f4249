//! One process's rate as a product of partially pooled factors: a Poisson–gamma model.
//!
//! ```text
//! events ~ Poisson(time at risk · λ₀ · ∏ₖ fₖ · uᵢ)
//! fₖ     ~ Gamma(shape sₖ, rate sₖ),  which has mean 1;  and likewise uᵢ
//!
//! λ₀   the overall rate
//! fₖ   the factor of the situation's level in term k
//! uᵢ   person i's factor, or frailty
//! sₖ   the strength of the term's prior, which counts as so many events
//! ```
//!
//! The prior is conjugate, so given all the other factors, a factor's posterior mean is
//!
//! ```text
//! f = (O + s) / (E + s)
//! ```
//!
//! where O is the number of events observed at its level, and E the number expected there without
//! it. A *sweep* sets every factor to that value, one term after another. This is iterative
//! proportional fitting with shrinkage. The `priors` module chooses the strengths.

use super::cells::{CellTable, Margin};
use super::design::{SlicedVisit, VisitSegment};
use super::sample::{BySpace, WeightedSample};
use super::terms::{ByTerm, Situation, Term};
use crate::model::rate::{Process, SpaceKind};
use crate::stats::mean;

/// A tiny number of events that is added to totals, so that no ratio of them is 0 or undefined.
/// It gives a process without a single event a rate near zero.
pub const PSEUDO_EVENTS: f64 = 1e-6;

/// So strong a prior leaves a term's factors all but at 1, and the sweeps pass the term over.
pub const MAX_STRENGTH: f64 = 2000.0;

/// So weak a prior leaves a person's factor to be decided by their own events.
const FREE_PERSON_STRENGTH: f64 = 0.01;

/// The events in some part of the data.
#[derive(Debug, Clone, Copy, Default)]
pub struct EventTotals {
    pub observed: f64,
    pub expected: f64,
}

/// The fitted factors of one process, and their priors.
#[derive(Debug, Clone)]
pub struct Factors {
    pub process: Process,
    /// λ₀, in events for each second at risk.
    pub overall_rate: f64,
    /// Each term's factors f, by level.
    term_factors: ByTerm<Vec<f64>>,
    /// The average person's rate in each cell, λ₀ · ∏ f. It is kept in step with the factors.
    pub cell_rates: Vec<f64>,
    /// Each person's factors u. The two kinds of space differ only for leaving.
    pub person_factors: Vec<BySpace<f64>>,
    /// The strength s of each term's prior.
    pub term_strengths: ByTerm<f64>,
    /// The strength of the prior of the people's factors.
    pub person_strengths: BySpace<f64>,
    /// The quasi-Poisson dispersion φ: the variance of a visit's count over its mean.
    pub dispersion: f64,
}

impl Factors {
    /// The start of a fit: every factor is 1, and every prior holds it there.
    pub fn flat(sample: &WeightedSample, process: Process) -> Self {
        let design = sample.design;
        Self {
            process,
            overall_rate: 1.0,
            term_factors: design.cells.at_every_level(1.0),
            cell_rates: vec![1.0; design.cells.cell_count()],
            person_factors: vec![BySpace::from_fn(|_| 1.0); design.people.len()],
            term_strengths: ByTerm::from_fn(|_| MAX_STRENGTH),
            person_strengths: BySpace::from_fn(|_| MAX_STRENGTH),
            dispersion: 1.0,
        }
    }

    /// A copy in which each person's factor is all but unconstrained, like a fixed effect.
    ///
    /// Nothing can then be learned from the differences between people.
    pub fn with_free_people(&self) -> Self {
        Self {
            person_strengths: BySpace::from_fn(|_| FREE_PERSON_STRENGTH),
            ..self.clone()
        }
    }

    /// The average person's rate in any situation. A level that never occurred has the factor 1.
    pub fn rate_at(&self, cells: &CellTable, situation: &Situation) -> f64 {
        self.overall_rate * self.product_at(cells, situation, &self.terms_in_use(|_| true))
    }

    /// Those of the `wanted` terms whose factors can differ from 1.
    pub fn terms_in_use(&self, wanted: impl Fn(Term) -> bool) -> Vec<Term> {
        Term::all()
            .filter(|&term| self.is_in_use(term) && wanted(term))
            .collect()
    }

    /// The product of some terms' factors in a situation.
    #[inline]
    pub fn product_at(&self, cells: &CellTable, situation: &Situation, terms: &[Term]) -> f64 {
        let mut product = 1.0;
        for &term in terms {
            if let Some(level) = cells.known_level(situation, term) {
                product *= self.term_factors[term][level as usize];
            }
        }
        product
    }

    /// A person's rate in one of their segments, without the covariates.
    #[inline]
    pub fn rate_in(&self, segment: &VisitSegment, person: usize) -> f64 {
        self.cell_rates[segment.cell] * self.person_factors[person][segment.space]
    }

    /// Updates every term's factors and then every person's, so many `times` over.
    pub fn sweep(&mut self, sample: &WeightedSample, times: usize) {
        let observed = self.observed_by_level(sample);
        for _ in 0..times {
            let cell_risk_s = self.risk_by_cell(sample);
            self.sweep_terms(&sample.design.cells, &observed, &cell_risk_s);
            self.sweep_people(sample);
        }
    }

    /// Updates the overall rate, and then the factors of each term in turn.
    ///
    /// `observed` is from [`Self::observed_by_level`], and `cell_risk_s` from
    /// [`Self::risk_by_cell`].
    pub fn sweep_terms(
        &mut self,
        cells: &CellTable,
        observed: &ByTerm<Vec<f64>>,
        cell_risk_s: &[f64],
    ) {
        // The levels of any one term hold every event once.
        let total_observed: f64 = observed[Term::Bin].iter().sum();
        let mut cell_rates = std::mem::take(&mut self.cell_rates);

        for (index, margin) in cells.margins.iter().enumerate() {
            let expected = margin.entries.sums_of_products(cell_risk_s, &cell_rates);

            let mut overall_change = 1.0;
            if index == 0 {
                let total_expected: f64 = expected.iter().sum();
                overall_change = (total_observed + PSEUDO_EVENTS)
                    / (total_expected + PSEUDO_EVENTS * self.overall_rate);
                self.overall_rate *= overall_change;
            }

            // Keep the cells' rates in step.
            let changes = self.sweep_margin(margin, observed, &expected, overall_change);
            margin.entries.scale(&mut cell_rates, &changes);
        }
        self.cell_rates = cell_rates;
    }

    /// Updates the factors of each of a margin's terms in turn, and returns what the rates of its
    /// entries have been multiplied by. They had been by `change_so_far` since `expected` was summed.
    fn sweep_margin(
        &mut self,
        margin: &Margin,
        observed: &ByTerm<Vec<f64>>,
        expected: &[f64],
        change_so_far: f64,
    ) -> Vec<f64> {
        let mut changes = vec![change_so_far; expected.len()];

        for inner in &margin.inner {
            if !inner.terms.iter().any(|&term| self.is_in_use(term)) {
                continue;
            }

            let inner_expected = inner.entries.sums_of_products(expected, &changes);
            let inner_changes = match inner.terms[..] {
                [term] => self.update_term(term, &observed[term], inner_expected),
                _ => self.sweep_margin(inner, observed, &inner_expected, 1.0),
            };
            inner.entries.scale(&mut changes, &inner_changes);
        }
        changes
    }

    /// Whether a term's prior lets its factors differ from 1.
    fn is_in_use(&self, term: Term) -> bool {
        self.term_strengths[term] < MAX_STRENGTH
    }

    /// Sets each factor of one term to its posterior mean, and returns what that multiplies the
    /// rates at its level by. The events `expected` at a level include its present factor.
    fn update_term(&mut self, term: Term, observed: &[f64], expected: Vec<f64>) -> Vec<f64> {
        let strength = self.term_strengths[term];
        let factors = &mut self.term_factors[term];

        let mut changes = expected;
        for ((change, factor), observed) in changes.iter_mut().zip(&mut *factors).zip(observed) {
            let expected = *change;
            *change = (observed + strength) / (expected + strength * *factor);
            *factor *= *change;
        }

        // Moving the factors' mean into the overall rate changes no cell's rate, and suits the
        // prior best. Left to the sweeps, that shift would take hundreds of them.
        let mean_factor = mean(factors);
        self.overall_rate *= mean_factor;
        for factor in factors {
            *factor /= mean_factor;
        }
        changes
    }

    /// Sets each person's factors to their posterior means.
    fn sweep_people(&mut self, sample: &WeightedSample) {
        let totals = self.totals_by_person(sample);
        let strengths = self.person_strengths;
        for (person, factors) in self.person_factors.iter_mut().enumerate() {
            for (space, factor) in factors {
                let EventTotals { observed, expected } = totals[space][person];
                *factor = (observed + strengths[space]) / (expected + strengths[space]);
            }
        }

        // As for a term, move the factors' mean into the overall rate.
        let mean_factor = self.mean_person_factor(sample);
        for factors in &mut self.person_factors {
            for factor in factors.values_mut() {
                *factor /= mean_factor;
            }
        }
        self.overall_rate *= mean_factor;
        for rate in &mut self.cell_rates {
            *rate *= mean_factor;
        }
    }

    /// The mean of the people's factors, with each kind of space weighted by its prior's strength.
    fn mean_person_factor(&self, sample: &WeightedSample) -> f64 {
        let passage_strength = self.person_strengths[SpaceKind::Passage];
        let room_strength = self.person_strengths[SpaceKind::Room];

        let mut weighted_sum = 0.0;
        let mut total_weight = 0.0;
        for (person, weight) in sample.people() {
            let factors = self.person_factors[person];
            let in_passages = factors[SpaceKind::Passage] * passage_strength;
            let in_rooms = factors[SpaceKind::Room] * room_strength;
            weighted_sum += weight * (in_passages + in_rooms);
            total_weight += weight * (passage_strength + room_strength);
        }
        weighted_sum / total_weight
    }

    /// O: the events observed at each level of each term.
    pub fn observed_by_level(&self, sample: &WeightedSample) -> ByTerm<Vec<f64>> {
        let ones = vec![1.0; sample.events_by_cell.len()];
        sample
            .design
            .cells
            .sums_by_level([&sample.events_by_cell, &ones], |_| true)
    }

    /// The time at risk in each cell, with each person's multiplied by their weight and factor.
    pub fn risk_by_cell(&self, sample: &WeightedSample) -> Vec<f64> {
        let mut cell_risk_s = vec![0.0; self.cell_rates.len()];
        for (person, weight) in sample.people() {
            for (space, time) in &sample.by_person[person] {
                let multiplier = weight * self.person_factors[person][space];
                for risk in &time.risks {
                    cell_risk_s[risk.cell as usize] += multiplier * f64::from(risk.seconds);
                }
            }
        }
        cell_risk_s
    }

    /// E: the events expected at each level of `term`, without the level's own factor.
    pub fn expected_by_level(
        &self,
        term: Term,
        cells: &CellTable,
        cell_risk_s: &[f64],
    ) -> Vec<f64> {
        let mut sums = cells.sums_by_level([cell_risk_s, &self.cell_rates], |other| other == term);
        let mut expected = std::mem::take(&mut sums[term]);
        for (events, factor) in expected.iter_mut().zip(&self.term_factors[term]) {
            *events /= factor;
        }
        expected
    }

    /// Each person's observed events, and those expected of the average person in their place.
    ///
    /// If the process does not tell the kinds of space apart, both hold the person's whole totals.
    pub fn totals_by_person(&self, sample: &WeightedSample) -> BySpace<Vec<EventTotals>> {
        let people = self.person_factors.len();
        let mut totals = BySpace::from_fn(|_| vec![EventTotals::default(); people]);
        let tells_spaces_apart = self.distinct_spaces().len() > 1;

        for (person, _) in sample.people() {
            for (space, time) in &sample.by_person[person] {
                let mut expected = 0.0;
                for risk in &time.risks {
                    expected += self.cell_rates[risk.cell as usize] * f64::from(risk.seconds);
                }

                let space = if tells_spaces_apart {
                    space
                } else {
                    SpaceKind::Passage
                };
                totals[space][person].observed += time.events;
                totals[space][person].expected += expected;
            }
        }

        if !tells_spaces_apart {
            totals[SpaceKind::Room] = totals[SpaceKind::Passage].clone();
        }
        totals
    }

    /// A visit's observed events, and those expected of the average person.
    pub fn visit_totals(&self, sample: &WeightedSample, visit: &SlicedVisit) -> EventTotals {
        let mut totals = EventTotals::default();
        for (segment, risk_s) in sample.segments(&visit.segments) {
            totals.observed += segment.events[self.process];
            totals.expected += self.cell_rates[segment.cell] * risk_s;
        }
        totals
    }

    /// A person's factor on shots or victims, which is the same in both kinds of space. For
    /// leaving, this gives the factor in passages.
    pub fn person_factor(&self, person: usize) -> f64 {
        self.person_factors[person][SpaceKind::Passage]
    }

    /// The kinds of space in which a person has a separate factor.
    fn distinct_spaces(&self) -> &'static [SpaceKind] {
        match self.process {
            Process::Leaving => &[SpaceKind::Passage, SpaceKind::Room],
            Process::Shots | Process::Victims => &[SpaceKind::Passage],
        }
    }

    /// The log prior density of all the log factors, up to a constant.
    pub fn log_prior(&self) -> f64 {
        let mut of_people = 0.0;
        for &space in self.distinct_spaces() {
            let factors = self.person_factors.iter().map(|factors| &factors[space]);
            of_people += gamma_log_prior(factors, self.person_strengths[space]);
        }

        let mut of_terms = 0.0;
        for (term, factors) in &self.term_factors {
            of_terms += gamma_log_prior(factors.iter(), self.term_strengths[term]);
        }
        of_people + of_terms
    }
}

/// s · Σ (ln f − f + 1), which is 0 if every factor f is 1 and negative otherwise.
fn gamma_log_prior<'a>(factors: impl Iterator<Item = &'a f64>, strength: f64) -> f64 {
    let sum: f64 = factors.map(|factor| factor.ln() - factor + 1.0).sum();
    strength * sum
}
