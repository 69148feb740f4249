//! The rules for cutting frames into visits, on a corridor of six regions.

use super::cut::Cut;
use super::*;
use crate::building::{Region, RegionId};
use crate::testing::{assert_close, building_from_connections};

/// Frames along a corridor 0-1-2-3-4-5, one for each character of `labels`. A digit is a region,
/// and a dot is a frame without one. Each frame has one more shot, and a robot in region 0.
fn walk(labels: &str, step_s: f64) -> Vec<Frame> {
    let mut frames = Vec::new();
    for (index, label) in labels.chars().enumerate() {
        frames.push(Frame {
            time_s: index as f64 * step_s,
            region: label.to_digit(10).map(|region| Region(region as u16)),
            shots: index + 1,
            robot_regions: vec![Region(0)],
            ..Frame::default()
        });
    }
    frames
}

fn cut_corridor(frames: &[Frame], settings: &Settings) -> Cut {
    let building = building_from_connections(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]);
    let reach = study::smoke_reach(&building, settings);
    cut(frames, &building, Some(&reach), settings)
}

/// The region, dwell and shots of each visit of a walk at 2 Hz.
fn visits(labels: &str) -> Vec<(u16, f64, usize)> {
    let cut = cut_corridor(&walk(labels, 0.5), &Settings::default());
    cut.visits
        .iter()
        .map(|visit| (visit.region.0, visit.dwell_s, visit.shots))
        .collect()
}

#[test]
fn a_visit_ends_at_the_first_frame_in_another_region() {
    assert_eq!(visits(".00.111"), [(0, 2.0, 5), (1, 1.0, 2)]);
    assert_eq!(
        visits("0001"),
        [(0, 1.5, 4)],
        "a last visit of no length is dropped"
    );
}

#[test]
fn two_hops_are_bridged() {
    assert_eq!(visits("00022"), [(0, 1.0, 4), (1, 0.5, 0), (2, 0.5, 1)]);

    let (_, dwell_s, _) = visits("022")[0];
    assert_eq!(dwell_s, 0.5, "the visit before keeps half a second");
}

#[test]
fn a_far_label_is_a_jump_only_after_five_seconds_at_any_frame_rate() {
    for (step_s, frames_in_5_s) in [(0.5, 10), (0.1, 50), (1.0, 5)] {
        let is_jump = |far_frames: usize| {
            let labels = format!("00{}000", "4".repeat(far_frames));
            let cut = cut_corridor(&walk(&labels, step_s), &Settings::default());
            cut.visits.iter().any(|visit| visit.jump)
        };

        assert!(is_jump(frames_in_5_s), "at {step_s} s a frame");
        assert!(!is_jump(frames_in_5_s - 1), "at {step_s} s a frame");
    }
}

#[test]
fn a_thin_wall_is_not_crossed() {
    let mut settings = Settings::default();
    settings.visits.thin_walls = vec![[RegionId(2), RegionId(0)]];

    let cut = cut_corridor(&walk("002200", 0.5), &settings);

    assert_eq!(cut.visits.len(), 1);
    assert_eq!(cut.wall_clips, 2);
}

#[test]
fn the_influence_window_is_in_seconds_whatever_the_frame_rate_or_gaps() {
    // Half a window with a robot in the same region, averaged with the zero at the start.
    const EXPECTED: f64 = 0.25;
    let settings = Settings::default();

    for (step_s, frames) in [(0.5, 61), (0.1, 301), (2.0, 16)] {
        let cut = cut_corridor(&walk(&"0".repeat(frames), step_s), &settings);
        assert_close(cut.visits[0].influence, EXPECTED, 1e-12);
    }

    let mut with_gap = walk(&"0".repeat(61), 0.5);
    with_gap.drain(20..30);
    let cut = cut_corridor(&with_gap, &settings);
    assert_close(cut.visits[0].influence, EXPECTED, 1e-12);
    assert_eq!(cut.gaps, 1);
}
