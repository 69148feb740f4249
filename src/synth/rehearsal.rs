//! Lets the demo's generator stand in for a VR scene, whose robots ask `pipeline serve` where to
//! go. A study can so be rehearsed before anyone takes part.

use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::episode::{EpisodeDesign, STEP_S};
use super::robots::{Robots, SyntheticRobot};
use super::school::{LogPosition, School};
use super::{SyntheticCohort, SyntheticStudy, log_file};
use crate::error::{Error, Problem, Result};
use crate::seed::Seed;
use crate::tables::write_atomically;
use crate::text::shown_path;

/// How often a request is sent. A server that was started just before may still be calibrating.
const ATTEMPTS: usize = 120;
/// How long to wait for an answer, and then again before the next attempt.
const TIMEOUT: Duration = Duration::from_millis(500);
const MAX_ANSWER_BYTES: usize = 4096;

/// Where the server sends one robot.
#[derive(Deserialize)]
pub struct ServedGoal {
    pub goal: LogPosition,
    /// The floor of the goal, counted from 1.
    pub floor: usize,
    /// Whether the robot is to move at its slow speed.
    pub creeping: bool,
}

/// What steers a scene's robots: it takes the request of one frame, and returns the answer.
pub type Server<'a> = &'a mut dyn FnMut(&Value) -> Result<Value>;

/// One episode's exchanges with a server.
pub struct ServedEpisode<'a> {
    pub server: Server<'a>,
    /// The name by which the server tells this episode from others.
    pub name: String,
}

impl ServedEpisode<'_> {
    /// Sends a frame, with the participant at `position`, and waits for each robot's goal.
    pub fn request_goals(
        &mut self,
        time_s: f64,
        position: LogPosition,
        robots: &[SyntheticRobot],
    ) -> Result<Vec<ServedGoal>> {
        let robots: Value = robots
            .iter()
            .map(|robot| json!({"position": robot.position, "sees": robot.sees}))
            .collect();
        let request = json!({
            "episode": self.name,
            "time": time_s,
            "position": position,
            "robots": robots,
        });

        let mut answer = (self.server)(&request)?;
        if let Some(cause) = answer["error"].as_str() {
            return Err(Error::Other(format!("the server refused a frame: {cause}")));
        }
        serde_json::from_value(answer["robots"].take()).map_err(Error::other)
    }
}

/// A socket that talks to the server on this `port` of this machine.
fn connect(port: u16) -> std::io::Result<UdpSocket> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    socket.connect((Ipv4Addr::LOCALHOST, port))?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    Ok(socket)
}

/// Sends a request until it is answered.
fn ask(socket: &UdpSocket, request: &Value) -> Result<Value> {
    let mut datagram = [0; MAX_ANSWER_BYTES];

    for _ in 0..ATTEMPTS {
        // A failure to send is treated like a lost datagram: the request is sent again.
        let _ = socket.send(request.to_string().as_bytes());

        while let Ok(length) = socket.recv(&mut datagram) {
            let answer: Value =
                serde_json::from_slice(&datagram[..length]).map_err(Error::other)?;

            // Late answers to earlier requests are passed over.
            let is_for_request =
                answer["time"] == request["time"] && answer["episode"] == request["episode"];
            if is_for_request || answer["error"].is_string() {
                return Ok(answer);
            }
        }
        std::thread::sleep(TIMEOUT);
    }

    Err(Error::other(
        "no server answers on that port; start `pipeline serve` first",
    ))
}

/// Writes logs of people like those of the demo's second batch into `folder`.
///
/// With a `port`, they meet robots that the server on that port of this machine steers. Without
/// one, they meet no robots.
pub fn rehearse(
    folder: &Path,
    participants: usize,
    length_s: f64,
    port: Option<u16>,
    seed: Seed,
) -> Result<()> {
    let log_path = |person: usize| folder.join(format!("P{person:02}.csv"));
    if let Some(path) = (0..participants).map(log_path).find(|path| path.exists()) {
        let message = "exists, and `rehearse` overwrites nothing";
        return Err(Problem::new(shown_path(&path), message).into());
    }

    // Any robots in space will do, since the server takes the place of their own rule.
    let robots = match port {
        Some(_) => Robots::Race,
        None => Robots::None,
    };
    let demo = SyntheticStudy::demo();
    let design = EpisodeDesign {
        school: &School::new(demo.bays),
        cohort: &SyntheticCohort::new("", participants, robots),
        betas: demo.betas,
        standing: demo.standing,
        // One more step gives the log a frame at `length_s` itself.
        length_s: length_s + STEP_S,
    };

    let started_at = crate::text::utc_timestamp();
    let socket = port.map(connect).transpose().map_err(Error::other)?;
    let mut server = socket.map(|socket| move |request: &Value| ask(&socket, request));
    for person in 0..participants {
        let served = server.as_mut().map(|server| ServedEpisode {
            server,
            name: format!("synthetic P{person:02} of {started_at}"),
        });

        let lines = design.generate(served, seed.nth(person))?;
        write_atomically(&log_path(person), &log_file::csv(&lines))?;
    }
    Ok(())
}
