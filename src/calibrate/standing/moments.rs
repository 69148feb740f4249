//! The moments to which a standing effect is matched, and which coefficient answers to each.
//!
//! ```text
//! an episode's visits     βₛ of leaving
//! an episode's shots      βₛ of shots
//! an episode's victims    βₛ of victims
//! ```
//!
//! Each moment is the log ratio of the total's mean with robots to its mean without them. The
//! parent module gives the formulas for its target and for a step toward it.

use crate::model::rate::{Process, StandingEffect};
use crate::stats::{Estimate, WeightedEstimate};
use crate::vocabulary::Outcome;

/// At the ceiling, the logarithm of the rate of shots or victims is moved no further than this.
const MAX_LOG_CHANGE: f64 = 4.0;
/// Leaving is held tighter: someone who stays gathers more smoke, and would then stay for good.
const MAX_LOG_CHANGE_IN_LEAVING: f64 = 1.0;

/// The z² that a shortfall must pass before any of it is made up.
const SHORTFALL_THRESHOLD: f64 = 1.0;

/// A gap is close enough if it is under so many standard errors of the observed log ratio. The step
/// that follows closes most of what is left.
const CLOSE_ENOUGH_SES: f64 = 0.25;

/// One total that is being matched.
pub struct MatchedMoment {
    pub outcome: Outcome,
    /// The process whose rate mostly governs the total.
    process: Process,
    /// The log ratio to aim for.
    target: f64,
    /// A gap below this is close enough.
    tolerance: f64,
    /// How far that rate's logarithm is moved for each unit of gap in the total's.
    gain: f64,
    /// The target less the simulated log ratio, in the round before.
    last_gap: f64,
}

impl MatchedMoment {
    /// Aims at the log ratio that is simulated with β alone, plus as much of each part of the
    /// `shortfall` as stands clear of its noise.
    pub fn new(process: Process, nearby_only: f64, shortfall: &[Estimate]) -> Self {
        let mut target = nearby_only;
        let mut variance = 0.0;
        for part in shortfall {
            variance += part.se.powi(2);
            let part = WeightedEstimate {
                value: part.value,
                precision: part.se.powi(-2),
            };
            target += part.shrunk_toward_zero(SHORTFALL_THRESHOLD);
        }

        let gain = match process {
            Process::Leaving => 1.0,
            Process::Shots => 1.2,
            // Victims answer weakly to their rate, since rooms empty.
            Process::Victims => 2.0,
        };

        Self {
            outcome: matched_total(process),
            process,
            target,
            tolerance: CLOSE_ENOUGH_SES * variance.sqrt(),
            gain,
            last_gap: 0.0,
        }
    }

    /// Whether a `simulated` log ratio is close enough to the target, or cannot be matched at all.
    pub fn is_close(&self, simulated: f64) -> bool {
        let gap = self.target - simulated;
        !gap.is_finite() || gap.abs() <= self.tolerance
    }

    /// Forgets the last step, whose outcome says nothing once the shape has changed.
    pub fn restart(&mut self) {
        self.last_gap = 0.0;
    }

    /// Moves this moment's coefficient so as to take the `simulated` log ratio to the target.
    ///
    /// `mean_response` is the typical size of the g(R̄) that the coefficient multiplies.
    pub fn adjust(&mut self, standing: &mut StandingEffect, simulated: f64, mean_response: f64) {
        let gap = self.target - simulated;
        if !gap.is_finite() {
            return;
        }

        // If the last step overshot, take the gain that would have met the target (the secant).
        if gap * self.last_gap < 0.0 {
            self.gain *= self.last_gap / (self.last_gap - gap);
        }
        self.last_gap = gap;

        let max_log_change = match self.process {
            Process::Leaving => MAX_LOG_CHANGE_IN_LEAVING,
            Process::Shots | Process::Victims => MAX_LOG_CHANGE,
        };
        let limit = max_log_change / standing.shape.response(standing.ceiling).max(mean_response);
        let step = self.gain * gap / mean_response;

        for betas in &mut standing.betas {
            betas[self.process] = (betas[self.process] + step).clamp(-limit, limit);
        }
    }
}

/// The episode total to which a process's standing effect is matched.
pub fn matched_total(process: Process) -> Outcome {
    match process {
        Process::Leaving => Outcome::Visits,
        Process::Shots | Process::Victims => process.outcome(),
    }
}
