//! The core of the event engine is one simulated participant, who makes one visit after another
//! under either outcome model.
//!
//! A visit is entered, advanced and left. A rollout advances it in one piece. A run with robots
//! advances it tick by tick, each tick under the smoke of its own moment.

use crate::building::{Building, Dose, Route};
use crate::model::paper::PaperActor;
use crate::model::rate::RateActor;
use crate::model::{Advance, Counts, OutcomeModel, Purpose};
use crate::seed::{Rng, Seed};

/// The actor's two streams of random numbers within an episode's seed. Stream 0 draws the path.
const ACTOR_STREAM: usize = 1;
const RATE_VISITS_STREAM: usize = 2;

/// The state of the visit under way, in the form that each outcome model keeps it.
enum ModelActor<'a> {
    Paper(PaperActor<'a>),
    Rate(RateActor<'a>),
}

/// A simulated participant. It is told which regions to visit, and draws each visit's outcomes.
pub struct Actor<'a> {
    building: &'a Building,
    model: ModelActor<'a>,
    rng: Rng,
}

impl<'a> Actor<'a> {
    /// An actor that must be [`reset`](Self::reset) before its first episode.
    pub fn new(
        building: &'a Building,
        model: &'a OutcomeModel,
        purpose: Purpose,
        tick_s: f64,
    ) -> Self {
        let model = match model {
            OutcomeModel::Paper(model) => {
                ModelActor::Paper(PaperActor::new(model, purpose, tick_s))
            }
            OutcomeModel::Rate(model) => ModelActor::Rate(RateActor::new(model, purpose)),
        };

        Self {
            building,
            model,
            rng: Seed(0).rng(),
        }
    }

    /// Becomes a new person, at the start of the episode with this seed.
    pub fn reset(&mut self, episode: Seed) {
        self.rng = episode.nth(ACTOR_STREAM).rng();
        if let ModelActor::Rate(actor) = &mut self.model {
            actor.reset(episode.nth(RATE_VISITS_STREAM), &mut self.rng);
        }
    }

    /// Begins a visit. `returning` says that the path comes back here after the next region.
    #[inline]
    pub fn enter(&mut self, route: Route, returning: bool) {
        let region = route.through.index();
        let route = self.building.route_index(route);

        match &mut self.model {
            ModelActor::Paper(actor) => actor.enter(region, route, &mut self.rng),
            ModelActor::Rate(actor) => actor.enter(region, route, returning),
        }
    }

    /// Lets `seconds` pass at a steady influence, or fewer if the visit ends first.
    #[inline(always)]
    pub fn advance(&mut self, seconds: f64, influence: f64) -> Advance {
        match &mut self.model {
            ModelActor::Paper(actor) => actor.advance(seconds, influence),
            ModelActor::Rate(actor) => actor.advance(seconds, influence),
        }
    }

    /// Lets `seconds` pass at a steady dose of puffs, or fewer if the visit ends first. The `paper`
    /// model does not feel puffs.
    #[inline(always)]
    pub fn advance_among_puffs(&mut self, seconds: f64, dose: Dose) -> Advance {
        match &mut self.model {
            ModelActor::Paper(actor) => actor.advance(seconds, 0.0),
            ModelActor::Rate(actor) => actor.advance_among_puffs(seconds, dose),
        }
    }

    /// How many more ticks the visit lasts if the puffs stay as they are. Only the `rate` model is
    /// ever in space, so the `paper` model gives infinity.
    #[inline]
    pub fn ticks_left(&self) -> f64 {
        match &self.model {
            ModelActor::Paper(_) => f64::INFINITY,
            ModelActor::Rate(actor) => actor.ticks_left(),
        }
    }

    /// Spends one tick of `seconds` at each of the influences, until they or the visit end.
    ///
    /// Returns the number of ticks, and the last one's advance with the victims expected in all.
    #[inline(always)]
    pub fn advance_ticks(
        &mut self,
        seconds: f64,
        influences: impl Iterator<Item = f64>,
    ) -> (usize, Advance) {
        // A loop for each model lets the compiler keep the visit in registers.
        match &mut self.model {
            ModelActor::Paper(actor) => {
                let mut local_copy = *actor;
                let advances = influences.map(
                    #[inline(always)]
                    |influence| local_copy.advance(seconds, influence),
                );
                let result = run_until_visit_ends(advances);
                *actor = local_copy;
                result
            }
            ModelActor::Rate(actor) => {
                let advances = influences.map(
                    #[inline(always)]
                    |influence| actor.advance(seconds, influence),
                );
                run_until_visit_ends(advances)
            }
        }
    }

    /// Closes the visit, whether it ended or was cut off, and returns its shots and victims.
    #[inline]
    pub fn leave(&mut self) -> Counts {
        match &mut self.model {
            ModelActor::Paper(actor) => actor.leave(),
            ModelActor::Rate(actor) => actor.leave(),
        }
    }
}

/// Takes advances up to the first that ends the visit. Returns how many it took, and the last one
/// with the victims expected in all of them.
#[inline(always)]
fn run_until_visit_ends(advances: impl Iterator<Item = Advance>) -> (usize, Advance) {
    let mut ticks = 0;
    let mut so_far = Advance::default();

    for advance in advances {
        ticks += 1;
        so_far = Advance {
            expected_victims: so_far.expected_victims + advance.expected_victims,
            ..advance
        };
        if advance.ended {
            break;
        }
    }
    (ticks, so_far)
}
