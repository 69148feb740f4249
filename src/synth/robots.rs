//! The synthetic study's robots and their smoke. Those in space share no code with the simulator's or the estimator's:
//! they glide from door to door, see by a rule of thumb, and keep a plain list of puffs.

use rand::RngExt;

use super::agent::STEP_S;
use super::rehearsal::Order;
use super::school::{Position, School};
use crate::building::{Group, Reach, Region, Smoke};
use crate::config::InfluenceSettings;
use crate::seed::Rng;

/// In the logs' units a second: while the participant is somewhere that the robot may go, and while not.
const SPEED: f64 = 14.0;
const CREEP_SPEED: f64 = 5.0;
const STAND_OFF: f64 = 16.4;
const LEAD_S: f64 = 5.0;
/// How far a robot sees along the corridor or across a room, and through a door.
const SIGHT: f64 = 70.0;
const SIGHT_THROUGH_A_DOOR: f64 = 24.0;
const CHANCE_TO_NOTICE: f64 = 0.9;
const PUFF_SIZE: f64 = 9.0;
const PUFF_LIFETIME_S: f64 = 60.0;
const SIGHTINGS_A_PUFF: usize = 4;
/// β is for this many puffs at one's feet.
const PUFFS_A_UNIT: f64 = 10.0;
/// A robot that goes by hops takes one this often.
const FRAMES_A_HOP: usize = 8;

/// What a cohort meets.
#[allow(missing_docs, reason = "not public interface")]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Robots {
    None,
    /// They step from region to region and always smoke, as the source paper has it. Their flag is always 1.
    ByHops,
    Follow,
    Race,
}

pub struct Robot {
    floor: usize,
    region: Region,
    pub position: Position,
    pub sees: bool,
    sightings: usize,
}

/// One robot a floor, with their smoke.
pub struct Squad<'a> {
    school: &'a School,
    kind: Robots,
    pub robots: Vec<Robot>,
    by_hops: Smoke<'a>,
    /// With the frame in which each was left.
    puffs: Vec<(Position, usize)>,
    /// The participant's position in each frame so far.
    track: Vec<Position>,
}

fn distance([x, y, _]: Position, [other_x, other_y, _]: Position) -> f64 {
    (x - other_x).hypot(y - other_y)
}

fn on_one_floor([_, _, z]: Position, [_, _, other_z]: Position) -> bool {
    z == other_z
}

/// The point `share` of the way from one to the other, at the first one's height.
fn between([x, y, z]: Position, [to_x, to_y, _]: Position, share: f64) -> Position {
    [x + share * (to_x - x), y + share * (to_y - y), z]
}

impl<'a> Squad<'a> {
    pub fn new(school: &'a School, kind: Robots, reach: &'a Reach) -> Self {
        let building = &school.building;
        let mut robots = Vec::new();
        for floor in (0..2).filter(|_| kind != Robots::None) {
            let is_hall = |&r: &Region| {
                building.info(r).group() == Group::Hallway && building.info(r).floor == floor
            };
            robots.extend(building.regions().find(is_hall).map(|region| Robot {
                floor,
                region,
                position: school.patch_on(region, floor).point(0.5, 0.5),
                sees: true,
                sightings: 0,
            }));
        }
        let by_hops = Smoke::new(
            reach,
            (InfluenceSettings::default().window_s / STEP_S) as usize,
        );
        Self {
            school,
            kind,
            robots,
            by_hops,
            puffs: Vec::new(),
            track: Vec::new(),
        }
    }

    /// Begins a frame: the robots look and smoke. Returns the influence on the participant.
    pub fn look(&mut self, position: Position, region: Region, rng: &mut Rng) -> f64 {
        let frame = self.track.len();
        let building = &self.school.building;
        self.track.push(position);
        if matches!(self.kind, Robots::None | Robots::ByHops) {
            if frame > 0 {
                self.by_hops
                    .record(self.robots.iter().map(|robot| robot.region));
            }
            return self.by_hops.at(region);
        }
        for robot in &mut self.robots {
            let both_in_the_corridor = [robot.region, region]
                .iter()
                .all(|&r| building.info(r).is(Group::Hallway));
            let range = match building.hops(robot.region, region) {
                _ if both_in_the_corridor => SIGHT,
                0 => SIGHT,
                1 => SIGHT_THROUGH_A_DOOR,
                _ => 0.0,
            };
            robot.sees = on_one_floor(robot.position, position)
                && distance(robot.position, position) < range
                && rng.random_bool(CHANCE_TO_NOTICE);
            robot.sightings += usize::from(robot.sees);
            if robot.sees && robot.sightings.is_multiple_of(SIGHTINGS_A_PUFF) {
                self.puffs.push((robot.position, frame));
            }
        }
        self.puffs
            .retain(|&(_, left_in)| (frame - left_in) as f64 * STEP_S < PUFF_LIFETIME_S);
        let nearby = self
            .puffs
            .iter()
            .filter(|&&(puff, _)| on_one_floor(puff, position));
        nearby
            .map(|&(puff, _)| (-0.5 * (distance(puff, position) / PUFF_SIZE).powi(2)).exp())
            .sum::<f64>()
            / PUFFS_A_UNIT
    }

    /// Ends the frame, for robots that are told where to go. They have their own speeds, and cannot climb stairs.
    pub fn obey(&mut self, orders: &[Order]) {
        for (robot, order) in self.robots.iter_mut().zip(orders) {
            robot.glide(
                self.school,
                order.goal,
                STEP_S * if order.creeping { CREEP_SPEED } else { SPEED },
            );
        }
    }

    /// Ends the frame. Robots in space go by what they knew when it began, with the participant in `region`; those that
    /// go by hops, toward `next_region`.
    pub fn advance(&mut self, region: Region, next_region: Region) {
        let school = self.school;
        let frames = self.track.len();
        let now = self.track[frames - 1];
        let two_seconds_ago = self.track[frames.saturating_sub(5)];
        for robot in &mut self.robots {
            if self.kind == Robots::ByHops {
                if frames.is_multiple_of(FRAMES_A_HOP) {
                    robot.region = robot.next_region(school, next_region);
                    robot.position = school.patch_on(robot.region, robot.floor).point(0.5, 0.5);
                }
                continue;
            }
            let goal = if self.kind == Robots::Follow && robot.sees {
                between(
                    now,
                    robot.position,
                    STAND_OFF / distance(now, robot.position).max(1e-9),
                )
            } else {
                between(now, two_seconds_ago, -LEAD_S / 2.0)
            };
            let is_in_range = robot.may_enter(school, region) && on_one_floor(robot.position, now);
            robot.glide(
                school,
                goal,
                STEP_S * if is_in_range { SPEED } else { CREEP_SPEED },
            );
        }
    }
}

impl Robot {
    fn may_enter(&self, school: &School, region: Region) -> bool {
        let info = school.building.info(region);
        school.patch_on(region, self.floor).floor == self.floor
            && !info.is(Group::Classroom)
            && !info.is(Group::Outdoor)
    }

    fn next_region(&self, school: &School, goal: Region) -> Region {
        let onward = school
            .building
            .neighbours(self.region)
            .iter()
            .copied()
            .filter(|&to| self.may_enter(school, to));
        [self.region]
            .into_iter()
            .chain(onward)
            .min_by_key(|&place| school.building.hops(place, goal))
            .unwrap_or(self.region)
    }

    /// Goes so far toward the nearest point to `goal` that it may reach. Rooms are rectangles, so within one it goes straight.
    fn glide(&mut self, school: &School, goal: Position, mut left: f64) {
        let floor = self.floor;
        let nearest_in =
            |region: Region, to: Position| school.patch_on(region, floor).nearest_to(to);
        let allowed = school
            .building
            .regions()
            .filter(|&region| self.may_enter(school, region));
        let gap = |region: Region| distance(nearest_in(region, goal), goal);
        let Some(last) = allowed.min_by(|&a, &b| gap(a).total_cmp(&gap(b))) else {
            return;
        };
        while left > 0.0 {
            let next = self.next_region(school, last);
            let waypoint = nearest_in(
                next,
                if next == self.region {
                    goal
                } else {
                    self.position
                },
            );
            let length = distance(self.position, waypoint);
            if length > left {
                self.position = between(self.position, waypoint, left / length);
                return;
            }
            self.position = waypoint;
            if next == self.region {
                return;
            }
            self.region = next;
            left -= length;
        }
    }
}
