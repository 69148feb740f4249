//! Progress bars, which are drawn on a terminal only.
//!
//! A bar that cannot be drawn is no reason to stop the work, so errors in drawing are ignored.

use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard};

use kdam::{Bar, BarExt};

/// A bar that any thread may advance, and that clears itself when it is dropped.
pub struct Progress {
    /// `None` if nothing is to be drawn.
    bar: Option<Mutex<Bar>>,
}

impl Progress {
    /// A bar that is full after `total` steps.
    pub fn new(label: &str, total: usize, quiet: bool) -> Self {
        // kdam writes escape codes wherever stderr leads, so the check for a terminal is ours.
        if quiet || !std::io::stderr().is_terminal() {
            return Self { bar: None };
        }

        let bar = Bar::builder().desc(label).total(total).leave(false).build();
        Self {
            bar: bar.ok().map(Mutex::new),
        }
    }

    /// Counts some more steps as done.
    pub fn advance(&self, steps: usize) {
        if let Some(mut bar) = self.lock_bar() {
            let _ = bar.update(steps);
        }
    }

    fn lock_bar(&self) -> Option<MutexGuard<'_, Bar>> {
        self.bar.as_ref()?.lock().ok()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(mut bar) = self.lock_bar()
            && bar.clear().is_ok()
        {
            eprint!("\r");
        }
    }
}
