//! Sums up each cohort's logs in a few numbers, by which cohorts can be set side by side.
//!
//! Rate, speed and extent are found for each log, and the cohort's is their median. So one odd log
//! does not move them, and they do not grow with the cohort.

use super::IngestedLog;
use super::scales::speeds_in;
use crate::building::Point;
use crate::stats::{mean, median, quantile, range, sorted};
use crate::study::{Frame, distinct, person_name};
use crate::tables::{CohortProfileRow, LogRateRow};

/// A log's speed is this quantile of the speeds of its steps. The median would be that of the
/// tracker's jitter for someone who mostly stands.
const SPEED_QUANTILE: f64 = 0.9;

/// Each cohort's logs, of a study's logs that are sorted by cohort.
pub fn by_cohort(logs: &[IngestedLog]) -> impl Iterator<Item = &[IngestedLog]> {
    logs.chunk_by(|(a, _), (b, _)| a.cohort == b.cohort)
}

/// The profile of one cohort's logs. `rates` are those of the whole study.
pub fn profile(logs: &[IngestedLog], rates: &[LogRateRow]) -> CohortProfileRow {
    let cohort = &logs[0].0.cohort;
    let people = distinct(logs.iter().map(|(log, _)| person_name(&log.participant)));

    let mut lengths_s = Vec::new();
    let mut speeds = Vec::new();
    let mut extents = Vec::new();
    let mut shares_on_plan = Vec::new();
    for (log, frames) in logs {
        let step_speeds = sorted(speeds_in(frames, |frame| frame.point));
        let [low, high] = corners(points_in(frames));

        lengths_s.push(log.duration_s);
        speeds.push(quantile(&step_speeds, SPEED_QUANTILE));
        extents.push(low.distance(high));
        shares_on_plan.push(log.on_plan_share);
    }

    let own_rates = rates.iter().filter(|row| row.cohort == *cohort);
    let rates_hz: Vec<f64> = own_rates.map(|row| row.rate_hz).collect();
    let (shortest_s, longest_s) = range(lengths_s.iter().copied());
    let [low, high] = corners(logs.iter().flat_map(|(_, frames)| points_in(frames)));

    CohortProfileRow {
        cohort: cohort.clone(),
        participants: people.len(),
        logs: logs.len(),
        length_s: median(&lengths_s),
        rate_hz: median(&rates_hz),
        speed: median(&speeds),
        extent: median(&extents),
        on_plan_share: mean(&shares_on_plan),
        shortest_s,
        longest_s,
        x_min: low.x,
        x_max: high.x,
        y_min: low.y,
        y_max: high.y,
    }
}

/// The participant's positions, in the frames that have one.
pub fn points_in(frames: &[Frame]) -> impl Iterator<Item = Point> {
    frames.iter().filter_map(|frame| frame.point)
}

/// The lowest and the highest corner of the rectangle around some points. Without any point, their
/// coordinates are NaN.
pub fn corners(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let mut low = Point {
        x: f64::NAN,
        y: f64::NAN,
        floor: 0,
    };
    let mut high = low;

    // `min` and `max` pass over NaN.
    for point in points {
        low.x = low.x.min(point.x);
        low.y = low.y.min(point.y);
        high.x = high.x.max(point.x);
        high.y = high.y.max(point.y);
    }
    [low, high]
}
