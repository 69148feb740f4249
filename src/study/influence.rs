//! Influence along a recorded episode.

use super::Frame;
use crate::building::{Reach, Region, Smoke};
use crate::stats::median;

/// The log's usual time between frames.
pub fn nominal_step_s(frames: &[Frame]) -> f64 {
    median(
        &frames
            .windows(2)
            .map(|pair| pair[1].time_s - pair[0].time_s)
            .collect::<Vec<_>>(),
    )
}

/// How many nominal steps lie between a frame and the one before: more than one where frames were dropped.
pub fn frame_slots(frames: &[Frame], frame: usize, step_s: f64) -> usize {
    (((frames[frame].time_s - frames[frame - 1].time_s) / step_s).round() as usize).max(1)
}

/// Calls `visit(frame, smoke)` for every frame, with the smoke that `robots(frame)` had left by then.
///
/// The window is counted in nominal steps, so it has the same length in seconds at any frame rate. A dropped frame
/// takes the positions of the next one.
pub fn influence_by_frame<'a>(
    frames: &[Frame],
    reach: &Reach,
    window_s: f64,
    robots: impl Fn(usize) -> &'a [Region],
    mut visit: impl FnMut(usize, &Smoke),
) {
    let step_s = nominal_step_s(frames);
    let window = (window_s / step_s).round() as usize;
    let mut smoke = Smoke::new(reach, window);
    for frame in 0..frames.len() {
        if frame > 0 {
            for _ in 0..frame_slots(frames, frame, step_s).min(window.max(1)) {
                smoke.record(robots(frame).iter().copied());
            }
        }
        visit(frame, &smoke);
    }
}
