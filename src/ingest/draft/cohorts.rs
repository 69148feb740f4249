//! Drafts the section `cohorts`: each one's path, and whether it had robots.

use super::ParticipantLogs;
use super::companions::{CompanionKind, find_companions};
use super::paths::infer_cohorts;
use super::survey::SurveyedFolder;
use super::yaml::{DraftText, quoted};
use crate::ingest::listing::folder_of;
use crate::ingest::pattern::{Bindings, find_files};
use crate::text::count;

/// Writes the section. A cohort gets a robot condition if all of its logs have robots.
pub(super) fn write(text: &mut DraftText, folder: &SurveyedFolder, logs: &ParticipantLogs) {
    let with_robots = files_with_robots(folder, logs);
    let resolve = |path: &str| folder.on_disk(path);

    text.line("");
    text.line("# `none` means no robots; every other condition gets its own effects.");
    text.line("cohorts:");
    for cohort in infer_cohorts(&logs.paths) {
        let files = find_files(&cohort.pattern, &Bindings::default(), &resolve).files;
        text.line(&format!("  {}:", quoted(&cohort.name)));
        text.guess(
            &format!("    path: {}", quoted(&cohort.pattern)),
            &format!("it matches {}", count(files.len(), "file")),
        );

        let all_have_robots = files
            .iter()
            .all(|file| with_robots.contains(&file.path.as_str()));
        if all_have_robots {
            let reason = "its logs have robots; name what they did";
            text.guess("    condition: robots", reason);
        } else {
            text.guess("    condition: none", "no robots were found");
        }
    }
}

/// The paths of the tables that have a column `robot`, and of the logs that have a table of robots
/// in their folder.
fn files_with_robots<'a>(folder: &'a SurveyedFolder, logs: &ParticipantLogs<'a>) -> Vec<&'a str> {
    let mut paths = Vec::new();
    for (path, table) in folder.timed_tables() {
        if table.column_named(&["robot"]).is_some() {
            paths.push(path);
        }
    }

    let robot_tables = find_companions(CompanionKind::Robots, folder, logs);
    for &log in &logs.paths {
        let has_robots_beside_it = robot_tables
            .iter()
            .any(|(path, _)| folder_of(path) == folder_of(log));
        if has_robots_beside_it {
            paths.push(log);
        }
    }
    paths
}
