//! The controller answers each datagram with the robots' orders, or with what is wrong with it.
//!
//! It knows nothing of sockets, so it can be tested and fuzzed by itself. No input can stop it, or
//! make its memory grow without bound.

use serde_json::{Value, json};

use super::ServedPolicy;
use super::episode::LiveEpisode;
use super::positions::{LocatedFrame, PositionMapper};
use super::protocol::{FrameRequest, RobotOrder, decode, is_episode_name};

/// So many episodes are remembered, so that a late frame of one does not disturb the next.
const MAX_EPISODES: usize = 16;
/// Of a datagram that cannot be read as JSON, only so much goes into the record.
const MAX_EXCERPT_BYTES: usize = 1000;

/// Answers the datagrams of a scene, which may belong to several episodes.
pub struct Controller<'a> {
    served: &'a ServedPolicy<'a>,
    positions: PositionMapper<'a>,
    /// In the order in which they were last heard of, the latest last.
    episodes: Vec<LiveEpisode<'a>>,
}

impl<'a> Controller<'a> {
    /// A controller that knows no episode yet.
    pub fn new(served: &'a ServedPolicy<'a>) -> Self {
        fill_caches(served);

        Self {
            served,
            positions: PositionMapper::new(served),
            episodes: Vec::new(),
        }
    }

    /// Returns what was received, for the record, and the answer to it. What was received is the
    /// datagram's JSON, or the start of its text if it has none.
    pub fn answer(&mut self, datagram: &[u8]) -> (Value, Value) {
        let json = match decode(datagram) {
            Ok(json) => json,
            Err(cause) => return (excerpt(datagram), error_answer(&cause)),
        };

        let mut answer = match self.answer_request(&json) {
            Ok(orders) => orders,
            Err(cause) => error_answer(&cause),
        };

        // Even an error names its episode and time, as far as the request gave usable ones.
        if is_episode_name(&json["episode"]) {
            answer["episode"] = json["episode"].clone();
        }
        if json["time"].is_number() {
            answer["time"] = json["time"].clone();
        }
        (json, answer)
    }

    /// Moves the request's episode on, and returns the robots' orders.
    fn answer_request(&mut self, json: &Value) -> Result<Value, String> {
        let request = FrameRequest::from_json(json)?;
        let frame = self.positions.locate(&request)?;

        // A late frame changes nothing, and gets the standing orders.
        let mut episode = self.take_episode(&request);
        let is_late = episode.is_late(&request);
        let advanced = if is_late {
            Ok(())
        } else {
            episode.advance(&request, &frame)
        };
        let orders = self.orders(&episode, &request, &frame);

        // The episode is kept even if it could not be advanced.
        self.remember(episode);
        advanced?;

        let mut answer = json!({"episode": null, "time": null, "robots": orders});
        if is_late {
            answer["late"] = true.into();
        }
        if frame.region.is_none() {
            answer["off_plan"] = true.into();
        }
        Ok(answer)
    }

    /// Takes the request's episode out of those that are remembered, or begins a new one.
    fn take_episode(&mut self, request: &FrameRequest) -> LiveEpisode<'a> {
        let is_named = |episode: &LiveEpisode| episode.name == request.episode;

        match self.episodes.iter().position(is_named) {
            Some(index) => self.episodes.remove(index),
            None => LiveEpisode::new(request, self.served),
        }
    }

    /// Keeps an episode as the latest, and forgets another if there is no room.
    fn remember(&mut self, episode: LiveEpisode<'a>) {
        if self.episodes.len() == MAX_EPISODES {
            // Stray names go first, so that they cannot push out an episode that is under way.
            let stray = self.episodes.iter().position(|old| !old.is_under_way());
            self.episodes.remove(stray.unwrap_or(0));
        }
        self.episodes.push(episode);
    }

    /// Each robot's standing order, in the scene's terms.
    fn orders(
        &self,
        episode: &LiveEpisode,
        request: &FrameRequest,
        frame: &LocatedFrame,
    ) -> Vec<RobotOrder> {
        let mut orders = Vec::new();

        for (robot, report) in request.robots.iter().enumerate() {
            let order = episode.order(robot);
            let (point, _) = frame.robots[robot];
            let goal = self
                .positions
                .goal_in_scene(order.goal, &report.position, point.floor);

            orders.push(RobotOrder {
                goal,
                region: self.served.plan.building.id(order.region),
                floor: order.goal.floor + 1,
                speed: order.speed,
                creeping: order.creeping,
            });
        }
        orders
    }
}

/// Works out the robots' walkways and travel times. That is otherwise done on first use, which would
/// delay an answer in the middle of a trial.
fn fill_caches(served: &ServedPolicy) {
    let fleet = &served.scenario.fleet;

    for (robot, &start) in fleet.starts.iter().enumerate() {
        fleet.travel_ticks(&served.scenario.building, robot, None, start);

        served.plan.walkways(&fleet.ranges[robot].allowed);
    }
}

fn error_answer(cause: &str) -> Value {
    json!({"episode": null, "time": null, "error": cause})
}

/// The start of a datagram, as a JSON string.
fn excerpt(datagram: &[u8]) -> Value {
    let length = datagram.len().min(MAX_EXCERPT_BYTES);
    String::from_utf8_lossy(&datagram[..length]).into()
}
