//! Checks whether logs that could be read also belong in this study.
//!
//! What would spoil the results is an error: a repeated episode, a log off the plan, a robot cohort
//! without robots. What is only unusual is a warning, and the log is kept.

use std::collections::BTreeMap;

use super::IngestedLog;
use super::profiles::by_cohort;
use crate::config::{NO_ROBOTS, Settings};
use crate::error::{Findings, Problem};
use crate::study::{Frame, LengthClass, commonest};
use crate::tables::LogRow;
use crate::text::count;

/// Parked robots drift a little. One that gets further than this many cells has driven.
const ROBOT_DRIFT_CELLS: f64 = 2.0;
/// A log that lasts more than this many times `episode.length_s` is refused.
const MOST_LENGTHS: f64 = 20.0;

/// Runs every check. The logs must be sorted by cohort and participant.
pub fn check_logs(
    logs: &[IngestedLog],
    settings: &Settings,
    cell_size: f64,
    findings: &mut Findings,
) {
    check_names(logs, settings, findings);
    if settings.logs.check_axes {
        for cohort in by_cohort(logs) {
            check_axes(cohort, settings, findings);
        }
    }

    let lengths = logs
        .iter()
        .map(|(log, _)| (&*log.cohort, &*log.participant, log.duration_s));
    let odd_lengths = LengthClass::odd_among(lengths, settings);

    let mut first_by_digest: BTreeMap<&str, &LogRow> = BTreeMap::new();
    for (log, frames) in logs {
        let problem = |cause: String| Problem::new(log_name(log, settings), cause);

        if let Some(first) = first_by_digest.get(log.episode_digest.as_str()) {
            findings.errors.push(problem(format!(
                "is the same episode as {}; remove one, or name it under `exclude`",
                log_name(first, settings)
            )));
        } else {
            first_by_digest.insert(&log.episode_digest, log);
        }

        for cause in errors_in(log, frames, settings) {
            findings.errors.push(problem(cause));
        }
        for cause in warnings_on(log, settings, cell_size) {
            findings.warnings.push(problem(cause));
        }
        if let Some(&usual_s) = odd_lengths.get(&(&*log.cohort, &*log.participant)) {
            findings.warnings.push(problem(odd_length(log, usual_s)));
        }
    }
}

/// The warning on a log that is far shorter or longer than its fellows, who last `usual_s`.
fn odd_length(log: &LogRow, usual_s: f64) -> String {
    let duration_s = log.duration_s;
    let (kind, question) = if duration_s < usual_s {
        ("short", "was it cut off?")
    } else {
        ("long", "was it left running?")
    };

    format!(
        "a {kind} episode, {duration_s:.1} s where others last about {usual_s:.0} s; {question} \
         It is kept, but does not count as a whole episode"
    )
}

/// What messages call a log: its file, and its participant too if files hold several people.
fn log_name(log: &LogRow, settings: &Settings) -> String {
    match settings.logs.columns.participant {
        Some(_) => format!("{}: participant {}", log.file, log.participant),
        None => log.file.clone(),
    }
}

/// Whether the log's cohort has a condition with robots.
pub fn has_robot_condition(log: &LogRow, settings: &Settings) -> bool {
    settings.cohorts[&log.cohort].condition != NO_ROBOTS
}

/// Refuses two episodes of a cohort with the same name.
fn check_names(logs: &[IngestedLog], settings: &Settings, findings: &mut Findings) {
    for [(previous, _), (log, _)] in logs.array_windows() {
        if previous.cohort == log.cohort && previous.participant == log.participant {
            let cause = format!("is also in {}", previous.file);
            let problem = Problem::new(log_name(log, settings), cause);
            findings.errors.push(problem);
        }
    }
}

/// Reports the logs of one cohort that fit the plan better with other axes. A single log may do so
/// by chance, which is a warning. If most of them do, it is an error.
fn check_axes(cohort: &[IngestedLog], settings: &Settings, findings: &mut Findings) {
    let suspects: Vec<&LogRow> = cohort
        .iter()
        .map(|(log, _)| log)
        .filter(|log| !log.better_axes.is_empty())
        .collect();
    let suggestions: Vec<&String> = suspects.iter().map(|log| &log.better_axes).collect();

    if has_wrong_axes(cohort)
        && let Some(suggestion) = commonest(&suggestions)
    {
        let cause = format!(
            "the axes seem to be in the wrong order: {} of {} fit the plan better with \
             {suggestion}. If they are right as they are, set `logs.check_axes: false` \
             (cohort {})",
            suspects.len(),
            count(cohort.len(), "log"),
            suspects[0].cohort,
        );
        let cohort_path = &settings.cohorts[&suspects[0].cohort].path;
        findings.errors.push(Problem::new(cohort_path, cause));
        return;
    }

    for log in suspects {
        let cause = format!(
            "are its axes in order? It fits the plan better with {}",
            log.better_axes
        );
        let warning = Problem::new(log_name(log, settings), cause);
        findings.warnings.push(warning);
    }
}

/// Whether most of a cohort's logs fit the plan better with other axes.
pub fn has_wrong_axes(cohort: &[IngestedLog]) -> bool {
    let suspects = cohort.iter().filter(|(log, _)| !log.better_axes.is_empty());
    2 * suspects.count() > cohort.len()
}

/// Whether there is any reason to refuse a log.
pub fn is_refused((log, frames): &IngestedLog, settings: &Settings) -> bool {
    !errors_in(log, frames, settings).is_empty()
}

/// The reasons to refuse one log.
fn errors_in(log: &LogRow, frames: &[Frame], settings: &Settings) -> Vec<String> {
    let mut causes = Vec::new();

    let misfits = misfits_with_building(log, frames, settings);
    if !misfits.is_empty() {
        let reasons = misfits.join(", and ");
        causes.push(format!("does not fit the building: {reasons}"));
    }

    if !settings.episode_lengths_vary() && log.duration_s > MOST_LENGTHS * settings.episode.length_s
    {
        causes.push(format!(
            "lasts {:.0} s, far more than `episode.length_s`; is its time in seconds?",
            log.duration_s
        ));
    }

    if has_robot_condition(log, settings)
        && frames.iter().all(|frame| frame.robot_regions.is_empty())
    {
        let source = match &settings.logs.columns.robots {
            Some(name) => format!("a column `{name}`"),
            None => "`logs.robots`".into(),
        };
        causes.push(format!(
            "has no robot positions on the plan in {source}, but cohort {} has a robot condition",
            log.cohort
        ));
    }
    causes
}

/// The signs that a log was recorded in another scene than the study's.
fn misfits_with_building(log: &LogRow, frames: &[Frame], settings: &Settings) -> Vec<String> {
    let mut reasons = Vec::new();

    // The last frame only closes the episode, so a region there alone would make no visit.
    let is_never_in_a_region = frames[..frames.len() - 1]
        .iter()
        .all(|frame| frame.region.is_none());
    if log.on_plan_share < settings.logs.min_on_plan_share || is_never_in_a_region {
        let percent = 100.0 * log.on_plan_share;
        reasons.push(format!(
            "only {percent:.0}% of its positions lie in a region of the grid (another coordinate \
             frame, or cell size? `check --plot` draws them)"
        ));
    }

    if log.people == 0 && settings.logs.has_npcs() {
        reasons.push("it has no NPCs".into());
    }
    reasons
}

/// What is unusual about one log, but no reason to refuse it.
fn warnings_on(log: &LogRow, settings: &Settings, cell_size: f64) -> Vec<String> {
    let mut causes = Vec::new();

    if !log.notes.is_empty() {
        causes.push(log.notes.clone());
    }
    if log.repeated_frames > 0 {
        let frames = count(log.repeated_frames, "repeated frame");
        causes.push(format!("passed over {frames}"));
    }
    if log.missing_positions > 0 {
        let frames = count(log.missing_positions, "frame");
        causes.push(format!(
            "the position is missing in {frames}; the participant is taken to stay"
        ));
    }

    let duration_s = log.duration_s;
    let length_s = settings.episode.length_s;
    match LengthClass::classify(duration_s, settings) {
        LengthClass::Short => causes.push(format!(
            "a short episode, {duration_s:.1} s of {length_s} s; it is kept, and its totals are low"
        )),
        LengthClass::Long => causes.push(format!(
            "a long episode, {duration_s:.1} s where `episode.length_s` is {length_s}"
        )),
        LengthClass::Whole => {}
    }

    let expects_robots = has_robot_condition(log, settings);
    if !expects_robots && log.robot_travel > ROBOT_DRIFT_CELLS * cell_size {
        causes.push(format!(
            "robots move, but cohort {} has the condition `none`; they are given no influence",
            log.cohort
        ));
    }
    if expects_robots && log.robots > 0 && log.frames_without_robots > 0 {
        let frames = count(log.frames_without_robots, "frame");
        causes.push(format!("robot positions are missing in {frames}"));
    }
    causes
}
