//! The moments to which a standing effect is matched, and which coefficient answers to each.
//!
//! ```text
//! an episode's visits             βₛ of leaving, in every region
//! an episode's shots              βₛ of shots
//! an episode's victims            βₛ of victims
//! the time in a kind of region    βₛ of leaving, in the regions of that kind
//! ```
//!
//! Each moment is the log ratio of the quantity's mean with robots to its mean without them. The
//! parent module gives the formulas for its target and for a step toward it.

use crate::building::{Building, Group};
use crate::model::rate::{Process, StandingEffect};
use crate::stats::{Estimate, WeightedEstimate};
use crate::study::EpisodeQuantity;
use crate::vocabulary::Outcome;

/// At the ceiling, the logarithm of the rate of shots or victims is moved no further than this.
const MAX_LOG_CHANGE: f64 = 4.0;
/// Leaving is held tighter: someone who stays gathers more smoke, and would then stay for good.
const MAX_LOG_CHANGE_IN_LEAVING: f64 = 1.0;

/// One quantity that is matched, and how.
pub struct MatchedMoment {
    pub quantity: EpisodeQuantity,
    /// The process whose rate mostly governs the quantity.
    process: Process,
    /// How far that rate's logarithm is moved for each unit of gap in the quantity's.
    gain: f64,
    /// The z² that a shortfall must pass before any of it is made up.
    threshold: f64,
}

/// The three episode totals, and then the time spent in each kind of region of `building`.
pub fn matched_moments(building: &Building) -> Vec<MatchedMoment> {
    let total = |outcome, process, gain| MatchedMoment {
        quantity: EpisodeQuantity::Total(outcome),
        process,
        gain,
        threshold: 1.0,
    };
    let mut moments = vec![
        total(Outcome::Visits, Process::Leaving, 1.0),
        total(Outcome::Shots, Process::Shots, 1.2),
        // Victims answer weakly to their rate, since rooms empty.
        total(Outcome::Victims, Process::Victims, 2.0),
    ];

    // The largest of n values of z² that are all noise is about 2 ln n (the universal threshold).
    let groups = building.groups();
    let threshold = (2.0 * (groups.len() as f64).ln()).max(1.0);
    for group in groups {
        moments.push(MatchedMoment {
            quantity: EpisodeQuantity::TimeIn(group),
            process: Process::Leaving,
            // More time in a region takes a lower rate of leaving it.
            gain: -1.0,
            threshold,
        });
    }
    moments
}

impl MatchedMoment {
    /// The log ratio to aim for, given the `observed` one and that simulated with β alone.
    ///
    /// It is `None` for a kind of region that does not stand out from the noise. The time there is
    /// left to follow from the other moments.
    pub fn target(&self, observed: Estimate, nearby_only: f64) -> Option<f64> {
        let shortfall = WeightedEstimate {
            value: observed.value - nearby_only,
            precision: observed.se.powi(-2),
        };
        let target = nearby_only + shortfall.shrunk_toward_zero(self.threshold);

        match self.quantity {
            EpisodeQuantity::TimeIn(_) if target == nearby_only => None,
            _ => Some(target),
        }
    }

    /// Moves this moment's coefficients so as to close a `gap` between its target and its value.
    ///
    /// `mean_influence` is the typical size of the covariate that the coefficients multiply.
    pub fn adjust(
        &self,
        standing: &mut StandingEffect,
        building: &Building,
        gap: f64,
        mean_influence: f64,
    ) {
        let max_log_change = match self.process {
            Process::Leaving => MAX_LOG_CHANGE_IN_LEAVING,
            Process::Shots | Process::Victims => MAX_LOG_CHANGE,
        };
        let limit = max_log_change / standing.ceiling.max(mean_influence);
        let step = self.gain * gap / mean_influence;

        for region in building.regions() {
            if self.applies_in(building.info(region).group()) {
                let beta = &mut standing.betas[region.index()][self.process];
                *beta = (*beta + step).clamp(-limit, limit);
            }
        }
    }

    fn applies_in(&self, group: Group) -> bool {
        match self.quantity {
            EpisodeQuantity::Total(_) => true,
            EpisodeQuantity::TimeIn(matched_group) => matched_group == group,
        }
    }
}
