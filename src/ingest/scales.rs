//! The scales that another lab's study takes from its own data, and not from the public study's units.

use super::{ReadLog, Site};
use crate::building::Point;
use crate::config::{NO_ROBOTS, Settings};
use crate::error::{Findings, Problem};
use crate::stats::{median, quantile, sorted};
use crate::study::{Frame, nearest_seeing};
use crate::tables::ScaleRow;
use crate::vocabulary::{Outcome, Scale};

/// Where nothing shows how near robots came, they keep what a participant covers in this time.
const STAND_OFF_S: f64 = 2.0;

/// Speeds are in the logs' units a second. A study in the first format has no rows.
pub fn measure(
    site: &Site,
    logs: &[ReadLog],
    settings: &Settings,
    findings: &mut Findings,
) -> Vec<ScaleRow> {
    if settings.is_in_first_format() || logs.is_empty() {
        return Vec::new();
    }
    let is_of_rooms = settings.building.rooms.is_some();
    if !is_of_rooms && settings.measured.contains(&Scale::CellSize) {
        let cause = format!(
            "is not set, so it is the public study's {} (feet), as the floors' heights are; set them in your logs' units",
            site.cell_size
        );
        findings
            .warnings
            .push(Problem::new("settings", cause).at("building.cell_size"));
    }
    let with_robots: Vec<&ReadLog> = logs
        .iter()
        .filter(|(log, _)| settings.cohorts[&log.cohort].condition != NO_ROBOTS)
        .collect();
    let top_speed = quantile(&speeds(logs.iter(), |frame| frame.point), 0.99);
    let top_speed = if top_speed > 0.0 {
        top_speed
    } else {
        site.cell_size
    };
    let robots = with_robots
        .iter()
        .map(|(log, _)| log.robots)
        .max()
        .unwrap_or(0);
    let of_robot = |robot| {
        speeds(with_robots.iter().copied(), |frame| {
            Some(frame.fixes.iter().find(|fix| fix.robot == robot)?.point)
        })
    };
    let robot_speed = quantile(&sorted((0..robots).flat_map(of_robot)), 0.9);
    let stand_off = usual_distance(&with_robots, settings);
    let row = |setting, value, basis: &str| ScaleRow {
        setting,
        value,
        basis: basis.into(),
    };
    let measured_or = |setting, value: f64, basis, otherwise| {
        if value > 0.0 {
            row(setting, value, basis)
        } else {
            otherwise
        }
    };
    vec![
        row(
            Scale::CellSize,
            site.cell_size,
            if is_of_rooms {
                "a few cells across the narrowest room"
            } else {
                "the public study's"
            },
        ),
        row(Scale::OriginX, site.origin[0], "the corner of the plan"),
        row(Scale::OriginY, site.origin[1], "the corner of the plan"),
        row(
            Scale::Length,
            median(
                &logs
                    .iter()
                    .map(|(log, _)| log.duration_s)
                    .collect::<Vec<_>>(),
            ),
            "the median episode; each keeps its own length",
        ),
        row(
            Scale::Crossing,
            site.cell_size,
            "a cell's side, so that speeds are in the logs' units a second",
        ),
        row(
            Scale::TopSpeed,
            top_speed,
            "the 99th percentile of the participants' speeds",
        ),
        measured_or(
            Scale::StandOff,
            stand_off,
            "the robots' median distance",
            row(
                Scale::StandOff,
                STAND_OFF_S * top_speed,
                "two seconds at the participants' top speed",
            ),
        ),
        measured_or(
            Scale::RobotSpeed,
            robot_speed,
            "the 90th percentile of the robots' speeds",
            row(Scale::RobotSpeed, top_speed, "the participants' top speed"),
        ),
    ]
}

/// Between frames in which something moved on one floor, in order.
fn speeds<'a>(
    logs: impl Iterator<Item = &'a ReadLog>,
    point: impl Fn(&Frame) -> Option<Point>,
) -> Vec<f64> {
    let speed = |pair: &[Frame]| {
        let from = point(&pair[0])?;
        let to = point(&pair[1])?;
        (from.floor == to.floor && from != to)
            .then(|| from.distance(to) / (pair[1].time_s - pair[0].time_s))
    };
    sorted(
        logs.flat_map(|(_, frames)| frames.windows(2))
            .filter_map(speed),
    )
}

/// To the nearest robot that saw the participant: among followers, if any cohort met them.
fn usual_distance(logs: &[&ReadLog], settings: &Settings) -> f64 {
    let follows = |cohort: &str| settings.cohorts[cohort].policy.as_deref() == Some("follow");
    let any_follows = logs.iter().any(|(log, _)| follows(&log.cohort));
    let frames = logs
        .iter()
        .filter(|(log, _)| follows(&log.cohort) || !any_follows)
        .flat_map(|(_, frames)| frames);
    median(
        &frames
            .filter_map(|frame| nearest_seeing(&frame.fixes, frame.point?))
            .collect::<Vec<_>>(),
    )
}

pub fn what_is_lacking(settings: &Settings) -> Option<&'static str> {
    match [Outcome::Shots, Outcome::Victims].map(|outcome| settings.logs.records(outcome)) {
        [false, _] => Some("shots and victims"),
        [true, false] => Some("victims"),
        _ => None,
    }
}
