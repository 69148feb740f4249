//! Fits the pace that carries over from one visit to the next, by Poisson regression with an
//! offset.
//!
//! ```text
//! left ~ Poisson(e · exp(θ · x))        where x = ln(1 + d) − m
//!
//! left   1 if the visit ended in leaving, and 0 if it was cut off
//! e      the visit's cumulative hazard of leaving, with the person's own frailty
//! d      the dwell of the visit before; an opening visit has none, and takes no part
//! m      the mean of ln(1 + d), weighted by e, so that θ leaves the overall rate almost as it is
//! ```
//!
//! θ starts at 0, and takes a few damped steps of Newton's method.

use super::factors::{Factors, PSEUDO_EVENTS};
use super::sample::WeightedSample;
use crate::model::rate::CarriedPace;

const NEWTON_STEPS: usize = 4;
/// Added to the information of each step, so that a few visits cannot move θ far.
const DAMPING: f64 = 100.0;

/// A visit that follows another. Its events are multiplied by the person's weight in the sample.
struct FollowingVisit {
    /// ln(1 + d).
    log_previous_dwell: f64,
    left: f64,
    /// e.
    expected: f64,
}

/// Estimates θ and m, given the `factors` of leaving that were fitted to `sample`.
pub fn estimate(sample: &WeightedSample, factors: &Factors) -> CarriedPace {
    let mut visits = Vec::new();
    for (person, weight) in sample.people() {
        let frailties = factors.person_factors[person];

        for pair in sample.design.visits_of(person).windows(2) {
            let mut left = 0.0;
            let mut expected = 0.0;
            for (segment, risk_s) in sample.segments(&pair[1].segments) {
                left += segment.events[factors.process];
                expected += frailties[segment.space] * factors.cell_rates[segment.cell] * risk_s;
            }

            visits.push(FollowingVisit {
                log_previous_dwell: pair[0].dwell_s.ln_1p(),
                left: weight * left,
                expected: weight * expected,
            });
        }
    }
    regress(&visits)
}

fn regress(visits: &[FollowingVisit]) -> CarriedPace {
    let mut weighted_sum = 0.0;
    let mut total_expected = PSEUDO_EVENTS;
    for visit in visits {
        weighted_sum += visit.expected * visit.log_previous_dwell;
        total_expected += visit.expected;
    }
    let centre = weighted_sum / total_expected;

    let mut slope = 0.0;
    for _ in 0..NEWTON_STEPS {
        let mut score = 0.0;
        let mut information = DAMPING;
        for visit in visits {
            let x = visit.log_previous_dwell - centre;
            let expected = visit.expected * f64::exp(slope * x);
            score += x * (visit.left - expected);
            information += x * x * expected;
        }
        slope += score / information;
    }
    CarriedPace { slope, centre }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_known_slope_is_recovered() {
        let visits = [1.0, 3.0].map(|log_previous_dwell| FollowingVisit {
            log_previous_dwell,
            left: 1000.0 * f64::exp(-0.2 * (log_previous_dwell - 2.0)),
            expected: 1000.0,
        });

        let pace = regress(&visits);

        assert_close(pace.centre, 2.0, 1e-6);
        assert_close(pace.slope, -0.2, 1e-4);
    }

    #[test]
    fn without_a_second_visit_nothing_carries_over() {
        assert_eq!(regress(&[]), CarriedPace::default());
    }
}
