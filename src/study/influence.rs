//! The robots' influence along a recorded episode, when smoke spreads by hops between regions.
//!
//! In this model the smoke at any moment comes from the regions in which the robots have been
//! during a sliding window of time. [`HopSmoke`] turns those into an influence.

use super::{Frame, nominal_step_s, steps_before_frame};
use crate::building::{HopSmoke, Region, SmokeReach};

/// Calls `on_frame` with the index of every frame and the smoke that the robots had left by then.
/// `robots_in` gives the robots' regions in the frame with an index.
///
/// The window is counted in the log's usual steps, so it lasts `window_s` seconds at any frame
/// rate.
pub fn influence_by_frame<'a>(
    frames: &[Frame],
    reach: &SmokeReach,
    window_s: f64,
    robots_in: impl Fn(usize) -> &'a [Region],
    mut on_frame: impl FnMut(usize, &HopSmoke),
) {
    let step_s = nominal_step_s(frames);
    let window_steps = (window_s / step_s).round() as usize;
    let mut smoke = HopSmoke::new(reach, window_steps);

    for frame in 0..frames.len() {
        if frame > 0 {
            // A frame also stands for those dropped before it, but need not fill the window twice.
            let steps = steps_before_frame(frames, frame, step_s).min(window_steps.max(1));
            for _ in 0..steps {
                smoke.record_frame(robots_in(frame).iter().copied());
            }
        }
        on_frame(frame, &smoke);
    }
}
