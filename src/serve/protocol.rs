//! The protocol of the datagrams: a scene sends one JSON object for each frame, and gets one back.
//!
//! ```text
//! {"episode": "P07", "time": 12.5, "position": [90, 45, 4],
//!  "robots": [{"position": [54, 45, 4], "sees": true}]}
//!
//! {"episode": "P07", "time": 12.5,
//!  "robots": [{"goal": [90, 45, 4], "region": 103, "floor": 1, "speed": 14.1, "creeping": false}]}
//! ```
//!
//! Positions are in the logs' units and axes. An error here is the text that the scene is sent.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::datagram::is_non_finite;
use crate::building::RegionId;

/// The longest name that an episode may have.
const MAX_NAME_BYTES: usize = 200;
/// Coordinates are clamped to this size: farther than any plan, and near enough that no distance
/// overflows.
const MAX_COORDINATE: f64 = 1e9;

/// One frame of the scene. Other keys are ignored, so that a scene can have what it likes recorded.
#[derive(Debug)]
pub struct FrameRequest {
    /// The name or number of the episode.
    pub episode: Value,
    /// The scene's clock, in seconds.
    pub time: f64,
    /// The participant's two or three coordinates, with NaN for any that is not finite.
    pub position: Vec<f64>,
    /// The participant's region, if the scene knows it. Otherwise it follows from the position.
    pub region: Option<RegionId>,
    pub robots: Vec<RobotReport>,
}

/// What the scene says of one robot.
#[derive(Debug)]
pub struct RobotReport {
    /// Two or three coordinates.
    pub position: Vec<f64>,
    /// Whether it sees the participant; `None` unless the flag is true, false, 1 or 0.
    pub sees: Option<bool>,
}

/// What one robot is told to do.
#[derive(Debug, Serialize)]
pub struct RobotOrder {
    /// The point to walk to, with as many coordinates as the robot's report had.
    pub goal: Vec<f64>,
    /// The region of the goal.
    pub region: RegionId,
    /// The floor of the goal, counted from 1.
    pub floor: usize,
    /// In the logs' units a second.
    pub speed: f64,
    /// Whether that is the slow one of the robot's two speeds.
    pub creeping: bool,
}

/// Whether a value can name an episode: a number, or a string that is neither empty nor too long.
pub fn is_episode_name(value: &Value) -> bool {
    match value {
        Value::Number(_) => true,
        Value::String(name) => (1..=MAX_NAME_BYTES).contains(&name.len()),
        _ => false,
    }
}

impl FrameRequest {
    /// Reads a request, or says which of its keys is wrong.
    pub fn from_json(json: &Value) -> Result<Self, String> {
        if !json.is_object() {
            return Err("the request must be a JSON object".into());
        }
        if !is_episode_name(&json["episode"]) {
            let expected = format!("a number, or a name of 1 to {MAX_NAME_BYTES} bytes");
            return Err(must_be("episode", &expected));
        }

        let Some(time) = json["time"].as_f64() else {
            return Err(must_be("time", "a finite number of seconds"));
        };
        let Some(position) = read_position(&json["position"]) else {
            return Err(must_be("position", "a list of three numbers, or of two"));
        };
        let robots = read_robots(&json["robots"])?;
        let Ok(region) = Option::<RegionId>::deserialize(&json["region"]) else {
            return Err(must_be("region", "a region's id"));
        };

        Ok(Self {
            episode: json["episode"].clone(),
            time,
            position,
            region,
            robots,
        })
    }
}

fn must_be(key: &str, expected: &str) -> String {
    format!("`{key}` must be {expected}")
}

/// Two or three coordinates, with NaN for each that is not finite. `None` if the value is no such
/// list.
fn read_position(value: &Value) -> Option<Vec<f64>> {
    let mut coordinates = Vec::new();
    for item in value.as_array()? {
        coordinates.push(match item {
            Value::Null => f64::NAN,
            Value::String(word) if is_non_finite(word) => f64::NAN,
            _ => item.as_f64()?.clamp(-MAX_COORDINATE, MAX_COORDINATE),
        });
    }
    (2..=3).contains(&coordinates.len()).then_some(coordinates)
}

fn read_robots(value: &Value) -> Result<Vec<RobotReport>, String> {
    let malformed = || {
        let expected = "a list in which each has a `position` of three numbers, or of two";
        must_be("robots", expected)
    };

    let mut robots = Vec::new();
    for (robot, number) in value.as_array().ok_or_else(malformed)?.iter().zip(1..) {
        let position = read_position(&robot["position"]).ok_or_else(malformed)?;
        if position.iter().any(|coordinate| coordinate.is_nan()) {
            return Err(format!("the `position` of robot {number} is not finite"));
        }

        let sees = match robot["sees"].as_u64() {
            Some(0) => Some(false),
            Some(1) => Some(true),
            _ => robot["sees"].as_bool(),
        };
        robots.push(RobotReport { position, sees });
    }
    Ok(robots)
}
