//! The true standing effect of a synthetic study: what the smoke met so far does to the hits.
//!
//! With m for the mean of the influence over the frames so far, the rate of hits is multiplied by
//!
//! ```text
//! linear       F ^ (m / M)
//! saturating   F ^ (1 − exp(−m / S))
//! step         F, from the first frame in which the participant is in a puff
//! ```
//!
//! The estimator's family of curves holds only the first of these, and shares no code with them.

/// F, the factor on the rate of hits. The public study's totals call for about this much.
const FACTOR: f64 = 0.6;
/// M, which is about the mean dose of the participants who meet racers or followers.
const TYPICAL_DOSE: f64 = 0.35;
/// S, the dose that gives 63% of the saturating effect.
const SATURATING_DOSE: f64 = 0.12;
/// Someone is in a puff once their influence reaches that of half a puff at their feet.
const INFLUENCE_IN_A_PUFF: f64 = 0.05;

/// How the lasting effect of smoke on the hits grows with the dose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TrueStanding {
    /// Only the smoke at hand matters.
    None,
    /// It grows in proportion to the dose, without end.
    Linear,
    /// It grows at first, and then levels off.
    Saturating,
    /// It is whole from the first puff on.
    Step,
}

/// The smoke that one participant has met so far.
#[derive(Default)]
pub struct SmokeHistory {
    frames: usize,
    influence_sum: f64,
    has_been_in_a_puff: bool,
}

impl SmokeHistory {
    pub fn add_frame(&mut self, influence: f64) {
        self.frames += 1;
        self.influence_sum += influence;
        self.has_been_in_a_puff |= influence >= INFLUENCE_IN_A_PUFF;
    }

    /// m, the mean influence so far.
    pub fn dose(&self) -> f64 {
        self.influence_sum / self.frames.max(1) as f64
    }

    /// What the rate of hits is multiplied by.
    pub fn factor_on_hits(&self, standing: TrueStanding) -> f64 {
        let power = match standing {
            TrueStanding::None => 0.0,
            TrueStanding::Linear => self.dose() / TYPICAL_DOSE,
            TrueStanding::Saturating => 1.0 - (-self.dose() / SATURATING_DOSE).exp(),
            TrueStanding::Step => f64::from(self.has_been_in_a_puff),
        };
        FACTOR.powf(power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn each_shape_is_1_without_smoke_and_has_its_own_value_at_twice_the_typical_dose() {
        let mut history = SmokeHistory::default();
        history.add_frame(0.0);
        let cases = [
            (TrueStanding::None, 1.0),
            (TrueStanding::Linear, 0.36),
            (TrueStanding::Saturating, 0.601),
            (TrueStanding::Step, 0.6),
        ];
        for (standing, _) in cases {
            assert_eq!(history.factor_on_hits(standing), 1.0);
        }

        history.add_frame(4.0 * TYPICAL_DOSE);
        for (standing, factor) in cases {
            assert_close(history.factor_on_hits(standing), factor, 1e-3);
        }
    }
}
