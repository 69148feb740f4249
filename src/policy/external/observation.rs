//! The observation of the Gymnasium environment `Robots-v0`: what the robots know, as numbers from
//! 0 to 1.
//!
//! It holds a block of parts for each robot, and then the parts that all robots share.
//! `docs/python.md` describes each part. Forecasts hold policies that read this layout, so it must
//! never change.
//!
//! The parts here are for a policy that moves by regions. Those of one that aims at points are in
//! `points`. Either answers with numbers too: one action or one point for each robot.

use super::points::{self, POINT_WIDTH, PlanScale};
use crate::building::{Building, Region};
use crate::error::Result;
use crate::simulate::{Action, Environment, Goal, Scenario, View};
use crate::stats::range;

/// A visit that has lasted `t` seconds is observed as `t / (t + USUAL_VISIT_S)`.
const USUAL_VISIT_S: f64 = 10.0;

/// A region's place is three numbers: its x, y and floor.
const PLACE_WIDTH: usize = 3;

/// A part of an observation: its name, and how many numbers it has.
pub type ObservationPart = (&'static str, usize);

/// The options that decide what an outside policy observes and answers.
#[derive(Debug, Clone, Copy)]
pub struct Interface {
    /// Whether it aims at points, and does not move by regions.
    pub points: bool,
    /// Whether it observes the time left.
    pub clock: bool,
}

/// What one robot is told.
#[derive(Clone, Copy)]
pub enum Command {
    Move(Action),
    Aim(Goal),
}

impl Command {
    /// Sets the robot going. A masked action is a stay.
    #[inline]
    pub fn carry_out(self, robot: usize, environment: &mut Environment) {
        match self {
            Self::Move(action) => environment.start_move(robot, action),
            Self::Aim(goal) => environment.aim(robot, goal),
        }
    }
}

/// Turns the robots' [`View`] into an observation, describes that observation's layout, and reads
/// the answer to it.
#[derive(Debug, Clone)]
pub struct ObservationEncoder {
    /// The number of robots.
    pub robots: usize,
    /// The number of actions of each robot, masked ones included. It is 0 for points.
    pub actions: usize,
    /// Whether the time left is observed.
    pub clock: bool,
    /// The most hops between two regions, by which distances are divided.
    diameter: f32,
    /// The place of each region, scaled to run from 0 to 1.
    places: Vec<[f32; PLACE_WIDTH]>,
    /// `None` unless the policy aims at points.
    plan_scale: Option<PlanScale>,
}

impl ObservationEncoder {
    /// An encoder for the building and the robots of a scenario. Points need robots in space.
    pub fn new(scenario: &Scenario, interface: Interface) -> Result<Self> {
        let plan_scale = if interface.points {
            Some(PlanScale::of(scenario)?)
        } else {
            None
        };

        Ok(Self {
            robots: scenario.fleet.starts.len(),
            actions: if interface.points {
                0
            } else {
                scenario.fleet.action_count()
            },
            clock: interface.clock,
            plan_scale,
            diameter: scenario.building.diameter() as f32,
            places: scaled_places(&scenario.building),
        })
    }

    /// Whether the policy answers with points.
    pub fn aims_at_points(&self) -> bool {
        self.plan_scale.is_some()
    }

    /// Fails if the policy cannot be played in this other scenario.
    pub(crate) fn check_suits(&self, scenario: &Scenario) -> Result<()> {
        if self.aims_at_points() {
            PlanScale::of(scenario)?;
        }
        Ok(())
    }

    /// How many numbers the answer to one observation has.
    pub fn answer_width(&self) -> usize {
        if self.aims_at_points() {
            self.robots * POINT_WIDTH
        } else {
            self.robots
        }
    }

    /// What an answer tells one robot.
    #[inline]
    pub(super) fn command(&self, answer: &[f32], robot: usize) -> Command {
        match &self.plan_scale {
            Some(scale) => {
                let (points, _) = answer.as_chunks();
                Command::Aim(Goal::at(scale.point_of(points[robot])))
            }
            None => Command::Move(Action(answer[robot] as usize)),
        }
    }

    /// The parts that an observation begins with, repeated for each robot.
    pub fn robot_parts(&self) -> Vec<ObservationPart> {
        if self.aims_at_points() {
            return points::ROBOT_PARTS.into();
        }

        vec![
            ("allowed", self.actions),
            ("hops", self.actions),
            ("hops_behind", self.actions),
            ("smoke", self.actions),
            ("place", PLACE_WIDTH),
            ("sees", 1),
        ]
    }

    /// The parts that an observation ends with, which are the same for all robots.
    pub fn shared_parts(&self) -> Vec<ObservationPart> {
        let mut parts = if self.aims_at_points() {
            points::SHARED_PARTS.into()
        } else {
            vec![
                ("heard", 1),
                ("shooter_place", PLACE_WIDTH),
                ("shooter_stay", 1),
                ("shooter_smoke", 1),
            ]
        };
        if self.clock {
            parts.push(("time_left", 1));
        }
        parts
    }

    /// How many numbers an observation has.
    pub fn width(&self) -> usize {
        self.robots * total_width(&self.robot_parts()) + total_width(&self.shared_parts())
    }

    /// Writes the observation of a view into `observation`, which has [`Self::width`] numbers.
    pub fn observe(&self, view: &View, observation: &mut [f32]) {
        let mut writer = PartWriter { rest: observation };
        if let Some(scale) = &self.plan_scale {
            scale.write_parts(view, &mut writer);
        } else {
            for robot in 0..self.robots {
                self.write_robot_parts(view, robot, &mut writer);
            }
            self.write_shared_parts(view, &mut writer);
        }

        if self.clock {
            let share_left = view.time_left_s() / (view.time_s() + view.time_left_s());
            writer.write(&[share_left as f32]);
        }
    }

    #[inline]
    fn write_robot_parts(&self, view: &View, robot: usize, writer: &mut PartWriter) {
        let shooter = view.shooter();
        let shooter_came_from = view.trail().iter().rev().nth(1).copied();

        let allowed = writer.next_part(self.actions);
        let hops = writer.next_part(self.actions);
        let hops_behind = writer.next_part(self.actions);
        let smoke = writer.next_part(self.actions);
        for action in 0..self.actions {
            if let Some(destination) = view.destination(robot, Action(action)) {
                allowed[action] = 1.0;
                hops[action] = self.scaled_hops(view, destination, shooter);
                hops_behind[action] = self.scaled_hops(view, destination, shooter_came_from);
                smoke[action] = clamped_influence(view, destination);
            } else {
                // A masked action leads as far away as can be.
                allowed[action] = 0.0;
                hops[action] = 1.0;
                hops_behind[action] = 1.0;
                smoke[action] = 0.0;
            }
        }

        writer.write(&self.places[view.position(robot).index()]);
        writer.write(&[f32::from(view.sees(robot))]);
    }

    #[inline]
    fn write_shared_parts(&self, view: &View, writer: &mut PartWriter) {
        if let Some(shooter) = view.shooter() {
            writer.write(&[1.0]);
            writer.write(&self.places[shooter.index()]);
            writer.write(&[stay_so_far(view)]);
            writer.write(&[clamped_influence(view, shooter)]);
        } else {
            // Until there is news of the shooter, the same four parts are all 0.
            writer.write(&[0.0; 1 + PLACE_WIDTH + 1 + 1]);
        }
    }

    /// The hops between two regions, over the diameter. An unknown region is as far as can be.
    #[inline]
    fn scaled_hops(&self, view: &View, from: Region, to: Option<Region>) -> f32 {
        match to {
            Some(to) => (view.building().hops(from, to) as f32 / self.diameter).min(1.0),
            None => 1.0,
        }
    }
}

/// Fills an observation from its start, one part after another.
pub(super) struct PartWriter<'a> {
    /// The numbers that have not been written yet.
    rest: &'a mut [f32],
}

impl<'a> PartWriter<'a> {
    /// Takes the next `width` numbers, for the caller to fill.
    #[inline]
    pub fn next_part(&mut self, width: usize) -> &'a mut [f32] {
        self.rest
            .split_off_mut(..width)
            .expect("the parts add up to the width")
    }

    #[inline]
    pub fn write(&mut self, values: &[f32]) {
        self.next_part(values.len()).copy_from_slice(values);
    }
}

/// How long the shooter has been in their region, as a number from 0 to 1.
#[inline]
pub(super) fn stay_so_far(view: &View) -> f32 {
    let visit_s = view.seconds_in_region();
    (visit_s / (visit_s + USUAL_VISIT_S)) as f32
}

fn total_width(parts: &[ObservationPart]) -> usize {
    parts.iter().map(|(_, width)| width).sum()
}

#[inline]
fn clamped_influence(view: &View, region: Region) -> f32 {
    view.influence(region).clamp(0.0, 1.0) as f32
}

/// Each region's x, y and floor, as shares of their ranges over the building.
///
/// A coordinate that is not known, or is the same for every region, is 0.
fn scaled_places(building: &Building) -> Vec<[f32; PLACE_WIDTH]> {
    let mut places = Vec::new();
    for region in building.regions() {
        let info = building.info(region);
        let [row, column] = info.centroid;
        places.push([column, row, info.floor as f64]);
    }

    let mut scaled = vec![[0.0; PLACE_WIDTH]; places.len()];
    for axis in 0..PLACE_WIDTH {
        let values = places.iter().map(|place| place[axis]);
        let (low, high) = range(values.filter(|value| value.is_finite()));

        for (place, scaled_place) in places.iter().zip(&mut scaled) {
            if place[axis].is_finite() && high > low {
                scaled_place[axis] = ((place[axis] - low) / (high - low)) as f32;
            }
        }
    }
    scaled
}
