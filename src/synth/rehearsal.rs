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

/// How often a request is sent. A server that was started just before may still be calibrating.
const ATTEMPTS: usize = 120;
/// How long to wait for an answer, and then again before the next attempt.
const TIMEOUT: Duration = Duration::from_millis(500);
const MAX_ANSWER_BYTES: usize = 4096;

/// Where the server sends one robot.
#[derive(Deserialize)]
pub struct ServedGoal {
    pub goal: LogPosition,
    /// Whether the robot is to move at its slow speed.
    pub creeping: bool,
}

/// One episode's connection to a server on this machine.
pub struct ServerConnection {
    socket: UdpSocket,
    /// The name by which the server tells this episode from others.
    episode: String,
}

impl ServerConnection {
    fn open(port: u16, episode: String) -> std::io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.connect((Ipv4Addr::LOCALHOST, port))?;
        socket.set_read_timeout(Some(TIMEOUT))?;
        Ok(Self { socket, episode })
    }

    /// Sends a frame, with the participant at `position`, and waits for each robot's goal.
    pub fn request_goals(
        &self,
        time_s: f64,
        position: LogPosition,
        robots: &[SyntheticRobot],
    ) -> Result<Vec<ServedGoal>> {
        let robots: Value = robots
            .iter()
            .map(|robot| json!({"position": robot.position, "sees": robot.sees}))
            .collect();
        let request = json!({
            "episode": self.episode,
            "time": time_s,
            "position": position,
            "robots": robots,
        });

        for _ in 0..ATTEMPTS {
            // A failure to send is treated like a lost datagram: the request is sent again.
            let _ = self.socket.send(request.to_string().as_bytes());
            if let Some(goals) = self.receive_answer(&request)? {
                return Ok(goals);
            }
            std::thread::sleep(TIMEOUT);
        }

        Err(Error::other(
            "no server answers on that port; start `pipeline serve` first",
        ))
    }

    /// Reads datagrams until one answers `request`. Returns `None` if no more arrive.
    fn receive_answer(&self, request: &Value) -> Result<Option<Vec<ServedGoal>>> {
        let mut datagram = [0; MAX_ANSWER_BYTES];
        while let Ok(length) = self.socket.recv(&mut datagram) {
            let mut answer: Value =
                serde_json::from_slice(&datagram[..length]).map_err(Error::other)?;
            if let Some(cause) = answer["error"].as_str() {
                return Err(Error::Other(format!("the server refused a frame: {cause}")));
            }

            // Late answers to earlier requests are passed over.
            if answer["time"] == request["time"] && answer["episode"] == request["episode"] {
                let goals = serde_json::from_value(answer["robots"].take());
                return goals.map(Some).map_err(Error::other);
            }
        }
        Ok(None)
    }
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
        return Err(Problem::new(path.display().to_string(), message).into());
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
    for person in 0..participants {
        let episode = format!("synthetic P{person:02} of {started_at}");
        let server = match port {
            Some(port) => Some(ServerConnection::open(port, episode).map_err(Error::other)?),
            None => None,
        };

        let lines = design.generate(server.as_ref(), seed.nth(person))?;
        write_atomically(&log_path(person), &log_file::csv(&lines))?;
    }
    Ok(())
}
