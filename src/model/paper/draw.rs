//! Visits under the `paper` model. A visit's outcomes are drawn when it begins, and influence stretches it as it goes.

use super::{PaperModel, VisitLaw};
use crate::config::Variant;
use crate::model::{Advance, Purpose};
use crate::seed::Rng;

#[derive(Clone, Copy)]
pub struct PaperActor<'a> {
    model: &'a PaperModel,
    purpose: Purpose,
    tick_s: f64,
    law: &'a VisitLaw,
    slopes: [f64; 3],
    drawn: [f64; 3],
    shortest_s: f64,
    /// The share of the visit that is still to come.
    left: f64,
    counts: [f64; 2],
}

impl<'a> PaperActor<'a> {
    pub fn new(model: &'a PaperModel, purpose: Purpose, tick_s: f64) -> Self {
        Self {
            model,
            purpose,
            tick_s,
            law: &model.laws[0],
            slopes: [0.0; 3],
            drawn: [0.0; 3],
            shortest_s: 0.0,
            left: 0.0,
            counts: [0.0; 2],
        }
    }

    #[inline]
    pub fn enter(&mut self, region: usize, route: usize, rng: &mut Rng) {
        let law = &self.model.laws[route];
        self.drawn = match self.model.variant {
            Variant::Means => law.draws.each_ref().map(|draw| draw.centre()),
            Variant::Sampling => [law.draws[0].sample(rng), law.draws[1].sample(rng), law.draws[2].sample(rng)],
            Variant::Coupling => {
                let dwell_s = law.draws[0].sample(rng);
                [dwell_s, law.rates[1] * dwell_s, (law.rates[2] * dwell_s).min(law.high[2])]
            }
        };
        self.shortest_s = if self.purpose == Purpose::Policy { self.tick_s } else { law.low[0] };
        (self.law, self.slopes, self.left, self.counts) = (law, self.model.slopes[region], 1.0, [0.0; 2]);
    }

    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        let modified = |outcome: usize, low: f64| {
            let (value, high) = (self.drawn[outcome] + self.slopes[outcome] * influence, self.law.high[outcome]);
            // Written so that each becomes one instruction; `clamp` and `max` also look for NaN.
            let raised = if value > low { value } else { low };
            if raised < high { raised } else { high }
        };
        let (dwell_s, shots, victims) = (modified(0, self.shortest_s), modified(1, 0.0), modified(2, 0.0));
        let ended = self.left * dwell_s <= seconds;
        let (seconds, share) = if ended { (self.left * dwell_s, self.left) } else { (seconds, seconds / dwell_s) };
        self.left -= share;
        self.counts = [self.counts[0] + share * shots, self.counts[1] + share * victims];
        Advance { seconds, ended, expected_victims: share * victims }
    }

    #[inline]
    pub fn leave(&self) -> [f64; 2] {
        // Counts are not negative, so this rounds them without a call into the maths library.
        if self.purpose == Purpose::Policy {
            self.counts
        } else {
            self.counts.map(|count| f64::from((count + 0.5) as u32))
        }
    }
}
