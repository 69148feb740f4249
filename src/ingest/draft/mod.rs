//! Drafts the settings for a lab's own files, for `pipeline init --from`.
//!
//! [`survey`] looks at every file in the folder and says what it seems to be, and [`sample`] reads
//! a few of the logs through. The modules [`building`], [`logs`], [`companions`] and [`cohorts`]
//! then each write one part of the settings. The YAML is written as text, so that every guess can
//! have a comment with its reason.

mod building;
mod cohorts;
mod companions;
mod headings;
mod logs;
mod paths;
mod role;
mod sample;
mod survey;
mod yaml;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use self::role::TrackedRole;
use self::sample::SampledLogs;
use self::survey::{SurveyedFolder, SurveyedTable};
use self::yaml::{DraftText, quoted};
use crate::error::Problem;
use crate::text::{count, shown_path};

/// At most this many logs are read through, and as many tables of events.
const SAMPLED_LOGS: usize = 6;

/// The files that are taken for the participants' logs.
struct ParticipantLogs<'a> {
    /// The columns of the first file. The others have the same columns for time and position.
    table: &'a SurveyedTable,
    /// The files' paths, sorted. There is at least one.
    paths: Vec<&'a str>,
}

/// Drafts settings for the files under `root`, and returns their text and the number of guesses in
/// it. `data` is the path by which the settings are to name that folder.
pub fn draft_settings(root: &Path, data: &str) -> Result<(String, usize), Problem> {
    let problem = |cause: String| Problem::new(shown_path(root), cause);

    let folder = SurveyedFolder::survey(root)
        .map_err(|error| problem(format!("cannot read the folder: {error}")))?;
    let Some(logs) = find_participant_logs(&folder) else {
        return Err(problem(format!(
            "none of its {} has a time and a position under names that are known here; write the \
             settings by hand",
            count(folder.file_count(), "table")
        )));
    };

    let mut sample = SampledLogs::default();
    let stride = logs.paths.len().div_ceil(SAMPLED_LOGS);
    for path in logs.paths.iter().step_by(stride) {
        sample.add(folder.input(path), logs.table)?;
    }

    let mut text = DraftText::default();
    text.line(
        "# Drafted by `pipeline init --from`. Check each line marked GUESS; \
         `pipeline check --plot tracks.png` then shows",
    );
    text.line("# whether the tracks fit the plan.");
    text.line("");
    text.line(&format!("data: {}", quoted(data)));
    text.line("out: derived");

    building::write(&mut text, &folder, &sample);
    logs::write(&mut text, &folder, &logs, &sample)?;
    companions::write(&mut text, &folder, &logs)?;
    cohorts::write(&mut text, &folder, &logs);
    Ok((text.yaml, text.guesses))
}

/// Groups the tables that have positions by their role and their columns, and picks the group with
/// the role most likely to be the participant's. Of several such groups, it is the largest.
fn find_participant_logs<'a>(folder: &'a SurveyedFolder) -> Option<ParticipantLogs<'a>> {
    let mut groups = BTreeMap::new();
    for (path, table) in folder.timed_tables() {
        if table.position.is_empty() {
            continue;
        }

        let key = (TrackedRole::from_name(path), &table.time, &table.position);
        let group = groups.entry(key).or_insert(ParticipantLogs {
            table,
            paths: Vec::new(),
        });
        group.paths.push(path);
    }

    groups
        .into_iter()
        .min_by_key(|((role, ..), group)| (*role, Reverse(group.paths.len())))
        .map(|(_, group)| group)
}
