//! Chooses how strongly each term's factors are shrunk, by empirical Bayes.
//!
//! The counts are overdispersed, so their variance is taken to be φ times their mean
//! (quasi-Poisson). A prior that counts as s events then gives a term's factors the variance φ / s.
//! The strength s is that at which the shrunk factors vary just as much as this predicts:
//!
//! ```text
//! Σ ((O − E) / (E + s))²  =  (φ / s) · Σ E / (E + s)        summed over the term's levels
//!
//! O   the events observed at a level
//! E   the events expected there from the terms fitted so far
//! φ   the dispersion
//! ```
//!
//! The terms are brought in one at a time, from coarse to fine, so that each is judged on what the
//! coarser ones leave unexplained. The people's factors come last.

use super::factors::{EventTotals, Factors, MAX_STRENGTH, PSEUDO_EVENTS};
use super::sample::{BySpace, WeightedSample};
use super::terms::{Term, TermSet};
use crate::model::rate::Process;

/// No prior that is learned counts as fewer events than this.
const MIN_STRENGTH: f64 = 0.2;
/// The fixed-point iterations with which the equation for a strength is solved.
const STRENGTH_ITERATIONS: usize = 40;

/// The strength of every prior in the rough fit from which the dispersion is estimated.
const ROUGH_STRENGTH: f64 = 10.0;
const ROUGH_SWEEPS: usize = 6;

/// The sweeps over the terms after each one is brought in.
const SWEEPS_PER_TERM: usize = 2;
/// How often the people's prior is learned, and the full sweeps that follow each time.
const PERSON_ROUNDS: usize = 3;
const SWEEPS_PER_PERSON_ROUND: usize = 4;

/// Two estimates of the dispersion φ, which weigh the visits differently. Each is at least 1.
struct Dispersions {
    /// That of a typical visit's count: big visits are weighted down.
    of_visit: f64,
    /// That of a person's total, which the big visits rule.
    of_person: f64,
}

/// Fits the factors of one process from nothing, learning their priors along the way.
pub fn fit_factors(sample: &WeightedSample, process: Process, terms: TermSet) -> Factors {
    let dispersions = estimate_dispersions(sample, process, terms);

    let mut fit = Factors::flat(sample, process);
    fit.dispersion = dispersions.of_visit;
    bring_in_terms(&mut fit, sample, terms);
    bring_in_people(&mut fit, sample, dispersions.of_person);
    fit
}

/// Learns each term's prior in turn, and fits its factors before going on to the next.
fn bring_in_terms(fit: &mut Factors, sample: &WeightedSample, terms: TermSet) {
    let cells = &sample.design.cells;
    let has_several_batches = sample.design.batches.len() > 1;
    let observed = fit.observed_by_level(sample);
    let cell_risk_s = fit.risk_by_cell(sample);

    // No term is in yet, so this sets the overall rate alone.
    fit.sweep_terms(cells, &observed, &cell_risk_s);

    for term in terms.terms() {
        let expected = fit.expected_by_level(term, cells, &cell_risk_s);
        let levels: Vec<EventTotals> = observed[term]
            .iter()
            .zip(expected)
            .map(|(&observed, expected)| EventTotals { observed, expected })
            .collect();

        let mut strength = learn_strength(&levels, fit.dispersion);
        if must_follow_the_data(term, terms, has_several_batches) {
            // With overdispersion, φ events are worth one independent event.
            strength = strength.min(fit.dispersion);
        }
        fit.term_strengths[term] = strength;

        for _ in 0..SWEEPS_PER_TERM {
            fit.sweep_terms(cells, &observed, &cell_risk_s);
        }
    }
}

/// Whether a term's prior is held to one event's worth at most, whatever would be learned.
fn must_follow_the_data(term: Term, terms: TermSet, has_several_batches: bool) -> bool {
    match term {
        // One prior cannot suit both rooms, which are alike, and passages, which differ tenfold.
        // Yet each region's totals are what the simulator is asked for.
        Term::RegionByCondition => true,
        // A difference between batches that was shrunk away would pass for an effect of robots.
        Term::Batch => has_several_batches,
        // So would a difference between the arms pass for an effect of the smoke at hand.
        Term::Condition => terms == TermSet::WithConditionLevel,
        _ => false,
    }
}

/// Alternates between learning the prior of the people's factors and fitting all the factors.
fn bring_in_people(fit: &mut Factors, sample: &WeightedSample, dispersion: f64) {
    for _ in 0..PERSON_ROUNDS {
        let totals = fit.totals_by_person(sample);
        fit.person_strengths = totals.map(|_, people| learn_strength(&people, dispersion));
        fit.sweep(sample, SWEEPS_PER_PERSON_ROUND);
    }
}

/// Solves the equation at the top of this module for the strength s, by fixed-point iteration.
fn learn_strength(levels: &[EventTotals], dispersion: f64) -> f64 {
    let mut strength = dispersion;
    for _ in 0..STRENGTH_ITERATIONS {
        // Σ (f − 1)² over the shrunk factors, and the effective number of those factors.
        let mut sum_of_squares = 0.0;
        let mut effective_levels = 0.0;
        for &EventTotals { observed, expected } in levels {
            sum_of_squares += ((observed - expected) / (expected + strength)).powi(2);
            effective_levels += expected / (expected + strength);
        }

        // Without any data the ratio is 10⁴, which is above the limit and switches the term off.
        let numerator = dispersion * (effective_levels + PSEUDO_EVENTS);
        let denominator = sum_of_squares + PSEUDO_EVENTS / 1e4;
        strength = (numerator / denominator).clamp(MIN_STRENGTH, MAX_STRENGTH);
    }
    strength
}

/// Estimates φ as the visits' squared residuals over their expected counts.
fn estimate_dispersions(sample: &WeightedSample, process: Process, terms: TermSet) -> Dispersions {
    // A visit is left at most once, so leaving has no bursts.
    if process == Process::Leaving {
        return Dispersions {
            of_visit: 1.0,
            of_person: 1.0,
        };
    }

    // The priors need φ, and φ needs a fit. A rough one with fixed priors is good enough.
    let mut rough = Factors::flat(sample, process);
    rough.person_strengths = BySpace::from_fn(|_| ROUGH_STRENGTH);
    for term in terms.terms() {
        rough.term_strengths[term] = ROUGH_STRENGTH;
    }
    rough.sweep(sample, ROUGH_SWEEPS);

    let mut squares = PSEUDO_EVENTS;
    let mut means = PSEUDO_EVENTS;
    let mut damped_squares = PSEUDO_EVENTS;
    let mut damped_means = PSEUDO_EVENTS;
    for (person, _) in sample.people() {
        for visit in sample.design.visits_of(person) {
            let totals = rough.visit_totals(sample, visit);
            let expected = totals.expected * rough.person_factor(person);
            let squared_residual = (totals.observed - expected).powi(2);
            squares += squared_residual;
            means += expected;

            let damping = 1.0 / (1.0 + expected);
            damped_squares += squared_residual * damping;
            damped_means += expected * damping;
        }
    }

    Dispersions {
        of_visit: (damped_squares / damped_means).max(1.0),
        of_person: (squares / means).max(1.0),
    }
}
