//! The stages' warnings and omissions, as the page lists them.

use super::data::grouped;
use crate::error::Result;
use crate::tables::{NoticeRow, Store};
use crate::text::joined;

#[derive(serde::Serialize)]
pub struct Notice {
    kind: String,
    /// Plain text and code in turn, beginning with text.
    parts: Vec<String>,
}

/// Each is given once, and those that begin alike up to a colon are joined.
pub fn gather(stages: &[&str], store: &Store) -> Result<Vec<Notice>> {
    let mut rows: Vec<NoticeRow> = Vec::new();
    for stage in stages {
        let not_run = || {
            let message =
                format!("the {stage} stage: it was skipped, and has no up-to-date result");
            vec![NoticeRow {
                kind: "left out".into(),
                message,
            }]
        };
        for row in store.notices_of(stage)?.unwrap_or_else(not_run) {
            if !rows.contains(&row) {
                rows.push(row);
            }
        }
    }
    rows.extend(store.notices());
    let mut notices = Vec::new();
    for ((kind, opening), alike) in grouped(&rows, |row| {
        (
            &row.kind,
            row.message.split_inclusive(": ").next().unwrap_or(""),
        )
    }) {
        let message = opening.to_owned()
            + &joined(alike.iter().map(|row| &row.message[opening.len()..]), "; ");
        // A backtick without a partner is part of a name.
        let is_paired = message.matches('`').count().is_multiple_of(2);
        let parts = if is_paired {
            message.split('`').map(String::from).collect()
        } else {
            vec![message]
        };
        notices.push(Notice {
            kind: kind.clone(),
            parts,
        });
    }
    Ok(notices)
}
