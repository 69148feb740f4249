//! In space, robots are bodies on the floor plan: they walk round walls, look for the participant,
//! and leave puffs of smoke while they see them.
//!
//! A body stands on a *spot*, which is a cell of the plan within its range. It walks from spot to
//! spot along the shortest way to its goal.

use std::sync::Arc;

use super::robot::RobotState;
use super::{Goal, Scenario};
use crate::building::{
    Dose, Point, Puffs, Region, Spot, SpotLocation, Square, Walkways, WayPosition,
};
use crate::limits;
use crate::model::scene::Scene;
use crate::seed::Seed;

/// Where a robot is walking to, and how fast.
pub struct WalkPlan {
    pub goal: Spot,
    /// Whether it goes at the slow one of its two speeds.
    pub creeping: bool,
    /// In the logs' units a second.
    pub speed: f64,
}

/// Where the participant was in one tick.
#[derive(Clone, Copy)]
pub struct TrackPoint {
    pub point: Point,
    /// The index of the nearest open square.
    square_index: usize,
}

/// The robots' bodies, their puffs, and the participant's track so far.
pub struct SpatialState<'a> {
    pub scene: &'a Scene,
    bodies: Vec<RobotBody>,
    tick_s: f64,
    /// How far a robot goes in one tick at full speed, in the logs' units.
    full_stride: f64,
    /// How far it goes in one tick while it creeps.
    creep_stride: f64,
    pub puffs: Puffs,
    /// The participant's point at every tick so far.
    pub track: Vec<TrackPoint>,
    /// The smoke that the participant is in now.
    pub dose: Dose,
    /// Gives each robot one random number for each tick, whatever any of them does. That keeps the
    /// results of different policies paired.
    sight_seed: Seed,
}

impl<'a> SpatialState<'a> {
    /// The state for a scenario; `None` if its smoke spreads by hops, or if it has no robots and no
    /// need of the participant's track.
    pub fn new(scenario: &'a Scenario) -> Option<Self> {
        let scene = scenario.scene.as_deref()?;
        let shape = scenario.outcomes.puffs()?;
        let fleet = &scenario.fleet;

        let mut bodies = Vec::new();
        for (robot, (&region, range)) in fleet.starts.iter().zip(&fleet.ranges).enumerate() {
            let walkways = scene.plan.walkways(&range.allowed);
            let start = starting_spot(scene, &walkways, robot, region);
            bodies.push(RobotBody::new(walkways, start));
        }
        if bodies.is_empty() && !scenario.always_tracks {
            return None;
        }

        let recorded = &scene.robots;
        let base_speed = match fleet.set_speed_cells {
            Some(cells_per_s) => cells_per_s * scene.plan.cell_size,
            None => recorded.speed,
        };
        let speed = fleet.speed_factor * base_speed;

        // At any speed, creeping is the same share of it as for the recorded robots.
        let creep_share = if recorded.speed > 0.0 {
            recorded.creep_speed / recorded.speed
        } else {
            1.0
        };

        Some(Self {
            scene,
            bodies,
            tick_s: scenario.tick_s,
            full_stride: speed * scenario.tick_s,
            creep_stride: creep_share * speed * scenario.tick_s,
            puffs: Puffs::new(shape),
            track: Vec::new(),
            dose: Dose::default(),
            sight_seed: Seed(0),
        })
    }

    /// Puts the robots back at their starts and clears the smoke, for a new episode.
    pub fn reset(&mut self, sight_seed: Seed) {
        for body in &mut self.bodies {
            body.stand_on(body.start);
            body.goal = body.start;
            body.position.past_spot = 0.0;
            body.sees = false;
        }

        self.puffs.clear();
        self.track.clear();
        self.sight_seed = sight_seed;
    }

    /// Where a robot stands.
    #[inline]
    pub fn point(&self, robot: usize) -> Point {
        self.bodies[robot].point()
    }

    /// Whether a robot sees the participant in this tick.
    #[inline]
    pub fn sees(&self, robot: usize) -> bool {
        self.bodies[robot].sees
    }

    /// Whether a point lies within a robot's range.
    #[inline]
    pub fn can_reach(&self, robot: usize, point: Point) -> bool {
        let plan = &self.scene.plan;
        let walkways = &self.bodies[robot].walkways;
        walkways.is_walkable(plan.index(plan.open_square_of(point)))
    }

    /// The same for a point of the participant's track.
    #[inline]
    pub fn can_reach_track(&self, robot: usize, point: &TrackPoint) -> bool {
        self.bodies[robot].walkways.is_walkable(point.square_index)
    }

    /// Where a robot was last sent, and at what speed.
    pub fn walk_plan(&self, robot: usize) -> WalkPlan {
        let body = &self.bodies[robot];
        let stride = if body.creeping {
            self.creep_stride
        } else {
            self.full_stride
        };

        WalkPlan {
            goal: body.goal,
            creeping: body.creeping,
            speed: stride / self.tick_s,
        }
    }

    /// Sends a robot to the spot of its range that is nearest to the goal.
    #[inline(always)]
    pub fn send_to_point(&mut self, robot: usize, goal: Goal) {
        let body = &mut self.bodies[robot];
        body.goal = body.walkways.nearest_spot(&self.scene.plan, goal.point);
        body.stride = if goal.creeping {
            self.creep_stride
        } else {
            self.full_stride
        };
        body.creeping = goal.creeping;
    }

    /// Sends a robot at full speed toward the middle of a region. A region that has no cells leaves
    /// the robot where it is.
    pub fn send_to_region(&mut self, robot: usize, region: Region) {
        let body = &mut self.bodies[robot];
        let middle = body.walkways.middle_spot(region, body.point().floor);

        body.goal = middle.unwrap_or(body.position.spot);
        body.stride = self.full_stride;
        body.creeping = false;
    }

    /// Walks every robot for one tick. Returns whether any has ended a move or come into another
    /// region.
    #[inline(always)]
    pub fn walk(&mut self, robots: &mut [RobotState]) -> bool {
        let mut has_any_arrived = false;
        for (body, robot) in self.bodies.iter_mut().zip(robots) {
            let has_stopped = body.walk();
            has_any_arrived |= robot.update_region(body.region(), has_stopped);
        }
        has_any_arrived
    }

    /// Begins a tick with the participant at this point: each robot looks, and those that see them
    /// may leave a puff.
    #[inline(always)]
    pub fn look(&mut self, participant: Point) {
        let plan = &*self.scene.plan;
        let tick = self.track.len();
        let square = plan.open_square_of(participant);
        let sight = &self.scene.robots.sight;

        for (robot, body) in self.bodies.iter_mut().enumerate() {
            let draw = || self.sight_seed.nth(tick * limits::ROBOTS + robot).uniform();
            body.sees = sight.sees(plan, body.location.square, square, body.sees, draw);
        }

        self.update_smoke(participant, square);
    }

    /// Stands in for [`Self::walk`] and [`Self::look`] where something else moves the robots, such
    /// as a VR scene. `reports` has each robot's point, and whether it sees the participant.
    ///
    /// Returns whether any robot has ended a move or come into another region.
    pub fn apply_reports(
        &mut self,
        robots: &mut [RobotState],
        reports: &[(Point, bool)],
        participant: Point,
    ) -> bool {
        let mut has_any_arrived = false;
        for ((body, robot), &(point, sees)) in self.bodies.iter_mut().zip(robots).zip(reports) {
            body.stand_on(body.walkways.nearest_spot(&self.scene.plan, point));
            body.sees = sees;

            let has_stopped =
                robot.is_moving() && !body.walkways.has_step(body.position.spot, body.goal);
            has_any_arrived |= robot.update_region(body.region(), has_stopped);
        }

        self.update_smoke(participant, self.scene.plan.open_square_of(participant));
        has_any_arrived
    }

    /// Redraws the last so many points of the track, evenly along the line from the one before them
    /// to `next`.
    pub fn interpolate_track(&mut self, points: usize, next: Point) {
        let Some(last_known) = self.track.len().checked_sub(points + 1) else {
            return;
        };

        let start = self.track[last_known].point;
        for step in 1..=points {
            let point = start.toward(next, step as f64 / (points + 1) as f64);
            self.track[last_known + step] = self.track_point(point);
        }
    }

    /// Redraws the whole track as if the participant had always stood at this point.
    pub fn collapse_track(&mut self, point: Point) {
        let standing = self.track_point(point);
        self.track.fill(standing);
    }

    fn track_point(&self, point: Point) -> TrackPoint {
        let plan = &self.scene.plan;
        TrackPoint {
            point,
            square_index: plan.index(plan.open_square_of(point)),
        }
    }

    /// Lays this tick's puffs, drops the expired ones, and notes the participant's dose and point.
    #[inline(always)]
    fn update_smoke(&mut self, participant: Point, square: Square) {
        let time_s = f64::from(self.track.len() as u32) * self.tick_s;

        for (robot, body) in self.bodies.iter().enumerate() {
            if body.sees {
                self.puffs
                    .record_sight(robot, body.point(), time_s, self.tick_s);
            }
        }
        self.puffs.expire_until(time_s);

        self.dose = self.puffs.record_exposure(participant, self.tick_s);
        self.track.push(TrackPoint {
            point: participant,
            square_index: self.scene.plan.index(square),
        });
    }
}

/// One robot on the floor plan. Distances are in the logs' units.
struct RobotBody {
    /// The spots of its range, and the ways between them.
    walkways: Arc<Walkways>,
    start: Spot,
    position: WayPosition,
    /// Where the spot of that position is.
    location: SpotLocation,
    goal: Spot,
    /// How far it goes in one tick.
    stride: f64,
    creeping: bool,
    /// Whether it sees the participant.
    sees: bool,
}

impl RobotBody {
    fn new(walkways: Arc<Walkways>, start: Spot) -> Self {
        Self {
            location: *walkways.location(start),
            walkways,
            start,
            position: WayPosition {
                spot: start,
                past_spot: 0.0,
            },
            goal: start,
            stride: 0.0,
            creeping: false,
            sees: false,
        }
    }

    #[inline]
    fn stand_on(&mut self, spot: Spot) {
        self.position.spot = spot;
        self.location = *self.walkways.location(spot);
    }

    #[inline]
    fn point(&self) -> Point {
        self.location.point
    }

    #[inline]
    fn region(&self) -> Region {
        self.location.region
    }

    /// Walks one stride toward the goal. Returns whether it has no further to go.
    #[inline(always)]
    fn walk(&mut self) -> bool {
        let has_stopped = self
            .walkways
            .walk(&mut self.position, self.goal, self.stride);
        self.location = *self.walkways.location(self.position.spot);
        has_stopped
    }
}

/// The spot on which a robot begins, given its starting region.
fn starting_spot(scene: &Scene, walkways: &Walkways, robot: usize, region: Region) -> Spot {
    let plan = &scene.plan;

    // Prefer a point at which a recorded robot began, first that of the one with the same number.
    let recorded_starts = &scene.robots.starts;
    let same_number = recorded_starts.get(robot);
    for &point in same_number.into_iter().chain(recorded_starts) {
        let spot = walkways.nearest_spot(plan, point);
        if walkways.location(spot).region == region {
            return spot;
        }
    }

    let centroid = plan.centroid(region);
    walkways
        .middle_spot(region, centroid.floor)
        .unwrap_or(walkways.nearest_spot(plan, centroid))
}
