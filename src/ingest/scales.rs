//! Measures a study's scales: the settings that depend on its units, such as the top speed.
//!
//! Their defaults are the public study's, in feet. A study in any other format takes those that its
//! settings leave out from its own data.

use super::checks::has_robot_condition;
use super::{IngestedLog, Site};
use crate::building::Point;
use crate::config::Settings;
use crate::error::{Findings, Problem};
use crate::stats::{median, quantile, sorted};
use crate::study::{Frame, distance_to_seeing_robot};
use crate::tables::{LogRow, ScaleRow};
use crate::vocabulary::Scale;

/// Where nothing shows how near robots came, they keep the distance that a participant covers in
/// this many seconds.
const STAND_OFF_S: f64 = 2.0;

/// One row for each scale, with its value and how it was found. Speeds are in the logs' units a
/// second. A study in the first format, that of the public study, has no rows.
pub fn measure(
    site: &Site,
    logs: &[IngestedLog],
    settings: &Settings,
    findings: &mut Findings,
) -> Vec<ScaleRow> {
    if settings.has_public_layout() || logs.is_empty() {
        return Vec::new();
    }

    // Rooms show what size of cell suits them, but a grid does not show the size of its own.
    let has_rooms = settings.building.rooms.is_some();
    if !has_rooms && settings.measured.contains(&Scale::CellSize) {
        let cause = format!(
            "is not set, so it is the public study's {} (feet), as the floors' heights are; set \
             them in your logs' units",
            site.cell_size
        );
        let warning = Problem::new("settings", cause).at("building.cell_size");
        findings.warnings.push(warning);
    }
    let cell_size_basis = if has_rooms {
        "a few cells across the narrowest room"
    } else {
        "the public study's"
    };

    let durations_s: Vec<f64> = logs.iter().map(|(log, _)| log.duration_s).collect();
    let top_speed = top_speed(logs, site.cell_size);
    let robot_logs: Vec<&IngestedLog> = logs
        .iter()
        .filter(|(log, _)| has_robot_condition(log, settings))
        .collect();

    // The speeds come after the cell size and the crossing scale, by which they are converted.
    vec![
        scale_row(Scale::CellSize, site.cell_size, cell_size_basis),
        scale_row(Scale::OriginX, site.origin[0], "the corner of the plan"),
        scale_row(Scale::OriginY, site.origin[1], "the corner of the plan"),
        scale_row(
            Scale::Length,
            median(&durations_s),
            "the median episode; each keeps its own length",
        ),
        scale_row(
            Scale::Crossing,
            site.cell_size,
            "a cell's side, so that speeds are in the logs' units a second",
        ),
        scale_row(
            Scale::TopSpeed,
            top_speed,
            "the 99th percentile of the participants' speeds",
        ),
        stand_off_row(&robot_logs, top_speed, settings),
        robot_speed_row(&robot_logs, top_speed),
    ]
}

fn scale_row(setting: Scale, value: f64, basis: &str) -> ScaleRow {
    ScaleRow {
        setting,
        value,
        basis: basis.into(),
    }
}

/// The 99th percentile of the participants' speeds, or one cell a second if nobody moved.
fn top_speed(logs: &[IngestedLog], cell_size: f64) -> f64 {
    let mut speeds = Vec::new();
    for (_, frames) in logs {
        speeds.extend(speeds_in(frames, |frame| frame.point));
    }

    let speed = quantile(&sorted(speeds), 0.99);
    if speed > 0.0 { speed } else { cell_size }
}

/// The 90th percentile of the robots' speeds, or the participants' top speed if no robot moved.
fn robot_speed_row(robot_logs: &[&IngestedLog], top_speed: f64) -> ScaleRow {
    let most_robots = robot_logs.iter().map(|(log, _)| log.robots).max();

    let mut speeds = Vec::new();
    for robot in 0..most_robots.unwrap_or(0) {
        let point_of_robot = |frame: &Frame| {
            let fix = frame.robot_fixes.iter().find(|fix| fix.robot == robot)?;
            Some(fix.point)
        };
        for (_, frames) in robot_logs {
            speeds.extend(speeds_in(frames, point_of_robot));
        }
    }

    let speed = quantile(&sorted(speeds), 0.9);
    if speed > 0.0 {
        let basis = "the 90th percentile of the robots' speeds";
        scale_row(Scale::RobotSpeed, speed, basis)
    } else {
        scale_row(Scale::RobotSpeed, top_speed, "the participants' top speed")
    }
}

/// The speeds of whatever is at `point_in` each frame, over the steps in which it moved and stayed
/// on one floor.
pub fn speeds_in(frames: &[Frame], point_in: impl Fn(&Frame) -> Option<Point>) -> Vec<f64> {
    let mut speeds = Vec::new();
    for pair in frames.windows(2) {
        if let Some(from) = point_in(&pair[0])
            && let Some(to) = point_in(&pair[1])
            && from.floor == to.floor
            && from != to
        {
            speeds.push(from.distance(to) / (pair[1].time_s - pair[0].time_s));
        }
    }
    speeds
}

/// The distance that robots keep: the median from a participant to the nearest robot that saw them.
/// If some cohort's robots had the policy `follow`, only such cohorts count.
fn stand_off_row(robot_logs: &[&IngestedLog], top_speed: f64, settings: &Settings) -> ScaleRow {
    let was_followed =
        |log: &LogRow| settings.cohorts[&log.cohort].policy.as_deref() == Some("follow");
    let any_was_followed = robot_logs.iter().any(|(log, _)| was_followed(log));

    let distances: Vec<f64> = robot_logs
        .iter()
        .filter(|(log, _)| was_followed(log) || !any_was_followed)
        .flat_map(|(_, frames)| frames)
        .filter_map(|frame| distance_to_seeing_robot(&frame.robot_fixes, frame.point?))
        .collect();

    let distance = median(&distances);
    if distance > 0.0 {
        scale_row(Scale::StandOff, distance, "the robots' median distance")
    } else {
        let basis = "two seconds at the participants' top speed";
        scale_row(Scale::StandOff, STAND_OFF_S * top_speed, basis)
    }
}
