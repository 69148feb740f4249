//! The controller answers each datagram with the robots' orders, or with what is wrong with it.
//!
//! It knows nothing of sockets, so it can be tested and fuzzed by itself. No input can stop it, or
//! make its memory grow without bound.

use serde_json::{Value, json};

use super::Service;
use super::datagram::decode;
use super::episode::{LiveEpisode, Timing};
use super::heights::FloorHeights;
use super::playthrough::Playthrough;
use super::positions::LocatedFrame;
use super::protocol::{FrameRequest, RobotOrder, is_episode_name};
use crate::building::Point;
use crate::forecast::RunnablePolicy;

/// So many episodes are remembered, so that a late frame of one does not disturb the next.
const MAX_EPISODES: usize = 16;
/// Of a datagram that cannot be read as JSON, only so much goes into the record.
const MAX_EXCERPT_BYTES: usize = 1000;

/// Answers the datagrams of a scene, which may belong to several episodes.
pub struct Controller<'a> {
    service: &'a Service,
    heights: FloorHeights<'a>,
    /// In the order in which they were last heard of, the latest last.
    episodes: Vec<LiveEpisode<'a>>,
}

impl<'a> Controller<'a> {
    /// A controller that knows no episode yet.
    pub fn new(service: &'a Service) -> Self {
        fill_caches(&service.policy);

        Self {
            service,
            heights: FloorHeights::new(service),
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
        let frame = self.service.locate(&request)?;
        self.heights.learn_from(&frame);

        let mut episode = self.take_episode(&request);
        let advanced = episode.advance(&frame);
        let orders = self.orders(&episode.current, &request, &frame);
        let doubts_a_jump = episode.current.doubts_a_jump();

        // The episode is kept even if it could not be advanced.
        self.remember(episode);
        let timing = advanced?;

        let mut answer = json!({"episode": null, "time": null, "robots": orders});
        for (flag, is_set) in [
            ("late", timing == Timing::Late),
            ("off_plan", frame.participant.is_none()),
            ("jump", doubts_a_jump),
            ("restarted", timing == Timing::Restarted),
        ] {
            if is_set {
                answer[flag] = true.into();
            }
        }
        Ok(answer)
    }

    /// Takes the request's episode out of those that are remembered, or begins a new one.
    fn take_episode(&mut self, request: &FrameRequest) -> LiveEpisode<'a> {
        let is_named = |episode: &LiveEpisode| episode.name == request.episode;

        match self.episodes.iter().position(is_named) {
            Some(index) => self.episodes.remove(index),
            None => LiveEpisode::new(request.episode.clone(), request.time, &self.service.policy),
        }
    }

    /// Keeps an episode as the latest, and forgets another if there is no room.
    fn remember(&mut self, episode: LiveEpisode<'a>) {
        if self.episodes.len() == MAX_EPISODES {
            // Stray names go first, so that they cannot push out an episode that is under way.
            let stray = self
                .episodes
                .iter()
                .position(|old| !old.current.is_under_way());
            self.episodes.remove(stray.unwrap_or(0));
        }
        self.episodes.push(episode);
    }

    /// Each robot's standing order, in the scene's terms.
    fn orders(
        &self,
        playthrough: &Playthrough,
        request: &FrameRequest,
        frame: &LocatedFrame,
    ) -> Vec<RobotOrder> {
        let policy = &self.service.policy;
        let mut orders = Vec::new();

        for (robot, report) in request.robots.iter().enumerate() {
            let order = playthrough.order(robot);

            // The goal has as many coordinates as the robot's report.
            let Point { x, y, .. } = order.goal;
            let goal = if report.position.len() == 2 {
                vec![x, y]
            } else {
                let height = self.heights.of_goal(order.goal, &frame.robots[robot]);
                policy.site.up.swap_axes([x, y, height]).into()
            };

            orders.push(RobotOrder {
                goal,
                region: policy.plan.building.id(order.region),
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
fn fill_caches(policy: &RunnablePolicy) {
    let fleet = &policy.scenario.fleet;

    for (robot, &start) in fleet.starts.iter().enumerate() {
        fleet.travel_ticks(&policy.scenario.building, robot, None, start);

        policy.plan.walkways(&fleet.ranges[robot].allowed);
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
