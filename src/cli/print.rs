//! What a run tells the terminal.

use crate::config::Config;
use crate::error::Result;
use crate::report;
use crate::runner::{Outcome, Stage, StageReport, Status};
use crate::tables::{CHANGES, ChangeRow};

pub fn stages<'a>(stages: impl IntoIterator<Item = &'a StageReport>) -> String {
    let line = |stage: &StageReport| {
        let status = format!("{:?}", stage.status).to_lowercase();
        let note = stage
            .detail
            .as_ref()
            .map_or(stage.reason.clone(), |detail| {
                format!("{:5.1} s  {detail} ({})", stage.seconds, stage.reason)
            });
        format!("{:<10} {status:<7} {note}\n", stage.name.name())
    };
    stages.into_iter().map(line).collect()
}

/// The summaries, and if `in_full` each single change below them.
pub fn changes(changes: &[ChangeRow], in_full: bool) -> String {
    let indent = |change: &ChangeRow| {
        if change.kind == "calibration" {
            ""
        } else if change.subject.is_empty() {
            "  "
        } else {
            "    "
        }
    };
    changes
        .iter()
        .filter(|change| in_full || change.subject.is_empty())
        .map(|change| format!("{}{}\n", indent(change), change.message))
        .collect()
}

pub fn outcome(config: &Config, outcome: &Outcome) -> Result<String> {
    let any = |status: Status| outcome.stages.iter().any(|stage| stage.status == status);
    let report_status = outcome.stages[Stage::Report as usize].status;
    let mut paragraphs = Vec::new();
    if any(Status::Ran) || any(Status::Stale) {
        paragraphs.push(stages(
            outcome
                .stages
                .iter()
                .filter(|stage| stage.status != Status::Skipped),
        ));
    } else {
        paragraphs
            .push("Nothing to do: every stage that was asked for is up to date.\n".to_owned());
    }
    if report_status == Status::Ran {
        paragraphs.push(
            report::headlines(config, &outcome.store)?
                .iter()
                .map(|sentence| format!("{sentence}\n"))
                .collect(),
        );
    }
    if outcome.history_changed {
        paragraphs.push(changes(&outcome.store.read_if_any(&CHANGES)?, false));
    }
    if matches!(report_status, Status::Ran | Status::Fresh) {
        paragraphs.push(format!(
            "Report: {}\n",
            config.out.join("report").join("index.html").display()
        ));
    }
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    Ok(paragraphs.join("\n"))
}
