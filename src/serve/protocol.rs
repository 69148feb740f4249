//! The datagrams: one JSON object a frame, and one in answer.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::building::RegionId;

/// Room for the most robots that a study may have.
pub const MOST_BYTES: usize = 16 << 10;
const LONGEST_NAME: usize = 200;
/// Farther than any plan, and near enough that no distance overflows.
const FARTHEST: f64 = 1e9;

/// Other keys are ignored, so that a scene can have what it likes recorded.
#[derive(Debug, Deserialize)]
pub struct Request {
    pub episode: Value,
    pub time: f64,
    pub position: Vec<f64>,
    /// For a scene that knows it. Otherwise it follows from the position.
    #[serde(default)]
    pub region: Option<RegionId>,
    pub robots: Vec<RobotReport>,
}

#[derive(Debug, Deserialize)]
pub struct RobotReport {
    pub position: Vec<f64>,
    #[serde(default)]
    sees: Value,
}

#[derive(Debug, Serialize)]
pub struct RobotOrder {
    pub goal: Vec<f64>,
    pub region: RegionId,
    /// From 1.
    pub floor: usize,
    pub speed: f64,
    pub creeping: bool,
}

impl RobotReport {
    pub fn sees(&self) -> Option<bool> {
        self.sees.as_bool().or_else(|| {
            self.sees
                .as_u64()
                .filter(|&flag| flag <= 1)
                .map(|flag| flag == 1)
        })
    }
}

/// A datagram's JSON, or why it has none.
pub fn decode(datagram: &[u8]) -> Result<Value, String> {
    if datagram.len() > MOST_BYTES {
        return Err(format!(
            "the datagram is larger than the limit of {MOST_BYTES} bytes"
        ));
    }
    // .NET may put a byte-order mark first, and C a zero last.
    let text = datagram
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(datagram);
    serde_json::from_slice(text.strip_suffix(&[0]).unwrap_or(text))
        .map_err(|error| format!("the datagram is not JSON: {error}"))
}

pub fn is_name(episode: &Value) -> bool {
    episode.is_number()
        || episode
            .as_str()
            .is_some_and(|name| (1..=LONGEST_NAME).contains(&name.len()))
}

impl Request {
    pub fn of(json: &Value) -> Result<Self, String> {
        let wrong = |key: &str, what: &str| Err(format!("`{key}` must be {what}"));
        if !json.is_object() {
            return Err("the request must be a JSON object".into());
        } else if !is_name(&json["episode"]) {
            return wrong(
                "episode",
                &format!("a number, or a name of 1 to {LONGEST_NAME} bytes"),
            );
        } else if !json["time"].is_number() {
            return wrong("time", "a number of seconds");
        }
        let is_position = |value: &Value| {
            value.as_array().is_some_and(|numbers| {
                (2..=3).contains(&numbers.len()) && numbers.iter().all(Value::is_number)
            })
        };
        if !is_position(&json["position"]) {
            return wrong("position", "a list of three numbers, or of two");
        } else if !json["robots"]
            .as_array()
            .is_some_and(|robots| robots.iter().all(|robot| is_position(&robot["position"])))
        {
            return wrong(
                "robots",
                "a list in which each has a `position` of three numbers, or of two",
            );
        }
        let mut request =
            Self::deserialize(json).map_err(|_| "`region` must be a region's id".to_owned())?;
        let positions = request
            .robots
            .iter_mut()
            .map(|robot| &mut robot.position)
            .chain([&mut request.position]);
        positions
            .flatten()
            .for_each(|number| *number = number.clamp(-FARTHEST, FARTHEST));
        Ok(request)
    }
}
