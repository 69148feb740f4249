//! Drives the robots of a VR scene over UDP. It is for VR experiments, and not for real robots or
//! real emergencies.
//!
//! The scene sends a datagram for each frame, and gets the robots' orders back. On its way a frame
//! passes through these modules:
//!
//! - `datagram` reads its JSON, and `protocol` checks that;
//! - `positions` puts its positions on the floor plan;
//! - `controller` finds the episode that it belongs to, and builds the answer;
//! - `episode` tells a late frame from a scene that is played again;
//! - `playthrough` turns frames, which may come at any rate, into the policy's ticks;
//! - `tracking` decides whether to believe the participant's position;
//! - `heights` gives each goal the height of its floor;
//! - `record` writes the datagram and its answer to the trial's record;
//! - `monitor` sums up the answers for the operator, and `console` shows that.

mod console;
mod controller;
mod datagram;
mod episode;
mod heights;
mod monitor;
mod playthrough;
mod positions;
mod protocol;
mod record;
#[cfg(test)]
mod tests;
mod tracking;

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use std::time::{Duration, Instant};

use console::Console;
pub use controller::Controller;
use monitor::Monitor;
use record::TrialRecord;
use serde_json::Value;

use crate::building::Locator;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::forecast::RunnablePolicy;
use crate::interrupt;

/// After so long without a datagram, the record is forced to the disk.
const IDLE_TIMEOUT: Duration = Duration::from_millis(200);
/// No UDP datagram is larger than this, so one that is over the protocol's limit is seen whole.
const RECEIVE_BUFFER_BYTES: usize = 1 << 16;

/// A policy that is ready to be served.
pub struct Service {
    pub(crate) policy: RunnablePolicy,
    /// Finds the floor and the region of a scene's position.
    locator: Locator,
    /// Says which policy this is, for the first line of the record.
    about: Value,
    /// What the operator should know before the trial begins.
    pub(crate) warning: Option<String>,
}

impl Service {
    pub(crate) fn new(policy: RunnablePolicy, about: Value) -> Self {
        let site = &policy.site;
        Self {
            locator: policy.plan.locator(&site.floor_heights, site.snap_cells),
            policy,
            about,
            warning: None,
        }
    }

    /// Answers datagrams until it is interrupted, or the record cannot be written.
    ///
    /// Without a `record_path` the record goes to the folder `trials`. Once the server listens,
    /// `ready` is told its address and the record's path.
    pub fn serve(
        &self,
        config: &Config,
        address: SocketAddr,
        record_path: Option<&Path>,
        ready: impl FnOnce(SocketAddr, &Path) -> Result<()>,
    ) -> Result<()> {
        let cannot_listen =
            |error: io::Error| Error::Other(format!("cannot listen on {address}: {error}"));
        let socket = UdpSocket::bind(address).map_err(cannot_listen)?;
        socket
            .set_read_timeout(Some(IDLE_TIMEOUT))
            .map_err(cannot_listen)?;

        let mut record = TrialRecord::create(config, record_path, &self.about)?;
        let mut controller = Controller::new(self);

        let local_address = socket.local_addr().map_err(cannot_listen)?;
        ready(local_address, record.path())?;

        let console = Console::open(config.quiet, self.warning.as_deref());
        answer_datagrams(&socket, &mut controller, &mut record, &console)
    }
}

/// The server's loop. It ends only with an error, such as that of an interruption.
fn answer_datagrams(
    socket: &UdpSocket,
    controller: &mut Controller,
    record: &mut TrialRecord,
    console: &Console,
) -> Result<()> {
    let start = Instant::now();
    let mut monitor = Monitor::default();
    let mut buffer = vec![0; RECEIVE_BUFFER_BYTES];

    loop {
        interrupt::check()?;

        match socket.recv_from(&mut buffer) {
            Ok((length, sender)) => {
                let (request, answer) = controller.answer(&buffer[..length]);
                record.add_exchange(sender, &request, &answer)?;
                // An answer that is lost is made good by the next.
                let _ = socket.send_to(answer.to_string().as_bytes(), sender);
                monitor.note(&answer, start.elapsed());
            }
            Err(error) if is_timeout(&error) => record.sync_in_background(),
            // Windows reports here that an earlier answer found nobody.
            Err(_) => {}
        }

        if let Some(update) = monitor.update(start.elapsed()) {
            console.show(update);
        }
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}
