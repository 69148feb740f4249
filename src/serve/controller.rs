//! Answers frames. It knows no socket, and no input can stop it or make it grow.

use serde_json::{Value, json};

use super::protocol::{Request, RobotOrder, RobotReport, decode, is_name};
use crate::building::{FloorPlan, Locator, Point, Region};
use crate::config::Settings;
use crate::policy::Strategy;
use crate::regionize::Follower;
use crate::simulate::{Pilot, Scenario};

/// So many are remembered, so that a late frame of one does not disturb the next.
const EPISODES: usize = 16;
/// An episode's memory grows with its ticks. This is four hours of the usual ones.
const MOST_TICKS: usize = 28_800;
/// A longer silence counts as this many ticks, and is believed only from the second frame after it.
const LONGEST_GAP: usize = 120;

/// A policy, and the world that it decides in.
pub struct Mission<'a> {
    pub strategy: &'a Strategy,
    pub scenario: &'a Scenario,
    pub plan: &'a FloorPlan,
    pub locator: &'a Locator,
    pub settings: &'a Settings,
}

struct Episode<'a> {
    name: Value,
    pilot: Pilot<'a>,
    follower: Follower,
    /// The scene's time at tick 0, and in the latest frame.
    start_s: f64,
    latest_s: f64,
    /// How many the pilot has had.
    ticks: usize,
    /// The time of a frame that came after a long silence.
    doubted_s: Option<f64>,
}

pub struct Controller<'a> {
    mission: &'a Mission<'a>,
    /// The latest to be heard of is last.
    episodes: Vec<Episode<'a>>,
    /// By floor: the height at which a robot was last seen there, or until then the participant.
    heights: Vec<(Option<f64>, Option<f64>)>,
}

/// A request's places on the plan.
struct Frame {
    label: Option<Region>,
    point: Point,
    robots: Vec<(Point, bool)>,
}

impl<'a> Controller<'a> {
    pub fn new(mission: &'a Mission<'a>) -> Self {
        // Ways and travel times are worked out when they are first needed, which must not be during a trial.
        let scenario = mission.scenario;
        let building = &mission.scenario.building;
        for (robot, &start) in scenario.fleet.starts.iter().enumerate() {
            scenario.fleet.travel_ticks(building, robot, None, start);
            mission
                .plan
                .walkways(&scenario.fleet.ranges[robot].allowed)
                .prepare_ways_to_middles();
        }
        Self {
            mission,
            episodes: Vec::new(),
            heights: vec![(None, None); mission.locator.floors()],
        }
    }

    /// The datagram as JSON, or as text if it is none; and the answer.
    pub fn answer(&mut self, datagram: &[u8]) -> (Value, Value) {
        let (received, answer) = match decode(datagram) {
            Ok(json) => {
                let answer = Request::of(&json).and_then(|request| self.orders(&request));
                (json, answer)
            }
            Err(cause) => (
                String::from_utf8_lossy(&datagram[..datagram.len().min(1000)]).into(),
                Err(cause),
            ),
        };
        let mut answer =
            answer.unwrap_or_else(|cause| json!({"episode": null, "time": null, "error": cause}));
        if is_name(&received["episode"]) {
            answer["episode"] = received["episode"].clone();
        }
        if received["time"].is_number() {
            answer["time"] = received["time"].clone();
        }
        (received, answer)
    }

    fn orders(&mut self, request: &Request) -> Result<Value, String> {
        let mission = self.mission;
        let frame = self.frame(request)?;
        let mut episode = match self
            .episodes
            .iter()
            .position(|episode| episode.name == request.episode)
        {
            Some(index) => self.episodes.remove(index),
            None => Episode::new(request, mission),
        };
        let is_late = request.time < episode.latest_s;
        let advanced = if is_late {
            Ok(())
        } else {
            episode.advance(request, &frame, mission)
        };
        let order = |(robot, report): (usize, &RobotReport)| {
            let order = episode.pilot.order(robot);
            let height = if order.goal.floor == frame.robots[robot].0.floor {
                self.on_plan(&report.position)[2]
            } else {
                self.height(order.goal.floor)
            };
            let goal = match report.position.len() {
                2 => vec![order.goal.x, order.goal.y],
                _ => mission
                    .settings
                    .logs
                    .up
                    .swap([order.goal.x, order.goal.y, height])
                    .into(),
            };
            RobotOrder {
                goal,
                region: mission.plan.building.id(order.region),
                floor: order.goal.floor + 1,
                speed: order.speed,
                creeping: order.creeping,
            }
        };
        let mut answer = json!({"episode": null, "time": null, "robots": request.robots.iter().enumerate().map(order).collect::<Vec<_>>()});
        for (flag, holds) in [("late", is_late), ("off_plan", frame.label.is_none())] {
            if holds {
                answer[flag] = true.into();
            }
        }
        if self.episodes.len() == EPISODES {
            // Stray names must not push out an episode that is under way.
            self.episodes.remove(
                self.episodes
                    .iter()
                    .position(|episode| episode.ticks <= 1)
                    .unwrap_or(0),
            );
        }
        self.episodes.push(episode);
        advanced.map(|()| answer)
    }

    /// x, y and height.
    fn on_plan(&self, numbers: &[f64]) -> [f64; 3] {
        match *numbers {
            [x, y, z] => self.mission.settings.logs.up.swap([x, y, z]),
            _ => [numbers[0], numbers[1], 0.0],
        }
    }

    /// For a goal on another floor than the robot's.
    fn height(&self, floor: usize) -> f64 {
        let starts = &self.mission.settings.building.floor_heights;
        let cell = self.mission.plan.cell_size;
        let unseen = floor
            .checked_sub(1)
            .map_or(starts[0].min(cell) - cell, |below| starts[below]);
        self.heights[floor]
            .0
            .or(self.heights[floor].1)
            .unwrap_or(unseen)
    }

    fn frame(&mut self, request: &Request) -> Result<Frame, String> {
        let Mission {
            scenario, locator, ..
        } = self.mission;
        let robots = self.mission.scenario.fleet.starts.len();
        if request.robots.len() != robots {
            return Err(format!(
                "the policy is for {}, but the request has {}",
                crate::text::count(robots, "robot"),
                request.robots.len()
            ));
        }
        if locator.floors() > 1
            && request
                .robots
                .iter()
                .map(|robot| &robot.position)
                .chain([&request.position])
                .any(|position| position.len() < 3)
        {
            return Err(
                "each `position` needs three numbers, since the building has several floors".into(),
            );
        }
        let position = self.on_plan(&request.position);
        let mut reports = Vec::new();
        let label = match (request.region, locator.locate(position)) {
            (Some(id), _) => Some(
                scenario
                    .building
                    .region(id)
                    .ok_or(format!("the building has no open region {id}"))?,
            ),
            (None, (region, is_on_grid)) => region.filter(|_| is_on_grid),
        };
        for robot in &request.robots {
            let sees = robot
                .sees()
                .or((!scenario.is_in_space()).then_some(false))
                .ok_or("each robot needs `sees`, as true or false")?;
            reports.push((self.on_plan(&robot.position), sees));
        }
        for &(position, _) in reports
            .iter()
            .filter(|(position, _)| locator.locate(*position).1)
        {
            self.heights[locator.point(position).floor].0 = Some(position[2]);
        }
        if label.is_some() {
            self.heights[locator.point(position).floor].1 = Some(position[2]);
        }
        Ok(Frame {
            label,
            point: locator.point(position),
            robots: reports
                .iter()
                .map(|&(position, sees)| (locator.point(position), sees))
                .collect(),
        })
    }
}

impl<'a> Episode<'a> {
    fn new(request: &Request, mission: &'a Mission<'a>) -> Self {
        let pilot = Pilot::new(mission.scenario, mission.plan, mission.strategy.policy());
        Self {
            name: request.episode.clone(),
            pilot,
            follower: Follower::default(),
            start_s: request.time,
            latest_s: request.time,
            ticks: 0,
            doubted_s: None,
        }
    }

    /// Gives the pilot each tick up to this frame's. One whose frame was lost takes this one, as in the logs.
    fn advance(
        &mut self,
        request: &Request,
        frame: &Frame,
        mission: &Mission,
    ) -> Result<(), String> {
        let tick_s = mission.scenario.tick_s;
        let building = &mission.scenario.building;
        let mut due =
            (((request.time - self.start_s) / tick_s + 1.5) as usize).saturating_sub(self.ticks);
        if due > LONGEST_GAP {
            // One wild time must not make all that follow it late.
            let is_confirmed = |earlier_s: f64| {
                earlier_s < request.time && request.time - earlier_s < LONGEST_GAP as f64 * tick_s
            };
            if !self
                .doubted_s
                .replace(request.time)
                .is_some_and(is_confirmed)
            {
                return Ok(());
            }
            due = LONGEST_GAP;
            self.start_s = request.time - (self.ticks + LONGEST_GAP - 1) as f64 * tick_s;
        }
        if self.ticks + due > MOST_TICKS {
            return Err(format!(
                "the episode has lasted more than the limit of {} s; begin another",
                MOST_TICKS as f64 * tick_s
            ));
        }
        self.latest_s = request.time;
        self.doubted_s = None;
        for _ in 0..due {
            let entered = match frame.label.filter(|_| request.region.is_some()) {
                Some(region) => self.follower.know(region),
                None => self.follower.see(
                    frame.label,
                    self.ticks as f64 * tick_s,
                    building,
                    &mission.settings.visits,
                ),
            };
            self.ticks += 1;
            self.pilot
                .tick(&entered, frame.point, &frame.robots)
                .map_err(|error| error.to_string())?;
        }
        Ok(())
    }
}
