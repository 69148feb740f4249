//! Gathers the stages' warnings and omissions, as the page lists them.

use super::data::grouped;
use crate::error::Result;
use crate::tables::{NoticeRow, Store};
use crate::text::joined;

/// One entry in the page's list of warnings.
#[derive(serde::Serialize)]
pub struct PageNotice {
    /// What sort of notice it is, such as "left out".
    kind: String,
    /// The message, as plain text and code in turn, beginning with text.
    parts: Vec<String>,
}

/// The notices of the earlier `stages`, and of the report itself.
///
/// Messages of one kind that begin alike, up to a colon, are joined into one.
pub fn gather(stages: &[&str], store: &Store) -> Result<Vec<PageNotice>> {
    let mut rows = distinct_notices(stages, store)?;
    rows.extend(store.notices());

    let mut notices = Vec::new();
    for ((kind, opening), alike) in grouped(&rows, |row| (&row.kind, opening(&row.message))) {
        let endings = alike.iter().map(|row| &row.message[opening.len()..]);
        let message = opening.to_owned() + &joined(endings, "; ");

        notices.push(PageNotice {
            kind: kind.clone(),
            parts: split_at_code(message),
        });
    }
    Ok(notices)
}

/// The notices of these stages, each once. A stage that did not run gets a notice that says so.
fn distinct_notices(stages: &[&str], store: &Store) -> Result<Vec<NoticeRow>> {
    let mut distinct = Vec::new();
    for stage in stages {
        let rows = match store.notices_of(stage)? {
            Some(rows) => rows,
            None => vec![skipped_notice(stage)],
        };

        for row in rows {
            if !distinct.contains(&row) {
                distinct.push(row);
            }
        }
    }
    Ok(distinct)
}

fn skipped_notice(stage: &str) -> NoticeRow {
    NoticeRow {
        kind: "left out".into(),
        message: format!("the {stage} stage: it was skipped, and has no up-to-date result"),
    }
}

/// A message up to and including its first colon and space, or all of it if it has none.
fn opening(message: &str) -> &str {
    message.split_inclusive(": ").next().unwrap_or("")
}

/// Splits a message at the backticks that enclose code.
fn split_at_code(message: String) -> Vec<String> {
    // A backtick without a partner is part of a name.
    let backticks_are_paired = message.matches('`').count().is_multiple_of(2);
    if backticks_are_paired {
        message.split('`').map(String::from).collect()
    } else {
        vec![message]
    }
}
