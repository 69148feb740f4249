//! Long work, on threads of its own. The calling thread only waits, without the interpreter's lock, so it can heed Ctrl-C
//! and run Python on the work's behalf. No thread outlasts the work, so a later fork finds no pool that has lost them.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use vr_surrogate::bindings::Interrupt;
use vr_surrogate::{Error, Result};

use crate::raise;

const LOOK_EVERY: Duration = Duration::from_millis(50);
/// Work that has not stopped by then is waiting for another run's lock, and is left to stop when it has it.
const TIME_TO_STOP: Duration = Duration::from_secs(1);

type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// The thread that called from Python.
#[derive(Clone)]
pub struct Caller(Sender<Errand>);

impl Caller {
    /// Runs Python there, where contexts such as `torch.no_grad` hold. An exception ends the work, and is raised again.
    pub fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = channel();
        let _ = self.0.send(Box::new(move |py| {
            errand(py).map(|value| drop(reply.send(value)))
        }));
        answer
            .recv()
            .map_err(|_| Error::Other("interrupted".into()))
    }
}

pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, errands) = channel();
    let interrupt = Interrupt::default();
    let heeded = interrupt.clone();
    let worker =
        std::thread::Builder::new().spawn(move || heeded.run(threads, || work(&Caller(sender))))?;
    if let Err(exception) = attend(py, errands) {
        interrupt.request();
        let since = Instant::now();
        while !worker.is_finished() && since.elapsed() < TIME_TO_STOP {
            py.detach(|| std::thread::sleep(Duration::from_millis(1)));
        }
        return Err(exception);
    }
    py.detach(|| worker.join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        .map_err(raise)
}

/// Runs errands until the work is over, and with it every [`Caller`].
fn attend(py: Python, mut errands: Receiver<Errand>) -> PyResult<()> {
    loop {
        let waiting = &mut errands;
        match py.detach(move || waiting.recv_timeout(LOOK_EVERY)) {
            Ok(errand) => errand(py)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        py.check_signals()?;
    }
}
