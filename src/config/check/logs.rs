//! Rules on the section `logs`. Most of them make sure that each thing is read from one place only.

use super::Checker;
use crate::config::{EventList, LogColumns, LogSettings, Names, TrackedObjects};
use crate::vocabulary::Outcome;

/// Refuses descriptions of the logs that are incomplete or contradict themselves.
pub fn check(logs: &LogSettings, checker: &mut Checker) {
    let columns = &logs.columns;

    check_position("logs.columns.position", &columns.position, checker);
    if logs.time_unit.is_some() && logs.frame_rate.is_some() {
        checker.refuse("logs.frame_rate", "cannot stand beside `logs.time_unit`");
    }

    if let Some(robots) = &logs.robots {
        check_tracked_objects(TrackedKind::Robots, robots, columns, checker);
    }
    if let Some(npcs) = &logs.npcs {
        check_tracked_objects(TrackedKind::Npcs, npcs, columns, checker);
    }
    if let Some(events) = &logs.events {
        check_events(events, columns, checker);
    }

    if logs.records(Outcome::Victims) {
        check_what_victims_need(logs, checker);
    }
    if let Some(people) = logs.people {
        checker.require_within("logs.people", people, 1..=1_000_000);
    }
}

/// A position is one column of vectors, or a column for each of two or three axes.
fn check_position(key: &str, columns: &Names, checker: &mut Checker) {
    if !(1..=3).contains(&columns.0.len()) {
        checker.refuse(key, "name one column, or two or three");
    }
}

/// What a section of [`TrackedObjects`] describes.
#[derive(Clone, Copy)]
enum TrackedKind {
    Robots,
    Npcs,
}

/// Checks `logs.robots` or `logs.npcs`.
fn check_tracked_objects(
    kind: TrackedKind,
    objects: &TrackedObjects,
    columns: &LogColumns,
    checker: &mut Checker,
) {
    let (name, list_column) = match kind {
        TrackedKind::Robots => ("robots", &columns.robots),
        TrackedKind::Npcs => ("npcs", &columns.npcs),
    };
    let section = format!("logs.{name}");

    if list_column.is_some() {
        checker.refuse(
            &section,
            format!("cannot stand beside `logs.columns.{name}`"),
        );
    }

    // Something must tell their positions from the participant's.
    let has_separate_columns = objects
        .position
        .as_ref()
        .is_some_and(|position| *position != columns.position);
    if objects.path.is_none() && objects.rows.is_empty() && !has_separate_columns {
        checker.refuse(
            &section,
            "needs a `path`, or the `rows` or the `position` columns of the log that are theirs",
        );
    }
    if let Some(position) = &objects.position {
        check_position(&format!("{section}.position"), position, checker);
    }

    let has_flags_of_other_kind = match kind {
        TrackedKind::Robots => objects.alive.is_some() || objects.visible.is_some(),
        TrackedKind::Npcs => objects.sees.is_some(),
    };
    if has_flags_of_other_kind {
        checker.refuse(
            &section,
            "`sees` is for robots, and `alive` and `visible` are for NPCs",
        );
    }
}

/// Shots and victims come either from timed events or from a column's running count.
fn check_events(events: &EventList, columns: &LogColumns, checker: &mut Checker) {
    if events.shot.is_none() && events.victim.is_none() {
        checker.refuse(
            "logs.events",
            "say which kinds of event are a `shot` or a `victim`",
        );
    }
    if events.shot.is_some() && columns.shots.is_some() {
        checker.refuse(
            "logs.events.shot",
            "cannot stand beside `logs.columns.shots`",
        );
    }
    if events.victim.is_some() && columns.victims.is_some() {
        checker.refuse(
            "logs.events.victim",
            "cannot stand beside `logs.columns.victims`",
        );
    }
}

/// Victims can be modelled only with the shots, and with the number of people at risk.
fn check_what_victims_need(logs: &LogSettings, checker: &mut Checker) {
    if !logs.records(Outcome::Shots) {
        checker.refuse(
            "logs.columns.shots",
            "is needed, since victims are modelled as shots that hit; \
             for movement alone, set `npcs: null` too",
        );
    }
    if !logs.has_npcs() && logs.people.is_none() {
        checker.refuse(
            "logs.people",
            "is required where no NPCs are tracked: how many people are in the scene",
        );
    }
}
