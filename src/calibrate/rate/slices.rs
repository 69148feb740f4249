//! Cuts a visit into slices of time, within each of which every rate is constant.
//!
//! The smoke changes at each frame of the log, and the baseline rate at the start of each bin of
//! time, so a visit is cut at both. Survival analysis calls this *episode splitting*:
//!
//! ```text
//! frames   |-----|-----|-----|-----|
//! bins     |--|--|--|-----|--------|
//! slices   |--|--|--|--|--|--|-----|
//! ```
//!
//! The shots and victims between two frames are shared among its slices by their lengths.

use enum_map::enum_map;

use crate::model::rate::{BIN_STARTS, BINS, ByProcess, Process};
use crate::study::{Frame, Visit};

/// Times that are closer than this, in seconds, differ only by rounding.
const TIME_TOLERANCE_S: f64 = 1e-9;

/// The time from one frame to the next, or the part of it that lies in one bin.
#[derive(Debug, Clone, Copy)]
pub struct TimeSlice {
    /// The number of events. Those of shots and victims need not be whole.
    pub events: ByProcess<f32>,
    /// The seconds at risk. For victims, they are multiplied by the people left in the region.
    pub risk_s: ByProcess<f32>,
    /// The robots' influence R, as it stood when the frame began.
    pub influence: f32,
    /// The influence Q that the person's own trail would have had at that moment.
    pub lingering: f32,
    /// The index of that frame in the episode.
    pub frame: u32,
}

/// A slice, and the bin of time in the visit in which it lies.
pub struct BinnedSlice {
    pub bin: usize,
    pub slice: TimeSlice,
}

/// What a visit holds between one frame and the next. Times count from the start of the visit.
struct FrameInterval {
    frame: usize,
    start_s: f64,
    end_s: f64,
    shots: usize,
    victims: usize,
}

/// Cuts one visit into its slices, in order of time.
///
/// `frames` are those of the whole episode, and `at_risk` is the number of people in the region
/// when the visit begins.
pub fn slice_visit(
    visit: &Visit,
    frames: &[Frame],
    mut at_risk: usize,
    tick_s: f64,
) -> Vec<BinnedSlice> {
    // A bridged visit has no frame of its own, and borrows the last one of the visit before it.
    let first_frame = visit.first_frame - usize::from(visit.bridged);

    let mut slices: Vec<BinnedSlice> = Vec::new();
    for frame in first_frame..visit.closing_frame {
        let interval = FrameInterval::new(visit, frames, frame);

        if interval.length_s() >= TIME_TOLERANCE_S {
            split_at_bins(&interval, visit, at_risk, tick_s, &mut slices);
        } else if let Some(last) = slices.last_mut() {
            // The bridged visit that follows took this frame's time, but its counts stay here.
            last.slice.events[Process::Shots] += interval.shots as f32;
            last.slice.events[Process::Victims] += interval.victims as f32;
        }

        at_risk -= interval.victims;
    }
    slices
}

impl FrameInterval {
    /// The part of `visit` that lies between `frame` and the next frame.
    fn new(visit: &Visit, frames: &[Frame], frame: usize) -> Self {
        let end_s = time_in_visit(visit, frames, frame + 1);
        if visit.bridged {
            return Self {
                frame,
                start_s: 0.0,
                end_s,
                shots: 0,
                victims: 0,
            };
        }

        // A log's counts are running totals. Those already on the episode's first frame belong to
        // its first visit.
        let mut shots = frames[frame + 1].shots;
        let mut victims = frames[frame + 1].victims;
        if frame > 0 {
            shots -= frames[frame].shots;
            victims -= frames[frame].victims;
        }

        Self {
            frame,
            start_s: time_in_visit(visit, frames, frame),
            end_s,
            shots,
            victims,
        }
    }

    fn length_s(&self) -> f64 {
        self.end_s - self.start_s
    }
}

/// How many seconds `visit` has lasted at `frame`.
fn time_in_visit(visit: &Visit, frames: &[Frame], frame: usize) -> f64 {
    if frame == visit.closing_frame {
        visit.dwell_s
    } else {
        (frames[frame].time_s - visit.start_s).clamp(0.0, visit.dwell_s)
    }
}

/// The seconds into `visit` at which the person stops being at risk of leaving.
///
/// Leaving shows at the next frame, on average half a tick after it happened. A simulation adds
/// that half back, by ending its visits on whole ticks.
fn leaving_time_s(visit: &Visit, tick_s: f64) -> f64 {
    if visit.censored {
        return visit.dwell_s;
    }

    // Even the shortest visit keeps some time at risk.
    let estimate_s = (visit.dwell_s - tick_s / 2.0).max(tick_s / 4.0);
    estimate_s.min(visit.dwell_s)
}

/// Appends to `slices` one slice for each bin of time that `interval` overlaps.
fn split_at_bins(
    interval: &FrameInterval,
    visit: &Visit,
    at_risk: usize,
    tick_s: f64,
    slices: &mut Vec<BinnedSlice>,
) {
    let left_at_s = leaving_time_s(visit, tick_s);

    for bin in 0..BINS {
        let (bin_start_s, bin_end_s) = bin_limits_s(bin, tick_s);
        let start_s = interval.start_s.max(bin_start_s);
        let end_s = interval.end_s.min(bin_end_s);
        let length_s = end_s - start_s;
        if length_s <= TIME_TOLERANCE_S {
            continue;
        }

        // A censored visit was cut short by the end of the log, and has no event of leaving.
        let leaves_here = !visit.censored
            && start_s + TIME_TOLERANCE_S < left_at_s
            && left_at_s <= end_s + TIME_TOLERANCE_S;
        let share = length_s / interval.length_s();

        let slice = TimeSlice {
            events: enum_map! {
                Process::Leaving => f32::from(leaves_here),
                Process::Shots => (share * interval.shots as f64) as f32,
                Process::Victims => (share * interval.victims as f64) as f32,
            },
            risk_s: enum_map! {
                Process::Leaving => (end_s.min(left_at_s) - start_s).max(0.0) as f32,
                Process::Shots => length_s as f32,
                Process::Victims => (length_s * at_risk as f64) as f32,
            },
            influence: 0.0,
            lingering: 0.0,
            frame: interval.frame as u32,
        };
        slices.push(BinnedSlice { bin, slice });
    }
}

/// The seconds into a visit at which a bin begins and ends.
fn bin_limits_s(bin: usize, tick_s: f64) -> (f64, f64) {
    let start_s = BIN_STARTS[bin] as f64 * tick_s;
    match BIN_STARTS.get(bin + 1) {
        Some(&next_start) => (start_s, next_start as f64 * tick_s),
        None => (start_s, f64::INFINITY),
    }
}
