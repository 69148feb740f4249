//! Thins a fast log to one frame every `logs.step_s`, as it is read.
//!
//! The method is nearest-neighbour downsampling. With `step` the wanted time between frames:
//!
//! ```text
//! due   = time of the last frame + step
//! frame = the row nearest to `due`, stamped with the time `due`
//! ```
//!
//! So the same walk gives the same frames at any rate. There are three refinements:
//!
//! - If nothing has changed since the last frame, the next waits up to 0.4 steps for a change, and
//!   then takes that row's own time. A tracker that updates more slowly than its log is written
//!   thus keeps every one of its samples.
//! - If no row lies within half a step of `due`, the log has a gap. The frames go on from the
//!   first row after it.
//! - An NPC that comes into view between two frames counts as seen in the second.
//!
//! Counts are running totals and the last row is always kept, so no shot or victim is lost.

use std::rc::Rc;

use super::sample::LogSample;
use super::time::round_to_microsecond;
use crate::building::Region;
use crate::stats::median;
use crate::study::distinct;

/// A log is fast if its usual step is less than this share of the wanted one.
const FAST_STEP_SHARE: f64 = 0.6;

/// Thinning starts before the end of the log once there are twice as many rows as a slow log could
/// have, and this many more.
const SPARE_ROWS: f64 = 200.0;

/// How long a frame may wait for a change, in steps. Frames 1.5 steps apart would count as a gap.
const MAX_WAIT_STEPS: f64 = 0.4;

/// A clock must change at least once in this many steps. That lets a clock of whole seconds pass.
const COARSEST_TICK_STEPS: f64 = 3.0;

/// The last step is no shorter than this, however fast the log.
const SHORTEST_LAST_STEP_S: f64 = 1e-3;

/// Absorbs the rounding of times when they are compared.
const TOLERANCE_S: f64 = 1e-7;

/// Takes one participant's rows in order, and keeps all of a slow log's or some of a fast one's.
pub struct Thinner {
    /// The wanted time between frames.
    step_s: f64,
    /// Every row, until the log has shown itself to be fast. From then on, the frames.
    kept: Vec<LogSample>,
    /// The latest row. It is `Some` exactly when thinning has started.
    previous_row: Option<LogSample>,
    /// The regions in which an NPC came into view since the last frame, however briefly.
    glimpsed: Vec<Region>,
    /// The median time between the log's own rows, or NaN until it is measured.
    row_step_s: f64,
}

/// The frames of a log, and what thinning found out about its rate.
pub struct ThinnedLog {
    pub samples: Vec<LogSample>,
    /// The median time between the log's own rows.
    pub row_step_s: f64,
    /// Whether the log was thinned.
    pub was_fast: bool,
    /// How often the clock changes, if most rows share their time with the next and it changes too
    /// seldom to give a frame for each step.
    pub coarse_tick_s: Option<f64>,
}

impl Thinner {
    pub fn new(step_s: f64) -> Self {
        Self {
            step_s,
            kept: Vec::new(),
            previous_row: None,
            glimpsed: Vec::new(),
            row_step_s: f64::NAN,
        }
    }

    /// The last row that was pushed, whether or not it was kept.
    #[inline]
    pub fn last_row(&self) -> Option<&LogSample> {
        self.previous_row.as_ref().or(self.kept.last())
    }

    /// Takes the next row. Its time must not be less than that of the row before.
    #[inline]
    pub fn push(&mut self, row: LogSample) {
        if let Some(previous) = self.previous_row.take() {
            self.keep_due_frames(&previous, &row);
            self.note_glimpses(&previous, &row);
            self.previous_row = Some(row);
            return;
        }

        let first_row = self.kept.first().unwrap_or(&row);
        let elapsed_s = row.time_s - first_row.time_s;
        self.kept.push(row);

        // A fast log is not held in memory to its end.
        let row_limit = SPARE_ROWS + 2.0 * elapsed_s / (FAST_STEP_SHARE * self.step_s);
        if self.kept.len() as f64 > row_limit {
            self.row_step_s = median_step_s(&self.kept);
            self.start_thinning();
        }
    }

    /// Ends the log, and returns its frames.
    pub fn finish(mut self) -> ThinnedLog {
        // A log that is short, or only just fast, shows its rate no sooner than here.
        if self.previous_row.is_none() {
            self.row_step_s = median_step_s(&self.kept);
            if self.row_step_s < FAST_STEP_SHARE * self.step_s {
                self.start_thinning();
            }
        }

        let was_fast = self.previous_row.is_some();
        if let Some(last_row) = self.previous_row.take() {
            self.keep_last_row(&last_row);
        }

        let frame_step_s = median_step_s(&self.kept);
        let is_coarse = self.row_step_s == 0.0 && frame_step_s > COARSEST_TICK_STEPS * self.step_s;
        ThinnedLog {
            samples: self.kept,
            row_step_s: self.row_step_s,
            was_fast,
            coarse_tick_s: is_coarse.then_some(frame_step_s),
        }
    }

    /// Makes the first row the first frame, and takes the other rows so far again, to thin them.
    fn start_thinning(&mut self) {
        let later_rows = self.kept.split_off(1);
        self.previous_row = self.kept.first().cloned();
        for row in later_rows {
            self.push(row);
        }
    }

    #[inline]
    fn last_frame(&self) -> &LogSample {
        &self.kept[self.kept.len() - 1]
    }

    /// Keeps a frame for each moment that is due by the time of `row`, unless it can still wait.
    #[inline]
    fn keep_due_frames(&mut self, previous: &LogSample, row: &LogSample) {
        loop {
            let last_frame = self.last_frame();
            let due_s = last_frame.time_s + self.step_s;
            if row.time_s < due_s - TOLERANCE_S {
                break;
            }

            let previous_early_s = due_s - previous.time_s;
            let row_late_s = row.time_s - due_s;
            let nearest = if previous_early_s < row_late_s {
                previous
            } else {
                row
            };

            // If the frame was due by the previous row already, it is waiting for a change.
            let is_waiting = previous_early_s <= TOLERANCE_S;
            let is_gap = !is_waiting && previous_early_s.min(row_late_s) > self.step_s / 2.0;
            let has_changed_on_time = !is_waiting && nearest.state != last_frame.state;
            let has_waited_enough = row_late_s >= MAX_WAIT_STEPS * self.step_s;

            if is_gap {
                self.keep(row, row.time_s);
            } else if has_changed_on_time || has_waited_enough {
                self.keep(nearest, due_s);
            } else if row.state != last_frame.state {
                // This is the change that the frame has waited for.
                self.keep(row, row.time_s);
            } else {
                break;
            }
        }
    }

    /// Remembers the regions in which an NPC has just come into view, for the next frame.
    #[inline]
    fn note_glimpses(&mut self, previous: &LogSample, row: &LogSample) {
        let Some(old_crowd) = &previous.state.crowd else {
            return;
        };
        let Some(new_crowd) = &row.state.crowd else {
            return;
        };

        // Rows share their crowd for as long as it does not change.
        if Rc::ptr_eq(old_crowd, new_crowd) {
            return;
        }
        let is_in_last_frame = self.last_frame().state.crowd.as_ref() == Some(new_crowd);
        if is_in_last_frame {
            return;
        }

        for region in &new_crowd.visible_in {
            if !old_crowd.visible_in.contains(region) {
                self.glimpsed.push(*region);
            }
        }
    }

    /// Ends the frames with the log's last row.
    fn keep_last_row(&mut self, last_row: &LogSample) {
        // A frame that was due at the very end gives way, so that no step is next to nothing.
        let last_step_s = last_row.time_s - self.last_frame().time_s;
        if self.kept.len() > 1 && last_step_s < self.row_step_s.max(SHORTEST_LAST_STEP_S) {
            self.kept.pop();
        }

        if self.last_frame().time_s < last_row.time_s {
            self.keep(last_row, last_row.time_s);
        }
    }

    /// Keeps a row as the frame at `time_s`, with whatever was glimpsed since the last frame.
    fn keep(&mut self, row: &LogSample, time_s: f64) {
        let mut state = row.state.clone();
        if let Some(crowd) = &mut state.crowd {
            let is_visible = |region: &Region| crowd.visible_in.contains(region);
            if !self.glimpsed.iter().all(is_visible) {
                let visible_in = distinct(crowd.visible_in.iter().chain(&self.glimpsed).copied());
                Rc::make_mut(crowd).visible_in = visible_in;
            }
        }
        self.glimpsed.clear();

        self.kept.push(LogSample {
            time_s: round_to_microsecond(time_s),
            state,
        });
    }
}

/// The median time from one sample to the next.
fn median_step_s(samples: &[LogSample]) -> f64 {
    let steps: Vec<f64> = samples
        .windows(2)
        .map(|pair| pair[1].time_s - pair[0].time_s)
        .collect();
    median(&steps)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ingest::log::sample::{Crowd, LoggedState};
    use crate::testing::seeded_proptest_config;

    /// Thins to 2 Hz a log with rows at these times, whose state is a function of the time.
    fn thinned(
        times: impl Iterator<Item = f64>,
        state_at: impl Fn(f64) -> LoggedState,
    ) -> Vec<LogSample> {
        let mut thinner = Thinner::new(0.5);
        for time_s in times {
            let state = state_at(time_s);
            thinner.push(LogSample { time_s, state });
        }
        thinner.finish().samples
    }

    fn standing_at(x: f64) -> LoggedState {
        LoggedState {
            position: Some([x, 0.0, 0.0]),
            ..LoggedState::default()
        }
    }

    fn x_of(frame: &LogSample) -> f64 {
        frame.state.position.unwrap()[0]
    }

    /// The times of a log with `rate` rows a second.
    fn row_times(rate: f64, length_s: f64) -> impl Iterator<Item = f64> {
        (0..=(length_s * rate) as usize).map(move |row| row as f64 / rate)
    }

    #[test]
    fn a_slow_log_is_left_alone_and_a_gap_stays_one_gap() {
        assert_eq!(thinned(row_times(3.0, 100.0), standing_at).len(), 301);

        let with_gap = row_times(90.0, 20.0).filter(|time_s| !(5.1..9.3).contains(time_s));
        let frames = thinned(with_gap, standing_at);
        let steps = frames
            .windows(2)
            .map(|pair| pair[1].time_s - pair[0].time_s);
        assert_eq!(steps.filter(|&step| step > 0.7).count(), 1);
    }

    #[test]
    fn someone_seen_between_two_frames_is_seen_in_the_next() {
        let state_at = |time_s: f64| {
            let mut crowd = Crowd::default();
            if (1.1..1.2).contains(&time_s) {
                crowd.visible_in.push(Region(3));
            }
            LoggedState {
                crowd: Some(Rc::new(crowd)),
                ..standing_at(time_s)
            }
        };

        let times_seen: Vec<f64> = thinned(row_times(90.0, 4.0), state_at)
            .iter()
            .filter(|frame| frame.state.crowd.as_ref().unwrap().visible_in == [Region(3)])
            .map(|frame| frame.time_s)
            .collect();
        assert_eq!(times_seen, [1.5]);
    }

    proptest! {
        #![proptest_config(seeded_proptest_config())]

        #[test]
        fn any_rate_and_jitter_give_the_frames_of_2_hz(
            rate in 10.0..400.0,
            jitter in 0.0..0.45_f64,
        ) {
            let times = row_times(rate, 12.2)
                .map(|time_s| time_s + jitter / rate * (1e3 * time_s).sin());

            // The participant walks at unit speed, so x is the time of the row that was kept.
            let frames = thinned(times, standing_at);

            prop_assert_eq!(frames.len(), 26);
            for (frame, step) in frames[..25].iter().zip(0..) {
                prop_assert_eq!(frame.time_s, 0.5 * f64::from(step));
                prop_assert!((x_of(frame) - frame.time_s).abs() < 1.0 / rate);
            }
        }

        #[test]
        fn a_slow_tracker_held_at_a_fast_rate_loses_no_sample(
            rate in 30.0..400.0,
            steps in prop::collection::vec((0.5..0.6_f64, any::<bool>()), 40),
        ) {
            // At each update of the tracker, x stays or grows by 1.
            let mut time_s = 0.0;
            let mut x = 0.0;
            let mut updates = vec![(time_s, x)];
            for (step_s, moves) in steps {
                time_s += step_s;
                x += f64::from(moves);
                updates.push((time_s, x));
            }

            // The log repeats the tracker's latest value in every row.
            let held_state = |row_s: f64| {
                let latest = updates.iter().rfind(|(update_s, _)| *update_s <= row_s);
                let (_, held_x) = latest.unwrap();
                standing_at(*held_x)
            };
            let frames = thinned(row_times(rate, time_s + 0.1), held_state);

            let mut places: Vec<f64> = frames.iter().map(x_of).collect();
            places.dedup();
            prop_assert_eq!(places.len() as f64, x + 1.0);
        }
    }
}
