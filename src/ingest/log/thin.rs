//! Thins a fast log to a frame every `logs.step_s` as it is read.
//!
//! A frame is the row nearest to the moment when it is due, so the same walk gives the same frames at any rate. If
//! nothing has changed by then, the frame waits a little for a change: a tracker that updates more slowly than its log
//! is written then keeps every one of its own samples. Counts are running totals and the last row is always kept, so no
//! shot or victim is lost.

use std::rc::Rc;

use super::sample::Sample;
use crate::building::Region;
use crate::stats::median;

/// A log is fast if its usual step is less than this share of the wanted one.
const FAST: f64 = 0.6;
/// How long a frame waits, as a share of the step. A step of 1.5 would count as a gap.
const PATIENCE: f64 = 0.4;
/// In steps. It lets a clock of whole seconds pass.
const COARSEST_TICK: f64 = 3.0;
/// Absorbs the rounding of times.
const SLACK_S: f64 = 1e-7;

pub struct Thinner {
    step_s: f64,
    /// Every row, until the log has shown itself to be fast.
    kept: Vec<Sample>,
    /// Only while thinning: the row before.
    previous: Option<Sample>,
    /// Regions in which someone came into view since the last frame, however briefly.
    glimpsed: Vec<Region>,
    /// The usual time between the log's own rows.
    row_step_s: f64,
}

pub struct Thinned {
    pub samples: Vec<Sample>,
    pub row_step_s: f64,
    pub was_fast: bool,
    /// Where most rows share their time with the next and frames cannot be told apart by it: how often it changes.
    pub coarse_tick_s: Option<f64>,
}

impl Thinner {
    pub fn new(step_s: f64) -> Self {
        Self {
            step_s,
            kept: Vec::new(),
            previous: None,
            glimpsed: Vec::new(),
            row_step_s: f64::NAN,
        }
    }

    /// The last row that it was given.
    #[inline]
    pub fn last(&self) -> Option<&Sample> {
        self.previous.as_ref().or(self.kept.last())
    }

    /// Times must not fall.
    #[inline]
    pub fn push(&mut self, row: Sample) {
        if let Some(previous) = self.previous.take() {
            return self.thin(&previous, row);
        }
        let elapsed_s = row.time_s - self.kept.first().unwrap_or(&row).time_s;
        self.kept.push(row);
        if self.kept.len() as f64 > 200.0 + 2.0 * elapsed_s / (FAST * self.step_s) {
            self.measure_rows();
            self.start_thinning();
        }
    }

    pub fn finish(mut self) -> Thinned {
        if self.previous.is_none() {
            self.measure_rows();
            if self.row_step_s < FAST * self.step_s {
                self.start_thinning();
            }
        }
        let was_fast = self.previous.is_some();
        if let Some(last) = self.previous.take() {
            // A frame due at the very end gives way to the last row, so that no step is next to nothing.
            if self.kept.len() > 1
                && last.time_s - self.kept[self.kept.len() - 1].time_s < self.row_step_s.max(1e-3)
            {
                self.kept.pop();
            }
            if self.kept[self.kept.len() - 1].time_s < last.time_s {
                self.keep(&last, last.time_s);
            }
        }
        let frame_step_s = usual_step_s(&self.kept);
        let is_coarse = self.row_step_s == 0.0 && frame_step_s > COARSEST_TICK * self.step_s;
        Thinned {
            samples: self.kept,
            row_step_s: self.row_step_s,
            was_fast,
            coarse_tick_s: is_coarse.then_some(frame_step_s),
        }
    }

    fn measure_rows(&mut self) {
        self.row_step_s = usual_step_s(&self.kept);
    }

    fn start_thinning(&mut self) {
        let rows = self.kept.split_off(1);
        self.previous = self.kept.first().cloned();
        rows.into_iter().for_each(|row| self.push(row));
    }

    #[inline]
    fn thin(&mut self, previous: &Sample, row: Sample) {
        loop {
            let last = &self.kept[self.kept.len() - 1];
            let due_s = last.time_s + self.step_s;
            if row.time_s < due_s - SLACK_S {
                break;
            }
            let early_s = due_s - previous.time_s;
            let late_s = row.time_s - due_s;
            let is_waiting = early_s <= SLACK_S;
            let nearest = if early_s < late_s { previous } else { &row };
            if !is_waiting && early_s.min(late_s) > self.step_s / 2.0 {
                // The log itself has a gap here.
                self.keep(&row, row.time_s);
            } else if (!is_waiting && nearest.state != last.state)
                || late_s >= PATIENCE * self.step_s
            {
                self.keep(nearest, due_s);
            } else if row.state != last.state {
                self.keep(&row, row.time_s);
            } else {
                break;
            }
        }
        if let (Some(before), Some(now)) = (&previous.state.crowd, &row.state.crowd)
            && !Rc::ptr_eq(before, now)
            && self.kept[self.kept.len() - 1].state.crowd.as_ref() != Some(now)
        {
            self.glimpsed.extend(
                now.visible_in
                    .iter()
                    .filter(|region| !before.visible_in.contains(region)),
            );
        }
        self.previous = Some(row);
    }

    fn keep(&mut self, row: &Sample, time_s: f64) {
        let mut state = row.state.clone();
        if let Some(crowd) = &mut state.crowd
            && self
                .glimpsed
                .iter()
                .any(|region| !crowd.visible_in.contains(region))
        {
            Rc::make_mut(crowd).visible_in =
                crate::study::distinct(crowd.visible_in.iter().chain(&self.glimpsed).copied());
        }
        self.glimpsed.clear();
        self.kept.push(Sample {
            time_s: (time_s * 1e6).round() / 1e6,
            state,
        });
    }
}

fn usual_step_s(samples: &[Sample]) -> f64 {
    median(
        &samples
            .windows(2)
            .map(|pair| pair[1].time_s - pair[0].time_s)
            .collect::<Vec<_>>(),
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ingest::log::sample::{Crowd, State};
    use crate::testing::seeded;

    fn thinned(times: impl Iterator<Item = f64>, state: impl Fn(f64) -> State) -> Vec<Sample> {
        let mut thinner = Thinner::new(0.5);
        times.for_each(|time_s| {
            thinner.push(Sample {
                time_s,
                state: state(time_s),
            })
        });
        thinner.finish().samples
    }

    fn at(x: f64) -> State {
        State {
            position: Some([x, 0.0, 0.0]),
            ..State::default()
        }
    }

    fn rows(rate: f64, length_s: f64) -> impl Iterator<Item = f64> {
        (0..=(length_s * rate) as usize).map(move |row| row as f64 / rate)
    }

    #[test]
    fn a_slow_log_is_left_alone_and_a_gap_stays_one_gap() {
        assert_eq!(thinned(rows(3.0, 100.0), at).len(), 301);
        let frames = thinned(
            rows(90.0, 20.0).filter(|time_s| !(5.1..9.3).contains(time_s)),
            at,
        );
        let steps = frames
            .windows(2)
            .map(|pair| pair[1].time_s - pair[0].time_s);
        assert_eq!(steps.filter(|&step| step > 0.7).count(), 1);
    }

    #[test]
    fn someone_seen_between_two_frames_is_seen_in_the_next() {
        let state = |time_s: f64| {
            let visible_in = if (1.1..1.2).contains(&time_s) {
                vec![Region(3)]
            } else {
                Vec::new()
            };
            State {
                crowd: Some(Rc::new(Crowd {
                    visible_in,
                    ..Crowd::default()
                })),
                ..at(time_s)
            }
        };
        let mut frames = thinned(rows(90.0, 4.0), state);
        frames.retain(|frame| frame.state.crowd.as_ref().unwrap().visible_in == [Region(3)]);
        assert_eq!(
            frames.iter().map(|frame| frame.time_s).collect::<Vec<_>>(),
            [1.5]
        );
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_rate_and_jitter_give_the_frames_of_2_hz(rate in 10.0..400.0, jitter in 0.0..0.45_f64) {
            let times = rows(rate, 12.2).map(|time_s| time_s + jitter / rate * (1e3 * time_s).sin());
            let frames = thinned(times, at);
            prop_assert_eq!(frames.len(), 26);
            for (frame, step) in frames[..25].iter().zip(0..) {
                prop_assert_eq!(frame.time_s, 0.5 * f64::from(step));
                prop_assert!((frame.state.position.unwrap()[0] - frame.time_s).abs() < 1.0 / rate);
            }
        }

        #[test]
        fn a_slow_tracker_held_at_a_fast_rate_loses_no_sample(rate in 30.0..400.0, steps in prop::collection::vec((0.5..0.6_f64, any::<bool>()), 40)) {
            let mut samples = vec![(0.0, 0.0)];
            for (step_s, moves) in steps {
                let (time_s, x) = samples[samples.len() - 1];
                samples.push((time_s + step_s, x + f64::from(moves)));
            }
            let held = |time_s: f64| at(samples.iter().rfind(|sample| sample.0 <= time_s).unwrap().1);
            let mut found: Vec<f64> = thinned(rows(rate, samples[40].0 + 0.1), held).iter().map(|frame| frame.state.position.unwrap()[0]).collect();
            found.dedup();
            prop_assert_eq!(found.len() as f64, samples[40].1 + 1.0);
        }
    }
}
