//! The event engine's core: one simulated participant, visit by visit, under either outcome model.
//!
//! A visit is entered, advanced and left. A rollout advances it in one piece; a policy run advances it tick by tick,
//! with the influence of each.

use crate::building::{Building, Dose, Route};
use crate::model::paper::PaperActor;
use crate::model::rate::RateActor;
use crate::model::{Advance, Counts, OutcomeModel, Purpose};
use crate::seed::{Rng, Seed};

enum Visits<'a> {
    Paper(PaperActor<'a>),
    Rate(RateActor<'a>),
}

pub struct Actor<'a> {
    building: &'a Building,
    visits: Visits<'a>,
    rng: Rng,
}

impl<'a> Actor<'a> {
    pub fn new(
        building: &'a Building,
        model: &'a OutcomeModel,
        purpose: Purpose,
        tick_s: f64,
    ) -> Self {
        let visits = match model {
            OutcomeModel::Paper(model) => Visits::Paper(PaperActor::new(model, purpose, tick_s)),
            OutcomeModel::Rate(model) => Visits::Rate(RateActor::new(model, purpose)),
        };
        Self {
            building,
            visits,
            rng: Seed(0).rng(),
        }
    }

    /// Becomes a new person at the start of an episode.
    pub fn reset(&mut self, episode: Seed) {
        // Stream 0 is the path's.
        self.rng = episode.nth(1).rng();
        if let Visits::Rate(actor) = &mut self.visits {
            actor.reset(episode.nth(2), &mut self.rng);
        }
    }

    /// `returning` says that the path comes back here after the next region.
    #[inline]
    pub fn enter(&mut self, route: Route, returning: bool) {
        let region = route.through.index();
        let route = self.building.route_index(route);
        match &mut self.visits {
            Visits::Paper(actor) => actor.enter(region, route, &mut self.rng),
            Visits::Rate(actor) => actor.enter(region, route, returning),
        }
    }

    /// Lets up to `seconds` pass at a steady influence.
    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        match &mut self.visits {
            Visits::Paper(actor) => actor.advance(seconds, influence),
            Visits::Rate(actor) => actor.advance(seconds, influence),
        }
    }

    /// The same among puffs, which the `paper` model does not feel.
    #[inline(always)]
    pub fn advance_in(&mut self, seconds: f64, dose: Dose) -> Advance {
        match &mut self.visits {
            Visits::Paper(actor) => actor.advance(seconds, 0.0),
            Visits::Rate(actor) => actor.advance_in(seconds, dose),
        }
    }

    /// How long the visit lasts if the puffs stay as they are. Only `rate` is ever in space, so only it says.
    #[inline]
    pub fn ticks_left(&self) -> f64 {
        match &self.visits {
            Visits::Paper(_) => f64::INFINITY,
            Visits::Rate(actor) => actor.ticks_left(),
        }
    }

    /// Spends a tick of `seconds` at each influence, until the visit ends. Returns how many it took and the last one's
    /// advance, with the victims expected in all of them.
    #[inline(always)]
    pub fn advance_ticks(
        &mut self,
        seconds: f64,
        influences: impl Iterator<Item = f64>,
    ) -> (usize, Advance) {
        // A loop for each model lets the compiler keep the visit in registers.
        #[inline(always)]
        fn until_ended(advances: impl Iterator<Item = Advance>) -> (usize, Advance) {
            let mut ticks = 0;
            let mut total = Advance::default();
            for advance in advances {
                ticks += 1;
                total = Advance {
                    expected_victims: total.expected_victims + advance.expected_victims,
                    ..advance
                };
                if advance.ended {
                    break;
                }
            }
            (ticks, total)
        }
        match &mut self.visits {
            Visits::Paper(actor) => {
                let mut visit = *actor;
                let result = until_ended(influences.map(
                    #[inline(always)]
                    |influence| visit.advance(seconds, influence),
                ));
                *actor = visit;
                result
            }
            Visits::Rate(actor) => until_ended(influences.map(
                #[inline(always)]
                |influence| actor.advance(seconds, influence),
            )),
        }
    }

    /// The visit's shots and victims so far, whether it ended or was cut off.
    #[inline]
    pub fn leave(&mut self) -> Counts {
        match &mut self.visits {
            Visits::Paper(actor) => actor.leave(),
            Visits::Rate(actor) => actor.leave(),
        }
    }
}
