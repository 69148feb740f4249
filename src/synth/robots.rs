//! The synthetic study's robots. They keep to their floors, unless a server sends them to another.
//!
//! Robots in space share no code with the simulator's or the estimator's. They glide from door to
//! door, see by a rule of thumb, and leave a puff (see `puffs.rs`) for every fourth frame in which
//! they see the participant. With the participant at p(t) and the robot at q, their goal is
//!
//! ```text
//! race:      p(t) + L · (p(t) − p(t − 2 s)) / 2 s          (dead reckoning)
//! follow:    p(t) + d · (q − p(t)) / |q − p(t)|            (while in sight; otherwise as race)
//! escort:    p(t − 1 s)
//! ```
//!
//! where `L` is the lead time and `d` the stand-off distance. Robots that go by hops step from
//! region to region instead, and their influence is that of [`HopSmoke`].

use rand::RngExt;

use super::episode::STEP_S;
use super::puffs::PuffList;
use super::rehearsal::ServedGoal;
use super::school::{FLOORS, LogPosition, School, distance, on_same_floor};
use crate::building::{Group, HopSmoke, Region, SmokeReach};
use crate::config::InfluenceSettings;
use crate::seed::Rng;

/// The speed while the participant is somewhere that the robot may go, in the logs' units a second.
const FULL_SPEED: f64 = 14.0;
/// The speed while the participant is anywhere else.
const CREEP_SPEED: f64 = 5.0;
/// The distance `d` that a follower keeps, in the logs' units.
const STAND_OFF: f64 = 16.4;
/// The time `L` by which a racer tries to be ahead.
const LEAD_S: f64 = 5.0;
/// The time over which the participant's velocity is measured.
const VELOCITY_WINDOW_S: f64 = 2.0;
/// How late an escort reacts. The simulator's chases react as late, so that a forecast of the
/// escort and its truth are of the same policy.
const ESCORT_REACTION_S: f64 = 1.0;

/// How far a robot sees along the corridor or across a room, in the logs' units.
const SIGHT_RANGE: f64 = 70.0;
const SIGHT_RANGE_THROUGH_A_DOOR: f64 = 24.0;
/// The chance in each frame of seeing a participant who is within range.
const CHANCE_TO_NOTICE: f64 = 0.9;
const SIGHTINGS_PER_PUFF: usize = 4;

/// A robot that goes by hops takes one this often.
const FRAMES_PER_HOP: usize = 8;

/// Which robots a synthetic cohort meets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Robots {
    /// There are no robots: the cohort is a control.
    None,
    /// They step from region to region and always smoke, as the source paper has it. Their flag
    /// for seeing the participant is always 1.
    ByHops,
    /// They keep a fixed distance from a participant whom they see.
    Follow,
    /// They head for where the participant will be in a few seconds.
    Race,
    /// Two on each floor head for where the participant has just been, and never creep. That
    /// gives a higher dose than the others do.
    Escort,
}

/// The robots of one episode, with their smoke.
pub struct RobotSquad<'a> {
    school: &'a School,
    kind: Robots,
    pub robots: Vec<SyntheticRobot>,
    /// The smoke of robots that go by hops.
    smoke_by_hops: HopSmoke<'a>,
    /// The smoke of robots in space.
    puffs: PuffList,
    /// The participant's position in each frame so far.
    participant_track: Vec<LogPosition>,
}

impl<'a> RobotSquad<'a> {
    /// Puts the robots of this `kind` in the first hallway of each floor.
    pub fn new(school: &'a School, kind: Robots, reach: &'a SmokeReach) -> Self {
        let robots_per_floor = match kind {
            Robots::None => 0,
            Robots::ByHops | Robots::Follow | Robots::Race => 1,
            Robots::Escort => 2,
        };
        let mut robots = Vec::new();
        for _ in 0..robots_per_floor {
            robots.extend((0..FLOORS).filter_map(|floor| SyntheticRobot::new(school, floor)));
        }

        let window_frames = (InfluenceSettings::default().window_s / STEP_S) as usize;
        Self {
            school,
            kind,
            robots,
            smoke_by_hops: HopSmoke::new(reach, window_frames),
            puffs: PuffList::default(),
            participant_track: Vec::new(),
        }
    }

    /// Begins a frame, with the participant at `position` in `region`. Returns the influence of
    /// the smoke on the participant.
    pub fn look_and_smoke(&mut self, position: LogPosition, region: Region, rng: &mut Rng) -> f64 {
        let frame = self.participant_track.len();
        self.participant_track.push(position);

        if matches!(self.kind, Robots::None | Robots::ByHops) {
            if frame > 0 {
                let robot_regions = self.robots.iter().map(|robot| robot.region);
                self.smoke_by_hops.record_frame(robot_regions);
            }
            return self.smoke_by_hops.influence_in(region);
        }

        for robot in &mut self.robots {
            robot.sees = on_same_floor(robot.position, position)
                && distance(robot.position, position) < robot.sight_range(self.school, region)
                && rng.random_bool(CHANCE_TO_NOTICE);
            if !robot.sees {
                continue;
            }

            robot.sightings += 1;
            if robot.sightings.is_multiple_of(SIGHTINGS_PER_PUFF) {
                self.puffs.add(robot.position, frame);
            }
        }

        self.puffs.drop_expired(frame);
        self.puffs.influence_at(position)
    }

    /// Ends a frame, for robots that a server steers. They keep their own speeds.
    pub fn move_to_served_goals(&mut self, goals: &[ServedGoal]) {
        for (robot, served) in self.robots.iter_mut().zip(goals) {
            let speed = if served.creeping {
                CREEP_SPEED
            } else {
                FULL_SPEED
            };

            // The server counts floors from 1.
            let floor = served.floor.clamp(1, FLOORS) - 1;
            if floor == robot.floor {
                robot.glide(self.school, served.goal, STEP_S * speed);
            } else {
                robot.take_stairs(self.school, served.goal, floor, STEP_S * speed);
            }
        }
    }

    /// Ends a frame, for robots that follow their own rule. The participant was in `region_before`
    /// when the frame began, and is in `region_after` at its end.
    pub fn move_by_script(&mut self, region_before: Region, region_after: Region) {
        if self.kind == Robots::ByHops {
            self.hop_toward(region_after);
        } else {
            self.chase(region_before);
        }
    }

    /// Moves each robot one region nearer to `goal`, if a hop is due in this frame.
    fn hop_toward(&mut self, goal: Region) {
        let frames = self.participant_track.len();
        if !frames.is_multiple_of(FRAMES_PER_HOP) {
            return;
        }

        for robot in &mut self.robots {
            robot.region = robot.next_region(self.school, goal);
            robot.position = self.school.rectangle_on(robot.region, robot.floor).centre();
        }
    }

    /// Moves each robot in space, by what it knew of the participant when the frame began.
    fn chase(&mut self, participant_region: Region) {
        let latest_frame = self.participant_track.len() - 1;
        let earlier_frame = latest_frame.saturating_sub((VELOCITY_WINDOW_S / STEP_S) as usize);
        let now = self.participant_track[latest_frame];
        let earlier = self.participant_track[earlier_frame];

        let reaction_frames = (ESCORT_REACTION_S / STEP_S) as usize;
        let known_to_escort = self.participant_track[latest_frame.saturating_sub(reaction_frames)];

        for robot in &mut self.robots {
            let goal = if self.kind == Robots::Escort {
                known_to_escort
            } else if self.kind == Robots::Follow && robot.sees {
                let gap = distance(now, robot.position).max(1e-9);
                point_along(now, robot.position, STAND_OFF / gap)
            } else {
                // A negative share extends the line beyond `now`.
                point_along(now, earlier, -LEAD_S / VELOCITY_WINDOW_S)
            };

            let can_reach = robot.may_enter(self.school, participant_region)
                && on_same_floor(robot.position, now);
            let hurries = can_reach || self.kind == Robots::Escort;
            let speed = if hurries { FULL_SPEED } else { CREEP_SPEED };
            robot.glide(self.school, goal, STEP_S * speed);
        }
    }
}

/// One robot.
pub struct SyntheticRobot {
    floor: usize,
    region: Region,
    pub position: LogPosition,
    /// Whether it sees the participant in the present frame.
    pub sees: bool,
    /// The number of frames so far in which it saw the participant.
    sightings: usize,
}

impl SyntheticRobot {
    /// A robot in the middle of the floor's first hallway, if there is one.
    fn new(school: &School, floor: usize) -> Option<Self> {
        let region = school.building.regions().find(|&region| {
            let info = school.building.info(region);
            info.group() == Group::Hallway && info.floor == floor
        })?;

        Some(Self {
            floor,
            region,
            position: school.rectangle_on(region, floor).centre(),
            sees: true,
            sightings: 0,
        })
    }

    /// The distance within which the robot can see someone who is in `region`.
    fn sight_range(&self, school: &School, region: Region) -> f64 {
        let building = &school.building;
        let is_hallway = |region: Region| building.info(region).is(Group::Hallway);
        if is_hallway(self.region) && is_hallway(region) {
            return SIGHT_RANGE;
        }

        match building.hops(self.region, region) {
            0 => SIGHT_RANGE,
            1 => SIGHT_RANGE_THROUGH_A_DOOR,
            _ => 0.0,
        }
    }

    fn may_enter(&self, school: &School, region: Region) -> bool {
        school.is_open_to_robot(region, self.floor)
    }

    /// Of the robot's region and the neighbours that it may enter, the one with the fewest hops to
    /// `goal`. On a tie it stays.
    fn next_region(&self, school: &School, goal: Region) -> Region {
        let neighbours = school.building.neighbours(self.region);
        let open_neighbours = neighbours
            .iter()
            .copied()
            .filter(|&neighbour| self.may_enter(school, neighbour));

        std::iter::once(self.region)
            .chain(open_neighbours)
            .min_by_key(|&region| school.building.hops(region, goal))
            .unwrap_or(self.region)
    }

    /// Of the regions that the robot may enter, the one that comes nearest to `goal`.
    fn open_region_nearest_to(&self, school: &School, goal: LogPosition) -> Option<Region> {
        let gap = |region: Region| {
            let nearest = school.rectangle_on(region, self.floor).nearest_to(goal);
            distance(nearest, goal)
        };

        school
            .building
            .regions()
            .filter(|&region| self.may_enter(school, region))
            .min_by(|&a, &b| gap(a).total_cmp(&gap(b)))
    }

    /// Travels at most `max_distance` toward the middle of the stairwell that is best for a goal on
    /// another `floor`. Once there, it takes this frame to change floor.
    fn take_stairs(&mut self, school: &School, goal: LogPosition, floor: usize, max_distance: f64) {
        let building = &school.building;
        let middle = |stairs: Region| school.rectangle_on(stairs, self.floor).centre();
        let way_by =
            |stairs| distance(self.position, middle(stairs)) + distance(middle(stairs), goal);

        let stairwells = building
            .regions()
            .filter(|&region| building.info(region).is(Group::Stairwell));
        let Some(stairs) = stairwells.min_by(|&a, &b| way_by(a).total_cmp(&way_by(b))) else {
            return;
        };

        if self.position == middle(stairs) {
            self.floor = floor;
            self.position = school.rectangle_on(stairs, floor).centre();
        } else {
            self.glide(school, middle(stairs), max_distance);
        }
    }

    /// Travels at most `max_distance` toward the nearest point to `goal` that the robot may reach.
    /// Rooms are rectangles, so within one it goes straight.
    fn glide(&mut self, school: &School, goal: LogPosition, max_distance: f64) {
        let Some(destination) = self.open_region_nearest_to(school, goal) else {
            return;
        };

        let mut remaining = max_distance;
        while remaining > 0.0 {
            // In the last region it heads for the goal, and before that for the next region's edge.
            let next = self.next_region(school, destination);
            let is_last_leg = next == self.region;
            let target = if is_last_leg { goal } else { self.position };
            let waypoint = school.rectangle_on(next, self.floor).nearest_to(target);

            let leg = distance(self.position, waypoint);
            if leg > remaining {
                self.position = point_along(self.position, waypoint, remaining / leg);
                return;
            }

            self.position = waypoint;
            if is_last_leg {
                return;
            }
            self.region = next;
            remaining -= leg;
        }
    }
}

/// The point `share` of the way from `from` to `to`, at the height of `from`.
fn point_along(from: LogPosition, to: LogPosition, share: f64) -> LogPosition {
    let [x, y, z] = from;
    let [to_x, to_y, _] = to;
    [x + share * (to_x - x), y + share * (to_y - y), z]
}
