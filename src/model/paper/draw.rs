//! Visits under the `paper` model. A visit's outcomes are drawn when it begins, and influence stretches it as it goes.

use super::{PaperModel, VisitLaw};
use crate::config::Variant;
use crate::model::{Advance, Counts, Purpose};
use crate::seed::Rng;
use crate::study::ByOutcome;

#[derive(Clone, Copy)]
pub struct PaperActor<'a> {
    model: &'a PaperModel,
    purpose: Purpose,
    tick_s: f64,
    law: &'a VisitLaw,
    slopes: ByOutcome<f64>,
    drawn: ByOutcome<f64>,
    shortest_s: f64,
    /// The share of the visit that is still to come.
    left: f64,
    counts: Counts,
}

impl<'a> PaperActor<'a> {
    pub fn new(model: &'a PaperModel, purpose: Purpose, tick_s: f64) -> Self {
        Self {
            model,
            purpose,
            tick_s,
            law: &model.laws[0],
            slopes: ByOutcome::default(),
            drawn: ByOutcome::default(),
            shortest_s: 0.0,
            left: 0.0,
            counts: Counts::default(),
        }
    }

    #[inline]
    pub fn enter(&mut self, region: usize, route: usize, rng: &mut Rng) {
        let law = &self.model.laws[route];
        self.drawn = match self.model.variant {
            Variant::Means => law.draws.map(|draw| draw.centre()),
            Variant::Sampling => ByOutcome {
                dwell_s: law.draws.dwell_s.sample(rng),
                shots: law.draws.shots.sample(rng),
                victims: law.draws.victims.sample(rng),
            },
            Variant::Coupling => {
                let dwell_s = law.draws.dwell_s.sample(rng);
                ByOutcome {
                    dwell_s,
                    shots: law.rates.shots * dwell_s,
                    victims: (law.rates.victims * dwell_s).min(law.most.victims),
                }
            }
        };
        self.shortest_s = if self.purpose == Purpose::Policy {
            self.tick_s
        } else {
            law.shortest_s
        };
        self.law = law;
        self.slopes = self.model.slopes[region];
        self.left = 1.0;
        self.counts = Counts::default();
    }

    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        let drawn = &self.drawn;
        let slopes = &self.slopes;
        let most = &self.law.most;
        let dwell_s = within(
            drawn.dwell_s + slopes.dwell_s * influence,
            self.shortest_s,
            most.dwell_s,
        );
        let shots = within(drawn.shots + slopes.shots * influence, 0.0, most.shots);
        let victims = within(
            drawn.victims + slopes.victims * influence,
            0.0,
            most.victims,
        );
        let ended = self.left * dwell_s <= seconds;
        let (seconds, share) = if ended {
            (self.left * dwell_s, self.left)
        } else {
            (seconds, seconds / dwell_s)
        };
        self.left -= share;
        self.counts += Counts {
            shots: share * shots,
            victims: share * victims,
        };
        Advance {
            seconds,
            ended,
            expected_victims: share * victims,
        }
    }

    #[inline]
    pub fn leave(&self) -> Counts {
        // Counts are not negative, so this rounds them without a call into the maths library.
        if self.purpose == Purpose::Policy {
            self.counts
        } else {
            let rounded = |count: f64| f64::from((count + 0.5) as u32);
            Counts {
                shots: rounded(self.counts.shots),
                victims: rounded(self.counts.victims),
            }
        }
    }
}

/// Written so that each bound becomes one instruction; `clamp` and `max` also look for NaN.
#[inline(always)]
fn within(value: f64, low: f64, high: f64) -> f64 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}
