//! Whether logs that can be read also belong in this study.

use std::collections::BTreeMap;

use crate::config::{NO_ROBOTS, Settings};
use crate::error::{Findings, Problem};
use crate::study::{Frame, Length, commonest, distinct, person};
use crate::tables::LogRow;
use crate::text::{count, some_of};

/// Parked robots drift a little; this many cells is a drive.
const ROBOT_DRIFT_CELLS: f64 = 2.0;

pub fn check_logs(
    logs: &[(LogRow, Vec<Frame>)],
    settings: &Settings,
    cell_size: f64,
    findings: &mut Findings,
) {
    let mut episodes: BTreeMap<&str, &LogRow> = BTreeMap::new();
    check_names(logs, settings, findings);
    if settings.logs.check_axes {
        check_axes(logs, settings, findings);
    }
    for (log, frames) in logs {
        let has_robots = settings.cohorts[&log.cohort].condition != NO_ROBOTS;
        let mut refuse = |cause: String| {
            findings
                .errors
                .push(Problem::new(name(log, settings), cause))
        };
        let twin = *episodes.entry(&log.episode_digest).or_insert(log);
        if !std::ptr::eq(twin, log) {
            refuse(format!(
                "is the same episode as {}; remove one, or name it under `exclude`",
                name(twin, settings)
            ));
        }
        if let Some(reasons) = misfit(log, frames, settings) {
            refuse(format!("does not fit the building: {reasons}"));
        }
        if !settings.lengths_vary() && log.duration_s > 20.0 * settings.episode.length_s {
            refuse(format!(
                "lasts {:.0} s, far more than `episode.length_s`; is its time in seconds?",
                log.duration_s
            ));
        }
        if has_robots && frames.iter().all(|frame| frame.robots.is_empty()) {
            let place = settings
                .logs
                .columns
                .robots
                .as_ref()
                .map_or("`logs.robots`".into(), |name| format!("a column `{name}`"));
            refuse(format!(
                "has no robot positions on the plan in {place}, but cohort {} has a robot condition",
                log.cohort
            ));
        }
        findings.warnings.extend(
            oddities(log, has_robots, settings, cell_size)
                .map(|cause| Problem::new(name(log, settings), cause)),
        );
    }
}

/// Its file, and where that holds several people its participant.
fn name(log: &LogRow, settings: &Settings) -> String {
    match settings.logs.columns.participant {
        Some(_) => format!("{}: participant {}", log.file, log.participant),
        None => log.file.clone(),
    }
}

fn check_names(logs: &[(LogRow, Vec<Frame>)], settings: &Settings, findings: &mut Findings) {
    let mut repeaters = Vec::new();
    for ((a, _), (b, _)) in logs
        .iter()
        .zip(logs.iter().skip(1))
        .filter(|((a, _), (b, _))| a.cohort == b.cohort)
    {
        if a.participant == b.participant {
            findings.errors.push(Problem::new(
                name(b, settings),
                format!("is also in {}", a.file),
            ));
        } else if person(&a.participant) == person(&b.participant) {
            repeaters.push(person(&a.participant));
        }
    }
    if !repeaters.is_empty() {
        let cause = "a person's trials are held out together, but intervals take them as independent, and so are too narrow";
        findings.warnings.push(Problem::new(
            format!("participant {}", some_of(distinct(repeaters))),
            cause,
        ));
    }
}

/// One log may fit another reading by chance. Most of a cohort's do not.
fn check_axes(logs: &[(LogRow, Vec<Frame>)], settings: &Settings, findings: &mut Findings) {
    for cohort in logs.chunk_by(|(a, _), (b, _)| a.cohort == b.cohort) {
        let odd: Vec<&LogRow> = cohort
            .iter()
            .map(|(log, _)| log)
            .filter(|log| !log.better_axes.is_empty())
            .collect();
        let readings: Vec<&str> = odd.iter().map(|log| log.better_axes.as_str()).collect();
        match commonest(&readings).filter(|_| 2 * odd.len() > cohort.len()) {
            Some(reading) => findings.errors.push(Problem::new(
                &settings.cohorts[&odd[0].cohort].path,
                format!(
                    "the axes seem to be in the wrong order: {} of {} fit the plan better with {reading}. \
                     If they are right as they are, set `logs.check_axes: false`",
                    odd.len(),
                    count(cohort.len(), "log"),
                ),
            )),
            None => findings.warnings.extend(odd.iter().map(|log| {
                Problem::new(
                    name(log, settings),
                    format!("are its axes in order? It fits the plan better with {}", log.better_axes),
                )
            })),
        }
    }
}

fn misfit(log: &LogRow, frames: &[Frame], settings: &Settings) -> Option<String> {
    let mut reasons = Vec::new();
    let unlabelled = frames[..frames.len() - 1]
        .iter()
        .all(|frame| frame.region.is_none());
    if log.on_plan_share < settings.logs.min_on_plan_share || unlabelled {
        let share = 100.0 * log.on_plan_share;
        reasons.push(format!(
            "only {share:.0}% of its positions lie in a region of the grid (another coordinate frame, or cell size? `check --plot` draws them)"
        ));
    }
    if log.people == 0 && settings.logs.has_npcs() {
        reasons.push("it has no NPCs".into());
    }
    (!reasons.is_empty()).then(|| reasons.join(", and "))
}

fn oddities(
    log: &LogRow,
    has_robots: bool,
    settings: &Settings,
    cell_size: f64,
) -> impl Iterator<Item = String> {
    let length_s = settings.episode.length_s;
    let duration_s = log.duration_s;
    let robots_drive = log.robot_travel > ROBOT_DRIFT_CELLS * cell_size;
    [
        (!log.notes.is_empty(), log.notes.clone()),
        (log.repeated_frames > 0, format!("passed over {}", count(log.repeated_frames, "repeated frame"))),
        (
            log.missing_positions > 0,
            format!(
                "the position is missing in {}; the participant is taken to stay",
                count(log.missing_positions, "frame")
            ),
        ),
        (
            Length::of(duration_s, settings) == Length::Short,
            format!("a short episode, {duration_s:.1} s of {length_s} s; it is kept, and its totals are low"),
        ),
        (
            Length::of(duration_s, settings) == Length::Long,
            format!("a long episode, {duration_s:.1} s where `episode.length_s` is {length_s}"),
        ),
        (
            !has_robots && robots_drive,
            format!("robots move, but cohort {} has the condition `none`; they are given no influence", log.cohort),
        ),
        (
            has_robots && log.robots > 0 && log.frames_without_robots > 0,
            format!("robot positions are missing in {}", count(log.frames_without_robots, "frame")),
        ),
    ]
    .into_iter()
    .filter_map(|(applies, cause)| applies.then_some(cause))
}
