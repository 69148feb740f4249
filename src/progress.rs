//! A progress bar, which says what is being done and how long the work has left. It is drawn on a
//! terminal only.
//!
//! A bar that cannot be drawn is no reason to stop the work, so errors in drawing are ignored.

use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard};

use kdam::{Bar, BarExt};

/// The whole work counts as so many units of the bar.
const UNITS: f64 = 10_000.0;

const BAR_FORMAT: &str = "{desc suffix=' '}{percentage:3.0}%|{animation}| {remaining} left";

/// A bar that any thread may advance, and that clears itself when it is dropped.
pub struct Progress {
    /// `None` if nothing is to be drawn.
    state: Option<Mutex<State>>,
}

struct State {
    bar: Bar,
    part: Part,
}

/// The part of the work that is under way.
#[derive(Default)]
struct Part {
    /// The share of the whole that came before it.
    start: f64,
    /// Its own share of the whole.
    share: f64,
    steps: usize,
    steps_done: usize,
}

impl Progress {
    /// A bar that is full after so many `steps`.
    pub fn new(label: &str, steps: usize, quiet: bool) -> Self {
        let progress = Self::in_parts(quiet);
        progress.begin(label, 1.0, steps);
        progress
    }

    /// A bar for work of several parts, each of which is announced by [`Self::begin`].
    pub fn in_parts(quiet: bool) -> Self {
        // kdam writes escape codes wherever stderr leads, so the check for a terminal is ours.
        if quiet || !std::io::stderr().is_terminal() {
            return Self { state: None };
        }

        let builder = Bar::builder().total(UNITS as usize).leave(false);
        let bar = builder.bar_format(BAR_FORMAT).build().ok();
        let part = Part::default();
        Self {
            state: bar.map(|bar| Mutex::new(State { bar, part })),
        }
    }

    /// Ends the part before, and begins one of so many `steps`.
    ///
    /// Its `share` of the whole is what it takes on the public study, so for another study the time
    /// left is a rough guess at first.
    pub fn begin(&self, label: &str, share: f64, steps: usize) {
        let Some(mut state) = self.lock() else {
            return;
        };

        state.part = Part {
            start: state.part.start + state.part.share,
            share,
            steps,
            steps_done: 0,
        };
        state.bar.set_description(label);
        state.update();
        let _ = state.bar.refresh();
    }

    /// Sets the number of steps in the present part, where its caller could not know that.
    pub fn set_steps(&self, steps: usize) {
        if let Some(mut state) = self.lock() {
            state.part.steps = steps;
        }
    }

    /// Counts some more steps of the present part as done.
    pub fn advance(&self, steps: usize) {
        if let Some(mut state) = self.lock() {
            state.part.steps_done += steps;
            state.update();
        }
    }

    fn lock(&self) -> Option<MutexGuard<'_, State>> {
        self.state.as_ref()?.lock().ok()
    }
}

impl State {
    fn update(&mut self) {
        let part = &self.part;
        let done_of_part = part.steps_done as f64 / part.steps.max(1) as f64;
        let done = part.start + part.share * done_of_part.min(1.0);

        // At 0 the bar would give an infinite time left.
        let _ = self
            .bar
            .update_to((UNITS * done).clamp(1.0, UNITS) as usize);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(mut state) = self.lock()
            && state.bar.clear().is_ok()
        {
            eprint!("\r");
        }
    }
}
