//! Fits how earlier visits bear on the rate of leaving, by Poisson regression with an offset.
//!
//! ```text
//! left ~ Poisson(e · exp(θ · x))        where x = ln(1 + d) − m
//!
//! left   1 if the visit ended in leaving, and 0 if it was cut off
//! e      the visit's cumulative hazard of leaving, with the person's own frailty
//! d      an earlier time; a visit that has none takes no part
//! m      the mean of ln(1 + d), weighted by e, so that θ leaves the overall rate almost as it is
//! ```
//!
//! There are two such regressions. In the first, d is the dwell of the visit before. In the second,
//! d is the time already spent in the room, and e includes the factor from the first.
//!
//! θ starts at 0, and takes a few damped steps of Newton's method.

use super::design::SlicedVisit;
use super::factors::{Factors, PSEUDO_EVENTS};
use super::sample::WeightedSample;
use crate::model::rate::{CarriedPace, SpaceKind, TimeEffect};

const NEWTON_STEPS: usize = 4;
/// Added to the information of each step, so that a few visits cannot move θ far.
const DAMPING: f64 = 100.0;

/// A visit that follows another. Its events are multiplied by the person's weight in the sample.
struct LaterVisit {
    /// ln(1 + d).
    log_earlier_time: f64,
    left: f64,
    /// e.
    expected: f64,
}

/// Estimates both effects, given the `factors` of leaving that were fitted to `sample`.
pub fn estimate(sample: &WeightedSample, factors: &Factors) -> CarriedPace {
    let design = sample.design;
    let later_visit = |person: usize, weight: f64, visit: &SlicedVisit, earlier_s: f64| {
        let frailties = factors.person_factors[person];

        let mut left = 0.0;
        let mut expected = 0.0;
        for (segment, risk_s) in sample.segments(&visit.segments) {
            left += segment.events[factors.process];
            expected += frailties[segment.space] * factors.cell_rates[segment.cell] * risk_s;
        }

        LaterVisit {
            log_earlier_time: earlier_s.ln_1p(),
            left: weight * left,
            expected: weight * expected,
        }
    };
    let is_in_room = |visit: &SlicedVisit| {
        let segments = &design.segments[visit.segments.clone()];
        segments
            .first()
            .is_some_and(|segment| segment.space == SpaceKind::Room)
    };

    let mut following_visits = Vec::new();
    for (person, weight) in sample.people() {
        for pair in design.visits_of(person).windows(2) {
            following_visits.push(later_visit(person, weight, &pair[1], pair[0].dwell_s));
        }
    }
    let last_visit = regress(&following_visits);

    let mut revisits = Vec::new();
    for (person, weight) in sample.people() {
        let mut seconds_by_region = vec![0.0; design.region_count()];

        for pair in design.visits_of(person).windows(2) {
            seconds_by_region[pair[0].region.index()] += pair[0].dwell_s;

            let earlier_s = seconds_by_region[pair[1].region.index()];
            if earlier_s > 0.0 && is_in_room(&pair[1]) {
                let mut revisit = later_visit(person, weight, &pair[1], earlier_s);
                revisit.expected *= last_visit.factor(pair[0].dwell_s);
                revisits.push(revisit);
            }
        }
    }

    CarriedPace {
        last_visit,
        same_room: regress(&revisits),
    }
}

fn regress(visits: &[LaterVisit]) -> TimeEffect {
    let mut weighted_sum = 0.0;
    let mut total_expected = PSEUDO_EVENTS;
    for visit in visits {
        weighted_sum += visit.expected * visit.log_earlier_time;
        total_expected += visit.expected;
    }
    let centre = weighted_sum / total_expected;

    let mut slope = 0.0;
    for _ in 0..NEWTON_STEPS {
        let mut score = 0.0;
        let mut information = DAMPING;
        for visit in visits {
            let x = visit.log_earlier_time - centre;
            let expected = visit.expected * f64::exp(slope * x);
            score += x * (visit.left - expected);
            information += x * x * expected;
        }
        slope += score / information;
    }
    TimeEffect { slope, centre }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_known_slope_is_recovered() {
        let visits = [1.0, 3.0].map(|log_earlier_time| LaterVisit {
            log_earlier_time,
            left: 1000.0 * f64::exp(-0.2 * (log_earlier_time - 2.0)),
            expected: 1000.0,
        });

        let effect = regress(&visits);

        assert_close(effect.centre, 2.0, 1e-6);
        assert_close(effect.slope, -0.2, 1e-4);
    }

    #[test]
    fn without_a_second_visit_nothing_carries_over() {
        assert_eq!(regress(&[]), TimeEffect::default());
    }
}
