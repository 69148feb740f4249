//! Drafts the section `logs`: the axis of height, the unit of time, and which columns hold what.

use super::ParticipantLogs;
use super::role::TrackedRole;
use super::sample::{SampledLogs, distinct_values};
use super::survey::{SurveyedFolder, SurveyedTable};
use super::yaml::{DraftText, one_or_list, quoted};
use crate::error::Problem;
use crate::study::Input;
use crate::text::{count, list_first_few};

/// Usual names of a column that tells apart the objects in a log.
const OBJECT_COLUMNS: [&str; 4] = ["object", "objectname", "entity", "actor"];
/// Usual names of a column that tells apart the people in a log.
const PARTICIPANT_COLUMNS: [&str; 6] = [
    "participant",
    "participantid",
    "ppid",
    "subject",
    "subjectid",
    "id",
];
/// Usual names of the running count of shots.
const SHOT_COLUMNS: [&str; 4] = ["gun", "shots", "shotcount", "shotsfired"];

/// Writes the section, up to the end of its `columns`.
pub(super) fn write(
    text: &mut DraftText,
    folder: &SurveyedFolder,
    logs: &ParticipantLogs,
    sample: &SampledLogs,
) -> Result<(), Problem> {
    let table = logs.table;
    let first_log = folder.input(logs.paths[0]);

    text.line("");
    text.line("logs:");
    if sample.has_height {
        let (low, high) = sample.height_range();
        text.guess(
            &format!("  up: {}", sample.up().name()),
            &format!("people move least along it, from {low:.2} to {high:.2}"),
        );
    }
    write_time_unit(text, sample);
    write_row_filter(text, &first_log, table)?;

    text.line("  columns:");
    text.guess(
        &format!("    time: {}", quoted(&table.time)),
        "by its name, or as the first column that rises",
    );
    text.guess(
        &format!("    position: {}", one_or_list(&table.position)),
        &format!("of the {}", count(table.columns.len(), "column")),
    );
    write_participant_column(text, &first_log, table)?;
    write_optional_column(text, "shots", table.column_named(&SHOT_COLUMNS));
    write_optional_column(text, "npcs", table.column_named(&["npcs"]));
    Ok(())
}

/// Writes how the times are to be read, unless the logs say so themselves.
fn write_time_unit(text: &mut DraftText, sample: &SampledLogs) {
    if let Some(stated) = &sample.stated_time {
        text.line(&format!("  # The logs give their time {stated}."));
        return;
    }
    if sample.counts_frames {
        let reason = "nothing in the logs gives it, so you must";
        text.guess("  # frame_rate: 90", reason);
        return;
    }

    // The guess is the coarsest unit in which rows are less than two seconds apart.
    let step = sample.usual_step();
    let (unit, units_a_second) = [("s", 1.0), ("ms", 1e3), ("us", 1e6)]
        .into_iter()
        .find(|(_, units_a_second)| step < 2.0 * units_a_second)
        .unwrap_or(("ns", 1e9));
    text.guess(
        &format!("  time_unit: {unit}"),
        &format!("that makes {:.1} rows a second", units_a_second / step),
    );
}

/// If the log has rows of several objects, writes a filter that keeps the participant's.
fn write_row_filter(
    text: &mut DraftText,
    log: &Input,
    table: &SurveyedTable,
) -> Result<(), Problem> {
    let Some(column) = table.column_named(&OBJECT_COLUMNS) else {
        return Ok(());
    };
    let objects = distinct_values(log.clone(), table, column)?;

    let likeliest = objects
        .iter()
        .min_by_key(|name| TrackedRole::from_name(name));
    if objects.len() > 1
        && let Some(participant) = likeliest
    {
        text.guess(
            &format!("  rows: {{{}: {}}}", quoted(column), quoted(participant)),
            &format!("the participant, among {}", list_first_few(&objects)),
        );
    }
    Ok(())
}

/// If the log holds several people, writes the column that names them.
fn write_participant_column(
    text: &mut DraftText,
    log: &Input,
    table: &SurveyedTable,
) -> Result<(), Problem> {
    let Some(column) = table.column_named(&PARTICIPANT_COLUMNS) else {
        return Ok(());
    };
    let names = distinct_values(log.clone(), table, column)?;

    // A column such as `id` may tell apart a head, hands and robots instead.
    let may_be_a_person = |name: &String| {
        TrackedRole::from_name(name) == TrackedRole::Unknown
            || name.to_lowercase().contains("participant")
    };
    if names.len() > 1 && names.iter().all(may_be_a_person) {
        text.guess(
            &format!("    participant: {}", quoted(column)),
            &format!("it holds {}", list_first_few(names)),
        );
    }
    Ok(())
}

/// Writes the column for `key`, or `null` if the logs have none.
fn write_optional_column(text: &mut DraftText, key: &str, column: Option<&str>) {
    match column {
        Some(column) => text.guess(&format!("    {key}: {}", quoted(column)), "by its name"),
        None => text.found(&format!("    {key}: null"), "the logs have no such column"),
    }
}
