//! Runs long work on threads of its own.
//!
//! The thread that called from Python only waits, without the interpreter's lock. It is therefore
//! free to heed Ctrl-C, and to run Python code on the work's behalf. No thread outlasts the work,
//! so a later fork finds no pool that has lost its threads.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use vr_surrogate::bindings::Interrupt;
use vr_surrogate::{Error, Result};

use crate::to_exception;

/// How often the waiting thread checks for Ctrl-C.
const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// How long interrupted work is waited for. Work that has not stopped by then is waiting for
/// another run's lock, and is left to stop when it gets that.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

/// Python code that the work wants run on the calling thread.
type PythonCall = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// The work's handle on the thread that called from Python.
#[derive(Clone)]
pub struct Caller {
    calls: Sender<PythonCall>,
}

impl Caller {
    /// Runs `call` on the calling thread, where contexts such as `torch.no_grad` hold, and waits
    /// for its result. An exception ends the work, and is raised again in Python.
    pub fn run_python<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = channel();
        let call_and_reply: PythonCall = Box::new(move |py| {
            let value = call(py)?;
            let _ = reply.send(value);
            Ok(())
        });

        // If the call raises, or is never run, `reply` is dropped unused and the wait below fails.
        let _ = self.calls.send(call_and_reply);
        answer
            .recv()
            .map_err(|_| Error::Other("interrupted".into()))
    }
}

/// Runs `work` on a pool of so many threads, or of one for each core, and returns its result.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, calls) = channel();
    let interrupt = Interrupt::default();

    let worker_interrupt = interrupt.clone();
    let worker = thread::Builder::new().spawn(move || {
        worker_interrupt.run(threads, || {
            let caller = Caller { calls: sender };
            work(&caller)
        })
    })?;

    if let Err(exception) = serve_calls(py, calls) {
        interrupt.request();
        wait_for_stop(py, &worker);
        return Err(exception);
    }

    match py.detach(|| worker.join()) {
        Ok(result) => result.map_err(to_exception),
        Err(panic) => resume_unwind(panic),
    }
}

/// Runs the work's Python calls until every [`Caller`] is dropped, which means that it is over.
///
/// It returns early with the exception of a call, or with `KeyboardInterrupt`.
fn serve_calls(py: Python, mut calls: Receiver<PythonCall>) -> PyResult<()> {
    loop {
        // `detach` needs a closure that is `Send`, and a shared reference to a receiver is not.
        let receiver = &mut calls;
        match py.detach(move || receiver.recv_timeout(SIGNAL_CHECK_INTERVAL)) {
            Ok(call) => call(py)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        py.check_signals()?;
    }
}

/// Waits until an interrupted worker has finished, but no longer than [`STOP_TIMEOUT`].
fn wait_for_stop<T>(py: Python, worker: &JoinHandle<T>) {
    let start = Instant::now();
    while !worker.is_finished() && start.elapsed() < STOP_TIMEOUT {
        py.detach(|| thread::sleep(Duration::from_millis(1)));
    }
}
