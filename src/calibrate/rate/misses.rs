//! Fits the sequential logit of a visit's *misses*, the shots that hit nobody.
//!
//! A visit with m misses answers yes m times to "does one more miss follow?", and then no. Its
//! likelihood is the product of those answers' chances. So the fit is two ridge logistic
//! regressions: one on the answers that were given before any shot, and one on all the others.
//!
//! Both have the expected shots Λₛ as a covariate. Rates that were fitted to a visit know too much
//! about it, and would make Λₛ seem a surer guide than it is for someone new. So Λₛ is
//! *cross-fitted*:
//!
//! ```text
//! Λₛ = e · (O − o + s) / (E − e + s)
//!
//! o, e   the visit's shots, and those that rates fitted without the person's fold expect
//! O, E   their sums over the person's visits
//! s      the strength of the prior of the people's factors
//! ```

use super::design::RateDesign;
use super::factors::{EventTotals, Factors};
use super::sample::WeightedSample;
use super::{BASELINE_SWEEPS, RegionalBetas, sample_with_effects};
use crate::model::rate::misses::{
    BURST_COVARIATES, START_COVARIATES, SequentialMisses, ShotHistory, VISIT_COVARIATES,
    VisitBeforeMisses,
};
use crate::model::rate::{Process, SpaceKind};
use crate::stats::{LabelledRow, logistic_regression};

/// The people are dealt into this many folds.
const FOLDS: usize = 5;

/// The precision of each weight's normal prior about zero.
const PRIOR_PRECISION: f64 = 1.0;
const NEWTON_STEPS: usize = 10;

/// A drawn visit has at most this many times the most misses that a recorded one had.
const LIMIT_OVER_RECORD: usize = 2;
/// A recorded visit counts as having at most this many misses, so that a faulty counter in a log
/// cannot stall the fit.
const MAX_MISSES: usize = 2000;

struct RecordedVisit {
    known: VisitBeforeMisses,
    misses: usize,
}

/// Fits the misses of everyone in `design`. `shots` are the factors that were fitted to them all.
pub fn estimate(design: &RateDesign, betas: &RegionalBetas, shots: &Factors) -> SequentialMisses {
    let everyone = design.unit_weights();
    let in_smoke = sample_with_effects(design, betas, &everyone, Process::Shots);
    let clear = WeightedSample::new(design, &everyone, Process::Shots, |_, _, _| 0.0);
    let people = design.people.len();

    let mut visits = Vec::new();
    for fold in 0..FOLDS.min(people) {
        let held_out = (fold..people).step_by(FOLDS);

        // A lone person has nobody else to be judged by.
        let mut factors = shots.clone();
        if people > 1 {
            let mut weights = everyone.clone();
            for person in held_out.clone() {
                weights[person] = 0.0;
            }
            let others = sample_with_effects(design, betas, &weights, Process::Shots);
            factors.sweep(&others, BASELINE_SWEEPS);
        }

        for person in held_out {
            visits.extend(recorded_visits(person, &factors, &in_smoke, &clear));
        }
    }
    fit_weights(&visits)
}

/// One person's visits, with the shots that `factors` expect `in_smoke` and in the `clear`.
fn recorded_visits(
    person: usize,
    factors: &Factors,
    in_smoke: &WeightedSample,
    clear: &WeightedSample,
) -> Vec<RecordedVisit> {
    let design = in_smoke.design;

    // O + s and E + s. Shots have the same prior in both kinds of space.
    let strength = factors.person_strengths[SpaceKind::Passage];
    let mut of_person = EventTotals {
        observed: strength,
        expected: strength,
    };
    for visit in design.visits_of(person) {
        let shots = factors.visit_totals(in_smoke, visit);
        of_person.observed += shots.observed;
        of_person.expected += shots.expected;
    }

    let mut visits = Vec::new();
    let mut history = ShotHistory::default();
    for visit in design.visits_of(person) {
        let shots = factors.visit_totals(in_smoke, visit);
        let frailty = (of_person.observed - shots.observed) / (of_person.expected - shots.expected);

        // The slices share out whole events, so their sums are whole but for rounding.
        let segments = design.segments[visit.segments.clone()].iter();
        let victims: f64 = segments
            .map(|segment| segment.events[Process::Victims])
            .sum();
        let victims = victims.round() as usize;
        let misses = (shots.observed.round() as usize)
            .saturating_sub(victims)
            .min(MAX_MISSES);

        let known = VisitBeforeMisses {
            dwell_s: visit.dwell_s,
            victims,
            expected_shots: frailty * shots.expected,
            usual_shots: factors.visit_totals(clear, visit).expected,
            history,
        };
        visits.push(RecordedVisit { known, misses });
        history.record(visit.dwell_s, victims, misses);
    }
    visits
}

/// The weights at the mode of their posterior.
fn fit_weights(visits: &[RecordedVisit]) -> SequentialMisses {
    let mut starts = Vec::new();
    let mut continuations = Vec::new();
    for RecordedVisit { known, misses } in visits {
        let of_visit = known.visit_covariates();

        for misses_so_far in 0..=*misses {
            let answer = |inputs: Vec<f64>| LabelledRow {
                inputs,
                label: f64::from(misses_so_far < *misses),
                weight: 1.0,
            };

            if known.victims + misses_so_far == 0 {
                starts.push(answer(known.start_covariates().to_vec()));
            } else {
                let of_burst = known.burst_covariates(misses_so_far);
                continuations.push(answer([&of_visit[..], &of_burst[..]].concat()));
            }
        }
    }

    let fit = |rows: &[LabelledRow], weight_count: usize| {
        logistic_regression(rows, weight_count, PRIOR_PRECISION, NEWTON_STEPS)
    };
    let start = fit(&starts, START_COVARIATES);
    let further = fit(&continuations, VISIT_COVARIATES + BURST_COVARIATES);
    let most_misses = visits.iter().map(|visit| visit.misses).max();

    SequentialMisses {
        start: std::array::from_fn(|index| start[index]),
        visit: std::array::from_fn(|index| further[index]),
        burst: std::array::from_fn(|index| further[VISIT_COVARIATES + index]),
        limit: LIMIT_OVER_RECORD * most_misses.unwrap_or(0),
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::seed::Seed;
    use crate::testing::assert_close;

    /// Draws 2,000 episodes of 20 visits, with all sorts of lengths, victims and expected shots.
    fn draw_visits(model: &SequentialMisses) -> Vec<RecordedVisit> {
        let mut rng = Seed(1).rng();

        let mut visits = Vec::new();
        for _ in 0..2000 {
            let mut history = ShotHistory::default();
            for _ in 0..20 {
                let usual_shots = f64::exp(rng.random_range(-2.0..3.0));
                let known = VisitBeforeMisses {
                    dwell_s: f64::exp(rng.random_range(-0.7..3.5)),
                    victims: rng.random_range(0..10_usize).saturating_sub(6),
                    expected_shots: usual_shots * rng.random_range(0.4..2.0),
                    usual_shots,
                    history,
                };

                let misses = model.draw(&known, &mut rng);
                history.record(known.dwell_s, known.victims, misses);
                visits.push(RecordedVisit { known, misses });
            }
        }
        visits
    }

    #[test]
    fn known_weights_are_recovered() {
        let mut truth = SequentialMisses {
            start: [-1.0, 0.7, 0.2, 1.0, 0.5, 0.6, -0.4],
            visit: [1.0, 0.7, 0.4, 0.5, 0.3, 0.4, 0.3, -1.0],
            limit: MAX_MISSES,
            ..SequentialMisses::default()
        };
        truth.burst[..4].copy_from_slice(&[-0.4, -1.0, 0.3, -0.5]);
        // A magazine holds seven.
        truth.burst[3 + 7] = -1.0;

        let fit = fit_weights(&draw_visits(&truth));

        let all_weights = |model: &SequentialMisses| {
            [&model.start[..], &model.visit[..], &model.burst[..]].concat()
        };
        for (found, wanted) in all_weights(&fit).into_iter().zip(all_weights(&truth)) {
            assert_close(found, wanted, 0.35);
        }
    }

    #[test]
    fn a_study_without_misses_draws_none() {
        let fit = fit_weights(&draw_visits(&SequentialMisses::default()));

        assert!(draw_visits(&fit).iter().all(|visit| visit.misses == 0));
    }
}
