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

use crate::building::RegionId;

/// The largest datagram that is accepted. It has room for the most robots that a study may have.
const MAX_DATAGRAM_BYTES: usize = 16 << 10;
/// The longest name that an episode may have.
const MAX_NAME_BYTES: usize = 200;
/// Coordinates are clamped to this size: farther than any plan, and near enough that no distance
/// overflows.
const MAX_COORDINATE: f64 = 1e9;

/// One frame of the scene. Other keys are ignored, so that a scene can have what it likes recorded.
#[derive(Debug, Deserialize)]
pub struct FrameRequest {
    /// The name or number of the episode.
    pub episode: Value,
    /// The scene's clock, in seconds.
    pub time: f64,
    /// The participant's two or three coordinates.
    pub position: Vec<f64>,
    /// The participant's region, if the scene knows it. Otherwise it follows from the position.
    #[serde(default)]
    pub region: Option<RegionId>,
    pub robots: Vec<RobotReport>,
}

/// What the scene says of one robot.
#[derive(Debug, Deserialize)]
pub struct RobotReport {
    /// Two or three coordinates.
    pub position: Vec<f64>,
    #[serde(default)]
    sees: Value,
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

/// A datagram's JSON, or why it has none.
pub fn decode(datagram: &[u8]) -> Result<Value, String> {
    if datagram.len() > MAX_DATAGRAM_BYTES {
        return Err(format!(
            "the datagram is larger than the limit of {MAX_DATAGRAM_BYTES} bytes"
        ));
    }

    // .NET may put a byte-order mark first, and C a zero last.
    let byte_order_mark = "\u{feff}".as_bytes();
    let text = datagram.strip_prefix(byte_order_mark).unwrap_or(datagram);
    let text = text.strip_suffix(&[0]).unwrap_or(text);

    serde_json::from_slice(text).map_err(|error| format!("the datagram is not JSON: {error}"))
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
        check_required_keys(json)?;

        // All other keys have been checked, so only the region can still be wrong.
        let mut request =
            Self::deserialize(json).map_err(|_| "`region` must be a region's id".to_owned())?;

        clamp_coordinates(&mut request.position);
        for robot in &mut request.robots {
            clamp_coordinates(&mut robot.position);
        }
        Ok(request)
    }
}

impl RobotReport {
    /// Whether the robot sees the participant; `None` unless the flag is true, false, 1 or 0.
    pub fn sees(&self) -> Option<bool> {
        match self.sees.as_u64() {
            Some(0) => Some(false),
            Some(1) => Some(true),
            _ => self.sees.as_bool(),
        }
    }
}

/// Checks the keys one by one, so that the message can say what was expected of the first bad one.
fn check_required_keys(json: &Value) -> Result<(), String> {
    let must_be = |key: &str, expected: &str| Err(format!("`{key}` must be {expected}"));

    if !json.is_object() {
        return Err("the request must be a JSON object".into());
    }
    if !is_episode_name(&json["episode"]) {
        let expected = format!("a number, or a name of 1 to {MAX_NAME_BYTES} bytes");
        return must_be("episode", &expected);
    }
    if !json["time"].is_number() {
        return must_be("time", "a number of seconds");
    }
    if !is_position(&json["position"]) {
        return must_be("position", "a list of three numbers, or of two");
    }
    if !is_list_of_robots(&json["robots"]) {
        let expected = "a list in which each has a `position` of three numbers, or of two";
        return must_be("robots", expected);
    }
    Ok(())
}

fn is_position(value: &Value) -> bool {
    let Some(coordinates) = value.as_array() else {
        return false;
    };
    (2..=3).contains(&coordinates.len()) && coordinates.iter().all(Value::is_number)
}

fn is_list_of_robots(value: &Value) -> bool {
    let Some(robots) = value.as_array() else {
        return false;
    };
    robots.iter().all(|robot| is_position(&robot["position"]))
}

fn clamp_coordinates(position: &mut [f64]) {
    for coordinate in position {
        *coordinate = coordinate.clamp(-MAX_COORDINATE, MAX_COORDINATE);
    }
}
