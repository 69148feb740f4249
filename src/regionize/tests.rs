use super::*;
use crate::building::{Region, RegionId};
use crate::testing::{assert_close, graph};

/// A corridor 0-1-2-3-4-5, walked as the digits say, with a shot on every frame. A dot has no label.
fn walk(labels: &str, step_s: f64) -> Vec<Frame> {
    let frame = |(index, label): (usize, char)| Frame {
        time_s: index as f64 * step_s,
        region: label.to_digit(10).map(|region| Region(region as u16)),
        shots: index + 1,
        robots: vec![Region(0)],
        ..Frame::default()
    };
    labels.chars().enumerate().map(frame).collect()
}

fn cut_corridor(frames: &[Frame], settings: &Settings) -> cut::Cut {
    let building = graph(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]);
    cut(
        frames,
        &building,
        Some(&study::reach(&building, settings)),
        settings,
    )
}

fn visits(labels: &str) -> Vec<(u16, f64, usize)> {
    cut_corridor(&walk(labels, 0.5), &Settings::default())
        .visits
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
    assert_eq!(
        visits("022")[0].1,
        0.5,
        "the visit before keeps half a second"
    );
}

#[test]
fn a_far_label_is_a_jump_only_after_five_seconds_at_any_frame_rate() {
    for (step_s, frames) in [(0.5, 10), (0.1, 50), (1.0, 5)] {
        let jumps = |far: usize| {
            let cut = cut_corridor(
                &walk(&format!("00{}000", "4".repeat(far)), step_s),
                &Settings::default(),
            );
            cut.visits.iter().any(|visit| visit.jump)
        };
        assert!(jumps(frames) && !jumps(frames - 1), "at {step_s} s a frame");
    }
}

#[test]
fn a_thin_wall_is_not_crossed() {
    let mut settings = Settings::default();
    settings.visits.thin_walls = vec![[RegionId(2), RegionId(0)]];
    let cut = cut_corridor(&walk("002200", 0.5), &settings);
    assert_eq!((cut.visits.len(), cut.wall_clips), (1, 2));
}

#[test]
fn the_influence_window_is_in_seconds_whatever_the_frame_rate_or_gaps() {
    let influence =
        |frames: &[Frame]| cut_corridor(frames, &Settings::default()).visits[0].influence;
    // Half a window of one robot in the same region, averaged with the nothing at the start.
    for (step_s, frames) in [(0.5, 61), (0.1, 301), (2.0, 16)] {
        assert_close(influence(&walk(&"0".repeat(frames), step_s)), 0.25, 1e-12);
    }
    let mut dropped = walk(&"0".repeat(61), 0.5);
    dropped.drain(20..30);
    assert_close(influence(&dropped), 0.25, 1e-12);
    assert_eq!(cut_corridor(&dropped, &Settings::default()).gaps, 1);
}

#[test]
fn a_fold_follows_from_the_name_alone() {
    let mut folds = crate::config::FoldSettings::default();
    assert_eq!(
        ["P07", "run 2 P13", "P5"].map(|name| fold_of(name, &folds)),
        [2, 3, 0]
    );
    folds.numbers = vec![vec![], vec![], vec![], vec![], vec![7]];
    assert_eq!(["P07", "P08"].map(|name| fold_of(name, &folds)), [4, 3]);
}
