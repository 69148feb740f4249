//! Draws a visit's *misses*, the shots that hit nobody, one at a time.
//!
//! This is a sequential logit, or continuation-ratio model. Once the visit's length and victims are
//! known, it asks again and again whether one more miss follows:
//!
//! ```text
//! logit P(a miss | no shot yet)                = w · x
//! logit P(one more miss | some shots so far)   = w′ · x′ + w″ · x″(k)
//!
//! x, x′   what is known of the visit, and of the episode before it
//! x″(k)   what is known of the shots so far, which are the visit's victims and k misses
//! ```
//!
//! Starting to fire is thus one decision, and going on another. Shots come in bursts, and yet a
//! burst can end as soon as it outruns what the visit's length allows.

use rand::RngExt;

use super::carried_shot_rate;
use crate::seed::Rng;
use crate::stats::{dot, logistic};

/// Each number of shots up to this has a weight of its own, since a magazine makes some commoner.
const COUNTED_SHOTS: usize = 10;

/// The lengths of x, x′ and x″.
pub const START_COVARIATES: usize = 7;
pub const VISIT_COVARIATES: usize = 8;
pub const BURST_COVARIATES: usize = 4 + COUNTED_SHOTS;

/// At least this many shots are expected, so that their logarithm is finite.
const MIN_EXPECTED_SHOTS: f64 = 1e-3;
/// The unit of the time since the last shots.
const QUIET_UNIT_S: f64 = 5.0;
/// A person's rate of misses so far is shrunk by adding this many misses in this many seconds.
const PRIOR_MISSES: f64 = 5.0;
const PRIOR_TIME_S: f64 = 30.0;

/// The weights of the sequential logit. By default no shot misses.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SequentialMisses {
    /// w.
    pub start: [f64; START_COVARIATES],
    /// w′.
    pub visit: [f64; VISIT_COVARIATES],
    /// w″.
    pub burst: [f64; BURST_COVARIATES],
    /// No visit has more misses than this.
    pub limit: usize,
}

impl SequentialMisses {
    /// Draws the number of misses in `visit`.
    pub fn draw(&self, visit: &VisitBeforeMisses, rng: &mut Rng) -> usize {
        if self.limit == 0 {
            return 0;
        }
        let mut happens = |log_odds: f64| rng.random::<f64>() < logistic(log_odds);

        let mut misses = 0;
        if visit.victims == 0 {
            if !happens(dot(&self.start, &visit.start_covariates())) {
                return 0;
            }
            misses = 1;
        }

        let of_visit = dot(&self.visit, &visit.visit_covariates());
        while misses < self.limit {
            let of_burst = dot(&self.burst, &visit.burst_covariates(misses));
            if !happens(of_visit + of_burst) {
                break;
            }
            misses += 1;
        }
        misses
    }
}

/// The shooting in an episode's finished visits.
#[derive(Debug, Clone, Copy, Default)]
pub struct ShotHistory {
    visits: usize,
    elapsed_s: f64,
    misses: usize,
    /// The time since the end of the last visit with shots.
    quiet_s: f64,
    /// The shots a second in the last visit.
    last_rate: f64,
    /// Whether the last visit had shots, but no victims.
    last_only_missed: bool,
}

impl ShotHistory {
    /// Adds a visit that has ended.
    pub fn record(&mut self, dwell_s: f64, victims: usize, misses: usize) {
        let shots = victims + misses;

        self.visits += 1;
        self.elapsed_s += dwell_s;
        self.misses += misses;
        self.quiet_s = if shots > 0 {
            0.0
        } else {
            self.quiet_s + dwell_s
        };
        self.last_rate = carried_shot_rate(shots as f64, dwell_s);
        self.last_only_missed = misses > 0 && victims == 0;
    }
}

/// What is known of a visit when its misses are drawn.
#[derive(Debug, Clone, Copy)]
pub struct VisitBeforeMisses {
    pub dwell_s: f64,
    pub victims: usize,
    /// Λₛ, the shots that are expected of this person in this smoke.
    pub expected_shots: f64,
    /// The shots that would be expected of the average person without smoke.
    pub usual_shots: f64,
    pub history: ShotHistory,
}

impl VisitBeforeMisses {
    /// x, which bears on whether a visit without victims has any shot.
    pub fn start_covariates(&self) -> [f64; START_COVARIATES] {
        let history = &self.history;
        [
            1.0,
            self.expected_shots.max(MIN_EXPECTED_SHOTS).ln(),
            self.dwell_s.ln_1p(),
            f64::from(self.is_opening()),
            history.last_rate.ln_1p(),
            f64::from(history.last_only_missed),
            (history.quiet_s / QUIET_UNIT_S).ln_1p(),
        ]
    }

    /// x′, which bears alike on each further miss.
    pub fn visit_covariates(&self) -> [f64; VISIT_COVARIATES] {
        let history = &self.history;
        let person_and_smoke =
            self.expected_shots.max(MIN_EXPECTED_SHOTS) / self.usual_shots.max(MIN_EXPECTED_SHOTS);
        let relative_miss_rate =
            (1.0 + history.misses as f64 / PRIOR_MISSES) / (1.0 + history.elapsed_s / PRIOR_TIME_S);

        [
            1.0,
            self.expected_shots.ln_1p(),
            self.dwell_s.ln_1p(),
            f64::from(self.is_opening()),
            history.last_rate.ln_1p(),
            person_and_smoke.ln(),
            relative_miss_rate.ln(),
            self.log_rate(self.victims),
        ]
    }

    /// x″(k), which bears on whether one more miss follows so many `misses`.
    pub fn burst_covariates(&self, misses: usize) -> [f64; BURST_COVARIATES] {
        let shots = self.victims + misses;

        // Nobody can fire ever faster. But the opening visit also holds any shots from before the
        // log began, so its rate has no such limit.
        let haste = if self.is_opening() {
            0.0
        } else {
            self.log_rate(shots).powi(2)
        };

        let mut covariates = [0.0; BURST_COVARIATES];
        covariates[0] = f64::from(misses == 0);
        covariates[1] = (1.0 + misses as f64).ln();
        covariates[2] = (1.0 + shots as f64).ln();
        covariates[3] = haste;
        if (1..=COUNTED_SHOTS).contains(&shots) {
            covariates[3 + shots] = 1.0;
        }
        covariates
    }

    fn is_opening(&self) -> bool {
        self.history.visits == 0
    }

    /// ln(1 + the rate of `events`). A second is added to the dwell, for the shortest visits' sake.
    fn log_rate(&self, events: usize) -> f64 {
        (1.0 + events as f64 / (self.dwell_s + 1.0)).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn assert_all_close(found: &[f64], wanted: &[f64]) {
        assert_eq!(found.len(), wanted.len());
        for (&found, &wanted) in found.iter().zip(wanted) {
            assert_close(found, wanted, 1e-12);
        }
    }

    #[test]
    fn a_visit_has_the_covariates_that_it_has_on_paper() {
        let mut history = ShotHistory::default();
        history.record(10.0, 1, 4);
        history.record(15.0, 0, 0);
        history.record(5.0, 0, 10);
        let mut visit = VisitBeforeMisses {
            dwell_s: 3.0,
            victims: 2,
            expected_shots: 6.0,
            usual_shots: 4.0,
            history,
        };
        let ln = f64::ln;

        let start = [1.0, ln(6.0), ln(4.0), 0.0, ln(3.0), 1.0, 0.0];
        assert_all_close(&visit.start_covariates(), &start);

        let of_visit = [
            1.0,
            ln(7.0),
            ln(4.0),
            0.0,
            ln(3.0),
            ln(1.5),
            ln(1.9),
            ln(1.5),
        ];
        assert_all_close(&visit.visit_covariates(), &of_visit);

        let mut burst = vec![0.0, ln(3.0), ln(5.0), ln(2.0).powi(2)];
        burst.extend([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        assert_all_close(&visit.burst_covariates(2), &burst);

        visit.history.record(4.0, 0, 0);
        visit.history.record(6.0, 0, 0);
        assert_all_close(&visit.start_covariates()[4..], &[0.0, 0.0, ln(3.0)]);
    }
}
