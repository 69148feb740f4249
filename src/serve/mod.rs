//! Drives the robots of a VR scene over UDP. It is for VR experiments, and not for real robots or real emergencies.

#![allow(missing_docs, reason = "not public interface")]

mod controller;
mod protocol;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::net::{SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use controller::{Controller, Mission};
use serde_json::{Value, json};

use crate::building::Locator;
use crate::config::Config;
use crate::error::{Error, Problem, Result};
use crate::policy::{Strategy, Surrogate};
use crate::simulate::Scenario;
use crate::text::now;

/// Of the record's first line.
const FORMAT_VERSION: u32 = 1;
/// After so long without a datagram, the record is forced to the disk.
const IDLE: Duration = Duration::from_millis(200);

/// A policy that is ready to be served.
pub struct Service {
    pub surrogate: Arc<Surrogate>,
    pub strategy: Strategy,
    pub scenario: Scenario,
    /// For the record: which policy this is.
    pub about: Value,
}

impl Service {
    pub fn locator(&self) -> Locator {
        let building = &self.surrogate.settings.building;
        self.surrogate
            .study
            .plan
            .locator(&building.floor_heights, building.snap_cells)
    }

    pub fn mission<'a>(&'a self, locator: &'a Locator) -> Mission<'a> {
        let Self {
            surrogate,
            strategy,
            scenario,
            ..
        } = self;
        Mission {
            strategy,
            scenario,
            plan: &surrogate.study.plan,
            locator,
            settings: &surrogate.settings,
        }
    }

    /// Answers until it is stopped, or the record cannot be written. `ready` is told the address and the record's path.
    pub fn serve(
        &self,
        config: &Config,
        address: SocketAddr,
        record: Option<&Path>,
        ready: impl FnOnce(SocketAddr, &Path) -> Result<()>,
    ) -> Result<()> {
        let unusable =
            |error: std::io::Error| Error::Other(format!("cannot listen on {address}: {error}"));
        let socket = UdpSocket::bind(address).map_err(unusable)?;
        socket.set_read_timeout(Some(IDLE)).map_err(unusable)?;
        let locator = self.locator();
        let mut record = Record::create(config, record)?;
        let synthetic = config.settings.synthetic;
        record.add(&json!({"format_version": FORMAT_VERSION, "started": now(), "program": crate::PROGRAM, "synthetic": synthetic, "serving": self.about}))?;
        let mission = self.mission(&locator);
        // No datagram is larger than this, so an oversized one is seen whole.
        let mut controller = Controller::new(&mission);
        let mut datagram = vec![0; 1 << 16];
        let mut is_synced = false;
        ready(socket.local_addr().map_err(unusable)?, &record.path)?;
        loop {
            crate::interrupt::check()?;
            match socket.recv_from(&mut datagram) {
                Ok((length, sender)) => {
                    let (request, answer) = controller.answer(&datagram[..length]);
                    let text = answer.to_string();
                    record
                        .add(&json!({"at": now(), "from": sender.to_string(), "request": request, "answer": answer}))?;
                    // An answer that is lost is made good by the next.
                    let _ = socket.send_to(text.as_bytes(), sender);
                    is_synced = false;
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
                        && !is_synced =>
                {
                    is_synced = true;
                    record.sync();
                }
                // Windows reports here that an earlier answer found nobody.
                Err(_) => {}
            }
        }
    }
}

/// A line of JSON for each datagram. It is with the operating system before the answer is sent, so a kill loses none.
struct Record {
    file: File,
    path: PathBuf,
}

impl Record {
    fn create(config: &Config, path: Option<&Path>) -> Result<Self> {
        let path = path.map_or_else(
            || {
                config
                    .folder
                    .join("trials")
                    .join(now().replace(':', "-") + ".jsonl")
            },
            Path::to_owned,
        );
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("")))
            .map_err(Error::io(&path))?;
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(Problem::new(
                path.display().to_string(),
                "exists, and a trial's record is never overwritten",
            )
            .into()),
            file => Ok(Self {
                file: file.map_err(Error::io(&path))?,
                path,
            }),
        }
    }

    fn add(&mut self, line: &Value) -> Result<()> {
        self.file
            .write_all(format!("{line}\n").as_bytes())
            .map_err(Error::io(&self.path))
    }

    /// Against a loss of power. A disk may take longer than an answer is allowed to, so another thread waits for it.
    fn sync(&self) {
        if let Ok(file) = self.file.try_clone() {
            let _ = std::thread::Builder::new().spawn(move || file.sync_data());
        }
    }
}
