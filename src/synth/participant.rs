//! A synthetic participant: their frailty, and their walk through the building.
//!
//! The frailty is log-normal. With independent standard normal draws z₁, z₂ and z₃,
//!
//! ```text
//! u_leaving = exp(0.3 z₁)      u_shots = exp(0.35 z₂)      u_hits = exp(0.25 z₂ + 0.2 z₃)
//! ```
//!
//! The path is a random walk that tends to avoid where it has been. It has no goal. On entering a
//! region, the participant picks the next among its neighbours j, with
//!
//! ```text
//! P(j) ∝ f_j ^ min(n_j, 3) · b_j
//! ```
//!
//! - `n_j` is the number of visits to j so far, and `f_j` the factor for each of them.
//! - `b_j` is a factor below 1 for the region just left, and 1 for the others.
//!
//! They then walk by way of a random point near the middle to the door, and wait there for an
//! exponential time (see `episode.rs`).

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;

use super::episode::STEP_S;
use super::school::{LogPosition, School, distance};
use crate::building::Region;
use crate::seed::Rng;

/// In the logs' units a second.
const WALKING_SPEED: f64 = 24.0;

/// What the hasty batch multiplies the rates of leaving and of hits by.
const HASTY_LEAVING_FACTOR: f64 = 1.5;
const HASTY_HITS_FACTOR: f64 = 0.75;

/// The factor `f` for a region where NPCs were seated, and for any other.
const REVISIT_FACTOR_WITH_NPCS: f64 = 0.12;
const REVISIT_FACTOR_WITHOUT_NPCS: f64 = 0.6;
/// Further visits than this make a region no less likely.
const MOST_VISITS_COUNTED: usize = 3;
/// The factor `b` for the region just left.
const TURNING_BACK_FACTOR: f64 = 0.15;

/// The mean wait at the door of a region without NPCs.
const BASE_WAIT_S: f64 = 2.5;
/// What each NPC seated in the region adds to that, on the first visit and on later ones.
const FIRST_WAIT_PER_NPC_S: f64 = 2.5;
const LATER_WAIT_PER_NPC_S: f64 = 0.8;

/// One participant's multipliers `u` of the base rates.
#[derive(Clone, Copy)]
pub struct TrueFrailty {
    pub leaving: f64,
    pub shots: f64,
    pub hits: f64,
}

impl TrueFrailty {
    fn draw(rng: &mut Rng) -> Self {
        let z1: f64 = rng.sample(StandardNormal);
        let z2: f64 = rng.sample(StandardNormal);
        let z3: f64 = rng.sample(StandardNormal);

        Self {
            leaving: (0.3 * z1).exp(),
            shots: (0.35 * z2).exp(),
            hits: (0.25 * z2 + 0.2 * z3).exp(),
        }
    }

    /// Adds the batch effect of a hasty cohort.
    pub fn make_hasty(&mut self) {
        self.leaving *= HASTY_LEAVING_FACTOR;
        self.hits *= HASTY_HITS_FACTOR;
    }
}

/// A participant on their way through the school.
pub struct SyntheticParticipant<'a> {
    school: &'a School,
    pub frailty: TrueFrailty,
    pub position: LogPosition,
    pub region: Region,
    /// The neighbour to whose door they are walking.
    pub next_region: Region,
    /// The number of visits to each region so far, the present one included.
    visits: Vec<usize>,
    /// A stack of the points still to walk to in this region. The door is at its bottom.
    waypoints: Vec<LogPosition>,
}

impl<'a> SyntheticParticipant<'a> {
    /// Draws a participant. Half begin in the courtyard, and the others in a random region.
    pub fn new(school: &'a School, rng: &mut Rng) -> Self {
        let frailty = TrueFrailty::draw(rng);
        let start = if rng.random_bool(0.5) {
            Region(0)
        } else {
            Region(rng.random_range(0..school.rooms.len() as u16))
        };

        let mut participant = Self {
            school,
            frailty,
            position: school.room(start).rectangles[0].centre(),
            region: start,
            next_region: start,
            visits: vec![0; school.rooms.len()],
            waypoints: Vec::new(),
        };
        participant.enter(start, rng);
        participant
    }

    /// Walks on for one step, or once at the door, perhaps goes through it. `effective_s` is the
    /// step's effective time for leaving.
    pub fn step(&mut self, effective_s: f64, rng: &mut Rng) {
        if let Some(&waypoint) = self.waypoints.last() {
            self.walk_toward(waypoint);
            return;
        }

        let chance_of_staying = (-effective_s / self.mean_wait_s()).exp();
        if rng.random::<f64>() > chance_of_staying {
            self.enter(self.next_region, rng);
        }
    }

    /// Walks for one step toward the next waypoint, which is dropped once it is reached.
    fn walk_toward(&mut self, waypoint: LogPosition) {
        let [x, y, _] = self.position;
        let [to_x, to_y, to_z] = waypoint;
        let share = (WALKING_SPEED * STEP_S / distance(waypoint, self.position)).min(1.0);

        // A change of floor takes no time.
        self.position = [x + share * (to_x - x), y + share * (to_y - y), to_z];
        if share == 1.0 {
            self.waypoints.pop();
        }
    }

    /// The mean wait at the present region's door, for a frailty of 1 and without smoke.
    fn mean_wait_s(&self) -> f64 {
        let is_first_visit = self.visits[self.region.index()] == 1;
        let wait_per_npc_s = if is_first_visit {
            FIRST_WAIT_PER_NPC_S
        } else {
            LATER_WAIT_PER_NPC_S
        };
        BASE_WAIT_S + self.school.room(self.region).people as f64 * wait_per_npc_s
    }

    /// Steps into `region`, picks the one after it, and lays out the way to that one's door.
    fn enter(&mut self, region: Region, rng: &mut Rng) {
        let school = self.school;
        let previous = std::mem::replace(&mut self.region, region);
        self.visits[region.index()] += 1;

        let neighbours = school.building.neighbours(region);
        let choice = neighbours.choose_weighted(rng, |&next| self.choice_weight(next, previous));
        self.next_region = choice.copied().unwrap_or(previous);

        // A stairwell is entered on one floor and left on the floor of whatever comes next.
        let floor_of = |other: Region| school.room(other).rectangles[0].floor;
        let entry = school.rectangle_on(region, floor_of(previous));
        let exit = school.rectangle_on(region, floor_of(self.next_region));
        self.position = entry.nearest_to(self.position);

        let beyond_the_door = school.rectangle_on(self.next_region, exit.floor);
        let door = exit.nearest_to(beyond_the_door.centre());
        let across = rng.random_range(0.3..0.7);
        let down = rng.random_range(0.3..0.7);
        self.waypoints = vec![door, entry.point(across, down)];
    }

    /// The weight of going on to `next`, for someone who came from `previous`.
    fn choice_weight(&self, next: Region, previous: Region) -> f64 {
        let revisit_factor = if self.school.room(next).people > 0 {
            REVISIT_FACTOR_WITH_NPCS
        } else {
            REVISIT_FACTOR_WITHOUT_NPCS
        };
        let visits = self.visits[next.index()].min(MOST_VISITS_COUNTED);
        let weight = revisit_factor.powi(visits as i32);

        if next == previous {
            weight * TURNING_BACK_FACTOR
        } else {
            weight
        }
    }
}
