//! The text with which a run tells the terminal what it did.

use crate::config::Config;
use crate::error::Result;
use crate::report;
use crate::runner::{RunSummary, Stage, StageReport, Status};
use crate::tables::{CHANGES, ChangeRow};
use crate::text::shown_path;

/// What a run did: its stages, the report's headlines, what changed since the last calibration,
/// and where the report is. Each is a paragraph, and is left out if there is nothing to say.
pub fn run_summary(config: &Config, run: &RunSummary) -> Result<String> {
    let mut paragraphs = Vec::new();

    let had_work = |stage: &StageReport| matches!(stage.status, Status::Ran | Status::Stale);
    if run.stages.iter().any(had_work) {
        let was_asked_for = |stage: &&StageReport| stage.status != Status::Skipped;
        paragraphs.push(stages(run.stages.iter().filter(was_asked_for)));
    } else {
        paragraphs.push("Nothing to do: every stage that was asked for is up to date.\n".into());
    }

    let report_status = run.stages[Stage::Report as usize].status;
    if report_status == Status::Ran {
        let headlines = report::headlines(config, &run.store)?;
        paragraphs.push(headlines.iter().map(|line| format!("{line}\n")).collect());
    }

    if run.history_changed {
        let mut summaries = run.store.read_if_any(&CHANGES)?;
        summaries.retain(is_summary);
        paragraphs.push(changes(&summaries));
    }

    if matches!(report_status, Status::Ran | Status::Fresh) {
        let page = config.out.join("report").join("index.html");
        paragraphs.push(format!("Report: {}\n", shown_path(&page)));
    }

    paragraphs.retain(|paragraph| !paragraph.is_empty());
    Ok(paragraphs.join("\n"))
}

/// A line for each stage: its name, its status, and why it has that status.
pub fn stages<'a>(stages: impl IntoIterator<Item = &'a StageReport>) -> String {
    let mut text = String::new();
    for stage in stages {
        let status = format!("{:?}", stage.status).to_lowercase();
        let note = match &stage.detail {
            Some(detail) => format!("{:5.1} s  {detail} ({})", stage.seconds, stage.reason),
            None => stage.reason.clone(),
        };
        text += &format!("{:<10} {status:<7} {note}\n", stage.name.name());
    }
    text
}

/// A line for each change, indented under the calibration and the summary that it belongs to.
pub fn changes(changes: &[ChangeRow]) -> String {
    let mut text = String::new();
    for change in changes {
        let indent = if change.kind == "calibration" {
            ""
        } else if is_summary(change) {
            "  "
        } else {
            "    "
        };
        text += &format!("{indent}{}\n", change.message);
    }
    text
}

/// Whether a row sums up all changes of its kind, and is not about a single one.
fn is_summary(change: &ChangeRow) -> bool {
    change.subject.is_empty()
}
