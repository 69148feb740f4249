//! The demo's generator as a VR scene, whose robots ask a server where to go.

use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::agent::{self, STEP_S};
use super::robots::{Robot, Robots};
use super::school::{Position, School};
use super::{SyntheticCohort, SyntheticStudy, csv};
use crate::error::{Error, Problem, Result};
use crate::seed::Seed;
use crate::tables::write_atomically;

/// A server that was started just before may still be calibrating.
const ATTEMPTS: usize = 120;
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Deserialize)]
pub struct Order {
    pub goal: Position,
    pub creeping: bool,
}

pub struct Link {
    socket: UdpSocket,
    episode: String,
}

impl Link {
    pub fn ask(&self, time_s: f64, position: Position, robots: &[Robot]) -> Result<Vec<Order>> {
        let robots: Value = robots
            .iter()
            .map(|robot| json!({"position": robot.position, "sees": robot.sees}))
            .collect();
        let request = json!({"episode": self.episode, "time": time_s, "position": position, "robots": robots});
        let mut datagram = [0; 4096];
        for _ in 0..ATTEMPTS {
            let _ = self.socket.send(request.to_string().as_bytes());
            while let Ok(length) = self.socket.recv(&mut datagram) {
                let mut answer: Value =
                    serde_json::from_slice(&datagram[..length]).map_err(Error::other)?;
                if let Some(cause) = answer["error"].as_str() {
                    return Err(Error::Other(format!("the server refused a frame: {cause}")));
                } else if answer["time"] == request["time"]
                    && answer["episode"] == request["episode"]
                {
                    return serde_json::from_value(answer["robots"].take()).map_err(Error::other);
                }
            }
            std::thread::sleep(PATIENCE);
        }
        Err(Error::other(
            "no server answers on that port; start `pipeline serve` first",
        ))
    }
}

/// Writes logs of people like the demo's second batch. With a port on this machine, they meet robots that it steers.
pub fn rehearse(
    folder: &Path,
    participants: usize,
    length_s: f64,
    port: Option<u16>,
    seed: Seed,
) -> Result<()> {
    let file = |person: usize| folder.join(format!("P{person:02}.csv"));
    if let Some(path) = (0..participants).map(file).find(|path| path.exists()) {
        return Err(Problem::new(
            path.display().to_string(),
            "exists, and `rehearse` overwrites nothing",
        )
        .into());
    }
    let demo = SyntheticStudy::demo();
    let run = crate::text::now();
    let school = School::new(demo.bays);
    let cohort = SyntheticCohort::new(
        "",
        participants,
        if port.is_some() {
            Robots::Race
        } else {
            Robots::None
        },
    );
    for person in 0..participants {
        let connect = |port: u16| {
            let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
            socket
                .connect((Ipv4Addr::LOCALHOST, port))
                .and_then(|()| socket.set_read_timeout(Some(PATIENCE)))?;
            std::io::Result::Ok(Link {
                socket,
                episode: format!("synthetic P{person:02} of {run}"),
            })
        };
        let link = port.map(connect).transpose().map_err(Error::other)?;
        let lines = agent::episode(
            &school,
            &cohort,
            demo.betas,
            length_s + STEP_S,
            link.as_ref(),
            seed.nth(person),
        )?;
        write_atomically(&file(person), &csv(&lines))?;
    }
    Ok(())
}
