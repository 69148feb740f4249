//! The robots as bodies on the plan: they walk, look for the participant, and leave puffs.

use std::sync::Arc;

use super::view::Robot;
use super::{Goal, Scenario};
use crate::building::{Dose, Point, Puffs, Region, Spot, Walkways};
use crate::limits;
use crate::model::scene::{Scene, SightLine};
use crate::seed::Seed;

struct Body {
    walkways: Arc<Walkways>,
    start: Spot,
    spot: Spot,
    goal: Spot,
    /// How far it goes in a tick, and how far it has come toward the next spot.
    stride: f64,
    underway: f64,
    creeping: bool,
    sees: bool,
}

pub struct InSpace<'a> {
    pub scene: &'a Scene,
    bodies: Vec<Body>,
    tick_s: f64,
    full_stride: f64,
    creep_stride: f64,
    pub puffs: Puffs,
    /// The participant's point at every tick so far.
    pub track: Vec<Point>,
    /// What they are in now.
    pub dose: Dose,
    /// Each robot has a random number for each tick, whatever any of them does. That keeps policies paired.
    luck: Seed,
}

impl<'a> InSpace<'a> {
    /// `None` without robots, and where smoke spreads by hops.
    pub fn of(scenario: &'a Scenario) -> Option<Self> {
        let scene = scenario.scene.as_deref()?;
        let shape = scenario.outcomes.puffs()?;
        let fleet = &scenario.fleet;
        let mut bodies = Vec::new();
        for (robot, (&region, range)) in fleet.starts.iter().zip(&fleet.ranges).enumerate() {
            let walkways = scene.plan.walkways(&range.allowed);
            let start = starting_spot(scene, &walkways, robot, region);
            bodies.push(Body {
                walkways,
                start,
                spot: start,
                goal: start,
                stride: 0.0,
                underway: 0.0,
                creeping: false,
                sees: false,
            });
        }
        let recorded = &scene.robots;
        let speed = fleet.speed_factor
            * fleet
                .set_speed_cells
                .map_or(recorded.speed, |cells| cells * scene.plan.cell_size);
        let creep_share = if recorded.speed > 0.0 {
            recorded.creep_speed / recorded.speed
        } else {
            1.0
        };
        (!bodies.is_empty()).then(|| Self {
            scene,
            bodies,
            tick_s: scenario.tick_s,
            full_stride: speed * scenario.tick_s,
            creep_stride: creep_share * speed * scenario.tick_s,
            puffs: Puffs::new(shape),
            track: Vec::new(),
            dose: Dose::default(),
            luck: Seed(0),
        })
    }

    pub fn reset(&mut self, luck: Seed) {
        for body in &mut self.bodies {
            body.spot = body.start;
            body.goal = body.start;
            body.underway = 0.0;
            body.sees = false;
        }
        self.puffs.clear();
        self.track.clear();
        self.luck = luck;
    }

    #[inline]
    pub fn point(&self, robot: usize) -> Point {
        self.bodies[robot]
            .walkways
            .place(self.bodies[robot].spot)
            .point
    }

    #[inline]
    pub fn sees(&self, robot: usize) -> bool {
        self.bodies[robot].sees
    }

    #[inline]
    pub fn can_reach(&self, robot: usize, point: Point) -> bool {
        self.bodies[robot]
            .walkways
            .reaches(&self.scene.plan, self.scene.plan.open_square_of(point))
    }

    #[inline]
    pub fn head_to(&mut self, robot: usize, goal: Goal) {
        let body = &mut self.bodies[robot];
        body.goal = body.walkways.nearest(&self.scene.plan, goal.point);
        body.stride = if goal.creeping {
            self.creep_stride
        } else {
            self.full_stride
        };
        body.creeping = goal.creeping;
    }

    /// For the middle of a region. One that has no cells leaves the robot where it is.
    pub fn head_into(&mut self, robot: usize, region: Region) {
        let body = &mut self.bodies[robot];
        body.goal = body
            .walkways
            .middle(region, body.walkways.place(body.spot).point.floor)
            .unwrap_or(body.spot);
        body.stride = self.full_stride;
        body.creeping = false;
    }

    /// Moves every robot for a tick. Returns whether any has ended a move or come into another region.
    #[inline]
    pub fn walk(&mut self, robots: &mut [Robot]) -> bool {
        let mut is_news = false;
        for (body, robot) in self.bodies.iter_mut().zip(robots) {
            let has_stopped = body.walk();
            is_news |= robot.come_to(body.walkways.place(body.spot).region, has_stopped);
        }
        is_news
    }

    /// The same for robots that a scene has moved, and that say for themselves whether they see the participant.
    pub fn report(
        &mut self,
        robots: &mut [Robot],
        reports: &[(Point, bool)],
        participant: Point,
    ) -> bool {
        let mut is_news = false;
        for ((body, robot), &(point, sees)) in self.bodies.iter_mut().zip(robots).zip(reports) {
            body.spot = body.walkways.nearest(&self.scene.plan, point);
            body.sees = sees;
            let has_stopped =
                robot.ticks_left > 0 && body.walkways.step(body.spot, body.goal).is_none();
            is_news |= robot.come_to(body.walkways.place(body.spot).region, has_stopped);
        }
        self.smoke(participant);
        is_news
    }

    /// A robot's goal, whether it is to creep there, and its speed.
    pub fn order(&self, robot: usize) -> (Spot, bool, f64) {
        let Body { goal, creeping, .. } = self.bodies[robot];
        (
            goal,
            creeping,
            if creeping {
                self.creep_stride
            } else {
                self.full_stride
            } / self.tick_s,
        )
    }

    /// Begins a tick with the participant at `point`: the robots look, and those that see may leave a puff.
    #[inline]
    pub fn look(&mut self, point: Point) {
        let plan = &*self.scene.plan;
        let tick = self.track.len();
        let square = plan.open_square_of(point);
        for (robot, body) in self.bodies.iter_mut().enumerate() {
            let place = body.walkways.place(body.spot);
            body.sees = SightLine::between(plan, place.square, square).is_some_and(|line| {
                self.luck.nth(tick * limits::ROBOTS + robot).uniform()
                    < self.scene.robots.sight.chance(line, body.sees)
            });
        }
        self.smoke(point);
    }

    #[inline]
    fn smoke(&mut self, point: Point) {
        let time_s = f64::from(self.track.len() as u32) * self.tick_s;
        for (robot, body) in self.bodies.iter().enumerate().filter(|(_, body)| body.sees) {
            self.puffs.note_sight(
                robot,
                body.walkways.place(body.spot).point,
                time_s,
                self.tick_s,
            );
        }
        self.puffs.age_to(time_s);
        self.dose = self.puffs.meet(point, self.tick_s);
        self.track.push(point);
    }
}

impl Body {
    /// Returns whether it has no further to go.
    #[inline]
    fn walk(&mut self) -> bool {
        self.underway += self.stride;
        while let Some(link) = self.walkways.step(self.spot, self.goal) {
            if f64::from(link.length) > self.underway {
                return false;
            }
            (self.spot, self.underway) = (link.to, self.underway - f64::from(link.length));
        }
        self.underway = 0.0;
        true
    }
}

/// Where the recorded robots began in that region, this one's namesake first; or else its middle.
fn starting_spot(scene: &Scene, walkways: &Walkways, robot: usize, region: Region) -> Spot {
    let plan = &scene.plan;
    let starts = &scene.robots.starts;
    let spots = starts
        .get(robot)
        .into_iter()
        .chain(starts)
        .map(|&point| walkways.nearest(plan, point));
    let recorded = spots
        .into_iter()
        .find(|&spot| walkways.place(spot).region == region);
    let centroid = plan.centroid(region);
    recorded
        .or(walkways.middle(region, centroid.floor))
        .unwrap_or(walkways.nearest(plan, centroid))
}

/// The simulated participant's way along the track of one visit.
#[derive(Default)]
pub struct Stroll<'a> {
    points: &'a [Point],
    /// From 0 to 1.
    progress: f64,
    /// What a tick adds to it.
    stride: f64,
    ticks: usize,
}

impl<'a> Stroll<'a> {
    pub fn new(points: &'a [Point]) -> Self {
        Self {
            points,
            ..Self::default()
        }
    }

    /// Smoke can change a visit's length as it goes, so what is left of the track is spread over what is left of it.
    /// Doing that in every tick would make each tick's arithmetic wait for the one before.
    #[inline]
    pub fn pass_tick(&mut self, ticks_left: impl Fn() -> f64) {
        const RETIME_EVERY: usize = 4;
        if self.ticks.is_multiple_of(RETIME_EVERY) {
            self.stride = (1.0 - self.progress) / (ticks_left() + 1.0);
        }
        self.ticks += 1;
        self.progress = (self.progress + self.stride).min(1.0);
    }

    #[inline]
    pub fn point(&self) -> Point {
        let last = self.points.len() as u32 - 1;
        let along = self.progress * f64::from(last);
        let passed = (along as u32).min(last - 1);
        self.points[passed as usize]
            .toward(self.points[passed as usize + 1], along - f64::from(passed))
    }
}
